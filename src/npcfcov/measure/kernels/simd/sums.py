"""Tuples of running sums, updated by unrolled code so that they stay in registers."""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from npcfcov.measure.kernels.simd.vector import (
    FLOAT,
    FUSE,
    INT,
    Vector,
    address,
    broadcast,
    shuffle,
)


@intrinsic(prefer_literal=True)
def zeros(typing: Any, count: Any, lanes: Any) -> Any:
    """A tuple of `count` zero vectors: running sums that stay in registers."""
    kind = types.UniTuple(Vector(lanes.literal_value), count.literal_value)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.get_constant_null(kind)

    return kind(count, lanes), emit


def emit_totals(builder: Any, place: Any, vectors: Sequence[Any]) -> None:
    """Add the total of ``vectors[n]`` to ``place[n]``, in single or double precision.

    Neighbouring lanes of two vectors are added at a time, so all the totals share their steps.
    """
    count, kind = len(vectors), vectors[0].type
    while count == 1 and kind.count > 1:
        kind = ir.VectorType(FLOAT, half := kind.count // 2)
        halves = (shuffle(builder, vectors[0], vectors[0], range(i, i + half)) for i in (0, half))
        vectors = [builder.fadd(*halves)]
    for _ in range(kind.count.bit_length() - 1):
        padded = [*vectors, kind(None)]
        vectors = [
            builder.fadd(*(shuffle(builder, a, b, range(i, 2 * kind.count, 2)) for i in (0, 1)))
            for a, b in zip(padded[::2], padded[1::2], strict=False)
        ]
    for first, vector in zip(range(0, count, kind.count), vectors, strict=True):
        totals = shuffle(builder, vector, vector, range(min(kind.count, count - first)))
        stored = ir.VectorType(place.type.pointee, totals.type.count)
        if stored.element != FLOAT:
            totals = builder.fpext(totals, stored)
        at = builder.bitcast(builder.gep(place, [INT(first)]), stored.as_pointer())
        builder.store(builder.fadd(builder.load(at, align=4), totals), at, align=4)


@intrinsic
def add_totals(typing: Any, array: Any, index: Any, sums: Any) -> Any:
    """Add the total of ``sums[n]`` to ``array.flat[index + n]``, for each n."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = address(context, builder, signature, args, context.get_data_type(array.dtype))
        emit_totals(builder, place, cgutils.unpack_tuple(builder, args[2]))

    return types.void(array, types.intp, sums), emit


@intrinsic
def add_products(typing: Any, array: Any, index: Any, stride: Any, sums: Any, factors: Any) -> Any:
    """`sums` plus each of the `factors` times the vectors at ``array.flat[index + n × stride]``.

    n runs fastest, over as many values as fill the `sums`.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place, loaded = address(context, builder, signature, args, FLOAT), []
        running, others = (cgutils.unpack_tuple(builder, one) for one in args[3:])
        for _ in range(sums.count // factors.count):
            pointer = builder.bitcast(place, others[0].type.as_pointer())
            loaded.append(builder.load(pointer, align=4))
            place = builder.gep(place, [args[2]])
        terms = [builder.fmul(one, two, flags=FUSE) for one in others for two in loaded]
        updated = [builder.fadd(*both, flags=FUSE) for both in zip(running, terms, strict=True)]
        return context.make_tuple(builder, sums, updated)

    return sums(array, types.intp, types.intp, sums, factors), emit


@intrinsic
def add_below(typing: Any, limits: Any, first: Any, sums: Any, value: Any, weight: Any) -> Any:
    """`sums`, with `weight` added to the n-th in the lanes where ``value < limits[first + n]``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place, updated = address(context, builder, signature, args, FLOAT), []
        for n, vector in enumerate(cgutils.unpack_tuple(builder, args[2])):
            limit = broadcast(builder, builder.load(builder.gep(place, [INT(n)])), value.lanes)
            below = builder.fcmp_ordered("<", args[3], limit)
            updated.append(builder.select(below, builder.fadd(vector, args[4]), vector))
        return context.make_tuple(builder, sums, updated)

    return sums(limits, first, sums, value, weight), emit
