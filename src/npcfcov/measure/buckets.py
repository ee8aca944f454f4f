"""Group a primary's candidates by radial bin.

r² is rounded down to one of a few thousand slots. A slot that an edge may cross is doubtful, and
its few pairs are set aside for double precision. Bucket b starts at b × (number of candidates);
the doubtful bucket follows the bins, and scratch space follows that.
"""

from typing import Any, NamedTuple

import numpy as np

from npcfcov.jit import inlined, kernel
from npcfcov.measure import simd
from npcfcov.measure.cells import Cells
from npcfcov.measure.simd import LANES

_SLOTS = 8000
_MARGIN = 0.1  # how far float32 rounding may move r², in slots
KEY_BITS = 19  # a key is a slot above this many bits of candidate number


class Slots(NamedTuple):
    """The slots of r², in the two forms that `scatter` and `peel` read."""

    scale: float
    buckets: np.ndarray  # the bucket of each slot
    doubtful: np.ndarray  # (edges, 2): the keys that each edge may cross, from and to


def make_slots(edges: np.ndarray) -> Slots:
    """Slots for the given radial bin edges."""
    bins, scale = len(edges) - 1, _SLOTS / edges[-1] ** 2
    first = np.floor(edges**2 * scale - _MARGIN).clip(min=0).astype(int)
    end = np.floor(edges**2 * scale + _MARGIN).astype(int) + 1
    # Waste is spread over several buckets, so that runs of it do not queue on one counter.
    buckets = bins + 1 + np.arange(_SLOTS + 1 + LANES) % LANES
    for b in range(bins):
        buckets[end[b] : first[b + 1]] = b
    for start, stop in zip(first, end, strict=True):
        buckets[start:stop] = bins
    keys = np.column_stack([first, end]) << KEY_BITS
    return Slots(scale, buckets.astype(np.uint16), keys.astype(np.uint32))


@inlined
def _slots_from(rows: np.ndarray, j: int, x: Any, y: Any, z: Any, scale: float, waste: Any) -> Any:
    length = rows.shape[1]
    dx, dy = simd.load(rows, j, LANES) - x, simd.load(rows, length + j, LANES) - y
    dz = simd.load(rows, 2 * length + j, LANES) - z
    slot = (dx * dx + dy * dy + dz * dz) * simd.splat(scale, LANES)
    return simd.where_less(slot, waste, slot, waste)


@kernel
def scatter(
    rows: np.ndarray, own: np.ndarray, slots: Slots, buckets: np.ndarray, ends: np.ndarray
) -> None:
    """Fill the buckets one candidate at a time. The entries are candidate numbers."""
    length, bins = rows.shape[1], len(slots.doubtful) - 1
    x, y, z = simd.splat(own[0], LANES), simd.splat(own[1], LANES), simd.splat(own[2], LANES)
    scratch, table = (bins + 2) * length, slots.buckets
    for b in range(len(ends)):
        ends[b] = min(b, bins + 1) * length
    waste = simd.ramp() + simd.splat(_SLOTS + 1, LANES)
    for j in range(0, length, LANES):
        simd.store(
            buckets, scratch + j, simd.to_keys(_slots_from(rows, j, x, y, z, slots.scale, waste))
        )
    # Candidates next to each other often share a bucket, so take turns among distant ones.
    quarter = length // 4
    for j in range(quarter):
        for turn in range(4):
            candidate = j + turn * quarter
            bucket = table[buckets[np.uint64(scratch + candidate)]]
            end = ends[bucket]
            buckets[np.uint64(end)] = candidate
            ends[bucket] = end + 1


@kernel
def peel(
    rows: np.ndarray, own: np.ndarray, slots: Slots, buckets: np.ndarray, ends: np.ndarray
) -> None:
    """Fill the buckets a vector at a time, from the outermost bin in. The entries are keys."""
    length, bins, limits = rows.shape[1], len(slots.doubtful) - 1, slots.doubtful
    x, y, z = simd.splat(own[0], LANES), simd.splat(own[1], LANES), simd.splat(own[2], LANES)
    scratch = (bins + 1) * length
    waste, rest, doubt = simd.splat(_SLOTS + 1, LANES), scratch, bins * length
    top = limits[bins, 1]
    for j in range(0, length, LANES):
        keys = simd.make_keys(_slots_from(rows, j, x, y, z, slots.scale, waste), KEY_BITS, j)
        rest = simd.append_between(buckets, rest, keys, 0, top)
    for b in range(bins - 1, -1, -1):
        # Split what is left into the doubtful at this bin's outer edge, the bin, and the rest.
        high = limits[b + 1, 0]
        low = min(limits[b, 1], high)
        simd.store(buckets, rest, simd.to_keys(simd.splat(-1, LANES)))
        stop, rest, end = rest, scratch, b * length
        for j in range(scratch, stop, LANES):
            keys = simd.load(buckets, j, LANES)
            if simd.any_between(keys, high, top):
                doubt = simd.append_between(buckets, doubt, keys, high, top)
            end = simd.append_between(buckets, end, keys, low, high)
            rest = simd.append_between(buckets, rest, keys, 0, low)
        ends[b] = end
    for j in range(scratch, rest):
        if buckets[j] >= limits[0, 0]:
            buckets[doubt] = buckets[j]
            doubt += 1
    ends[bins] = doubt


@inlined
def exact_bin(cells: Cells, neighbour: int, primary: np.ndarray, edges: np.ndarray) -> int:
    """The bin of one pair in double precision, or −1. A pair at one place has no bin."""
    r2 = 0.0
    for axis in range(3):
        step = abs(cells.coordinates[axis, neighbour] - primary[axis])
        if cells.periodic:
            step = min(step, cells.spacing[axis] * cells.shape[axis] - step)
        r2 += step * step
    passed = 0
    for edge in edges:
        passed += r2 >= edge * edge
    return passed - 1 if r2 > 0 and passed < len(edges) else -1
