import numpy as np
import pytest
from oracles import smooth_spectrum
from scipy.optimize import minimize

from npcfcov.compare import fit_covariance, kl_fit
from npcfcov.core.layout import Layout
from npcfcov.core.results import Covariance
from npcfcov.model import GaussianModel

LAYOUT = Layout.create(np.linspace(20, 104, 7), multiplets=["000", "111", "101"])


@pytest.mark.parametrize("parities_joined", [False, True])
def test_a_joint_fit_is_the_plain_likelihood_from_few_factorisations(monkeypatch, parities_joined):
    model = GaussianModel(smooth_spectrum())
    polynomial, even, odd = model.polynomial(LAYOUT), *map(LAYOUT.block, ("000", "111"))
    if parities_joined:  # add a tenth of each row of 000 to its row of 111
        mixing = np.eye(LAYOUT.size)
        mixing[odd, even] = 0.1 * np.eye(len(LAYOUT.bins))
        polynomial = mixing @ polynomial @ mixing.T
    monkeypatch.setattr(GaussianModel, "polynomial", lambda *_: polynomial)
    calls, logs = [], kl_fit._logs
    monkeypatch.setattr(kl_fit, "_logs", lambda blocks, x: calls.append(x) or logs(blocks, x))

    def matrix(nbar, volume):
        return np.tensordot(nbar ** -np.arange(5.0), polynomial, 1) / volume

    def cost(nbar, volume):
        trace = np.trace(np.linalg.solve(matrix(nbar, volume), sample))
        return 49 / 2 * (trace + np.linalg.slogdet(matrix(nbar, volume))[1])

    draws = np.random.default_rng(0).normal(size=(LAYOUT.size, 50))
    sample = np.cov(np.linalg.cholesky(matrix(2e-4, 1.5e9)) @ draws)
    fit = fit_covariance(model, Covariance(sample, LAYOUT, LAYOUT, {"mocks": 50}), joint=True)
    start, options = np.log([2e-4, 1.5e9]), {"xatol": 1e-7}
    best = minimize(lambda x: cost(*np.exp(x)), start, method="Nelder-Mead", options=options).x
    assert (fit.nbar, fit.volume) == pytest.approx(np.exp(best), rel=1e-5)
    for grid in (fit.grid, fit.zoom):
        plain = [cost(nbar, grid["volume"][7]) for nbar in grid["nbar"]]
        expected = np.array(plain) - cost(fit.nbar, fit.volume)
        np.testing.assert_allclose(np.array(grid["delta"])[:, 7], expected, rtol=1e-9, atol=1e-7)
    assert len(calls) < 35
