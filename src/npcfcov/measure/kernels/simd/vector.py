"""The vector type and its arithmetic."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from npcfcov.measure.kernels.simd.target import AVX2, LANES

FLOAT, INT = ir.FloatType(), ir.IntType(32)
FUSE = ("contract", "nsz")


class Vector(types.Type):
    """The Numba type of `lanes` floats."""

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(name=f"float32x{lanes}")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Vector) -> None:
        super().__init__(manager, numba_type, ir.VectorType(FLOAT, numba_type.lanes))


def _define_operator(symbols: tuple[Callable[..., Any], ...], instruction: str) -> None:
    def typer(context: Any) -> Any:
        return lambda a, b: a if isinstance(a, Vector) and a == b else None

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args, flags=FUSE)

    for symbol in symbols:
        type_callable(symbol)(typer)
        lower_builtin(symbol, Vector, Vector)(lower)


_define_operator((operator.add, operator.iadd), "fadd")
_define_operator((operator.sub, operator.isub), "fsub")
_define_operator((operator.mul, operator.imul), "fmul")


def address(context: Any, builder: Any, signature: Any, args: Any, pointee: Any) -> Any:
    """A pointer to flat element ``args[1]`` of the array ``args[0]``."""
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


def shuffle(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    picks = list(lanes)
    return builder.shuffle_vector(first, second, ir.VectorType(INT, len(picks))(picks))


def broadcast(builder: Any, value: Any, lanes: int) -> Any:
    single = builder.insert_element(ir.VectorType(value.type, 1)(ir.Undefined), value, INT(0))
    return shuffle(builder, single, single, [0] * lanes)


@intrinsic(prefer_literal=True)
def splat(typing: Any, value: Any, lanes: Any) -> Any:
    """`lanes` copies of a number."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        single = context.cast(builder, args[0], value, types.float32)
        return broadcast(builder, single, lanes.literal_value)

    return Vector(lanes.literal_value)(value, lanes), emit


@intrinsic
def ramp(typing: Any) -> Any:
    """0, 1, 2, … in `LANES` lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return ir.VectorType(FLOAT, LANES)([float(lane) for lane in range(LANES)])

    return Vector(LANES)(), emit


@intrinsic(prefer_literal=True)
def load(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """``array.flat[index : index + lanes]`` of a float32 array, or bit for bit of uint32 keys."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointee = ir.VectorType(FLOAT, lanes.literal_value)
        return builder.load(address(context, builder, signature, args, pointee), align=4)

    return Vector(lanes.literal_value)(array, index, lanes), emit


@intrinsic
def load_one(typing: Any, array: Any, index: Any) -> Any:
    """`LANES` copies of ``array.flat[index]``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = builder.load(address(context, builder, signature, args, FLOAT))
        return broadcast(builder, value, LANES)

    return Vector(LANES)(array, types.intp), emit


@intrinsic
def load_offsets(typing: Any, array: Any, index: Any, origin: Any, scale: Any) -> Any:
    """`LANES` values of a float64 array, less `origin` and times `scale`, and only then rounded."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointee = ir.VectorType(ir.DoubleType(), LANES)
        values = builder.load(address(context, builder, signature, args, pointee), align=8)
        offsets = builder.fsub(values, broadcast(builder, args[2], LANES))
        offsets = builder.fmul(offsets, broadcast(builder, args[3], LANES))
        return builder.fptrunc(offsets, ir.VectorType(FLOAT, LANES))

    return Vector(LANES)(array, index, types.float64, types.float64), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector at ``array.flat[index]``; keys go into a uint32 array bit for bit."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], address(context, builder, signature, args, args[2].type), align=4)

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
        if AVX2 and kind.count == 8:  # the processor's guess to 12 bits, and one step of Newton's
            name, one_to_one = "llvm.x86.avx.rsqrt.ps.256", ir.FunctionType(kind, [kind])
            y = builder.call(cgutils.get_or_insert_function(builder.module, one_to_one, name), args)
            square = builder.fmul(builder.fmul(args[0], y), y, flags=FUSE)
            error = builder.fsub(kind([1.0] * 8), square, flags=FUSE)
            step = builder.fmul(builder.fmul(y, kind([0.5] * 8)), error, flags=FUSE)
            return builder.fadd(y, step, flags=FUSE)
        root = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(kind, [kind]), f"llvm.sqrt.v{kind.count}f32"
        )
        return builder.fdiv(kind([1.0] * kind.count), builder.call(root, args))

    return vector(vector), emit
