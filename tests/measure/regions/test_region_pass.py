"""Counts by region against the whole, and against primaries that are picked out by hand."""

import numpy as np
import pytest

from npcfcov import Catalogue, Estimator, InputError, InputWarning, Layout, measure_npcf
from npcfcov.core.layout import shell_volumes
from npcfcov.io.hdf5_store import read_measurement, read_window, write_measurement, write_window
from npcfcov.measure.disconnected_part import disconnected
from npcfcov.measure.edges import basis_division
from npcfcov.measure.randoms import random_pool
from npcfcov.measure.regions.first_order import first_order_sums
from npcfcov.measure.regions.region_map import RegionMap
from npcfcov.numerics.isotropic_basis import basis_function

pytestmark = pytest.mark.filterwarnings("ignore:the survey is thin")

SIDE, EDGES = 200.0, (6, 14, 20, 25, 30)


def points(seed, count):
    rng = np.random.default_rng(seed)
    return Catalogue(rng.random((count, 3)) * SIDE, rng.uniform(0.5, 1.5, count))


DATA, OTHER, RANDOMS = points(1, 1500), points(2, 1400), [points(3, 3000), points(4, 2500)]
WAYS = {
    "one set": {"randoms": RANDOMS[:1]},
    "two sets": {"randoms": RANDOMS},
    "pooled": {"randoms": RANDOMS, "method": "pooled"},
    "box": {"box": SIDE},
    "box with randoms": {"box": SIDE, "randoms": RANDOMS[:1]},
}


def assert_close(found, expected, tolerance=2e-5):
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * abs(expected).max())


@pytest.mark.parametrize("order", [4, 5])
@pytest.mark.parametrize("way", WAYS)
def test_the_result_is_unchanged_and_each_part_is_its_own(way, order):
    layout = Layout.create(EDGES, order=order, lmax=1)
    options = WAYS[way] | {"threads": 1} | ({} if "box" in way else {"edge_lmax": 1})
    if way == "box" and order == 5:
        layout = Layout.create((0, 12, 24, 36, 48), order=5, lmax=1)  # for a coarser lattice
    plain = measure_npcf(DATA, layout, **options)
    found = measure_npcf(DATA, layout, regions=100, **options)
    assert plain.regions is None and found.of_order(3).regions is None
    assert_close(found.disconnected, plain.disconnected)
    for n in range(4, order + 1):
        one = found.of_order(n)
        assert_close(one.zeta, plain.of_order(n).zeta)
        assert_close(one.regions.zeta.sum(axis=0, dtype=float), one.zeta)
        np.testing.assert_allclose(one.regions.shares.sum(axis=0), 1)


@pytest.mark.parametrize("way", WAYS)
def test_a_change_in_one_corner_stays_there(way):
    """Turning the points of one small ball about changes no part whose region is out of reach."""
    layout, centre = Layout.create(EDGES, multiplets=["111"]), np.array([25.0, 25, 25])
    inside = np.linalg.norm(DATA.positions - centre, axis=1) < 24
    moved = Catalogue(
        np.where(inside[:, None], 2 * centre - DATA.positions, DATA.positions), DATA.weights
    )
    estimator = Estimator(layout, regions=100, threads=1, **WAYS[way])
    before, after = (one.regions for one in estimator.measure([DATA, moved]))
    steps = before.centres - centre
    steps -= SIDE * np.rint(steps / SIDE) * ("box" in way)
    change = abs(after.zeta - before.zeta).max(axis=(1, 2)) / abs(before.zeta).max()
    assert change[np.linalg.norm(steps, axis=1) > 105].max() < 1e-5 < 1e-2 < change.max()
    assert_close(estimator.measure([DATA])[0].regions.zeta, before.zeta)


def test_a_part_is_the_sum_over_the_tuples_of_its_primaries():
    data, layout = points(5, 300), Layout.create((15, 30, 40, 48), multiplets=["111"])
    with pytest.warns(InputWarning, match="too small"):
        parts = measure_npcf(data, layout, box=SIDE, regions=8).regions.zeta[:, 0, 0]
    labels = RegionMap(8, np.array(layout.edges), np.full(3, SIDE), None).labels(data.positions)
    weights, expected = data.weights / data.weights.sum(), np.zeros(8)
    for position, weight, label in zip(data.positions, weights, labels, strict=True):
        steps = (data.positions - position + SIDE / 2) % SIDE - SIDE / 2
        bins = np.digitize(np.linalg.norm(steps, axis=1), layout.edges) - 1
        sums = [
            weights[bins == b] @ (steps / np.linalg.norm(steps + 1e-30, axis=1)[:, None])[bins == b]
            for b in range(3)
        ]
        expected[label] += weight * np.linalg.det(sums)
    unit = basis_function((1, 1, 1), np.eye(3))
    expected *= np.prod(4 * np.pi * SIDE**3 / shell_volumes(layout.edges)) * abs(unit)
    assert_close(parts * np.sign(parts @ expected), expected)


def test_a_stored_window_gives_the_same_parts_without_the_randoms(tmp_path, monkeypatch):
    monkeypatch.setattr(random_pool, "_FEW", 2000)
    layout, options = Layout.create((14, 22, 30, 38), multiplets=["111"]), {"method": "pooled"}
    randoms = [points(6, 12_000)]
    write_window(tmp_path / "w.h5", Estimator(layout, randoms=randoms, **options).window())
    options["regions"] = "auto"
    direct = measure_npcf(DATA, layout, randoms=randoms, **options)
    stored = measure_npcf(DATA, layout, window=read_window(tmp_path / "w.h5"), **options)
    assert len(direct.regions) == direct.settings["regions"] == 256
    assert_close(stored.regions.zeta, direct.regions.zeta)


def test_parts_are_the_same_where_the_edge_matrices_are_not_kept(monkeypatch):
    layout, options = Layout.create(EDGES, lmax=1), {"randoms": RANDOMS[:1], "regions": 100}
    kept = measure_npcf(DATA, layout, **options)
    monkeypatch.setattr(basis_division, "_MOST_BYTES", 0)
    assert_close(measure_npcf(DATA, layout, **options).regions.zeta, kept.regions.zeta)


def test_cuts_and_files_keep_the_parts(tmp_path):
    layout = Layout.create((*EDGES, 34), order=5, lmax=1)
    made = measure_npcf(DATA, layout, regions=100, **WAYS["box with randoms"])
    write_measurement(tmp_path / "m.h5", made)
    read = read_measurement(tmp_path / "m.h5")
    for order, bins in ((4, [(1, 2, 4), (0, 1, 2)]), (5, [(0, 2, 3, 4)])):
        fewer = Layout.create(layout.edges, order=order, lmax=1, parity="odd", bins=bins)
        part = read.cut(fewer)
        assert part.regions.zeta.shape == (100, *fewer.shape)
        assert part.regions.shares.shape == (100, len(bins))
        assert_close(part.regions.zeta.sum(axis=0), part.zeta)
        np.testing.assert_array_equal(part.regions.gaps(), made.regions.gaps())


def test_shares_are_those_of_the_randoms_tuples():
    """A region at the edge has fewer of the large tuples."""
    randoms, layout = points(7, 20_000), Layout.create((10, 30, 45, 60), multiplets=["000"])
    regions = RegionMap(27, np.array(layout.edges), None, randoms)
    labels, expected = regions.labels(randoms.positions), np.zeros(len(regions))
    for row in range(0, len(randoms), 5):
        distances = np.linalg.norm(randoms.positions - randoms.positions[row], axis=1)
        counts = np.histogram(distances, layout.edges, weights=randoms.weights)[0]
        expected[labels[row]] += randoms.weights[row] * counts.prod()
    shares = regions.shares(layout)[:, 0]
    assert expected.max() > 3 * expected.min()
    assert np.std(shares * expected.sum() / expected) < 0.25


def test_gaps_go_round_a_periodic_box():
    found = measure_npcf(DATA, Layout.create(EDGES, lmax=1), box=SIDE, regions=125).regions
    assert found.gaps().max() < np.sqrt(3) * SIDE / 2 - SIDE / 5
    assert np.ptp((found.gaps() < 5).sum(axis=1)) < 12


@pytest.mark.parametrize(
    ("regions", "order", "cause"),
    [
        *((bad, 4, "'auto' or a whole number") for bad in ("many", 0, 2.5, True, 10**6)),
        (1000, 4, "too few for 1000 regions"),
        ("auto", 3, "for the 4PCF and above"),
    ],
)
def test_refusals(regions, order, cause):
    with pytest.raises(InputError, match=cause):
        measure_npcf(DATA, Layout.create(EDGES, order=order), randoms=RANDOMS, regions=regions)


def test_first_order_sums_are_the_derivative_of_the_disconnected_part():
    rng, layout = np.random.default_rng(0), Layout.create(EDGES, lmax=2)
    a, b = rng.normal(size=(3, 4, 9)), rng.normal(size=(3, 4, 9, 4, 9))
    for own_a, own_b, found in zip(a, b, first_order_sums(layout, a, b), strict=True):
        pairs = (own_a, b.sum(axis=0)), (a.sum(axis=0), own_b)
        terms = (disconnected(layout, {"one_leg": one, "two_leg": two}) for one, two in pairs)
        assert_close(found, sum(terms))


@pytest.mark.filterwarnings("ignore:.*more than once")
def test_a_box_with_randoms_keeps_the_parts_of_its_disconnected_4pcf():
    """One set is counted with the data as a single list, and two are not."""
    layout, options = Layout.create(EDGES, lmax=2), {"box": SIDE, "regions": 100}
    one, two = (measure_npcf(DATA, layout, randoms=RANDOMS[:1] * n, **options) for n in (1, 2))
    assert_close(one.regions.disconnected.sum(axis=0, dtype=float), one.disconnected)
    assert_close(two.regions.disconnected, one.regions.disconnected)
    assert measure_npcf(DATA, layout, **options).regions.disconnected is None
