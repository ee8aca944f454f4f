"""Hold the records of a test's data, covariances and mocks against each other."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from npcfcov.core.errors import InputError, warn
from npcfcov.core.records import Record, compare_records, mean_record, record_of
from npcfcov.core.records.ensemble_checks import of_one_ensemble
from npcfcov.core.records.independence import are_independent
from npcfcov.core.records.measurement_record import record_of_data
from npcfcov.significance.patch_vectors import Patch, Vector, rows_of


def _identity(record: Record) -> str | None:
    return record.catalogue.identity if record.catalogue else None


def _covariance_name(patch: Patch) -> str:
    name = patch.covariance.name
    return f"the covariance of {patch.name}" if name == "covariance" else name


def _compared(patch: Patch, other: Record, name: str, subject: str) -> list[str]:
    """Warn of what differs between the data and `other`. Return what could not be checked."""
    data, names = record_of_data(patch.measurement), (patch.name, name)
    found = compare_records(data, other, patch.layout, names, subject=f"the data and {subject}")
    return [f"{patch.name} against {name}: {', '.join(found.unchecked)}"] if found.unchecked else []


def _made_the_covariance(patch: Patch, values: np.ndarray, record: Record) -> bool:
    """Whether a measurement is one of the mocks of the patch's sample covariance."""
    samples = patch.covariance.samples
    if samples is not None and (samples[samples[:, 0] == values[0]] == values).all(axis=1).any():
        return True
    return _identity(record) in (patch.covariance.settings.get("record", {}).get("mocks") or ())


def check_covariance(patch: Patch) -> list[str]:
    """Warn if the covariance was made for something else. Return what could not be checked."""
    name = _covariance_name(patch)
    if _made_the_covariance(patch, patch.data, record_of_data(patch.measurement)):
        warn(f"{patch.name} is itself one of the mocks that {name} is from, so its χ² is too low")
    return _compared(patch, record_of(patch.covariance.settings), name, "the covariance")


def attach_mocks(patch: Patch, mocks: Iterable[Vector], patches: Sequence[Patch]) -> list[str]:
    """Give `patch` its mocks, less any that repeats another or is the data of one of `patches`.

    Returns what could not be checked of their being measured as the data were.
    """
    seen = {
        key: "the data"
        for one in patches
        for key in _keys(one.data, record_of_data(one.measurement))
    }
    kept, records, used = [], [], []
    for name, mock in _named(of_one_ensemble(mocks, patch.layout, distinct=False)):
        values, record = rows_of(mock, patch.covariance, name), record_of_data(mock)
        if twins := [seen[key] for key in _keys(values, record) if key in seen]:
            warn(f"{name} is left out of the mocks: it is the same as {twins[0]}")
            continue
        seen |= dict.fromkeys(_keys(values, record), name)
        used += [name] * _made_the_covariance(patch, values, record)
        kept.append(values - patch.model)
        records.append(record)
        patch.mock_names.append(name)
        patch.mock_keys.update(_keys(values, record))
    if not kept:
        raise InputError(f"{patch.name}: it has no mocks")
    if used:
        more = f" and {len(used) - 1} more" if len(used) > 1 else ""
        raise InputError(
            f"{_covariance_name(patch)} was made from the same mocks that the data are tested with "
            f"({used[0]}{more}). Their χ² is too low by it, so noise would look like a signal: "
            "give other --mocks, or the model's --covariance"
        )
    patch.mocks = np.array(kept)
    ensemble = replace(mean_record(records), shared_randoms=None)  # no mean is taken out of them
    return _compared(patch, ensemble, f"the set of {patch.mock_names[0]}", "the mocks")


def _keys(values: np.ndarray, record: Record) -> list[bytes | str]:
    """What shows two measurements to be of the same catalogue: their values, or their galaxies."""
    return [values.tobytes(), *filter(None, [_identity(record)])]


def _named(mocks: Iterable[Vector]) -> Iterator[tuple[str, Vector]]:
    for number, mock in enumerate(mocks, 1):
        name = getattr(mock, "name", "measurement")
        yield f"mock {number}" if name == "measurement" else name, mock


def require_distinct_mocks(patches: Sequence[Patch]) -> None:
    """Refuse a mock that serves two patches, which would then not be independent."""
    for one, other in combinations(patches, 2):
        if one.mock_keys & other.mock_keys:
            raise InputError(
                f"{one.name} and {other.name} have mocks in common: give each patch its own, or "
                "give the set once to have it dealt out"
            )


def patches_are_independent(patches: Sequence[Patch]) -> bool:
    """Whether no two patches hold the same values or share galaxies; with a warning if they do."""
    found = []
    for one, other in combinations(patches, 2):
        if np.array_equal(one.data, other.data):
            warn(
                f"{one.name} and {other.name} hold the same values, so they are not independent: "
                "the sum's p-values are wrong, and there is no cross-patch statistic"
            )
            found.append(False)
        else:
            records = record_of_data(one.measurement), record_of_data(other.measurement)
            found.append(are_independent(*records, one.layout, (one.name, other.name)))
    return all(found)
