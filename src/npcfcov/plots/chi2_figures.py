"""How well each of several models describes the mocks, bin by bin and multiplet by multiplet."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from npcfcov.compare.half_inverse_test import variance_ratios
from npcfcov.compare.row_groups import chi2_by_first_bin
from npcfcov.core.results import Covariance
from npcfcov.plots.figures import judged
from npcfcov.plots.model_names import model_styles
from npcfcov.plots.multiplet_figures import ratio_panel
from npcfcov.plots.panels import ratio_axis
from npcfcov.plots.style import PAGE_WIDTH


def chi2_by_innermost_bin(models: Mapping[str, Covariance], mocks: Covariance) -> Figure:
    """The mocks' mean χ² per row under each named model, for the rows of each innermost bin.

    Beside it is the ratio of their variance to the model's, for each multiplet.
    """
    figure = Figure((PAGE_WIDTH, 3.2))
    ax, beside = figure.subplots(1, 2, width_ratios=(2, 3), sharey=True)
    edges = np.array(mocks.layout.edges)
    ax.axhspan(0.9, 1.1, color="0.92", linewidth=0)
    ax.axhline(1, color="black", linewidth=0.6)
    styles = model_styles(models)
    for place, (name, model) in enumerate(models.items()):
        found, (colour, marker) = chi2_by_first_bin(model, mocks), styles[name]
        bins, (mean, error) = np.array(list(found)), np.array(list(found.values())).T
        shift = 0.5 + 0.06 * (place - (len(models) - 1) / 2)
        radii = edges[bins] + shift * np.diff(edges)[bins]
        ax.errorbar(radii, mean, error, color=colour, marker=marker, markersize=3, label=name)
    ax.set(
        xlabel="Innermost bin of the tuple [Mpc/h]",
        ylabel="Mocks/model",
        title="(a) χ² per row",
    )
    ratio_panel(beside, {name: variance_ratios(one, mocks) for name, one in models.items()}, styles)
    beside.set(xlabel="Multiplet", title="(b) Variance")
    ratio_axis(ax)
    legend = figure.legend(ax.containers, models, loc="outside lower center", ncols=4)
    for text in legend.get_texts():
        text.set_parse_math(False)
    shown = (
        f"The scatter of {len(np.asarray(mocks.samples))} mocks over each model's, (a) for the "
        "rows that share an innermost bin and (b) for each multiplet. A right model gives 1 "
        "everywhere; the band is 1 ± 0.1."
    )
    return judged(figure, mocks, models, shown)
