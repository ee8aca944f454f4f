"""Group a primary's candidates by radial bin.

There are three ways: `peel` for AVX-512, `split` for AVX2, and `scatter` for any processor.

r² is rounded down to one of some thousand slots. A slot that an edge may cross is doubtful, and
its few pairs are decided in double precision. Bucket b has the `STRIDE` entries from b × `STRIDE`;
the doubtful bucket follows the bins, and scratch space follows that. An entry's lower 16 bits are
twice its candidate's number, which the processor turns into the address of a record in one step.
"""

from typing import Any, NamedTuple

import numpy as np

from npcfcov.measure.kernels import simd
from npcfcov.measure.kernels.neighbour_candidates import STRIDE, Run
from npcfcov.measure.kernels.simd import EIGHT, LANES
from npcfcov.measure.kernels.spatial_cells import Cells
from npcfcov.runtime.jit import inlined

_VECTOR_SLOTS = 32_000  # as many as an entry's upper bits hold
_SCATTER_SLOTS = 8_000  # as few as keep their table in the fastest cache
_MARGIN = 1e-5  # how far float32 rounding may move r², in units of the last edge's


class Slots(NamedTuple):
    """The slots of r², in the forms that the three ways read."""

    scale: float  # on lengths, so that r² counts slots, or but for `scatter` 2¹⁶ to a slot
    buckets: np.ndarray  # the bucket of each slot
    doubtful: np.ndarray  # (edges, 2): the entries that each edge may cross, from and to
    splits: np.ndarray  # (edges, 2): the steps of `split`, as the bucket and the edge to cut it at


def _splits(edges: np.ndarray) -> np.ndarray:
    """Cuts at every edge, each of which about halves the volume that its bucket holds."""
    volumes, steps = np.r_[0, edges, edges[-1]] ** 3, []
    waiting = [(len(edges), 0, len(edges))]  # a bucket, and the range of the edges within it
    while waiting:
        bucket, first, end = waiting.pop()
        if first < end:
            middle = (volumes[first] + volumes[end + 1]) / 2
            edge = first + int(abs(volumes[first + 1 : end + 1] - middle).argmin())
            steps.append((bucket, edge))
            waiting += (bucket, first, edge), (edge, edge + 1, end)
    return np.array(steps)


def make_slots(edges: np.ndarray, *, for_scatter: bool) -> Slots:
    """Slots for the given radial bin edges."""
    bins, count = len(edges) - 1, _SCATTER_SLOTS if for_scatter else _VECTOR_SLOTS
    squares = (edges / edges[-1]) ** 2
    first = np.floor((squares - _MARGIN) * count).clip(min=0).astype(int)
    end = np.floor((squares + _MARGIN) * count).astype(int) + 1
    # Waste is spread over several buckets, so that runs of it do not queue on one counter.
    buckets = bins + 1 + np.arange(count + 1 + LANES) % LANES
    for b in range(bins):
        buckets[end[b] : first[b + 1]] = b
    for start, stop in zip(first, end, strict=True):
        buckets[start:stop] = bins
    entries = np.column_stack([first, end]) << 16
    scale = np.sqrt(count * (1 if for_scatter else 2**16)) / edges[-1]
    return Slots(float(scale), buckets.astype(np.uint16), entries.astype(np.uint32), _splits(edges))


@inlined
def _squared_distances(rows: np.ndarray, j: int, own: Any) -> Any:
    dx = simd.splat(own[0], LANES) - simd.load(rows, j, LANES)
    dy = simd.splat(own[1], LANES) - simd.load(rows, STRIDE + j, LANES)
    dz = simd.splat(own[2], LANES) - simd.load(rows, 2 * STRIDE + j, LANES)
    return dx * dx + dy * dy + dz * dz


@inlined
def scatter(
    rows: np.ndarray, count: int, own: Any, slots: Slots, buckets: np.ndarray, ends: np.ndarray
) -> None:
    """Fill the buckets one candidate at a time, for the primary at `own`."""
    bins, table = slots.doubtful.shape[0] - 1, slots.buckets
    scratch = (bins + 2) * STRIDE
    for b in range(bins + 1 + LANES):
        ends[b] = (b if b <= bins else bins + 1) * STRIDE
    waste = simd.ramp() + simd.splat(_SCATTER_SLOTS + 1, LANES)
    for j in range(0, count + 3, LANES):
        r2 = _squared_distances(rows, j, own)
        simd.store(buckets, scratch + j, simd.to_keys(simd.where_less(r2, waste, r2, waste)))
    # Candidates next to each other often share a bucket, so take turns among distant ones.
    quarter = (count + 3) >> 2
    for j in range(quarter):
        for turn in range(4):
            candidate = j + turn * quarter
            bucket = table[buckets[np.uint64(scratch + candidate)]]
            end = ends[bucket]
            buckets[np.uint64(end)] = 2 * candidate
            ends[bucket] = end + 1


@inlined
def peel(
    rows: np.ndarray, count: int, own: Any, slots: Slots, buckets: np.ndarray, ends: np.ndarray
) -> None:
    """Fill the buckets a vector at a time, from the outermost bin in."""
    bins, limits = slots.doubtful.shape[0] - 1, slots.doubtful
    scratch = (bins + 1) * STRIDE
    rest, doubt = scratch, bins * STRIDE
    top, numbers = limits[bins, 1], simd.numbers(0, 2)
    for j in range(0, count, LANES):
        rest = simd.append_below(buckets, rest, _squared_distances(rows, j, own), top, numbers)
        numbers = simd.add_to_keys(numbers, 2 * LANES)
    for b in range(bins - 1, -1, -1):
        # Split what is left into the doubtful at this bin's outer edge, the bin, and the rest.
        high = limits[b + 1, 0]
        low = limits[b, 1] if limits[b, 1] < high else high
        simd.store(buckets, rest, simd.numbers(-1, 0))
        stop, rest, end = rest, scratch, b * STRIDE
        for j in range(scratch, stop, LANES):
            keys, placed = simd.load(buckets, j, LANES), end + rest
            end = simd.append_between(buckets, end, keys, low, high)
            rest = simd.append_between(buckets, rest, keys, 0, low)
            if end + rest - placed != (LANES if stop - j > LANES else stop - j):
                doubt = simd.append_between(buckets, doubt, keys, high, top)
        ends[b] = end
    simd.store(buckets, rest, simd.numbers(-1, 0))
    for j in range(scratch, rest, LANES):
        doubt = simd.append_between(buckets, doubt, simd.load(buckets, j, LANES), limits[0, 0], top)
    ends[bins] = doubt


@inlined
def _exact_square(cells: Cells, neighbour: int, primaries: np.ndarray, i: int) -> float:
    """The squared distance of one pair in double precision."""
    r2 = 0.0
    for axis in range(3):
        step = abs(cells.coordinates[axis, neighbour] - primaries[i, axis])
        around = cells.spacing[axis] * cells.shape[axis] - step
        r2 += around * around if cells.periodic and around < step else step * step
    return r2


@inlined
def split(
    run: Run, count: int, own: Any, slots: Slots, buckets: np.ndarray, starts: np.ndarray,
    ends: np.ndarray, cells: Cells, primaries: np.ndarray, i: int, edges: np.ndarray,
) -> None:  # fmt: skip
    """Fill the buckets eight entries at a time, by cutting one list in two at each edge in turn.

    What is inside the edge stays in place, and the rest fills the edge's own bucket from its far
    end. So the buckets' `starts` vary. The doubtful are settled on the spot, so their bucket is
    free for what lies beyond the last edge.
    """
    bins, limits = slots.doubtful.shape[0] - 1, slots.doubtful
    end = starts[bins + 1] = (bins + 1) * STRIDE
    top, numbers = limits[bins, 1], simd.numbers(0, 2)
    ahead = _squared_distances(run.rows, 0, own)  # by one turn, to shorten the chain of waits
    for j in range(0, count, LANES):
        r2, ahead = ahead, _squared_distances(run.rows, j + LANES, own)
        end = simd.append_below(buckets, end, r2, top, numbers)
        numbers = simd.add_to_keys(numbers, 2 * LANES)
    ends[bins + 1] = end
    for step in range(bins + 1):
        bucket, edge = np.uint64(slots.splits[step, 0]), np.uint64(slots.splits[step, 1])
        inner, stop = starts[bucket], ends[bucket]
        simd.store(buckets, stop, simd.numbers(-1, 0))  # these count as inside, and come last
        low, high = limits[edge, 0], limits[edge, 1]
        outer = ends[edge] = (slots.splits[step, 1] + 1) * STRIDE - LANES
        j = inner
        while j < stop:
            keys = simd.load(buckets, j, EIGHT)
            inside, perhaps = simd.mask_below(keys, low), simd.mask_below(keys, high)
            if simd.rarely(inside != perhaps):
                for lane in range(EIGHT):
                    if (inside ^ perhaps) >> lane & 1:
                        neighbour = run.source[(buckets[j + lane] & 0xFFFF) >> 1]
                        r2 = _exact_square(cells, neighbour, primaries, i)
                        inside |= (r2 == 0 or r2 < edges[edge] * edges[edge]) << lane
            keys, kept = simd.chosen_first(keys, inside)
            simd.store(buckets, inner, keys)
            simd.store(buckets, outer - EIGHT, keys)
            inner, outer, j = inner + kept, outer - EIGHT + kept, j + EIGHT
        ends[bucket], starts[edge] = inner - (j - stop), outer


@inlined
def exact_bin(
    cells: Cells, neighbour: int, primaries: np.ndarray, i: int, edges: np.ndarray
) -> int:
    """The bin of one pair in double precision, or −1. A pair at one place has no bin."""
    r2, passed = _exact_square(cells, neighbour, primaries, i), 0
    for e in range(edges.shape[0]):
        passed += r2 >= edges[e] * edges[e]
    return passed - 1 if r2 > 0 and passed < edges.shape[0] else -1
