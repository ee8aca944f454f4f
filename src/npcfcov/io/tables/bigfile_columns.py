"""The columns of a bigfile, the folder that nbodykit saves a catalogue in."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from npcfcov.core.errors import InputError
from npcfcov.io.tables.array_columns import blamed_on, within
from npcfcov.io.tables.file_opening import read_text
from npcfcov.io.tables.named_columns import Columns, Snapshot


@contextmanager
def open_bigfile(path: Path, table: str | int | None) -> Iterator[Columns]:
    """A bigfile folder, as nbodykit's ``save`` writes it: one subfolder per column."""
    blocks = {h.parent.relative_to(path).as_posix(): h.parent for h in sorted(path.rglob("header"))}
    blocks.pop("Header", None)
    if not blocks:
        raise InputError(
            f"{path}: it is a folder, and not a bigfile: no subfolder has a file 'header'"
        )
    loaders = {name: partial(_block, b) for name, b in within(path, blocks, table).items()}
    names = list(loaders)
    with blamed_on(path, "a bigfile"):
        snapshot = _bigfile_snapshot(path / "Header" / "attr-v2")
    load = blamed_on(path, "a bigfile")(lambda i: loaders[names[i]]())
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
