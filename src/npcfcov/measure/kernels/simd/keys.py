"""Lists of integer keys: making them, filtering them, and fetching the records they name."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from npcfcov.measure.kernels.simd.partition import EIGHT, emit_chosen_first, emit_mask
from npcfcov.measure.kernels.simd.target import AVX2, NATIVE
from npcfcov.measure.kernels.simd.vector import (
    FLOAT,
    INT,
    LANES,
    Vector,
    address,
    broadcast,
    shuffle,
)

_KEYS = ir.VectorType(INT, LANES)


@intrinsic
def store_records(typing: Any, records: Any, index: Any, rows: Any, start: Any, stride: Any) -> Any:
    """Write `LANES` columns of four `rows`, transposed, at ``records.flat[index]``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = builder.gep(context.make_array(rows)(context, builder, args[2]).data, [args[3]])
        loaded = []
        for _ in range(4):
            kind = ir.VectorType(FLOAT, LANES).as_pointer()
            loaded.append(builder.load(builder.bitcast(place, kind), align=4))
            place = builder.gep(place, [args[4]])
        low, high = (shuffle(builder, loaded[i], loaded[i + 1], range(2 * LANES)) for i in (0, 2))
        woven = shuffle(builder, low, high, (n % 4 * LANES + n // 4 for n in range(4 * LANES)))
        builder.store(woven, address(context, builder, signature, args, woven.type), align=4)

    return types.void(records, index, rows, types.intp, types.intp), emit


@intrinsic
def load_records(typing: Any, records: Any, keys: Any, start: Any) -> Any:
    """The four columns of the records named by `NATIVE` keys from ``keys[start]``.

    The lower 16 bits of a key are twice its record's number.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        table, picks = (
            context.make_array(signature.args[i])(context, builder, args[i]).data for i in (0, 1)
        )
        table = builder.bitcast(table, ir.IntType(64).as_pointer())
        picks = builder.gep(picks, [args[2]])
        rows = []
        for lane in range(NATIVE):
            key = builder.and_(builder.load(builder.gep(picks, [INT(lane)])), INT(0xFFFF))
            record = builder.gep(table, [builder.zext(key, ir.IntType(64))])
            record = builder.bitcast(record, ir.VectorType(FLOAT, 4).as_pointer())
            rows.append(builder.load(record, align=4))
        while len(rows) > 4:
            both = range(2 * rows[0].type.count)
            rows = [shuffle(builder, rows[i], rows[i + 1], both) for i in range(0, len(rows), 2)]

        def mix(first: Any, second: Any, pattern: tuple[int, ...]) -> Any:
            lanes = (quad + pick for quad in range(0, NATIVE, 4) for pick in pattern)
            return shuffle(builder, first, second, lanes)

        # A 4 × 4 transpose within each group of four lanes; the lanes' order is immaterial.
        columns = []
        for low in (0, 2):
            woven = (low, NATIVE + low, low + 1, NATIVE + low + 1)
            pair = mix(rows[0], rows[1], woven), mix(rows[2], rows[3], woven)
            columns += [mix(*pair, (i, i + 1, NATIVE + i, NATIVE + i + 1)) for i in (0, 2)]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(Vector(NATIVE), 4)(records, keys, types.intp), emit


@intrinsic
def to_keys(typing: Any, values: Any) -> Any:
    """Each lane rounded towards zero, as a key: a 32-bit integer carried in a float's bits."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(builder.fptosi(args[0], _KEYS), args[0].type)

    return values(values), emit


@intrinsic
def numbers(typing: Any, first: Any, step: Any) -> Any:
    """The keys ``first + step × lane``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start, stride = (broadcast(builder, one, LANES) for one in args)
        keys = builder.add(start, builder.mul(stride, _KEYS(list(range(LANES)))))
        return builder.bitcast(keys, ir.VectorType(FLOAT, LANES))

    return Vector(LANES)(types.int32, types.int32), emit


@intrinsic
def add_to_keys(typing: Any, keys: Any, number: Any) -> Any:
    """Each key plus a whole `number`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = builder.add(builder.bitcast(args[0], _KEYS), broadcast(builder, args[1], LANES))
        return builder.bitcast(sums, args[0].type)

    return keys(keys, types.int32), emit


@intrinsic
def make_keys(typing: Any, values: Any, shift: Any, low: Any) -> Any:
    """``int(values) << shift | low`` in each lane, for keys `low`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        high = builder.shl(builder.fptosi(args[0], _KEYS), broadcast(builder, args[1], LANES))
        return builder.bitcast(builder.or_(high, builder.bitcast(args[2], _KEYS)), args[0].type)

    return values(values, types.uint32, low), emit


def _emit_append(builder: Any, place: Any, end: Any, values: Any, tested: Any, test: Any) -> Any:
    """Store the `values` of the lanes where `tested` passes the `test`; return the new end."""
    if AVX2:
        place = builder.bitcast(place, INT.as_pointer())
        for lanes in (range(first, first + EIGHT) for first in range(0, LANES, EIGHT)):
            mask = emit_mask(builder, test(shuffle(builder, tested, tested, lanes)))
            moved = emit_chosen_first(builder, shuffle(builder, values, values, lanes), mask)
            builder.store(moved, builder.bitcast(place, moved.type.as_pointer()), align=4)
            kept = builder.ctpop(mask)
            place, end = builder.gep(place, [kept]), builder.add(end, kept)
        return end
    keep = test(tested)
    compress = cgutils.get_or_insert_function(
        builder.module,
        ir.FunctionType(_KEYS, [_KEYS, keep.type, _KEYS]),
        f"llvm.experimental.vector.compress.v{LANES}i32",
    )
    builder.store(builder.call(compress, [values, keep, values]), place, align=4)
    bits = builder.zext(builder.bitcast(keep, ir.IntType(LANES)), end.type)
    return builder.add(end, builder.ctpop(bits))


@intrinsic
def append_below(typing: Any, array: Any, end: Any, values: Any, limit: Any, low: Any) -> Any:
    """Append a key for each of the `values` below `limit`, as `append_between` does.

    Its upper 16 bits are those of ``int(value)``, and its lower ones are `low`.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def test(some: Any) -> Any:
            return builder.fcmp_ordered("<", some, broadcast(builder, args[3], some.type.count))

        high = builder.and_(builder.fptosi(args[2], _KEYS), _KEYS([-(2**16)] * LANES))
        rest = builder.bitcast(args[4], _KEYS)
        if AVX2:  # this changes nothing, but lets one blend do all three steps
            rest = builder.and_(rest, _KEYS([2**16 - 1] * LANES))
        keys = builder.or_(high, rest)
        place = address(context, builder, signature, args, _KEYS)
        return _emit_append(builder, place, args[1], keys, args[2], test)

    return types.intp(array, types.intp, values, types.float32, low), emit


@intrinsic
def append_between(typing: Any, array: Any, end: Any, keys: Any, low: Any, high: Any) -> Any:
    """Append the keys in [low, high) at ``array[end]``, and return the new end.

    It overwrites `LANES` entries however many it keeps.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values, (low, high) = builder.bitcast(args[2], _KEYS), args[3:]
        above = builder.sub(values, broadcast(builder, low, LANES))

        def test(some: Any) -> Any:
            width = broadcast(builder, builder.sub(high, low), some.type.count)
            return builder.icmp_unsigned("<", some, width)

        place = address(context, builder, signature, args, _KEYS)
        return _emit_append(builder, place, args[1], values, above, test)

    return types.intp(array, types.intp, keys, types.uint32, types.uint32), emit
