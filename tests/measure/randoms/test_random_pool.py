"""Pooled randoms against the same randoms counted pair by pair."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import random_catalogue

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import InputError
from npcfcov.core.layout import Layout
from npcfcov.io.hdf5_store import read_window, write_window
from npcfcov.measure import Estimator, measure_npcf
from npcfcov.measure.edges.disconnected_factors import ProductOfMeans
from npcfcov.measure.edges.edge_correction import EdgeCorrection
from npcfcov.measure.primary_sums import Pass
from npcfcov.measure.randoms import random_pool as pool
from npcfcov.measure.randoms import random_sets as randoms
from npcfcov.measure.randoms.random_groups import group_nodes
from npcfcov.runtime.threads import Workers

SIDE = 220
RESOLVED, FROM_ZERO = (20, 32, 44, 56), (0, 14, 30, 44, 56)


def observed(positions, name):
    """The points outside some holes, with weights that rise along x."""
    holes = np.random.default_rng(0).random((25, 2)) * SIDE
    clear = (np.linalg.norm(positions[:, None, :2] - holes, axis=2) > 9).all(axis=1)
    kept = positions[clear & ((positions > 0) & (positions < SIDE)).all(axis=1)]
    return Catalogue(kept + np.array([900, -300, 0]), 0.6 + kept[:, 0] / SIDE, name=name)


def poisson(seed, count):
    return observed(np.random.default_rng(seed).random((count, 3)) * SIDE, f"points {seed}")


def clustered(seed):
    rng = np.random.default_rng(seed)
    centres = rng.uniform(-40, SIDE + 40, (1300, 3)).repeat(4, axis=0)
    return observed(centres + rng.normal(size=centres.shape) * 10, "galaxies")


DATA, RANDOMS = clustered(1), poisson(2, 50_000)


@pytest.fixture(autouse=True)
def nodes_for_small_surveys_too(monkeypatch):
    monkeypatch.setattr(pool, "_FEW", 2000)


@cache
def pooled(bins, product="means"):
    layout = Layout.create(bins, lmax=1)
    return Estimator(layout, randoms=[RANDOMS], method="pooled", disconnected=product, threads=1)


@settings(max_examples=20, deadline=None)
@given(st.integers(0, 10_000), st.integers(1, 300), st.integers(0, 3))
def test_groups_keep_the_weight_and_its_centre(seed, count, digits):
    """Rounding makes ties, and puts many points at one place."""
    rng = np.random.default_rng(seed)
    before = np.column_stack([rng.random((300, 3)).round(digits), rng.uniform(0.1, 2, 300)])
    points = before.copy()
    centres, members = group_nodes(points, count, Workers(2))
    assert sorted(points.tolist()) == sorted(before.tolist())
    assert len(centres) == len(members) == count
    np.testing.assert_allclose([centres[:, 3].sum(), members[:, 3].sum()], before[:, 3].sum())
    np.testing.assert_allclose(centres[:, 3] @ centres[:, :3], before[:, 3] @ before[:, :3])
    assert set(map(tuple, members[:, :3])) <= set(map(tuple, before[:, :3]))


def test_groups_are_about_as_compact_as_cubes():
    sides = np.array([7, 11, 29])  # which holds this many unit cubes
    points = np.column_stack([np.random.default_rng(0).random((40_000, 3)) * sides, [1] * 40_000])
    nodes, _ = group_nodes(points, sides.prod(), Workers(1))
    within = points[:, :3].var(axis=0).sum() - np.trace(
        np.cov(nodes.T[:3], aweights=nodes[:, 3], ddof=0)
    )
    assert within < 1.1 * 3 / 12


@pytest.mark.parametrize(("bins", "exact_bins"), [(RESOLVED, 0), (FROM_ZERO, 1)])
def test_the_fields_against_pair_counts(bins, exact_bins):
    """They differ by a small part of the galaxies' noise, off the mesh too."""
    bins, points = np.array(bins, float), pool.joined([RANDOMS])
    plan, work = pool.make_plan(points, bins, None), Pass(Layout.create(bins, lmax=2), None, 0)
    assert plan.exact_bins == exact_bins
    reduced = pool.Pool(plan, pool.reduced(points, bins, plan, Workers(1)), work, Workers(2))
    exact, galaxies = (randoms.PointSet(work, one) for one in (RANDOMS, poisson(3, 2000)))
    for places in (DATA.positions[:400], DATA.positions[:400] * [1, 1, 0] - [0, 0, 12]):
        (chunk, *_) = work.chunks(places, np.ones(len(places)))
        found, expected, noisy = (
            one.fields(chunk, own=False) / one.size for one in (reduced, exact, galaxies)
        )
        error, noise = (((one - expected) ** 2).sum(axis=(1, 2)) for one in (found, noisy))
        assert (error < (0.03 if places[:, 2].min() > 0 else 0.25) * noise).all()


@pytest.mark.parametrize(
    ("bins", "product"), [(RESOLVED, "means"), (FROM_ZERO, "means"), (RESOLVED, "counts")]
)
def test_against_one_set_of_all_the_randoms(bins, product):
    """The nodes add noise, but far less than the difference between two catalogues."""
    found, other = pooled(bins, product).measure([DATA, clustered(4)])
    expected = measure_npcf(
        DATA, found.layout, randoms=[RANDOMS], random_sets=1, disconnected=product
    )
    assert found.settings["pool"]["nodes"] < len(RANDOMS) / 2
    assert len(RANDOMS) / 3 < found.settings["random_points"] < len(RANDOMS)
    for order, part in ((2, "zeta"), (3, "zeta"), (4, "zeta"), (4, "disconnected")):
        one, two, three = (getattr(m.of_order(order), part) for m in (found, expected, other))
        assert np.linalg.norm(one - two) < 0.25 * np.linalg.norm(three - two)
    assert product == "counts" or not found.disconnected[found.layout.labels.index("111")].any()


@pytest.mark.parametrize("product", ["means", "counts"])
def test_the_higher_orders_against_one_set(product):
    layout = Layout.create([20, 28, 36, 44, 52, 60], order=6, lmax=1)
    options = {"randoms": [RANDOMS], "edge_lmax": 1, "disconnected": product}
    found, other = Estimator(layout, method="pooled", **options).measure([DATA, clustered(4)])
    expected = measure_npcf(DATA, layout, random_sets=1, **options)
    for order, part in ((5, "zeta"), (5, "disconnected"), (6, "zeta")):
        one, two, three = (getattr(m.of_order(order), part) for m in (found, expected, other))
        assert np.linalg.norm(one - two) < 0.25 * np.linalg.norm(three - two)


def test_the_window_of_a_finely_ragged_mask():
    """Half of the columns 7 Mpc/h wide are cut, which the mesh cannot resolve."""
    positions = np.random.default_rng(3).random((160_000, 3)) * SIDE
    kept = np.random.default_rng(4).random((32, 32))[*(positions.T[:2] // 7).astype(int)] < 0.5
    layout, points = Layout.create([12, 20, 28], order=2), [Catalogue(positions[kept])]
    found, expected = (
        Estimator(layout, randoms=points, method=method).window().counts["2"]
        for method in ("pooled", "sets")
    )
    np.testing.assert_allclose(found, expected, rtol=3e-3)


def test_no_random_is_left_in_two_legs():
    """In the two-leg means of randoms against a smooth density, only that term survives."""
    bins, side = np.array([20.0, 26, 32, 38]), 300
    work = Pass(Layout.create(bins, lmax=0), None, 0)
    points = pool.joined([random_catalogue(5, 100_000, side)])
    plan = pool.make_plan(points, bins, None)
    reduced = pool.Pool(plan, pool.reduced(points, bins, plan, Workers(1)), work, Workers(1))
    inside = np.random.default_rng(6).uniform(50, side - 50, (20_000, 3))
    fields = np.hstack(
        [
            reduced.fields(chunk, own=False)[:, 0, : len(chunk.weights)]
            for chunk in work.chunks(inside, np.ones(len(inside)))
        ]
    )
    found = 4 * np.pi * np.cov(fields / fields.mean(axis=1, keepdims=True))
    uniform = fields.mean(axis=1)[:, None] / reduced.size
    window = {"one_leg": uniform, "two_leg": np.multiply.outer(uniform, uniform)}
    means = {"one_leg": 0 * uniform, "two_leg": np.zeros((3, 1, 3, 1)), "4": np.zeros((1, 1))}
    edges = SimpleNamespace(window=window, product=ProductOfMeans(work, window, Workers(1)))
    pool.remove_false_terms(plan, work, edges, means)
    np.testing.assert_allclose(-np.diag(means["two_leg"][:, 0, :, 0], 1), np.diag(found, 1), 0.15)


@pytest.mark.parametrize("product", ["means", "counts"])
def test_the_two_leg_means_do_not_enter_the_full_function(product):
    """In a thin survey they are very noisy."""
    window = pooled(RESOLVED).window()
    plan, work = pool.Plan(**window.settings["pool"]), Pass(window.layout, None, 0)
    one, two = (
        {name: np.ones_like(window.counts[name]) for name in ("4", "one_leg", "two_leg")}
        for _ in range(2)
    )
    two["two_leg"] *= 1e3
    for means in (one, two):
        pool.remove_false_terms(
            plan, work, EdgeCorrection(work, window.counts, Workers(1), product), means
        )
    np.testing.assert_array_equal(one["4"], two["4"])


@pytest.mark.parametrize(("bins", "room"), [(RESOLVED, 1e9), (FROM_ZERO, 1e9), (RESOLVED, 3e5)])
def test_the_fields_about_the_nodes_are_kept_from_the_second_catalogue(bins, room, monkeypatch):
    monkeypatch.setattr(pool, "_MOST_KEPT", (room, 0.1))
    window, computed, fields = pooled(bins).window(), [], pool.Pool._fields
    monkeypatch.setattr(pool.Pool, "_fields", lambda *a: computed.append(a[2]) or fields(*a))
    estimator = Estimator(Layout.create(bins, lmax=1), method="pooled", window=window)
    results, chunks, kept = [], [], []
    for _ in range(3):
        computed.clear()
        results += estimator.measure([DATA])
        stored = estimator._prepared.sets[0]._about_nodes._kept.values()
        chunks.append(sum(computed))
        kept.append(sum(values.nbytes for _, values in stored))
    assert 0 == kept[0] < kept[1] == kept[2] <= room
    assert chunks[0] == chunks[1] > chunks[2]
    assert (chunks[2] == 0) == (room == 1e9)
    for later in results[1:]:
        np.testing.assert_array_equal(later.connected, results[0].connected)


@pytest.mark.parametrize("order", [2, 3, 4, 5])
def test_few_randoms_are_one_set(order):
    layout = Layout.create([15, 24, 33, 42, 50], order=order)
    data, first, second = (random_catalogue(seed, 150, 110) for seed in range(3))
    weights = np.r_[first.weights, second.weights]
    both = Catalogue(np.r_[first.positions, second.positions], weights)
    found = measure_npcf(data, layout, randoms=[first, second], method="pooled")
    # With a second catalogue, data and randoms are counted apart, as a pool counts them. The one
    # 5PCF value is a 150th of its terms, so another order of sums moves it by 1e-4.
    expected = Estimator(layout, randoms=[both]).measure([data, data])[0].zeta
    np.testing.assert_allclose(found.zeta, expected, atol=1e-5 * abs(expected).max())
    assert (found.settings["method"], found.settings["random_points"]) == ("pooled", 300)


@pytest.mark.parametrize("bins", [RESOLVED, FROM_ZERO])
def test_a_stored_window_needs_no_randoms(bins, tmp_path):
    (expected,) = pooled(bins).measure([DATA])
    write_window(tmp_path / "window.h5", pooled(bins).window())
    options = {"method": "pooled", "window": read_window(tmp_path / "window.h5"), "threads": 2}
    found = measure_npcf(DATA, expected.layout, **options)
    np.testing.assert_allclose(found.connected, expected.connected, rtol=0, atol=1e-13)
    assert found.settings == expected.settings
    Estimator(expected.layout, randoms=[RANDOMS], **options)
    with pytest.raises(InputError, match="points 7: the window was made from other randoms"):
        Estimator(expected.layout, randoms=[poisson(7, 50_000)], **options)


@pytest.mark.parametrize("method", ["sets", "pooled"])
def test_a_window_goes_on_from_its_checkpoints(method, tmp_path, monkeypatch):
    monkeypatch.setattr(randoms, "_CHUNKS_A_STEP", 1)
    monkeypatch.setattr("npcfcov.measure.primary_sums._FEW_FIELDS", 1)  # for several chunks
    layout, calls, moments = Layout.create(RESOLVED), [], Pass.moments
    monkeypatch.setattr(Pass, "moments", lambda *a, **k: calls.append(1) or moments(*a, **k))

    def window(points):
        calls.clear()
        return Estimator(layout, randoms=[points], method=method).window(checkpoints=tmp_path)

    whole, steps = window(poisson(8, 6000)), len(calls)
    (tmp_path / "counts1.npz").write_bytes((tmp_path / "counts1.npz").read_bytes()[:200])
    np.testing.assert_array_equal(window(poisson(8, 6000)).counts["4"], whole.counts["4"])
    assert len(calls) == 1 < steps
    assert (window(poisson(9, 6000)).counts["4"] != whole.counts["4"]).all()


def test_bins_beyond_the_survey_are_refused():
    layout = Layout.create([100, 200, 400, 450], order=2)
    with pytest.raises(InputError, match="almost no pairs beyond 400"):
        Estimator(layout, randoms=[RANDOMS], method="pooled").window()
