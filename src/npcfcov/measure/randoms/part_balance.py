"""Whether the separate parts of a survey, such as its caps, have the same randoms a galaxy.

Randoms are scaled to the data as a whole. If one part has too many, it becomes a void and the
others an excess, which adds a constant to ξ and spoils every higher order.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from npcfcov.core.catalogue import Catalogue, sample_rows

_GUIDES, _COUNTED = 30_000, 100_000  # randoms that outline the parts; points that are compared
_FEWEST = 500
_A_CELL = 3  # guides
_BITS = 20  # of each coordinate in a cell's key
_BLOCKS = 48  # whose scatter gives the noise
_SMALLEST_PART = 0.01  # of the randoms
_LEAST_CONTRAST, _SIGMAS = 0.02, 5
_LEAST_POWER = 2e4  # (Mpc/h)³: clustering is allowed a variance of at least P / V in a volume V


class _Parts:
    """The cubic cells that hold some of the `guides`, in groups of those that touch."""

    def __init__(self, guides: np.ndarray) -> None:
        self._origin, self._side = guides[0], float(np.ptp(guides, axis=0).max()) / 16 or 1.0
        for _ in range(3):
            filled = len(np.unique(self._key(self._indices(guides))))
            self._side *= np.cbrt(_A_CELL * filled / len(guides))
        indices = self._indices(guides)
        self._keys, first, counts = np.unique(
            self._key(indices), return_index=True, return_counts=True
        )
        self.of_cell = self._connected()
        self.guide = guides[first][np.unique(self.of_cell, return_index=True)[1]]
        points, pairs = (np.bincount(self.of_cell, n) for n in (counts, counts * (counts - 1)))
        self.volumes = self._side**3 * points**2 / pairs.clip(min=1)
        coarse = self._key(indices[first] // max(1, round(np.cbrt(len(first) / _BLOCKS))))
        blocks = np.unique(coarse, return_inverse=True)[1] * len(self.volumes) + self.of_cell
        blocks, self._block = np.unique(blocks, return_inverse=True)
        self.of_block = blocks % len(self.volumes)

    def _indices(self, points: np.ndarray) -> np.ndarray:
        half = 2 ** (_BITS - 1)
        return ((points - self._origin) / self._side + half).clip(1, 2 * half - 2).astype(np.int64)

    @staticmethod
    def _key(indices: np.ndarray) -> np.ndarray:
        return (indices[:, 0] << 2 * _BITS) + (indices[:, 1] << _BITS) + indices[:, 2]

    def _find(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of the `keys` are those of filled cells, and the numbers of those cells."""
        cells = self._keys.searchsorted(keys).clip(max=len(self._keys) - 1)
        found = np.flatnonzero(self._keys[cells] == keys)
        return found, cells[found]

    def _connected(self) -> np.ndarray:
        steps = self._key(np.array(list(product((-1, 0, 1), repeat=3))))
        one, other = np.hstack([self._find(self._keys + step) for step in steps[steps > 0]])
        root = np.arange(len(self._keys))
        while (apart := root[one] != root[other]).any():
            one, other = one[apart], other[apart]
            root[np.maximum(root[one], root[other])] = np.minimum(root[one], root[other])
            while (root[root] != root).any():
                root = root[root]
        return np.unique(root, return_inverse=True)[1]

    def shares(self, catalogue: Catalogue, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each block's share of the weight of those `rows`, and the sum of the squared shares."""
        found, cells = self._find(self._key(self._indices(catalogue.positions[rows])))
        weights = abs(catalogue.weights[rows[found]])
        weights /= weights.sum() or 1
        sums, squares = (
            np.bincount(self._block[cells], w, len(self.of_block)) for w in (weights, weights**2)
        )
        return sums, squares


def unbalanced_parts(catalogues: Sequence[Catalogue], sets: Sequence[Catalogue]) -> str | None:
    """A message, if one part has more or fewer randoms a galaxy than clustering can explain."""
    rows = sample_rows(sets[0], _GUIDES + _COUNTED)
    if len(rows) < _FEWEST:
        return None
    # The guides are not counted: they fill their own cells more surely than other points do.
    guides, counted = np.split(rows, [min(_GUIDES, len(rows) // 2)])
    parts = _Parts(sets[0].positions[guides])
    if np.sum(np.bincount(parts.of_cell) > _SMALLEST_PART * len(parts.of_cell)) < 2:
        return None
    data = [(one.name, parts.shares(one, sample_rows(one, _COUNTED))) for one in catalogues]
    randoms = [(sets[0].name, parts.shares(sets[0], counted))]
    randoms += [(one.name, parts.shares(one, sample_rows(one, _COUNTED))) for one in sets[1:]]
    pairs = [(one, randoms[0]) for one in data] + [(data[0], one) for one in randoms[1:]]
    for (data_name, found), (name, expected) in pairs:
        if worst := _worst_part(parts, found, expected):
            x, y, z = parts.guide[worst[0]]
            return (
                f"{name}: the separate part of the survey at x, y, z = {x:.0f}, {y:.0f}, {z:.0f} "
                f"has {1 / worst[1]:.2f} times as much weight in randoms for each galaxy of "
                f"{data_name} as the rest, which fakes clustering. Give each cap's randoms as a "
                "file of its own, so that they are scaled to its galaxies, or scale their weights"
            )
    return None


def _worst_part(
    parts: _Parts, data: tuple[np.ndarray, np.ndarray], randoms: tuple[np.ndarray, np.ndarray]
) -> tuple[int, float] | None:
    """The part whose data over randoms differ most surely from the rest's, and by what factor."""
    found, expected, shot = (
        np.bincount(parts.of_block, values)
        for values in (data[0], randoms[0], data[1] + randoms[1])
    )
    # A part that only one of them fills is for the check of coverage to report.
    large = np.flatnonzero((expected > _SMALLEST_PART) & (found > 0))
    if len(large) < 2:
        return None
    ratios = found / expected.clip(min=1e-12)
    scatter = np.bincount(parts.of_block, (data[0] - ratios[parts.of_block] * randoms[0]) ** 2)
    found, expected, shot, scatter = found[large], expected[large], shot[large], scatter[large]
    # A small part has too few blocks to show its own scatter.
    variance = np.maximum(scatter, scatter.sum() * found / found.sum())
    variance = np.maximum(variance, shot + _LEAST_POWER / parts.volumes[large] * found**2)
    rest, rest_expected, rest_variance = (one.sum() - one for one in (found, expected, variance))
    contrast = np.log(found / expected * rest_expected / rest)
    sigmas = abs(contrast) / np.sqrt(variance / found**2 + rest_variance / rest**2)
    worst = int(np.argmax(sigmas))
    if sigmas[worst] < _SIGMAS or abs(contrast[worst]) < _LEAST_CONTRAST:
        return None
    return int(large[worst]), float(np.exp(contrast[worst]))
