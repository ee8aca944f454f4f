"""Find mocks that are correlated with each other, as those cut from one simulation are."""

import re
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from npcfcov.significance.null_laws import beta_tail

_FALSE_ALARMS = 1e-4
# Independent mocks that are not Gaussian skew their overlaps too, but by far less than this.
_LEAST_SKEWNESS = 0.2


class Groups(NamedTuple):
    """Sets of mocks that are correlated within, and independent of each other.

    Attributes
    ----------
    labels : (mocks,) int array
        Each mock's group, counted from 0. An independent mock is a group of its own.
    correlation : float
        The mean correlation between the same row of two mocks of one group.
    """

    labels: np.ndarray
    correlation: float

    @property
    def effective_mocks(self) -> float:
        """The number of independent mocks whose mean would be as precise."""
        mates = np.mean(np.bincount(self.labels)[self.labels] - 1)
        return float(len(self.labels) / (1 + mates * self.correlation))

    def error_of_mean(self, values: np.ndarray) -> float:
        """The error of the mean of one number per mock, from the scatter among whole groups.

        Few groups give a noisy estimate, so it is never below that for independent mocks.
        """
        sums = np.bincount(self.labels, values - values.mean())
        grouped = np.sqrt(np.sum(sums**2) * len(sums) / (len(sums) - 1)) / len(values)
        return float(max(grouped, values.std(ddof=1) / np.sqrt(len(values))))


def find_groups(whitened: np.ndarray, names: Sequence[str] = ()) -> Groups:
    """The groups among mocks, given as whitened vectors of shape (mocks, rows).

    The *overlap* of two mocks is the cosine between their deviations from the mean. Runs of
    consecutive mocks, in the order of the numbers in their `names`, are tried first. Groups in any
    other order are found only if they stand out among the overlaps, which takes more rows.
    """
    count, rows = whitened.shape
    alone = Groups(np.arange(count), 0.0)
    if count < 6:
        return alone
    deviations = whitened - whitened.mean(axis=0)
    units = deviations / np.linalg.norm(deviations, axis=1, keepdims=True).clip(1e-300)
    overlaps = units @ units.T
    pairs = overlaps[np.triu_indices(count, 1)]
    # A wrong covariance leaves fewer independent rows than there are rows.
    freedom = min(rows, (1 - 2 / count) / max(pairs.var(), 1e-300))
    if (runs := _runs(units, _places(names, count), freedom)) is not None:
        labels = runs
    elif _is_skewed(pairs):
        labels = _clusters(pairs, count)
    else:
        return alone
    same = (labels[:, None] == labels)[np.triu_indices(count, 1)]
    within, between = pairs[same].mean(), pairs[~same].mean()
    return Groups(labels, float((within - between) / (1 - between)))


def _places(names: Sequence[str], count: int) -> np.ndarray:
    """Each mock's place in its series: its number, so that a missing mock leaves a gap."""
    numbers = [tuple(map(int, re.findall(r"\d{1,18}", name))) for name in names]
    for column in map(np.array, zip(*numbers, strict=False)):
        if len(set(column)) == count and np.ptp(column) < 2 * count:
            return column
    return np.argsort(sorted(range(count), key=numbers.__getitem__)) if names else np.arange(count)


def _runs(units: np.ndarray, places: np.ndarray, freedom: float) -> np.ndarray | None:
    """The runs of places whose means differ most beyond chance, by an analysis of variance."""
    count, order = len(units), np.argsort(places)
    centred = units[order] - units.mean(axis=0)
    running = np.vstack([np.zeros(units.shape[1]), np.cumsum(centred, axis=0)])
    total, tails = np.sum(centred**2), {}
    for size, origin in product(range(2, count // 2 + 1), sorted({0, 1, places.min()})):
        ends = np.append(np.unique((places[order] - origin) // size, return_index=True)[1], count)
        between = np.sum(np.diff(running[ends], axis=0) ** 2 / np.diff(ends)[:, None])
        if (runs := len(ends) - 1) < count:
            shape = (count - runs) * freedom / 2, (runs - 1) * freedom / 2
            tails[size, origin] = float(beta_tail(1 - between / total, *shape))
    size, origin = min(tails, key=tails.__getitem__)
    if not tails[size, origin] < np.log(_FALSE_ALARMS / len(tails)):
        return None
    return np.unique((places - origin) // size, return_inverse=True)[1]


def _is_skewed(pairs: np.ndarray) -> bool:
    """Whether some overlaps are large and positive. Independence makes them symmetric."""
    scaled = (pairs - pairs.mean()) / pairs.std()
    cubes = scaled**3 - 3 * scaled
    return bool(cubes.mean() > _LEAST_SKEWNESS and cubes.sum() > 4 * np.linalg.norm(cubes))


def _clusters(pairs: np.ndarray, count: int) -> np.ndarray:
    """Join the most alike mocks, and stop where the overlaps within groups stand out most."""
    from scipy.cluster.hierarchy import cut_tree, linkage

    tree = linkage(np.clip(1 - pairs, 0, None), "average")
    sizes = np.append(np.ones(count), tree[:, 3])
    joined = sizes[tree[:-1, :2].astype(int)].prod(axis=1)
    excess, within = np.cumsum(joined * (1 - tree[:-1, 2] - pairs.mean())), np.cumsum(joined)
    joins = 1 + np.argmax(excess / np.sqrt(within * (1 - within / len(pairs))))
    return cut_tree(tree, count - joins).ravel()
