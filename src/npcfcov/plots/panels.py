"""Single panels, each drawn into the axes that it is given."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from npcfcov.compare.half_inverse_test import (
    correlation,
    eigenvalues,
    expected_eigenvalues,
    half_inverse,
    summary,
)
from npcfcov.compare.model_verdict import is_forced
from npcfcov.core.layout import Layout
from npcfcov.core.results import Covariance
from npcfcov.plots.model_names import model_styles
from npcfcov.plots.style import DIVERGING, GREY

# The multiplets of a block's rows and columns, or None for the whole matrix.
Block = tuple[str, str] | None
Curves = Mapping[str, Covariance]

_BAND = "0.85"  # what noise alone would leave
_MOCKS: dict[str, Any] = {"color": "black", "linestyle": ":", "zorder": 3}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def _lines(models: Curves) -> dict[str, dict[str, Any]]:
    """Each model's line. The first is thin and on top, so that two that agree both show."""
    styles = model_styles(models)
    return {
        name: {"color": styles[name].colour, "lw": 1.0 if i else 0.6, "zorder": 2 + 0.5 / (i + 1)}
        for i, name in enumerate(models)
    }


def _legend(ax: Axes, entries: list[tuple[Any, str]], *, width: int, **options: Any) -> int:
    """A legend of plain text, wrapped to `width` letters. Returns its number of lines."""
    labels = [textwrap.fill(label, width) for _, label in entries]
    legend = ax.legend(
        [handle for handle, _ in entries], labels, handlelength=1.6, labelspacing=0.25, **options
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return sum(label.count("\n") + 1 for label in labels)


def _room_for_legend(ax: Axes, lines: int) -> None:
    """Raise a logarithmic axis until a legend of so many lines clears all but the curves' start."""
    low, high = np.log(ax.get_ylim())
    curves = (np.asarray(line.get_ydata()) for line in ax.lines)
    peak = np.log(max(curve[len(curve) // 15 :].max() for curve in curves))
    free = max(1 - (0.105 * lines + 0.08) * ax.figure.dpi / ax.bbox.height, 0.3)
    ax.set_ylim(top=np.exp(max(high, low + (peak - low) / free)))


def _title(ax: Axes, text: str, **options: Any) -> None:
    """A title of plain text, wrapped to about the panel's width."""
    letters = max(int(16 * ax.bbox.width / ax.figure.dpi), 36)
    lines = (textwrap.fill(line, letters) for line in text.splitlines())
    ax.set_title("\n".join(lines), parse_math=False, **options)


def logarithmic(ax: Axes) -> None:
    """A logarithmic y axis. Its labels are plain text, which is far quicker to set than TeX."""
    ax.set_yscale("log")
    ax.yaxis.set_minor_locator(NullLocator())
    low, high = ax.get_ylim()
    if high < 100 * low:
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))

    def label(value: float, _: int) -> str:
        digit, exponent = f"{value:.0e}".split("e")
        return f"{digit}×" * (digit != "1") + "10" + str(int(exponent)).translate(_SUPERSCRIPTS)

    ax.yaxis.set_major_formatter(FuncFormatter(label))


def ratio_axis(ax: Axes, most: int = 7) -> None:
    """A logarithmic y axis for what is drawn, with at `most` so many plain numbers on it."""
    ax.set_yscale("log")
    low, high = ax.get_ylim()
    ticks = np.asarray(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high))
    for digits in ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,)) if high > 2.5 * low else ():
        ticks = np.asarray(LogLocator(subs=digits, numticks=99).tick_values(low, high))
        if np.sum((low <= ticks) & (ticks <= high)) <= most:
            break
    ax.yaxis.set_ticks(ticks[(low <= ticks) & (ticks <= high)])
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_locator(NullLocator())


def _strip_under(ax: Axes, label: str) -> Axes:
    """Give the lowest quarter of `ax` to a strip with the same x axis."""
    left, bottom, width, height = ax.get_position().bounds
    ax.set_position((left, bottom + 0.29 * height, width, 0.71 * height))
    ax.tick_params(labelbottom=False)
    strip = ax.figure.add_axes((left, bottom, width, 0.26 * height), sharex=ax)
    strip.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    strip.set_ylabel(label, fontsize=6.5)
    return strip


def _parts(layout: Layout, block: Block) -> tuple[slice, slice]:
    return (layout.block(block[0]), layout.block(block[1])) if block else (slice(None), slice(None))


def label_rows(ax: Axes, layout: Layout, axes: str = "x") -> None:
    """Mark the rows of a whole data vector: by bin for one multiplet, else by multiplet."""
    count, bins = layout.shape
    for name in axes:
        axis = getattr(ax, f"{name}axis")
        axis.set_label_text("Bin tuple" if count == 1 else "Multiplet")
        if count == 1:
            continue
        step = count // 16 + 1
        upright = name == "x" and count * len(layout.labels[0]) > 16
        centres = (np.arange(count) + 0.5) * bins - 0.5
        axis.set_ticks(centres[::step], layout.labels[::step], rotation=90 * upright)
        axis.set_tick_params(length=0)
        for border in np.arange(1, count) * bins - 0.5:
            (ax.axvline if name == "x" else ax.axhline)(border, color=GREY, linewidth=0.3)


def _image(ax: Axes, matrix: np.ndarray, limit: float, label: str | None) -> None:
    smoothing = "auto" if len(matrix) > 400 else "nearest"
    image = ax.imshow(matrix, cmap=DIVERGING, vmin=-limit, vmax=limit, interpolation=smoothing)
    if label is None:
        return
    bar = ax.figure.colorbar(
        image, cax=ax.inset_axes((1.03, 0, 0.04, 1)), ticks=MaxNLocator(4, symmetric=True)
    )
    bar.ax.set_title(label, loc="left", pad=5)


def correlation_limit(model: Covariance, block: Block) -> float:
    """The end of the colour scale that a model and its mocks share."""
    return float(abs(correlation(model)[_parts(model.layout, block)]).max())


def correlation_matrix(
    ax: Axes,
    covariance: Covariance,
    block: Block,
    *,
    title: str,
    limit: float,
    side: str | None,
    bar: bool = True,
    colour: str = "black",
) -> None:
    """A correlation matrix; with `side`, the mean function of that name above and beside it."""
    layout, (rows, columns) = covariance.layout, _parts(covariance.layout, block)
    _image(ax, correlation(covariance)[rows, columns], limit, "Mᵢⱼ" if bar else None)
    if block is None:
        label_rows(ax, layout, "xy")
    else:
        ax.set(xlabel=f"Bin tuple of {block[1]}", ylabel=f"Bin tuple of {block[0]}")
    if side is None or covariance.mean is None:
        _title(ax, title)
        return
    # Weighted by r1 r2 r3, as the function falls steeply with scale.
    centres = np.convolve(layout.edges, [0.5, 0.5], "valid")
    curve = (covariance.mean * centres[np.array(layout.bins)].prod(axis=1)).ravel()
    top = ax.inset_axes((0, 1.03, 1, 0.2), sharex=ax)
    left = ax.inset_axes((-0.23, 0, 0.2, 1), sharey=ax)
    top.plot(curve[columns], color=colour, linewidth=0.6)
    left.plot(curve[rows], np.arange(len(curve[rows])), color=colour, linewidth=0.6)
    left.invert_xaxis()
    left.set_ylabel(ax.get_ylabel())
    ax.set_ylabel("")
    ax.tick_params(labelleft=False, left=False)
    top.tick_params(labelbottom=False, bottom=False, labelsize=5.5)
    left.tick_params(axis="x", labelsize=5.5, rotation=90)
    top.yaxis.set_major_locator(MaxNLocator(2))
    left.xaxis.set_major_locator(MaxNLocator(2))
    _title(top, title, pad=13)
    note = f"{side} r₁r₂r₃ζ [(Mpc/h)³]"
    top.annotate(note, (0.5, 1), (0, 3), "axes fraction", "offset points", ha="center", size=6)


def share_sides(first: Axes, second: Axes) -> None:
    """Put the functions beside two correlation matrices on one scale."""
    tops, lefts = zip(first.child_axes[-2:], second.child_axes[-2:], strict=True)
    up, across = np.array([ax.get_ylim() for ax in tops]), np.array([ax.get_xlim() for ax in lefts])
    for top, left in zip(tops, lefts, strict=True):
        top.set_ylim(up.min(), up.max())
        left.set_xlim(across.max(), across.min())


def diagonals(ax: Axes, mocks: Covariance, models: Curves, block: Block, *, title: str) -> None:
    """The diagonal of a block, over a strip of the mocks' against each model's.

    A cross block passes through zero, so it is drawn in absolute value, and its strip shows the
    difference in units of the two rows' standard deviations.
    """
    rows, columns = _parts(mocks.layout, block)
    crossed, lines = rows != columns, _lines(models)
    strip = _strip_under(ax, "(Mocks −\nmodel)/σσ′" if crossed else "Mocks/\nmodel")
    measured, level = np.diag(mocks.matrix[rows, columns]), 0 if crossed else 1
    entries: list[tuple[Any, str]] = []
    for name, model in models.items():
        values, variances = np.diag(model.matrix[rows, columns]), np.diag(model.matrix)
        scale = np.sqrt(variances[rows] * variances[columns])
        entries.append((ax.plot(abs(values), **lines[name])[0], name))
        strip.plot(level + (measured - values) / scale, **lines[name])
    entries.append((ax.plot(abs(measured), **_MOCKS)[0], "Mocks"))
    noise = np.sqrt((1 + (values / scale) ** 2) / (mocks.settings["mocks"] - 1))
    band = strip.fill_between(range(len(noise)), level - noise, level + noise, color=_BAND, lw=0)
    entries.append((band, "Noise of the mocks, 1σ"))
    strip.axhline(level, color="black", linewidth=0.4)
    strip.set_xlabel("Bin tuple")
    if not crossed:
        ratio_axis(strip, 4)
    if block is None:
        label_rows(strip, mocks.layout)
        ax.tick_params(bottom=mocks.layout.shape[0] == 1)
    ax.margins(x=0.01)
    strip.margins(x=0.01)
    logarithmic(ax)
    ax.set(title=title, ylabel="|Cᵢᵢ|" if crossed else "Variance Cᵢᵢ")
    _room_for_legend(ax, _legend(ax, entries, width=30, loc="upper right", fontsize=6))


def diagonal_ratios(ax: Axes, mocks: Covariance, models: Curves, *, title: str) -> None:
    """Mock over model variances, with the scatter that a right model would leave."""
    scatter, lines, entries = np.sqrt(2 / (mocks.settings["mocks"] - 1)), _lines(models), []
    band = ax.axhspan(1 - scatter, 1 + scatter, color=_BAND)
    ax.axhline(1, color="black", linewidth=0.5)
    for name, model in models.items():
        ratio = np.diag(mocks.matrix) / np.diag(model.matrix)
        (line,) = ax.plot(ratio, **lines[name])
        entries.append((line, f"{name} (mean {ratio.mean():.3f})"))
    ax.set(title=title, ylabel="Variance, mocks/model")
    ax.set_yscale("log")
    low, high = ax.get_ylim()
    ax.set_ylim(low, high * (high / low) ** (0.2 * (len(models) // 3 + 1)))
    ratio_axis(ax)
    label_rows(ax, mocks.layout)
    _legend(ax, [*entries, (band, "Noise of the mocks, 1σ")], width=48, loc="upper center", ncols=3)
    ax.margins(x=0.005)


def half_inverse_matrix(ax: Axes, model: Covariance, mocks: Covariance, *, title: str) -> None:
    """The lower triangle of S, with its statistics and their Wishart expectations."""
    matrix, values = half_inverse(model, mocks), summary(model, mocks)
    matrix[np.triu_indices(len(matrix), 1)] = np.nan
    _image(ax, matrix, 4 * values["sigma_off_diagonal_wishart"], "Sᵢⱼ")
    label_rows(ax, model.layout, "xy")
    mean, error = values["mean_diagonal"], values["mean_diagonal_error"]
    lines = [f"Mean Sᵢᵢ = {mean:z.3f} ± {error:.3f}".replace("-", "−"), "Scatter (of noise alone)"]
    if is_forced(model, 1 + mean):
        lines[0] = "Mean Sᵢᵢ = 0, forced by the fit"
    for name, key in (("off-diag.", "off_diagonal"), ("diag.", "diagonal"), ("all", "all")):
        found, expected = values[f"sigma_{key}"], values[f"sigma_{key}_wishart"]
        lines.append(f"{name} {found:.3f} ({expected:.3f})")
    ax.text(
        0.98, 0.98, "\n".join(lines), transform=ax.transAxes, ha="right", va="top",
        fontsize=6.5, bbox={"color": "white", "pad": 0.5},
    )  # fmt: skip
    _title(ax, title)


def eigenvalue_spectra(ax: Axes, mocks: Covariance, models: Curves, *, title: str) -> None:
    """The mocks' eigenvalues beside those of as many mocks, were each model right."""
    count, measured, lines = mocks.settings["mocks"], eigenvalues(mocks), _lines(models)
    strip, index = _strip_under(ax, "Mocks/\nexpected"), range(len(measured))
    entries: list[tuple[Any, str]] = [(ax.plot(measured, **_MOCKS)[0], f"{count} mocks")]
    for name, model in models.items():
        logarithms = np.log(expected_eigenvalues(model, count).clip(np.finfo(float).tiny))
        typical, spread = np.exp(logarithms.mean(axis=0)), np.exp(2 * logarithms.std(axis=0))
        entries.append((ax.plot(typical, **lines[name])[0], name))
        strip.plot(measured / typical, **lines[name])
    band = strip.fill_between(index, 1 / spread, spread, color=_BAND, linewidth=0)
    strip.axhline(1, color="black", linewidth=0.4)
    (own,) = ax.plot(eigenvalues(model), "--", color=lines[name]["color"], linewidth=0.5)
    entries += [(own, "The same, for infinitely many mocks"), (band, "Noise of the mocks, 2σ")]
    logarithmic(ax)
    ax.set(title=title, ylabel="Eigenvalue")
    strip.set_xlabel("Eigenvalue index")
    ratio_axis(strip, 4)
    _room_for_legend(ax, _legend(ax, entries, width=48, loc="upper right", fontsize=6))
