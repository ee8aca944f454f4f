"""How a line of text splits into cells, and how a cell spells a number."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

SEPARATORS = (None, "\t", ";", ",", "|")  # None is any run of white space.

# A spreadsheet's error values begin with "#" too, but stand for a cell. So may names: "halo #3".
_COMMENT = re.compile(
    r'(?:^\s*(?:%|!|//|```|"#)|#(?<![A-Za-z_"]#)(?!(?<=[A-Za-z] #)\d|(?<=[,;]#)\w+[,;]))'
    r"(?!N/A|DIV/0!|NAME\?|NUM!|REF!|VALUE!).*"
)
_FORTRAN = re.compile(r"([+-]?[\d.]+)[dDqQ]([+-]?\d+)|([+-]?\d*\.\d+)([+-]\d{3})")
# As Python, MATLAB and Julia write them.
_COMPLEX = re.compile(r"(?i)(\(?[-+.\denaif]*(?:\d\.?|nan|inf))(?:im|[ij])(\)?)")
_QUOTED_OR_BARE = re.compile(r'"([^"]*)"|(\S+)')
# Minus signs of word processors; stray byte-order marks, zero-width spaces and DOS's end of file.
_TYPOGRAPHY = str.maketrans("\u2212\u2013", "--", "\ufeff\u200b\x1a")


def without_comment(line: str) -> str:
    """The line less its comment; empty if only blanks and separators are left."""
    if not line.isascii() or "\x1a" in line:
        line = line.translate(_TYPOGRAPHY)
    if "#" in line or line.lstrip().startswith(("%", "!", "//", "```")):
        line = _COMMENT.sub("", line)
    return line if line.strip().strip(',;|" \t') else ""


@dataclass(frozen=True)
class Dialect:
    """A separator and a decimal mark."""

    separator: str | None = None
    decimal: str = "."

    def split(self, line: str) -> list[str]:
        """The cells of a line, without quotes or padding."""
        if self.separator is None:
            if '"' not in line:
                return line.split()
            return [quoted.strip() or bare for quoted, bare in _QUOTED_OR_BARE.findall(line)]
        cells = line.split(self.separator)
        if '"' in line and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float | None:
        """The value of a cell, or None. A complex number gives its real part."""
        if "_" in cell or ("." if self.decimal == "," else ",") in cell:
            return None
        cell = cell.replace(",", ".")
        try:
            return float(cell)
        except ValueError:
            pass
        try:
            if fortran := _FORTRAN.fullmatch(cell):
                return float("e".join(filter(None, fortran.groups())))
            return (
                complex(f"{parts[1]}j{parts[2]}").real
                if (parts := _COMPLEX.fullmatch(cell))
                else None
            )
        except ValueError:
            return None

    def imaginary(self, cell: str) -> float:
        """The imaginary part of a cell, which `number` leaves out."""
        parts = _COMPLEX.fullmatch(cell.replace(",", "."))
        return complex(f"{parts[1]}j{parts[2]}").imag if parts and is_number(cell) else 0.0

    def numbers(self, cells: list[str]) -> list[float | None]:
        """The value of each cell, quickly where all are plain numbers."""
        if self.decimal == "." and "_" not in "".join(cells):
            try:
                return list(map(float, cells))
            except ValueError:
                pass
        return [self.number(cell) for cell in cells]

    def fault(self, cell: str) -> str:
        """Why a cell is not a number, for messages."""
        if not cell:
            return "the value is missing"
        if re.fullmatch(r"[+-]?\d[\d.,' \u00a0\u202f]*([eEdD][+-]?\d+)?", cell):
            return (
                f"{cell!r} is not a number with the decimal mark {self.decimal!r} of the rest "
                "of the file: use one decimal mark and no thousands separator"
            )
        return f"{cell[:40]!r} is not a number"


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    if cell.startswith(",") or cell.endswith(","):
        return False
    return Dialect(decimal="," if "," in cell else ".").number(cell) is not None


def _fits_header(separator: str | None, lines: Sequence[str]) -> bool:
    """Whether it cuts every line into as many cells as the first, and two of them are numbers."""
    rows = [Dialect(separator).split(line) for line in lines]
    return len(set(map(len, rows))) == 1 and sum(map(is_number, rows[-1])) > 1


def sniff(lines: Sequence[str]) -> Dialect:
    """The dialect that finds the most numbers in some lines, in the most even rows."""

    def merit(separator: str | None) -> tuple[int, int, int]:
        rows = [Dialect(separator).split(line) for line in lines]
        found = sum(is_number(cell) for row in rows for cell in row)
        return found, max(Counter(map(len, rows)).values()), -sum(map(len, rows))

    present = [mark for mark in SEPARATORS if any((mark or "") in line for line in lines)]
    # A header shows which marks only stand inside cells, as in a list of tags.
    if not re.search(r"(?<![\w^-])\d", lines[0]):
        present = [mark for mark in present if _fits_header(mark, lines)] or present
    # Semicolons on most lines settle it, even if digits grouped by spaces make more numbers.
    most = ";" in present and 2 * sum(";" in line for line in lines) > len(lines)
    separator = ";" if most else max(present, key=merit)
    found = [cell for line in lines for cell in Dialect(separator).split(line) if is_number(cell)]
    commas = sum("," in cell for cell in found)
    return Dialect(separator, "," if commas > sum("." in cell for cell in found) else ".")
