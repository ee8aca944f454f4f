from itertools import product

import numpy as np
import pytest
from ducc0.healpix import Healpix_Base
from scipy.integrate import cumulative_trapezoid
from scipy.stats import chi2

from npcfcov.core.cosmology import comoving_distance
from npcfcov.core.effective_volume import effective_from_density, effective_from_randoms
from npcfcov.core.errors import InputError
from npcfcov.core.layout import Layout
from npcfcov.core.sky_map import SkyMap
from npcfcov.measure.window.window_counts import count_window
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
        {"dec": None},
        {"mask": SkyMap(np.ones(12), ordering="ring")},
        {"mask": np.ones(12), "ra": None, "dec": None},
        {"density": None},
        {"counts": [10, 10]},
        {"counts": [10, 10, 10], "density": None},
        {"counts": [0.4, 0.6], "density": None},
        {"counts": [10, -1], "density": None},
        {"redshift_range": (0.1, 0.3)},
        {"double_weights": 7.2},
        {"collision_arcsec": 3600},
    ],
)
def test_bad_settings_are_named(change):
    with pytest.raises(InputError, match=rf"\b{next(iter(change))}"):
        Footprint(**PATCH | RADIAL | change)


GRID = Healpix_Base(4, "RING")
CAP = np.where(GRID.pix2vec(np.arange(192)) @ [0.6, 0, 0.8] > 0.8, np.linspace(1, 0, 192) ** 3, 0)


def observed(footprint):
    return footprint.cut(poisson_mock(footprint), redshift_space=False, seed=0, index=0)


def distances(catalogue):
    return np.linalg.norm(catalogue.positions, axis=1)


def test_mocks_and_randoms_on_a_map_have_its_completeness_and_the_counts():
    edges, counts = [0.2, 0.22, 0.25, 0.26, 0.3], np.array([2000, 9000, 0, 4000])
    footprint = Footprint(
        mask=SkyMap(CAP, ordering="ring"), redshift=edges, counts=counts, omega_m=0.31, padding=1
    )
    assert footprint.galaxies == pytest.approx(counts.sum(), rel=1e-3)
    expected = np.outer(CAP / CAP.sum(), counts)
    bins = np.arange(193), comoving_distance(0.31, edges)
    for one in (observed(footprint), footprint.randoms(density_ratio=1, seed=0, index=0)):
        found = np.histogram2d(GRID.vec2pix(one.positions), distances(one), bins)[0]
        used = expected > 0
        assert found[used].sum() == len(one)
        assert np.sum((found - expected)[used] ** 2 / expected[used]) < chi2.isf(1e-4, used.sum())


@pytest.mark.parametrize("coordinates", ["equatorial", "galactic"])
@pytest.mark.parametrize("reach", [0.95, 0.3, -1])
def test_the_box_holds_a_map_closely(coordinates, reach):
    x, y, z = Healpix_Base(32, "RING").pix2vec(np.arange(12288)).T
    strip = (0.6 * x + 0.8 * z > reach) & (abs(y + 0.3 * x) < 0.3)
    mask = SkyMap(strip, ordering="ring", coordinates=coordinates)
    footprint = Footprint(mask=mask, **RADIAL | {"density": [1e-4] * 3}, padding=100)
    points = footprint.randoms(density_ratio=10, seed=0, index=0).positions
    in_box = points @ footprint._axes.T - footprint._corner
    for gap in (in_box.min(axis=0), footprint.box - in_box.max(axis=0)):
        assert ((gap > 50) & (gap < 80)).all()
    assert np.linalg.det(footprint._axes) == pytest.approx(1)


def test_effective_values_on_a_map_are_those_of_its_randoms():
    footprint = Footprint(mask=SkyMap(CAP, ordering="ring"), **RADIAL)
    randoms = footprint.randoms(density_ratio=20, seed=0, index=0)
    found = effective_from_randoms(randoms, galaxies=footprint.galaxies, density=randoms.density)
    assert footprint.effective() == pytest.approx(found, rel=0.03)


def test_counts_that_follow_the_volume_are_one_density():
    edges = np.linspace(0.2, 0.4, 5)
    counts = 3e-4 * np.pi / 6 * np.diff(comoving_distance(0.31, edges) ** 3)
    octant = {"ra": (0, 90), "dec": (0, 90), "omega_m": 0.31}
    binned = Footprint(**octant, redshift=edges, counts=counts, redshift_range=(0.25, 0.4))
    assert binned.effective().nbar == pytest.approx(3e-4)
    assert binned.galaxies == pytest.approx(counts[1:].sum())


@pytest.mark.parametrize("losses", [{"double_weights": 0.2}, {"collision_arcsec": 300}])
def test_lost_targets_leave_the_counts_and_the_shot_noise_as_stated(losses):
    footprint = Footprint(
        **PATCH, redshift=[0.2, 0.3], counts=[30_000], omega_m=0.31, fkp_power=0, **losses
    )
    weights = observed(footprint).weights
    assert footprint.galaxies == pytest.approx(30_000)
    assert len(weights) == pytest.approx(30_000, abs=4 * np.sqrt(30_000))
    assert footprint.weight_scatter > 1.08
    scatter = np.mean(weights**2) / weights.mean() ** 2
    assert scatter == pytest.approx(footprint.weight_scatter, rel=0.02)


def test_a_window_has_the_shot_noise_of_the_footprints_own_mocks():
    depth = RADIAL | {"density": [2e-4] * 3}
    footprint = Footprint(ra=(0, 20), dec=(0, 20), **depth, double_weights=0.3)
    layout = Layout.create([20, 30, 40], order=2, lmax=0)
    stated, measured = (
        count_window(footprint, layout, data=data, threads=1).counts[2].variance
        for data in (None, observed(footprint))
    )
    noise = stated[2] / stated[0], measured[2] / measured[0]
    galaxies = len(observed(footprint)) / footprint.galaxies
    np.testing.assert_allclose(noise[0], noise[1] * galaxies**2, rtol=0.04)


def test_randoms_can_take_the_galaxies_redshifts():
    footprint = Footprint(ra=(0, 9), dec=(0, 9), **RADIAL, double_weights=0.3)
    galaxies, options = observed(footprint), {"density_ratio": 200, "seed": 0, "index": 0}
    smooth = footprint.randoms(**options)
    randoms = footprint.randoms(**options, redshifts_from=galaxies)
    order = np.argsort(distances(galaxies))
    lenders = order[np.searchsorted(distances(galaxies)[order], distances(randoms) - 1e-9)]
    np.testing.assert_allclose(distances(randoms), distances(galaxies)[lenders], atol=1e-9, rtol=0)
    stands_for = galaxies.weights * (1 + 1e4 * np.interp(distances(galaxies), DISTANCE, DENSITY))
    np.testing.assert_allclose(randoms.weights, (galaxies.weights / stands_for)[lenders], rtol=1e-5)
    expected = stands_for / stands_for.sum() * len(randoms)
    scatter = (np.bincount(lenders, minlength=len(galaxies)) - expected) ** 2 / expected
    assert scatter.sum() < chi2.isf(1e-4, len(galaxies))
    np.testing.assert_allclose(np.cross(randoms.positions, smooth.positions), 0, atol=1e-6)
    with pytest.raises(InputError, match=r"n\(z\) is zero"):
        footprint.randoms(**options, redshifts_from=uniform_box(box=99, nbar=1e-3, seed=0, index=0))
