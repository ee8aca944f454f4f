"""The columns of a file, found by name or index and read only when asked for."""

import difflib
import logging
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from npcfcov.core.errors import InputError
from npcfcov.io.tables.column_labels import column_key
from npcfcov.io.tables.column_units import states_unit, unit_in_comments
from npcfcov.io.tables.text_tables import Table

Reference = str | int


def blanked(values: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Numbers with NaN where they are `missing`."""
    if values.dtype.kind not in "biuf" or not missing.any():
        return values
    return np.where(missing, np.nan, values.astype(np.float64))


@dataclass
class Snapshot:
    """What a file says about its simulation.

    Attributes
    ----------
    redshift, omega_m : float or None
    box : float or None
        The side, in the file's unit of length.
    length_unit : float
        That unit in Mpc/h.
    velocities_scaled : bool
        Whether the file holds a·v in place of the peculiar velocity v.
    from_rockstar : bool
    particle_mass : float or None
    guess, doubt : str or None
        Warnings for whoever relies on the redshift, and on the velocities.
    """

    redshift: float | None = None
    omega_m: float | None = None
    box: float | None = None
    length_unit: float = 1.0
    velocities_scaled: bool = False
    from_rockstar: bool = False
    particle_mass: float | None = None
    guess: str | None = None
    doubt: str | None = None


@dataclass
class Columns:
    """Numeric columns of equal length, each a scalar or a vector per row.

    Attributes
    ----------
    name : str
        The file, for messages.
    labels : list of str
        Empty strings where the file names no columns. In a file with groups, the whole path.
    load : callable
        The column of an index.
    place : callable
        Where a row stands in the file, for messages.
    preamble : list of str
        The lines above a text table.
    snapshot : Snapshot
    unreadable : dict
        By name, why a member of the file is not among the columns.
    length : int or None
        The number of rows, once a column has been read.
    """

    name: str
    labels: list[str]
    load: Callable[[int], np.ndarray]
    place: Callable[[int], str] = lambda row: f"row {row + 1}"
    preamble: list[str] = field(default_factory=list)
    snapshot: Snapshot = field(default_factory=Snapshot)
    unreadable: dict[str, str] = field(default_factory=dict)
    length: int | None = field(default=None, init=False)

    @classmethod
    def of_table(
        cls, table: Table, known: Collection[str], *, allow_blanks: bool = False
    ) -> "Columns":
        """The columns of a text table, labelled by the header with the most `known` keys.

        With `allow_blanks`, a cell that is empty or marked as missing is NaN and not an error.
        """
        labels = table.labels(known) or [""] * table.values.shape[1]
        load = partial(table.column, allow_blanks=allow_blanks)
        return cls(str(table.path), labels, load, table.place, table.preamble)

    @property
    def keys(self) -> list[str]:
        """The labels without case or unit."""
        return [column_key(label) for label in self.labels]

    def describe(self) -> str:
        """The labels, for messages."""
        if not any(self.labels):
            return f"it has {len(self.labels)} columns without names"
        more = ", ..." if len(self.labels) > 30 else ""
        return f"its columns are {', '.join(self.labels[:30])}{more}"

    def find(self, *names: str) -> int | None:
        """The index of the first of `names` that is there. Case matters only to break a tie."""
        keys = self.keys
        for name in names:
            key = column_key(name)
            exact = [
                i for i, label in enumerate(self.labels) if name in (label, label.split(" [")[0])
            ]
            loose = [i for i, other in enumerate(keys) if key in (other, other.split("/")[-1])]
            found = (exact or loose) if key else []
            if len(found) > 1:
                raise InputError(
                    f"{self.name}: {name!r} may be any of the columns "
                    f"{', '.join(self.labels[i] for i in found)}: choose with the option "
                    "'columns' or 'table'"
                )
            if found:
                return found[0]
        return None

    def index(self, reference: Reference) -> int:
        """The index of a column that must be there, given by name or by index from 0."""
        if isinstance(reference, str):
            if (found := self.find(reference)) is not None:
                return found
            if reference in self.unreadable:
                raise InputError(f"{self.name}: column {reference}: {self.unreadable[reference]}")
            nearest = difflib.get_close_matches(column_key(reference), self.keys, 1)
            hint = (
                f" (did you mean {self.labels[self.keys.index(nearest[0])]!r}?)" if nearest else ""
            )
            raise InputError(f"{self.name}: no column {reference!r}{hint}; {self.describe()}")
        if type(reference) is not int or not 0 <= reference < len(self.labels):
            raise InputError(
                f"{self.name}: no column {reference!r} (indices start at 0); {self.describe()}"
            )
        return reference

    def read(self, reference: Reference, widths: Sequence[int] = (1,)) -> np.ndarray:
        """A column in double precision: (rows,), or (rows, width) for one of the `widths`."""
        index = self.index(reference)
        values = self.load(index)
        what = f"{self.name}: column {self.title(index)}"
        if values.dtype.kind not in "biuf":
            raise InputError(f"{what} does not hold real numbers")
        if values.shape[1:] == (1,):
            values = values[:, 0]
        shapes = [() if width == 1 else (width,) for width in widths]
        if values.ndim == 0 or values.shape[1:] not in shapes:
            wanted = " or ".join("(n,)" if width == 1 else f"(n, {width})" for width in widths)
            raise InputError(f"{what} has shape {values.shape}, not {wanted}")
        if self.length not in (None, len(values)):
            raise InputError(f"{what} has {len(values)} rows where others have {self.length}")
        self.length = len(values)
        # Astropy keeps the mask of a column beside it.
        if (mask := f"{self.keys[index]}.mask") in self.keys:
            values = blanked(values, self.load(self.keys.index(mask)).reshape(values.shape) != 0)
        with np.errstate(invalid="ignore"):
            return np.asarray(values, dtype=np.float64)

    def attempt(self, reference: Reference) -> np.ndarray | None:
        """A column that the reading can do without; None if it is unusable."""
        length = self.length
        try:
            return self.read(reference)
        except InputError:
            return None
        finally:
            self.length = length

    def unit(self, index: int, subject: str) -> str:
        """A column's label, with the unit that the comments give `subject` if it has none."""
        label = self.labels[index]
        remark = None if states_unit(label) else unit_in_comments(self.preamble, subject)
        return f"{column_key(label)} {remark}".strip() if remark else label

    def report(self, used: Mapping[str, str], kept: int, *notes: str) -> None:
        """Log the one line that says which columns became what, and how many rows were kept."""
        parts = [", ".join(f"{role} = {origin}" for role, origin in used.items()), *notes]
        logging.getLogger("npcfcov").info(
            "%s: kept %d of %d rows; %s", self.name, kept, self.length or kept, "; ".join(parts)
        )

    def origin(self, index: int) -> str:
        """A column's label, or else "column" and its number from 1."""
        return self.labels[index] or f"column {index + 1}"

    def title(self, index: int) -> str:
        """A column's label, or else its number from 1, for messages."""
        return self.labels[index] or str(index + 1)
