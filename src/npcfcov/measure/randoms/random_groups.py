"""Gather a dense set of randoms into small groups of neighbours, and stand one node for each.

A sum over all the randoms of a function that varies little within a group is then a much shorter
sum over the nodes. The groups are the leaves of a k-d tree, so they follow any mask and density.
"""

import numpy as np

from npcfcov.runtime.jit import inlined, kernel
from npcfcov.runtime.threads import Workers

_SHARED_CUTS = 5  # levels of the tree, below which each branch is one task


@inlined
def _partition(points: np.ndarray, axis: int, start: int, stop: int, cut: int) -> None:
    """Reorder rows `start` to `stop` so that those before `cut` lie lowest along `axis`."""
    low, high = start, stop - 1
    while low < high:
        pivot, i, j = points[cut, axis], low, high
        while i <= j:
            while points[i, axis] < pivot:
                i += 1
            while points[j, axis] > pivot:
                j -= 1
            if i <= j:
                for column in range(4):
                    points[i, column], points[j, column] = points[j, column], points[i, column]
                i, j = i + 1, j - 1
        if j < cut:
            low = i
        if cut < i:
            high = j


@inlined
def _halve(points: np.ndarray, starts: np.ndarray, first: int, last: int) -> int:
    """Cut groups `first` to `last` across their longest side, and return the group at the cut."""
    start, stop, groups, longest, sides = starts[first], starts[last], last - first, 0, np.empty(3)
    for axis in range(3):
        low = high = points[start, axis]
        for i in range(start, stop, 1 + (stop - start) // 1000):
            low, high = min(low, points[i, axis]), max(high, points[i, axis])
        sides[axis] = high - low + 1e-30
        if sides[axis] > sides[longest]:
            longest = axis
    # Cut between two layers of cubic groups: plain halves would end as bricks.
    cube = (sides[0] * sides[1] * sides[2] / groups) ** (1 / 3)
    layers = max(2, int(min(sides[longest] / cube + 0.5, groups)))
    middle = first + (groups * (layers // 2) + layers // 2) // layers
    _partition(points, longest, start, stop, starts[middle])
    return middle


@kernel
def _sort_into_groups(points: np.ndarray, starts: np.ndarray, once: bool) -> int:
    """Reorder `points` so that the rows from each of `starts` to the next are close together.

    With `once`, make only the first cut, and return the group at it.
    """
    pending = np.empty((128, 2), np.int64)
    pending[0, 0], pending[0, 1], depth = 0, len(starts) - 1, 1
    while depth:
        depth -= 1
        first, last = pending[depth, 0], pending[depth, 1]
        if last - first > 1:
            middle = _halve(points, starts, first, last)
            if once:
                return middle
            pending[depth, 0], pending[depth, 1] = middle, last
            pending[depth + 1, 0], pending[depth + 1, 1] = first, middle
            depth += 2
    return 0


def _branches(points: np.ndarray, starts: np.ndarray, workers: Workers) -> list[np.ndarray]:
    """Make the tree's first cuts, and return the `starts` within each branch that is left."""

    def halves(branch: np.ndarray) -> list[np.ndarray]:
        if len(branch) < 3:
            return [branch]
        middle = _sort_into_groups(points, branch, True)
        return [branch[: middle + 1], branch[middle:]]

    branches = [starts]
    for _ in range(_SHARED_CUTS):
        branches = [half for both in workers.map(halves, branches) for half in both]
    return branches


def group_nodes(points: np.ndarray, count: int, workers: Workers) -> tuple[np.ndarray, np.ndarray]:
    """Two lots of `count` nodes, as rows (x, y, z, weight), for the same rows of `points`.

    The first are the groups' centres of weight. The second are one member of each group, drawn in
    proportion to weight: that is noisier, but right on average however small the scale.
    The weights must not be zero, and `points` is reordered in place.
    """
    starts = np.arange(count + 1) * len(points) // count
    branches = _branches(points, starts, workers)
    workers.run(lambda branch: _sort_into_groups(points, branch, False), branches)
    sizes, firsts = abs(points[:, 3]), starts[:-1]
    totals = np.add.reduceat(sizes, firsts)
    drawn = np.cumsum(totals) - totals * np.random.default_rng(0).random(count)
    members = points[np.searchsorted(np.cumsum(sizes), drawn).clip(firsts, starts[1:] - 1)]
    members[:, 3] = np.copysign(totals, members[:, 3])
    centres = [np.add.reduceat(sizes * points[:, axis], firsts) / totals for axis in range(3)]
    return np.column_stack([*centres, np.add.reduceat(points[:, 3], firsts)]), members
