"""Short float32 vectors for Numba kernels.

Numba's auto-vectoriser cannot keep dozens of running sums in registers, so the kernels spell their
vectors out. These are LLVM's portable vector types: LLVM splits them to fit any processor. Arrays
are addressed as flat memory, and no bounds are checked.
"""

import operator
import platform
from collections.abc import Callable
from functools import partial
from itertools import accumulate
from math import isqrt
from typing import Any

from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16
_FLOAT, _INT = ir.FloatType(), ir.IntType(32)
_FUSE = ("contract", "nsz")


def has_fast_append() -> bool:
    """Whether `append_between` is a few instructions on this processor, not a loop."""
    if config.CPU_NAME or binding.llvm_version_info < (20,):
        return False
    return platform.machine() == "x86_64" and binding.get_host_cpu_features().get("avx512f", False)


class Vector(types.Type):
    """The Numba type of `lanes` floats."""

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(name=f"float32x{lanes}")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Vector) -> None:
        super().__init__(manager, numba_type, ir.VectorType(_FLOAT, numba_type.lanes))


def _define_operator(symbols: tuple[Callable[..., Any], ...], instruction: str) -> None:
    def typer(context: Any) -> Any:
        return lambda a, b: a if isinstance(a, Vector) and a == b else None

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args, flags=_FUSE)

    for symbol in symbols:
        type_callable(symbol)(typer)
        lower_builtin(symbol, Vector, Vector)(lower)


_define_operator((operator.add, operator.iadd), "fadd")
_define_operator((operator.sub, operator.isub), "fsub")
_define_operator((operator.mul, operator.imul), "fmul")


def _address(context: Any, builder: Any, signature: Any, args: Any, pointee: Any) -> Any:
    """A pointer to flat element ``args[1]`` of the array ``args[0]``."""
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


def _shuffle(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    picks = list(lanes)
    return builder.shuffle_vector(first, second, ir.VectorType(_INT, len(picks))(picks))


def _broadcast(builder: Any, value: Any, lanes: int) -> Any:
    single = builder.insert_element(ir.VectorType(value.type, 1)(ir.Undefined), value, _INT(0))
    return _shuffle(builder, single, single, [0] * lanes)


def _halve_until(builder: Any, vector: Any, lanes: int) -> Any:
    while (count := vector.type.count) > lanes:
        low, high = (range(start, start + count // 2) for start in (0, count // 2))
        vector = builder.fadd(*(_shuffle(builder, vector, vector, half) for half in (low, high)))
    return vector


@intrinsic(prefer_literal=True)
def splat(typing: Any, value: Any, lanes: Any) -> Any:
    """`lanes` copies of a number."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        single = context.cast(builder, args[0], value, types.float32)
        return _broadcast(builder, single, lanes.literal_value)

    return Vector(lanes.literal_value)(value, lanes), emit


@intrinsic
def ramp(typing: Any) -> Any:
    """0, 1, 2, … in `LANES` lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return ir.VectorType(_FLOAT, LANES)([float(lane) for lane in range(LANES)])

    return Vector(LANES)(), emit


@intrinsic(prefer_literal=True)
def load(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """``array.flat[index : index + lanes]`` of a float32 array, or bit for bit of uint32 keys."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointee = ir.VectorType(_FLOAT, lanes.literal_value)
        return builder.load(_address(context, builder, signature, args, pointee), align=4)

    return Vector(lanes.literal_value)(array, index, lanes), emit


@intrinsic
def load_offsets(typing: Any, array: Any, index: Any, origin: Any) -> Any:
    """`LANES` values of a float64 array less `origin`, rounded after the subtraction."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointee = ir.VectorType(ir.DoubleType(), LANES)
        values = builder.load(_address(context, builder, signature, args, pointee), align=8)
        offsets = builder.fsub(values, _broadcast(builder, args[2], LANES))
        return builder.fptrunc(offsets, ir.VectorType(_FLOAT, LANES))

    return Vector(LANES)(array, index, types.float64), emit


@intrinsic
def store_records(typing: Any, records: Any, index: Any, rows: Any, start: Any, stride: Any) -> Any:
    """Write `LANES` columns of four `rows`, transposed, at ``records.flat[index]``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = builder.gep(context.make_array(rows)(context, builder, args[2]).data, [args[3]])
        loaded = []
        for _ in range(4):
            kind = ir.VectorType(_FLOAT, LANES).as_pointer()
            loaded.append(builder.load(builder.bitcast(place, kind), align=4))
            place = builder.gep(place, [args[4]])
        low, high = (_shuffle(builder, *loaded[i : i + 2], range(2 * LANES)) for i in (0, 2))
        woven = _shuffle(builder, low, high, (n % 4 * LANES + n // 4 for n in range(4 * LANES)))
        builder.store(woven, _address(context, builder, signature, args, woven.type), align=4)

    return types.void(records, index, rows, types.intp, types.intp), emit


@intrinsic
def load_records(typing: Any, records: Any, keys: Any, start: Any, mask: Any) -> Any:
    """The four columns of ``records[keys[start : start + LANES] & mask]``, for uint32 keys."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        table, picks = (
            context.make_array(signature.args[i])(context, builder, args[i]).data for i in (0, 1)
        )
        table = builder.bitcast(table, ir.VectorType(_FLOAT, 4).as_pointer())
        picks = builder.gep(picks, [args[2]])
        rows = []
        for lane in range(LANES):
            key = builder.load(builder.gep(picks, [_INT(lane)]))
            pick = builder.zext(builder.and_(key, args[3]), ir.IntType(64))
            rows.append(builder.load(builder.gep(table, [pick]), align=4))
        while len(rows) > 4:
            both = range(2 * rows[0].type.count)
            rows = [_shuffle(builder, *rows[i : i + 2], both) for i in range(0, len(rows), 2)]

        def mix(first: Any, second: Any, pattern: tuple[int, ...]) -> Any:
            lanes = (quad + pick for quad in range(0, LANES, 4) for pick in pattern)
            return _shuffle(builder, first, second, lanes)

        # A 4 × 4 transpose within each group of four lanes; the lanes' order is immaterial.
        columns = []
        for low in (0, 2):
            woven = (low, LANES + low, low + 1, LANES + low + 1)
            pair = mix(*rows[:2], woven), mix(*rows[2:], woven)  # type: ignore[call-arg]
            columns += [mix(*pair, (i, i + 1, LANES + i, LANES + i + 1)) for i in (0, 2)]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(Vector(LANES), 4)(records, keys, types.intp, types.uint32), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector at ``array.flat[index]``; keys go into a uint32 array bit for bit."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args, args[2].type), align=4)

    return types.void(array, index, vector), emit


@intrinsic
def where_less(typing: Any, left: Any, right: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes where ``left < right``, and `otherwise` in the rest."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *args[:2]), *args[2:])

    return chosen(left, right, chosen, otherwise), emit


@intrinsic
def inverse_sqrt(typing: Any, vector: Any) -> Any:
    """1/√x in each lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = args[0].type
        root = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(kind, [kind]), f"llvm.sqrt.v{kind.count}f32"
        )
        return builder.fdiv(kind([1.0] * kind.count), builder.call(root, args))

    return vector(vector), emit


@intrinsic
def fold(typing: Any, vector: Any) -> Any:
    """A wide vector summed down to `LANES` lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _halve_until(builder, args[0], LANES)

    return Vector(LANES)(vector), emit


@intrinsic
def to_keys(typing: Any, values: Any) -> Any:
    """Each lane rounded towards zero, as a key: a 32-bit integer carried in a float's bits."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(builder.fptosi(args[0], ir.VectorType(_INT, LANES)), args[0].type)

    return values(values), emit


@intrinsic
def make_keys(typing: Any, values: Any, shift: Any, first: Any) -> Any:
    """``int(values) << shift | first + lane`` in each lane, for `append_between`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        integers = ir.VectorType(_INT, LANES)
        high = builder.shl(builder.fptosi(args[0], integers), _broadcast(builder, args[1], LANES))
        low = builder.add(_broadcast(builder, args[2], LANES), integers(list(range(LANES))))
        return builder.bitcast(builder.or_(high, low), args[0].type)

    return values(values, types.uint32, types.uint32), emit


@intrinsic
def append_between(typing: Any, array: Any, end: Any, keys: Any, low: Any, high: Any) -> Any:
    """Append the keys in [low, high) at ``array[end]``, and return the new end.

    It overwrites `LANES` entries however many it keeps.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        integers = ir.VectorType(_INT, LANES)
        values = builder.bitcast(args[2], integers)
        above = builder.sub(values, _broadcast(builder, args[3], LANES))
        span = _broadcast(builder, builder.sub(args[4], args[3]), LANES)
        keep = builder.icmp_unsigned("<", above, span)
        compress = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(integers, [integers, keep.type, integers]),
            f"llvm.experimental.vector.compress.v{LANES}i32",
        )
        kept = builder.call(compress, [values, keep, values])
        builder.store(kept, _address(context, builder, signature, args, integers), align=4)
        bits = builder.zext(builder.bitcast(keep, ir.IntType(LANES)), args[1].type)
        return builder.add(args[1], builder.ctpop(bits))

    return types.intp(array, types.intp, keys, types.uint32, types.uint32), emit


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
        place = _address(context, builder, signature, args, _FLOAT)
        for vector in cgutils.unpack_tuple(builder, args[3]):
            builder.store(builder.extract_element(_halve_until(builder, vector, 1), _INT(0)), place)
            place = builder.gep(place, [args[2]])

    return types.void(array, types.intp, types.intp, sums), emit


@intrinsic
def add_below(typing: Any, limits: Any, first: Any, sums: Any, value: Any, weight: Any) -> Any:
    """`sums`, with `weight` added to the n-th in the lanes where ``value < limits[first + n]``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place, updated = _address(context, builder, signature, args, _FLOAT), []
        for n, vector in enumerate(cgutils.unpack_tuple(builder, args[2])):
            limit = _broadcast(builder, builder.load(builder.gep(place, [_INT(n)])), LANES)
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
            partial(getattr(builder, name), flags=_FUSE) for name in ("fmul", "fadd", "fsub")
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
