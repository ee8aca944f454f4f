"""The columns of an HDF5 file, with the units and blanks that it states."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from npcfcov.core.errors import InputError
from npcfcov.io.tables.array_columns import blamed_on, of_members, within
from npcfcov.io.tables.column_units import astropy_units, with_unit
from npcfcov.io.tables.file_opening import open_bytes
from npcfcov.io.tables.named_columns import Columns, blanked

_H5PY_ERRORS = (KeyError, OSError, RuntimeError, TypeError, ValueError)
_OPAQUE = np.dtype("V1")
_FILTERS = {32001: "Blosc", 32004: "LZ4", 32008: "Bitshuffle", 32015: "Zstandard", 32026: "Blosc2"}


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
            names: list[str | bytes] = []
            file.visit_links(names.append)
        datasets = {}
        for name in names:
            # A link may lead nowhere, or in a circle.
            with suppress(*_H5PY_ERRORS):
                if isinstance(item := file[name], h5py.Dataset):
                    text = name if isinstance(name, str) else name.decode("latin-1")
                    datasets[text] = _with_numpy_type(item)
        yield datasets


def _numpy_type(stored: Any) -> np.dtype:
    """A type that HDF5 converts `stored` to, less any fields that have none; or else `_OPAQUE`."""
    from h5py import h5t

    with suppress(*_H5PY_ERRORS):
        return stored.dtype
    if isinstance(stored, h5t.TypeIntegerID):
        return np.dtype("i8" if stored.get_sign() else "u8")
    if isinstance(stored, h5t.TypeFloatID):
        return np.dtype("f8")
    if isinstance(stored, h5t.TypeCompoundID):
        fields = [
            (stored.get_member_name(i).decode(errors="replace"), stored.get_member_type(i))
            for i in range(stored.get_nmembers())
        ]
        types = [(name, _numpy_type(one)) for name, one in fields]
        return np.dtype([(name, one) for name, one in types if one != _OPAQUE] or _OPAQUE)
    return _OPAQUE


def _with_numpy_type(dataset: Any) -> Any:
    """The dataset, also if NumPy lacks its type, as it does Gadget-4's integers of six bytes."""
    import h5py

    with suppress(*_H5PY_ERRORS):
        if dataset.dtype is not None:
            return dataset

    class Converted(h5py.Dataset):
        dtype, fillvalue = _numpy_type(dataset.id.get_type()), 0

        def __getitem__(self, key: Any) -> np.ndarray:
            values = np.zeros(self.shape, self.dtype)
            if self.dtype != _OPAQUE:
                self.id.read(h5py.h5s.ALL, h5py.h5s.ALL, values)
            return values[key]

    return Converted(dataset.id)


def _attribute(item: Any, key: str) -> Any:
    """An attribute that can be done without; None if it is missing or unreadable."""
    with suppress(AttributeError, *_H5PY_ERRORS):
        return item.attrs[key]
    return None


def _require_filters(path: Path, dataset: Any) -> None:
    """Make sure that HDF5 can unpack a dataset. Importing ``hdf5plugin`` adds Blosc and others."""
    from h5py.h5z import filter_avail

    layout = dataset.id.get_create_plist()
    for code, _, _, name in map(layout.get_filter, range(layout.get_nfilters())):
        if not filter_avail(code):
            with suppress(ImportError):
                import_module("hdf5plugin")
        if not filter_avail(code):
            title = name.decode(errors="replace") or _FILTERS.get(code, "")
            raise InputError(
                f"{path}: {dataset.name} is compressed with the HDF5 filter {code}, which is not "
                f"installed. For {title or 'most filters'}, run: pip install hdf5plugin. Or set "
                "HDF5_PLUGIN_PATH, or save it again with gzip"
            )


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
    with blamed_on(path, "HDF5"):
        _require_filters(path, dataset)
        values, attributes = np.asarray(dataset[field or ()]), dataset.attrs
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
        words = [] if (found := _attribute(dataset, key)) is None else np.ravel(found).tolist()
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
                units[name] = _attribute(member, "units" if "units" in member.attrs else "unit")
                if note := notes.get(f"{member.name[1:]}.__table_column_meta__"):
                    units |= astropy_units([line.decode() for line in note[()]])
                if not any(columns.labels) and (member.shape or ())[1:] == (len(columns.labels),):
                    columns.labels = _column_names(member) or columns.labels
                    columns.preamble = [with_unit("positions", units[name])]
                if _attribute(member.file.get("Header"), "MassTable") is not None:
                    columns.snapshot.doubt = "Gadget's snapshots hold v / √a, which was taken for v"
            columns.labels = [with_unit(label, units.get(label)) for label in columns.labels]
        yield columns
