"""The columns of a FITS file, with the units and nulls that it states."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from npcfcov.core.errors import InputError, warn
from npcfcov.io.tables.array_columns import array_values, blamed_on, of_array
from npcfcov.io.tables.column_units import with_unit
from npcfcov.io.tables.named_columns import Columns, blanked


@contextmanager
def open_fits(path: Path, table: str | int | None) -> Iterator[Columns]:
    """The first table of a FITS file, or else its first image, or the HDU `table`."""
    from astropy.io import fits
    from astropy.utils.exceptions import AstropyWarning

    with warnings.catch_warnings():
        # Astropy warns of a truncated file and then fails on it; the failure is reported.
        warnings.simplefilter("ignore", AstropyWarning)
        with blamed_on(path, "FITS"):
            file = fits.open(path)
        with file:
            with blamed_on(path, "FITS"):
                unit = _chosen_unit(path, file, table)
                if unit.is_image:
                    columns = of_array(path, unit.data, array_values)
                    columns.preamble = [with_unit("positions", unit.header.get("BUNIT"))]
                else:
                    columns = of_array(path, unit.data, partial(_fits_field, unit.columns))
                    columns.labels = [with_unit(c.name, c.unit) for c in unit.columns]
            columns.load = blamed_on(path, "FITS")(columns.load)
            yield columns


def _chosen_unit(path: Path, file: Any, table: str | int | None) -> Any:
    names = ", ".join(f"{i} {unit.name}".strip() for i, unit in enumerate(file))
    units = [
        unit
        for i, unit in enumerate(file)
        if unit.size and (table in (None, i) or str(table).upper() in (unit.name, str(i)))
    ]
    if not units:
        if table is not None:
            raise InputError(f"{path}: no table {table!r} among its HDUs ({names})")
        raise InputError(f"{path}: no table with rows among its HDUs ({names}); is it truncated?")
    first, *others = [unit for unit in units if not unit.is_image] or units
    if any(u.is_image or len({*u.columns.names} & {*first.columns.names}) > 1 for u in others):
        warn(
            f"{path}: several of its HDUs ({names}) are alike; number {file.index(first)} was "
            "read. Choose with the option 'table'"
        )
    return first


def _fits_field(definitions: Any, data: Any, name: str) -> np.ndarray:
    """A column with its nulls, which ``TNULL`` gives as stored, before any scaling."""
    null, stored = definitions[name].null, np.asarray(data).view(np.ndarray)[name]
    if stored.dtype.kind == "S":  # an ASCII table
        missing = np.isin(np.char.strip(stored), [b"", str(null or "").strip().encode()])
    else:
        missing = stored == null if isinstance(null, int) else np.zeros(stored.shape, bool)
    values = np.asarray(data[name])
    if values.dtype.kind == "u" and isinstance(null, int) and not missing.any():
        missing = values == null  # Astropy gives the null of unsigned numbers after their offset
    return blanked(values, missing)
