"""Tables of results."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from npcfcov.io.provenance import OUR_VERSIONS, to_json
from npcfcov.runtime.atomic_files import PathLike, write_text


def write_table(path: PathLike, rows: Sequence[dict[str, Any]]) -> None:
    """Write tab-separated rows, each ending in the versions and in its `settings` as JSON."""
    names = dict.fromkeys(name for row in rows for name in row if name != "settings")
    columns = [*names, *OUR_VERSIONS, "settings"]
    table = csv.DictWriter(text := io.StringIO(), columns, delimiter="\t", lineterminator="\n")
    table.writeheader()
    for row in rows:
        numbers = {name: f"{value:.6g}" for name, value in row.items() if isinstance(value, float)}
        table.writerow(
            row | numbers | OUR_VERSIONS | {"settings": to_json(row.get("settings", {}))}
        )
    write_text(path, text.getvalue())


def read_rows(path: PathLike) -> list[dict[str, str]]:
    """The rows of such a table, as text."""
    text = Path(path).read_text(encoding="utf-8")
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # settings may list many files
    return list(csv.DictReader(io.StringIO(text), delimiter="\t"))
