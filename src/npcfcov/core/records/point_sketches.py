"""Which points a catalogue holds, by their content: enough to find the points that two share.

Each point gets a *hash*, a random-looking number that depends on its position alone. A catalogue's
*sketch* is its smallest hashes. They are a random sample of its points, and the same sample in any
file, order or subset that holds those points, so two sketches show the overlap of two catalogues.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from npcfcov.core.catalogue import Catalogue

_KEPT = 128  # hashes in a sketch, which then shows an overlap of a few percent
_DIGITS = 13  # of one hash, in hexadecimal
_SAME_PLACE = 0.01  # Mpc/h: positions are rounded to this, which most files keep exactly
_SAME_DIRECTION = 1e-5  # radians
_AT_A_TIME = 1_000_000


def _hashes(coordinates: np.ndarray, step: float) -> np.ndarray:
    """Each row of `coordinates`, rounded to `step`, as an evenly spread number below 16¹³."""
    mixed = np.zeros(len(coordinates), np.uint64)
    for column in np.rint(coordinates.T / step).astype(np.int64).view(np.uint64):
        mixed += column + np.uint64(0x9E3779B97F4A7C15)
        for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):  # those of SplitMix64
            mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(multiplier)
    return mixed >> np.uint64(64 - 4 * _DIGITS)


def _smallest(hashes: np.ndarray, count: int) -> np.ndarray:
    return np.sort(np.partition(hashes, count)[:count] if len(hashes) > count else hashes)


def smallest_hashes(catalogues: Sequence[Catalogue], count: int) -> np.ndarray:
    """The `count` smallest hashes of all the positions, in order. A repeated point repeats."""
    runs = (
        one.positions[start : start + _AT_A_TIME]
        for one in catalogues
        for start in range(0, len(one), _AT_A_TIME)
    )
    parts = [_smallest(_hashes(run, _SAME_PLACE), count) for run in runs]
    return _smallest(np.concatenate(parts), count)


@dataclass(frozen=True)
class Sketch:
    """A catalogue's smallest hashes, as hexadecimal `text`. Equal sketches mean equal points."""

    text: str

    @classmethod
    def of_hashes(cls, hashes: np.ndarray) -> "Sketch":
        """The sketch of points with these hashes, or with these as their smallest."""
        kept = np.unique(hashes)[:_KEPT].tolist()
        return cls("".join(f"{one:0{_DIGITS}x}" for one in kept))

    @classmethod
    def of_galaxies(cls, galaxies: Catalogue, *, periodic: bool) -> "Sketch":
        """A sketch by line of sight, which stays the same in another space or cosmology.

        A line of sight is (x, y) in a box, and a direction in a survey. Where galaxies share
        theirs, as on a grid or in pixels, whole positions serve.
        """
        positions = galaxies.positions
        if periodic:
            across = _hashes(positions[:, :2], _SAME_PLACE / 4)
        else:
            distance = np.linalg.norm(positions, axis=1, keepdims=True).clip(1e-300)
            across = _hashes(positions / distance, _SAME_DIRECTION / 4)
        least = _smallest(across, 8 * _KEPT)
        is_distinct = len(np.unique(least)) > 0.95 * len(least)
        return cls.of_hashes(least if is_distinct else smallest_hashes([galaxies], 8 * _KEPT))

    @property
    def identity(self) -> str:
        """A short name for these points."""
        return f"{sum(self._values) % 16**_DIGITS:0{_DIGITS}x}"

    @property
    def _values(self) -> set[int]:
        return {int(self.text[i : i + _DIGITS], 16) for i in range(0, len(self.text), _DIGITS)}

    def shared_with(self, other: "Sketch") -> float:
        """About what share of the smaller catalogue's points is in the larger too."""
        ours, theirs = self._values, other._values
        reach = min(max(ours), max(theirs))  # both sketches are complete up to here
        fewest = min(sum(one <= reach for one in side) for side in (ours, theirs))
        common = len(ours & theirs)
        return common / fewest if common > 1 else 0.0  # one may be chance
