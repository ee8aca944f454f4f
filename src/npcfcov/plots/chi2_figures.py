"""How well each of several models describes the mocks, from the inner bins to the outer."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from npcfcov.compare.row_groups import chi2_by_first_bin
from npcfcov.core.results import Covariance
from npcfcov.plots.style import BLUE, COLUMN_WIDTH, GREEN, GREY, ORANGE, PURPLE

# From the last model backwards, so that the best one is always blue.
_STYLES = ((BLUE, "o"), (GREEN, "^"), (ORANGE, "s"), (GREY, "D"), (PURPLE, "v"))


def chi2_by_innermost_bin(models: Mapping[str, Covariance], mocks: Covariance) -> Figure:
    """The mocks' mean χ² per row under each named model, for the rows of each innermost bin."""
    figure = Figure((1.4 * COLUMN_WIDTH, 3.2))
    ax = figure.subplots()
    edges = np.array(mocks.layout.edges)
    ax.axhspan(0.95, 1.05, color="0.92", linewidth=0)
    ax.axhline(1, color="black", linewidth=0.6)
    styles = list(zip(range(len(models)), cycle(_STYLES)))[::-1]
    for (name, model), (place, (colour, marker)) in zip(models.items(), styles, strict=True):
        found = chi2_by_first_bin(model, mocks)
        bins, (mean, error) = np.array(list(found)), np.array(list(found.values())).T
        shift = 0.5 + 0.06 * ((len(models) - 1) / 2 - place)
        radii = edges[bins] + shift * np.diff(edges)[bins]
        ax.errorbar(radii, mean, error, color=colour, marker=marker, markersize=3, label=name)
    ax.set(
        xlabel=r"Innermost bin of the tuple [$h^{-1}\,\mathrm{Mpc}$]",
        ylabel=r"The mocks' mean $\chi^2$ per row",
        title=f"{len(np.asarray(mocks.samples))} mocks, {mocks.layout.size:,} rows; "
        "the band is 1 ± 0.05",
    )
    for text in figure.legend(loc="outside lower center", ncols=2).get_texts():
        text.set_parse_math(False)
    return figure
