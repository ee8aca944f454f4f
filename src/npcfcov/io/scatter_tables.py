"""Tables of the scatter of mocks that are not themselves at hand, as Patchy's are published."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from npcfcov.core.errors import InputError
from npcfcov.core.results import Covariance
from npcfcov.io.tables.column_containers import open_columns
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
    """A table with the columns multiplet, b1, b2, b3 (from 0) and std.

    A multiplet is read as a number of three digits, so 11 is 011.
    """
    found: dict[str, dict[tuple[int, ...], float]] = {}
    with open_columns(Path(path), None, _COLUMNS) as table:
        columns = [table.read(name).tolist() for name in _COLUMNS]
        for row, (*labels, sigma) in enumerate(zip(*columns, strict=True)):
            whole = all(0 <= one < 1000 and one % 1 == 0 for one in labels)
            if not whole or not 0 < sigma < np.inf:
                raise InputError(
                    f"{path}, {table.place(row)}: it needs a multiplet of three digits, three bin "
                    "numbers and a positive std"
                )
            label, bins = f"{labels[0]:03.0f}", tuple(map(int, labels[1:]))
            if bins in found.setdefault(label, {}):
                raise InputError(f"{path}, {table.place(row)}: the row is repeated")
            found[label][bins] = sigma
    return Scatter(
        str(path), {label: dict(sorted(found[label].items())) for label in sorted(found)}
    )
