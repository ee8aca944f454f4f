"""A measurement kept apart by *region*: one of a few hundred compact pieces of a survey or a box.

A tuple of points belongs to the region of its primary, wherever its endpoints lie. So the regions'
parts sum to the whole measurement, and those of regions that are far apart share no noise.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

# Below this share of far pairs, the data cannot tell their signal from their noise.
LEAST_FAR_SHARE = 0.5


def gaps_between(centres: np.ndarray, spreads: np.ndarray, box: np.ndarray | None) -> np.ndarray:
    """The distance in Mpc/h between the facing sides of each two regions, as a matrix.

    Along the line between the centres, a region is taken to reach √3 standard deviations of its
    points, as a uniform slab does. Regions that touch have a gap of about zero.
    """
    steps = centres[:, None] - centres
    if box is not None:
        steps -= box * np.rint(steps / box)
    distances = np.linalg.norm(steps, axis=-1)
    units = steps / np.maximum(distances, 1e-30)[..., None]
    reaches = np.sqrt(3 * ((units @ spreads) * units).sum(axis=-1).clip(0))
    return distances - reaches - reaches.T


def too_small(far_share: float, regions: int, r_max: float) -> str | None:
    """Why regions with this `far_share` give no significance, or None if they do."""
    if far_share >= LEAST_FAR_SHARE:
        return None
    return (
        f"the volume is too small for a significance from the data alone: only {far_share:.0%} of "
        f"the pairs of its {regions} regions are more than r_max = {r_max:g} Mpc/h apart, and "
        f"{LEAST_FAR_SHARE:.0%} are needed. Reduce r_max"
        + ", or use more regions"
        * (regions < 256)
    )


@dataclass(frozen=True, eq=False)
class RegionParts:
    """The parts of a `Measurement`, on its rows.

    Attributes
    ----------
    centres : (regions, 3) array
        In Mpc/h.
    spreads : (regions, 3, 3) array
        The covariance of the positions within each region.
    shares : (regions, bin tuples) array
        Each region's share of the randoms' tuples, and so of any signal. A column sums to one.
    zeta : (regions, multiplets, bin tuples) float32 array
        The parts of the full function, each with the whole survey's edge correction.
    disconnected : array of that shape, or None
        The parts of the disconnected 4PCF, to first order. Only a box with randoms keeps them.
    box : (3,) array or None
        The sides of a periodic box.
    """

    centres: np.ndarray
    spreads: np.ndarray
    shares: np.ndarray
    zeta: np.ndarray
    disconnected: np.ndarray | None = None
    box: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.centres)

    def cut(self, rows: np.ndarray) -> Self:
        """The parts on some `rows`, given as an array of shape (multiplets, bin tuples)."""

        def taken(parts: np.ndarray) -> np.ndarray:
            return parts.reshape(len(self), -1).take(rows, axis=1)

        return replace(
            self,
            shares=self.shares[:, rows[0] % self.shares.shape[1]],
            zeta=taken(self.zeta),
            disconnected=None if self.disconnected is None else taken(self.disconnected),
        )

    def gaps(self) -> np.ndarray:
        """`gaps_between` these regions."""
        return gaps_between(self.centres, self.spreads, self.box)
