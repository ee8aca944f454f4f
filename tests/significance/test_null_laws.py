"""The tails against closed forms, quadrature and random draws."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from npcfcov.significance import null_laws as laws


def t_squared_law(modes, mocks):
    return stats.f(modes, mocks - modes, scale=(mocks - 1) * modes / (mocks - modes))


def test_gaussian_equivalents():
    assert laws.significance(np.log(0.0013499))["sigma_one_sided"] == pytest.approx(3, abs=1e-4)
    two = laws.significance(np.log(0.0026998), sides=2)
    assert two["sigma_two_sided"] == pytest.approx(3, abs=1e-4)
    assert laws.significance(0) == {"p": 1, "log10_p": 0, "sigma_one_sided": None}


def test_a_rank_is_never_finer_than_the_mocks_allow():
    assert laws.rank(100, np.arange(9))["rank_p"] == pytest.approx(0.1)
    tied = laws.rank(4, np.arange(9))
    assert (tied["mocks_below"], tied["rank_p"]) == (4, pytest.approx(0.6))


@pytest.mark.parametrize("value", [2000, 2576, 3000, 6000, 7447, 1e5])
def test_chi_squared_tail_beyond_the_smallest_float(value):
    terms = stats.poisson.logpmf(np.arange(1288), value / 2)
    assert laws.chi_squared_tail(value, 2576) == pytest.approx(special.logsumexp(terms), abs=2e-3)


@pytest.mark.parametrize("value", [0.4, 0.2, 0.01])
def test_beta_tail_beyond_the_smallest_float(value):
    terms = stats.binom.logpmf(np.arange(900, 1500), 1499, value)
    assert laws.beta_tail(value, 900, 600) == pytest.approx(special.logsumexp(terms), abs=2e-3)


@pytest.mark.parametrize(
    ("modes", "mocks", "value"),
    [(1, (3, 9), 2), (10, (11, 40), 1e4), (30, (42, 42), 300), (250, (2048, 2048), 900)],
)
def test_t_squared_of_one_and_two_patches(modes, mocks, value):
    one, two = (t_squared_law(modes, count) for count in mocks)
    assert laws.t_squared_tail(value, modes, mocks[:1]) == pytest.approx(one.logsf(value))
    inside = integrate.quad(lambda x: one.pdf(x) * two.sf(value - x), 0, value, epsabs=0)[0]
    expected = np.log(one.sf(value) + inside)
    assert laws.t_squared_tail(value, modes, mocks) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("modes", "value"), [(1, 0.5), (1, 30), (20, 80), (20, 400)])
def test_t_squared_of_four_patches_becomes_chi_squared(modes, value):
    found = laws.t_squared_tail(value, modes, [10**8] * 4)
    assert found == pytest.approx(stats.chi2.logsf(value, 4 * modes), abs=1e-3)


def test_alignment_of_two_is_the_law_of_a_cosine():
    found = laws.alignment_tail(0.8 * 0.6, np.array([0.2, 0.8]), 30)
    assert found == pytest.approx(stats.t.logsf(0.6 / 0.8 * np.sqrt(29), 29))


def test_alignment_of_four_against_draws():
    shares = np.array([0.1, 0.2, 0.3, 0.4])
    units = np.random.default_rng(0).normal(size=(100_000, 4, 10))
    units /= np.linalg.norm(units, axis=-1, keepdims=True)
    sums = np.sum((np.sqrt(shares) @ units) ** 2, axis=-1) - 1
    for chance in (0.5, 0.05, 0.003):
        found = np.exp(laws.alignment_tail(np.quantile(sums, 1 - chance), shares, 10))
        assert found == pytest.approx(chance, abs=3 * np.sqrt(chance / len(sums)))
