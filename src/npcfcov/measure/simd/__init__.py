"""Short float32 vectors for Numba kernels.

Numba's auto-vectoriser cannot keep dozens of running sums in registers, so the kernels spell their
vectors out. These are LLVM's portable vector types: LLVM splits them to fit any processor. Arrays
are addressed as flat memory, and no bounds are checked.
"""

from npcfcov.measure.simd.keys import (
    any_between,
    append_between,
    has_fast_append,
    load_records,
    make_keys,
    store_records,
    to_keys,
)
from npcfcov.measure.simd.sums import add_below, add_monomials, store_totals, zeros
from npcfcov.measure.simd.vector import (
    LANES,
    Vector,
    aligned,
    fold,
    inverse_sqrt,
    load,
    load_offsets,
    ramp,
    splat,
    store,
    where_less,
)

__all__ = [
    "LANES",
    "Vector",
    "add_below",
    "add_monomials",
    "aligned",
    "any_between",
    "append_between",
    "fold",
    "has_fast_append",
    "inverse_sqrt",
    "load",
    "load_offsets",
    "load_records",
    "make_keys",
    "ramp",
    "splat",
    "store",
    "store_records",
    "store_totals",
    "to_keys",
    "where_less",
    "zeros",
]
