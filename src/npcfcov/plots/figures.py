"""Figures that compare a model with mocks. `models` maps a legend entry to a model covariance.

Where there are several, matrices show the last. Each figure has a note under it, which says what a
right model would look like, and whether these are.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from npcfcov.compare.half_inverse_test import correlation
from npcfcov.compare.model_verdict import verdict
from npcfcov.core.results import Covariance
from npcfcov.plots import panels
from npcfcov.plots.model_names import model_name, model_styles
from npcfcov.plots.panels import Block, Curves
from npcfcov.plots.style import SEQUENTIAL, explain, page, place

_S = "S, the mocks' covariance over the model's, less 1, is noise for a right model."
_ALIKE = "Mᵢⱼ is the correlation of two rows. For a right model, (a) and (b) differ by noise alone"


def judged(figure: Figure, mocks: Covariance, models: Curves, shown: str) -> Figure:
    """The `figure`, over a note of what is `shown` and a verdict on each model."""
    lead = f"Over {mocks.layout.size:,} rows (multiplets × bin tuples), the"
    lead += f" mocks' χ² per row{', or 1 + mean Sᵢᵢ,' * (_S in shown)} should be 1:"
    verdicts = (f"• {name}: {verdict(model, mocks)}" for name, model in models.items())
    return explain(figure, f"{shown} {lead}", *verdicts)


def _last(models: Curves) -> tuple[str, Covariance]:
    return list(models.items())[-1]


def _pair(figure: Figure, top: float = 0.55) -> list[Axes]:
    """Two square panels side by side, with room for their colour bars."""
    return [place(figure, left, top, 2.4, 2.4) for left in (0.65, 4.1)]


def matrices(
    mocks: Covariance, models: Curves, *, block: Block = None, half_inverse: bool = False
) -> Figure:
    """Both correlation matrices and the diagonals (Figure 5); with the test, Figure 7."""
    name, model = _last(models)
    limit = panels.correlation_limit(model, block)
    sides = block is not None and model.mean is not None and bool(model.mean.any())
    if half_inverse:
        figure = page(6.75)
        corner, size = (0.45, 1.95) if sides else (0, 2.4)
        axes = [place(figure, x + corner, 0.6 + corner, size, size) for x in (0.65, 4.1)]
        axes += _pair(figure, 3.75)
    else:
        figure = page(2.85)
        corner, size = (0.3, 1.3) if sides else (0, 1.6)
        axes = [place(figure, x + corner, 0.7 + corner, size, size) for x in (0.55, 2.75)]
        axes.append(place(figure, 5.45, 0.55, 1.58, 1.75))
    for ax, covariance, title, side, colour in (
        (axes[0], model, f"(a) {name}", "Gaussian", model_styles(models)[name].colour),
        (axes[1], mocks, f"(b) {mocks.settings['mocks']} mocks", "Measured", "black"),
    ):
        panels.correlation_matrix(
            ax,
            covariance,
            block,
            title=title,
            limit=limit,
            side=side if sides else None,
            bar=half_inverse or ax is axes[1],
            colour=colour,
        )
    if sides:
        panels.share_sides(axes[0], axes[1])
    panels.diagonals(axes[2], mocks, models, block, title="(c) Diagonals")
    shown = f"{_ALIKE}, and the strip under (c) keeps near the grey band."
    if half_inverse:
        panels.half_inverse_matrix(axes[3], model, mocks, title="(d) Half-inverse test of (a)")
    return judged(figure, mocks, models, f"{shown} {_S}" if half_inverse else shown)


def half_inverse_and_eigenvalues(mocks: Covariance, models: Curves) -> Figure:
    """Figures 6 and 14."""
    figure = page(3.55)
    left, right = place(figure, 0.65, 0.65, 2.4, 2.4), place(figure, 4.25, 0.65, 2.75, 2.4)
    name, model = _last(models)
    panels.half_inverse_matrix(left, model, mocks, title=f"(a) {name}")
    panels.eigenvalue_spectra(right, mocks, models, title="(b) Eigenvalues")
    shown = (
        f"(a) The half-inverse test: {_S} (b) The mocks' eigenvalues beside those expected of as "
        "many draws from each model; a right one keeps near the grey band."
    )
    return judged(figure, mocks, models, shown)


def joint_half_inverse(mocks: Covariance, models: Curves) -> Figure:
    """The half-inverse test of the first multiplet alone, and of all together (Figure 10).

    Each model has a pair of panels, the last model first.
    """
    figure, labels = page(0.35 + 3.2 * len(models)), mocks.layout.labels
    for index, (name, model) in enumerate(reversed(list(models.items()))):
        pairs = (model.select(labels[:1]), mocks.select(labels[:1])), (model, mocks)
        titles = labels[0], f"{' and '.join(labels)} jointly"
        for side, ax in enumerate(_pair(figure, 0.7 + 3.2 * index)):
            title = f"({chr(ord('a') + 2 * index + side)}) {name}\n{titles[side]}"
            panels.half_inverse_matrix(ax, *pairs[side], title=title)
    return judged(figure, mocks, models, f"The half-inverse test: {_S}")


def many_multiplets(mocks: Covariance, models: Curves) -> Figure:
    """The correlation matrices of many multiplets, mocks on the left (Figure 15)."""
    figure = page(3.5)
    name, model = _last(models)
    # The unit diagonal is a pixel wide here; scale to what lies off it.
    limit = float(abs(np.tril(correlation(model), -1)).max())
    titles = f"(a) {mocks.settings['mocks']} mocks", f"(b) {name}"
    for ax, covariance, title in zip(_pair(figure), (mocks, model), titles, strict=True):
        panels.correlation_matrix(ax, covariance, None, title=title, limit=limit, side=None)
    return judged(figure, mocks, {name: model}, f"{_ALIKE}.")


def two_models(mocks: Covariance, models: Curves) -> Figure:
    """Two or more models of the same mocks: their diagonals, and a half-inverse test of each."""
    figure = page(2.55 + 3.15 * ((len(models) + 1) // 2))
    panels.diagonal_ratios(
        place(figure, 0.65, 0.55, 6.3, 1.45), mocks, models, title="(a) Diagonals"
    )
    for index, (name, model) in enumerate(models.items()):
        ax = place(figure, (0.65, 4.1)[index % 2], 2.75 + 3.15 * (index // 2), 2.4, 2.4)
        panels.half_inverse_matrix(ax, model, mocks, title=f"({chr(ord('b') + index)}) {name}")
    shown = "A right model's curve in (a) keeps near the grey band. Below it is each"
    return judged(figure, mocks, models, f"{shown} model's half-inverse test: {_S}")


def likelihood(fit: Mapping[str, Any], before: Mapping[str, Any]) -> Figure:
    """The KL likelihood on the paper's grid (Figure 12), and its contours near the optimum.

    A fit that ``rescales`` a survey's model finds two factors, which are 1 before the fit.
    """
    figure, start, end = page(3.3), model_name(before), model_name({**before, "fit": True})
    styles = model_styles([start, end])
    wide, near = place(figure, 0.6, 0.55, 2.4, 2.25), place(figure, 4.5, 0.55, 2.45, 2.25)
    if fit.get("rescales"):
        before, units, names = {"nbar": 1, "volume": 1}, (1.0, 1.0), ("Density ×", "Volume ×")
        labels = "Factor on the density", "Factor on the volume"
    else:
        units, names = (1e-4, 1e9), ("n̄ =", "V =")
        labels = "Density n̄ [10⁻⁴ (h/Mpc)³]", "Effective volume V [(Gpc/h)³]"

    def plotted(values: Mapping[str, Any], suffix: str = "") -> list[np.ndarray]:
        keys = f"nbar{suffix}", f"volume{suffix}"
        return [np.array(values[k], dtype=float) / u for k, u in zip(keys, units, strict=True)]

    mesh = wide.pcolormesh(
        *plotted(fit["grid"]),
        np.array(fit["grid"]["delta"], dtype=float).T + 1,
        norm=LogNorm(vmin=1),
        cmap=SEQUENTIAL,
        shading="gouraud",
        rasterized=True,
    )
    bar = figure.colorbar(
        mesh, cax=wide.inset_axes((1.03, 0, 0.04, 1)), label="1 + ln(best likelihood / likelihood)"
    )
    panels.logarithmic(bar.ax)
    colour, marker = styles[start]
    wide.plot(*plotted(before), marker, color=colour, mec="white", mew=0.5, ms=6, label=start)
    contours = near.contour(
        *plotted(fit["zoom"]),
        np.array(fit["zoom"]["delta"], dtype=float).T,
        -np.log([0.3173, 0.0455, 0.0027]),
        colors="black",
        linewidths=0.7,
        linestyles=["-", "--", ":"],
    )
    for ax, title in ((wide, "(a) Log-likelihood"), (near, "(b) Near the optimum")):
        colour, marker = styles[end]
        (star,) = ax.plot(
            *plotted(fit), marker, color=colour, mec="white", mew=0.5, ms=5, label=end
        )
        ax.set(title=title, xlabel=labels[0], ylabel=labels[1])
    wide.legend(frameon=True, loc="upper right")
    found = zip(names, plotted(fit), plotted(fit, "_error"), strict=True)
    best = "\n".join(f"{name} {value:.3g} ± {error:.2g}" for name, value, error in found)
    best += "\non a bound" * bool(fit["on_bound"])
    near.legend(
        [star, *contours.legend_elements()[0]], [best, "68%", "95%", "99.7%"], loc="upper right"
    )
    shown = (
        "How well each density and volume describe the mocks' covariance, by the Kullback–Leibler "
        "likelihood. A model that needs no fit starts within the contours."
    )
    return explain(figure, shown, f"• {start}: {_move(fit, before)}")


def _move(fit: Mapping[str, Any], before: Mapping[str, Any]) -> str:
    """How far the fit moves the density and the volume, and whether that is beyond chance."""
    factors = np.array([fit["nbar"], fit["volume"]]) / np.array(
        [before["nbar"], before["volume"]], float
    )
    found = (
        f"the fit multiplies its density by {factors[0]:.2f} and its volume by {factors[1]:.2f}."
    )
    if fit["on_bound"]:
        return f"{found} It stops on a bound, so these are limits."
    x, y = np.log(factors) / [fit[f"{key}_error"] / fit[key] for key in ("nbar", "volume")]
    rho = fit.get("correlation", 0)
    is_inside = x * x - 2 * rho * x * y + y * y < -2 * np.log(0.0027) * (1 - rho**2)
    return f"{found} It starts {'within' if is_inside else 'outside'} the 99.7% contour."
