from itertools import product

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.stats import chi2

from npcfcov.core.cosmology import comoving_distance
from npcfcov.core.effective_volume import effective_from_density
from npcfcov.core.errors import InputError
from npcfcov.mocks import Footprint, LognormalBox, Mock, uniform_box

RADIAL = {"redshift": [0.2, 0.25, 0.3], "density": [1e-4, 4e-4, 0], "omega_m": 0.31}
PATCH = {"ra": (340, 30), "dec": (20, 60)}
PATCHES = [
    PATCH,
    {"ra": (100, 260), "dec": (-10, 70)},
    {"ra": (-50, 200), "dec": (-40, -20)},
    {"ra": (0, 360), "dec": (60, 90)},
    {"ra": (0, 360), "dec": (-90, 90)},
]
Z = np.linspace(0.2, 0.3, 4001)
DISTANCE = comoving_distance(0.31, Z)
DENSITY = np.interp(Z, RADIAL["redshift"], RADIAL["density"])


def poisson_mock(footprint, *, index=0, growth=1.0):
    box = footprint.box * growth
    points = uniform_box(box=box, nbar=footprint.nbar, seed=0, index=index).positions
    return Mock(points, np.zeros_like(points), box)


def assert_follows_the_selection(catalogue, patch, ratio=1):
    """Compares counts in cells of RA, sin Dec and distance with the integral of n(z)."""
    x, y, z = catalogue.positions.T
    r = np.linalg.norm(catalogue.positions, axis=1)
    east = (np.degrees(np.arctan2(y, x)) - patch["ra"][0]) % 360
    width = (patch["ra"][1] - patch["ra"][0]) % 360 or 360
    sines = np.sin(np.radians(patch["dec"]))
    edges = [np.linspace(0, width, 5), np.linspace(*sines, 5), DISTANCE[::800]]
    counts, _ = np.histogramdd([east, z / r, r], edges)
    assert counts.sum() == len(catalogue)

    per_steradian = np.diff(cumulative_trapezoid(DENSITY * DISTANCE**2, DISTANCE, initial=0)[::800])
    expected = ratio * np.radians(width) * np.ptp(sines) / 16 * per_steradian
    assert np.sum((counts - expected) ** 2 / expected) < chi2.isf(1e-4, counts.size)
    assert len(catalogue) == pytest.approx(16 * expected.sum(), abs=4 * np.sqrt(len(catalogue)))
    fkp = 1 / (1 + 1e4 * np.interp(r, DISTANCE, DENSITY))
    np.testing.assert_allclose(catalogue.weights, fkp, rtol=1e-6)


@pytest.mark.parametrize("patch", PATCHES)
def test_cut_mocks_and_randoms_follow_the_selection(patch):
    footprint = Footprint(**patch, **RADIAL, padding=1)
    galaxies = footprint.cut(poisson_mock(footprint), redshift_space=False, seed=0, index=0)
    assert_follows_the_selection(galaxies, patch)
    assert_follows_the_selection(footprint.randoms(density_ratio=2, seed=0, index=0), patch, 2)


@pytest.mark.parametrize("patch", PATCHES)
def test_the_box_is_the_survey_plus_the_padding(patch):
    footprint = Footprint(**patch, **RADIAL | {"density": [1e-4] * 3}, padding=150)
    points = footprint.randoms(density_ratio=10, seed=0, index=0).positions
    in_box = points @ footprint._axes.T - footprint._corner
    for gap in (in_box.min(axis=0), footprint.box - in_box.max(axis=0)):
        assert ((gap > 74.99) & (gap < 90)).all()
    assert np.linalg.det(footprint._axes) == pytest.approx(1), "a mirror would flip odd multiplets"


def test_turning_the_patch_shrinks_the_box():
    footprint = Footprint(ra=(40, 50), dec=(25, 65), **RADIAL, padding=50)
    points = footprint.randoms(density_ratio=10, seed=0, index=0).positions
    assert footprint.box.prod() < 0.5 * np.prod(np.ptp(points, axis=0) + 50)


def test_redshifts_without_galaxies_take_no_room():
    wide = Footprint(
        **PATCH, redshift=[0, 0.2, 0.25, 0.3, 2], density=[0, 0, 1, 0, 0], omega_m=0.31
    )
    np.testing.assert_allclose(wide.box, Footprint(**PATCH, **RADIAL).box)


def test_redshift_space_adds_the_radial_offset_before_selecting():
    footprint = Footprint(**PATCH, **RADIAL)
    still = poisson_mock(footprint)
    outward = still.positions + footprint._corner
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    sideways = np.cross(outward, [10, 20, 30])
    moving = Mock(still.positions, 15 * outward + sideways, still.box)
    moved = Mock(still.positions + 15 * outward, still.velocity_offset, still.box)

    def cut(mock, redshift_space):
        return footprint.cut(mock, redshift_space=redshift_space, seed=0, index=0)

    np.testing.assert_allclose(cut(moving, True).positions, cut(moved, False).positions, atol=1e-9)
    np.testing.assert_allclose(cut(moving, True).weights, cut(moved, False).weights)
    np.testing.assert_array_equal(cut(moving, False).positions, cut(still, False).positions)


def test_a_lognormal_survey_repeats_and_has_the_expected_size(linear):
    footprint = Footprint(**PATCH, **RADIAL)
    box = LognormalBox(
        linear, box=footprint.box, mesh=32, nbar=footprint.nbar, bias=1.8, growth_rate=0.957
    )
    cuts = [footprint.cut(box.draw(0, i), redshift_space=True, seed=0, index=i) for i in range(20)]
    again = footprint.cut(box.draw(0, 4), redshift_space=True, seed=0, index=4)
    np.testing.assert_array_equal(again.positions, cuts[4].positions)
    expected = np.radians(1) ** 2 * footprint.area * np.trapezoid(DENSITY * DISTANCE**2, DISTANCE)
    sizes = [len(catalogue) for catalogue in cuts]
    assert np.mean(sizes) == pytest.approx(expected, abs=4 * np.std(sizes) / np.sqrt(19))


def test_random_sets_repeat_and_differ():
    footprint = Footprint(**PATCH, **RADIAL)
    keys = [*product((0, 1), (0, 1)), (0, 0)]
    firsts = [
        footprint.randoms(density_ratio=0.1, seed=s, index=i).positions[0, 0] for s, i in keys
    ]
    assert firsts[0] == firsts[-1]
    assert len(set(firsts)) == 4


def test_effective_values_are_those_of_the_table():
    footprint = Footprint(ra=(0, 90), dec=(0, 90), **RADIAL, fkp_power=5e3)
    expected = effective_from_density(**RADIAL, area=41252.96 / 8, fkp_power=5e3)
    assert footprint.effective() == pytest.approx(expected)


def test_a_larger_box_serves_but_a_smaller_or_sparser_one_does_not():
    footprint = Footprint(**PATCH, **RADIAL)
    options = {"redshift_space": False, "seed": 0, "index": 0}
    large = poisson_mock(footprint, growth=1.2)
    assert_follows_the_selection(footprint.cut(large, **options), PATCH)
    with pytest.raises(InputError, match="smaller"):
        footprint.cut(poisson_mock(footprint, growth=0.9), **options)
    with pytest.raises(InputError, match=r"peak density, 0\.0004"):
        footprint.cut(Mock(large.positions[::2], large.velocity_offset[::2], large.box), **options)


@pytest.mark.parametrize(
    "change",
    [
        {"ra": (10, 10)},
        {"ra": (0, 400)},
        {"ra": (0, 10, 20)},
        {"dec": (30, 10)},
        {"dec": (0, 100)},
        {"redshift": [0.3, 0.25, 0.2]},
        {"omega_m": 31},
        {"fkp_power": -1},
        {"padding": 0},
    ],
)
def test_bad_settings_are_named(change):
    with pytest.raises(InputError, match=rf"\b{next(iter(change))}"):
        Footprint(**PATCH | RADIAL | change)
