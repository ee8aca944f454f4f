"""Figures of a measurement's significance. Each takes what `chi_squared` returns."""

import math
from collections.abc import Iterator
from pathlib import PurePath

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import special

from npcfcov.plots.noise_figures import noise_by_rows, noise_map
from npcfcov.plots.significance_notes import with_note
from npcfcov.plots.style import BLUE, COLUMN_WIDTH, GREEN, GREY, ORANGE, PAGE_WIDTH, PURPLE
from npcfcov.significance import Significance

_COLOURS = (BLUE, ORANGE, GREEN, PURPLE)
_MOST_PANELS = 48


def figures(result: Significance) -> Iterator[tuple[str, Figure]]:
    """The name and the figure of each kind that `result` has the numbers for."""
    yield with_note("data_vector", data_vector(result), result)
    if "signal" in result:
        yield with_note("noise", noise_by_rows(result), result)
        yield with_note("noise_map", noise_map(result), result)
    if "mocks" in result:
        yield with_note("histogram", histogram(result), result)
    if "t2" in result:
        yield with_note("modes", against_modes(result), result)


def data_vector(result: Significance) -> Figure:
    """Each patch's data with the covariance's errors, one panel for each multiplet.

    Values are weighted by the product of their radii, as the function falls steeply with scale.
    """
    labels = list(dict.fromkeys(name for patch in result.patches for name in patch.layout.labels))
    shown = labels[:_MOST_PANELS]
    columns = min(4, math.ceil(len(shown) / 3))
    rows = math.ceil(len(shown) / columns)
    figure = Figure((PAGE_WIDTH, 1.3 + 1.05 * rows))
    axes = dict(zip(shown, figure.subplots(rows, columns, squeeze=False).ravel(), strict=False))
    for spare in figure.axes[len(shown) :]:
        spare.remove()
    legend = {}
    for index, patch in enumerate(result.patches):
        layout, colour = patch.layout, _COLOURS[index % len(_COLOURS)]
        radii = np.convolve(layout.edges, [0.5, 0.5], "valid")[np.array(layout.bins)].prod(axis=1)
        errors = np.sqrt(np.diag(patch.covariance.matrix))
        x = np.arange(len(radii)) + 0.6 * (index + 0.5) / len(result.patches) - 0.3
        for label in (label for label in layout.labels if label in axes):
            block, ax = layout.block(label), axes[label]
            legend[f"{index + 1}: {PurePath(patch.name).name}"] = ax.errorbar(
                x, radii * patch.data[block], radii * errors[block], color=colour,
                fmt="os^D"[index // len(_COLOURS) % 4], markersize=1, elinewidth=0.35,
            )  # fmt: skip
            (line,) = ax.plot(radii * patch.model[block], color="black", linewidth=0.5)
    legend["Tested against"] = line
    limits = np.array([ax.get_ylim() for ax in axes.values()])
    for label, ax in axes.items():
        if np.ptp(limits) < 4 * np.diff(limits).min():  # one scale, unless it flattens a panel
            ax.set_ylim(limits.min(), limits.max())
        ax.set_title(rf"$\Lambda$ = {label}", fontsize=7, pad=2)
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        ax.margins(x=0.01)
    legs = layout.order - 1
    product = "".join(f"r_{leg + 1}" for leg in range(legs))
    figure.supylabel(
        rf"${product}\,\zeta_\Lambda$ [$(h^{{-1}}\,\mathrm{{Mpc}})^{legs}$]", fontsize=7.5
    )
    part = f" (the first {len(shown)} of {len(labels)} multiplets)" * (len(shown) < len(labels))
    for ax in list(axes.values())[-columns:]:
        ax.set_xlabel("Bin tuple")
    box = figure.legend(
        legend.values(), legend, loc="outside lower center", ncols=min(len(legend), 4),
        title=f"Errors from the covariance's diagonal{part}", markerscale=3,
    )  # fmt: skip
    for text in box.get_texts():
        text.set_parse_math(False)
    return figure


def _one_panel(result: Significance) -> tuple[Figure, Axes]:
    figure = Figure((1.3 * COLUMN_WIDTH, 3.0))
    ax = figure.subplots()
    if result.get("null_fails"):
        ax.set_title("The null test fails: an excess here is no evidence of a signal", fontsize=7)
    return figure, ax


def histogram(result: Significance) -> Figure:
    """The mocks' χ², the χ² law, and the data."""
    figure, ax = _one_panel(result)
    mocks, rows = np.array(result["mock_chi2"]), result["rows"]
    dealt = ", dealt out and rescaled" if result["mock_checks"][0].get("dealt_out") else ""
    ax.hist(mocks, "auto", density=True, color=GREY, alpha=0.6, label=f"{len(mocks)} mocks{dealt}")
    low, high = special.chdtri(rows, [0.9999 if rows > 2 else 0.9, 1e-4])
    x = np.linspace(low, high, 200)
    density = np.exp((rows / 2 - 1) * np.log(x / 2) - x / 2 - special.gammaln(rows / 2)) / 2
    ax.plot(x, density, color="black", label=rf"$\chi^2$ law, {rows} rows")
    above = f"Data: {result['chi2']:.1f}, above {result['mocks_below']} of them"
    ax.axvline(result["chi2"], color=ORANGE, linewidth=1.4, label=above)
    ax.set(xlabel=r"$\chi^2$", ylabel="Probability density")
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def against_modes(result: Significance) -> Figure:
    """The significance of T² against the number of modes kept."""
    figure, ax = _one_panel(result)
    table = result.by_modes()
    sigma = np.array([row["t2_sigma_one_sided"] for row in table], dtype=float)
    ax.axhspan(-2, 2, color="0.92", label="95% of draws like the mocks")
    ax.axhline(0, color=GREY, linewidth=0.5)
    ax.plot([row["modes"] for row in table], sigma, "o-", color=BLUE, markersize=2.5, label="Data")
    best = "least variance" if result["compression"] == "variance" else "highest signal to noise"
    ax.set(xlabel=f"Modes of {best} in each patch", ylabel=r"One-sided significance of $T^2$ [σ]")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside lower center", ncols=2)
    return figure
