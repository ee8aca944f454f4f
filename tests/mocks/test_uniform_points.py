import numpy as np
import pytest
from scipy.stats import chisquare

from npcfcov.core.errors import InputError
from npcfcov.mocks import box_randoms, uniform_box

SETTINGS = {"box": (100, 200, 50), "nbar": 1e-3, "seed": 0}


@pytest.mark.parametrize("draw", [uniform_box, box_randoms])
def test_points_are_poisson_and_uniform(draw):
    sets = [draw(**SETTINGS, index=index).positions for index in range(400)]
    sizes = [len(points) for points in sets]
    assert np.mean(sizes) == pytest.approx(1000, abs=4 * np.sqrt(1000 / 400))
    assert np.var(sizes) == pytest.approx(1000, rel=4 * np.sqrt(2 / 400))
    counts, _ = np.histogramdd(np.concatenate(sets), 5, [(0, side) for side in SETTINGS["box"]])
    assert counts.sum() == sum(sizes)
    assert chisquare(counts.ravel()).pvalue > 1e-3


def test_randoms_repeat_and_share_nothing_with_the_mock():
    randoms = box_randoms(**SETTINGS, index=3).positions
    np.testing.assert_array_equal(box_randoms(**SETTINGS, index=3).positions, randoms)
    assert not np.isin(uniform_box(**SETTINGS, index=3).positions, randoms).any()


def test_a_box_without_points_is_refused():
    with pytest.raises(InputError, match="Poisson mock 0: the catalogue is empty"):
        uniform_box(box=1, nbar=1e-12, seed=0, index=0)
