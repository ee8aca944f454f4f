"""Points sorted in space: columns of cells to find neighbours in, and compact blocks to ask for."""

from typing import NamedTuple

import numpy as np

from npcfcov.measure.kernels.simd import AVX2, LANES

_COLUMNS = 4.5 if AVX2 else 3.5  # of cells, within the reach


class Cells(NamedTuple):
    """Points sorted by cell, with z running fastest, so a stretch of a column is contiguous."""

    coordinates: np.ndarray  # (3, points + LANES): the padding lets vector loads overrun
    weights: np.ndarray  # (points + LANES,) float32
    starts: np.ndarray  # the first point of each cell, and the number of points
    origin: np.ndarray
    spacing: np.ndarray
    shape: np.ndarray
    periodic: bool

    @property
    def size(self) -> int:
        """The number of points."""
        return int(self.starts[-1])


class Blocks(NamedTuple):
    """Points in compact blocks, each of which shares one list of candidate neighbours."""

    positions: np.ndarray  # (points, 3)
    weights: np.ndarray  # (points,) float32
    starts: np.ndarray  # the first point of each block, and the number of points

    def split(self, count: int) -> list["Blocks"]:
        """Runs of `count` blocks."""
        runs = (self.starts[i : i + count + 1] for i in range(0, len(self.starts) - 1, count))
        return [
            Blocks(self.positions[run[0] : run[-1]], self.weights[run[0] : run[-1]], run - run[0])
            for run in runs
        ]


def _cell_keys(offsets: np.ndarray, spacing: np.ndarray, shape: np.ndarray) -> np.ndarray:
    x, y, z = (
        np.minimum((offsets[:, i] / spacing[i]).astype(np.int64), shape[i] - 1) for i in range(3)
    )
    return (x * shape[1] + y) * shape[2] + z


def _bounds(positions: np.ndarray, least: float) -> tuple[np.ndarray, np.ndarray]:
    """The corner and sides of a box around the points, no side shorter than `least`."""
    low, high = np.array([(column.min(), column.max()) for column in positions.T]).T
    return np.ascontiguousarray(low), np.maximum(high - low, least)


def _stable_order(keys: np.ndarray) -> np.ndarray:
    """``argsort(keys, kind="stable")`` by a plain sort, which is several times faster."""
    bits = len(keys).bit_length()
    order = (keys << bits) | np.arange(len(keys))
    order.sort()
    return order & ((1 << bits) - 1)


def sort_into_cells(
    positions: np.ndarray, weights: np.ndarray, *, reach: float, box: np.ndarray | None
) -> Cells:
    """Cells for finding neighbours within `reach`. In a `box`, positions must be wrapped."""
    origin, sides = _bounds(positions, reach) if box is None else (np.zeros(3), box)
    width = max(reach / _COLUMNS, float(np.cbrt(sides.prod() / len(positions))))
    shape = np.ceil(sides / width * [1, 1, 6]).astype(np.int64)
    keys = _cell_keys(positions - origin, sides / shape, shape)
    order = _stable_order(keys)
    coordinates = np.zeros((3, len(order) + LANES))
    coordinates[:, :-LANES] = positions.take(order, axis=0).T
    starts = np.bincount(keys + 1, minlength=shape.prod() + 1).cumsum()
    padded = np.pad(weights[order].astype(np.float32), (0, LANES))
    return Cells(coordinates, padded, starts, origin, sides / shape, shape, box is not None)


def sort_into_blocks(
    positions: np.ndarray, weights: np.ndarray, *, reach: float, size: int
) -> Blocks:
    """Blocks of up to `size` points, roughly cubic, and no longer than about `reach`."""
    origin, sides = _bounds(positions, reach)
    offsets = positions - origin
    coarse = np.minimum(np.ceil(sides / reach * 2), 256).astype(np.int64)
    filled = np.count_nonzero(np.bincount(_cell_keys(offsets, sides / coarse, coarse)))
    width = np.cbrt(size * filled * (sides / coarse).prod() / len(positions))
    shape = np.ceil(sides / min(width, reach) * [1, 1, 16]).clip(max=8192).astype(np.int64)
    keys = _cell_keys(offsets, sides / shape, shape)
    order = _stable_order(keys)
    column, height = np.divmod(keys[order], shape[2])
    gap = np.diff(height, prepend=0) * (sides[2] / shape[2]) > reach / 2
    index = np.arange(len(order))
    run_start = np.maximum.accumulate(index * (gap | (np.diff(column, prepend=0) != 0)))
    starts = np.append(np.flatnonzero((index - run_start) % size == 0), len(order))
    return Blocks(positions.take(order, axis=0), weights[order].astype(np.float32), starts)
