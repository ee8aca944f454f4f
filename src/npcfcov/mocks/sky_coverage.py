"""The sky that a footprint covers, if it is a rectangle, and the box that holds a survey."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from npcfcov.core.effective_volume import SQUARE_DEGREE
from npcfcov.core.errors import InputError
from npcfcov.core.sky_map import SkyMap


class Rectangle:
    """Ranges of right ascension and declination in degrees. It answers as a `SkyMap` does."""

    def __init__(self, ra: Sequence[float], dec: Sequence[float]) -> None:
        width = ra[1] - ra[0] + (360 if ra[1] < ra[0] else 0) if np.shape(ra) == (2,) else 0
        if not 0 < width <= 360:
            raise InputError(
                f"ra must be (min, max) in degrees, over 0 and up to 360 apart, not {ra}"
            )
        if np.shape(dec) != (2,) or not -90 <= dec[0] < dec[1] <= 90:
            raise InputError(f"dec must be (min, max) in degrees, within ±90, not {dec}")
        self.ra_centre, self.ra_reach = np.radians(ra[0] + width / 2), np.radians(width / 2)
        self.dec = np.radians(dec[0]), np.radians(dec[1])
        self.area = float(2 * self.ra_reach * np.ptp(np.sin(self.dec)) / SQUARE_DEGREE)

    def integral(self, power: int) -> float:
        """The area in deg², whatever the `power` of a completeness that is 0 or 1."""
        return self.area

    def completeness(self, positions: np.ndarray) -> np.ndarray:
        """Which of the equatorial `positions` lie in the rectangle."""
        x, y, z = positions.T
        from_centre = (np.arctan2(y, x) - self.ra_centre + np.pi) % (2 * np.pi) - np.pi
        dec = np.arctan2(z, np.hypot(x, y))
        return (abs(from_centre) <= self.ra_reach) & (dec >= self.dec[0]) & (dec <= self.dec[1])

    def directions(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """`count` random equatorial unit vectors in the rectangle."""
        ra = self.ra_centre + rng.uniform(-self.ra_reach, self.ra_reach, count)
        dec = np.arcsin(rng.uniform(np.sin(self.dec[0]), np.sin(self.dec[1]), count))
        return _direction(ra, dec)


class Enclosure(NamedTuple):
    """A box's equatorial axes, as rows, and the survey's limits along them in Mpc/h."""

    axes: np.ndarray
    low: np.ndarray
    high: np.ndarray


def enclose(sky: Rectangle | SkyMap, near: float, far: float, padding: float) -> Enclosure:
    """The box around the `sky` from `near` to `far`, turned to be smallest once it is padded."""
    if isinstance(sky, Rectangle):
        return _around_rectangle(sky, near, far, padding)
    return _around_map(sky, near, far, padding)


def _around_rectangle(sky: Rectangle, near: float, far: float, padding: float) -> Enclosure:
    """One axis points east from the central meridian, so only the tilt of the others is free."""
    # Along any of these axes, the extremes lie on five meridians at the two end distances.
    quarter = min(sky.ra_reach, np.pi / 2)
    ra = sky.ra_centre + np.array([-sky.ra_reach, -quarter, 0, quarter, sky.ra_reach])
    outline = _direction(*np.meshgrid(ra, np.linspace(*sky.dec, 721))).reshape(-1, 3)
    points = np.concatenate([near * outline, far * outline])

    def limits(tilt: float) -> Enclosure:
        outward = _direction(sky.ra_centre, tilt)
        east = _direction(sky.ra_centre + np.pi / 2, 0.0)
        axes = np.array([outward, east, np.cross(outward, east)])
        coordinates = axes @ points.T
        return Enclosure(axes, coordinates.min(axis=1), coordinates.max(axis=1))

    # A quarter turn gives the same box again. Single precision keeps rounding out of ties.
    candidates = (limits(tilt) for tilt in np.radians(np.arange(90.0)))
    return min(candidates, key=lambda fit: float(np.float32(np.prod(fit.high - fit.low + padding))))


def _around_map(sky: SkyMap, near: float, far: float, padding: float) -> Enclosure:
    """Every turn of the box is tried in steps of 6°, on a sample of the pixels."""

    def limits(least: np.ndarray, most: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.minimum(near * least, far * least), np.maximum(near * most, far * most)

    # Any box has a face that looks north of 35°, and is the same after a quarter turn about it.
    ra, dec, roll = np.radians(np.mgrid[0:360:6, 33:90:6, 0:90:6]).reshape(3, -1)
    first, east = _direction(ra, dec), _direction(ra + np.pi / 2, 0 * dec)
    second = np.cos(roll)[:, None] * east + np.sin(roll)[:, None] * np.cross(first, east)
    turns = np.stack([first, second, np.cross(first, second)], axis=1)
    sample, volumes = sky.centres(1000).T.copy(), []
    for some in np.array_split(turns, 30):
        cosines = np.einsum("ijk,kl->ijl", some, sample)
        low, high = limits(cosines.min(axis=2), cosines.max(axis=2))
        volumes.append(np.prod(high - low + padding, axis=1).astype(np.float32))
    axes = turns[np.argmin(np.concatenate(volumes))]
    return Enclosure(axes, *limits(*sky.cosine_limits(axes)))


def _direction(ra: ArrayLike, dec: ArrayLike) -> np.ndarray:
    """Unit vectors, shape (..., 3), for angles in radians."""
    return np.stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)], axis=-1)
