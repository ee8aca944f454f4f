"""Couple two legs to every (ℓ1, ℓ2, J) at once, by code that is written out for one ℓ_max.

The tables of `contraction_kernel` cost two loads and two multiplications for each entry of each
3-j symbol. But the entries come in pairs, like the halves of a product of complex numbers, and
every J of one (ℓ1, ℓ2, M) uses the same pairs. Sharing them halves the arithmetic.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import groupby, product
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from npcfcov.core.layout import Multiplet
from npcfcov.measure.kernels.simd import NATIVE
from npcfcov.measure.kernels.simd.vector import FLOAT, FUSE, INT, address, broadcast
from npcfcov.numerics.isotropic_basis import real_coupling
from npcfcov.runtime.jit import callback

_VECTOR = ir.VectorType(FLOAT, NATIVE)
_FLOATS = FLOAT.as_pointer()
_COUPLE = ir.FunctionType(ir.VoidType(), [_FLOATS, _FLOATS, _FLOATS, ir.IntType(64).as_pointer()])
_MOST_TRIADS = 4  # whose sums for ±M stay in 16 registers together

_Channel = tuple[Multiplet, int]  # a triad, and J + M
_Load = Callable[[Any], Any]


def triads(lmax: int) -> list[Multiplet]:
    """Every (ℓ1, ℓ2, J) up to `lmax`, in the order of the `places` of `couple`."""
    every = product(range(lmax + 1), repeat=3)
    return [(l1, l2, j) for l1, l2, j in every if abs(l1 - l2) <= j <= l1 + l2]


def _batches(of_two_ells: list[Multiplet]) -> Iterator[list[_Channel]]:
    """The channels of one (ℓ1, ℓ2), in lots of one |M| that are summed together."""
    for m in range(of_two_ells[-1][2] + 1):
        every = [triad for triad in of_two_ells if triad[2] >= m]
        for some in (every[::2], every[1::2]) if m and len(every) > _MOST_TRIADS else (every,):
            yield [(triad, triad[2] + signed) for triad in some for signed in {m, -m}]


def _shared_sums(channels: list[_Channel]) -> Iterator[list[tuple[list, np.ndarray]]]:
    """For each (|m1|, |m2|), sums of ± a_i b_j as lists of (i, j, sign), and their factors."""
    factors = np.stack([real_coupling(triad)[..., n] for triad, n in channels], axis=-1)
    l1, l2, _ = channels[0][0]
    sums: dict[tuple[int, int], dict] = defaultdict(dict)
    for i, j in np.argwhere(factors.any(axis=-1)).tolist():
        sign = int(np.sign(factors[i, j][factors[i, j] != 0][0]))
        alike, unsigned = sums[abs(i - l1), abs(j - l2)], sign * factors[i, j]
        terms, _ = alike.setdefault(tuple(unsigned.round(10)), ([], unsigned))
        terms.append((l1**2 + i, l2**2 + j, sign))
    return (list(alike.values()) for alike in sums.values())


def _emit_channels(
    builder: Any, channels: list[_Channel], one: _Load, two: _Load, factor: _Load
) -> list[Any]:
    """A vector of points in each of the `channels`, from the legs `one` and `two`."""
    times, plus, minus = (
        partial(getattr(builder, name), flags=FUSE) for name in ("fmul", "fadd", "fsub")
    )
    totals = [_VECTOR(None)] * len(channels)
    for sums in _shared_sums(channels):
        a, b, size, uses = cache(one), cache(two), cache(factor), []
        for ((i, j, lead), *others), factors in sums:
            shared = times(a(i), b(j))
            for i, j, sign in others:
                shared = (plus if sign == lead else minus)(shared, times(a(i), b(j)))
            uses += [(n, lead * factors[n], shared) for n in np.flatnonzero(factors)]
        for n, value, shared in sorted(uses, key=lambda use: use[0]):
            term = times(shared, size(float(np.float32(abs(value)))))
            totals[n] = (plus if value > 0 else minus)(totals[n], term)
    return totals


def _emit_couplings(builder: Any, lmax: int, vectors: int, *pointers: Any) -> None:
    """For each (ℓ1, ℓ2), one loop along rows of so many `vectors`."""
    *legs, lefts, places = pointers
    every = triads(lmax)
    sizes = sorted({float(np.float32(abs(x))) for one in every for x in real_coupling(one).flat})
    # LLVM would lift constants out of the loops and run out of registers, so this is a variable.
    kind = ir.ArrayType(FLOAT, len(sizes))
    table = ir.GlobalVariable(builder.module, kind, f"npcfcov_factors_{lmax}")
    table.initializer = kind(sizes)

    def factor(size: float) -> Any:
        value = builder.load(builder.gep(table, [INT(0), INT(sizes.index(size))]))
        return broadcast(builder, value, NATIVE)

    def load(first: Any, row: int) -> Any:
        return builder.load(builder.gep(first, [INT(row * vectors)]), align=4)

    for _, numbered in groupby(enumerate(every), key=lambda item: item[1][:2]):
        starts = {
            triad: builder.gep(lefts, [builder.load(builder.gep(places, [INT(n)]))])
            for n, triad in numbered
        }
        with cgutils.for_range(builder, INT(vectors)) as loop:
            one, two, *outputs = (
                builder.gep(builder.bitcast(start, _VECTOR.as_pointer()), [loop.index])
                for start in (*legs, *starts.values())
            )
            output = dict(zip(starts, outputs, strict=True))
            for channels in _batches(list(starts)):
                totals = _emit_channels(
                    builder, channels, partial(load, one), partial(load, two), factor
                )
                for (triad, n), total in zip(channels, totals, strict=True):
                    builder.store(total, builder.gep(output[triad], [INT(n * vectors)]), align=4)


@intrinsic(prefer_literal=True)
def _couplings(
    typing: Any, lmax: Any, points: Any, one: Any, two: Any, lefts: Any, places: Any
) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        for hint in ("optsize", "noinline"):  # or LLVM would unroll the loops as well
            builder.function.attributes.add(hint)
        _emit_couplings(builder, lmax.literal_value, points.literal_value // NATIVE, *args[2:])

    return types.void(lmax, points, one, two, lefts, places), emit


@cache
def coupling_routine(lmax: int, points: int) -> Any:
    """The code for `lmax` and rows of so many `points`, whose ``address`` goes to `couple`."""

    def routine(one: Any, two: Any, lefts: Any, places: Any) -> None:
        _couplings(lmax, points, one, two, lefts, places)

    floats = types.CPointer(types.float32)
    return callback(routine, types.void(floats, floats, floats, types.CPointer(types.int64)))


@intrinsic
def couple(
    typing: Any, rows: Any, one: Any, two: Any, routine: Any, lefts: Any, places: Any
) -> Any:
    """Couple the legs at ``rows.flat[one]`` and ``rows.flat[two]``.

    The 2J + 1 rows of the n-th of the `triads` are written at ``lefts.flat[places[n]]``.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = address(context, builder, signature, args, FLOAT)
        second = builder.gep(first, [builder.sub(args[2], args[1])])
        rest = (
            context.make_array(signature.args[i])(context, builder, args[i]).data for i in (4, 5)
        )
        builder.call(builder.inttoptr(args[3], _COUPLE.as_pointer()), [first, second, *rest])

    return types.void(rows, types.intp, types.intp, types.intp, lefts, places), emit
