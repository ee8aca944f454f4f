import numpy as np

from npcfcov.plots.multiplet_figures import standard_deviations, variance_ratios
from npcfcov.plots.style import journal_style, save


def points(ax):
    return [bars.lines[0].get_ydata().astype(float).tolist() for bars in ax.containers]


def test_each_comparison_has_a_panel_of_its_own_and_names_stay_text(tmp_path):
    many = {f"{n:03}": (1 + n / 100, 0.1) for n in range(40)}
    comparisons = {
        "$a{$": {"$x{$": {"000": (1.3, 0.1)}, "y": {"000": (0.7, 0.1)}},
        "b": {"y": many},
    }
    with journal_style():
        figure = variance_ratios(comparisons)
        save(figure, [tmp_path / "a.png"], heading="", settings={})
    first, second = figure.axes
    assert points(first) == [[1.3], [0.7]]
    assert [text.get_text() for text in second.get_xticklabels()] == list(many)
    assert not first.bbox.overlaps(second.bbox)


def test_standard_deviations_are_drawn_under_the_ratios_of_their_squares():
    mocks = {"000": np.array([2.0, 4.0]), "111": np.array([3.0])}
    model = {"000": np.array([2.0, 2.0]), "111": np.array([1.0])}
    top, first, _ = standard_deviations(mocks, {"Model": model}, "Mocks").axes
    assert points(top) == [[2.5, 9]]
    assert [line.get_ydata().tolist() for line in first.lines] == [[2, 2], [2, 4]]
