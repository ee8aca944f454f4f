"""Check that mocks are draws of one sample, and that none is drawn twice."""

from collections.abc import Iterable, Iterator
from typing import Any, Protocol, TypeVar

from npcfcov.core.errors import warn
from npcfcov.core.layout import Layout
from npcfcov.core.records.measurement_record import Record, record_of
from npcfcov.core.records.record_comparison import CHECKS, compare_records


class Described(Protocol):
    """A measurement, as far as its record goes."""

    name: str
    settings: dict[str, Any]


Mock = TypeVar("Mock", bound=Described)


def of_one_ensemble(mocks: Iterable[Mock], layout: Layout) -> Iterator[Mock]:
    """The `mocks`, with one warning for each way in which some differ from the first."""
    first: tuple[Record, str] | None = None
    left, seen, repeats = set(CHECKS), dict[str, str](), []
    for number, mock in enumerate(mocks, 1):
        record = record_of(mock.settings)
        name = f"mock {number}" if mock.name == "measurement" else mock.name
        if first is None or first[0] == Record():
            first = record, name
        names = name, first[1]
        found = compare_records(record, first[0], layout, names, subject="the mocks", checks=left)
        left -= set(found.differing)
        if (
            record.catalogue
            and (twin := seen.setdefault(record.catalogue.identity, name)) is not name
        ):
            repeats.append(f"{name} has the same galaxies as {twin}")
        yield mock
    if repeats:
        more = f", and {len(repeats) - 1} more repeat others" if len(repeats) > 1 else ""
        warn(f"{repeats[0]}{more}: the mocks are not independent; give each once")
