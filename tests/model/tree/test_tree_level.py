"""The terms at tree level against sums over wavevectors, and against each other."""

from dataclasses import replace
from itertools import combinations, permutations

import numpy as np
import pytest
from oracles import smooth_spectrum

from npcfcov.core.layout import Layout, shell_volumes
from npcfcov.core.spectrum import Spectrum
from npcfcov.model import GaussianModel
from npcfcov.model.corrected.attachment_term import attachment
from npcfcov.model.corrected.response_term import (
    Clustering,
    Response,
    lower_boosts,
    pair_multipoles,
)
from npcfcov.model.tree.dressed_legs import dressings, three_point_multipoles
from npcfcov.model.tree.pair_noise import Leak, PairNoise
from npcfcov.model.tree.tree_vertices import ORDERS, Gravity, edge_coefficients, from_other_end
from npcfcov.model.tree.triplet_noise import TripletNoise, pair_responses
from npcfcov.numerics.radial_integrals import shell_averaged_bessel
from npcfcov.numerics.tuple_shapes import Shapes

pytestmark = pytest.mark.filterwarnings("error")

EDGES, GRAVITY = [30, 40, 50, 60, 70], Gravity(0.75, 2.0, 0.8)
GAUSSIAN = GaussianModel(smooth_spectrum(), damping=None, threads=1)
FIELD = GAUSSIAN.field(Layout.create(EDGES), noisy=True)


def vertex(waves):
    """The formula at the top of `tree_vertices`."""
    shifts = [1 + GRAVITY.shift * (sum(waves) - q) @ q / (q @ q) for q in waves]
    return GRAVITY.amplitude ** (len(waves) - 1) * np.prod(shifts)


@pytest.mark.parametrize("order", [3, 4])
def test_the_tensors_sum_every_tree_of_plane_waves(order):
    rng, sides = np.random.default_rng(order), list(combinations(range(order), 2))
    waves = {side: rng.normal(size=3) for side in sides}
    waves |= {side[::-1]: -q for side, q in waves.items()}
    edges = {}
    for side in sides:
        q, edges[side] = waves[side], {}
        for rank, power in ORDERS:
            tensor = np.array([(-q @ q) ** -power], complex)
            for _ in range(rank):
                tensor = np.multiply.outer(1j * q, tensor)
            edges[side][rank, power] = tensor
        edges[side[::-1]] = from_other_end(edges[side])
    trees = [t for t in combinations(sides, order - 1) if len(set(np.ravel(t))) == order]
    assert len(trees) == order ** (order - 2)
    for side, coefficients in edge_coefficients(edges, order, GRAVITY).items():
        found = sum(np.sum(value * edges[side][key]) for key, value in coefficients.items())
        expected = sum(
            np.prod([vertex([waves[a, sum(e) - a] for e in tree if a in e]) for a in range(order)])
            for tree in trees
            if side in tree
        )
        assert found == pytest.approx(expected)


def test_three_routes_give_one_3pcf():
    """In shells about the primary, on the shapes of triangles, and from the bispectrum."""
    layout = Layout.create(EDGES, order=3, lmax=3, min_gap=2)
    (first, second), ells = np.array(layout.bins).T, np.arange(4)[:, None]
    multipoles = three_point_multipoles(FIELD, range(4), GRAVITY)[1]
    in_shells = np.array([triplets[first, second] for _, triplets in multipoles.values()])
    tolerance = 0.04 * abs(in_shells).max()

    pairs = PairNoise(FIELD, layout, GRAVITY, Leak(np.zeros(len(first)), 0))
    taper = np.exp(-((pairs.k / 0.6) ** 4))  # a sudden end would ring
    on_shapes = (pairs.local + pairs.moving) @ (pairs.weights * pairs.signal * taper) / 4
    on_shapes = on_shapes.reshape(layout.shape) * (-1) ** ells / (4 * np.pi * np.sqrt(2 * ells + 1))
    np.testing.assert_allclose(on_shapes, in_shells, atol=tolerance)

    k = 0.01 * np.arange(1, 61)
    responses = pair_responses(FIELD, Layout.create(EDGES, multiplets=["033"]), GRAVITY, k)[0][0]
    weights = 0.01 * k**2 / (2 * np.pi**2) * FIELD.signal(k)[0]
    in_waves = [r * weights @ shell_averaged_bessel(i, k, EDGES).T for i, r in enumerate(responses)]
    np.testing.assert_allclose(np.array(in_waves)[:, first, second], in_shells, atol=tolerance)


def test_shot_noise_attaches_either_point_of_a_pair():
    k, layout = 0.01 * np.arange(1, 61), Layout.create(EDGES, multiplets=["000", "211"])
    with_primary, between = pair_responses(FIELD, layout, GRAVITY, k)
    xi, (sides,) = pair_multipoles(FIELD, 0)
    np.testing.assert_allclose(with_primary[1, 0, :, 0], 2 * xi, atol=0.06 * xi[0])
    # At high k the endpoint's shell averages its own part away.
    np.testing.assert_allclose(with_primary[1, 0, :, -1], xi, atol=0.05 * xi[0])
    np.testing.assert_allclose(with_primary[1, 1:, :, -1], 0, atol=0.05 * xi[0])
    bessel = shell_averaged_bessel(0, k, EDGES)
    found = between[0, 0, 1, 0, 2] * (4 * np.pi) ** 1.5
    np.testing.assert_allclose(found, sides[0, 2] * (bessel[0] + bessel[2]), atol=0.1 * sides[0, 2])


def test_the_triplets_shot_noise_is_the_attachment_where_the_primary_adds_little():
    layout = Layout.create(EDGES, multiplets=["011", "022"], bins=[(0, 1, 3), (0, 2, 3)])
    root = TripletNoise(FIELD, layout, GRAVITY).root(3, 1.0)
    lower, matrix = attachment(layout, "even", 6, Clustering(FIELD, Shapes(4, 20), 10))
    expected = np.diag(matrix @ (matrix @ GAUSSIAN.polynomial(lower)[3]).T)
    # The triangles end short of the bins' sharp edges, and the primary is attached as well.
    np.testing.assert_allclose((root**2).sum(axis=1), expected, rtol=0.25)


@pytest.mark.parametrize("rsd", [False, True])
def test_the_leak_is_a_share_of_the_partially_coupled_terms(rsd):
    """E[(F − 1)²] of them for a window F; the anisotropic ones if the sight turns fully."""
    layout = Layout.create(EDGES, multiplets=["211", "222"] if rsd else ["000", "011", "202"])
    gravity = Gravity(1e-9, 1e18, 0.1e18 * rsd)  # no clustering beyond Gaussian order
    leak = Leak(np.full(len(layout.bins), 1.0 - rsd), float(rsd), of_endpoints=1)
    pairs, nbar = PairNoise(FIELD, layout, gravity, leak), 1e-3
    found = sum(pairs.root(p, 1.0) @ pairs.root(p, 1.0).T / nbar**p for p in range(3))
    kaiser = GAUSSIAN.spectrum.kaiser(growth_rate=0.1 * rsd)
    spectrum = kaiser.with_power(kaiser.power * GAUSSIAN.spectrum.power[0, 0] / kaiser.power[0, 0])
    partial = replace(GAUSSIAN, spectrum=spectrum, rsd=rsd, terms="partial")
    expected = partial.covariance(layout, volume=1e9, nbar=nbar).matrix * 1e9
    if not rsd:
        expected *= (2 - 1) ** 2 + 2**2  # F has a mean of 2 at the pairs, and as large a scatter
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    np.testing.assert_allclose(found / scale, expected / scale, atol=0.05)


def test_a_dressed_leg_has_the_variance_that_the_3pcf_gives_it():
    xi, multipoles = three_point_multipoles(FIELD, range(4), GRAVITY)
    for ell, matrix in dressings(FIELD, range(4), GRAVITY, 1.7).items():
        pairs, triplets = multipoles[ell]
        others = 1.7 * np.add.outer(xi, xi) / 2 * pairs + (ell == 0) * np.outer(xi, xi)
        change = matrix @ pairs @ matrix.T - pairs
        np.testing.assert_allclose(change, triplets - others, atol=0.05 * abs(change).max())
        np.testing.assert_allclose(pairs, pair_multipoles(FIELD, 3)[1][ell], rtol=0.01)


def test_short_waves_are_not_dressed():
    changes = [
        np.linalg.norm(dressings(FIELD, [1], GRAVITY._replace(coherent=k), 1.7)[1] - np.eye(4))
        for k in (np.inf, 0.1, 0.003)
    ]
    assert changes[0] > changes[1] > 20 * changes[2]


def test_a_pair_within_a_tuple_responds_through_its_own_side_alone():
    layout, (xi, (between,)) = Layout.create(EDGES, bins=[(0, 1, 3)]), pair_multipoles(FIELD, 0)
    sides = np.array([*xi[[0, 1, 3]], between[0, 1], between[0, 3], between[1, 3]])
    found = lower_boosts(FIELD, layout, 2, Response(1.7, np.ones(1), np.ones((1, 3))))
    expected = [np.mean((1 + sides) ** rho) for rho in (1.7**2, 1.7, 1)]
    np.testing.assert_allclose(found[:, 0], expected)


def test_the_triangles_count_poisson_triplets():
    """With a constant in place of each pair's response, the rule is that of the 3PCF's variance."""
    triplets = TripletNoise(FIELD, Layout.create(EDGES), GRAVITY)
    bessel = shell_averaged_bessel(0, triplets.lengths.ravel(), EDGES).reshape(4, 3, -1)
    kernel = sum(bessel[0, a] * bessel[3, b] for a, b in permutations(range(3), 2))
    found = triplets.weights @ kernel**2 * shell_volumes(EDGES)[[0, 3]].prod()
    assert 0.7 < found < 1  # the rest is at higher k


def test_the_noise_of_a_measured_spectrum_is_not_magnified():
    k = np.arange(0.001, 1, 0.004)
    noisy = Spectrum(k, 4e4 * np.exp(-((k / 0.06) ** 2)) - 2e3 * np.exp(-(((k - 0.2) / 0.05) ** 2)))
    field = replace(FIELD, spectrum=noisy, edges=(10.0, 22.5, 35.0, 47.5, 60.0))
    for matrix in dressings(field, range(3), GRAVITY, 1.7).values():
        assert np.linalg.norm(matrix - np.eye(4), 2) < 0.5
    # A variance cannot grow by much as power is taken away.
    raised = replace(field, spectrum=noisy.with_power(noisy.power + 4e3))
    ours, other = (
        (TripletNoise(one, Layout.create(field.edges), GRAVITY).root(1, 1.0) ** 2).sum(axis=1)
        for one in (field, raised)
    )
    assert (ours < 2 * other).all()
