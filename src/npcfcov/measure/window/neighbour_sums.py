"""Sums over the neighbours of each point, for several sets of weights at the same points."""

from collections.abc import Sequence

import numpy as np

from npcfcov.measure.kernels.isotropic_products import padded_width
from npcfcov.measure.kernels.pair_counter import PairCounter
from npcfcov.measure.kernels.simd import LANES
from npcfcov.measure.kernels.spatial_cells import Blocks, sort_into_blocks, sort_into_cells
from npcfcov.runtime.threads import Workers


def indexed_chunks(
    positions: np.ndarray, reach: float, blocks: int
) -> list[tuple[Blocks, np.ndarray]]:
    """Up to 2²⁴ points as primaries, in runs of `blocks`, each with its rows in `positions`."""
    rows = np.arange(len(positions), dtype=float)
    whole = sort_into_blocks(positions, rows, reach=reach, size=LANES)
    return [(chunk, chunk.weights.astype(int)) for chunk in whole.split(blocks)]


class Neighbours:
    """Plain sums of weights in shells, in open space or in a periodic `box`."""

    def __init__(self, box: np.ndarray | None, workers: Workers) -> None:
        self.box, self.workers = box, workers
        self.reach = np.inf if box is None else box.min() / 2

    def in_shells(
        self,
        centres: np.ndarray,
        points: np.ndarray,
        weights: np.ndarray,
        edges: Sequence[float] | np.ndarray,
    ) -> np.ndarray:
        """Shape (shells, centres). A point is not its own neighbour."""
        radii, scale = np.asarray(edges, dtype=float), weights.mean() or 1.0
        counter = PairCounter(radii, 0, counts_only=True)
        cells = sort_into_cells(points, weights / scale, reach=radii[-1], box=self.box)
        sums = np.empty((len(radii) - 1, len(centres)))

        def fill(task: tuple[Blocks, np.ndarray]) -> None:
            chunk, rows = task
            sums[:, rows] = counter(chunk, cells, padded_width(len(rows)))[:, 0, : len(rows)]

        self.workers.run(fill, indexed_chunks(centres, radii[-1], 512))
        return np.maximum(sums, 0) * scale * np.sqrt(4 * np.pi)

    def within(
        self, centres: np.ndarray, points: np.ndarray, weights: np.ndarray, radius: float
    ) -> np.ndarray:
        """The sum over a ball around each centre."""
        return self.in_shells(centres, points, weights, [0, radius])[0]
