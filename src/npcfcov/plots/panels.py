"""Single panels, each drawn into the axes that it is given."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from npcfcov.compare.statistics import correlation, eigenvalues, half_inverse, summary
from npcfcov.layout import Layout
from npcfcov.plots.style import BLUE, DIVERGING, GREY, ORANGE
from npcfcov.results import Covariance

# The multiplets of a block's rows and columns, or None for the whole matrix.
Block = tuple[str, str] | None
Curves = Mapping[str, Covariance]

_LEGEND: dict[str, Any] = {"frameon": True, "edgecolor": "none", "framealpha": 1}
_LINES: dict[str, dict[str, Any]] = {
    "Model": {"color": BLUE},
    "Model before the fit": {"color": "black", "linestyle": ":"},
    "Fitted model": {"color": ORANGE},
    "Mocks": {"color": "black", "linestyle": ":"},
}


def _line(label: str, curves: Curves) -> dict[str, Any]:
    if label == "Mocks" and "Fitted model" in curves:
        return {"label": label, "color": GREY, "linestyle": "--"}
    return {"label": label, **_LINES[label]}


def _parts(layout: Layout, block: Block) -> tuple[slice, slice]:
    return (layout.block(block[0]), layout.block(block[1])) if block else (slice(None), slice(None))


def label_rows(ax: Axes, layout: Layout, axes: str = "x") -> None:
    """Mark the rows of a whole data vector: by bin for one multiplet, else by multiplet."""
    count, bins = layout.shape
    for name in axes:
        axis = getattr(ax, f"{name}axis")
        axis.set_label_text("Bin index" if count == 1 else r"Multiplet $\Lambda$")
        if count == 1:
            continue
        step = count // 16 + 1
        upright = name == "x" and count * len(layout.labels[0]) > 16
        centres = (np.arange(count) + 0.5) * bins - 0.5
        axis.set_ticks(centres[::step], layout.labels[::step], rotation=90 * upright)
        axis.set_tick_params(length=0)
        for border in np.arange(1, count) * bins - 0.5:
            (ax.axvline if name == "x" else ax.axhline)(border, color=GREY, linewidth=0.3)


def _image(ax: Axes, matrix: np.ndarray, limit: float, label: str) -> None:
    smoothing = "auto" if len(matrix) > 400 else "nearest"
    image = ax.imshow(matrix, cmap=DIVERGING, vmin=-limit, vmax=limit, interpolation=smoothing)
    bar = ax.figure.colorbar(
        image, cax=ax.inset_axes((1.03, 0, 0.04, 1)), ticks=MaxNLocator(4, symmetric=True)
    )
    bar.ax.set_title(label, fontsize=7, loc="left", pad=5)


def correlation_limit(model: Covariance, block: Block) -> float:
    """The end of the colour scale that a model and its mocks share."""
    return float(abs(correlation(model)[_parts(model.layout, block)]).max())


def correlation_matrix(
    ax: Axes, covariance: Covariance, block: Block, *, title: str, limit: float, side: str | None
) -> None:
    """A correlation matrix; with `side`, the mean function of that name above and beside it."""
    layout, (rows, columns) = covariance.layout, _parts(covariance.layout, block)
    _image(ax, correlation(covariance)[rows, columns], limit, "$M_{ij}$")
    if block is None:
        label_rows(ax, layout, "xy")
    else:
        ax.set(
            xlabel=rf"Bin index, $\Lambda'$ = {block[1]}",
            ylabel=rf"Bin index, $\Lambda$ = {block[0]}",
        )
    if side is None or covariance.mean is None:
        ax.set_title(title)
        return
    # Weighted by r1 r2 r3, as the function falls steeply with scale.
    centres = np.convolve(layout.edges, [0.5, 0.5], "valid")
    curve = (covariance.mean * centres[np.array(layout.bins)].prod(axis=1)).ravel()
    top = ax.inset_axes((0, 1.03, 1, 0.2), sharex=ax)
    left = ax.inset_axes((-0.23, 0, 0.2, 1), sharey=ax)
    top.plot(curve[columns], color=BLUE, linewidth=0.6)
    left.plot(curve[rows], np.arange(len(curve[rows])), color=BLUE, linewidth=0.6)
    left.invert_xaxis()
    left.set_ylabel(ax.get_ylabel())
    ax.set_ylabel("")
    ax.tick_params(labelleft=False, left=False)
    top.tick_params(labelbottom=False, bottom=False, labelsize=5.5)
    left.tick_params(axis="x", labelsize=5.5, rotation=90)
    top.yaxis.set_major_locator(MaxNLocator(2))
    left.xaxis.set_major_locator(MaxNLocator(2))
    top.set_title(
        f"{title}\n" + rf"{side} $r_1r_2r_3\zeta$ [$h^{{-3}}\,\mathrm{{Mpc}}^3$]", fontsize=7
    )


def diagonals(ax: Axes, curves: Curves, block: Block, *, title: str) -> None:
    """The diagonal of a block for each covariance; in absolute value for a cross block."""
    for label, covariance in curves.items():
        values = np.diag(covariance.matrix[_parts(covariance.layout, block)])
        ax.semilogy(abs(values), **_line(label, curves))
    crossed = block is not None and block[0] != block[1]
    ax.set(title=title, ylabel="$|C_{ii}|$" if crossed else "$C_{ii}$", xlabel="Bin index")
    if block is None:
        label_rows(ax, covariance.layout)
    ax.legend(**_LEGEND, loc="upper right", handlelength=1.6, labelspacing=0.25)
    low, high = ax.get_ylim()
    ax.set_ylim(low, high * (high / low) ** (0.07 * len(curves)))  # room for the legend
    ax.margins(x=0.01)


def diagonal_ratios(ax: Axes, mocks: Covariance, models: Curves, *, title: str) -> None:
    """Mock over model variances, with the scatter that a right model would leave."""
    scatter = np.sqrt(2 / (mocks.settings["mocks"] - 1))
    ax.axhspan(1 - scatter, 1 + scatter, color="0.88", label=r"Wishart $1\sigma$")
    ax.axhline(1, color="black", linewidth=0.5)
    for (label, model), colour in zip(models.items(), (ORANGE, BLUE), strict=False):
        ratio = np.diag(mocks.matrix) / np.diag(model.matrix)
        ax.plot(ratio, color=colour, linewidth=0.6, label=f"{label} (mean {ratio.mean():.3f})")
    ax.set(title=title, ylabel=r"$C_{ii}^\mathrm{mock}/C_{ii}^\mathrm{model}$")
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.2 * (high - low))
    label_rows(ax, mocks.layout)
    ax.legend(**_LEGEND, loc="upper center", ncols=3)
    ax.margins(x=0.005)


def half_inverse_matrix(ax: Axes, model: Covariance, mocks: Covariance, *, title: str) -> None:
    """The lower triangle of S, with its statistics and their Wishart expectations."""
    matrix, values = half_inverse(model, mocks), summary(model, mocks)
    matrix[np.triu_indices(len(matrix), 1)] = np.nan
    _image(ax, matrix, 4 * values["sigma_off_diagonal_wishart"], "$S_{ij}$")
    label_rows(ax, model.layout, "xy")
    mean, error = values["mean_diagonal"], values["mean_diagonal_error"]
    lines = [rf"$\langle S_{{ii}}\rangle$ = {mean:z.3f} ± {error:.3f}"]
    for symbol, key in (("non\\text{-}diag", "off_diagonal"), ("diag", "diagonal"), ("all", "all")):
        found, expected = values[f"sigma_{key}"], values[f"sigma_{key}_wishart"]
        lines.append(rf"$\sigma_\mathrm{{{symbol}}}$ = {found:.3f} ({expected:.3f})")
    ax.text(
        0.98, 0.98, "\n".join([*lines, "(Wishart)"]), transform=ax.transAxes, ha="right", va="top",
        fontsize=6.5, bbox={"color": "white", "pad": 0.5},
    )  # fmt: skip
    ax.set_title(title)


def eigenvalue_spectra(ax: Axes, curves: Curves, *, title: str) -> None:
    """The eigenvalues of each covariance, in decreasing order."""
    for label, covariance in curves.items():
        ax.semilogy(eigenvalues(covariance), **_line(label, curves))
    ax.set(title=title, xlabel="Eigenvalue index", ylabel="Eigenvalue")
    ax.legend(loc="upper right")
