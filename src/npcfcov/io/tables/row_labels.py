"""Which multiplets and bin tuples a table's labels name, in the many ways they are spelt.

A *label* is the numbers in one or more cells: ``zeta_011``, ``(0, 1, 1)`` and three cells ``0``,
``1``, ``1`` are the same. The functions here find where a layout's rows stand among some labels.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby

import numpy as np

from npcfcov.core.errors import InputError
from npcfcov.core.layout import Layout, Multiplet, parse_multiplet
from npcfcov.io.tables.text_dialect import Dialect, is_number

Label = list[str]
Key = tuple[int, ...]

MULTIPLETS, BINS, BOTH = "multiplet", "bin tuple", "row"
_TUPLE = re.compile(r"""[(\["']\s*\d[\d.]*(?:[,\s]+\d[\d.]*)+\s*[)\]"']""")
_NAME = re.compile(r"[^\W\d]+\d{1,3}")
_OFF_CENTRE = 0.3  # of a bin's width: room for a mean radius, but not for an edge


def numbers_in(cell: str) -> Label:
    """The numbers in a cell. Whole ones keep their leading zeros, and lose any decimals."""
    if cell.isdecimal():
        return [cell]
    if is_number(cell) and not re.search(r"\d[-+]\d", cell):
        value = Dialect().number(cell.replace(",", ".")) or 0.0
        return [str(int(value)) if value.is_integer() else str(value)]
    return re.findall(r"\d+(?:\.\d+)?", re.sub(r"\d+=|(?i:\dpcf)|int\d\d(?=\()", "", cell))


def labels_in_line(line: str) -> list[Label]:
    """The longest run of two or more like labels in a header or a comment; empty if none."""
    if len(_TUPLE.findall(line)) > 1:
        line = _TUPLE.sub(
            lambda found: "_".join(["t", *found[0][1:-1].replace(",", " ").split()]), line
        )
    for separator in () if line.lstrip().startswith("{") else ("\t", ";", "|", None, ","):
        cells = [cell.strip(' ,\t"').replace(",", "_") for cell in line.split(separator)]
        runs = [list(run) for any_, run in groupby(cells, lambda c: bool(numbers_in(c))) if any_]
        run = max(runs, key=len, default=[])
        # The names of the columns of labels, such as l1 l2 l3, may come first.
        while run and _NAME.fullmatch(run[0]) and _form(run[0]) != _form(run[-1]):
            run = run[1:]
        labels = list(map(numbers_in, run))
        if len(labels) > 1 and len(set(map(len, labels))) == 1:
            return labels
    return []


def _form(cell: str) -> str:
    return re.sub(r"\d+", "0", cell)


def is_counter(labels: Sequence[Label]) -> bool:
    """Whether the labels only count, from 0 or from 1, in any order."""
    if not all(len(label) == 1 and label[0].isdecimal() for label in labels):
        return False
    counts = sorted(int(label[0]) for label in labels)
    return counts[0] < 2 and counts == list(range(counts[0], counts[0] + len(counts)))


def _entries(label: Label, length: int) -> Label:
    """A label's `length` numbers. They may be run together, and have lost their leading zeros."""
    return label if len(label) == length else list("".join(label).zfill(length))


def _multiplets(labels: Sequence[Label], layout: Layout) -> list[Multiplet] | None:
    length = len(layout.multiplets[0])
    spellings = [[_entries(label, length) for label in labels]]
    if layout.order == 3:  # a single ℓ
        spellings.append([2 * label for label in labels])
    for spelt in spellings:
        with suppress(InputError, ValueError):
            return [parse_multiplet([int(ell) for ell in one], layout.order) for one in spelt]
    return None


def _bins(labels: Sequence[Label], layout: Layout) -> list[Key] | None:
    """Indices from 0 or from 1, or radii near the bins' centres."""
    try:
        values = np.array([_entries(label, layout.order - 1) for label in labels], dtype=float)
    except ValueError:
        return None
    edges = np.array(layout.edges)
    if values.shape[1] != layout.order - 1:
        return None
    place = np.interp(values, edges, np.arange(len(edges)))
    if (values % 1 == 0).all() and 0 <= values.min() <= values.max() < len(edges):
        place = values - (values.max() == len(edges) - 1)
        if place.min() < 0:
            return None
    elif not (abs(place % 1 - 0.5) < _OFF_CENTRE).all():
        return None
    return list(map(tuple, place.astype(int).tolist()))


def _readings(labels: Sequence[Label], layout: Layout, kind: str) -> Iterator[list]:
    if kind != BOTH:
        if keys := (_multiplets if kind == MULTIPLETS else _bins)(labels, layout):
            yield keys
        return
    for cut in range(1, len(labels[0])):
        halves = [label[:cut] for label in labels], [label[cut:] for label in labels]
        for first, second in (halves, halves[::-1]):
            if (bins := _bins(second, layout)) and (multiplets := _multiplets(first, layout)):
                yield list(zip(multiplets, bins, strict=True))


def places(labels: Sequence[Label], layout: Layout, kind: str) -> list[int] | str | None:
    """Where each multiplet, bin tuple or row of `layout` stands among the `labels`.

    Labels of that `kind` that do not serve give the reason, and labels of another kind None.
    """
    if not all(labels) or len(set(map(len, labels))) > 1:
        return None
    rows = [(multiplet, bins) for multiplet in layout.multiplets for bins in layout.bins]
    wanted: Sequence = {MULTIPLETS: layout.multiplets, BINS: layout.bins, BOTH: rows}[kind]
    found, faults = [], []
    for keys in _readings(labels, layout, kind):
        place = {key: i for i, key in enumerate(keys)}
        if missing := [key for key in wanted if key not in place]:
            faults.append(f"lack the {kind} {missing[0]}")
        elif len(place) < len(keys):
            faults.append(
                f"repeat the {kind} {next(k for i, k in enumerate(keys) if place[k] != i)}"
            )
        else:
            found.append([place[key] for key in wanted])
    if any(other != found[0] for other in found):
        return "do not show which numbers are the multiplet and which the bins"
    return found[0] if found else next(iter(faults), None)
