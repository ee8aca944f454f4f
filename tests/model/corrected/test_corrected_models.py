"""The survey and box models against the Gaussian one, and against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from oracles import NO_CLUSTERING, smooth_spectrum
from scipy.linalg import eigvalsh
from scipy.special import spherical_jn

from npcfcov.core.errors import InputError, InputWarning
from npcfcov.core.layout import Layout, shell_volumes
from npcfcov.core.survey_window import SurveyWindow, TupleCounts
from npcfcov.model import GaussianModel
from npcfcov.model.corrected import BoxModel, SurveyModel
from npcfcov.model.corrected.attachment_term import attachment
from npcfcov.model.corrected.inherited_noise import InheritedNoise, lower_window
from npcfcov.model.corrected.response_term import Clustering, pair_multipoles
from npcfcov.model.corrected.window_convolution import convolved
from npcfcov.model.gaussian.integral_constraint import constrained
from npcfcov.model.tree.tree_vertices import Gravity
from npcfcov.numerics.isotropic_basis import basis_function
from npcfcov.numerics.radial_integrals import gauss_panels
from npcfcov.numerics.tuple_shapes import Shapes

pytestmark = pytest.mark.filterwarnings("error")

EDGES, NBAR, VOLUME = [20, 35, 50, 65, 80], 3e-4, 1e8
BOX = {"nbar": NBAR, "volume": VOLUME}
GAUSSIAN = GaussianModel(smooth_spectrum(), threads=1)


def uniform_window(order, lmax, width=np.inf, **settings):
    counts = {}
    for n in range(2, order + 1):
        layout = Layout.create(EDGES, order=n, lmax=lmax + 1, parity="even")
        constant = np.zeros(layout.shape)
        constant[0] = VOLUME * (4 * np.pi) ** ((n - 1) / 2 if n > 2 else 0)
        variance = np.multiply.outer(NBAR ** (2.0 * n - np.arange(n + 1)), constant)
        counts[n] = TupleCounts(layout, NBAR**n * constant, variance, np.array([[1], [width]]))
    return SurveyWindow(counts, lmax, settings)


@pytest.mark.parametrize(
    ("order", "lmax", "options"),
    [
        (2, 0, {"random_sets": 3, "shared_randoms": True, "terms": "full"}),
        (3, 1, {"rsd": True, "spectrum": smooth_spectrum().kaiser(growth_rate=0.5)}),
        (4, 1, {"random_sets": 2, "shot_noise": "damped"}),
        (4, 1, {"rsd": True, "spectrum": smooth_spectrum().kaiser(growth_rate=0.5)}),
        (5, 0, {}),
    ],
)
def test_a_uniform_window_gives_the_box(order, lmax, options):
    gaussian, layout = replace(GAUSSIAN, **options), Layout.create(EDGES, order=order, lmax=lmax)
    ours = SurveyModel(gaussian, uniform_window(order, lmax)).covariance(layout, volume=2, nbar=0.5)
    box = gaussian.covariance(layout, volume=2 * VOLUME, nbar=NBAR / 2)
    np.testing.assert_allclose(eigvalsh(ours.matrix, box.matrix), 1, atol=2e-3)


def test_the_response_is_the_same_in_a_box_and_its_blocks_and_terms_agree():
    layout = Layout.create(EDGES, multiplets=["111", "101", "000"])
    survey = SurveyModel(GAUSSIAN, uniform_window(4, 1), response=1.5)
    whole, box = survey.covariance(layout), BoxModel(GAUSSIAN, response=1.5)
    terms = box.polynomial(layout)
    summed = np.tensordot(NBAR ** -np.arange(5.0), terms, 1) / VOLUME
    np.testing.assert_allclose(eigvalsh(whole.matrix, summed), 1, atol=1e-3)
    assert (whole.matrix == whole.matrix.T).all()
    assert all(eigvalsh(term)[0] > -1e-4 * eigvalsh(term)[-1] for term in terms)
    assert eigvalsh(whole.matrix, GAUSSIAN.covariance(layout, **BOX).matrix)[0] > 1
    cross = survey.covariance(layout.select(["101"]), columns=layout.select(["000", "111"]))
    np.testing.assert_allclose(cross.block("101", "000"), whole.block("101", "000"), rtol=5e-3)
    assert not cross.block("101", "111").any()


def test_redshift_space_may_be_left_out_among_the_multiplets_that_a_window_hardly_mixes_in(
    monkeypatch,
):
    gaussian = replace(GAUSSIAN, rsd=True, spectrum=smooth_spectrum().kaiser(growth_rate=0.4))
    layout, window = Layout.create(EDGES, multiplets=["000"]), uniform_window(4, 0)
    for counts in (window.counts[4].mean, window.counts[4].variance.swapaxes(0, 1)):
        counts[1:] = -0.12 * counts[0]
    model = SurveyModel(gaussian, window)
    assert model._mixing(layout, "even", gaussian.field(layout, noisy=True)).major() == {(0, 0, 0)}
    fast = model.covariance(layout).matrix
    monkeypatch.setattr("npcfcov.model.corrected.multiplet_mixing._MINOR", 0)
    slow = model.covariance(layout).matrix
    assert 0 < abs(eigvalsh(fast, slow) - 1).max() < 2e-3


def test_a_box_without_options_is_the_gaussian_model():
    layout = Layout.create(EDGES, order=3)
    plain = BoxModel(GAUSSIAN).covariance(layout, **BOX)
    assert (plain.matrix == GAUSSIAN.covariance(layout, **BOX).matrix).all()


def test_a_box_keeps_its_partial_terms():
    layout, full = Layout.create(EDGES), replace(GAUSSIAN, terms="full")
    ours = BoxModel(full, box_volume=1e15).covariance(layout, **BOX)
    np.testing.assert_allclose(
        eigvalsh(ours.matrix, full.covariance(layout, **BOX).matrix), 1, atol=2e-3
    )


def test_poisson_pairs_in_a_box_are_multinomial():
    """With the number of points fixed, so is the number of pairs: the k = 0 mode is missing."""
    model = BoxModel(GaussianModel(NO_CLUSTERING), box_volume=1e7)
    found = model.covariance(Layout.create(EDGES, order=2), volume=1e7, nbar=NBAR).matrix
    expected = 2 * (np.diag(1 / shell_volumes(EDGES)) - 1e-7) / (NBAR**2 * 1e7)
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_the_shot_noise_of_clustered_pairs_grows_by_one_plus_xi():
    layout = Layout.create(EDGES, order=2)
    xi = pair_multipoles(GAUSSIAN.field(layout, noisy=False), 0)[0]
    noise = BoxModel(GAUSSIAN, response=1.5).polynomial(layout)[2]
    np.testing.assert_allclose(noise, np.diag(2 * (1 + xi) / shell_volumes(EDGES)), atol=1e-15)


def test_the_shot_noise_of_randoms_does_not_grow():
    """Only the pairs of two galaxies are clustered. The model is right to first order in ξ."""
    layout, gaussian = Layout.create(EDGES, order=2), replace(GAUSSIAN, random_sets=2)
    xi = pair_multipoles(GAUSSIAN.field(layout, noisy=False), 0)[0]
    found, plain = (BoxModel(gaussian, response=r).polynomial(layout)[2] for r in (1.5, None))
    np.testing.assert_allclose(np.diag(found - plain), 2 * xi / shell_volumes(EDGES), rtol=0.03)


@pytest.mark.parametrize("order", [2, 3, 4])
def test_a_wide_survey_loses_as_much_shot_noise_as_a_box_of_its_volume(order):
    layout, gaussian, width = Layout.create(EDGES, order=order), GaussianModel(NO_CLUSTERING), 900
    endless, survey = (
        SurveyModel(gaussian, uniform_window(order, 0, one)).covariance(layout).matrix
        for one in (np.inf, width)
    )
    whole, box = (
        BoxModel(gaussian, box_volume=one).covariance(layout, **BOX).matrix
        for one in (1e18, np.pi**1.5 * width**3)
    )
    np.testing.assert_allclose(survey - endless, box - whole, atol=0.03 * abs(box - whole).max())


def test_the_constraint_takes_a_constant_from_xi():
    overlap = np.array([[0.3, 0.7], [40, 200]])
    before = convolved(smooth_spectrum(), overlap, 1)
    after = constrained(before, overlap)
    k, weights = gauss_panels(np.linspace(0, 0.4, 201), 8)
    s = np.array([10.0, 50, 150, 250])
    lost = spherical_jn(0, np.outer(s, k)) @ (weights * k**2 * (before(k) - after(k)))
    constant = before(2e-5) / (np.pi**1.5 * overlap[0] @ overlap[1] ** 3)
    expected = constant * np.exp(-((s[:, None] / overlap[1]) ** 2)) @ overlap[0]
    np.testing.assert_allclose(lost / (2 * np.pi**2), expected, rtol=0.02)
    assert 0 < after(2e-5) < 1e-3 * before(2e-5)


def test_the_convolved_spectrum_is_that_of_xi_times_the_overlap():
    spectrum = smooth_spectrum().kaiser(growth_rate=0.5)
    ours = convolved(spectrum, np.array([[0.2, 0.5, 0.3], [15, 120, np.inf]]), 3)
    k, weights = gauss_panels(np.linspace(0, 2, 201), 8)
    s = np.array([10.0, 25, 60])
    overlap = 0.2 * np.exp(-((s / 15) ** 2)) + 0.5 * np.exp(-((s / 120) ** 2)) + 0.3
    for ell in (0, 2, 4):
        transform = spherical_jn(ell, np.outer(s, k)) * weights * k**2 * np.exp(-4 * k**4)
        expected = overlap * (transform @ spectrum(k, ell))
        np.testing.assert_allclose(transform @ ours(k, ell), expected, rtol=0.01)


def test_attaching_multiplies_the_order_below_by_xi():
    """With ξ to ℓ = 1 and a 3PCF to ℓ = 1, the product ends at ℓ = 2 and can be summed again."""
    layout = Layout.create(EDGES[:4], lmax=2, parity="even")
    clustering = Clustering(GAUSSIAN.field(layout, noisy=False), Shapes(4, 6), 1)
    lower, matrix = attachment(layout, "even", 1, clustering)
    rng = np.random.default_rng(0)
    noise, legs = rng.normal(size=lower.shape), rng.normal(size=(3, 3))
    legs /= np.linalg.norm(legs, axis=1, keepdims=True)
    (f0, f1), expected = clustering.multipoles, 0
    for last, rest in enumerate([(1, 2), (0, 2), (0, 1)]):
        triplets = [basis_function(m, legs[list(rest)]) for m in lower.multiplets]
        sides = [f0[last, i] + 3 * f1[last, i] * legs[last] @ legs[i] for i in rest]
        expected += (clustering.xi[last] + sum(sides)) * (
            noise[:, lower.bins.index(rest)] @ triplets
        )
    found = matrix @ noise.ravel() @ [basis_function(m, legs) for m in layout.multiplets]
    assert found == pytest.approx(expected)
    assert attachment(Layout.create(EDGES, lmax=1, parity="odd"), "odd", 1, clustering) is None


@pytest.mark.parametrize(("order", "multiplets"), [(3, ["00", "11"]), (4, ["111", "101", "000"])])
def test_the_tree_terms_are_the_same_in_a_box_and_their_blocks_and_terms_agree(order, multiplets):
    layout, options = Layout.create(EDGES, order=order, multiplets=multiplets), {"response": 1.7}
    window = uniform_window(order, 1, turn=0)
    survey = SurveyModel(GAUSSIAN, window, tree_bias=2, **options)
    whole = survey.covariance(layout)
    terms = BoxModel(GAUSSIAN, tree_bias=2, **options).polynomial(layout)
    summed = np.tensordot(NBAR ** -np.arange(order + 1.0), terms, 1) / VOLUME
    np.testing.assert_allclose(eigvalsh(whole.matrix, summed), 1, atol=1e-3)
    assert (whole.matrix == whole.matrix.T).all()
    assert whole.settings["tree_bias"] == 2
    assert all(eigvalsh(term)[0] > -1e-4 * eigvalsh(term)[-1] for term in terms)
    without = SurveyModel(GAUSSIAN, window, **options).covariance(layout).matrix
    assert abs(eigvalsh(whole.matrix, without) - 1).max() > 0.05
    first, second = multiplets[-2:]
    cross = survey.covariance(layout.select([first]), columns=layout.select([second]))
    expected = whole.block(first, second)
    np.testing.assert_allclose(cross.matrix, expected, atol=0.01 * abs(expected).max())


def test_the_tree_terms_bring_kaisers_multipoles_unless_the_tables_own_are_used():
    layout, spectrum = Layout.create(EDGES, multiplets=["022"]), GAUSSIAN.spectrum
    b, f, fading = 2, 0.8, np.exp(-((spectrum.k / 0.25) ** 2)).round(12)
    kaiser = spectrum.kaiser(bias=b, growth_rate=f).power / (b**2 + 2 * b * f / 3 + f**2 / 5)
    kaiser[1:] *= fading
    implied, given, none = (
        BoxModel(replace(GAUSSIAN, spectrum=one, rsd=rsd), response=1.7, tree_bias=b)
        .covariance(layout, **BOX)
        .matrix
        for one, rsd in (
            (spectrum, False),
            (spectrum.with_power(kaiser), True),
            (spectrum.with_power(kaiser * [[1], [1e-9], [1e-9]]), True),
        )
    )
    np.testing.assert_allclose(eigvalsh(implied, given), 1, atol=1e-6)
    assert (np.diag(implied) > 1.005 * np.diag(none)).all()


def test_without_clustering_and_for_pairs_there_are_no_tree_terms():
    for gaussian, order in ((GaussianModel(NO_CLUSTERING), 4), (GAUSSIAN, 2)):
        layout, window = Layout.create(EDGES, order=order), uniform_window(order, 0, turn=0.5)
        with_them, without = (
            SurveyModel(gaussian, window, response=1.7, tree_bias=bias).covariance(layout).matrix
            for bias in (2, None)
        )
        np.testing.assert_allclose(with_them, without, rtol=1e-12)


@pytest.mark.parametrize("order", [3, 4])
def test_the_inherited_noise_of_a_small_survey_is_of_the_waves_that_fit_in_it(order):
    """Its shot noise is whole, and each leg of signal loses more."""
    layout, gravity = Layout.create(EDGES, order=order), Gravity(0.75, 2, 0.8)
    field = GAUSSIAN.field(layout, noisy=True)

    def variances(width):
        window = lower_window(uniform_window(order, 0, width, turn=0), layout)
        noise = InheritedNoise(GAUSSIAN, field, layout, gravity, 1.5, window)
        return np.array([(noise.roots(p)[-1] ** 2).sum() for p in range(order)])

    whole = variances(np.inf)
    np.testing.assert_allclose(variances(1e4), whole, rtol=0.01)
    left = variances(100) / whole
    assert (np.diff(left) > 0.02).all()
    assert left[-1] == pytest.approx(1)


def test_a_window_in_two_depths_leaks_the_variance_of_its_density():
    """Two far-apart halves, one with three times the S of the other."""
    layout, window = Layout.create(EDGES), uniform_window(4, 0, turn=0.3)
    moments = {n: (1 + 3.0**n) / 2 for n in window.counts}
    counts = {n: c._replace(variance=c.variance * moments[n]) for n, c in window.counts.items()}
    leak = lower_window(replace(window, counts=counts), layout).leak
    mean, square = np.average([[1, 3], [1, 9]], axis=1, weights=[1, 9])
    np.testing.assert_allclose(leak.uneven, square / mean**2 - 1)
    assert leak.turn == 0.3
    with pytest.warns(InputWarning, match="line of sight turns"):
        lower_window(uniform_window(4, 0), layout)


def test_settings_are_used_or_refused():
    layout, window = Layout.create(EDGES), uniform_window(4, 0)
    for make, message in (
        (lambda: SurveyModel(replace(GAUSSIAN, terms="full"), window), "no partially-coupled"),
        (lambda: SurveyModel(GAUSSIAN, window, response=-1), "from 0 to 10"),
        (lambda: SurveyModel(GAUSSIAN, window, response=np.nan), "from 0 to 10"),
        (lambda: SurveyModel(GAUSSIAN, window, tree_bias=2), "needs one"),
        (lambda: BoxModel(GAUSSIAN, response=1, tree_bias=np.nan), "from 1 to 10"),
        (lambda: SurveyModel(GAUSSIAN, window, edge_lmax=2), "from 0 to 1"),
        (lambda: BoxModel(replace(GAUSSIAN, terms="partial"), response=1), "fully-coupled"),
        (lambda: BoxModel(GAUSSIAN, box_volume=1e6), "too small"),
    ):
        with pytest.raises(InputError, match=message):
            make().polynomial(layout)
    with pytest.raises(InputError, match="stop at N = 4"):
        BoxModel(GAUSSIAN, response=1, tree_bias=2).polynomial(Layout.create(EDGES, order=5))
    with pytest.raises(InputError, match="pure factors"):
        SurveyModel(GAUSSIAN, window).covariance(layout, **BOX)
    with pytest.warns(InputWarning, match="70 Mpc/h thick"):
        SurveyModel(GAUSSIAN, uniform_window(4, 0, thickness=70)).covariance(layout)
    SurveyModel(GAUSSIAN, uniform_window(4, 0, thickness=70), disconnected="counts").polynomial(
        layout
    )
    with pytest.warns(InputWarning, match="well below 1"):
        BoxModel(GAUSSIAN, response=1).covariance(Layout.create([1, 5, 9], order=2), **BOX)
