"""`chi_squared` against the plain formulas, and on draws with and without a signal."""

import numpy as np
import pytest
from scipy import stats

from npcfcov import Covariance, InputError, InputWarning, Layout, Measurement
from npcfcov.significance import chi_squared

pytestmark = pytest.mark.filterwarnings("ignore::npcfcov.InputWarning")


def form(matrix, left, right=None):
    return left @ np.linalg.solve(matrix, left if right is None else right)


@pytest.mark.parametrize("compression", ["variance", "signal"])
def test_every_statistic_against_its_formula(toy, compression):
    model, template = toy.draw(0, 2)
    data = [toy.draw(k) + model for k in range(2)]
    mocks = [toy.draw(k, 12) + model for k in range(2)]
    given = {"mocks": mocks, "model": model, "template": template, "compression": compression}
    result = chi_squared(data, toy.covariances[:2], modes=5, **given)
    matrices = [one.matrix for one in toy.covariances[:2]]
    chi2 = t2 = top = bottom = among = 0
    for vector, matrix, own in zip(data, matrices, mocks, strict=True):
        chi2 += form(matrix, vector - model)
        among += np.array([form(matrix, mock - model) for mock in own])
        top += form(matrix, template, vector - model)
        bottom += form(matrix, template)
        values, modes = np.linalg.eigh(matrix)
        merit = (template @ modes) ** 2 / values if compression == "signal" else -values
        modes = modes[:, np.argsort(merit)[-5:]]
        t2 += form(np.cov((own @ modes).T), (vector - model) @ modes)
    expected = {
        "chi2": chi2,
        "rows": 40,
        "p": stats.chi2.sf(chi2, 40),
        "mocks_below": np.sum(among < chi2),
        "t2": t2,
        "amplitude": top / bottom,
        "amplitude_error": bottom**-0.5,
        "null_chi2": form(sum(matrices), data[0] - data[1]),
    }
    assert {key: result[key] for key in expected} == pytest.approx(expected)
    fewer = chi_squared(data, toy.covariances[:2], modes=3, **given)
    assert result.by_modes()[2]["t2_p"] == pytest.approx(fewer["t2_p"])


@pytest.mark.parametrize("dealt", [False, True])
def test_every_p_value_is_uniform_without_a_signal(toy, dealt):
    count, template = 2 if dealt else 3, toy.draw(0)
    results = [
        chi_squared(
            [toy.draw(k) for k in range(count)],
            toy.covariances[:count],
            mocks=toy.draw(1, 10) if dealt else [toy.draw(k, 5) for k in range(count)],
            mocks_of=1 if dealt else None,
            template=template,
            modes=2,
        )
        for _ in range(150)
    ]
    for key in ("p", "t2_p", "amplitude_p", "cross_p", "null_p"):
        assert stats.kstest([one[key] for one in results], "uniform").pvalue > 1e-3, key
    for key in ("rank_p", "cross_rank_p", "null_rank_p"):
        steps = np.bincount([round(6 * one[key]) for one in results], minlength=7)
        assert steps[0] == 0 and stats.chisquare(steps[1:]).pvalue > 1e-3, key


def test_an_injected_signal_is_recovered(toy):
    template, covariances = toy.draw(0), toy.covariances
    results = [
        chi_squared([toy.draw(k) + 2 * template for k in range(3)], covariances, template=template)
        for _ in range(100)
    ]
    found = {key: np.array([one[key] for one in results]) for key in results[0]}
    error = results[0]["amplitude_error"]
    assert found["amplitude"].mean() == pytest.approx(2, abs=3 * error / 10)
    assert found["amplitude"].std() == pytest.approx(error, rel=3 / np.sqrt(200))
    assert found["cross"].mean() == pytest.approx(4 / error**2, abs=3 * found["cross"].std() / 10)
    assert np.median(found["cross_sigma_one_sided"]) > 5
    assert stats.kstest(found["null_p"], "uniform").pvalue > 1e-3


def test_a_covariance_too_small_fools_chi_squared_and_not_the_cross_statistic():
    layout = Layout.create(np.linspace(20, 160, 11), multiplets=["111"])
    small = Covariance(0.8 * np.eye(layout.size), layout, layout)
    draws = np.random.default_rng(0).normal(size=(100, 4, layout.size))
    results = [chi_squared(list(draw), [small] * 4) for draw in draws]
    assert np.median([one["sigma_one_sided"] for one in results]) > 3
    assert np.median([one["null_sigma_one_sided"] for one in results]) > 2.5
    assert stats.kstest([one["cross_p"] for one in results], "uniform").pvalue > 1e-3
    assert np.std([one["cross"] / one["cross_error"] for one in results]) == pytest.approx(1, 0.21)
    doubted = chi_squared(list(draws[0]), [small] * 4, covariance_error=0.2)
    assert doubted["least_p"] == pytest.approx(stats.chi2.sf(np.sum(draws[0] ** 2), 480))
    worst = max(results, key=lambda one: one["null_chi2"])
    assert "the null test fails" in worst["warnings"][0]


def test_mocks_quieter_than_the_data_fail_the_null_test(toy):
    mocks = [toy.draw(k, 30) for k in range(3)]
    result = chi_squared([2 * toy.draw(k) for k in range(3)], toy.covariances, mocks=mocks)
    assert result["mocks_below"] == result["null_mocks_below"] == 30
    assert "that they have in the mocks" in result["warnings"][-1]


def test_the_covariance_chooses_the_rows_and_the_function(toy):
    whole = Layout.create(toy.layout.edges, lmax=2)
    measurement = Measurement(whole, *toy.rng.normal(size=(2, *whole.shape)))
    matrix, part = toy.covariances[0].matrix, measurement.cut(toy.layout)
    for terms, values in (("connected", part.connected), ("full", part.zeta)):
        result = chi_squared(measurement, toy.covariance(matrix, terms=terms))
        assert result["chi2"] == pytest.approx(form(matrix, values.ravel()))
    assert chi_squared(measurement, toy.covariances[0], model=measurement)["p"] == 1


def test_the_data_and_repeats_are_left_out_of_the_mocks(toy):
    mocks = toy.draw(0, 6)
    with pytest.warns(InputWarning, match="left out"):
        result = chi_squared(mocks[0], toy.covariances[0], mocks=[*mocks, mocks[3]])
    assert result["mocks"] == 5
    assert [text.rpartition("as ")[2] for text in result["warnings"]] == ["the data", "mock 4"]


def test_patches_that_cannot_be_compared_get_no_cross_statistic(toy):
    one, whole = toy.draw(0), toy.covariances[0]
    for data, other, cause in (
        (one, whole, "not independent"),
        (one[:10], whole.select(["111"]), "different rows"),
    ):
        result = chi_squared([one, data], [whole, other])
        assert "cross" not in result and cause in result["warnings"][0]


def test_refusals(toy):
    one, two, mocks = toy.draw(0), toy.draw(1), toy.draw(0, 6)
    good, matrix = toy.covariances[0], toy.covariances[0].matrix
    for data, covariance, options, cause in (
        (one, good, {"mocks": mocks, "modes": 6}, "6 modes need at least 7 mocks"),
        ([one, two], [good] * 2, {"mocks": mocks, "modes": 3}, "and it has 3"),
        (one, good, {"mocks": mocks, "modes": 0}, "modes must be from 1"),
        (one, good, {"modes": 2}, "needs mocks"),
        (one, good, {"mocks": []}, "empty"),
        (one, good, {"mocks": mocks, "modes": 2, "compression": "signal"}, "needs a template"),
        (one, good, {"template": 0 * one}, "template is zero"),
        (one[1:], good, {}, "has 20 rows"),
        ([one, two], good, {}, "its own covariance"),
        ([one, two], [good] * 2, {"mocks": [mocks, mocks[:2]]}, "mocks in common"),
        ([one, two], [good] * 2, {"mocks": [mocks] * 3}, "3 sets of mocks for 2"),
        (one, toy.covariance(-matrix), {}, "not positive definite"),
        (one, toy.covariance(matrix, terms="partial"), {}, "partially-coupled"),
        (one, toy.covariance(matrix, mocks=20), {}, "too few to invert"),
    ):
        with pytest.raises(InputError, match=cause):
            chi_squared(data, covariance, **options)
