import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from ducc0.healpix import Healpix_Base
from scipy.stats import chi2

from npcfcov.core.errors import InputError
from npcfcov.core.sky_map import SkyMap

pytestmark = pytest.mark.filterwarnings("error")


def patchy_values(nside):
    return np.random.default_rng(nside).uniform(-1, 1, 12 * nside**2).clip(0)


def anywhere(count):
    return np.random.default_rng(0).normal(size=(count, 3))


@pytest.mark.parametrize("nside", [1, 3, 4])
def test_directions_follow_the_map_and_fill_each_pixel_evenly(nside):
    values, fine = patchy_values(nside), Healpix_Base(4 * nside, "RING")
    drawn = SkyMap(values, ordering="ring").directions(200_000, np.random.default_rng(1))
    counts = np.bincount(fine.vec2pix(drawn), minlength=fine.npix())
    parents = Healpix_Base(nside, "RING").vec2pix(fine.pix2vec(np.arange(fine.npix())))
    expected = values[parents] / values[parents].sum() * len(drawn)
    seen = expected > 0
    assert not counts[~seen].any()
    assert np.sum((counts - expected)[seen] ** 2 / expected[seen]) < chi2.isf(1e-4, seen.sum())
    np.testing.assert_allclose(np.linalg.norm(drawn, axis=1), 1)


def test_every_way_to_give_one_map():
    ring, points = patchy_values(8), anywhere(5000)
    nested = ring[Healpix_Base(8, "RING").nest2ring(np.arange(768))]
    some = np.random.default_rng(2).permutation(np.flatnonzero(nested))
    maps = [
        SkyMap(np.where(ring > 0, ring, blank), ordering="ring") for blank in (np.nan, -1.6375e30)
    ]
    maps += [
        SkyMap(np.ma.array(ring + 7 * (ring == 0), mask=ring == 0), ordering="ring"),
        SkyMap(nested, ordering="nested"),
        SkyMap(nested[some], ordering="nested", pixels=some, nside=8),
    ]
    for one in maps:
        expected = ring[Healpix_Base(8, "RING").vec2pix(points)]
        np.testing.assert_array_equal(one.completeness(points), expected)
        assert one.area == pytest.approx(41252.96 * ring.mean())


@pytest.mark.parametrize(
    ("coordinates", "frame"), [("galactic", "galactic"), ("ecliptic", "barycentricmeanecliptic")]
)
def test_other_coordinates_are_turned_as_astropy_turns_them(coordinates, frame):
    values = patchy_values(16)
    sky = SkyMap(values, ordering="ring", coordinates=coordinates)
    drawn = sky.directions(1000, np.random.default_rng(3))
    points = np.concatenate([drawn, anywhere(1000)])
    turned = SkyCoord(*points.T, representation_type="cartesian").transform_to(frame)
    expected = values[Healpix_Base(16, "RING").vec2pix(turned.cartesian.xyz.value.T)]
    np.testing.assert_array_equal(sky.completeness(points), expected)
    assert expected[:1000].all()


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (np.ones(100), {}, "100 values"),
        (np.ones(0), {}, "0 values"),
        (np.ones(48), {"nside": 4}, "48 values"),
        (np.ones((3, 48)), {}, "one list"),
        (np.zeros(48), {}, "zero or unseen"),
        (np.full(48, 95), {}, "pixel 0 holds 95"),
        (np.append(np.ones(47), -1), {}, "pixel 47 holds -1"),
        (np.append(np.ones(47), np.inf), {}, "holds inf"),
        (np.ones(108), {"ordering": "nested"}, "power of two"),
        (np.ones(2), {"pixels": [1, 2]}, "needs its nside"),
        (np.ones(2), {"pixels": [1, 1], "nside": 1}, "twice"),
        (np.ones(2), {"pixels": [1, 12], "nside": 1}, "no pixel 12"),
        (np.ones(2), {"pixels": [1, 2.5], "nside": 1}, "whole numbers"),
        (np.ones(12), {"ordering": "rings"}, "did you mean 'ring'"),
        (np.ones(12), {"coordinates": "supergalactic"}, "unknown coordinates"),
    ],
)
def test_what_is_no_map_is_refused(values, options, message):
    with pytest.raises(InputError, match=message):
        SkyMap(values, **{"ordering": "ring"} | options)
