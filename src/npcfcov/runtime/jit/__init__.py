"""Compile kernels with Numba on first use, cached wherever this user can write.

Importing Numba takes a tenth of a short job. So nothing here imports it until there is something
to compile, and a kernel that allocates nothing is loaded from its machine code without it.
"""

import ctypes
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from npcfcov.runtime.jit.folders import cache_folder
from npcfcov.runtime.jit.machine_code import address_of, flattened

Function = Callable[..., Any]


class _Deferred:
    """A function that becomes Numba's when it is called, or when Numba meets it in another."""

    def __init__(self, function: Function, **options: bool) -> None:
        self._function, self._options = function, options
        self._file = Path(function.__code__.co_filename)

    @cached_property
    def _compiled(self) -> Any:
        import numba

        compiled = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **self._options)
        return compiled(self._function)

    @property
    def _numba_type_(self) -> Any:
        return self._compiled._numba_type_

    def __call__(self, *arguments: Any) -> Any:
        return self._compiled(*arguments)


class _Cached(_Deferred):
    """A kernel in Numba's own cache."""

    @cached_property
    def _compiled(self) -> Any:
        from npcfcov.runtime.jit.numba_cache import Cache

        compiled = super()._compiled
        if folder := cache_folder(self._file):
            compiled._cache = Cache(self._function, folder)
        return compiled


class _Standalone(_Deferred):
    """A kernel that is called as plain machine code. It returns nothing and raises nothing."""

    def __call__(self, *arguments: Any) -> None:
        kinds, words = flattened(arguments)

        def build() -> tuple[Any, str]:
            from numba import typeof

            types = tuple(map(typeof, arguments))
            self._compiled.compile(types)
            result = self._compiled.overloads[types]
            name = result.fndesc.llvm_func_name
            if len(list(result.library.get_function(name).arguments)) != 2 + len(words):
                raise RuntimeError("this version of Numba passes arguments in an unknown way")
            return result.library, name

        address = address_of(self._file, f"{self._function.__qualname__} {kinds}", build)
        value, error = ctypes.c_void_p(), ctypes.c_void_p()
        if _CALL(address)(ctypes.byref(value), ctypes.byref(error), *words) > 0:
            raise RuntimeError(f"the kernel {self._function.__name__} failed")


_CALL = ctypes.CFUNCTYPE(ctypes.c_int)  # it releases the GIL


def kernel(function: Function | None = None, *, allocates: bool = True) -> Any:
    """Compile `function` on first use. It releases the GIL; call it with one signature only.

    One that `allocates` nothing, as its caller hands it every array, compiles and loads faster.
    """
    if function is None:
        return partial(kernel, allocates=allocates)
    if allocates:
        return _Cached(function, nogil=True)
    return _Standalone(function, no_cpython_wrapper=True, _nrt=False)


def subroutine(function: Function) -> Function:
    """Compile `function`, which allocates nothing, for kernels to call."""
    return _Deferred(function, no_cpython_wrapper=True, _nrt=False)


def inlined(function: Function) -> Function:
    """Compile `function` as a part of the kernels that call it."""
    return _Deferred(function, forceinline=True, no_cpython_wrapper=True)
