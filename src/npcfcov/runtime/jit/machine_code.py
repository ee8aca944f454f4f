"""Keep compiled functions as object files, and load them with LLVM alone."""

import ctypes
import hashlib
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite import binding

from npcfcov.runtime.jit.folders import cache_folder

Build = Callable[[], tuple[Any, str]]  # gives a finished library of Numba's, and a function's name

_LOADED: dict[tuple[Path, str], tuple[int, Any]] = {}  # an address, and what keeps it valid
_LOCK = threading.RLock()


def flattened(value: Any) -> tuple[str, list[Any]]:
    """A name for the types in `value`, and the words in which Numba's functions take it."""
    if isinstance(value, tuple):
        kinds, words = zip(*map(flattened, value), strict=True)
        return f"({','.join(kinds)})", [word for some in words for word in some]
    if isinstance(value, np.ndarray):
        # Its two owners, which only counted references need, and then what it holds.
        words = 0, 0, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides
        order = "C" if value.flags.c_contiguous else "F" if value.flags.f_contiguous else "A"
        return f"{value.dtype.str}{order}{value.ndim}", list(map(ctypes.c_int64, words))
    kind = np.asarray(value).dtype
    return kind.str, [np.ctypeslib.as_ctypes_type(kind)(value)]


def _load(path: Path) -> tuple[int, Any] | None:
    """The function in a whole file, which is its digest, its name, a zero and its code."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    if hashlib.sha256(stored[32:]).digest() != stored[:32]:
        return None
    name, _, code = stored[32:].partition(b"\0")
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine()
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine.get_function_address(name.decode()), engine


def _save(path: Path, library: Any, name: str) -> None:
    """Store a function, unless it calls one that only Numba could supply."""
    called = [one.name for one in library._final_module.functions if one.is_declaration]
    if not all(one.startswith("llvm.") or hasattr(ctypes.CDLL(None), one) for one in called):
        return
    content = name.encode() + b"\0" + library._get_compiled_object()
    with suppress(OSError):
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
            file.write(hashlib.sha256(content).digest() + content)
        Path(file.name).replace(path)


def address_of(file: Path, key: str, build: Build) -> int:
    """The address of the function that `file` knows by `key`: loaded, or else built and stored."""
    with _LOCK:
        if (file, key) not in _LOADED:
            folder = cache_folder(file)
            path = folder and folder / f"{hashlib.sha256(key.encode()).hexdigest()[:16]}.o"
            if not (found := path and _load(path)):
                library, name = build()
                found = library.get_pointer_to_function(name), library
                if path:
                    _save(path, library, name)
            _LOADED[file, key] = found
        return _LOADED[file, key][0]
