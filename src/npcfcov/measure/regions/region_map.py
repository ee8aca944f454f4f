"""Cut a survey or a box into compact regions of about equal weight. No catalogue enters."""

from numbers import Integral

import numpy as np

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import InputError
from npcfcov.core.layout import Layout
from npcfcov.measure.kernels.isotropic_products import padded_width
from npcfcov.measure.kernels.pair_counter import PairCounter
from npcfcov.measure.kernels.simd import LANES
from npcfcov.measure.kernels.spatial_cells import sort_into_blocks, sort_into_cells

AUTO, FEWEST, MOST = 256, 8, 2048  # regions
_SAMPLE = 2**16  # points, which give the regions' centres, spreads and weights
_LEAST_RANDOMS = 8  # a region
_ENOUGH_PAIRS = 200  # of a region in a bin, to tell its share of them
_SLAB = 2**16  # distances at once, which stay in the cache


def require_count(regions: object) -> None:
    """Refuse a value of `regions` that is neither "auto" nor a number that can serve."""
    if isinstance(regions, str) and regions == "auto":
        return
    if not isinstance(regions, Integral) or not FEWEST <= int(regions) <= MOST:
        raise InputError(
            f"regions must be 'auto' or a whole number from {FEWEST} to {MOST}, not {regions!r}"
        )


def _drawn(randoms: Catalogue, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Up to `count` distinct randoms drawn in proportion to weight, and how often each was."""
    order = np.random.default_rng(0).permutation(len(randoms))
    totals = np.cumsum(abs(randoms.weights[order]))
    steps = (np.arange(count) + 0.5) * totals[-1] / count
    rows, times = np.unique(order[np.searchsorted(totals, steps)], return_counts=True)
    return randoms.positions[rows], times.astype(float)


def _filling(box: np.ndarray, count: int) -> np.ndarray:
    """Points that fill a box evenly, and lie on no lattice: multiples of three irrationals."""
    steps = 1.2207440846057596 ** -np.arange(1, 4)  # that number solves x⁴ = x + 1
    return box * ((0.5 + np.arange(count)[:, None] * steps) % 1)


def _leaves(points: np.ndarray, count: int) -> list[np.ndarray]:
    """The centres of `count` groups of equal weight, from cuts across the longest side.

    The `points` are the four rows x, y, z and weight.
    """
    centre = points[:3] @ points[3] / points[3].sum()
    if count == 1:
        return [centre]
    sides = np.sqrt((points[:3] - centre[:, None]) ** 2 @ points[3]) + 1e-30
    # Cut between two layers of cubic groups: plain halves would end as bricks.
    layers = min(max(round(sides.max() / (sides.prod() / count) ** (1 / 3)), 2), count)
    below = (count * (layers // 2) + layers // 2) // layers
    points = points.take(points[sides.argmax()].argsort(), axis=1)
    totals = points[3].cumsum()
    cut = int(totals.searchsorted(totals[-1] * below / count))
    cut = min(max(cut, below), len(totals) - count + below)
    return _leaves(points[:, :cut], below) + _leaves(points[:, cut:], count - below)


class RegionMap:
    """Regions of a periodic `box`, or else of the survey that the `randoms` fill.

    A point belongs to the region of the nearest *seed*. The seeds are the centres of the leaves of
    a k-d tree of the randoms.

    Attributes
    ----------
    centres, spreads, box
        As in `RegionParts`.
    """

    def __init__(
        self, count: int | str, edges: np.ndarray, box: np.ndarray | None, randoms: Catalogue | None
    ) -> None:
        self.box, most = box, MOST
        if box is None:
            assert randoms is not None
            most = int(np.count_nonzero(randoms.weights)) // _LEAST_RANDOMS
        count = max(FEWEST, min(AUTO, most)) if isinstance(count, str) else int(count)
        if box is not None:
            points, weights = _filling(box, _SAMPLE), np.ones(_SAMPLE)
        else:
            assert randoms is not None
            points, weights = _drawn(randoms, _SAMPLE)
            if count > most or count > len(points):
                raise InputError(
                    f"{randoms.name}: {len(randoms)} randoms are too few for {count} regions"
                )
        self._seeds = np.array(_leaves(np.vstack([points.T, weights]), count))
        # A seed in a gap of the survey may be the nearest to no point.
        used, labels = np.unique(self.labels(points), return_inverse=True)
        self._seeds = self._seeds[used]
        self._weights = np.bincount(labels, weights)
        self.centres = self._summed(labels, weights * points.T) / self._weights[:, None]
        offsets = (points - self.centres[labels]).T
        squares = self._summed(labels, (weights * offsets[:, None] * offsets).reshape(9, -1))
        self.spreads = (squares / self._weights[:, None]).reshape(-1, 3, 3)
        self._neighbours = np.ones((len(self), len(edges) - 1))
        if box is None:
            self._neighbours = self._mean_neighbours(points, weights, edges)

    def __len__(self) -> int:
        return len(self._seeds)

    def labels(self, positions: np.ndarray) -> np.ndarray:
        """The region of each point."""
        middle = self._seeds.mean(axis=0)
        seeds, step = self._seeds - middle, min(_SLAB // len(self), len(positions))
        # The nearest seed s has the largest x·s − s²/2.
        table = np.vstack([seeds.T, -0.5 * (seeds**2).sum(axis=1)])
        labels, rows = np.empty(len(positions), np.int16), np.ones((step, 4))
        for start in range(0, len(positions), step):
            some = positions[start : start + step]
            rows[: len(some), :3] = some - middle
            labels[start : start + step] = (rows[: len(some)] @ table).argmax(axis=1)
        return labels

    def shares(self, layout: Layout) -> np.ndarray:
        """Each region's share of the randoms' tuples; shape (regions, bin tuples)."""
        counts = self._weights[:, None] * self._neighbours[:, np.array(layout.bins)].prod(axis=-1)
        return counts / counts.sum(axis=0)

    def _summed(self, labels: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return np.column_stack([np.bincount(labels, row, len(self)) for row in rows])

    def _mean_neighbours(
        self, points: np.ndarray, weights: np.ndarray, edges: np.ndarray
    ) -> np.ndarray:
        """The mean number of neighbours of a region's points in each bin, up to a factor a bin."""
        some = slice(None, None, max(1, len(points) // max(32 * len(self), _SAMPLE // 8)))
        blocks = sort_into_blocks(points[some], weights[some], reach=edges[-1], size=LANES)
        cells = sort_into_cells(points, weights, reach=edges[-1], box=None)
        count, labels = len(blocks.weights), self.labels(blocks.positions)
        fields = PairCounter(edges, 0, counts_only=True)(blocks, cells, padded_width(count))
        pairs = self._summed(labels, np.sqrt(4 * np.pi) * fields[:, 0, :count] * blocks.weights)
        # A bin with too few pairs to tell is filled up with the pattern of the next one.
        pattern = primaries = np.bincount(labels, blocks.weights, len(self)) + 1e-9
        for column in pairs.T[::-1]:
            column += max(_ENOUGH_PAIRS - column.mean(), 1) * pattern / pattern.mean()
            pattern = column
        return pairs / primaries[:, None]
