"""Arrays as columns, for every binary container, and NumPy's own files."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from npcfcov.core.errors import InputError
from npcfcov.io.tables.file_opening import open_bytes
from npcfcov.io.tables.named_columns import Columns, blanked

_PICKLED = "pickled objects are never loaded"


@contextmanager
def blamed_on(path: Path, kind: str) -> Iterator[None]:
    """Report the many ways in which a library rejects a file as one; also a decorator."""
    try:
        yield
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:
        raise InputError(
            f"{path}: cannot read it as {kind}; is it truncated or damaged? ({error})"
        ) from None


def of_array(path: Path, array: Any, read: Callable[..., np.ndarray]) -> Columns:
    """The fields of a structured array or dataset, or the columns of a plain one."""
    if fields := array.dtype.names:
        return Columns(str(path), list(fields), lambda i: read(array, fields[i]))
    if array.ndim != 2 or array.shape[1] > max(array.shape[0], 16):
        raise InputError(f"{path}: the array has shape {array.shape}, not (objects, columns)")
    values = read(array)
    return Columns(str(path), [""] * values.shape[1], lambda i: values[:, i])


def array_values(array: Any, field: str | None = None) -> np.ndarray:
    return np.asarray(array if field is None else array[field])


def within(path: Path, members: Mapping[str, Any], table: str | int | None) -> dict[str, Any]:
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


def of_members(path: Path, members: Mapping[str, Any], read: Callable[..., np.ndarray]) -> Columns:
    """A lone plain table, or else a column for each member and for each field of one of them."""
    arrays = {name: member for name, member in members.items() if member.ndim > 0}
    # One record of settings, or a few numbers such as a box's sides, may stand beside the data.
    large = {name: one for name, one in arrays.items() if one.ndim > 1 or len(one) > 8}
    lone_table = len(large) == 1 and all(one.ndim > 1 for one in large.values())
    if large and max(map(len, large.values())) > 8:
        arrays = {
            name: one
            for name, one in arrays.items()
            if name in large or not (lone_table or (one.dtype.names and len(one) == 1))
        }
    tables = [name for name, member in arrays.items() if member.dtype.names]
    if not arrays:
        raise InputError(f"{path}: it holds no arrays")
    if len(tables) > 1:
        raise InputError(f"{path}: choose one of {', '.join(tables)} with the option 'table'")
    first = next(iter(arrays.values()))
    if len(arrays) == 1 and first.shape[1:] != (3,):
        return of_array(path, first, read)
    # Beside a table, only a list of its length in its group is one more column.
    loaders = {
        name: partial(read, member)
        for name, member in arrays.items()
        if not tables
        or (
            (member.shape[0], Path(name).parent) == (len(arrays[tables[0]]), Path(tables[0]).parent)
            and name != tables[0]
        )
    }
    for name in tables:
        fields = {field: partial(read, arrays[name], field) for field in arrays[name].dtype.names}
        loaders = fields | loaders | fields
    return Columns(str(path), list(loaders), lambda i: list(loaders.values())[i]())


@contextmanager
def open_numpy(path: Path, table: str | int | None) -> Iterator[Columns]:
    """An ``.npy`` or ``.npz`` file. Pickled members are passed over: loading them runs code."""
    members: dict[str, Any] = {}
    damaged: dict[str, str] = {}
    with open_bytes(path) as stream, blamed_on(path, "a NumPy file"):
        content = _unless_pickled(partial(np.load, stream, allow_pickle=False))
        if isinstance(content, np.lib.npyio.NpzFile):
            for name, key in within(path, {key: key for key in content.files}, table).items():
                try:
                    members[name] = _unless_pickled(partial(content.__getitem__, key))
                except (ValueError, TypeError) as error:  # as for a type from another package
                    damaged[name] = f"NumPy cannot read it ({error})"
    arrays = {name: member for name, member in members.items() if isinstance(member, np.ndarray)}
    if isinstance(content, np.ndarray):
        if table is not None:
            raise InputError(f"{path}: the option 'table' does not apply to a single array")
        yield of_array(path, content, array_values)
    elif arrays:
        columns = of_members(path, _with_mask_applied(arrays), array_values)
        columns.unreadable = {name: _PICKLED for name in members if members[name] is None}
        columns.unreadable |= damaged
        yield columns
    elif damaged:
        raise InputError(f"{path}: {next(iter(damaged.values()))}; is it truncated or damaged?")
    elif any(isinstance(member, bytes) for member in members.values()):
        raise InputError(f"{path}: it is a zip archive or a spreadsheet, not arrays")
    else:
        raise InputError(
            f"{path}: this NumPy file holds no plain array, and {_PICKLED}; save it as text "
            "(in pypower, with save_txt)"
        )


def _unless_pickled(load: Callable[[], Any]) -> Any:
    try:
        return load()
    except ValueError as error:
        if "allow_pickle" in str(error):
            return None
        raise


def _with_mask_applied(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A masked array is saved as its data and a ``mask`` of the same shape."""
    rest = {name: array for name, array in arrays.items() if name != "mask" and array.ndim}
    if "mask" not in arrays or len(rest) != 1:
        return arrays
    [(name, data)], mask = rest.items(), arrays["mask"]
    if data.dtype.names and mask.dtype.names == data.dtype.names:
        fields = data.dtype.names
        return {key: part for f in fields for key, part in ((f, data[f]), (f"{f}.mask", mask[f]))}
    return {name: blanked(data, mask)} if mask.shape == data.shape else arrays
