import numpy as np
import pytest

from npcfcov import Catalogue, InputWarning
from npcfcov.measure.randoms.part_balance import unbalanced_parts
from npcfcov.measure.randoms.random_coverage import check_coverage

pytestmark = pytest.mark.filterwarnings("error")

SIDE = 600


def caps(seed, counts, weights=(1, 1, 1), side=SIDE, clump=1):
    """Cubes that lie a third of their side apart."""
    rng, points = np.random.default_rng(seed), []
    for i, count in enumerate(counts):
        centres = np.repeat(rng.random((rng.poisson(count / clump), 3)) * side, clump, axis=0)
        points.append(
            (centres + rng.normal(0, 10, centres.shape)) % side + [4 / 3 * side * i, 0, 0]
        )
    each = np.repeat(weights[: len(counts)], list(map(len, points)))
    return Catalogue(np.concatenate(points) + 1000, each, name=f"file{seed}")


@pytest.mark.parametrize(
    ("galaxies", "randoms", "weights"),
    [
        ((25_000, 25_000), (75_000, 90_000), (1, 1)),
        ((25_000, 25_000), (75_000, 75_000), (-1, -1.15)),
        ((40_000, 5000), (120_000, 12_000), (1, 1)),
        ((20_000, 20_000, 20_000), (40_000, 46_000, 40_000), (1, 1, 1)),
    ],
)
def test_unequal_caps_are_reported(galaxies, randoms, weights):
    with pytest.warns(InputWarning, match="file2: the separate part .* file of its own"):
        check_coverage([caps(1, galaxies)], [caps(2, randoms, weights)], None)


def test_any_set_may_be_at_fault_and_the_ratio_is_given():
    sets = [caps(2, (40_000, 40_000, 40_000)), caps(3, (40_000, 40_000, 80_000))]
    message = unbalanced_parts([caps(1, (30_000, 30_000, 30_000))], sets)
    assert message.startswith("file3")
    assert float(message.split("has ")[1].split()[0]) == pytest.approx(2, rel=0.04)


def test_weights_may_make_up_for_numbers():
    randoms = caps(2, (30_000, 90_000), (3, 1))
    assert unbalanced_parts([caps(1, (25_000, 25_000))], [randoms]) is None


@pytest.mark.parametrize(("side", "clump"), [(600, 1), (600, 10), (600, 100), (150, 30)])
def test_clustering_is_no_imbalance(side, clump):
    mocks = [caps(seed, (12_000, 3000), side=side, clump=clump) for seed in range(25)]
    assert unbalanced_parts(mocks, [caps(99, (36_000, 9000), side=side)]) is None
