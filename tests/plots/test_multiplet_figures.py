import numpy as np

from npcfcov.plots.multiplet_figures import standard_deviations, summarised_ratios
from npcfcov.plots.style import journal_style, save


def points(ax):
    return [bars.lines[0].get_ydata().astype(float).tolist() for bars in ax.containers]


def row(sample, model, ratios):
    values = {f"variance_ratio_{m}{end}": x for m, x in ratios.items() for end in ("", "_error")}
    names = {"sample": sample, "space": "real", "comparison": "main", "model": model}
    return (
        values
        | names
        | {"order": 4, "mocks": 30, "stand_in": sample == "b", "multiplets": " ".join(ratios)}
    )


def test_each_comparison_has_a_panel_of_its_own_and_names_stay_text(tmp_path):
    many = {f"{n:03}": 1 + n / 100 for n in range(40)}
    rows = [row("$a{$", "$x{$", {"000": 1.3}), row("$a{$", "y", {"000": "0.7"})]
    with journal_style():
        figure = summarised_ratios([*rows, row("b", "y", many)])
        save(figure, [tmp_path / "a.png"], heading="", settings={})
    first, second = figure.axes
    assert points(first) == [[1.3], [0.7]]
    assert [text.get_text() for text in second.get_xticklabels()] == list(many)
    assert [ax.get_title().startswith("STAND-IN") for ax in figure.axes] == [False, True]
    assert not first.bbox.overlaps(second.bbox)


def test_standard_deviations_are_drawn_under_the_ratios_of_their_squares():
    mocks = {"000": np.array([2.0, 4.0]), "111": np.array([3.0])}
    model = {"000": np.array([2.0, 2.0]), "111": np.array([1.0])}
    top, first, _ = standard_deviations(mocks, {"Model": model}, "Mocks").axes
    assert points(top) == [[2.5, 9]]
    assert [line.get_ydata().tolist() for line in first.lines] == [[2, 2], [2, 4]]
