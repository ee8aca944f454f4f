"""The candidate neighbours of a block of primaries, copied into float32 rows a run at a time."""

import math
from typing import NamedTuple

import numpy as np

from npcfcov.measure.kernels import simd
from npcfcov.measure.kernels.simd import LANES
from npcfcov.measure.kernels.spatial_cells import Blocks, Cells
from npcfcov.runtime.jit import inlined, subroutine

RUN = 12288  # candidates at most, so that no density overflows the rows or the processor's cache
STRIDE = RUN + 3 * LANES
_FAR = 1e9


class Run(NamedTuple):
    """Room for a run of candidates."""

    scale: float  # the rows' lengths are multiplied by this
    frame: np.ndarray  # (2, 3): the centre and the half sides of the box around the block
    rows: np.ndarray  # (4, STRIDE): x, y and z from that centre, and the weight
    source: np.ndarray  # each candidate's place among the cells' points
    stretches: (
        np.ndarray
    )  # (STRIDE, 2): the first of those points in a column of cells, and how many
    centres: np.ndarray  # (STRIDE, 3): the block's centre, in the periodic image of each stretch


def empty_run(scale: float = 1.0) -> Run:
    """A `Run` for one thread's use."""
    rows, source = simd.aligned((4, STRIDE)), np.empty(STRIDE, np.uint32)
    return Run(
        scale, np.empty((2, 3)), rows, source, np.empty((STRIDE, 2), int), np.empty((STRIDE, 3))
    )


@inlined
def _span(middle: float, half: float, step: float, cells: int, periodic: bool) -> tuple[int, int]:
    """The cells within `half` of `middle` along one axis; in a box they may be images."""
    first, end = math.floor((middle - half) / step), math.floor((middle + half) / step) + 1
    return (
        0 if first < 0 and not periodic else first,
        cells if end > cells and not periodic else end,
    )


@inlined
def _less_gap(reach2: float, middle: float, half: float, step: float, cell: int) -> float:
    """`reach2` less the squared gap between the block and a layer of cells."""
    gap = abs((cell + 0.5) * step - middle) - half - step / 2
    return reach2 - gap * gap if gap > 0 else reach2


@subroutine
def candidates(cells: Cells, blocks: Blocks, block: int, reach: float, skip: int, run: Run) -> int:
    """Fill `run` with points that may be within `reach` of a block, and return how many.

    It passes over the first `skip`, and there may be more if it returns `RUN`. The rows go on with
    2 × `LANES` distant points of no weight.
    """
    scale, frame, rows, source, stretches, centres = run
    positions, start, stop = blocks.positions, blocks.starts[block], blocks.starts[block + 1]
    for axis in range(3):
        least = most = positions[start, axis]
        for i in range(start, stop):
            value = positions[i, axis]
            least, most = value if value < least else least, value if value > most else most
        frame[0, axis], frame[1, axis] = (least + most) / 2, (most - least) / 2
    points, weights, starts, origin, spacing, shape, periodic = cells
    cx, cy, cz = frame[0, 0], frame[0, 1], frame[0, 2]
    hx, hy, hz = frame[1, 0], frame[1, 1], frame[1, 2]
    mx, my, mz, reach = cx - origin[0], cy - origin[1], cz - origin[2], reach * (1 + 1e-9)
    nx, ny, nz, dx, dy, dz = shape[0], shape[1], shape[2], spacing[0], spacing[1], spacing[2]
    first_x, end_x = _span(mx, hx + reach, dx, nx, periodic)
    first_y, end_y = _span(my, hy + reach, dy, ny, periodic)
    # The stretches are listed before they are copied, so that their look-ups overlap in time.
    count, listed = 0, np.uint64(0)
    for i in range(first_x, end_x):
        shift_x, across = nx * (i >= nx) - nx * (i < 0), _less_gap(reach * reach, mx, hx, dx, i)
        for j in range(first_y, end_y):
            shift_y, along = ny * (j >= ny) - ny * (j < 0), _less_gap(across, my, hy, dy, j)
            if along < 0:
                continue
            column = ((i - shift_x) * ny + j - shift_y) * nz
            bottom, top = _span(mz, hz + math.sqrt(along), dz, nz, periodic)
            while bottom < top:  # once for each image in z
                shift_z = nz * (bottom >= nz) - nz * (bottom < 0)
                start = starts[np.uint64(column + bottom - shift_z)] + skip
                stop = starts[np.uint64(column + (top - shift_z if top < shift_z + nz else nz))]
                skip, bottom = start - stop if start > stop else 0, shift_z + nz
                taken = stop - start + skip if stop - start < RUN - count else RUN - count
                stretches[listed, 0], stretches[listed, 1] = start, taken
                centres[listed, 0], centres[listed, 1] = cx - shift_x * dx, cy - shift_y * dy
                centres[listed, 2] = cz - shift_z * dz
                count, listed = count + taken, listed + np.uint64(taken > 0)
    to, stride = 0, points.shape[1]
    for k in range(listed):
        x, y, z = centres[k, 0], centres[k, 1], centres[k, 2]
        n, end = stretches[k, 0], to + stretches[k, 1]
        while to < end:
            simd.store(rows, to, simd.load_offsets(points, n, x, scale))
            simd.store(rows, STRIDE + to, simd.load_offsets(points, stride + n, y, scale))
            simd.store(rows, 2 * STRIDE + to, simd.load_offsets(points, 2 * stride + n, z, scale))
            simd.store(rows, 3 * STRIDE + to, simd.load(weights, n, LANES))
            simd.store(source, to, simd.numbers(n, 1))
            to, n = to + LANES, n + LANES
        to = end
    for row in range(4):
        for n in range(count, count + 2 * LANES, LANES):
            simd.store(rows, row * STRIDE + n, simd.splat(0.0 if row else _FAR, LANES))
    return count
