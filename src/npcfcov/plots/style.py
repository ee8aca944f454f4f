"""The look of every figure, and how it is saved."""

import textwrap
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from npcfcov._version import __version__
from npcfcov.io.provenance import provenance, to_json
from npcfcov.runtime.atomic_files import PathLike, atomic_path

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
    "axes.titley": 1.0,
    "image.interpolation": "nearest",
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
}
_NOTE_SIZE, _LETTERS_PER_INCH, _LINE, _MARGIN = 6.5, 21, 0.118, 0.15  # points, and inches
_NO_LAYOUT: dict[Any, Any] = {"figure.constrained_layout.use": False}


def journal_style() -> AbstractContextManager:
    """The context to draw and save figures in."""
    return mpl.rc_context(_SETTINGS)


def page(height: float, width: float = PAGE_WIDTH) -> Figure:
    """A figure for `place`. Its top 0.3 inch is left to the heading.

    Matplotlib's own layout would take as long again as drawing the figure.
    """
    with mpl.rc_context(_NO_LAYOUT):
        return Figure((width, height))


def place(figure: Figure, left: float, top: float, width: float, height: float) -> Axes:
    """New axes, with their corner in inches from the figure's top left."""
    across, down = figure.get_size_inches()
    return figure.add_axes(
        (left / across, 1 - (top + height) / down, width / across, height / down)
    )


def explain(figure: Figure, *paragraphs: str) -> Figure:
    """Put plain text at the head of the note under the `figure`, which lets it be read alone.

    The note hangs below the figure's own area, so it moves no panel. `save` makes room for it.
    """
    letters = int(_LETTERS_PER_INCH * (figure.get_figwidth() - 2 * _MARGIN))
    lines = [
        line for text in paragraphs for line in textwrap.wrap(text, letters, break_on_hyphens=False)
    ]
    for note in (one for one in figure.texts if one.get_gid() == "note"):
        note.set_text("\n".join([*lines, note.get_text()]))
        return figure
    figure.text(
        _MARGIN / figure.get_figwidth(), -0.005, "\n".join(lines), va="top", gid="note",
        fontsize=_NOTE_SIZE, linespacing=1.3, parse_math=False, in_layout=False,
    )  # fmt: skip
    return figure


def note_of(figure: Figure) -> list[str]:
    """The lines of the note under the `figure`."""
    notes = (one.get_text() for one in figure.texts if one.get_gid() == "note")
    return [line for note in notes for line in note.splitlines()]


def save(
    figure: Figure, paths: Sequence[PathLike], *, heading: str, settings: dict[str, Any]
) -> None:
    """Write PDF and PNG files under a plain-text `heading`, with `settings` in their metadata."""
    width, height = figure.get_size_inches()
    letters = max(1, *map(len, heading.split("\n")))
    size = min(9, 9 * 13 * width / letters)  # 13 letters fit in an inch
    if engine := figure.get_layout_engine():
        figure.suptitle(heading, fontsize=size, parse_math=False)
        engine.execute(figure)  # once for all the files
        with mpl.rc_context(_NO_LAYOUT):
            figure.set_layout_engine(None)
    else:
        figure.suptitle(heading, y=1 - 0.06 / height, fontsize=size, parse_math=False)
    depth = _LINE * len(note_of(figure)) + 0.2
    figure.text(
        1 - _MARGIN / width, (0.05 - depth) / height,
        f"npcfcov {__version__}; settings in this file's metadata",
        ha="right", fontsize=5, color=GREY, in_layout=False,
    )  # fmt: skip
    whole = Bbox([[0, -depth], [width, height]])
    for legend in (one for one in figure.legends if one.get_bbox_to_anchor() is figure.bbox):
        legend.set_bbox_to_anchor((0, 0, 1, 1), figure.transFigure)  # and not below the note
    record = to_json(provenance("figure", settings))
    for path in paths:
        kind = Path(path).suffix[1:]
        metadata = (
            {"Subject": record, "CreationDate": None} if kind == "pdf" else {"Comment": record}
        )
        with atomic_path(path) as partial, mpl.rc_context(_NO_LAYOUT):
            figure.savefig(partial, format=kind, metadata=metadata, bbox_inches=whole)
