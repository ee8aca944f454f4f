"""Find and read the measurements of a set of mocks: our own files or *encore*'s."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from npcfcov.core.errors import InputError
from npcfcov.core.results import Measurement
from npcfcov.io.encore.encore_files import find_encore, read_encore
from npcfcov.io.hdf5_store import read_measurement
from npcfcov.io.input_paths import OUR_SUFFIXES, encore_prefix, encore_siblings
from npcfcov.io.tables.column_containers import detect_container
from npcfcov.io.tables.file_opening import read_bytes
from npcfcov.runtime.atomic_files import PathLike


def is_stored(file: Path) -> bool:
    """Whether a file is HDF5, as ours are, or is named so and has lost its signature."""
    if (container := detect_container(file)) != "text" or file.suffix.lower() not in OUR_SUFFIXES:
        return container == "hdf5"
    head = read_bytes(file, 4096)
    return len(head) < 8 or b"\0" in head


def _in_folder(folder: Path, order: int) -> list[tuple[Path, bool]]:
    ours = sorted(path for path in folder.iterdir() if path.suffix.lower() in OUR_SUFFIXES)
    ours = [path for path in ours if not path.name.startswith(".")]
    if ours and any(map(encore_prefix, folder.iterdir())):
        raise InputError(f"{folder}: it holds both .h5 files and encore's: name the ones to use")
    found = [(path, False) for path in ours] or [(p, True) for p in find_encore(folder, order)]
    if not found:
        raise InputError(f"{folder}: it holds no .h5 or .zeta_{order}pcf.txt measurements")
    return found


def read_mocks(
    paths: PathLike | Sequence[PathLike],
    *,
    order: int = 4,
    edges: Sequence[float] | None = None,
    periodic: bool = False,
) -> Iterator[Measurement]:
    """Each measurement in the given files or folders, once.

    Any one of *encore*'s files stands for its mock, and so does their prefix. Their headers round
    the radii to three digits; `edges` restores them. They do not say whether the run was
    `periodic`, and so needed no edge correction.

    Raises
    ------
    InputError
        For a missing or damaged file, or a folder with no measurements or with both kinds.

    Yields
    ------
    Measurement
        One mock at a time, so that they need not all fit in memory.

    Examples
    --------
    >>> len(list(read_mocks("mocks")))
    30
    """
    found: dict[tuple[Path, bool], None] = {}
    for path in map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths):
        if not path.exists() and not encore_siblings(path):
            raise InputError(f"{path}: no such file or folder")
        prefix = encore_prefix(path) if path.exists() else path
        one = [(prefix or path, prefix is not None)]
        found |= dict.fromkeys(_in_folder(path, order) if path.is_dir() else one)
    for path, is_encore in found:
        if is_encore:
            yield read_encore(path, order, edges=edges, periodic=periodic)
        elif is_stored(path):
            yield read_measurement(path)
        else:
            raise InputError(
                f"{path}: it is not a measurement's HDF5 file, nor named as encore's are "
                f"(<prefix>.zeta_{order}pcf.txt); a plain table or array does not serve here"
            )
