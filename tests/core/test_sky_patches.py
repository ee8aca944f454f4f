"""Cutting a survey into patches."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

from npcfcov import Catalogue, InputError
from npcfcov.significance import SkyPatches


def survey(width, seed, count=3000):
    rng = np.random.default_rng(seed)
    ra, dec = np.radians(rng.uniform([-width / 2, -10], [width / 2, 40], (count, 2))).T
    directions = np.c_[np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)]
    return Catalogue(directions * rng.uniform(300, 500, (count, 1)), rng.uniform(0.5, 1, count))


@given(st.sampled_from([20, 130, 360]), st.integers(1, 7))
def test_patches_share_the_weight_equally_and_lose_no_point(width, count):
    randoms, galaxies = survey(width, 0), survey(width, 1)
    patches = SkyPatches(randoms, count)
    shares = [part.weights.sum() / randoms.weights.sum() for part in patches.cut(randoms)]
    assert shares == pytest.approx([1 / count] * count, abs=1e-3)
    weights = np.concatenate([part.weights for part in patches.cut(galaxies)])
    assert np.array_equal(np.sort(weights), np.sort(galaxies.weights))


def test_a_long_footprint_is_cut_across():
    randoms = survey(160, 0)
    for part in SkyPatches(randoms, 4).cut(randoms):
        x, y, _ = part.positions.T
        assert np.degrees(np.ptp(np.arctan2(y, x))) < 60


@pytest.mark.parametrize("width", [130, 360])
def test_a_gap_keeps_patches_apart(width):
    randoms = survey(width, 0)
    trees = [KDTree(part.positions) for part in SkyPatches(randoms, 3, gap=30).cut(randoms)]
    nearest = min(trees[i].query(trees[i - 1].data)[0].min() for i in range(3))
    assert 30 <= nearest < 45


def test_refusals():
    randoms = survey(20, 0, 100)
    for count, gap, cause in ((0, 0, "at least one"), (2, -1, "gap"), (2, 1e4, "patch 1 of 2")):
        with pytest.raises(InputError, match=cause):
            SkyPatches(randoms, count, gap=gap).cut(randoms)
