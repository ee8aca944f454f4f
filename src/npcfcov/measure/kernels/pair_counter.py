"""The compiled pair kernel: sums of weighted harmonics over each primary's neighbours."""

import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from npcfcov.measure.kernels import simd
from npcfcov.measure.kernels.monopole_pairs import sum_weights
from npcfcov.measure.kernels.neighbour_candidates import RUN, STRIDE, Run, candidates, empty_run
from npcfcov.measure.kernels.radial_buckets import (
    Slots,
    exact_bin,
    make_slots,
    peel,
    scatter,
    split,
)
from npcfcov.measure.kernels.simd import LANES, NATIVE, UNIT_FLOATS
from npcfcov.measure.kernels.spatial_cells import Blocks, Cells
from npcfcov.numerics.harmonics import monomials_to_harmonics
from npcfcov.runtime.jit import inlined, kernel

_MOST_SWEEPS = 10


def _fastest_way(edges: np.ndarray) -> str:
    """Which of `peel`, `split` and `scatter` fills the buckets fastest on this processor."""
    sweeps = np.sum((edges / edges[-1]) ** 3)  # over the neighbours, to peel off every bin
    if simd.has_fast_append() and sweeps < _MOST_SWEEPS:
        return "peel"
    return "split" if simd.AVX2 else "scatter"


@inlined
def _offsets(records: np.ndarray, buckets: np.ndarray, j: int, own: Any) -> Any:
    """x, y and z from the primary, the weight, and r², for one vector of entries."""
    x, y, z, weight = simd.load_records(records, buckets, j)
    x -= simd.splat(own[0], NATIVE)
    y -= simd.splat(own[1], NATIVE)
    z -= simd.splat(own[2], NATIVE)
    return x, y, z, weight, simd.splat(1e-30, NATIVE) + x * x + y * y + z * z


@inlined
def _list_units(
    records: np.ndarray, buckets: np.ndarray, start: int, end: int, own: Any, units: np.ndarray
) -> int:
    """List the directions and weights of one bucket for `add_monomials`; return how many vectors.

    Two short loops overlap their steps far better than one long one. With AVX2 this one also
    fetches a turn ahead, which shortens its chain of waits.
    """
    vectors, ahead = 0, _offsets(records, buckets, start, own)
    for j in range(start, end, NATIVE):
        x, y, z, weight, r2 = ahead if simd.AVX2 else _offsets(records, buckets, j, own)
        unit, at = simd.inverse_sqrt(r2), vectors * UNIT_FLOATS * NATIVE
        simd.store(units, at, x * unit)
        simd.store(units, at + NATIVE, y * unit)
        simd.store(units, at + 2 * NATIVE, z * unit)
        simd.store(units, at + 3 * NATIVE, weight)
        vectors, ahead = vectors + 1, _offsets(records, buckets, j + NATIVE, own)
    return vectors


@cache
def _monomial_kernel(way: str) -> Callable[..., None]:
    """The kernel with one way to fill the buckets."""

    def sum_monomials(
        blocks: Blocks, cells: Cells, edges: np.ndarray, slots: Slots, loop: int, run: Run,
        records: np.ndarray, buckets: np.ndarray, starts: np.ndarray, ends: np.ndarray,
        units: np.ndarray, sums: np.ndarray,
    ) -> None:  # fmt: skip
        """Add to `sums` (primaries, bins, monomials). From `run` to `units` all is room."""
        bins, size, positions, frame = sums.shape[1], sums.shape[2], blocks.positions, run.frame
        for block in range(blocks.starts.shape[0] - 1):
            skip, count = np.int64(0), RUN  # a plain 0 would compile `candidates` twice
            while count == RUN:
                count = candidates(cells, blocks, block, edges[bins], skip, run)
                skip += count
                for j in range(0, count + 1, LANES):
                    simd.store_records(records, 4 * j, run.rows, j, STRIDE)
                for i in range(blocks.starts[block], blocks.starts[block + 1]):
                    own = (
                        np.float32((positions[i, 0] - frame[0, 0]) * run.scale),
                        np.float32((positions[i, 1] - frame[0, 1]) * run.scale),
                        np.float32((positions[i, 2] - frame[0, 2]) * run.scale),
                    )
                    if way == "split":
                        split(
                            run, count, own, slots, buckets, starts, ends, cells, positions, i,
                            edges,
                        )  # fmt: skip
                    else:
                        if way == "peel":
                            peel(run.rows, count, own, slots, buckets, ends)
                        else:
                            scatter(run.rows, count, own, slots, buckets, ends)
                        for doubtful in range(bins * STRIDE, ends[bins]):
                            entry = buckets[doubtful]
                            neighbour = run.source[(entry & 0xFFFF) >> 1]
                            b = exact_bin(cells, neighbour, positions, i, edges)
                            if b >= 0:
                                buckets[ends[b]] = entry
                                ends[b] += 1
                    for b in range(bins):
                        simd.store(buckets, ends[b], simd.numbers(2 * count, 0))
                    for b in range(bins):
                        vectors = _list_units(records, buckets, starts[b], ends[b], own, units)
                        if vectors:
                            simd.add_monomials(sums, (i * bins + b) * size, loop, units, vectors)

    return kernel(allocates=False)(sum_monomials)


class PairCounter:
    """Σ_j w_j Y_ℓm(r̂_ij) over the neighbours j in each radial bin of each primary i.

    A pair at distance r is in the bin with ``edges[b] <= r < edges[b + 1]``, decided in double
    precision. With `counts_only` (ℓ = 0) a faster kernel decides it in single precision, which
    moves about one pair in a million to the next bin.
    """

    def __init__(self, edges: np.ndarray, lmax: int, *, counts_only: bool = False) -> None:
        self.edges, self.lmax, self.counts_only = edges, lmax, counts_only
        matrix = monomials_to_harmonics(lmax)[:, simd.monomial_order(lmax)]
        self._to_harmonics = np.ascontiguousarray(matrix, np.float32)
        if not counts_only:
            way = _fastest_way(edges)
            self._kernel, self._threads = _monomial_kernel(way), threading.local()
            loop = simd.monomial_loop(int(lmax)).address
            self._tables = edges, make_slots(edges, for_scatter=way == "scatter"), loop

    def __call__(self, primaries: Blocks, neighbours: Cells, width: int) -> np.ndarray:
        """The sums, float32 of shape (bins, real harmonics, `width`), zero past the primaries."""
        if self.counts_only:
            weights = sum_weights(primaries, neighbours, self.edges, width)
            return self._to_harmonics * weights[:, None].astype(np.float32)
        bins = len(self.edges) - 1
        if not hasattr(self._threads, "room"):
            records, units = simd.aligned((STRIDE, 4)), simd.aligned((STRIDE, UNIT_FLOATS))
            buckets = simd.aligned((bins + 3, STRIDE)).ravel().view(np.uint32)
            starts, ends = np.arange(bins + 2) * STRIDE, np.empty(bins + 1 + LANES, np.int64)
            run = empty_run(self._tables[1].scale)
            self._threads.room = run, records, buckets, starts, ends, units
        sums = np.zeros((width, bins, len(self._to_harmonics)), np.float32)
        self._kernel(primaries, neighbours, *self._tables, *self._threads.room, sums)
        return np.matmul(self._to_harmonics, sums.transpose(1, 2, 0), order="C")
