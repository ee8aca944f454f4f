import numpy as np
import pytest

from npcfcov import Catalogue, InputWarning, Layout, count_window, effective_from_randoms

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(1)
POSITIONS, WEIGHTS = RNG.uniform(1000, 1300, (8000, 3)), RNG.uniform(0.5, 1, 8000)


def test_encores_negative_randoms_give_the_same_window():
    def window(*signs):
        parts = zip(np.split(POSITIONS, 2), np.split(WEIGHTS, 2), signs, strict=True)
        sets = [Catalogue(positions, sign * weights) for positions, weights, sign in parts]
        data = Catalogue(POSITIONS[:2000, ::-1])
        found = count_window(sets, Layout.create([20, 40, 60], order=2), data=data, threads=1)
        return found.counts[2]

    for found in (window(-1, -1), window(1, -0.25)):
        np.testing.assert_equal(found[1:], window(1, 1)[1:])


def test_they_give_the_same_effective_volume_but_mixed_signs_do_not():
    def effective(weights):
        return effective_from_randoms(Catalogue(POSITIONS, weights), galaxies=2000, area=200)

    assert effective(-WEIGHTS) == effective(WEIGHTS)
    with pytest.warns(InputWarning, match="both signs"):
        effective(0.6 - WEIGHTS)
