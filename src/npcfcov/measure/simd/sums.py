"""Tuples of running sums, updated by unrolled code so that they stay in registers."""

from functools import partial
from itertools import accumulate
from math import isqrt
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from npcfcov.measure.simd.vector import (
    FLOAT,
    FUSE,
    INT,
    LANES,
    Vector,
    address,
    broadcast,
    halve_until,
)


@intrinsic(prefer_literal=True)
def zeros(typing: Any, count: Any) -> Any:
    """A tuple of `count` zero vectors: running sums that stay in registers."""
    kind = types.UniTuple(Vector(LANES), count.literal_value)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.get_constant_null(kind)

    return kind(count), emit


@intrinsic
def store_totals(typing: Any, array: Any, index: Any, stride: Any, sums: Any) -> Any:
    """Write the total of ``sums[n]`` at ``array.flat[index + n × stride]``, for each n."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = address(context, builder, signature, args, FLOAT)
        for vector in cgutils.unpack_tuple(builder, args[3]):
            builder.store(builder.extract_element(halve_until(builder, vector, 1), INT(0)), place)
            place = builder.gep(place, [args[2]])

    return types.void(array, types.intp, types.intp, sums), emit


@intrinsic
def add_below(typing: Any, limits: Any, first: Any, sums: Any, value: Any, weight: Any) -> Any:
    """`sums`, with `weight` added to the n-th in the lanes where ``value < limits[first + n]``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place, updated = address(context, builder, signature, args, FLOAT), []
        for n, vector in enumerate(cgutils.unpack_tuple(builder, args[2])):
            limit = broadcast(builder, builder.load(builder.gep(place, [INT(n)])), LANES)
            below = builder.fcmp_ordered("<", args[3], limit)
            updated.append(builder.select(below, builder.fadd(vector, args[4]), vector))
        return context.make_tuple(builder, sums, updated)

    return sums(limits, first, sums, value, weight), emit


@intrinsic
def add_monomials(typing: Any, sums: Any, x: Any, y: Any, z: Any, weight: Any) -> Any:
    """`sums` plus `weight` × each monomial of `harmonics.monomials_to_harmonics`."""
    lmax = isqrt(sums.count) - 1

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        updated, (x, y, z, real) = cgutils.unpack_tuple(builder, args[0]), args[1:]
        times, plus, minus = (
            partial(getattr(builder, name), flags=FUSE) for name in ("fmul", "fadd", "fsub")
        )
        z_powers = list(accumulate([z] * lmax, times, initial=x.type([1.0] * LANES)))
        imaginary = None
        for m in range(lmax + 1):
            for ell in range(m, lmax + 1):
                for signed, part in {-m: imaginary, m: real}.items():
                    n = ell**2 + ell + signed
                    updated[n] = plus(updated[n], times(part, z_powers[ell - m]))
            if m == 0:
                real, imaginary = times(real, x), times(real, y)
            else:
                real, imaginary = (
                    minus(times(real, x), times(imaginary, y)),
                    plus(times(real, y), times(imaginary, x)),
                )
        return context.make_tuple(builder, sums, updated)

    return sums(sums, x, y, z, weight), emit
