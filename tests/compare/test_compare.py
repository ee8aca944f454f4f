import numpy as np
import pytest
from oracles import smooth_spectrum
from scipy.linalg import sqrtm

from npcfcov.compare import fit_covariance, half_inverse, mean_spectrum, sample_covariance, summary
from npcfcov.core.errors import InputError, InputWarning
from npcfcov.core.layout import Layout
from npcfcov.core.results import Covariance, Measurement
from npcfcov.core.spectrum import Spectrum
from npcfcov.model import GaussianModel

LAYOUT = Layout.create(np.linspace(20, 132, 9), multiplets=["000", "101"])
NBAR, VOLUME = 2e-4, 1.5e9
MODEL = GaussianModel(smooth_spectrum(), damping=0.5)


@pytest.fixture(scope="module")
def truth():
    return MODEL.covariance(LAYOUT, nbar=NBAR, volume=VOLUME)


def measurement(vector, layout=LAYOUT, **options):
    return Measurement(
        layout, np.reshape(vector, layout.shape) + 1, np.ones(layout.shape), **options
    )


def wishart(truth, count, seed):
    draws = (
        np.random.default_rng(seed).normal(size=(count, LAYOUT.size))
        @ np.linalg.cholesky(truth.matrix).T
    )
    return sample_covariance(map(measurement, draws), LAYOUT)


def test_sample_covariance_is_numpys():
    vectors = np.random.default_rng(0).normal(size=(7, LAYOUT.size))
    found = sample_covariance(map(measurement, vectors), LAYOUT.select(["101"]))
    np.testing.assert_allclose(found.matrix, np.cov(vectors[:, 56:].T), atol=1e-12)
    np.testing.assert_allclose(found.mean.ravel(), vectors[:, 56:].mean(axis=0) + 1)


def test_odd_mocks_are_named():
    good = measurement(np.zeros(LAYOUT.size))
    other_bins = Layout.create(np.linspace(20, 140, 9), multiplets=LAYOUT.multiplets)
    for bad, message in (
        (measurement(good.zeta, other_bins, name="odd.h5"), "it holds a 4PCF in 8 bins"),
        (measurement(good.zeta[0], LAYOUT.select(["000"]), name="odd.h5"), "multiplet 101 is not"),
        (measurement(good.zeta * np.nan, name="odd.h5"), "it holds NaN"),
        (Measurement(LAYOUT, good.zeta, name="odd.h5"), "the disconnected 4PCF is missing"),
    ):
        with pytest.raises(InputError, match=f"odd.h5: {message}"):
            sample_covariance([good, bad], LAYOUT)
    with pytest.raises(InputError, match="at least two"):
        sample_covariance([good], LAYOUT)
    with pytest.warns(InputWarning, match="101: not fully edge-corrected"):
        sample_covariance([good, measurement(good.zeta, trusted=np.array([True, False]))], LAYOUT)


def test_mean_spectrum():
    zeta = np.zeros(LAYOUT.size)
    mocks = [measurement(zeta, power=Spectrum([1, 2], [p, 2 * p])) for p in (1, 3)]
    assert mean_spectrum(mocks).power.tolist() == [[2, 4]]
    with pytest.raises(InputError, match=r"odd\.h5: its spectrum has other k"):
        mean_spectrum([*mocks, measurement(zeta, power=Spectrum([1, 3], [1, 1]), name="odd.h5")])


def test_half_inverse_of_wishart_draws(truth):
    mocks = wishart(truth, 400, 1)
    root = np.linalg.inv(sqrtm(truth.matrix))
    np.testing.assert_allclose(
        half_inverse(truth, mocks), root @ mocks.matrix @ root - np.eye(112), atol=1e-8
    )
    values = summary(truth, mocks)
    for name in ("mean", "mean_diagonal"):
        assert abs(values[name]) < 4 * values[f"{name}_wishart_error"]
    assert values["mean_diagonal_error"] == pytest.approx(
        values["mean_diagonal_wishart_error"], rel=0.15
    )
    for name, tolerance in (("off_diagonal", 0.04), ("all", 0.04), ("diagonal", 0.27)):
        assert values[f"sigma_{name}"] == pytest.approx(
            values[f"sigma_{name}_wishart"], rel=tolerance
        )
    assert values["diagonal_ratio_mean"] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("joint", [False, True])
def test_the_fit_returns_an_exact_covariance(truth, joint):
    exact = truth.select(LAYOUT.multiplets)
    exact.settings = {"mocks": 100}
    fit = fit_covariance(MODEL, exact, joint=joint)
    assert (fit.nbar, fit.volume) == pytest.approx((NBAR, VOLUME), rel=1e-4)
    assert fit.on_bound == []
    assert np.shape(fit.grid["delta"]) == (22, 40)
    # One marginal error from the optimum, the profile has risen by a half.
    profile = np.min(fit.zoom["delta"], axis=1)
    assert np.interp(fit.nbar + fit.nbar_error, fit.zoom["nbar"], profile) == pytest.approx(
        0.5, abs=0.1
    )


def test_the_likelihood_is_equation_55(truth):
    mocks = wishart(truth, 40, 3)
    fit = fit_covariance(MODEL, mocks, joint=True)

    def cost(nbar, volume):
        matrix = MODEL.covariance(LAYOUT, nbar=nbar, volume=volume).matrix
        trace = np.trace(np.linalg.solve(matrix, mocks.matrix))
        return 39 / 2 * (trace + np.linalg.slogdet(matrix)[1])

    least = cost(fit.nbar, fit.volume)
    for i, j in ((2, 30), (15, 4)):
        expected = cost(fit.grid["nbar"][i], fit.grid["volume"][j]) - least
        assert fit.grid["delta"][i][j] == pytest.approx(expected, rel=1e-8)


def test_the_errors_are_calibrated_with_fewer_mocks_than_rows(truth, monkeypatch):
    polynomial = MODEL.polynomial(LAYOUT)
    monkeypatch.setattr(GaussianModel, "polynomial", lambda *_: polynomial)
    monkeypatch.setattr("npcfcov.compare.kl_fit._Likelihood.grid", lambda *_: {})
    fits = [fit_covariance(MODEL, wishart(truth, 40, seed), joint=True) for seed in range(30)]
    pulls = np.array(
        [[(f.nbar - NBAR) / f.nbar_error, (f.volume - VOLUME) / f.volume_error] for f in fits]
    )
    assert abs(pulls.mean(axis=0)).max() < 4 / np.sqrt(30)
    np.testing.assert_allclose(pulls.std(axis=0), 1, atol=4 / np.sqrt(60))


@pytest.mark.parametrize(("name", "bounds"), [("nbar", (3e-4, 1e-3)), ("volume", (1e8, 1e9))])
def test_an_optimum_on_a_bound_is_reported(truth, name, bounds):
    with pytest.warns(InputWarning, match=f"on a bound, {name}"):
        fit = fit_covariance(MODEL, wishart(truth, 50, 2), **{f"{name}_range": bounds})
    assert fit.on_bound == [name]


def test_identical_mocks_are_refused():
    mocks = sample_covariance([measurement(np.zeros(LAYOUT.size))] * 2, LAYOUT)
    with pytest.raises(InputError, match="nothing to fit"):
        fit_covariance(MODEL, mocks)


class Tabulated:
    """The least that the fit needs of a model, here with strongly correlated multiplets."""

    rescales, progress = True, False

    def __init__(self, layout):
        self.layout, bins = layout, np.arange(len(layout.bins))
        between = 0.8 + 0.2 * np.eye(len(layout.multiplets))
        smooth = 3 * np.exp(-abs(bins - bins[:, None]) / 5)
        self.terms = np.array([np.kron(between, within) for within in (smooth, np.eye(len(bins)))])

    def polynomial(self, layout):
        rows = self.layout.rows(layout)
        return self.terms[:, rows][:, :, rows]

    def covariance(self, layout, *, volume, nbar):
        signal, noise = self.polynomial(layout)
        return Covariance((signal + noise / nbar) / volume, layout, layout)


def test_densities_with_no_positive_definite_model_are_passed_over():
    layout = Layout.create(np.linspace(20, 90, 6), lmax=1)
    model = Tabulated(layout)
    model.terms[0] -= 0.5 * model.terms[1]  # not positive definite at a high density
    exact = model.covariance(layout, volume=1, nbar=1.5)
    exact.settings = {"mocks": 100}
    fit = fit_covariance(model, exact, joint=True, nbar_range=(0.1, 100))
    assert (fit.nbar, fit.volume) == pytest.approx((1.5, 1), rel=1e-4)
    with pytest.raises(InputError, match="not positive definite"):
        fit_covariance(model, exact, joint=True, nbar_range=(50, 100))


def test_the_errors_of_correlated_blocks_are_calibrated(monkeypatch):
    monkeypatch.setattr("npcfcov.compare.kl_fit._Likelihood.grid", lambda *_: {})
    layout = Layout.create(np.linspace(20, 90, 6), lmax=1)
    model, rng, fits = Tabulated(layout), np.random.default_rng(0), []
    root = np.linalg.cholesky(model.covariance(layout, volume=1, nbar=1).matrix)
    for _ in range(250):
        draws = rng.normal(size=(200, layout.size)) @ root.T
        fits.append(
            fit_covariance(model, Covariance(np.cov(draws.T), layout, layout, {"mocks": 200}))
        )
    scatter = np.std([[fit.nbar, fit.volume] for fit in fits], axis=0)
    errors = np.mean([[fit.nbar_error, fit.volume_error] for fit in fits], axis=0)
    np.testing.assert_allclose(errors, scatter, rtol=0.15)


def test_the_summary_shows_a_bad_multiplet_behind_a_good_mean(truth):
    scale = np.repeat(np.sqrt([1.3, 0.7]), LAYOUT.shape[1])
    wrong = Covariance(truth.matrix / np.outer(scale, scale), LAYOUT, LAYOUT)
    found = [summary(wrong, wishart(truth, 60, seed)) for seed in range(60)]
    for label, ratio in zip(LAYOUT.labels, (1.3, 0.7), strict=True):
        values, errors = np.transpose(
            [[one[f"variance_ratio_{label}{end}"] for end in ("", "_error")] for one in found]
        )
        assert values.mean() == pytest.approx(ratio, abs=4 * values.std() / np.sqrt(60))
        assert errors.mean() == pytest.approx(values.std(), rel=0.3)
    first = found[0]
    extremes = first["multiplet_ratio_min"], first["multiplet_ratio_max"]
    assert extremes == tuple(first[f"variance_ratio_{label}"] for label in LAYOUT.labels[::-1])
    assert np.mean(extremes) == pytest.approx(first["diagonal_ratio_mean"])
