"""Compile kernels with Numba, cached wherever this user can write."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding

_PACKAGE = Path(__file__).parent


def _cache_roots() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield _PACKAGE / "__pycache__"
    with suppress(RuntimeError):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "npcfcov"
    yield Path(tempfile.gettempdir())


@cache
def _cache_folder() -> Path | None:
    """The first writable folder, named after everything that the machine code depends on.

    Numba's cache is safe against simultaneous writers only while each function has one entry, so
    nodes with different processors get different folders. The cache is executable code: a folder
    that belongs to somebody else is never used.
    """
    sources = sorted((_PACKAGE / "measure").rglob("*.py"))  # Numba follows no imports
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources))
    digest.update(f"{numba.__version__} {binding.get_host_cpu_name()}".encode())
    with suppress(RuntimeError):
        digest.update(binding.get_host_cpu_features().flatten().encode())
    for root in _cache_roots():
        folder = root / f"npcfcov-kernels-{os.getuid()}-{digest.hexdigest()[:12]}"
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if folder.lstat().st_uid == os.getuid():
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` on first use. It releases the GIL; call it with one signature only."""
    folder, previous = _cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or previous)
    try:
        return numba.njit(nogil=True, cache=folder is not None, error_model="numpy")(function)
    finally:
        numba.config.CACHE_DIR = previous


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` as a part of the kernels that call it."""
    return numba.njit(forceinline=True, error_model="numpy", no_cpython_wrapper=True)(function)
