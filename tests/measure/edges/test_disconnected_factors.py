"""A survey's disconnected part as a product of counts, against the product of means."""

import numpy as np
import pytest
from oracles import random_catalogue
from scipy.spatial.transform import Rotation

from npcfcov.compare.mock_ensemble import sample_covariance
from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import InputWarning
from npcfcov.core.layout import Layout
from npcfcov.measure import Estimator, measure_npcf
from npcfcov.measure.disconnected_part import disconnected
from npcfcov.measure.edges.basis_division import multiplied
from npcfcov.measure.edges.disconnected_factors import ProductOfCounts
from npcfcov.measure.primary_sums import Pass
from npcfcov.numerics.harmonics import harmonic_ells, real_harmonics, sphere_quadrature
from npcfcov.runtime.threads import Workers

EDGES = [15, 24, 33, 42, 50]
DATA, RANDOMS = random_catalogue(0, 150, 110), random_catalogue(1, 900, 110)


def test_an_isotropic_field_comes_back_through_any_window():
    """The window and the field each stop at ℓ = 1, so that ℓ = 2 holds their product whole."""
    layout, ells = Layout.create(EDGES, lmax=2), harmonic_ells(2)
    rng, (directions, weights) = np.random.default_rng(0), sphere_quadrature(6)
    rule, low = (real_harmonics(2, directions), weights), ells <= 1
    window = {
        "one_leg": rng.normal(size=(4, 9)) * low + 9 * (ells == 0),
        "two_leg": rng.normal(size=(4, 9, 4, 9)) * (low[:, None, None] & low),
    }
    window["two_leg"][:, 0, :, 0] = 40
    means = {
        "one_leg": rng.normal(size=(4, 1)) * (ells == 0),
        "two_leg": np.einsum("bcn,nm->bncm", rng.normal(size=(4, 4, 3))[..., ells], np.diag(low)),
    }
    product = ProductOfCounts(Pass(layout, None, 0), window, Workers(1))
    counts = {
        "one_leg": multiplied(means["one_leg"], window["one_leg"], *rule),
        "two_leg": product.factor_of(means["two_leg"]),
    }
    expected = disconnected(layout, means)
    np.testing.assert_allclose(product(layout, counts), expected, atol=1e-10)
    assert abs(expected).max() > 0.1


@pytest.mark.parametrize("order", [4, 5])
@pytest.mark.filterwarnings("ignore:.*not fully edge-corrected")
def test_the_two_products_agree_for_monopoles(order):
    """With ℓ = 0 alone, each edge correction is a plain division."""
    layout, options = Layout.create(EDGES, order=order), {"randoms": [RANDOMS], "edge_lmax": 0}
    means, counts = (
        measure_npcf(DATA, layout, disconnected=way, **options) for way in ("means", "counts")
    )
    for n in range(4, order + 1):
        np.testing.assert_allclose(counts.of_order(n).disconnected, means.of_order(n).disconnected)
    np.testing.assert_array_equal(counts.zeta, means.zeta)
    with pytest.warns(InputWarning, match="differ in how their disconnected part"):
        sample_covariance([means, counts], layout)


@pytest.mark.parametrize("order", [4, 5])
def test_the_product_of_counts_does_not_depend_on_the_axes(order):
    def turned(catalogue):
        rotation = Rotation.from_rotvec([0.3, -1.1, 0.7])
        return Catalogue(rotation.apply(catalogue.positions), catalogue.weights)

    layout = Layout.create(EDGES, order=order, lmax=1)
    one, two = (
        measure_npcf(data, layout, randoms=[randoms], disconnected="counts").disconnected
        for data, randoms in ((DATA, RANDOMS), (turned(DATA), turned(RANDOMS)))
    )
    np.testing.assert_allclose(one, two, atol=1e-4 * abs(one).max())


def test_in_a_thin_slab_only_the_product_of_counts_stays_quiet():
    """For Poisson points the disconnected part should add little to the full function's noise."""
    slab, layout = [250, 250, 30], Layout.create(EDGES, lmax=2)
    mocks = [random_catalogue(seed, 1500, slab) for seed in range(1, 7)]
    ratios = {}
    for way in ("means", "counts"):
        estimator = Estimator(layout, randoms=[random_catalogue(0, 5000, slab)], disconnected=way)
        results = estimator.measure(mocks)
        connected, full = (
            np.var([getattr(one, part) for one in results], axis=0)
            for part in ("connected", "zeta")
        )
        ratios[way] = np.mean(connected / full)
    assert ratios["counts"] == pytest.approx(1, abs=0.03)
    assert ratios["means"] > 1.1
