"""The columns of an HDF5 file, with the units and blanks that it states."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from npcfcov.core.errors import InputError
from npcfcov.io.tables.array_columns import array_values, blamed_on, of_members, within
from npcfcov.io.tables.column_units import astropy_units, with_unit
from npcfcov.io.tables.file_opening import open_bytes
from npcfcov.io.tables.named_columns import Columns, blanked


@contextmanager
def hdf5_datasets(path: Path) -> Iterator[dict[str, Any]]:
    """Every dataset of an HDF5 file by its path, whoever holds a lock on the file."""
    import h5py

    with open_bytes(path) as stream:
        target = path if isinstance(stream, io.BufferedReader) else io.BytesIO(stream.read())
    with blamed_on(path, "HDF5"):
        try:
            file = h5py.File(target, "r", locking=False)
        except OSError as error:
            # HDF5 refuses a second way of locking in one process, and files marked as open.
            if not re.search(r"\block|already open", str(error)):
                raise
            file = _open_elsewhere(path)
    with file:
        with blamed_on(path, "HDF5"):
            names: list[str] = []
            file.visit_links(names.append)
            items = {name: file.get(name) for name in names}
        yield {name: item for name, item in items.items() if isinstance(item, h5py.Dataset)}


def _open_elsewhere(path: Path) -> Any:
    import h5py

    for options in ({}, {"locking": False, "swmr": True}):
        with suppress(OSError):
            return h5py.File(path, "r", **options)
    raise InputError(
        f"{path}: HDF5 has it locked as open for writing. Wait for the program that writes it; "
        "if that has ended, run h5clear -s on the file"
    )


def dataset_values(path: Path, dataset: Any, field: str | None = None) -> np.ndarray:
    """A dataset, or one field of it, with the blanks and scaling that its attributes state."""
    import h5py

    with blamed_on(path, "HDF5"):
        layout = dataset.id.get_create_plist()
        for code, _, _, name in map(layout.get_filter, range(layout.get_nfilters())):
            if not h5py.h5z.filter_avail(code):
                raise InputError(
                    f"{path}: {dataset.name} is compressed with the HDF5 filter "
                    f"{name.decode(errors='replace') or code}, which is not installed; set "
                    "HDF5_PLUGIN_PATH, or save it again with gzip"
                )
        values, attributes = array_values(dataset, field), dataset.attrs
        stored = values.dtype
        if stored.kind not in "iuf":
            return values
        marks = [attributes.get(key) for key in ("_FillValue", "missing_value", "fill_value")]
        # Rows that were never written hold the dataset's fill value; 0 and 1 may be meant.
        marks += [dataset.fillvalue] if field is None and dataset.fillvalue not in (0, 1) else []
        for mark in (np.ravel(mark) for mark in marks if mark is not None):
            if mark.dtype.kind in "iuf":
                values = blanked(values, np.isin(values, mark.astype(stored)))
        if "add_offset" in attributes:  # netCDF's packing; alone, scale_factor may be a cosmology's
            values = values * attributes.get("scale_factor", 1) + attributes["add_offset"]
        return values


def _column_names(dataset: Any) -> list[str] | None:
    """The names that an attribute gives to the columns of a plain array."""
    for key in ("columns", "column_names", "colnames", "names", "fields"):
        words = np.ravel(dataset.attrs.get(key, [])).tolist()
        text = " ".join(word.decode() if isinstance(word, bytes) else str(word) for word in words)
        if len(names := re.findall(r"[^\s,;]+", text)) == dataset.shape[1]:
            return names
    return None


@contextmanager
def open_hdf5(path: Path, table: str | int | None) -> Iterator[Columns]:
    """An HDF5 file with a dataset per column, a compound dataset or a plain array."""
    with hdf5_datasets(path) as datasets:
        if any(name.endswith("block0_values") for name in datasets):
            raise InputError(f"{path}: it is a pandas store; save the table with to_csv")
        with blamed_on(path, "HDF5"):
            notes = {n: datasets.pop(n) for n in list(datasets) if n.endswith("_column_meta__")}
            members = within(path, datasets, table)
            columns = of_members(path, members, partial(dataset_values, path))
            units: dict[str, Any] = {}
            for name, member in members.items():
                units[name] = member.attrs.get("units", member.attrs.get("unit"))
                if note := notes.get(f"{member.name[1:]}.__table_column_meta__"):
                    units |= astropy_units([line.decode() for line in note[()]])
                if not any(columns.labels) and (member.shape or ())[1:] == (len(columns.labels),):
                    columns.labels = _column_names(member) or columns.labels
                    columns.preamble = [with_unit("positions", units[name])]
                if "Header" in member.file and "MassTable" in member.file["Header"].attrs:
                    columns.snapshot.doubt = "Gadget's snapshots hold v / √a, which was taken for v"
            columns.labels = [with_unit(label, units.get(label)) for label in columns.labels]
        yield columns
