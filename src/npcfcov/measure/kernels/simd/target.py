"""What the processor that Numba compiles for can do, and how vectors lie in memory."""

import platform
from math import prod

import numba
import numpy as np
from llvmlite import binding

from npcfcov.runtime.jit import host_features

_FEATURES = host_features() if numba.config.CPU_FEATURES is None else numba.config.CPU_FEATURES
_AVX512, _X86 = "+avx512f" in _FEATURES.split(","), platform.machine() == "x86_64"

AVX2 = "+avx2" in _FEATURES.split(",") and not _AVX512  # and nothing wider
LANES = 16  # the floats in a vector, unless stated
NATIVE = 16 if _AVX512 else 8 if _X86 else 4  # the floats in one register
REGISTERS = 16 if _X86 and not _AVX512 else 32
UNIT_FLOATS = 5  # for each unit vector of `add_monomials`: x, y, z, its weight, and one spare


def has_fast_append() -> bool:
    """Whether this processor has an instruction for `append_between`."""
    return _AVX512 and binding.llvm_version_info >= (20,)


def aligned(shape: tuple[int, ...]) -> np.ndarray:
    """Room for float32 values that starts on a cache line, so that no vector straddles two."""
    count = prod(shape)
    room = np.empty(count + LANES, np.float32)
    start = -(room.ctypes.data // 4) % LANES
    return room[start : start + count].reshape(shape)
