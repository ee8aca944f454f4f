"""Keep the finished steps of long work in a folder, so that a run that dies can go on."""

import hashlib
import os
import zipfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from npcfcov.runtime.atomic_files import atomic_path

Arrays = dict[str, np.ndarray]


class Checkpoints:
    """A `folder` of steps, or none. A step is reused only for the same `inputs` and the same code.

    The `inputs` are arrays, or objects whose ``repr`` says all about them.
    """

    def __init__(self, folder: str | os.PathLike[str] | None, inputs: Iterable[object]) -> None:
        self._folder, digest = None if folder is None else Path(folder), hashlib.sha256()
        if folder is not None:
            for source in sorted(Path(__file__).parents[2].rglob("*.py")):
                digest.update(source.read_bytes())
            for one in inputs:
                digest.update(one.data if isinstance(one, np.ndarray) else repr(one).encode())
        self._key = digest.hexdigest()

    def step(self, name: str, compute: Callable[[], Arrays]) -> Arrays:
        """The kept result of the step `name`, or else that of `compute`, which is then kept."""
        if self._folder is None:
            return compute()
        path = self._folder / f"{name}.npz"
        damage = OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile
        with suppress(*damage), path.open("rb") as stream, np.load(stream) as kept:
            if kept["key"] == self._key:
                return {array: kept[array] for array in kept.files if array != "key"}
        arrays = compute()
        with atomic_path(path) as partial, partial.open("wb") as output:
            np.savez(output, allow_pickle=False, key=self._key, **arrays)
        return arrays
