"""Tables of results."""

import csv
import io
from collections.abc import Sequence
from typing import Any

from npcfcov.io.provenance import OUR_VERSIONS
from npcfcov.runtime.atomic_files import PathLike, write_text


def write_table(path: PathLike, rows: Sequence[dict[str, Any]]) -> None:
    """Write tab-separated rows, each ending in the format's and the package's version."""
    columns = [*dict.fromkeys(name for row in rows for name in row), *OUR_VERSIONS]
    table = csv.DictWriter(text := io.StringIO(), columns, delimiter="\t", lineterminator="\n")
    table.writeheader()
    for row in rows:
        numbers = {name: f"{value:.6g}" for name, value in row.items() if isinstance(value, float)}
        table.writerow(row | numbers | OUR_VERSIONS)
    write_text(path, text.getvalue())
