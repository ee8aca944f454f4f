"""Figures of the noise that a measurement's own regions show. Each takes a `chi_squared` result."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from npcfcov.plots.panels import ratio_axis
from npcfcov.plots.style import BLUE, DIVERGING, GREEN, ORANGE, PAGE_WIDTH, PURPLE

Values = Mapping[str, Any]

_COLOURS = (BLUE, ORANGE, GREEN, PURPLE)
_MOST_TICKS = 40
_SLICES = 3
_QUIETEST = 0.02  # of the mean part, on a logarithmic axis: noise can make a part negative
_COLOUR_RANGE = 4  # a factor either way


def _name(index: int, patch: Values) -> str:
    return f"{index + 1}: {PurePath(patch['name']).name}".replace("$", r"\$")


def noise_by_rows(result: Values) -> Figure:
    """The data's noise over the covariance's, by multiplet and by a bin tuple's innermost bin."""
    figure, patches = Figure((PAGE_WIDTH, 3.2)), result["patches"]
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    labels = list(
        dict.fromkeys(row["multiplet"] for one in patches for row in one["noise_by_multiplet"])
    )
    for index, patch in enumerate(patches):
        colour, shift = _COLOURS[index % len(_COLOURS)], 0.6 * (index + 0.5) / len(patches) - 0.3
        multiplets, bins = patch["noise_by_multiplet"], patch["noise_by_innermost_bin"]
        for ax, table, x in (
            (left, multiplets, [labels.index(row["multiplet"]) + shift for row in multiplets]),
            (right, bins, [np.interp(shift, (-0.5, 0.5), row["edges"]) for row in bins]),
        ):
            noise, errors = ([row[key] for row in table] for key in ("noise_per_row", "error"))
            name = f"{_name(index, patch)} (all its rows, dashed: {patch['noise_per_row']:.3f})"
            ax.errorbar(
                x, noise, errors, fmt="os^D"[index // len(_COLOURS) % 4], color=colour,
                markersize=2.5, elinewidth=0.7, label=name if ax is left else None,
            )  # fmt: skip
            ax.axhline(patch["noise_per_row"], color=colour, linestyle="--", linewidth=0.6)
    for ax in (left, right):
        ax.axhline(1, color="black", label="The covariance is right" if ax is left else None)
    ticks = range(0, len(labels), -(-len(labels) // _MOST_TICKS))
    left.set_xticks(ticks, [labels[i] for i in ticks], rotation=90 * (len(labels) > 10))
    left.set(
        title="(a) By multiplet",
        xlabel=r"Multiplet $\Lambda$",
        ylabel="Data's noise / covariance's",
        xlim=(-0.7, len(labels) - 0.3),
    )
    right.set(title="(b) By innermost bin", xlabel=r"Shortest leg $r_1$ [$h^{-1}$ Mpc]")
    figure.legend(
        loc="outside lower center",
        ncols=min(len(patches) + 1, 3),
        title="Noise measured from neighbouring regions of the data, with any signal taken off",
        title_fontsize=6.5,
    )
    return figure


def _places(centres: np.ndarray, periodic: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """x, y and z in a box. Otherwise right ascension, in one run, declination and distance."""
    x, y, z = centres.T
    if periodic:
        return x, y, z
    ra = np.degrees(np.arctan2(y, x)) % 360
    ordered = np.sort(ra)
    first = ordered[np.diff(ordered, prepend=ordered[-1] - 360).argmax()]  # after the widest gap
    dec = np.degrees(np.arctan2(z, np.hypot(x, y)))
    return ra - 360 * (ra >= first) * (first > ordered[0]), dec, np.linalg.norm(centres, axis=1)


def _map_of(axes: list[Axes], table: Values, heading: str) -> Any:
    """One patch's slices, and its noise against depth."""
    periodic, ratios = table["periodic"], np.array(table["noise_shares"]) * len(table["centres"])
    across, up, depth = _places(np.array(table["centres"]), periodic)
    norm, size = LogNorm(1 / _COLOUR_RANGE, _COLOUR_RANGE), min(150, 18_000 / len(ratios))
    shown, unit = ratios.clip(norm.vmin, norm.vmax), r"$h^{-1}$ Mpc"
    style: dict[str, Any] = {"cmap": DIVERGING, "norm": norm, "edgecolors": "0.4", "lw": 0.25}
    for ax, rows in zip(axes, np.array_split(np.argsort(depth), _SLICES), strict=False):
        ax.update_datalim(np.column_stack([across, up]))
        span = f"{'z' if periodic else 'Distance'} {depth[rows[0]]:.0f} to {depth[rows[-1]]:.0f}"
        rows = rows[np.argsort(ratios[rows])]  # the noisiest on top
        points = ax.scatter(across[rows], up[rows], size, shown[rows], **style)
        ax.set_title(f"{heading}{span} {unit}", fontsize=7)
        ax.set_xlabel(f"x [{unit}]" if periodic else "Right ascension [deg]")
        ax.set_ylabel(f"y [{unit}]" if periodic else "Declination [deg]")
        ax.margins(0.05, 0.1)
        ax.xaxis.set_inverted(not periodic)
    axes[-1].scatter(depth, ratios.clip(_QUIETEST), size / 8, shown, **style)
    ratio_axis(axes[-1])
    axes[-1].axhline(1, color="black", linewidth=0.5)
    axes[-1].set_title(f"{heading}All {len(ratios)} regions", fontsize=7)
    axes[-1].set(xlabel=f"{'z' if periodic else 'Distance'} [{unit}]", ylabel="Part / mean part")
    return points


def noise_map(result: Values) -> Figure:
    """Each region's part in the noise over the mean part, in three slices of depth.

    The observer is taken to be at the origin, with the z axis towards the north pole.
    """
    patches = result["patches"]
    figure = Figure((PAGE_WIDTH, 0.9 + 3.9 * len(patches)))
    axes = figure.subplots(2 * len(patches), 2).reshape(len(patches), -1)
    for index, (patch, own) in enumerate(zip(patches, axes, strict=True)):
        heading = f"{_name(index, patch)}. " * (len(patches) > 1)
        points = _map_of(list(own), patch["noise_by_region"], heading)
    bar = figure.colorbar(points, ax=axes, location="bottom", extend="both", shrink=0.6, aspect=45)
    bar.set_ticks([0.25, 0.5, 1, 2, 4], labels=["¼", "½", "1", "2", "4"])
    bar.ax.xaxis.set_minor_locator(NullLocator())
    bar.set_label(
        "A region's part in the noise / the mean part. Regions have about equal weights.\n"
        "Edges are quiet and dense structures loud; a patch that is red at every depth is suspect"
    )
    return figure
