from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import NO_CLUSTERING, smooth_spectrum, wick_on_a_grid

from npcfcov.core.errors import InputError, InputWarning
from npcfcov.core.layout import Layout, is_odd, shell_volumes
from npcfcov.core.spectrum import Spectrum
from npcfcov.model import GaussianModel
from npcfcov.model.fabrikant import closed_form, numerical
from npcfcov.model.gaussian import gaussian_model as gaussian
from npcfcov.model.gaussian import pairings
from npcfcov.model.gaussian.gaussian_field import Field
from npcfcov.model.gaussian.separations import separations
from npcfcov.numerics.radial_integrals import gauss_panels, shell_averaged_bessel

EDGES = [20, 35, 50, 65, 80, 95]
SPECTRUM = smooth_spectrum()


def matrix(layout, spectrum=SPECTRUM, nbar=2e-4, volume=1e9, **options):
    return GaussianModel(spectrum, **options).covariance(layout, volume=volume, nbar=nbar).matrix


def assert_close(found, expected, tolerance):
    """Relative to the expected diagonal."""
    sigma = np.sqrt(np.diag(expected))
    assert np.max(abs(found - expected) / np.outer(sigma, sigma)) <= tolerance


@settings(max_examples=8)
@given(
    order=st.integers(2, 5),
    widths=st.lists(st.floats(8, 25), min_size=4, max_size=4),
    start=st.sampled_from([0, 15]),
    shot_noise=st.sampled_from(["exact", "damped"]),
    nbar=st.floats(1e-5, 1e-2),
    volume=st.floats(1e7, 1e10),
)
def test_symmetry_volume_scaling_and_polynomial(order, widths, start, shot_noise, nbar, volume):
    layout = Layout.create(np.cumsum([start, *widths]), order=order, lmax=1)
    model = GaussianModel(SPECTRUM, shot_noise=shot_noise, damping=0.5)
    direct = model.covariance(layout, volume=volume, nbar=nbar).matrix
    assert np.array_equal(direct, direct.T)
    assert np.linalg.eigvalsh(direct)[0] > 0
    coefficients = model.polynomial(layout)
    assert len(coefficients) == order + 1
    assert_close(
        np.tensordot(nbar ** -np.arange(order + 1), coefficients, 1) / volume, direct, 1e-8
    )


def test_positive_definite_at_the_papers_settings_with_no_even_odd_blocks():
    layout = Layout.create(np.linspace(20, 160, 11), lmax=2)
    found = matrix(layout, nbar=1.5e-4)
    assert np.linalg.eigvalsh(found)[0] > 0
    odd = np.repeat([is_odd(m) for m in layout.multiplets], len(layout.bins))
    assert not found[np.ix_(odd, ~odd)].any()


@pytest.mark.parametrize(("order", "rsd"), [(3, True), (4, False), (5, True), (6, False)])
def test_compiled_loop_and_threads_change_nothing(order, rsd, monkeypatch):
    layout, spectrum = Layout.create(EDGES, order=order, lmax=1), SPECTRUM.kaiser(growth_rate=0.5)
    results = []
    for threshold, threads in ((np.inf, 1), (0, 2)):
        monkeypatch.setattr(pairings, "_COMPILE_ABOVE", threshold)
        results.append(matrix(layout, spectrum, rsd=rsd, threads=threads, damping=0.2))
    assert_close(*results, 1e-12)


@pytest.mark.parametrize(
    ("order", "terms"), [(2, "connected"), (3, "connected"), (4, "full"), (5, "connected")]
)
def test_redshift_space_reduces_to_isotropy(order, terms):
    layout = Layout.create(EDGES[:5], order=order, lmax=2 if order < 5 else 1)
    found = matrix(layout, SPECTRUM.kaiser(), rsd=True, terms=terms)
    assert_close(found, matrix(layout, terms=terms), 1e-10)


def test_redshift_space_against_wick_pairings_on_a_grid():
    layout = Layout.create([10, 20, 35, 45], order=3, multiplets=["11", "22"], bins=[(0, 2)])
    k = np.geomspace(1e-5, 1, 800)
    spectrum = Spectrum(k, 1e9 * k**4).kaiser(growth_rate=1)
    found = matrix(layout, spectrum, nbar=None, volume=1, rsd=True, damping=0.06)

    def power(k, mu):
        return 1e9 * k**4 * (1 + mu**2) ** 2 * np.exp(-((k / 0.06) ** 2))

    assert_close(found, wick_on_a_grid(layout, power, 400, 48), 1e-4)


def test_two_point_function_has_its_closed_form():
    layout = Layout.create([0, 10, 30, 45], order=2)
    poisson = matrix(layout, NO_CLUSTERING, nbar=1e-3, volume=1)
    assert_close(poisson, np.diag(2e6 / shell_volumes(layout.edges)), 1e-10)
    k, weights = gauss_panels(np.geomspace(1e-5, 5, 300), 12)
    bessel, power = shell_averaged_bessel(0, k, layout.edges), SPECTRUM(k) * np.exp(-(k**2))
    clustering = bessel * weights * k**2 * (power**2 + 2e3 * power) @ bessel.T / np.pi**2
    assert_close(matrix(layout, nbar=1e-3, volume=1), poisson + clustering, 1e-4)


@pytest.mark.parametrize("terms", ["connected", "partial"])
def test_exact_shot_noise_is_the_limit_of_damped(terms):
    """The error of damping falls as 1/k0, so extrapolate."""
    layout = Layout.create(EDGES[:4], multiplets=["000", "202"])
    k = np.geomspace(1e-4, 1, 300)
    spectrum = Spectrum(k, SPECTRUM(k) * np.exp(-((k / 0.1) ** 2)))
    one, two = (
        matrix(layout, spectrum, shot_noise="damped", damping=k0, terms=terms) for k0 in (4, 8)
    )
    exact = matrix(layout, spectrum, damping=None, terms=terms)
    assert abs(two / exact - 1)[0, 0] > 2e-3
    assert_close(2 * two - one, exact, 5e-4)


def test_full_is_connected_plus_partial():
    layout = Layout.create(EDGES[:5], lmax=1)
    parts = matrix(layout) + matrix(layout, terms="partial")
    assert_close(matrix(layout, terms="full"), parts, 1e-12)


def test_gaussian_4pcf_is_a_sum_of_products_of_pair_statistics():
    layout = Layout.create(EDGES[:4], multiplets=["000", "011", "111", "222"])
    mean = GaussianModel(SPECTRUM).covariance(layout, volume=1).mean[:, 0]
    k, weights = gauss_panels(np.geomspace(1e-5, 5, 300), 12)
    weights *= k**2 * SPECTRUM(k) * np.exp(-(k**2)) / (2 * np.pi**2)
    (a, b, c), dipole = (shell_averaged_bessel(ell, k, layout.edges) for ell in (0, 1))
    monopole = sum(
        (x @ weights) * (y * z @ weights) for x, y, z in ((a, b, c), (b, a, c), (c, a, b))
    )
    with_dipoles = -np.sqrt(3) * (a @ weights) * (dipole[1] * dipole[2] @ weights)
    np.testing.assert_allclose(mean / (4 * np.pi) ** 1.5, [monopole, with_dipoles, 0, 0], rtol=1e-4)


def test_finite_randoms():
    layout, nbar = Layout.create(EDGES[:5]), 2e-4
    plain, noisier = matrix(layout), matrix(layout, nbar=1 / (1 / nbar + 1 / (2 * nbar)))
    own = matrix(layout, random_sets=4, random_density=2)
    assert_close(own, plain + (noisier - plain) / 4, 1e-12)
    shared = matrix(layout, random_sets=4, random_density=2, shared_randoms=True)
    assert_close(shared, own - matrix(layout, NO_CLUSTERING, nbar=2 * nbar) / 4, 1e-6)


@pytest.mark.parametrize(("order", "terms"), [(4, "full"), (5, "connected")])
def test_subsets_and_cross_blocks_are_parts_of_the_whole(order, terms):
    whole, model = (
        Layout.create([*EDGES, 110], order=order, lmax=1),
        GaussianModel(SPECTRUM, terms=terms),
    )
    rows = Layout.create(
        whole.edges, order=order, multiplets=whole.multiplets[::-2], bins=whole.bins[::-3]
    )
    columns = Layout.create(
        whole.edges, order=order, multiplets=whole.multiplets[1:], bins=whole.bins[2:7]
    )
    full = model.covariance(whole, volume=1, nbar=1e-4).matrix
    cross = model.covariance(rows, columns=columns, volume=1, nbar=1e-4).matrix
    expected = full[np.ix_(whole.rows(rows), whole.rows(columns))]
    np.testing.assert_allclose(cross, expected, atol=1e-12 * abs(full).max())


@pytest.mark.parametrize(
    ("edges", "options"),
    [
        (np.linspace(0, 80, 5), {}),
        (np.linspace(0, 80, 5), {"shot_noise": "damped"}),
        (np.geomspace(4, 100, 6), {}),
        ([5, 12, 30, 33, 70], {"damping": None}),
        (EDGES, {"shot_noise": "cut"}),
    ],
)
def test_the_grids_have_converged(edges, options, monkeypatch):
    layout = Layout.create(edges, multiplets=["000", "111", "222"])
    found = matrix(layout, **options)
    monkeypatch.setattr(gaussian, "separations", partial(separations, refinement=2))
    assert_close(found, matrix(layout, **options), 1e-4)


@pytest.mark.parametrize(
    ("edges", "options"),
    [
        ([0, 20, 40, 60], {"shot_noise": "damped", "terms": "full"}),
        ([5, 12, 30, 45], {"damping": None}),
    ],
)
def test_the_k_grid_has_converged(edges, options, monkeypatch):
    layout = Layout.create(edges, multiplets=["000", "111", "222"])
    found = matrix(layout, **options)
    monkeypatch.setattr(gaussian, "Field", partial(Field, refinement=2))
    assert_close(found, matrix(layout, **options), 1e-4)


def test_refinement_makes_the_k_grid_denser_and_longer():
    for damping in (1.0, None):
        coarse, fine = (
            Field(SPECTRUM, (20, 60), damping, "exact", (0,), refinement).k_grid(300)[0]
            for refinement in (1, 2)
        )
        assert fine[-1] > 1.9 * coarse[-1]
        assert np.sum(fine < coarse[-1]) > 1.6 * len(coarse)


@pytest.mark.parametrize(
    "options", [{"rsd": True, "random_sets": 3}, {"shot_noise": "damped"}, {"shot_noise": "cut"}]
)
def test_the_2pcfs_integral_over_k_equals_the_general_form(options, monkeypatch):
    layout = Layout.create([5, 12, 30, 45], order=2, bins=[(2,), (0,)])
    spectrum = SPECTRUM.kaiser(growth_rate=0.7)
    general = matrix(layout, spectrum, **options)
    monkeypatch.setattr(gaussian, "_MANY_BINS", 0)
    assert_close(matrix(layout, spectrum, **options), general, 1e-4)


def test_a_noisy_sparse_table_works_and_says_what_it_assumes():
    k = np.append([0.005, 0.01, 0.015, 0.02], np.arange(0.03, 0.42, 0.02))
    power = SPECTRUM(k) + 150 * (-1) ** np.arange(len(k))
    power[-3] = -50
    noisy = Spectrum(k, power, name="mine.txt")
    with pytest.warns(InputWarning) as caught:
        found = matrix(Layout.create(EDGES), noisy)
    high, low = (str(one.message) for one in caught)
    assert "mine.txt: the table stops at k = 0.41" in high and "P = 0 is assumed" in high
    assert "starts at k = 0.005" in low and "P ∝ k is assumed" in low
    assert np.linalg.eigvalsh(found)[0] > 0
    assert_close(found, matrix(Layout.create(EDGES)), 0.1)


@pytest.mark.filterwarnings("error")
def test_a_long_table_gets_no_warning():
    assert matrix(Layout.create(EDGES[:4])).item() > 0


@pytest.mark.parametrize("shells", [((146, 160), (20, 34)), ((34, 48), (48, 62))])
def test_fabrikants_closed_form(shells):
    s = np.linspace(1, 220, 60)
    exact = closed_form(*shells, s)
    np.testing.assert_allclose(numerical(*shells, s), exact, atol=1e-6 * abs(exact).max())


@pytest.mark.parametrize(
    ("layout", "options", "message"),
    [
        (
            Layout.create(np.linspace(20, 160, 41), lmax=6),
            {},
            r"× .* matrix takes [\d,.]+ GB.*reduce",
        ),
        (Layout.create(EDGES, order=5), {"terms": "full"}, "stop at N = 4"),
        (Layout.create(EDGES), {"rsd": True}, "P2 and P4"),
        (Layout.create(EDGES), {"nbar": -1}, "nbar must be a positive"),
        (Layout.create(EDGES), {"volume": np.nan}, "volume must be a positive"),
        (Layout.create(EDGES), {"shot_noise": "none"}, "exact, damped"),
    ],
)
def test_refusals(layout, options, message):
    with pytest.raises(InputError, match=message):
        matrix(layout, **options)
