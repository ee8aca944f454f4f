"""A catalogue that is counted in parts gives what one pass gives."""

import numpy as np
import pytest

import npcfcov
from npcfcov import Catalogue, Estimator, InputError
from npcfcov.measure.randoms import split_counts

pytestmark = pytest.mark.filterwarnings("ignore::npcfcov.InputWarning")
LAYOUT = npcfcov.Layout.create(np.linspace(10, 40, 4), lmax=1)


def cube(count, seed):
    return Catalogue(np.random.default_rng(seed).uniform(0, 300, (count, 3)))


@pytest.fixture
def counted(monkeypatch):
    """The labels of the parts that are really counted."""
    labels, count = [], split_counts.data_minus_random_counts
    monkeypatch.setattr(
        split_counts, "data_minus_random_counts", lambda *a: labels.append(a[-1]) or count(*a)
    )
    return labels


@pytest.mark.parametrize(
    "options",
    [
        {"randoms": [cube(25_000, 1)], "method": "pooled", "regions": 16},
        {"randoms": [cube(4000, 1), cube(4000, 2)]},
        {"randoms": [cube(4000, 1)], "box": 300, "regions": 16},
    ],
    ids=["pooled", "sets", "box"],
)
def test_the_parts_add_up(options, tmp_path, counted):
    galaxies = cube(3000, 0)
    (whole,) = (estimator := Estimator(LAYOUT, threads=1, **options)).measure([galaxies])
    options = options if "box" in options else options | {"window": estimator.window()}
    for part in (0, 1, 3, 4):  # each as a job of its own; some hold no galaxies
        Estimator(LAYOUT, threads=1, **options).count_part(galaxies, part, 5, tmp_path)
    counted.clear()
    (split,) = estimator.measure([galaxies], checkpoints=tmp_path, parts=5)
    assert counted == ["part 3/5: "]
    pairs = [(split.zeta, whole.zeta), (split.disconnected, whole.disconnected)]
    pairs += [(split.regions.zeta, whole.regions.zeta)] if whole.regions else []
    for found, expected in pairs:
        assert found == pytest.approx(expected, abs=1e-5 * float(abs(expected).max()))


def test_parts_of_other_points_are_not_used(tmp_path, counted):
    estimator = Estimator(LAYOUT, randoms=[cube(4000, 1)], threads=1)
    estimator.measure([galaxies := cube(3000, 0)], checkpoints=tmp_path, parts=2)
    galaxies.weights[7] = 2
    estimator.measure([galaxies], checkpoints=tmp_path, parts=2)
    assert len(counted) == 4


def test_refusals(tmp_path):
    galaxies, survey = cube(3000, 0), Estimator(LAYOUT, randoms=[cube(4000, 1)])
    for call, cause in (
        (lambda: survey.measure([galaxies], parts=2), "needs checkpoints"),
        (lambda: survey.measure([galaxies] * 2, checkpoints=tmp_path), "one catalogue at a time"),
        (lambda: survey.count_part(galaxies, 2, 2, tmp_path), "from 0 to 1"),
        (
            lambda: Estimator(LAYOUT, box=300).count_part(galaxies, 0, 2, tmp_path),
            "against randoms",
        ),
    ):
        with pytest.raises(InputError, match=cause):
            call()
