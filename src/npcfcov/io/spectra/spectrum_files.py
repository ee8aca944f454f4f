"""Read and write power spectra. What is read has no shot noise in it."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from npcfcov.core.errors import InputError, require_choice, require_positive, warn
from npcfcov.core.spectrum import MULTIPOLES, Spectrum
from npcfcov.io.provenance import has_header_record, header_record
from npcfcov.io.spectra import spectrum_columns, spectrum_sources
from npcfcov.io.spectra.stated_shot_noise import remaining_shot_noise
from npcfcov.io.tables.column_containers import detect_container, open_columns
from npcfcov.io.tables.column_labels import column_key
from npcfcov.io.tables.file_opening import read_text
from npcfcov.io.tables.named_columns import Columns, Reference
from npcfcov.runtime.atomic_files import PathLike, write_text

FORMATS = (
    *("auto", "table", "camb", "class", "pylians", "quijote", "pypower", "nbodykit"),
    *("lsstypes", "triumvirate"),
)


def read_spectrum(
    path: PathLike,
    *,
    format: str = "auto",
    shot_noise: float | None = None,
    columns: Sequence[Reference] | None = None,
    table: str | int | None = None,
    quantity: str | None = None,
    length_unit: float | None = None,
    multipole_files: Sequence[PathLike] | None = None,
) -> Spectrum:
    """Read P0, and P2 and P4 if they are there, less any shot noise.

    Rows at k = 0 and empty bins are left out, and k may descend. One line on the logger
    ``npcfcov`` says which columns became what, and how many rows were kept.

    Parameters
    ----------
    path : path
        Text, nbodykit's JSON, or a table in HDF5, FITS or NumPy.
    format : str
        One of `FORMATS`. ``table`` heeds no statement about shot noise, whatever wrote the file.
    shot_noise : float, optional
        The shot noise in (Mpc/h)³ that is still in the file's P0, to be subtracted. It replaces
        any value in the file, and is refused for a file known to have none.
    columns : list, optional
        The names, or indices from 0, of k, P0 and optionally P2 and P4.
    table : str or int, optional
        The HDF5 group, the FITS HDU, or the array of an ``.npz``.
    quantity : str, optional
        What the columns of the multipoles hold, if not what their labels say: ``power`` (P),
        ``k_power`` (k P), ``delta2`` (k³ P / 2π²), ``log10`` or ``ln`` (of P).
    length_unit : float, optional
        The file's unit of length in Mpc/h: h for a file in Mpc.
    multipole_files : list of paths, optional
        Triumvirate's files for ℓ = 2 and perhaps 4, where `path` is that for ℓ = 0.

    Returns
    -------
    Spectrum
        The multipoles in (Mpc/h)³, at ascending k in h/Mpc.

    Raises
    ------
    InputError
        If the file cannot be read, holds something else, or does not fit an option.

    Examples
    --------
    >>> read_spectrum("pk.txt", columns=["k_eff", "P0"], shot_noise=3000)  # doctest: +SKIP
    """
    _check_options(format, shot_noise, quantity, length_unit, multipole_files)
    with _opened(Path(path), format, table, columns) as (source, origin, stated):
        if origin == "nbodykit" and shot_noise is None:
            if stated is None:
                raise InputError(f"{path}: it does not state its shot noise: give shot_noise")
            shot_noise = stated * (length_unit or 1) ** 3
        if multipole_files and origin != "triumvirate":
            raise InputError(f"{path}: multipole_files applies only to Triumvirate's spectra")

        chosen, modes = spectrum_columns.choose_columns(
            source, columns, quantity_given=quantity is not None
        )
        k, k_unit = spectrum_columns.read_wavenumbers(source, chosen[0], quantity, length_unit)
        k = k * k_unit
        read = [
            spectrum_columns.read_power(source, i, k, quantity, length_unit) for i in chosen[1:]
        ]
        unit = read[0][1]
        if length_unit not in (None, 1) and k_unit == unit == 1:
            raise InputError(f"{path}: length_unit does not apply, as the file states Mpc/h")
        higher = spectrum_sources.triumvirate_multipoles(source, multipole_files or ())
        power = np.array([values for values, _ in read] + [values * unit for values in higher])
        noise = remaining_shot_noise(source, origin, chosen[1], unit, shot_noise)
        rows = _measured_rows(source, k, power, modes)
        power[0] -= noise
        if format in ("auto", "quijote"):
            power *= spectrum_sources.quijote_normalisation(Path(path), asked=format == "quijote")

        from_box = origin == "npcfcov" and _is_from_box(path)
        spectrum = Spectrum(k[rows], power[:, rows], name=str(path), from_box=from_box)
        subtracted = float(np.broadcast_to(noise, k.shape)[rows].mean())
        if origin != "npcfcov":
            _check_shape(spectrum, subtracted, settled=quantity is not None)
        used = dict(zip(("k", "P0", "P2", "P4"), map(source.origin, chosen), strict=False))
        source.report(used, len(rows), f"shot noise subtracted: {subtracted:.6g}")
        return spectrum


def write_spectrum(path: PathLike, spectrum: Spectrum, settings: dict[str, Any]) -> None:
    """Write ``k P0 [P2 P4]`` in full precision, under a header with the settings as JSON."""
    labels = ["k", *(f"P{ell}" for ell in MULTIPOLES[: len(spectrum.power)])]
    rows = np.column_stack([spectrum.k, *spectrum.power]).tolist()
    settings = settings | {"from_box": True} if spectrum.from_box else settings
    lines = [
        "# Power spectrum without shot noise: k in h/Mpc, P in (Mpc/h)^3",
        f"# {header_record(settings)}",
        f"# {' '.join(labels)}",
        *(" ".join(f"{value:.16e}" for value in row) for row in rows),
    ]
    write_text(path, "\n".join(lines) + "\n")


def _check_options(
    format: str,
    shot_noise: float | None,
    quantity: str | None,
    length_unit: float | None,
    multipole_files: Sequence[PathLike] | None,
) -> None:
    require_choice("spectrum format", format, FORMATS)
    if quantity is not None:
        require_choice("quantity", quantity, spectrum_columns.QUANTITIES)
    if shot_noise is not None and not (isinstance(shot_noise, Real) and 0 <= shot_noise < math.inf):
        raise InputError(f"shot_noise must be a number, zero or more, not {shot_noise!r}")
    if length_unit is not None and not isinstance(length_unit, Real):
        raise InputError(f"length_unit must be a number, not {length_unit!r}")
    require_positive(length_unit=length_unit)
    files = () if multipole_files is None else multipole_files
    if not isinstance(files, list | tuple) or len(files) > 2:
        raise InputError(f"multipole_files must list the files of P2 and P4, not {files!r}")


@contextmanager
def _opened(
    path: Path, format: str, table: str | int | None, columns: Sequence[Reference] | None
) -> Iterator[tuple[Columns, str, float | None]]:
    """The file's columns, the program that wrote it, and the shot noise that nbodykit states."""
    container = detect_container(path)
    is_json = container == "text" and spectrum_sources.is_json(path)
    if format == "nbodykit" or is_json:
        _require_format(path, format, "nbodykit")
        if table is not None:
            raise InputError(f"{path}: the option 'table' does not apply to nbodykit's JSON")
        source, stated = spectrum_sources.nbodykit_columns(path)
        yield source, "table" if format == "table" else "nbodykit", stated
    elif container == "hdf5" and (poles := spectrum_sources.lsstypes_columns(path, table)):
        _require_format(path, format, "lsstypes")
        yield poles, "table" if format == "table" else "lsstypes", None
    else:
        names = columns if isinstance(columns, list | tuple) else ()
        named = {column_key(name) for name in names if isinstance(name, str)}
        with open_columns(path, table, spectrum_columns.KNOWN_KEYS | named) as source:
            yield source, _origin(source, format), None


def _require_format(path: Path, format: str, found: str) -> None:
    if format not in ("auto", "table", found):
        raise InputError(f"{path}: the option 'format' is {format!r}, but it looks like {found}'s")


def _origin(source: Columns, format: str) -> str:
    """The program that wrote a table. Its own header outranks any `format` but ``table``."""
    keys = source.keys
    ours = has_header_record(source.name, source.preamble)
    if ours:
        source.preamble = []  # its settings describe other files
    if "mumid" in keys or ("mu" in keys and "k" in keys):
        raise InputError(f"{source.name}: it holds wedges P(k, μ); save the multipoles instead")
    if degree := spectrum_sources.triumvirate_degree(source):
        raise InputError(
            f"{source.name}: it is Triumvirate's ℓ = {degree}; read the file of ℓ = 0, and list "
            "this one in the option multipole_files"
        )
    if format == "table":
        return format
    if ours:
        return "npcfcov"
    if {"kmid", "kavg", "nmodes"} <= set(keys):
        return "pypower"
    if degree == 0:
        return "triumvirate"
    if format in ("lsstypes", "triumvirate"):
        raise InputError(f"{source.name}: it is not a power spectrum as {format} saves one")
    if format != "auto":
        return format
    if keys == ["k/h", "p"]:
        return "camb"
    if keys == ["k", "p"] and source.labels[0].startswith("1:"):
        return "class"
    return "pylians" if len(keys) == 5 and spectrum_columns.ends_in_modes(source) else "unknown"


def _is_from_box(path: PathLike) -> bool:
    """Whether one of our own tables holds the mean spectrum of periodic boxes."""
    records = re.findall(r'(?m)^#\s*(\{"format_version".*)', read_text(path))
    settings = json.JSONDecoder().raw_decode(records[0])[0].get("settings") if records else None
    if not isinstance(settings, dict):
        return False
    # Files without the key give the settings of the first mock.
    first = settings.get("first")
    return settings.get("from_box") is True or (isinstance(first, dict) and "box" in first)


def _measured_rows(
    source: Columns, k: np.ndarray, power: np.ndarray, modes: int | None
) -> np.ndarray:
    """The rows that hold a measurement, by increasing k."""
    empty = (k == 0) | (np.isnan(k) & ~(abs(power) > 0).any(axis=0))
    if modes is not None and (counts := source.attempt(modes)) is not None:
        empty |= counts == 0
    unmeasured = np.isnan(power).all(axis=0) & ~empty
    if unmeasured.any():
        warn(
            f"{source.name}: {unmeasured.sum()} row(s) where P is NaN were left out as empty "
            f"bins, from {source.place(int(np.argmax(unmeasured)))} on"
        )
    rows = np.flatnonzero(~empty & ~unmeasured)
    if len(rows) > 1 and k[rows[0]] > k[rows[-1]]:
        rows = rows[::-1]
    k, power = k[rows], power[:, rows]

    def require(valid: np.ndarray, problem: str) -> None:
        if not valid.all():
            raise InputError(f"{source.name}, {source.place(rows[np.argmin(valid)])}: {problem}")

    require(np.isfinite(k) & np.isfinite(power).all(axis=0), "a value is NaN or infinite")
    require(k > 0, "k is negative; the table must hold k, not its logarithm")
    require(np.diff(k, prepend=0) > 0, "k is repeated or out of order")
    return rows


def _check_shape(spectrum: Spectrum, subtracted: float, *, settled: bool) -> None:
    """Warn of a monopole unlike any of galaxies or matter, which fall from k = 0.03 to 0.2."""
    k, monopole = spectrum.k, spectrum.power[0]
    large_scales = monopole[k < 0.1] if (k < 0.1).sum() > 2 else monopole
    if (large_scales < 0).mean() > 0.75:
        cause = f" once the shot noise of {subtracted:.6g} is subtracted" if subtracted else ""
        warn(
            f"{spectrum.name}: P0 is negative on large scales{cause}; check shot_noise and columns"
        )
    elif not settled and len(k) > 9 and k[0] < 0.04 and k[-1] > 0.15 and monopole.min() > 0:
        low, high = np.interp([0.03, 0.2], k, monopole)
        if (low < 0.3 * high and high < 30) or (1 < high < low < min(2 * high, 13)):
            warn(
                f"{spectrum.name}: P0 is {low:.3g} at k = 0.03 h/Mpc and {high:.3g} at 0.2, like "
                "Δ² or a logarithm. Say what it is with the option 'quantity'"
            )
