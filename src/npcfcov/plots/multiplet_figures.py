"""Figures that take the multiplets one by one, so that a good mean cannot hide a bad part."""

from collections.abc import Iterable, Mapping
from math import ceil
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from npcfcov.compare.model_verdict import Ratio
from npcfcov.plots.model_names import Style, model_styles, told_apart
from npcfcov.plots.panels import logarithmic, ratio_axis
from npcfcov.plots.style import PAGE_WIDTH, explain, page, place

Ratios = Mapping[str, tuple[float, float]]  # by multiplet: mocks over model, and its error

_BAND = "0.92"
_COLUMNS = 4  # of panels of standard deviations


def ratio_panel(ax: Axes, ratios: Mapping[str, Ratios], styles: Mapping[str, Style]) -> None:
    """Each named model's variance ratio against the multiplet, over a band of 1 ± 0.1."""
    labels = list(dict.fromkeys(label for one in ratios.values() for label in one))
    ax.axhspan(0.9, 1.1, color=_BAND, linewidth=0)
    ax.axhline(1, color="black", linewidth=0.6)
    for number, (name, found) in enumerate(ratios.items()):
        places = np.array(list(map(labels.index, found))) + 0.14 * (number - (len(ratios) - 1) / 2)
        ratio, error = np.array(list(found.values())).T
        colour, marker = styles[name]
        ax.errorbar(places, ratio, error, fmt=marker, color=colour, markersize=2.5, label=name)
    step = len(labels) // 70 + 1
    ax.set_xticks(range(0, len(labels), step), labels[::step], rotation=90 * (len(labels) > 4))
    ax.set_xlim(-0.6, len(labels) - 0.4)


def _ratios_in(row: Mapping[str, Any]) -> Ratios:
    keys = {label: f"variance_ratio_{label}" for label in row["multiplets"].split()}
    return {label: (float(row[key]), float(row[f"{key}_error"])) for label, key in keys.items()}


def summarised_ratios(rows: Iterable[Mapping[str, Any]]) -> Figure:
    """The variance ratios in the rows of summary.tsv: a panel for each comparison with mocks."""
    grouped: dict[str, list[Mapping[str, Any]]] = {}
    for row in rows:
        title = f"{row['sample']}, {row['space']} space\n{row['comparison']}, {row['order']}PCF"
        title = "STAND-IN: " * (str(row["stand_in"]) == "True") + title
        grouped.setdefault(title, []).append(row)
    comparisons: dict[str, dict[str, Ratios]] = {}
    failed: dict[str, list[bool]] = {}
    for title, own in grouped.items():
        names = told_apart({row["model"]: row.get("model_name", row["model"]) for row in own})
        comparisons[title] = dict(zip(names, map(_ratios_in, own), strict=True))
        for name, found in comparisons[title].items():
            failed.setdefault(name, []).extend(
                Ratio(*one).is_off(int(own[0]["mocks"]), len(found)) for one in found.values()
            )
    styles = model_styles(failed)
    corners, left, line = [], 0.0, 0
    for models in comparisons.values():
        thirds = min(ceil(max(map(len, models.values())) / 12), 3)
        left, line = (0.0, line + 1) if left + thirds > 3 else (left, line)
        corners.append((left, line, thirds))
        left += thirds
    figure, third = page(1.75 * (line + 1) + 0.75), (PAGE_WIDTH - 0.25) / 3
    handles: dict[str, Any] = {}
    for (title, models), (left, line, thirds) in zip(comparisons.items(), corners, strict=True):
        ax = place(figure, 0.6 + third * left, 1.0 + 1.75 * line, third * thirds - 0.45, 1.05)
        ratio_panel(ax, models, styles)
        ax.set_title(title, fontsize=6.5, parse_math=False)
        ax.set_ylabel("" if left else "Variance, mocks/model")
        handles |= dict(zip(models, ax.containers, strict=True))
    for ax in figure.axes[1:]:
        ax.sharey(figure.axes[0])
    figure.axes[0].autoscale(axis="y")
    ratio_axis(figure.axes[0])
    _legend(figure, handles)
    return explain(
        figure,
        "The mocks' variance over each model's, averaged over the rows of a multiplet. A right "
        "model gives 1; the band is 1 ± 0.1. Points that miss 1 by more than chance (3σ a panel):",
        "; ".join(f"{name}: {sum(off)} of {len(off)}" for name, off in failed.items()) + ".",
    )


def standard_deviations(
    mocks: Mapping[str, np.ndarray], models: Mapping[str, Mapping[str, np.ndarray]], name: str
) -> Figure:
    """The mocks called `name` and each model, by multiplet: one mock's σ in each bin tuple.

    Above them is each multiplet's variance ratio. Only the table of the mocks is given, so its
    bars are the scatter of the ratio among the bin tuples, and not its error.
    """
    lines, styles = ceil(len(mocks) / _COLUMNS), model_styles(models)
    figure, width = page(2.75 + 1.05 * lines), (PAGE_WIDTH - 0.57) / _COLUMNS
    top = place(figure, 0.6, 0.75, PAGE_WIDTH - 0.72, 1.3)
    by_row = {n: {m: (mocks[m] / one[m]) ** 2 for m in mocks} for n, one in models.items()}
    ratios = {n: {m: (x.mean(), x.std()) for m, x in one.items()} for n, one in by_row.items()}
    ratio_panel(top, ratios, styles)
    ratio_axis(top)
    top.set_ylabel("Variance, mocks/model")
    top.set_title("The mean over bin tuples, and their scatter", fontsize=7)
    sigmas = np.concatenate([x for one in (mocks, *models.values()) for x in one.values()])
    handles, limits = {}, (sigmas[sigmas > 0].min() / 1.3, 1.3 * sigmas.max())
    for number, (label, measured) in enumerate(mocks.items()):
        line, column = divmod(number, _COLUMNS)
        ax = place(figure, 0.6 + width * column, 2.5 + 1.05 * line, width - 0.15, 0.8)
        for model, sigma in models.items():
            (handles[model],) = ax.plot(sigma[label], color=styles[model][0], linewidth=0.5)
        (handles[name],) = ax.plot(measured, ".", color="black", markersize=2, markeredgewidth=0)
        ax.set_ylim(limits)
        logarithmic(ax)
        ax.tick_params(labelsize=5, length=2, pad=1, labelleft=not column)
        ax.text(0.96, 0.96, label, transform=ax.transAxes, ha="right", va="top")
        ax.set_ylabel("" if column else "σ of one mock")
        ax.set_xlabel("Bin tuple" if number + _COLUMNS >= len(mocks) else "", labelpad=1)
    _legend(figure, handles, markerscale=2)
    means = {model: np.array(list(found.values()))[:, 0] for model, found in ratios.items()}
    return explain(
        figure,
        "Below: the standard deviation of one mock in each multiplet, and each model's. Above: the "
        "ratio of their squares, which is 1 for a right model; the band is 1 ± 0.1.",
        *(
            f"• {model}: from {x.min():.2f} to {x.max():.2f}, with {np.sum(abs(x - 1) <= 0.1)} of "
            f"{len(x)} multiplets in the band."
            for model, x in means.items()
        ),
    )


def _legend(figure: Figure, handles: Mapping, **options: float) -> None:
    """One line of plain text under the heading."""
    anchor = 0.5, 1 - 0.26 / figure.get_figheight()
    legend = figure.legend(
        handles.values(), handles, loc="upper center", bbox_to_anchor=anchor, ncols=4, **options
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
