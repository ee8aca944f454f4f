"""Sort eight keys into two lists at once, by a table of permutations.

AVX2 has no instruction that packs chosen lanes together. But a choice among eight lanes is one
byte, its *mask*, so a table of 256 rows can hold the order that puts the chosen ones first.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from npcfcov.measure.kernels.simd.target import AVX2
from npcfcov.measure.kernels.simd.vector import INT, broadcast

EIGHT = 8
_KEYS = ir.VectorType(INT, EIGHT)
_TABLE = "npcfcov_chosen_first"


def emit_chosen_first(builder: Any, keys: Any, mask: Any) -> Any:
    """Eight `keys` with those of the `mask` first, and otherwise in their order."""
    if _TABLE not in builder.module.globals:
        rows = [sorted(range(EIGHT), key=lambda lane: ~bits >> lane & 1) for bits in range(256)]
        table = ir.ArrayType(_KEYS, 256)(list(map(_KEYS, rows)))
        cgutils.global_constant(builder, _TABLE, table)
    order = builder.load(builder.gep(builder.module.globals[_TABLE], [INT(0), mask]))
    if AVX2:
        kind = ir.FunctionType(_KEYS, [_KEYS, _KEYS])
        permute = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx2.permd")
        return builder.call(permute, [keys, order])
    moved = keys
    for lane in map(INT, range(EIGHT)):
        key = builder.extract_element(keys, builder.extract_element(order, lane))
        moved = builder.insert_element(moved, key, lane)
    return moved


def emit_mask(builder: Any, chosen: Any) -> Any:
    """Eight truths as the bits of a whole number."""
    return builder.zext(builder.bitcast(chosen, ir.IntType(EIGHT)), ir.IntType(64))


@intrinsic
def mask_below(typing: Any, keys: Any, limit: Any) -> Any:
    """The mask of those among eight `keys` that are below `limit`, as signed numbers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values, limits = builder.bitcast(args[0], _KEYS), broadcast(builder, args[1], EIGHT)
        return emit_mask(builder, builder.icmp_signed("<", values, limits))

    return types.intp(keys, types.int32), emit


@intrinsic
def chosen_first(typing: Any, keys: Any, mask: Any) -> Any:
    """Eight `keys` with those of the `mask` first, and how many those are."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        moved = emit_chosen_first(builder, builder.bitcast(args[0], _KEYS), args[1])
        both = builder.bitcast(moved, args[0].type), builder.ctpop(args[1])
        return context.make_tuple(builder, signature.return_type, both)

    return types.Tuple([keys, types.intp])(keys, types.intp), emit


@intrinsic
def rarely(typing: Any, condition: Any) -> Any:
    """The `condition`, with a hint to the compiler to favour the code for when it is false."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        truth = args[0].type
        kind = ir.FunctionType(truth, [truth, truth])
        expect = cgutils.get_or_insert_function(builder.module, kind, "llvm.expect.i1")
        return builder.call(expect, [args[0], truth(0)])

    return types.boolean(types.boolean), emit
