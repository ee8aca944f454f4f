"""Which column of a catalogue plays which part, and which rows are kept."""

from collections.abc import Mapping, Sequence

import numpy as np

from npcfcov.core.errors import InputError, require_choice
from npcfcov.io.tables.named_columns import Columns, Reference

ColumnMap = Mapping[str, Reference | Sequence[Reference]]

# The names under which each role is found when the mapping does not give it, best first.
USUAL_NAMES: dict[str, tuple[str, ...]] = {
    "x": ("x", "pos_x", "x_pos", "posx"),
    "y": ("y", "pos_y", "y_pos", "posy"),
    "z": ("z", "pos_z", "z_pos", "posz"),
    "position": ("position", "positions", "pos", "xyz"),
    "ra": ("ra",),
    "dec": ("dec",),
    "pixel": ("pixel", "pix", "ipix", "hpix", "healpix"),
    "redshift": ("redshift", "z"),
    "cz": ("cz",),
    "weight": (
        *("weight", "weights", "w", "wt", "wgt", "wtot", "w_tot", "weight_tot", "weight_total"),
        *("total_weight", "individual_weight", "indweight"),
    ),
    "velocity": ("velocity", "velocities", "vel", "vz", "v_z", "vel_z"),
    "velocity_offset": ("velocityoffset", "velocity_offset"),
    "mass": ("mass", "mvir"),
    "particles": ("particles", "npart", "num_p", "np", "length"),
    "density": ("nx", "nz", "nbar"),
}
KNOWN_KEYS = frozenset(name for names in USUAL_NAMES.values() for name in names)
CARTESIAN = ("x", "y", "z", "position")
SKY = ("ra", "dec", "pixel", "redshift", "cz")


def check_mapping(mapping: ColumnMap) -> None:
    """Refuse a mapping with an unknown role or with two kinds of position."""
    if not isinstance(mapping, Mapping):
        raise InputError(f"columns must map roles to columns, as in {{x: 0}}, not {mapping!r}")
    for role, reference in mapping.items():
        require_choice("column role", role, USUAL_NAMES)
        several = role == "weight" and isinstance(reference, list | tuple)
        if not several and not isinstance(reference, str | int):
            raise InputError(f"columns: {role} must be a name or an index, not {reference!r}")
    kinds = [kind for kind in (("x", "y", "z"), ("position",), SKY) if set(kind) & set(mapping)]
    if len(kinds) > 1 or {"redshift", "cz"} <= set(mapping):
        raise InputError("columns: give x, y and z, or position, or ra, dec and redshift or cz")
    if "pixel" in mapping and {"ra", "dec"} & set(mapping):
        raise InputError("columns: give ra and dec, or pixel, not both")
    if {"velocity", "velocity_offset"} <= set(mapping):
        raise InputError("columns: give velocity or velocity_offset, not both")


class Roles:
    """A file's columns by role, less the rows that cuts have removed.

    Attributes
    ----------
    used : dict
        For the log, what each role was read from.
    cuts : list of str
        Likewise, the cuts that removed rows.
    """

    def __init__(self, columns: Columns, mapping: ColumnMap, *, drop_missing: bool = False) -> None:
        self.columns = columns
        self.name = columns.name
        self.mapping = dict(mapping)
        self.used: dict[str, str] = {}
        self.cuts: list[str] = []
        self._drop_missing = drop_missing
        self._rows: np.ndarray | None = None

    def has(self, *roles: str) -> bool:
        """Whether every role is mapped or found under a usual name."""
        return all(role in self.mapping or self._find(role) is not None for role in roles)

    def _find(self, role: str) -> int | None:
        labels = [label.split(" [")[0] for label in self.columns.labels]
        names = USUAL_NAMES[role]
        if {"z", "Z"} <= set(labels):
            # The coordinate is in the case of x. Without an x, the redshift is in the case of RA.
            capital = "X" in labels or ("x" not in labels and "RA" not in labels)
            spelling = "Z" if capital == (role == "z") else "z"
            names = tuple(spelling if name == "z" else name for name in names)
        return self.columns.find(*names)

    def references(self, role: str) -> list[Reference]:
        """The columns of a role: one, but for a weight, which may have any number."""
        chosen = self.mapping[role] if role in self.mapping else self._find(role)
        if chosen is None:
            raise InputError(
                f"{self.name}: no column for {role}; {self.columns.describe()}. "
                "Name it in the option 'columns'"
            )
        return [chosen] if isinstance(chosen, str | int) else list(chosen)

    def mapped_columns(self) -> set[int]:
        """The indices of the columns in the mapping, all of which must exist."""
        return {self.columns.index(one) for role in self.mapping for one in self.references(role)}

    def label(self, role: str) -> str:
        """The label of a role's column."""
        return self.columns.labels[self.columns.index(self.references(role)[0])]

    def unit(self, role: str, subject: str) -> str:
        """That label with its unit; see `Columns.unit`."""
        return self.columns.unit(self.columns.index(self.references(role)[0]), subject)

    def title(self, reference: Reference) -> str:
        """What the log calls a column."""
        return self.columns.origin(self.columns.index(reference))

    def read(self, role: str, widths: Sequence[int] = (1,)) -> np.ndarray:
        """The values of a role in the rows kept."""
        reference = self.references(role)[0]
        values = self.column(reference, widths)
        self.used[role] = self.title(reference)
        return values

    def raw(self, reference: Reference, widths: Sequence[int] = (1,)) -> np.ndarray:
        """The values of a column in the rows kept, NaN where they are missing."""
        values = self.columns.read(reference, widths)
        return values if self._rows is None else values[self._rows]

    def attempt(self, reference: Reference) -> np.ndarray | None:
        """Those values, or None if the column is unusable."""
        values = self.columns.attempt(reference)
        return values if values is None or self._rows is None else values[self._rows]

    def column(self, reference: Reference, widths: Sequence[int] = (1,)) -> np.ndarray:
        """The values of a column in the rows kept, which must be finite."""
        values = self.raw(reference, widths)
        if not self._drop_missing:
            self.require(
                np.isfinite(values),
                f"column {self.columns.title(self.columns.index(reference))} is NaN, infinite or "
                "marked as missing; the option drop_missing leaves such rows out",
            )
        return values

    def keep_complete(self, references: Sequence[Reference]) -> None:
        """Remove the rows that lack a value in any of these columns."""
        for reference in references:
            finite = np.isfinite(self.raw(reference, (1, 3)))
            passed = finite if finite.ndim == 1 else finite.all(axis=1)
            self.keep(passed, f"a value for {self.title(reference)}")

    def place(self, row: int) -> str:
        """Where one of the rows kept stands in the file."""
        return self.columns.place(row if self._rows is None else int(self._rows[row]))

    def require(self, valid: np.ndarray, problem: str) -> None:
        """Name the first kept row that is not `valid`."""
        if not valid.all():
            raise InputError(
                f"{self.name}, {self.place(int(np.argwhere(~valid)[0, 0]))}: {problem}"
            )

    def keep(self, passed: np.ndarray, cut: str) -> None:
        """Remove the rows that fail a cut."""
        if passed.size == 0:
            raise InputError(f"{self.name}: the catalogue is empty")
        if not passed.any():
            raise InputError(f"{self.name}: none of its {len(passed)} objects has {cut}")
        if not passed.all():
            self._rows = np.flatnonzero(passed) if self._rows is None else self._rows[passed]
            self.cuts.append(f"{np.sum(~passed)} without {cut}")
