"""A data vector from a table of any shape, in the order that the table's own labels give.

The multiplets may run down and the bin tuples across, or the other way, or both along one axis.
Labels may stand in the first columns, in the first rows, or in the comments above.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product, takewhile

import numpy as np

from npcfcov.core.errors import InputError, warn
from npcfcov.core.layout import Layout
from npcfcov.io.tables.row_labels import (
    BINS,
    BOTH,
    MULTIPLETS,
    Label,
    is_counter,
    labels_in_line,
    numbers_in,
    places,
)
from npcfcov.io.tables.text_dialect import is_number
from npcfcov.io.tables.text_tables import Table

_SINGLE = "single"  # an axis of length one, beside one that holds both
_SHAPES = ((MULTIPLETS, BINS), (BINS, MULTIPLETS), (BOTH, _SINGLE), (_SINGLE, BOTH))
_MOST_LABELS = 13  # columns or rows: a counter, and a 6PCF's multiplet and bins
_VALUE = re.compile(r"(zeta|ζ|xi|ξ|val|model|templ|signal|theory|mean|data|conn|\dpcf).*|re(al)?")
_IMAGINARY = re.compile(r"(.*[\W_])?im(ag(inary)?)?([\W_].*)?")
_ERROR = re.compile(r"(.*[\W_])?(err|sig(?!nal)|σ|std|var|unc).*")
_LABEL = re.compile(r"multiplets?|labels?|bins?|l|ell|ℓ")
_LEGS = ("", "0", "1", "2", "12", "3", "123", "4", "5", "6", "7")  # as they stand in a multiplet

Field = tuple[str, list[Label]]  # a column or a row of labels, with its name


@dataclass
class _Grid:
    """A table's cells, their values (NaN for text), and the name of each column or ""."""

    cells: np.ndarray
    values: np.ndarray
    names: list[str]


def labelled_vector(table: Table, layout: Layout) -> np.ndarray:
    """The table's values, perhaps complex, on the rows of `layout`. It may hold more rows.

    Raises
    ------
    InputError
        If its labels lack one of those rows, or it has no labels and another shape.
    """
    grid = _value_last(_grid(table))
    listed, faults = _listed(table.preamble, grid, layout), list[str]()
    height, width = grid.cells.shape
    tops = len(list(takewhile(_is_label_row, grid.cells[: min(height - 1, _MOST_LABELS)])))
    lefts = range(min(width - 1, _MOST_LABELS), -1, -1)
    for left, top in product(lefts, range(tops, -1, -1)):
        if not all(_is_label_column(grid.cells[top:, i], grid.names[i]) for i in range(left)):
            continue
        block = grid.values[top:, left:]
        down = [(grid.names[i], list(map(numbers_in, grid.cells[top:, i]))) for i in range(left)]
        across = [("", list(map(numbers_in, row[left:]))) for row in grid.cells[:top]]
        rows = _axis(down, len(block), layout, listed, faults)
        columns = _axis(across, block.shape[1], layout, listed, faults)
        shapes = [(one, other) for one, other in _SHAPES if one in rows and other in columns]
        if not shapes:
            continue
        # Labels say more than a length does, which matters if the table is square.
        first, second = shapes[-1] if listed.transposed and len(shapes) == 2 else shapes[0]
        chosen = np.ix_(rows[first], columns[second])
        for row, column in np.argwhere(~np.isfinite(block[chosen]))[:1]:
            row, column = top + rows[first][row], left + columns[second][column]
            cell = str(grid.cells[row, column])
            cause = f"the value is {cell}" if is_number(cell) else table.dialect.fault(cell)
            raise InputError(f"{table.path}, {table.place(row)}: {cause}")
        if listed.unread and block.shape[1] > 1 and not (across or listed.orders):
            warn(
                f"{table.path}: its header {listed.unread.strip()[:40]!r} names no multiplets or "
                "bin tuples, so the columns were taken to be in the covariance's order"
            )
        elif not (down or across or listed.orders):
            _doubt_plain(table, block, transposed=first == BINS and min(block.shape) > 1)
        return (block[chosen].T if first == BINS else block[chosen]).ravel()
    if faults := listed.faults + faults:
        raise InputError(f"{table.path}: its labels {faults[0]} of {layout.describe()}")
    raise InputError(
        f"{table.path}: it holds {height} × {width} numbers, but the covariance needs a column of "
        f"{layout.size}, or {layout.shape[0]} × {layout.shape[1]}, or labels that name each "
        "multiplet and bin tuple"
    )


def _grid(table: Table) -> _Grid:
    cells = np.array(table.cells())
    values = table.values + 1j * np.vectorize(table.dialect.imaginary)(cells)
    names = [name.lower() for name in table.labels(())] or [""] * cells.shape[1]
    if not any(names) and len(cells) > 1 and _is_label_row(cells[0]):
        names = ["" if is_number(cell) else cell.lower() for cell in cells[0].tolist()]
    # Columns of remarks go, and those that are named as labels come first.
    body = cells[[not _is_label_row(row) for row in cells]]
    named = [
        bool(_LABEL.fullmatch(n)) and _is_label_row(c) and len(set(c)) > 1
        for n, c in zip(names, body.T, strict=True)
    ]
    remarks = [
        2 * sum(map(bool, map(numbers_in, column))) < len(body) and not any(map(is_number, column))
        for column in body.T.tolist()
    ]
    kept = [i for i in np.argsort(np.logical_not(named), kind="stable") if not remarks[i]]
    return _Grid(cells[:, kept], values[:, kept], [names[i] for i in kept])


def _value_last(grid: _Grid) -> _Grid:
    """A table with one named column of values, with that column last and its errors left out."""
    names, values = grid.names, grid.values.copy()
    errors = [i for i, name in enumerate(names) if _ERROR.fullmatch(name)]
    imaginary = [i for i, name in enumerate(names) if _IMAGINARY.fullmatch(name)]
    others = [i for i in range(len(names)) if i not in errors + imaginary]
    real = [i for i in others if _VALUE.fullmatch(names[i]) or names[i].startswith("re")]
    if len(real) > 1 or len(imaginary) > 1 or not real + imaginary:
        return grid
    labels = [i for i in others if i not in real]
    if not all(_is_label_column(grid.cells[:, i], names[i]) for i in labels):
        return grid  # the names are the words of a title
    if real and imaginary:
        values[:, real[0]] += 1j * values[:, imaginary[0]]
    elif imaginary:
        values[:, imaginary[0]] *= 1j
    kept = labels + (real or imaginary)
    return _Grid(grid.cells[:, kept], values[:, kept], [names[i] for i in kept])


def _is_whole(cell: str) -> bool:
    return all(number.isdecimal() for number in numbers_in(cell))


def _is_label_row(cells: np.ndarray) -> bool:
    return all(_is_whole(cell) or not is_number(cell) for cell in cells.tolist())


def _is_label_column(cells: np.ndarray, name: str) -> bool:
    """Whole numbers or text; or radii, which are named so or take few values, all positive."""
    if _is_label_row(cells) or re.match(r"(r|s|rad\w*|sep\w*)(?![a-z])", name):
        return True
    return 2 * len(set(cells.tolist())) <= len(cells) and not np.char.startswith(cells, "-").any()


@dataclass
class _Listed:
    """What the lines above a table say of the order of its multiplets, bin tuples or rows."""

    orders: dict[tuple[str, int], list[int]]  # by their kind and how many are listed
    faults: list[str]
    transposed: bool = False  # the multiplets head the columns
    unread: str | None = None  # a header that seems to hold labels


def _listed(preamble: Sequence[str], grid: _Grid, layout: Layout) -> _Listed:
    listed = _Listed({}, [])
    lines = [(line, labels) for line in preamble if (labels := labels_in_line(line))]
    # encore's way: a line for each leg.
    legs = [labels for _, labels in lines[1 - layout.order :]]
    if len(legs) == layout.order - 1 > 1 and len({len(labels) for labels in legs}) == 1:
        stacked = _side_by_side(legs)
        if isinstance(places(stacked, layout, BINS), list):
            lines[1 - layout.order :] = [("", stacked)]
    width = grid.cells.shape[1]
    leading = len(list(takewhile(_is_label_row, grid.cells.T[: min(width - 2, _MOST_LABELS)])))
    for line, labels in lines:
        found = {kind: places(labels, layout, kind) for kind in (MULTIPLETS, BINS, BOTH)}
        orders = {(k, len(labels)): order for k, order in found.items() if isinstance(order, list)}
        if is_counter(labels) and (layout.order > 3 or not re.search("(?i)l|bin", line)):
            continue
        listed.orders |= orders
        if (MULTIPLETS, len(labels)) in orders and not re.search("(?i)row|line|[:=]", line):
            listed.transposed = True
        if orders:
            continue
        heads_columns = width - leading <= len(labels) <= width
        for kind, size in zip((MULTIPLETS, BINS, BOTH), (*layout.shape, layout.size), strict=True):
            if isinstance(fault := found[kind], str) and (heads_columns or len(labels) == size > 3):
                listed.faults.append(fault)
        listed.unread = line if heads_columns else listed.unread
    return listed


def _joined(fields: Sequence[Field]) -> Iterator[list[Label]]:
    """The labels that the fields make together: all of them, and all but those that count."""

    def parts(name: str) -> tuple[str, str]:
        return re.sub(r"\d", "", name), re.sub(r"\D", "", name)

    if all(name and parts(name)[1] in _LEGS for name, _ in fields[1:]):  # such as l3 l2 l1 b1 b2 b3
        stems = [parts(name)[0] for name, _ in fields]
        legs = [_LEGS.index(leg) if (leg := parts(name)[1]) in _LEGS else 0 for name, _ in fields]
        order = sorted(range(len(fields)), key=lambda i: (stems.index(stems[i]), legs[i]))
        fields = [fields[i] for i in order]
    for chosen in (fields, [field for field in fields if not is_counter(field[1])]):
        if chosen:
            yield _side_by_side([labels for _, labels in chosen])


def _side_by_side(lists: Sequence[list[Label]]) -> list[Label]:
    return [[number for label in row for number in label] for row in zip(*lists, strict=True)]


def _axis(
    fields: Sequence[Field], length: int, layout: Layout, listed: _Listed, faults: list[str]
) -> dict[str, list[int]]:
    """By what an axis may hold, where the layout's multiplets, bin tuples or rows stand on it."""
    found: dict[str, list[int]] = {}
    fields = [field for field in fields if any(field[1])]
    for labels, kind in product(_joined(fields), (MULTIPLETS, BINS, BOTH)):
        if isinstance(order := places(labels, layout, kind), list):
            found.setdefault(kind, order)
        elif order and length > 1 and not is_counter(labels):
            faults.append(order)
    if found or not all(is_counter(labels) for _, labels in fields):
        return found
    counted = np.argsort([int(label[0]) for label in fields[0][1]]) if fields else np.arange(length)
    sizes = {MULTIPLETS: layout.shape[0], BINS: layout.shape[1], BOTH: layout.size, _SINGLE: 1}
    if not listed.faults or length == 1:
        found = {kind: list(range(length)) for kind, size in sizes.items() if size == length}
    # One column, under lists of its multiplets or of its bin tuples.
    stated = {kind: (size, order) for (kind, size), order in listed.orders.items()}
    (outer, slow), (inner, fast) = (
        stated.get(kind, (sizes[kind], list(range(sizes[kind])))) for kind in (MULTIPLETS, BINS)
    )
    if stated and outer * inner == length:
        found[BOTH] = [i * inner + j for i in slow for j in fast]
    found |= {kind: order for (kind, size), order in listed.orders.items() if size == length}
    return {kind: counted[order].tolist() for kind, order in found.items()}


def _doubt_plain(table: Table, block: np.ndarray, *, transposed: bool) -> None:
    """Warn of what was assumed about a table in which no labels were found."""
    whole = (block.real % 1 == 0) & (block.real >= 0) & (block.imag == 0)
    if min(block.shape) > 2 and whole[:, 0].all() and block[:, 0].any() and not whole.all():
        warn(f"{table.path}: its first column is of whole numbers, like labels, but was read as ζ")
    elif transposed:
        warn(f"{table.path}: its rows were taken for bin tuples, and its columns for multiplets")
