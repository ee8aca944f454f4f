"""One text file of *encore*, read with every check or written.

A file has comment lines with the binning, N − 1 rows of bin indices, and then a row for each
multiplet: its label and its values. The 2PCF has no label, and the 3PCF's is a single ℓ.
"""

import functools
import itertools
import math
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from npcfcov.core.errors import InputError, warn
from npcfcov.core.layout import Layout, Multiplet, all_multiplets, is_odd, label
from npcfcov.io.tables.file_opening import read_text
from npcfcov.io.tables.text_dialect import Dialect, is_number, sniff, without_comment

LABEL_WIDTHS = {2: 0, 3: 1, 4: 3, 5: 5, 6: 7}
_COMPLETE = "every l is complete"  # our own note in a header: a box, or a survey counted further
_FULL_NUMBER = re.compile(r".*\d[eEdD][+-]\d\d+")
_AS_ENCORE_PRINTS = re.compile(r"-?\d\.\d{6,}e[+-]\d\d+")

Row = tuple[int, list[str]]


def read_table(
    path: Path, order: int, *, may_be_empty: bool = False
) -> tuple[Layout, np.ndarray, int | None]:
    """The layout, values and last ℓ of one file, which must be whole.

    The last ℓ is None if no edge correction can have left it incomplete.
    """
    text = read_text(path)
    dialect, rows = _split(text)
    width = LABEL_WIDTHS[order]
    header = "\n".join(text.split("\n", rows[0][0])[:-2]) if rows else text
    if order == 6 and "minimum" not in header.lower():  # encore calls both radii the maximum
        header = re.sub("(?i)maximum", "Minimum", header, count=1)
    count = int(_stated(path, header, "Bins"))
    radii = _stated(path, header, "Minimum Radius"), _stated(path, header, "Maximum Radius")
    lmax = int(_stated(path, header, "Order")) if order > 2 else 0
    if len(rows) < order - may_be_empty:
        raise InputError(f"{path}: it is truncated: it has no rows of values")
    size = math.comb(count, order - 1)
    indices = _numbers(path, dialect, rows[: order - 1], size)
    table = _numbers(path, dialect, rows[order - 1 :], width + size)
    _require_labels_first(path, rows[order - 1 :], table, width)
    _require_last_number(path, text, rows[-1], table.size)

    labels = [tuple(row) for row in table[:, :width].tolist()]
    found = [{2: (0,), 3: row * 2}.get(order, row) for row in labels]
    multiplets = _whole_set(path, order, lmax, found, "odd parity" in header.lower())
    try:
        layout = _binning(order, *radii, count)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not np.array_equal(indices.T, layout.bins):
        moved = sorted(map(tuple, np.sort(indices.T).tolist())) == list(layout.bins)
        cause = ": its rows or columns were reordered" if moved else ""
        raise InputError(
            f"{path}, line {rows[0][0]}: the bin indices are not those of encore{cause}"
        )
    _doubt_label_order(path, found, multiplets)
    by_label = dict(zip(found, table[:, width:], strict=True))
    values = np.array([by_label[multiplet] for multiplet in multiplets]).reshape(-1, size)
    complete = order == 2 or _COMPLETE in header.lower()
    return replace(layout, multiplets=multiplets), values, None if complete else lmax


def _split(text: str) -> tuple[Dialect, list[Row]]:
    """The line number and cells of each row, from the first that begins with a number."""
    lines = [(i, without_comment(line)) for i, line in enumerate(text.split("\n"), 1)]
    lines = [(i, line) for i, line in lines if line]
    if not lines:
        return Dialect(), []
    dialect = sniff([line[:200] for _, line in lines[-2:]])
    rows = [(i, list(filter(None, dialect.split(line)))) for i, line in lines]
    rows = [row for row in rows if row[1]]
    return dialect, list(itertools.dropwhile(lambda row: not is_number(row[1][0]), rows))


def _stated(path: Path, header: str, name: str) -> float:
    number = r"\d+(?:[.,]\d+)?(?:[ed][+-]?\d+)?"
    match = re.search(rf"(?im)^[\W_]*{name}\s*[:=]\W*({number})", header)
    value = Dialect().number(match[1].replace(",", ".")) if match else None
    if value is None or value > 1e6:
        raise InputError(f"{path}: it is truncated or not from encore: no line '## {name}'")
    return value


def _numbers(path: Path, dialect: Dialect, rows: list[Row], width: int) -> np.ndarray:
    for number, cells in rows:
        if len(cells) != width:
            cause = "it is truncated or lacks a value" if len(cells) < width else "too many values"
            raise InputError(f"{path}, line {number}: {cause}: {len(cells)}, not {width}")
        if re.search("[ij]", "".join(cells)) and any(map(dialect.imaginary, cells)):
            raise InputError(
                f"{path}, line {number}: it is complex; encore stores odd parity as −iζ"
            )
    values = np.array([dialect.numbers(cells) for _, cells in rows], dtype=float)
    for row, column in np.argwhere(~np.isfinite(values))[:1] if rows else ():
        number, cells = rows[row]
        cell = cells[column]
        fault = dialect.fault(cell) if dialect.number(cell) is None else f"the value is {cell}"
        if (row, column) == (len(rows) - 1, width - 1):
            fault += "; is the file truncated?"
        raise InputError(f"{path}, line {number}, column {column + 1}: {fault}")
    return values.reshape(len(rows), width)


def _require_last_number(path: Path, text: str, row: Row, size: int) -> None:
    """Refuse a last number that has lost digits or its exponent, but is still a number."""
    number, cells = row
    if size == 0 or _FULL_NUMBER.fullmatch(cells[-1]):
        return
    neighbours = cells[-4:-1]
    unlike = neighbours and all(_AS_ENCORE_PRINTS.fullmatch(cell) for cell in neighbours)
    if unlike or text.endswith(cells[-1]):
        raise InputError(f"{path}, line {number}: it is truncated in the number {cells[-1]!r}")


def _require_labels_first(path: Path, rows: list[Row], table: np.ndarray, width: int) -> None:
    """Refuse a table whose first `width` columns cannot be angular momenta."""
    labels = table[:, :width]
    for row, column in np.argwhere((labels < 0) | (labels % 1 != 0))[:1]:
        number, cells = rows[row]
        raise InputError(
            f"{path}, line {number}, column {column + 1}: {cells[column]} is not an ℓ, but the "
            f"first {width} column(s) must be the multiplet: were the columns reordered?"
        )


def _doubt_label_order(
    path: Path, found: list[tuple[float, ...]], multiplets: tuple[Multiplet, ...]
) -> None:
    """Warn if swapped columns of ℓ, as well as sorted rows, would explain the rows' order."""
    columns = [list(zip(*rows, strict=True)) for rows in (found, multiplets)]
    if columns[0] != columns[1] and sorted(columns[0]) == sorted(columns[1]):
        warn(f"{path}: its rows were sorted or its columns of ℓ reordered; taken as sorted rows")


@functools.lru_cache(maxsize=16)
def _binning(order: int, smallest: float, largest: float, count: int) -> Layout:
    return Layout.create(np.linspace(smallest, largest, count + 1), order=order)


def _whole_set(
    path: Path, order: int, lmax: int, found: list[tuple[float, ...]], mentions_odd: bool
) -> tuple[Multiplet, ...]:
    """Every multiplet that the file should hold, once it is known to hold each exactly once.

    Only the endpoints' ℓ are limited by `lmax`; the 5PCF's intermediate one runs to twice that.
    """
    if not found:
        return ()
    if lmax > min(len(found), max(map(max, found))):
        raise InputError(f"{path}: it is truncated: its rows stop short of its header's ℓ = {lmax}")
    every = all_multiplets(order, lmax)
    known, present = set(every), Counter(found)
    for multiplet in found:
        if multiplet not in known or present[multiplet] > 1:
            name = " ".join(f"{ell:g}" for ell in multiplet)
            hint = "" if multiplet in known else ": were the columns reordered?"
            raise InputError(f"{path}: multiplet {name} is repeated or not one of ℓ ≤ {lmax}{hint}")
    parities = {is_odd(multiplet) for multiplet in every if multiplet in present}
    # At ℓ ≤ 1, a file of both parities that loses its last row looks like a whole even one.
    if mentions_odd and found == every[: len(found)]:
        parities = {False, True}
    wanted = tuple(multiplet for multiplet in every if is_odd(multiplet) in parities)
    if missing := [multiplet for multiplet in wanted if multiplet not in present]:
        raise InputError(
            f"{path}: it is truncated or incomplete: {len(missing)} of {len(wanted)} multiplets "
            f"are missing, the first being {label(missing[0])}"
        )
    return wanted


def table_text(
    layout: Layout, values: np.ndarray, *, disconnected: bool = False, complete: bool = False
) -> str:
    """One file's text. With `complete`, its header says that the last ℓ can be trusted."""
    order, width = layout.order, LABEL_WIDTHS[layout.order]

    def radius(value: float) -> str:
        return np.format_float_scientific(value, min_digits=2, exp_digits=2)

    what = "disconnected 4PCF" if disconnected else f"{order}PCF"
    description = f"{order - 1} row(s) of bin indices, then the {what}"
    rows = [
        (multiplet, row)
        for multiplet, row in zip(layout.multiplets, values.tolist(), strict=True)
        if not (disconnected and is_odd(multiplet))
    ]
    if any(is_odd(multiplet) for multiplet, _ in rows):
        description += ", times -i for odd parity"
    if complete and order > 2:
        description += f"; {_COMPLETE}"
    lines = [
        f"## Bins: {len(layout.edges) - 1}",
        f"## Minimum Radius = {radius(layout.edges[0])}",
        f"## Maximum Radius = {radius(layout.edges[-1])}",
        f"## Format: {description}",
    ]
    if order > 2:
        lines = [f"## Order: {layout.lmax}", *lines, f"## The first {width} column(s): multiplet"]
    for indices in zip(*layout.bins, strict=True):
        lines.append("\t" * width + "".join(f"{index:2d}\t" for index in indices))
    for multiplet, row in rows:
        cells = [*map(str, multiplet[:width]), *(f"{value:.16e}" for value in row)]
        lines.append("\t".join(cells) + "\t")
    return "\n".join(lines) + "\n"
