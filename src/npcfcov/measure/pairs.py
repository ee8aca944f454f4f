"""The compiled pair kernels: sums of weighted harmonics over each primary's neighbours."""

from collections.abc import Callable
from functools import cache

import numpy as np

from npcfcov.harmonics import monomials_to_harmonics
from npcfcov.jit import kernel
from npcfcov.measure import simd
from npcfcov.measure.buckets import KEY_BITS, Slots, exact_bin, make_slots, peel, scatter
from npcfcov.measure.candidates import candidates
from npcfcov.measure.cells import Blocks, Cells
from npcfcov.measure.simd import LANES

_EDGES_AT_ONCE = 4
_RUN_BITS = 11
_RUN = 2**_RUN_BITS  # candidates summed in float32 before the sum moves to float64
_STEPS = 2**16  # of the squared distance to a block, up to the last edge


@kernel
def _keys_near_block(
    rows: np.ndarray, run: int, half_sides: np.ndarray, scale: float, keys: np.ndarray
) -> int:
    """List one run of candidates by their squared distance to the block; return how many."""
    length, zero, far = rows.shape[1], simd.splat(0, LANES), simd.splat(2 * _STEPS, LANES)
    count = 0
    for j in range(run, min(run + _RUN, length), LANES):
        r2 = zero
        for axis in range(3):
            offset = simd.load(rows, axis * length + j, LANES)
            gap = simd.where_less(offset, zero, zero - offset, offset)
            gap -= simd.splat(half_sides[axis], LANES)
            r2 += simd.where_less(zero, gap, gap * gap, zero)
        r2 *= simd.splat(scale, LANES)
        listed = simd.make_keys(simd.where_less(r2, far, r2, far), _RUN_BITS, j - run)
        count = simd.append_between(keys, count, listed, 0, (_STEPS + 2) << _RUN_BITS)
    return count


@kernel
def _sum_weights(blocks: Blocks, cells: Cells, edges: np.ndarray, sums: np.ndarray) -> None:
    """The ℓ = 0 sums alone. Each lane is a primary, and keeps one running sum per edge.

    Edges are taken a few at a time from the outside in, each time with fewer candidates.
    """
    own, half_sides = np.zeros((3, LANES), np.float32), np.empty(3, np.float32)
    lanes, keys = np.empty(LANES, np.float32), np.empty(_RUN + LANES, np.uint32)
    limits = np.zeros(len(edges) + _EDGES_AT_ONCE, np.float32)
    for e in range(len(edges)):
        limits[e] = max(edges[-1 - e] ** 2, 1e-30)
    within, scale = np.empty((len(limits), LANES)), _STEPS / edges[-1] ** 2
    for block in range(len(blocks.starts) - 1):
        start, stop = blocks.starts[block], blocks.starts[block + 1]
        centre, rows, _ = candidates(cells, blocks.positions[start:stop], edges[-1])
        for axis in range(3):
            half_sides[axis] = 0
            for i in range(start, stop):
                own[axis, i - start] = blocks.positions[i, axis] - centre[axis]
                half_sides[axis] = max(half_sides[axis], abs(own[axis, i - start]))
        x, y = simd.load(own, 0, LANES), simd.load(own, LANES, LANES)
        z = simd.load(own, 2 * LANES, LANES)
        within[:] = 0
        for run in range(0, rows.shape[1], _RUN):
            count = _keys_near_block(rows, run, half_sides, scale, keys)
            for group in range(0, len(edges), _EDGES_AT_ONCE):
                running = simd.zeros(_EDGES_AT_ONCE)
                for n in range(np.uint64(count)):
                    j = np.uint64(run + (keys[n] & (_RUN - 1)))
                    dx, dy = simd.splat(rows[0, j], LANES) - x, simd.splat(rows[1, j], LANES) - y
                    dz, weight = simd.splat(rows[2, j], LANES) - z, simd.splat(rows[3, j], LANES)
                    r2 = dx * dx + dy * dy + dz * dz
                    running = simd.add_below(limits, group, running, r2, weight)
                for e, vector in enumerate(running):
                    simd.store(lanes, 0, vector)
                    for lane in range(LANES):
                        within[np.uint64(group + e), lane] += lanes[lane]
                top = int(limits[group + _EDGES_AT_ONCE] * scale + 2) << _RUN_BITS
                simd.store(keys, count, simd.to_keys(simd.splat(-1, LANES)))
                listed, count = count, 0
                for n in range(0, listed, LANES):
                    count = simd.append_between(keys, count, simd.load(keys, n, LANES), 0, top)
        for b in range(len(edges) - 1):
            for i in range(start, stop):
                sums[-1 - b, 0, i] = within[b, i - start] - within[b + 1, i - start]


@cache
def _monomial_kernel(lmax: int, vector_buckets: bool) -> Callable[..., None]:
    """The kernel for one `lmax`, a constant there so that its sums can live in registers."""
    size = (lmax + 1) ** 2

    def sum_monomials(
        blocks: Blocks, cells: Cells, edges: np.ndarray, slots: Slots, sums: np.ndarray
    ) -> None:
        bins, width = len(edges) - 1, sums.shape[2]
        own = np.empty(3, np.float32)
        ends = np.empty(bins + 1 + LANES, np.int64)
        buckets = np.empty(0, np.uint32)
        for block in range(len(blocks.starts) - 1):
            start, stop = blocks.starts[block], blocks.starts[block + 1]
            centre, rows, source = candidates(cells, blocks.positions[start:stop], edges[-1])
            length = rows.shape[1]
            records = simd.aligned(4 * length)
            for j in range(0, length, LANES):
                simd.store_records(records, 4 * j, rows, j, length)
            if len(buckets) < (bins + 3) * length:
                buckets = simd.aligned(2 * (bins + 3) * length).view(np.uint32)
            has_keys = vector_buckets and length <= 2**KEY_BITS
            mask = 2 ** (KEY_BITS if has_keys else 32) - 1
            for i in range(start, stop):
                for axis in range(3):
                    own[axis] = blocks.positions[i, axis] - centre[axis]
                if vector_buckets and has_keys:
                    peel(rows, own, slots, buckets, ends)
                else:
                    scatter(rows, own, slots, buckets, ends)
                for doubtful in range(bins * length, ends[bins]):
                    entry = buckets[doubtful]
                    b = exact_bin(cells, source[entry & mask], blocks.positions[i], edges)
                    if b >= 0:
                        buckets[ends[b]] = entry
                        ends[b] += 1
                for b in range(bins):
                    simd.store(
                        buckets, ends[b], simd.to_keys(simd.splat(length - 2 * LANES, LANES))
                    )
                for b in range(bins):
                    running = simd.zeros(size)
                    for j in range(b * length, ends[b], LANES):
                        x, y, z, weight = simd.load_records(records, buckets, j, mask)
                        x -= simd.splat(own[0], LANES)
                        y -= simd.splat(own[1], LANES)
                        z -= simd.splat(own[2], LANES)
                        unit = simd.inverse_sqrt(simd.splat(1e-30, LANES) + x * x + y * y + z * z)
                        running = simd.add_monomials(running, x * unit, y * unit, z * unit, weight)
                    simd.store_totals(sums, b * size * width + i, width, running)

    sum_monomials.__qualname__ = f"sum_monomials_{lmax}_{vector_buckets}"
    return kernel(sum_monomials)


class PairCounter:
    """Σ_j w_j Y_ℓm(r̂_ij) over the neighbours j in each radial bin of each primary i.

    A pair at distance r is in the bin with ``edges[b] <= r < edges[b + 1]``, decided in double
    precision. With `counts_only` (ℓ = 0) a faster kernel decides it in single precision, which
    moves about one pair in a million to the next bin.
    """

    def __init__(self, edges: np.ndarray, lmax: int, *, counts_only: bool = False) -> None:
        self.edges, self.lmax, self.counts_only = edges, lmax, counts_only
        self._slots = make_slots(edges)
        self._kernel = _monomial_kernel(lmax, simd.has_fast_append())
        self._to_harmonics = monomials_to_harmonics(lmax).astype(np.float32)

    def __call__(self, primaries: Blocks, neighbours: Cells, width: int) -> np.ndarray:
        """The sums, float32 of shape (bins, real harmonics, `width`), zero past the primaries."""
        sums = np.empty((len(self.edges) - 1, (self.lmax + 1) ** 2, width), np.float32)
        sums[..., len(primaries.weights) :] = 0
        if self.counts_only:
            _sum_weights(primaries, neighbours, self.edges, sums)
        else:
            self._kernel(primaries, neighbours, self.edges, self._slots, sums)
        return self._to_harmonics @ sums if self.lmax else self._to_harmonics * sums
