from dataclasses import replace

import numpy as np
import pytest
from oracles import smooth_spectrum

from npcfcov import fit_covariance, sample_covariance, summary
from npcfcov.compare.model_verdict import verdict
from npcfcov.core.layout import Layout
from npcfcov.core.results import Measurement
from npcfcov.model import GaussianModel

LAYOUT = Layout.create([20, 35, 50, 65, 80, 95], multiplets=["000", "101"])


@pytest.fixture(scope="module")
def gaussian():
    return GaussianModel(smooth_spectrum(), shot_noise="damped")


@pytest.fixture(scope="module")
def model(gaussian):
    return gaussian.covariance(LAYOUT, nbar=1e-4, volume=1e9)


def mocks_of(model, count, seed=0, scale=1.0):
    draws = np.random.default_rng(seed).standard_normal((count, LAYOUT.size))
    draws = (draws @ np.linalg.cholesky(model.matrix).T * scale).reshape(count, *LAYOUT.shape)
    box = {"box": [1000.0] * 3}
    return sample_covariance([Measurement(LAYOUT, d, 0 * d, settings=box) for d in draws], LAYOUT)


@pytest.mark.parametrize("count", [8, 50])
def test_a_right_model_seldom_fails(model, count):
    found = [verdict(model, mocks_of(model, count, seed)) for seed in range(100)]
    assert sum("Fails" in one for one in found) <= 4  # 0.5 are expected
    assert sum("Passes" in one for one in found) >= 90


def test_a_wrong_model_fails_with_the_summarys_numbers_and_what_it_lacks(model):
    mocks = mocks_of(model, 50, scale=1.2)
    values, text = summary(model, mocks), verdict(model, mocks)
    numbers = f"{1 + values['mean_diagonal']:.3f} ± {values['mean_diagonal_error']:.3f}"
    excess = f"the mocks' variance is {values['mean_diagonal']:.0%} more"
    assert text.startswith(f"{numbers}. Fails: {excess}. It lacks: shot noise")
    assert verdict(replace(model, settings={}), mocks).endswith("% more.")
    assert verdict(model, mocks_of(model, 50, scale=0.8)).endswith("% less.")


def test_a_slight_failure_of_the_whole_cannot_hide_a_bad_part(model):
    outermost = np.tile(np.array(LAYOUT.bins)[:, 0] == 2, 2)
    text = verdict(model, mocks_of(model, 400, scale=1 + outermost))
    assert "Fails: the mocks' variance" in text and "Worst part" in text and "50–65" in text


def test_a_fit_is_no_test_and_cannot_hide_a_bad_part(gaussian, model):
    outermost = np.tile(np.array(LAYOUT.bins)[:, 0] == 2, 2)
    mocks = mocks_of(model, 200, scale=1 + outermost)
    best = fit_covariance(gaussian, mocks, joint=True)
    fitted = gaussian.covariance(LAYOUT, nbar=best.nbar, volume=best.volume)
    fitted.settings["fit"] = {"on_bound": []}
    text = verdict(fitted, mocks)
    assert text.startswith("1 is forced by the fit") and "Fails" in text and "50–65" in text


def test_what_cannot_be_tested_is_said_to_be_so(model):
    mocks = mocks_of(model, 9)
    assert "not positive definite" in verdict(replace(model, matrix=-model.matrix), mocks)
    assert verdict(model, replace(mocks, samples=None)).startswith("not tested")
    assert "too few" in verdict(model, mocks_of(model, 2))
