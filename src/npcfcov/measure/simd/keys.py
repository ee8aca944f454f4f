"""Lists of integer keys: making them, filtering them, and fetching the records they name."""

import platform
from typing import Any

from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic

from npcfcov.measure.simd.vector import (
    FLOAT,
    INT,
    LANES,
    Vector,
    address,
    broadcast,
    shuffle,
)


def has_fast_append() -> bool:
    """Whether `append_between` is a few instructions on this processor, not a loop."""
    if config.CPU_NAME or binding.llvm_version_info < (20,):
        return False
    return platform.machine() == "x86_64" and binding.get_host_cpu_features().get("avx512f", False)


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
def load_records(typing: Any, records: Any, keys: Any, start: Any, mask: Any) -> Any:
    """The four columns of ``records[keys[start : start + LANES] & mask]``, for uint32 keys."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        table, picks = (
            context.make_array(signature.args[i])(context, builder, args[i]).data for i in (0, 1)
        )
        table = builder.bitcast(table, ir.VectorType(FLOAT, 4).as_pointer())
        picks = builder.gep(picks, [args[2]])
        rows = []
        for lane in range(LANES):
            key = builder.load(builder.gep(picks, [INT(lane)]))
            pick = builder.zext(builder.and_(key, args[3]), ir.IntType(64))
            rows.append(builder.load(builder.gep(table, [pick]), align=4))
        while len(rows) > 4:
            both = range(2 * rows[0].type.count)
            rows = [shuffle(builder, rows[i], rows[i + 1], both) for i in range(0, len(rows), 2)]

        def mix(first: Any, second: Any, pattern: tuple[int, ...]) -> Any:
            lanes = (quad + pick for quad in range(0, LANES, 4) for pick in pattern)
            return shuffle(builder, first, second, lanes)

        # A 4 × 4 transpose within each group of four lanes; the lanes' order is immaterial.
        columns = []
        for low in (0, 2):
            woven = (low, LANES + low, low + 1, LANES + low + 1)
            pair = mix(rows[0], rows[1], woven), mix(rows[2], rows[3], woven)
            columns += [mix(*pair, (i, i + 1, LANES + i, LANES + i + 1)) for i in (0, 2)]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(Vector(LANES), 4)(records, keys, types.intp, types.uint32), emit


@intrinsic
def to_keys(typing: Any, values: Any) -> Any:
    """Each lane rounded towards zero, as a key: a 32-bit integer carried in a float's bits."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(builder.fptosi(args[0], ir.VectorType(INT, LANES)), args[0].type)

    return values(values), emit


@intrinsic
def make_keys(typing: Any, values: Any, shift: Any, first: Any) -> Any:
    """``int(values) << shift | first + lane`` in each lane, for `append_between`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        integers = ir.VectorType(INT, LANES)
        high = builder.shl(builder.fptosi(args[0], integers), broadcast(builder, args[1], LANES))
        low = builder.add(broadcast(builder, args[2], LANES), integers(list(range(LANES))))
        return builder.bitcast(builder.or_(high, low), args[0].type)

    return values(values, types.uint32, types.uint32), emit


def _between(builder: Any, keys: Any, low: Any, high: Any) -> tuple[Any, Any]:
    """The keys as integers, and which of them lie in [low, high)."""
    values = builder.bitcast(keys, ir.VectorType(INT, LANES))
    above = builder.sub(values, broadcast(builder, low, LANES))
    span = broadcast(builder, builder.sub(high, low), LANES)
    return values, builder.icmp_unsigned("<", above, span)


@intrinsic
def any_between(typing: Any, keys: Any, low: Any, high: Any) -> Any:
    """Whether any key lies in [low, high)."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(_between(builder, *args)[1], ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(keys, types.uint32, types.uint32), emit


@intrinsic
def append_between(typing: Any, array: Any, end: Any, keys: Any, low: Any, high: Any) -> Any:
    """Append the keys in [low, high) at ``array[end]``, and return the new end.

    It overwrites `LANES` entries however many it keeps.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values, keep = _between(builder, *args[2:])
        integers = values.type
        compress = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(integers, [integers, keep.type, integers]),
            f"llvm.experimental.vector.compress.v{LANES}i32",
        )
        kept = builder.call(compress, [values, keep, values])
        builder.store(kept, address(context, builder, signature, args, integers), align=4)
        bits = builder.zext(builder.bitcast(keep, ir.IntType(LANES)), args[1].type)
        return builder.add(args[1], builder.ctpop(bits))

    return types.intp(array, types.intp, keys, types.uint32, types.uint32), emit
