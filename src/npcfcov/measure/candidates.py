"""The candidate neighbours of a block of primaries, copied into float32 rows.

The rows are as long as each block needs, so no density overflows them.
"""

import math
from typing import Any

import numpy as np

from npcfcov.jit import kernel
from npcfcov.measure import simd
from npcfcov.measure.cells import Cells
from npcfcov.measure.simd import LANES

_FAR = 1e9


@kernel
def _stretches(cells: Cells, low: np.ndarray, high: np.ndarray, reach: float) -> np.ndarray:
    """Rows (first point, end, image in x, y, z) that hold every point within `reach` of a box.

    The corners `low` and `high` are in cells, counted from the cells' origin.
    """
    first, last = np.empty(3, np.int64), np.empty(3, np.int64)
    for axis in range(3):
        first[axis] = np.floor(low[axis] - reach / cells.spacing[axis])
        last[axis] = np.floor(high[axis] + reach / cells.spacing[axis])
        if not cells.periodic:
            first[axis], last[axis] = max(first[axis], 0), min(last[axis], cells.shape[axis] - 1)
    nx, ny, nz, starts = cells.shape[0], cells.shape[1], cells.shape[2], cells.starts
    hx, hy, per_hz = cells.spacing[0], cells.spacing[1], 1 / cells.spacing[2]
    low_y, high_y, low_z, high_z, floor, ceiling = (
        low[1],
        high[1],
        low[2],
        high[2],
        first[2],
        last[2],
    )
    columns = max(last[0] - first[0] + 1, 0) * max(last[1] - first[1] + 1, 0)
    found, count = np.empty((3 * columns, 5), np.int64), np.uint64(0)
    for i in range(first[0], last[0] + 1):
        dx = hx * max(i - high[0], low[0] - i - 1, 0.0)
        image_x = int(i >= nx) - int(i < 0)
        for j in range(first[1], last[1] + 1):
            dy = hy * max(j - high_y, low_y - j - 1, 0.0)
            if dx * dx + dy * dy > reach * reach:
                continue
            image_y = int(j >= ny) - int(j < 0)
            column = ((i - image_x * nx) * ny + j - image_y * ny) * nz
            dz = np.sqrt(reach * reach - dx * dx - dy * dy) * per_hz
            bottom, top = max(math.floor(low_z - dz), floor), min(math.floor(high_z + dz), ceiling)
            if bottom > top:
                continue
            for image_z in range(-int(bottom < 0), int(top >= nz) + 1):
                found[count, 0] = starts[np.uint64(column + max(bottom - image_z * nz, 0))]
                found[count, 1] = starts[np.uint64(column + min(top + 1 - image_z * nz, nz))]
                found[count, 2], found[count, 3], found[count, 4] = image_x, image_y, image_z
                count += np.uint64(1)
    return found[:count]


@kernel
def candidates(cells: Cells, primaries: np.ndarray, reach: float) -> Any:
    """The primaries' centre, then rows (x, y, z, weight) and indices of their candidates.

    Coordinates are relative to the centre. The rows end in at least 2 × `LANES` distant points of
    no weight.
    """
    low, high, centre = np.empty(3), np.empty(3), np.empty(3)
    for axis in range(3):
        least = most = primaries[0, axis]
        for i in range(len(primaries)):
            least, most = min(least, primaries[i, axis]), max(most, primaries[i, axis])
        centre[axis] = (least + most) / 2
        low[axis] = (least - cells.origin[axis]) / cells.spacing[axis]
        high[axis] = (most - cells.origin[axis]) / cells.spacing[axis]
    stretches = _stretches(cells, low, high, reach * (1 + 1e-9))
    count = 0
    for i in range(len(stretches)):
        count += stretches[i, 1] - stretches[i, 0]
    length = (count // LANES + 3) * LANES
    rows, source = simd.aligned(4 * length).reshape(4, length), np.empty(length, np.uint32)
    coordinates, weights, stride = cells.coordinates, cells.weights, cells.coordinates.shape[1]
    cx, cy, cz = centre[0], centre[1], centre[2]
    lx, ly = cells.spacing[0] * cells.shape[0], cells.spacing[1] * cells.shape[1]
    lz, at = cells.spacing[2] * cells.shape[2], 0
    for i in range(len(stretches)):
        start, stop = stretches[i, 0], stretches[i, 1]
        x, y, z = cx - stretches[i, 2] * lx, cy - stretches[i, 3] * ly, cz - stretches[i, 4] * lz
        for j in range(start, stop, LANES):
            to = at + j - start
            simd.store(rows, to, simd.load_offsets(coordinates, j, x))
            simd.store(rows, length + to, simd.load_offsets(coordinates, stride + j, y))
            simd.store(rows, 2 * length + to, simd.load_offsets(coordinates, 2 * stride + j, z))
            simd.store(rows, 3 * length + to, simd.load(weights, j, LANES))
            simd.store(source, to, simd.make_keys(simd.splat(0, LANES), 0, j))
        at += stop - start
    for j in range(count, length):
        rows[0, j], rows[1, j], rows[2, j], rows[3, j] = _FAR, 0, 0, 0
    return centre, rows, source[:count]
