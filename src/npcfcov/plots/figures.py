"""Figures that compare a model with mocks. `models` maps a legend entry to a model covariance.

Where there are several, matrices show the last.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from npcfcov.compare.statistics import correlation
from npcfcov.plots import panels
from npcfcov.plots.panels import Block, Curves
from npcfcov.plots.style import ORANGE, PAGE_WIDTH, SEQUENTIAL
from npcfcov.results import Covariance


def _last(models: Curves) -> tuple[str, Covariance]:
    return list(models.items())[-1]


def matrices(
    mocks: Covariance, models: Curves, *, block: Block = None, half_inverse: bool = False
) -> Figure:
    """Both correlation matrices and the diagonals (Figure 5); with the test, Figure 7."""
    figure = Figure((PAGE_WIDTH, 6.2 if half_inverse else 2.75))
    shape: dict[str, Any] = {"ncols": 2, "nrows": 2} if half_inverse else {"ncols": 3}
    axes = figure.subplots(**shape).ravel()
    name, model = _last(models)
    limit = panels.correlation_limit(model, block)
    sides = block is not None and model.mean is not None and bool(model.mean.any())
    for ax, covariance, title, side in (
        (axes[0], model, f"(a) {name}", "Gaussian"),
        (axes[1], mocks, f"(b) {mocks.settings['mocks']} mocks", "Measured"),
    ):
        panels.correlation_matrix(
            ax, covariance, block, title=title, limit=limit, side=side if sides else None
        )
    panels.diagonals(axes[2], {**models, "Mocks": mocks}, block, title="(c) Diagonals")
    axes[2].set_box_aspect(1)
    if half_inverse:
        panels.half_inverse_matrix(axes[3], model, mocks, title="(d) Half-inverse test")
    return figure


def half_inverse_and_eigenvalues(mocks: Covariance, models: Curves) -> Figure:
    """Figures 6 and 14."""
    figure = Figure((PAGE_WIDTH, 3.3))
    left, right = figure.subplots(1, 2)
    name, model = _last(models)
    panels.half_inverse_matrix(left, model, mocks, title=f"(a) Half-inverse test: {name.lower()}")
    panels.eigenvalue_spectra(right, {**models, "Mocks": mocks}, title="(b) Eigenvalues")
    return figure


def joint_half_inverse(mocks: Covariance, models: Curves) -> Figure:
    """The half-inverse test of the first multiplet alone, and of all together (Figure 10)."""
    figure = Figure((PAGE_WIDTH, 3.4))
    left, right = figure.subplots(1, 2)
    model, labels = _last(models)[1], mocks.layout.labels
    alone = model.select(labels[:1]), mocks.select(labels[:1])
    panels.half_inverse_matrix(left, *alone, title=f"(a) {labels[0]}")
    panels.half_inverse_matrix(right, model, mocks, title=f"(b) {' and '.join(labels)} jointly")
    return figure


def many_multiplets(mocks: Covariance, models: Curves) -> Figure:
    """The correlation matrices of many multiplets, mocks on the left (Figure 15)."""
    figure = Figure((PAGE_WIDTH, 3.5))
    name, model = _last(models)
    # The unit diagonal is a pixel wide here; scale to what lies off it.
    limit = float(abs(np.tril(correlation(model), -1)).max())
    titles = f"(a) {mocks.settings['mocks']} mocks", f"(b) {name}"
    for ax, covariance, title in zip(figure.subplots(1, 2), (mocks, model), titles, strict=True):
        panels.correlation_matrix(ax, covariance, None, title=title, limit=limit, side=None)
    return figure


def two_models(mocks: Covariance, models: Curves) -> Figure:
    """Two models of the same mocks: their diagonals, and a half-inverse test of each."""
    figure = Figure((PAGE_WIDTH, 5.6))
    axes = figure.subplot_mosaic("aa;bc", height_ratios=[1, 1.6])
    panels.diagonal_ratios(axes["a"], mocks, models, title="(a) Diagonals")
    for letter, (name, model) in zip("bc", models.items(), strict=True):
        panels.half_inverse_matrix(axes[letter], model, mocks, title=f"({letter}) {name}")
    return figure


def likelihood(fit: Mapping[str, Any], before: Mapping[str, Any]) -> Figure:
    """The KL likelihood on the paper's grid (Figure 12), and its contours near the optimum."""
    figure = Figure((PAGE_WIDTH, 3.0))
    wide, near = figure.subplots(1, 2, width_ratios=[1.1, 1])

    def axes_and_values(grid: Mapping[str, list]) -> tuple[np.ndarray, ...]:
        nbar, volume, delta = (np.array(grid[k], dtype=float) for k in ("nbar", "volume", "delta"))
        return nbar * 1e4, volume / 1e9, delta.T

    x, y, delta = axes_and_values(fit["grid"])
    mesh = wide.pcolormesh(
        x, y, delta + 1, norm=LogNorm(vmin=1), cmap=SEQUENTIAL, shading="gouraud", rasterized=True
    )
    figure.colorbar(mesh, ax=wide, label=r"$1 + \ln\mathcal{L}_\mathrm{max} - \ln\mathcal{L}$")
    wide.plot(
        before["nbar"] * 1e4,
        before["volume"] / 1e9,
        "o",
        mfc="white",
        mec="black",
        ms=4,
        label="Before the fit",
    )
    x, y, delta = axes_and_values(fit["zoom"])
    levels = -np.log([0.3173, 0.0455, 0.0027])
    contours = near.contour(
        x, y, delta, levels, colors="black", linewidths=0.7, linestyles=["-", "--", ":"]
    )
    for ax, title in ((wide, "(a) Log-likelihood"), (near, "(b) Near the optimum")):
        (star,) = ax.plot(
            fit["nbar"] * 1e4,
            fit["volume"] / 1e9,
            "*",
            color=ORANGE,
            mec="black",
            mew=0.3,
            ms=7,
            label="Optimum",
        )
        ax.set(title=title, xlabel=r"$\bar{n}$ [$10^{-4}\,h^3\,\mathrm{Mpc}^{-3}$]")
        ax.set_ylabel(r"$V_\mathrm{eff}$ [$h^{-3}\,\mathrm{Gpc}^3$]")
    wide.legend(frameon=True)
    best = (
        rf"$\bar{{n}}$ = {fit['nbar'] * 1e4:.3g} ± {fit['nbar_error'] * 1e4:.2g}"
        "\n" rf"$V_\mathrm{{eff}}$ = {fit['volume'] / 1e9:.3g} ± {fit['volume_error'] / 1e9:.2g}"
    ) + "\non a bound" * bool(fit["on_bound"])  # fmt: skip
    near.legend(
        [star, *contours.legend_elements()[0]], [best, "68%", "95%", "99.7%"], loc="upper right"
    )
    return figure
