"""Open any file of columns, recognised by its content: text, NumPy, FITS, HDF5 or bigfile."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from npcfcov.core.errors import InputError
from npcfcov.io.tables.array_columns import open_numpy
from npcfcov.io.tables.bigfile_columns import open_bigfile
from npcfcov.io.tables.file_opening import read_bytes
from npcfcov.io.tables.fits_columns import open_fits
from npcfcov.io.tables.hdf5_columns import open_hdf5
from npcfcov.io.tables.named_columns import Columns
from npcfcov.io.tables.text_tables import load_table

OPENERS = {"fits": open_fits, "hdf5": open_hdf5, "numpy": open_numpy, "bigfile": open_bigfile}
_KINDS = {
    "text": "text",
    "fits": "FITS",
    "hdf5": "HDF5",
    "numpy": "a NumPy file",
    "bigfile": "a folder",
}


@contextmanager
def open_columns(
    path: Path,
    table: str | int | None,
    known: Collection[str],
    *,
    container: str | None = None,
    allow_blanks: bool = False,
) -> Iterator[Columns]:
    """The columns of any file. For text, `known` and `allow_blanks` are `Columns.of_table`'s."""
    found = detect_container(path)
    if container not in (None, found):
        raise InputError(f"{path}: it is {_KINDS[found]}, but the option 'format' is {container!r}")
    if found != "text":
        with OPENERS[found](path, table) as source:
            yield source
    elif table is not None:
        raise InputError(f"{path}: the option 'table' does not apply to a text file")
    else:
        yield Columns.of_table(load_table(path), known, allow_blanks=allow_blanks)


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
