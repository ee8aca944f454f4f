"""Binary containers of columns: NumPy, FITS, HDF5 and bigfile."""

import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from npcfcov.errors import InputError
from npcfcov.io.columns import Columns, Snapshot
from npcfcov.io.opening import open_bytes, read_bytes, read_text


@contextmanager
def _blamed_on(path: Path, kind: str) -> Iterator[None]:
    """Report the many ways in which a library rejects a file as one; also a decorator."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path}: cannot read it as {kind}; is it truncated or damaged? ({error})"
        ) from None


def _of_array(path: Path, array: Any) -> Columns:
    """The fields of a structured array or dataset, or the columns of a plain one."""
    if fields := array.dtype.names:
        return Columns(str(path), list(fields), lambda i: np.asarray(array[fields[i]]))
    if array.ndim != 2 or array.shape[1] > max(array.shape[0], 16):
        raise InputError(f"{path}: the array has shape {array.shape}, not (objects, columns)")
    values = np.asarray(array)
    return Columns(str(path), [""] * values.shape[1], lambda i: values[:, i])


def _within(path: Path, members: Mapping[str, Any], table: str | int | None) -> dict[str, Any]:
    """The member called `table`, or those of the group of that name."""
    if table is None:
        return dict(members)
    group = str(table).strip("/")
    chosen = {
        name.removeprefix(f"{group}/"): member
        for name, member in members.items()
        if name == group or name.startswith(f"{group}/")
    }
    if not chosen:
        raise InputError(f"{path}: no table {table!r}; it holds {', '.join(members)}")
    return chosen


def _of_members(path: Path, members: Mapping[str, Any], kind: str) -> Columns:
    """One table among scalars, or else one column for each member."""
    arrays = {name: member for name, member in members.items() if member.ndim > 0}
    tables = [name for name, member in arrays.items() if member.dtype.names]
    if not arrays:
        raise InputError(f"{path}: it holds no arrays")
    if len(tables) > 1:
        raise InputError(f"{path}: choose one of {', '.join(tables)} with the option 'table'")
    names = tables or list(arrays)
    if len(names) == 1 and (tables or arrays[names[0]].shape[1:] != (3,)):
        columns = _of_array(path, arrays[names[0]])
    else:
        columns = Columns(str(path), names, lambda i: np.asarray(arrays[names[i]]))
    columns.load = _blamed_on(path, kind)(columns.load)
    return columns


@contextmanager
def open_numpy(path: Path, table: str | int | None) -> Iterator[Columns]:
    """An ``.npy`` or ``.npz`` file. Pickled members are passed over: loading them runs code."""
    with open_bytes(path) as stream, _blamed_on(path, "a NumPy file"):
        content = _unless_pickled(partial(np.load, stream, allow_pickle=False))
        members = {}
        if isinstance(content, np.lib.npyio.NpzFile):
            for name, key in _within(path, {key: key for key in content.files}, table).items():
                member = _unless_pickled(partial(content.__getitem__, key))
                if isinstance(member, bytes):
                    raise InputError(f"{path}: it is a zip archive or a spreadsheet, not arrays")
                if member is not None:
                    members[name] = member
    if isinstance(content, np.ndarray):
        yield _of_array(path, content)
    elif members:
        yield _of_members(path, members, "a NumPy file")
    else:
        raise InputError(f"{path}: it holds no plain array, and pickled objects are never loaded")


def _unless_pickled(load: Callable[[], Any]) -> Any:
    try:
        return load()
    except ValueError as error:
        if "allow_pickle" in str(error):
            return None
        raise


@contextmanager
def open_hdf5(path: Path, table: str | int | None) -> Iterator[Columns]:
    """An HDF5 file with a dataset per column, a compound dataset or a plain array."""
    import h5py

    with _blamed_on(path, "HDF5"):
        file = h5py.File(path, "r")
    with file:
        datasets: dict[str, Any] = {}

        def collect(name: str, item: Any) -> None:
            if isinstance(item, h5py.Dataset):
                datasets[name] = item

        with _blamed_on(path, "HDF5"):
            file.visititems(collect)
            columns = _of_members(path, _within(path, datasets, table), "HDF5")
        yield columns


@contextmanager
def open_fits(path: Path, table: str | int | None) -> Iterator[Columns]:
    """The first HDU with data in a FITS file, or the one called or numbered `table`."""
    from astropy.io import fits
    from astropy.utils.exceptions import AstropyWarning

    with warnings.catch_warnings():
        # Astropy warns of a truncated file and then fails on it; the failure is reported.
        warnings.simplefilter("ignore", AstropyWarning)
        with _blamed_on(path, "FITS"):
            file = fits.open(path)
        with file:
            with _blamed_on(path, "FITS"):
                units = [
                    unit
                    for i, unit in enumerate(file)
                    if unit.size and (table in (None, i) or str(table).upper() == unit.name)
                ]
                if not units:
                    names = ", ".join(f"{i} {unit.name}" for i, unit in enumerate(file))
                    which = "table with rows" if table is None else f"table {table!r}"
                    raise InputError(
                        f"{path}: no {which} among its HDUs ({names}); is the file truncated?"
                    )
                unit = next((unit for unit in units if not unit.is_image), units[0])
                columns = _of_array(path, unit.data)
                if not unit.is_image:
                    columns.labels = [
                        f"{c.name} [{c.unit}]" if c.unit else c.name for c in unit.columns
                    ]
            columns.load = _blamed_on(path, "FITS")(columns.load)
            yield columns


@contextmanager
def open_bigfile(path: Path, table: str | int | None) -> Iterator[Columns]:
    """A bigfile folder, as nbodykit's ``save`` writes it: one subfolder per column."""
    blocks = {h.parent.relative_to(path).as_posix(): h.parent for h in sorted(path.rglob("header"))}
    blocks.pop("Header", None)
    if not blocks:
        raise InputError(f"{path}: it is not a bigfile: no subfolder has a file 'header'")
    loaders = {name: partial(_block, b) for name, b in _within(path, blocks, table).items()}
    names = list(loaders)
    with _blamed_on(path, "a bigfile"):
        snapshot = _bigfile_snapshot(path / "Header" / "attr-v2")
    load = _blamed_on(path, "a bigfile")(lambda i: loaders[names[i]]())
    yield Columns(str(path), names, load, snapshot=snapshot)


def _block(folder: Path) -> np.ndarray:
    """One bigfile column: a text header, then raw pieces with hexadecimal names."""
    header = dict(re.findall(r"(?m)^(\w+):\s*(\S+)", read_text(folder / "header")))
    dtype, width = np.dtype(header["DTYPE"]), int(header["NMEMB"])
    pieces = []
    for name in (f"{i:06X}" for i in range(int(header["NFILE"]))):
        size = int(header[name]) * width * dtype.itemsize
        if size == 0:
            continue
        try:
            piece = (folder / name).read_bytes()
        except OSError as error:
            raise InputError(f"{folder / name}: cannot read it: {error.strerror}") from None
        if len(piece) != size:
            raise InputError(
                f"{folder / name}: it is truncated or damaged: {len(piece)} bytes, not {size}"
            )
        pieces.append(piece)
    return np.frombuffer(b"".join(pieces), dtype).reshape(-1, width)


def _bigfile_snapshot(path: Path) -> Snapshot:
    """The box and redshift among attributes written as ``name dtype count hex-bytes``."""
    found = {}
    for words in map(str.split, read_text(path).splitlines() if path.exists() else []):
        if words and words[0] in ("BoxSize", "redshift") and words[1][1] in "fiu":
            found[words[0]] = float(np.frombuffer(bytes.fromhex(words[3]), words[1])[-1])
    return Snapshot(redshift=found.get("redshift"), box=found.get("BoxSize"))


def detect_container(path: Path) -> str:
    """``fits``, ``hdf5``, ``numpy``, ``bigfile`` or ``text``, by content and not by name."""
    if path.is_dir():
        return "bigfile"
    head = read_bytes(path, 2056)
    if head.startswith(b"SIMPLE  ="):
        return "fits"
    # HDF5's signature may follow a user block.
    if any(head[offset:].startswith(b"\x89HDF\r\n\x1a\n") for offset in (0, 512, 1024, 2048)):
        return "hdf5"
    return "numpy" if head.startswith((b"\x93NUMPY", b"PK\x03\x04")) else "text"


OPENERS = {"fits": open_fits, "hdf5": open_hdf5, "numpy": open_numpy, "bigfile": open_bigfile}
