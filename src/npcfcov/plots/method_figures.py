"""Figures about the method: the Fabrikant check, and what moves the half-inverse residual."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from npcfcov.compare.residual_causes import SHOT_NOISE_MODELS
from npcfcov.model.fabrikant import closed_form, numerical
from npcfcov.plots.model_names import STYLES, model_name
from npcfcov.plots.panels import logarithmic
from npcfcov.plots.style import (
    BLUE,
    COLUMN_WIDTH,
    ORANGE,
    PAGE_WIDTH,
    explain,
    page,
    place,
)

if TYPE_CHECKING:
    import pandas as pd

PAPER_RESIDUAL = 0.180
FABRIKANT_BINS = (((146.0, 160.0), (20.0, 34.0)), ((34.0, 48.0), (48.0, 62.0)))


def fabrikant() -> Figure:
    """The model's bin-averaged f_000 beside its closed form, for the bins of Figure D1."""
    figure = page(3.6, COLUMN_WIDTH)
    top, bottom = place(figure, 0.6, 0.3, 2.75, 2.0), place(figure, 0.6, 2.37, 2.75, 0.8)
    top.sharex(bottom)
    top.tick_params(labelbottom=False)
    s, worst = np.arange(0.25, 220, 0.25), 0.0
    for shells, colour in zip(FABRIKANT_BINS, (BLUE, ORANGE), strict=True):
        a, b = (round(sum(shell) / 2) for shell in shells)
        exact, ours = s * closed_form(*shells, s), s * numerical(*shells, s)
        scale = abs(exact).max()
        top.plot(s, ours / scale, color=colour, linewidth=1.4, label=f"Numerical, a = {a}, b = {b}")
        (dotted,) = top.plot(s, exact / scale, ":", color="black", linewidth=0.8)
        bottom.semilogy(s, abs(ours - exact) / scale, color=colour, linewidth=0.5)
        worst = max(worst, abs(ours - exact).max() / scale)
    dotted.set_label("Closed form")
    top.set(ylabel="c f₀₀₀(a, b, c), scaled to its peak", ylim=(-1.1, 1.7))
    top.legend(loc="upper right")
    bottom.set(xlabel="c [Mpc/h]", ylabel="Difference", ylim=(1e-13, 1e-5))
    logarithmic(bottom)
    return explain(
        figure,
        "The radial integral behind every covariance, for P = k⁴ exp(−k) and bins "
        "about a and b. A right quadrature lies on Fabrikant's closed form. Ours differs from it "
        f"by at most {worst:.0e} of the peak.",
    )


def residual(table: "pd.DataFrame") -> Figure:
    """The mean diagonal of the half-inverse matrix, for each set of mocks and each model.

    `table` has the columns ensemble, power, shot_noise, mean_diagonal and mean_diagonal_error.
    """
    ensembles = list(dict.fromkeys(table["ensemble"]))
    figure = Figure((PAGE_WIDTH, 1.5 + 0.4 * len(ensembles)))
    axes = figure.subplots(1, 2, sharex=True, sharey=True)
    names = {noise: model_name(settings) for noise, settings in SHOT_NOISE_MODELS.items()}
    for ax, letter, power in zip(axes, "ab", ("input", "measured"), strict=True):
        ax.axvline(0, color="black", linewidth=0.6)
        ax.axvline(
            PAPER_RESIDUAL, color="black", linestyle="--", label=f"The paper's {PAPER_RESIDUAL:.3f}"
        )
        for index, (noise, name) in enumerate(names.items()):
            (colour, marker), offset = STYLES[name], 0.2 * index - 0.3
            rows = table[(table["power"] == power) & (table["shot_noise"] == noise)]
            ax.errorbar(
                rows["mean_diagonal"],
                [ensembles.index(one) + offset for one in rows["ensemble"]],
                xerr=rows["mean_diagonal_error"],
                fmt=marker,
                color=colour,
                markersize=3,
                label=name,
            )
        ax.set(
            title=f"({letter}) {power.capitalize()} spectrum",
            xlabel="Mean diagonal of S",
        )
        ax.grid(axis="x", linewidth=0.3)
        for border in range(1, len(ensembles)):
            ax.axhline(border - 0.5, color="0.85", linewidth=0.5)
    axes[0].set_yticks(
        range(len(ensembles)), [name.replace("; ", "\n") for name in ensembles], parse_math=False
    )
    axes[0].set_ylim(len(ensembles) - 0.5, -0.5)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    passes = abs(table["mean_diagonal"]) < 3 * table["mean_diagonal_error"]
    counts = passes.groupby([table["shot_noise"], table["power"]]).sum()
    return explain(
        figure,
        "The mocks' χ² per row less 1, which is 0 for a right model, with the spectrum (a) put "
        f"into the mocks and (b) measured from them. Of {len(ensembles)} cases, within 3σ of 0:",
        *(
            f"• {name}: {counts[noise, 'input']} in (a) and {counts[noise, 'measured']} in (b)."
            for noise, name in names.items()
        ),
    )
