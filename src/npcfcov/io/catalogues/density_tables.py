"""Read a survey's n(z): its comoving number density against redshift, or its counts in bins."""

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
_COUNT_NAMES = ("counts", "count", "ngal", "n_gal", "nbin", "n_bin", "number", "n")
_NOT_A_COUNT = re.compile(r"(?i)n_?bar|dens|dn\s*/?_?\s*d|mpc|gpc|deg|\bpdf\b|(?<![a-z])(log|ln)")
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
        Text, or a table in HDF5, FITS or NumPy.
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


def read_counts(
    path: PathLike,
    *,
    table: str | int | None = None,
    columns: Sequence[Reference] | None = None,
    edges: Sequence[float] | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Read an n(z) that is a histogram: the number of galaxies in each bin of redshift.

    Parameters
    ----------
    path : path
        Text, or a table in HDF5, FITS or NumPy.
    table : str or int, optional
        The FITS HDU, the HDF5 group, or the array of an ``.npz``.
    columns : list, optional
        The names, or indices from 0, of each bin's two edges and its count; or of the centres of
        equal bins and the count; or of the count alone. By default they are found by names such as
        ``zmin``, ``zmax``, ``z`` and ``counts``, or are the only ones, in that order.
    edges : list, optional
        For counts alone: the edges of all the bins, or the first and last of equal bins.

    Returns
    -------
    edges, counts : (n + 1,) and (n,) arrays
        By increasing redshift, as `mocks.Footprint` takes for `redshift` and `counts`.

    Raises
    ------
    InputError
        If the bins are unknown, overlap or leave gaps, or the values are not counts.

    Examples
    --------
    >>> read_counts("nz.txt", edges=[0.4, 0.7])  # doctest: +SKIP
    """
    if columns is not None and not (isinstance(columns, list | tuple) and 0 < len(columns) < 4):
        raise InputError(f"columns must list the bins' redshifts and the count, not {columns!r}")
    known = {*_REDSHIFT_NAMES, *_COUNT_NAMES, *_DENSITY_NAMES, *_EDGE_NAMES[0], *_EDGE_NAMES[1]}
    known |= {column_key(name) for name in columns or () if isinstance(name, str)}

    with open_columns(Path(path), table, known) as source:
        *bins, chosen = map(source.index, columns) if columns else _choose_counts(source)
        counts, redshifts = source.read(chosen), [source.read(index) for index in bins]
        for row in np.flatnonzero(~np.isfinite(sum(redshifts, counts)) | (counts < 0))[:1]:
            raise InputError(
                f"{source.name}, {source.place(row)}: a value is negative, NaN or infinite"
            )
        if counts.sum() < 2:
            raise InputError(
                f"{source.name}: its values sum to {counts.sum():.3g}, so they are not numbers of "
                "galaxies; is it a density, or normalised?"
            )
        if bool(bins) == (edges is not None):
            raise InputError(
                f"{source.name}: its bins' redshifts must be either in the file or in the option "
                f"'edges', but they are in {'both' if bins else 'neither'}"
            )
        if edges is None:
            order = np.argsort(redshifts[0])
            found, counts = _edges_of_rows(source, redshifts, order), counts[order]
        else:
            found = np.array(edges, dtype=float).ravel()
            found = np.linspace(found[0], found[1], len(counts) + 1) if len(found) == 2 else found
        if len(found) != len(counts) + 1:
            raise InputError(
                f"{source.name}: its {len(counts)} counts need {len(counts) + 1} edges, or the "
                f"first and last, not {len(found)}"
            )
        if not (found[0] >= 0 and found[-1] <= 30 and (np.diff(found) > 0).all()):
            raise InputError(f"{source.name}: the bins' edges must increase, within 0 and 30")
        where = " to ".join(map(source.origin, bins)) or "the edges given"
        source.report({"z": where, "counts": source.origin(chosen)}, len(counts))
    return found, counts


def _choose_counts(source: Columns) -> list[int]:
    """The columns of the bins' edges or centres, if any, and then that of the counts."""
    bins = [source.find(*names) for names in _EDGE_NAMES]
    if None in bins:
        bins = [source.find(*_REDSHIFT_NAMES)]
    named = [index for index in bins if index is not None]
    others = [index for index in range(len(source.labels)) if index not in named]
    count = others[0] if len(others) == 1 else source.find(*_COUNT_NAMES)
    if not any(source.labels) and len(others) <= 3:
        return others
    if count is None or (not named and len(others) > 1):
        raise InputError(
            f"{source.name}: counts need the columns zmin, zmax and counts, but "
            f"{source.describe()}. List them in the option 'columns'"
        )
    if _NOT_A_COUNT.search(source.labels[count]):
        raise InputError(
            f"{source.name}: it holds {source.labels[count]!r}, not numbers of galaxies in bins. "
            "If it does, list the columns in the option 'columns'"
        )
    return [*named, count]


def _edges_of_rows(source: Columns, redshifts: list[np.ndarray], order: np.ndarray) -> np.ndarray:
    """The edges of bins that a table gives by both of their ends, or by their centres."""
    low, high = redshifts[0][order], redshifts[-1][order]
    problem = "this bin does not begin where the one before it ends"
    if len(redshifts) == 1:
        half = np.ptp(low) / max(len(low) - 1, 1) / 2
        low, high = low - half, high + half
        low[abs(low) < 1e-3 * half] = 0
        problem = "the centres are not evenly spaced, so the bins' edges are needed"
    for row in order[1:][abs(low[1:] - high[:-1]) > 0.03 * abs(high - low)[1:]][:1]:
        raise InputError(f"{source.name}, {source.place(row)}: {problem}")
    return np.append(low, high[-1]).round(12)  # so that a range may end on an edge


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
