"""Tables of numbers in text files, as programs, spreadsheets and people write them."""

import itertools
import re
from array import array
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import numpy as np

from npcfcov.core.errors import InputError, warn
from npcfcov.io.tables.column_labels import best_labels, column_key, find_headers
from npcfcov.io.tables.file_opening import open_text
from npcfcov.io.tables.text_dialect import Dialect, is_number, sniff, without_comment
from npcfcov.runtime.atomic_files import PathLike

__all__ = ["Table", "column_key", "load_table", "read_table"]

_SAMPLE_LINES = 60
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-", "--"}
_TRUTH = {"true": 1.0, "false": 0.0, "t": 1.0, "f": 0.0, "yes": 1.0, "no": 0.0}
_SUMMARY = re.compile(
    r"(?i)\W*((grand |sub-?)?total[se]?(\b.*)?|sum(s|me|a)?|gesamt|somme|"
    r"mean|average|avg|median)\W*"
)
_FILL = r"(-?9{2,}(?:\.[09]*)?|-?1(?:\.0*)?e\+?[23]\d)(?![\d.])"
_NULL = r"(?:null|missing|blank|no ?data|fill)"
_STATED_NULL = re.compile(
    rf"(?i)\b{_NULL}[a-z_ ]{{0,24}}[:=]?\s*{_FILL}|(?<![\w.]){_FILL}[a-z =:]{{1,16}}\b{_NULL}"
)


@dataclass
class Table:
    """The numbers of a text file, and what stands above them.

    Attributes
    ----------
    path : path
    values : (rows, columns) array
        NaN where a cell is not a number.
    preamble : list of str
        The comments, titles and headers above the first row, without comment marks.
    headers : list of lists of str
        The lines of the preamble that have one label for each column.
    faults : dict
        By column, a message about its first cell that is not a number. Such a column, of
        object names for instance, does no harm until it is asked for.
    lines : sequence of int or None
        The line of each row, if known without reading the file again.
    typos : dict
        Like `faults`, but passing over cells that are blank or marked as missing.
    dialect : Dialect
    kept : list of int or None
        Which of a line's cells the columns are, if not all.
    """

    path: PathLike
    values: np.ndarray
    preamble: list[str]
    headers: list[list[str]]
    faults: dict[int, str] = field(default_factory=dict)
    lines: "array[int] | None" = None
    typos: dict[int, str] = field(default_factory=dict)
    dialect: Dialect = field(default_factory=Dialect)
    kept: list[int] | None = None

    def cells(self) -> list[list[str]]:
        """The text behind `values`, from reading the file again."""
        lines = dict(_content(self.path))
        rows = [self.dialect.split(lines[n]) for n in (self.lines or _lines(self))]
        columns = self.kept or range(self.values.shape[1])
        return [
            [row[i] if i < len(row) else "" for i in columns] for row in rows[: len(self.values)]
        ]

    def column(self, index: int, *, allow_blanks: bool = False) -> np.ndarray:
        """One column, all of whose cells must be numbers, or perhaps marked as missing."""
        faults = self.typos if allow_blanks else self.faults
        if index in faults:
            raise InputError(faults[index])
        return self.values[:, index]

    def labels(self, known: Collection[str]) -> list[str]:
        """The header with the most `known` keys, the lowest among equals; empty if none."""
        return best_labels(self.headers, self.preamble, known)

    def place(self, row: int) -> str:
        """Where a row stands in the file, for messages."""
        return f"line {(self.lines or _lines(self))[row]}"


def read_table(path: PathLike) -> np.ndarray:
    """A table of finite numbers as a (rows, columns) array; see `load_table`."""
    table = load_table(path)
    if table.faults:
        raise InputError(next(iter(table.faults.values())))
    for row, column in np.argwhere(~np.isfinite(table.values))[:1]:
        raise InputError(
            f"{path}, {table.place(row)}, column {column + 1}: the value is NaN or infinite"
        )
    return table.values


def load_table(path: PathLike) -> Table:
    """Read a table, working out its encoding, separator, decimal mark and header.

    Titles above the table, comments and blank rows are skipped. Nothing below the first row is
    skipped silently but a repeat of the header: a row of totals is left out with a warning, and a
    row of another length is an error.
    """
    sample = dict(itertools.islice(_content(path), _SAMPLE_LINES))
    if not sample:
        raise InputError(f"{path}: it holds no rows of numbers")
    dialect = sniff(list(sample.values()))
    rows = {number: dialect.split(line) for number, line in sample.items()}
    start, width = _first_row(path, rows)
    body = {number: cells for number, cells in rows.items() if number >= start}
    if dialect.decimal == ",":
        _refuse_grouped_digits(path, body)

    with open_text(path) as stream:
        above = [line.rstrip("\n") for line in itertools.islice(stream, start - 1)]
        try:
            values = np.loadtxt(stream, delimiter=dialect.separator, comments=None, ndmin=2)
        except ValueError:
            values = None
    preamble = [re.sub(r'^\s*"?(?:#+|%+|!|//)', "", line) for line in above if line.strip()]
    if values is None:
        titles = [cells for number, cells in rows.items() if number < start]
        table = _parse(path, dialect, body, width, titles, preamble)
    else:
        table = Table(
            path, values, preamble, find_headers(preamble, values.shape[1]), dialect=dialect
        )
    _drop_closing_sums(table)
    if null := _STATED_NULL.search("\n".join(line[:300] for line in preamble)):
        table.values[table.values == float(null[1] or null[2])] = np.nan

    for number, cells in rows.items():
        if number < start and _is_count(cells) and int(cells[0]) != len(table.values):
            raise InputError(
                f"{path}, line {number}: if {cells[0]} is the number of rows, the file is "
                f"truncated or too long, as it has {len(table.values)}; if not, remove the line"
            )
    return table


def _is_summary(cells: list[str]) -> bool:
    return any(_SUMMARY.fullmatch(cell) for cell in cells)


def _drop_closing_sums(table: Table) -> None:
    """Leave out a last row that has no label but holds the sums of the rows above."""
    above, last = table.values[:-1], table.values[-1]
    if len(above) < (2 if table.faults else 4):
        return
    with np.errstate(all="ignore"):
        filled = np.isfinite(last) & (last != 0)
        sums = filled & np.isclose(last, above.sum(axis=0), rtol=1e-5, atol=0)
        if sums.sum() < max(2, filled.sum() - 1):
            return
        # A sum of one term and some zeros is a repeated value.
        if not (abs(last[sums]) > 1.1 * abs(above[:, sums]).max(axis=0)).any():
            return
    warn(
        f"{table.path}, {table.place(len(above))}: it holds the sums of the rows, and was left out"
    )
    table.lines = table.lines or _lines(table)
    table.values = above


def _lines(table: Table) -> "array[int]":
    return array("q", [number for number, _ in _content(table.path)][-len(table.values) :])


def _content(path: PathLike) -> Iterator[tuple[int, str]]:
    """The number and text of each line that is neither blank nor a comment."""
    with open_text(path) as stream:
        for number, line in enumerate(stream, 1):
            if text := without_comment(line):
                yield number, text


def _is_count(cells: list[str]) -> bool:
    return len(cells) == 1 and cells[0].isdecimal() and len(cells[0]) < 20


def _is_word(cell: str) -> bool:
    return cell[:1].isalpha() and cell.lower() not in _MISSING and not is_number(cell)


def _first_row(path: PathLike, rows: dict[int, list[str]]) -> tuple[int, int]:
    """The line where the numbers begin, and the usual number of cells in a row.

    A row with a typing error must not pass for a title, so a title has more words than numbers,
    or as many if the numbers are whole, as in "Mock 12". Columns of text do not count.
    """
    numeric = [cells for cells in rows.values() if any(map(is_number, cells))]
    if not numeric:
        number, cells = list(rows.items())[-1]
        raise InputError(
            f"{path}: it holds no rows of numbers; line {number} begins {cells[0][:40]!r}"
        )
    width = Counter(len(cells) for cells in reversed(numeric)).most_common(1)[0][0]
    usual = [cells for cells in numeric if len(cells) == width]
    columns = [i for i in range(width) if 2 * sum(is_number(c[i]) for c in usual) >= len(usual)]
    fractional = any(re.search("[.,]", cell) for cells in usual for cell in cells)

    def is_title(cells: list[str]) -> bool:
        # pandas heads unnamed columns 0, 1, 2...
        if fractional and width > 2 and cells == [str(i) for i in range(width)]:
            return True
        if len(cells) == width:
            cells = [cells[i] for i in columns]
        elif _is_count(cells):
            return True
        numbers = [cell for cell in cells if is_number(cell)]
        words = sum(_is_word(cell) for cell in cells)
        if words == len(numbers):
            return all(cell.isdecimal() for cell in numbers)
        return words > len(numbers) or not numbers

    for number, cells in rows.items():
        if not is_title(cells):
            return number, width
    raise InputError(f"{path}: it holds no rows of numbers")


def _refuse_grouped_digits(path: PathLike, rows: dict[int, list[str]]) -> None:
    """Refuse "1,234" beside "987" when no cell shows that the comma is a decimal mark."""
    cells = [(number, cell) for number, row in rows.items() for cell in row if is_number(cell)]
    commas = [(number, cell) for number, cell in cells if "," in cell]
    grouped = all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell) for _, cell in commas)
    if commas and grouped and any(re.fullmatch(r"[+-]?\d{3}", cell) for _, cell in cells):
        raise InputError(
            f"{path}, line {commas[0][0]}: the comma in {commas[0][1]!r} may be a decimal mark "
            "or a thousands separator; save the file with decimal points and no grouping"
        )


def _parse(
    path: PathLike,
    dialect: Dialect,
    sample: dict[int, list[str]],
    width: int,
    titles: list[list[str]],
    preamble: list[str],
) -> Table:
    """Read cell by cell what NumPy's reader could not. `sample` holds its first rows by line."""
    start = min(sample)
    # Where most rows have a cell such as "mean", it is a value in a column of text.
    summaries = 2 * sum(map(_is_summary, sample.values())) <= len(sample)
    whole = [cells for cells in sample.values() if len(cells) == width]
    ends_in_text = all(_is_word(cells[-1]) for cells in whole)
    values, lines = array("d"), array("q")
    faults: dict[int, str] = {}
    typos: dict[int, str] = {}
    blanks: Counter[int] = Counter()
    truths: Counter[int] = Counter()
    imaginary = np.zeros(width)
    for number, line in _content(path):
        cells = dialect.split(line)
        if number < start or cells in titles:
            continue
        # A closing remark may be left out, or have spaces in it.
        if ends_in_text and line.endswith("\n") and len(cells) >= width - 1 > 1:
            numbers, remark = cells[: width - 1], " ".join(cells[width - 1 :])
            if all(map(is_number, numbers)) and (not remark or _is_word(remark)):
                cells = [*numbers, remark]
        if len(cells) < width or any(cells[width:]):
            raise InputError(
                f"{path}, line {number}: {len(cells)} value(s) where other rows have {width}, in "
                f"{line.strip()[:60]!r}"
                + ("; is the file truncated?" if len(cells) < width else "")
            )
        row = dialect.numbers(cells[:width])
        if None in row:
            if summaries and _is_summary(cells):
                warn(f"{path}, line {number}: {line.strip()[:60]!r} was left out as a summary")
                continue
            for i in (i for i, value in enumerate(row) if value is None):
                blanks[i] += not cells[i]
                row[i] = _TRUTH.get(cells[i].lower())
                truths[i] += row[i] is not None
                if i not in typos:
                    fault = f"{path}, line {number}, column {i + 1}: {dialect.fault(cells[i])}"
                    faults.setdefault(i, fault)
                    if cells[i].lower() not in _MISSING:
                        typos[i] = fault
        if "j" in line or "i" in line:
            imaginary = np.fmax(imaginary, [abs(dialect.imaginary(c)) for c in cells[:width]])
        values.extend([np.nan if value is None else value for value in row])
        lines.append(number)

    for i in (i for i, count in truths.items() if count == len(lines)):
        faults.pop(i, None)
        typos.pop(i, None)
    if not lines:
        raise InputError(f"{path}: it holds no rows of numbers")
    # A measured multipole may have a little imaginary noise, which is dropped.
    grid = np.frombuffer(values).reshape(-1, width)
    for i in (i for i in range(width) if 0 < imaginary[i] > np.fmax.reduce(abs(grid[:, i]))):
        faults[i] = typos[i] = f"{path}, column {i + 1}: its numbers are imaginary, not real"
    # Spreadsheets and trailing separators leave columns with neither a label nor a value.
    headers = find_headers(preamble, width)
    kept = [i for i in range(width) if blanks[i] < len(lines) or any(h[i] for h in headers)]
    return Table(
        path,
        grid[:, kept],
        preamble,
        [[header[i] for i in kept] for header in headers] or find_headers(preamble, len(kept)),
        {kept.index(i): fault for i, fault in faults.items() if i in kept},
        lines,
        {kept.index(i): typo for i, typo in typos.items() if i in kept},
        dialect,
        kept,
    )
