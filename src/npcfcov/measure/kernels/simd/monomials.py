"""The innermost loop of the pair kernel: sums of monomials over a list of unit vectors.

It is the only code that depends on ℓ. It is written out for each ℓ directly in LLVM's language,
which takes milliseconds, and the kernel calls it by its address. So Numba compiles one kernel.
"""

from functools import cache, partial
from itertools import accumulate
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from npcfcov.measure.kernels.simd.sums import emit_totals
from npcfcov.measure.kernels.simd.target import NATIVE, REGISTERS, UNIT_FLOATS
from npcfcov.measure.kernels.simd.vector import FLOAT, FUSE, INT, address
from npcfcov.runtime.jit import callback

_INDEX, _VECTOR = ir.IntType(64), ir.VectorType(FLOAT, NATIVE)
_LOOP = ir.FunctionType(ir.VoidType(), [FLOAT.as_pointer(), _INDEX, FLOAT.as_pointer()])
_MOST_SUMS = REGISTERS - 7


def _sweeps(lmax: int) -> list[range]:
    """The m of each sweep over the list: as many as have their sums in registers together."""
    starts, held = [0], lmax + 1
    for m in range(1, lmax + 1):
        if (held := held + 2 * (lmax + 1 - m)) > _MOST_SUMS:
            starts.append(m)
            held = 2 * (lmax + 1 - m)
    return list(map(range, starts, [*starts[1:], lmax + 1]))


def _emit_sweep(builder: Any, units: Any, count: Any, lmax: int, ms: range) -> list[Any]:
    """Σ w z^(ℓ−m) (x + iy)^m for some m, leaving the next w (x + iy)^m in the list."""
    times, plus, minus = (
        partial(getattr(builder, name), flags=FUSE) for name in ("fmul", "fadd", "fsub")
    )
    size = sum((lmax + 1 - m) * (2 if m else 1) for m in ms)
    sums = [cgutils.alloca_once_value(builder, _VECTOR(None)) for _ in range(size)]
    with cgutils.for_range(builder, count) as loop:
        first = builder.gep(units, [builder.mul(loop.index, _INDEX(UNIT_FLOATS))])
        places = [builder.gep(first, [INT(i)]) for i in range(UNIT_FLOATS)]
        x, y, z, real, imaginary = (builder.load(place, align=4) for place in places)
        z_powers = list(accumulate([z] * lmax, times, initial=_VECTOR([1.0] * NATIVE)))
        each = iter(sums)
        for m in ms:
            for power in z_powers[: lmax + 1 - m]:
                for part in (real, imaginary) if m else (real,):
                    total = next(each)
                    builder.store(plus(builder.load(total), times(part, power)), total)
            if m == 0:
                real, imaginary = times(real, x), times(real, y)
            else:
                real, imaginary = (
                    minus(times(real, x), times(imaginary, y)),
                    plus(times(real, y), times(imaginary, x)),
                )
        if ms.stop <= lmax:
            builder.store(real, places[3], align=4)
            builder.store(imaginary, places[4], align=4)
    return [builder.load(total) for total in sums]


@intrinsic(prefer_literal=True)
def _sum_monomials(typing: Any, lmax: Any, units: Any, count: Any, totals: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        listed, place = builder.bitcast(args[1], _VECTOR.as_pointer()), args[3]
        for ms in _sweeps(lmax.literal_value):
            sums = _emit_sweep(builder, listed, args[2], lmax.literal_value, ms)
            emit_totals(builder, place, sums)
            place = builder.gep(place, [INT(len(sums))])

    return types.void(lmax, units, count, totals), emit


@cache
def monomial_loop(lmax: int) -> Any:
    """The loop for `lmax`, whose ``address`` goes to `add_monomials`."""

    def loop(units: Any, count: int, totals: Any) -> None:
        _sum_monomials(lmax, units, count, totals)

    floats = types.CPointer(types.float32)
    return callback(loop, types.void(floats, types.int64, floats))


def monomial_order(lmax: int) -> list[int]:
    """For each sum, its monomial in `harmonics.monomials_to_harmonics`."""
    return [
        ell**2 + ell + signed
        for m in range(lmax + 1)
        for ell in range(m, lmax + 1)
        for signed in ((m, -m) if m else (0,))
    ]


@intrinsic
def add_monomials(typing: Any, sums: Any, index: Any, loop: Any, units: Any, count: Any) -> Any:
    """Add the sums over `count` vectors' worth of `units` at ``sums.flat[index]``.

    `units` holds `UNIT_FLOATS` vectors of `NATIVE` lanes at a time, and is overwritten.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        listed = context.make_array(units)(context, builder, args[3]).data
        totals = address(context, builder, signature, args, FLOAT)
        builder.call(builder.inttoptr(args[2], _LOOP.as_pointer()), [listed, args[4], totals])

    return types.void(sums, types.intp, types.intp, units, types.intp), emit
