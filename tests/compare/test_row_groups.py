import numpy as np
import pytest

from npcfcov.compare.row_groups import chi2_by_first_bin, chi2_by_rows
from npcfcov.core.errors import InputError
from npcfcov.core.layout import Layout
from npcfcov.core.results import Covariance
from npcfcov.plots.chi2_figures import chi2_by_innermost_bin

LAYOUT = Layout.create([10, 20, 30, 40, 50], multiplets=["000", "111"])
SAMPLES = np.random.default_rng(0).normal(size=(40, 8))
MOCKS = Covariance(np.cov(SAMPLES.T), LAYOUT, LAYOUT, samples=SAMPLES)


def model(matrix):
    return Covariance(matrix, LAYOUT, LAYOUT)


@pytest.mark.parametrize("between_parities", [0, 1])
def test_each_group_meets_the_inverse_of_its_own_block(between_parities):
    matrix = np.eye(8) + 0.3 * np.kron(
        [[1, between_parities], [between_parities, 1]], np.ones((4, 4))
    )
    found = chi2_by_rows(model(matrix), MOCKS)
    groups = {"all": range(8), "even": range(4), "odd": range(4, 8), "outer": [3, 7]}
    for name, rows in (groups | {"inner": [0, 1, 2, 4, 5, 6]}).items():
        block = np.ix_(rows, rows)
        expected = np.trace(np.linalg.solve(matrix[block], MOCKS.matrix[block])) / len(rows)
        assert found[name][0] == pytest.approx(expected)
    assert chi2_by_first_bin(model(matrix), MOCKS) == {0: found["inner"], 1: found["outer"]}
    with pytest.raises(InputError, match="positive definite"):
        chi2_by_rows(model(-matrix), MOCKS)


def test_the_figure_has_a_line_for_each_model():
    figure = chi2_by_innermost_bin({"$a": model(np.eye(8)), "b": model(2 * np.eye(8))}, MOCKS)
    first, second = (bars.lines[0].get_ydata() for bars in figure.axes[0].containers)
    np.testing.assert_allclose(first.astype(float), 2 * second.astype(float))
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["$a", "b"]
    ratios = figure.axes[1].containers[0].lines[0].get_ydata().astype(float)
    np.testing.assert_allclose(ratios, SAMPLES.var(axis=0, ddof=1).reshape(2, 4).mean(axis=1))
