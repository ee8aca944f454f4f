"""Short float32 vectors for Numba kernels.

Numba's auto-vectoriser cannot keep dozens of running sums in registers, so the kernels spell their
vectors out. These are LLVM's portable vector types: LLVM splits them to fit any processor. Arrays
are addressed as flat memory, and no bounds are checked.
"""

# ruff: noqa: F401

from npcfcov.measure.kernels.simd.keys import (
    add_to_keys,
    append_below,
    append_between,
    load_records,
    make_keys,
    numbers,
    store_records,
    to_keys,
)
from npcfcov.measure.kernels.simd.monomials import add_monomials, monomial_loop, monomial_order
from npcfcov.measure.kernels.simd.partition import EIGHT, chosen_first, mask_below, rarely
from npcfcov.measure.kernels.simd.sums import add_below, add_products, add_totals, zeros
from npcfcov.measure.kernels.simd.target import (
    AVX2,
    LANES,
    NATIVE,
    UNIT_FLOATS,
    aligned,
    has_fast_append,
)
from npcfcov.measure.kernels.simd.vector import (
    inverse_sqrt,
    load,
    load_offsets,
    load_one,
    ramp,
    splat,
    store,
    where_less,
)
