"""A faster pair kernel for ℓ = 0, which needs no directions and so no buckets."""

import numpy as np

from npcfcov.measure.kernels import simd
from npcfcov.measure.kernels.neighbour_candidates import RUN, STRIDE, Run, candidates, empty_run
from npcfcov.measure.kernels.simd import LANES
from npcfcov.measure.kernels.spatial_cells import Blocks, Cells
from npcfcov.runtime.jit import inlined, kernel

_EDGES_AT_ONCE = 4
_PIECE_BITS = 11
_PIECE = 2**_PIECE_BITS  # candidates summed in float32 before the sum moves to float64
_STEPS = 2**16  # of the squared distance to a block, up to the last edge


@inlined
def _keys_near_block(run: Run, first: int, count: int, scale: float, keys: np.ndarray) -> int:
    """List one piece of candidates by their squared distance to the block; return how many."""
    half = (
        simd.splat(run.frame[1, 0], LANES),
        simd.splat(run.frame[1, 1], LANES),
        simd.splat(run.frame[1, 2], LANES),
    )
    zero, far, listed = simd.splat(0, LANES), simd.splat(2 * _STEPS, LANES), 0
    for j in range(first, first + _PIECE if first + _PIECE < count else count, LANES):
        r2 = zero
        for axis in range(3):
            offset = simd.load(run.rows, axis * STRIDE + j, LANES)
            gap = simd.where_less(offset, zero, zero - offset, offset)
            gap -= half[axis]
            r2 += simd.where_less(zero, gap, gap * gap, zero)
        r2 *= simd.splat(scale, LANES)
        steps = simd.where_less(r2, far, r2, far)
        made = simd.make_keys(steps, _PIECE_BITS, simd.numbers(j - first, 1))
        listed = simd.append_between(keys, listed, made, 0, (_STEPS + 2) << _PIECE_BITS)
    return listed


@kernel(allocates=False)
def _sum_within(
    blocks: Blocks, cells: Cells, reach: float, limits: np.ndarray, run: Run, keys: np.ndarray,
    lanes: np.ndarray, within: np.ndarray,
) -> None:  # fmt: skip
    """Add the weight within each squared radius of `limits`, which fall, to `within`.

    Each lane is a primary, and keeps one running sum per limit. They are taken a few at a time
    from the outside in, each time with fewer candidates.
    """
    rows, scale = run.rows, _STEPS / (reach * reach)
    for block in range(blocks.starts.shape[0] - 1):
        start, stop, skip, count = blocks.starts[block], blocks.starts[block + 1], np.int64(0), RUN
        while count == RUN:
            count = candidates(cells, blocks, block, reach, skip, run)
            skip += count
            for axis in range(3):
                for i in range(start, stop):
                    lanes[axis, i - start] = blocks.positions[i, axis] - run.frame[0, axis]
            x, y = simd.load(lanes, 0, LANES), simd.load(lanes, LANES, LANES)
            z = simd.load(lanes, 2 * LANES, LANES)
            for first in range(0, count, _PIECE):
                kept = _keys_near_block(run, first, count, scale, keys)
                for group in range(0, within.shape[0], _EDGES_AT_ONCE):
                    running = simd.zeros(_EDGES_AT_ONCE, LANES)
                    for n in range(kept):
                        j = first + (keys[np.uint64(n)] & (_PIECE - 1))
                        dx = simd.load_one(rows, j) - x
                        dy = simd.load_one(rows, STRIDE + j) - y
                        dz = simd.load_one(rows, 2 * STRIDE + j) - z
                        r2, weight = (
                            dx * dx + dy * dy + dz * dz,
                            simd.load_one(rows, 3 * STRIDE + j),
                        )
                        running = simd.add_below(limits, group, running, r2, weight)
                    for e in range(_EDGES_AT_ONCE):
                        simd.store(lanes, 3 * LANES, running[e])
                        for i in range(start, stop):
                            within[np.uint64(group + e), np.uint64(i)] += lanes[
                                3, np.uint64(i - start)
                            ]
                    top = int(limits[group + _EDGES_AT_ONCE] * scale + 2) << _PIECE_BITS
                    simd.store(keys, kept, simd.numbers(-1, 0))
                    listed, kept = kept, 0
                    for n in range(0, listed, LANES):
                        kept = simd.append_between(keys, kept, simd.load(keys, n, LANES), 0, top)


def sum_weights(primaries: Blocks, neighbours: Cells, edges: np.ndarray, width: int) -> np.ndarray:
    """The weight in each bin about each primary; shape (bins, `width`)."""
    within = np.zeros((-(-len(edges) // _EDGES_AT_ONCE) * _EDGES_AT_ONCE, width))
    limits = np.zeros(len(within) + 1, np.float32)
    limits[: len(edges)] = np.maximum(edges[::-1] ** 2, 1e-30)
    room = empty_run(), np.empty(_PIECE + LANES, np.uint32), np.zeros((4, LANES), np.float32)
    _sum_within(primaries, neighbours, float(edges[-1]), limits, *room, within)
    return np.diff(within[len(edges) - 1 :: -1], axis=0)
