"""Tables of the scatter of mocks that are not themselves at hand, as Patchy's are published."""

import csv
from typing import NamedTuple

import numpy as np

from npcfcov.core.errors import InputError
from npcfcov.core.results import Covariance
from npcfcov.io.tables.file_opening import open_text
from npcfcov.runtime.atomic_files import PathLike

_COLUMNS = ("multiplet", "b1", "b2", "b3", "std")


class Scatter(NamedTuple):
    """One mock's standard deviation of the 4PCF, by multiplet and then by bin tuple."""

    name: str
    rows: dict[str, dict[tuple[int, ...], float]]

    def measured(self) -> dict[str, np.ndarray]:
        """The standard deviations of each multiplet."""
        return {label: np.array(list(rows.values())) for label, rows in self.rows.items()}

    def modelled(self, model: Covariance) -> dict[str, np.ndarray]:
        """Those of a `model` in the same rows, every one of which it must have."""
        layout = model.layout
        sigma = np.sqrt(np.diag(model.matrix)).reshape(layout.shape)
        own = {
            label: dict(zip(layout.bins, values, strict=True))
            for label, values in zip(layout.labels, sigma, strict=True)
        }
        for label, rows in self.rows.items():
            if lacking := rows.keys() - own.get(label, {}).keys():
                raise InputError(
                    f"{self.name}: it has {label} in the bins {min(lacking)}, which the model of "
                    f"{layout.describe()} lacks"
                )
        return {m: np.array([own[m][bins] for bins in rows]) for m, rows in self.rows.items()}

    def ratios(self, model: Covariance) -> list[dict[str, str | float]]:
        """For each multiplet: the mean variance over the model's, in all and by innermost bin."""
        measured, found = self.measured(), []
        for label, sigma in self.modelled(model).items():
            ratio, first = (measured[label] / sigma) ** 2, np.array(list(self.rows[label]))[:, 0]
            bins = {f"innermost_bin_{b}": ratio[first == b].mean() for b in np.unique(first)}
            found.append({"multiplet": label, "variance_ratio": ratio.mean()} | bins)
        return found


def read_scatter(path: PathLike) -> Scatter:
    """A comma-separated table with the columns multiplet, b1, b2, b3 (from 0) and std."""
    found: dict[str, dict[tuple[int, ...], float]] = {}
    with open_text(path) as stream:
        table = csv.DictReader(stream, skipinitialspace=True, restval="")
        if missing := [name for name in _COLUMNS if name not in (table.fieldnames or ())]:
            raise InputError(f"{path}: it has no column {missing[0]}, of {', '.join(_COLUMNS)}")
        for row in table:
            label, *indices, text = (row[name].strip() for name in _COLUMNS)
            place = f"{path}, line {table.line_num}"
            try:
                bins, sigma = tuple(map(int, indices)), float(text)
            except ValueError:
                raise InputError(f"{place}: it needs three bin numbers and a std") from None
            if not (len(label) == 3 and label.isdigit()):
                raise InputError(f"{place}: the multiplet {label!r} is not three digits, as 011 is")
            if not 0 < sigma < np.inf or bins in found.setdefault(label, {}):
                raise InputError(f"{place}: the row is repeated, or its std is not positive")
            found[label][bins] = sigma
    if not found:
        raise InputError(f"{path}: it has no rows")
    return Scatter(
        str(path), {label: dict(sorted(found[label].items())) for label in sorted(found)}
    )
