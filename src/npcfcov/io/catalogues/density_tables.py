"""Read a survey's n(z): its comoving number density against redshift."""

import re
from collections.abc import Sequence
from numbers import Real
from pathlib import Path

import numpy as np

from npcfcov.core.errors import InputError, require_positive, warn
from npcfcov.io.tables.column_containers import open_columns
from npcfcov.io.tables.column_labels import column_key
from npcfcov.io.tables.column_units import length_scale
from npcfcov.io.tables.named_columns import Columns, Reference
from npcfcov.runtime.atomic_files import PathLike

_REDSHIFT_NAMES = ("z", "redshift", "zmid", "z_mid", "zcen", "z_cen", "zcenter", "z_center")
_EDGE_NAMES = (
    ("zlow", "z_low", "zlo", "z_lo", "zmin", "z_min"),
    ("zhigh", "z_high", "zhi", "z_hi", "zmax", "z_max"),
)
_DENSITY_NAMES = ("nbar", "n_bar", "nz", "n_z", "density", "n")
_NOT_A_DENSITY = re.compile(
    r"(?i)dn\s*/?_?\s*d|counts?\b|\bn_?(gal|obj|bin|tot)|^number$|\bpdf\b|^p\(z\)|\bp_?z\b"
    r"|(?<![a-z])(log|ln)|fraction|fkp"
)
_NOT_A_REDSHIFT = re.compile(r"(?i)^(a|r|chi|χ|d_?c|cz|(comoving_)?dist(ance)?|scale(_factor)?)$")
_WANTED = "n(z) must be a comoving density in (h/Mpc)³"


def read_density(
    path: PathLike,
    *,
    table: str | int | None = None,
    columns: Sequence[Reference] | None = None,
    density_unit: float | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Read a table of n(z), from text or any container that a catalogue may be in.

    Parameters
    ----------
    path : path
    table : str or int, optional
        The FITS HDU, the HDF5 group, or the array of an ``.npz``.
    columns : list, optional
        The names, or indices from 0, of the redshift and the density. By default they are found by
        names such as ``z`` and ``nbar``, or are the only two.
    density_unit : float, optional
        The file's unit of density in (h/Mpc)³: h⁻³ for Mpc⁻³. It overrides what the file states.

    Returns
    -------
    redshift, density : (n,) arrays
        By increasing redshift, with the density in (h/Mpc)³.

    Raises
    ------
    InputError
        If the header or the values show counts, or a unit that cannot be converted.

    Examples
    --------
    >>> read_density("nz.txt", columns=[0, 3], density_unit=1e-4)  # doctest: +SKIP
    """
    if density_unit is not None and not isinstance(density_unit, Real):
        raise InputError(f"density_unit must be a number, not {density_unit!r}")
    require_positive(density_unit=density_unit)
    if columns is not None and not (isinstance(columns, list | tuple) and len(columns) == 2):
        raise InputError(f"columns must list the redshift and the density, not {columns!r}")
    known = {*_REDSHIFT_NAMES, *_DENSITY_NAMES, *_EDGE_NAMES[0], *_EDGE_NAMES[1]}
    known |= {column_key(name) for name in columns or () if isinstance(name, str)}

    with open_columns(Path(path), table, known) as source:
        *edges, chosen = map(source.index, columns) if columns else _choose(source)
        unit = density_unit or _stated_unit(source, chosen)
        redshift = np.mean([source.read(index) for index in edges], axis=0)
        density = source.read(chosen) * unit
        _check(source, redshift, density, settled=density_unit is not None)
        used = {"z": " to ".join(map(source.origin, edges)), "n(z)": source.origin(chosen)}
        source.report(used | ({} if unit == 1 else {"unit": f"{unit:g} (h/Mpc)³"}), len(density))
    order = np.argsort(redshift)
    return redshift[order], density[order]


def _choose(source: Columns) -> list[int]:
    """The column of redshifts, or the two of the bins' edges, and then that of the density."""
    redshift = source.find(*_REDSHIFT_NAMES)
    # A capital N beside n(z) is a count.
    density = source.find(*_DENSITY_NAMES[:-1])
    if density is None:
        density = source.find("n(z)" if "n(z)" in source.labels else "n")
    if redshift is None and density is not None:
        low, high = (source.find(*names) for names in _EDGE_NAMES)
        if low is not None and high is not None:
            return [low, high, density]
    if redshift is None or density is None:
        if len(source.labels) != 2:
            raise InputError(
                f"{source.name}: n(z) needs the columns z and nbar, but {source.describe()}. "
                "List the two in the option 'columns'"
            )
        redshift, density = (1, 0) if redshift == 1 or density == 0 else (0, 1)
    # The comments count too where no line of them names the columns.
    labelled = {*_REDSHIFT_NAMES, *_DENSITY_NAMES} & set(source.keys)
    said = [source.labels[density], *([] if labelled else source.preamble[-1:])]
    if text := next(filter(_NOT_A_DENSITY.search, said), None):
        if text == said[0]:
            raise InputError(
                f"{source.name}: it holds {text!r}, but {_WANTED}: divide counts by the volume of "
                "their shell. If it is one, list the columns in the option 'columns'"
            )
        warn(f"{source.name}: its header says {text.strip()[:60]!r}, but {_WANTED}")
    if _NOT_A_REDSHIFT.match(source.keys[redshift]) or source.keys[redshift] in sum(
        _EDGE_NAMES, ()
    ):
        raise InputError(
            f"{source.name}: {source.labels[redshift]!r} is not the redshift of the density; if it "
            "is, list the columns in the option 'columns'"
        )
    return [redshift, density]


def _stated_unit(source: Columns, index: int) -> float:
    label = source.unit(index, r"n|nz|n_?bar|density")
    if (unit := length_scale(label, -3)) is None:
        raise InputError(
            f"{source.name}: it holds {label!r}, but {_WANTED}: give the file's unit in (h/Mpc)³ "
            "as the option density_unit (1/h³ for Mpc⁻³)"
        )
    return unit


def _check(source: Columns, redshift: np.ndarray, density: np.ndarray, *, settled: bool) -> None:
    """Refuse values that no survey has, and warn of those that few have unless `settled`."""
    problems = {
        "a value is NaN or infinite": ~np.isfinite(redshift + density),
        "the redshift is not between 0 and 30": (redshift < 0) | (redshift > 30),
        "the density is negative": density < 0,
        "the redshift is repeated": ~np.isin(
            np.arange(len(redshift)), np.unique(redshift, return_index=True)[1]
        ),
    }
    for problem, rows in problems.items():
        if rows.any():
            raise InputError(f"{source.name}, {source.place(int(np.argmax(rows)))}: {problem}")
    if not density.any():
        raise InputError(f"{source.name}: the density is zero throughout")
    typical = np.quantile(density[density > 0], 0.75)
    advice = "Divide counts by the volume of their shell, or set the option density_unit"
    if typical >= 1 and not settled:
        raise InputError(f"{source.name}: it reaches {density.max():.3g}, but {_WANTED}. {advice}")
    normalised = len(density) > 4 and abs(density.sum() - 1) < 1e-3
    if not settled and (typical > 0.2 or typical < 1e-9 or normalised):
        found = "sums to one" if normalised else f"is typically {typical:.3g}"
        warn(f"{source.name}: it {found}, but {_WANTED}. {advice}")
