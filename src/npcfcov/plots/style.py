"""The look of every figure, and how it is saved."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from npcfcov.io.atomic import PathLike, atomic_path
from npcfcov.io.provenance import provenance, to_json

PAGE_WIDTH = 7.1  # inches: two journal columns
COLUMN_WIDTH = 3.45

# Okabe and Ito's colours, and maps that stay ordered for colour-blind readers.
BLUE, ORANGE, GREEN, PURPLE, GREY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#777777"
DIVERGING, SEQUENTIAL = "RdBu_r", "cividis_r"

_SETTINGS: dict[Any, Any] = {
    "font.size": 7.5,
    "axes.titlesize": 8,
    "legend.fontsize": 6.5,
    "xtick.labelsize": 6.5,
    "ytick.labelsize": 6.5,
    "legend.frameon": False,
    "lines.linewidth": 0.9,
    "axes.linewidth": 0.6,
    "figure.constrained_layout.use": True,
    "image.interpolation": "nearest",
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
}


def journal_style() -> AbstractContextManager:
    """The context to draw and save figures in."""
    return mpl.rc_context(_SETTINGS)


def save(
    figure: Figure, paths: Sequence[PathLike], *, heading: str, settings: dict[str, Any]
) -> None:
    """Write PDF and PNG files under a plain-text `heading`, with `settings` in their metadata."""
    figure.suptitle(heading, fontsize=8, fontweight="bold", parse_math=False)
    record = to_json(provenance("figure", settings))
    for path in paths:
        kind = Path(path).suffix[1:]
        metadata = (
            {"Subject": record, "CreationDate": None} if kind == "pdf" else {"Comment": record}
        )
        with atomic_path(path) as partial:
            figure.savefig(partial, format=kind, metadata=metadata)
