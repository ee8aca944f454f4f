"""The warnings about mocks, and the groups behind their errors."""

import numpy as np
import pytest

from npcfcov import Layout, read_mocks
from npcfcov.significance import chi_squared
from npcfcov.significance.mock_groups import find_groups

pytestmark = pytest.mark.filterwarnings("ignore::npcfcov.InputWarning")


def grouped(rng, groups, size, rows, correlation):
    shared = np.repeat(rng.normal(size=(groups, rows)), size, axis=0)
    return np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * rng.normal(size=shared.shape)


def test_each_fault_of_the_mocks_draws_its_own_warning(toy):
    mocks = toy.draw(0, 200)
    uneven = np.sqrt(np.where(toy.rng.random(200) < 0.5, 0.5, 1.5))[:, None]
    root = np.linalg.cholesky(toy.covariances[0].matrix)
    for faulty, words in (
        (mocks, []),
        (1.1 * mocks, ["the covariance is not theirs"]),
        (mocks + 0.5 * toy.draw(0), ["their mean is not the model"]),
        (mocks * uneven, ["a scatter in χ²"]),
        (grouped(toy.rng, 50, 4, 20, 0.2) @ root.T, ["correlated with each other"]),
    ):
        said = chi_squared(toy.draw(0), toy.covariances[0], mocks=faulty)["warnings"]
        assert bool(said) == bool(words)
        assert all(word in said[0] for word in words)


def test_independent_mocks_form_no_groups_even_with_a_wrong_covariance():
    rng = np.random.default_rng(0)
    for rows in (1, 3, 30, 300) * 10:
        skewed = rng.gamma(4, size=(40, rows)) / np.arange(1, rows + 1) ** rng.uniform(0, 1)
        assert find_groups(skewed).effective_mocks == 40


def test_groups_are_found_in_runs_by_name_and_in_any_order():
    rng = np.random.default_rng(0)
    order = rng.permutation(60)
    for rows, correlation, names in ((100, 0.1, [f"m{i}" for i in order]), (1000, 0.2, ())):
        groups = find_groups(grouped(rng, 10, 6, rows, correlation)[order], names)
        assert (
            len(set(zip(groups.labels, order // 6, strict=True))) == 10 == groups.labels.max() + 1
        )
        assert groups.correlation == pytest.approx(correlation, abs=0.03)


def test_a_missing_mock_does_not_shift_the_runs():
    numbers = np.setdiff1d(np.arange(1, 61), [1, 20])
    mocks = grouped(np.random.default_rng(0), 10, 6, 100, 0.1)[numbers - 1]
    groups = find_groups(mocks, [f"run2/m{number}.zeta_4pcf.txt" for number in numbers])
    assert np.array_equal(groups.labels, (numbers - 1) // 6)


def test_the_error_of_a_mean_allows_for_groups():
    mocks = grouped(np.random.default_rng(0), 30, 8, 200, 0.3)
    groups, true = find_groups(mocks), np.sqrt((1 + 7 * 0.3) / 240)
    assert np.mean([groups.error_of_mean(row) for row in mocks.T]) == pytest.approx(true, rel=0.05)
    assert groups.effective_mocks**-0.5 == pytest.approx(true, rel=0.05)


def test_the_nseries_mocks_come_in_dozens(nseries):
    layout = Layout.create(np.linspace(20, 160, 11), lmax=4, parity="odd", min_gap=2)
    mocks = np.array([mock.vector(layout) for mock in read_mocks(nseries)])
    groups = find_groups(mocks / mocks.std(axis=0))
    assert np.array_equal(groups.labels, np.arange(84) // 12)
    assert groups.correlation == pytest.approx(0.05, abs=0.02)
