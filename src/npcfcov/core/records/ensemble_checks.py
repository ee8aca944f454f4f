"""Check that mocks are distinct draws of one sample, and that a model is for them."""

from collections.abc import Iterable, Iterator, Mapping
from hashlib import sha256
from typing import Any, TypeVar

import numpy as np

from npcfcov.core.errors import warn
from npcfcov.core.layout import Layout
from npcfcov.core.records.measurement_record import Record, record_of, record_of_data
from npcfcov.core.records.record_comparison import CHECKS, compare_records

Mock = TypeVar("Mock")  # a measurement, or plain values with no record


def of_one_ensemble(
    mocks: Iterable[Mock], layout: Layout, *, distinct: bool = True
) -> Iterator[Mock]:
    """The `mocks`, with one warning for each way in which some differ from the first.

    If they are to be `distinct`, those that repeat another's galaxies or values draw one too.
    """
    first: tuple[Record, str] | None = None
    left, seen, repeats = set(CHECKS), dict[str, str](), []
    for number, mock in enumerate(mocks, 1):
        record, name = record_of_data(mock), getattr(mock, "name", "measurement")
        name = f"mock {number}" if name == "measurement" else name
        if first is None:
            first = record, name
        names = name, first[1]
        found = compare_records(record, first[0], layout, names, subject="the mocks", checks=left)
        left -= set(found.differing)
        first = first if first[0].geometry else (record, name)  # one that has a record
        if distinct:
            values = np.asarray(getattr(mock, "zeta", mock)).tobytes()
            identity = record.catalogue.identity if record.catalogue else sha256(values).hexdigest()
            if twin := seen.get(identity):
                repeats.append(f"{name} has the same galaxies as {twin}")
            seen[identity] = twin or name
        yield mock
    if repeats:
        more = f", and {len(repeats) - 1} more repeat others" if len(repeats) > 1 else ""
        warn(f"{repeats[0]}{more}: the mocks are not independent; give each once")


def check_model_for_fit(model: Mapping[str, Any], mocks: Mapping[str, Any], layout: Layout) -> None:
    """Warn if a model is for another sample than the mocks that it is fitted to, by their settings.

    The fitted density takes up the number of galaxies. In the paper's model, which has no random
    sets, it takes up their noise too.
    """
    left_to_the_fit = {"galaxies"} | (set() if model.get("random_sets") else {"random noise"})
    records, names = (record_of(mocks), record_of(model)), ("the set of mocks", "the model")
    checks = CHECKS.keys() - left_to_the_fit
    compare_records(*records, layout, names, subject="the mocks and the model", checks=checks)
