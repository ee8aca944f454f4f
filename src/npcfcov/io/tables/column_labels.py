"""The labels of a text table's columns, found among the lines above it."""

import re
from collections.abc import Collection

from npcfcov.io.tables.column_units import BRACKET, astropy_units, is_unit, with_unit
from npcfcov.io.tables.text_dialect import SEPARATORS, Dialect

_NAME = r"[^\s\[(,;\"]"
_LABEL = rf"{_NAME}+(?:{BRACKET})*(?:[*/·+]{_NAME}*(?:{BRACKET})*)*"
_NUMBERED_LINE = re.compile(rf"(?i)\s*(?:col(?:umn)?\.?\s*)?[\[(]?(\d+)[\]):.=\s-]+({_LABEL})(.*)")


def column_key(label: str) -> str:
    """A column's label without its case, number or unit: ``"1:K (h/Mpc)"`` gives ``"k"``."""
    return re.sub(rf"^\d+:|{BRACKET}", "", label.strip()).strip().lower()


def find_headers(preamble: list[str], width: int) -> list[list[str]]:
    """The lines that some separator splits into `width` labels, and any numbered list of them."""
    headers = []
    for line in preamble:
        line = re.sub(r"(?i)^\s*(?:columns?|cols|fields|format)\s*[:=]", "", line)
        if re.match(r"\s*[\[(][01][\])]", line):
            line = re.sub(r"(?<![^\s,])[\[(]\d+[\])]\s*", "", line)
        splits = [Dialect(mark).split(line) for mark in SEPARATORS if mark and mark in line]
        if line.lstrip().startswith("|"):
            splits.append(Dialect("|").split(line.strip().strip("|")))
        for labels in (*splits, re.findall(_LABEL, line)):
            if len(labels) >= width and not any(labels[width:]):
                headers.append(labels[:width])
                break
    listed = [match for line in preamble if (match := _NUMBERED_LINE.match(line))]
    if [int(match[1]) for match in listed] in ([*range(width)], [*range(1, width + 1)]):
        headers.append([match[2] + "".join(re.findall(r" \[.*?\]", match[3])) for match in listed])
    return headers


def best_labels(headers: list[list[str]], preamble: list[str], known: Collection[str]) -> list[str]:
    """The header with the most `known` keys, the lowest among equals, with units from elsewhere."""
    unit_rows = [row for row in headers if 2 * sum(map(is_unit, row)) >= len(row)]
    # A word such as "pix" is both a unit and a name.
    unit_rows = [row for row in unit_rows if not all(column_key(cell) in known for cell in row)]
    labels = max(
        (header for header in reversed(headers) if header not in unit_rows),
        key=lambda header: sum(column_key(label) in known for label in header),
        default=[],
    )
    units = astropy_units(preamble)
    if unit_rows and labels:
        units = {label: unit for label, unit in zip(labels, unit_rows[-1], strict=True) if label}
    return [with_unit(label, units.get(label)) for label in labels]
