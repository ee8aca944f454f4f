"""Compile kernels with Numba on first use, and keep them in its cache wherever this user can write.

Numba's cache has two limits. It notices an edit only to a function's own file, and jobs that write
at once can mix up the entries of a function that has several. So each entry gets a folder of its
own, named after the sources, the processor and the types of the arguments.
"""

import hashlib
import os
import pickle
import re
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import binding

from npcfcov.core.errors import InputError

Function = Callable[..., Any]

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^ *from npcfcov\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_SETTINGS = ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "OPT", "BOUNDSCHECK")
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_LOCK = threading.RLock()


def host_features() -> str:
    """This processor's instruction sets, as LLVM lists them."""
    try:
        return str(binding.get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


@cache
def _read(file: Path) -> tuple[str, list[Path]]:
    """The text of `file`, and the files of this package that it imports."""
    text = file.read_text(encoding="utf-8")
    files = (
        f"{_PACKAGE}/{module.replace('.', '/')}{name}{ending}"
        for module, names in _IMPORT.findall(text)
        for name in ("", *(f"/{name}" for name in re.findall(r"\w+", names)))
        for ending in (".py", "/__init__.py")
    )
    return text, list(map(Path, filter(os.path.isfile, files)))


def _sources(file: Path) -> dict[Path, str]:
    """The text of `file` and of all that it imports from this package, at any remove."""
    found, waiting = {}, [file, Path(__file__)]
    while waiting:
        if (path := waiting.pop()) not in found:
            found[path], imported = _read(path)
            waiting += imported
    return found


def _cache_roots() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield _PACKAGE / "__pycache__"
    with suppress(RuntimeError):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "npcfcov"
    yield Path(tempfile.gettempdir())


def _own_folder() -> Path | None:
    """The first writable folder for the cache. It holds code, so never somebody else's."""
    for root in _cache_roots():
        folder = root / f"npcfcov-kernels-{os.getuid()}"
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if folder.lstat().st_uid == os.getuid():
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


@contextmanager
def _caching_in(folder: Path) -> Iterator[None]:
    """Set ``NUMBA_CACHE_DIR`` and ``NUMBA_CACHE_LOCATOR_CLASSES``, and then put the user's back."""
    config = numba.config
    users = config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES
    config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = str(folder), ""
    try:
        yield
    finally:
        config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = users


def _kind(value: Any) -> Any:
    """What decides Numba's type for `value`; this is a hundred times as fast as asking it."""
    if isinstance(value, np.ndarray):
        flags = value.flags
        return value.dtype, value.ndim, flags.c_contiguous, flags.f_contiguous, flags.behaved
    return (type(value), *map(_kind, value)) if isinstance(value, tuple) else type(value)


class _Kernel:
    """A function that is compiled, or found in the cache, once for each kind of arguments."""

    def __init__(self, function: Function, **options: Any) -> None:
        # Numba names machine code after its function, so closures must differ in name.
        values = (str(cell.cell_contents) for cell in function.__closure__ or ())
        function.__qualname__ = "_".join([function.__name__, *values])
        self._function, self._options = function, options
        self._sources = _sources(Path(function.__code__.co_filename))  # as they were imported
        self._by_kind: dict[Any, Function] = {}

    def __call__(self, *arguments: Any) -> Any:
        if (kind := _kind(arguments)) not in self._by_kind:
            with _LOCK:
                if kind not in self._by_kind:
                    types = tuple(map(numba.typeof, arguments))
                    self._by_kind[kind] = self.compiled(numba.njit, types)
        return self._by_kind[kind](*arguments)

    def compiled(self, decorator: Function, signature: Any) -> Any:
        """The function under one of Numba's decorators, cached if that can be done."""
        if numba.config.DISABLE_JIT:
            raise InputError(
                "NUMBA_DISABLE_JIT is set, but this job needs kernels that run only when compiled: "
                "unset it"
            )
        build = partial(decorator, signature, **self._options)
        with _LOCK:
            numba.config.reload_config()
            if root := _own_folder():
                folder = root / f"{self._function.__qualname__}-{self._digest(signature)}"
                try:
                    with _caching_in(folder):
                        return build(cache=True)(self._function)
                except (OSError, EOFError, pickle.UnpicklingError):  # a full disk or a cut file
                    shutil.rmtree(folder, ignore_errors=True)
            return build()(self._function)

    def _digest(self, signature: Any) -> str:
        versions = sys.version, numba.__version__, np.__version__, binding.llvm_version_info
        settings = [getattr(numba.config, name) for name in _SETTINGS]
        processor = binding.get_process_triple(), binding.get_host_cpu_name(), host_features()
        everything = sorted(self._sources.values()), versions, settings, processor, signature
        return hashlib.sha256(str(everything).encode()).hexdigest()[:16]


def kernel(function: Function | None = None, *, allocates: bool = True) -> Any:
    """Compile `function` on first use, for Python to call. It releases the GIL.

    One that `allocates` nothing, as its caller hands it every array, counts no references.
    """
    if function is None:
        return partial(kernel, allocates=allocates)
    return _Kernel(function, nogil=True, _nrt=allocates, **_OPTIONS)


def callback(function: Function, signature: Any) -> Any:
    """Compile `function` now, as a C function that kernels call by its ``address``."""
    return _Kernel(function).compiled(numba.cfunc, signature)


def subroutine(function: Function) -> Function:
    """Compile `function`, which allocates nothing, for kernels to call."""
    return numba.njit(function, no_cpython_wrapper=True, _nrt=False, **_OPTIONS)


def inlined(function: Function) -> Function:
    """Compile `function` as a part of the kernels that call it."""
    return numba.njit(function, no_cpython_wrapper=True, forceinline=True, **_OPTIONS)
