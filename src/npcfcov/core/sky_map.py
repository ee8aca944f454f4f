"""A survey's completeness on the sky, as a HEALPix map."""

from math import isqrt

import numpy as np
from numpy.typing import ArrayLike

from npcfcov.core.effective_volume import SQUARE_DEGREE
from npcfcov.core.errors import InputError, require_choice

ORDERINGS = ("ring", "nested")
_UNSEEN = -1.6375e30  # what HEALPix writes in a pixel without a value
_LARGEST_NSIDE = 2**29
_OBLIQUITY = np.radians(23.4392911)  # of the ecliptic, at J2000
# The rows are each system's x, y and z axes in equatorial (J2000) coordinates.
AXES = {
    "equatorial": np.eye(3),
    "galactic": np.array(
        [
            [-0.054875539390, -0.873437104725, -0.483834991775],
            [+0.494109453633, -0.444829594298, +0.746982248696],
            [-0.867666135681, -0.198076389622, +0.455983794523],
        ]
    ),
    "ecliptic": np.array(
        [
            [1, 0, 0],
            [0, np.cos(_OBLIQUITY), np.sin(_OBLIQUITY)],
            [0, -np.sin(_OBLIQUITY), np.cos(_OBLIQUITY)],
        ]
    ),
}


class SkyMap:
    """The completeness of a survey: the chance that a galaxy in each HEALPix pixel is observed.

    `read_sky_map` makes one from a file, and `mocks.Footprint` takes it as its `mask`.

    Parameters
    ----------
    completeness : (n,) array
        From 0 to 1, in every pixel of the sky or in each of `pixels`. A value that is masked, NaN
        or HEALPix's UNSEEN counts as 0.
    ordering : "ring" or "nested"
        How the pixels are numbered. healpy's `read_map` returns "ring" unless told otherwise.
    pixels : (n,) array of int, optional
        The numbers of the pixels, for a map of part of the sky.
    nside : int, optional
        The resolution. Needed with `pixels`.
    coordinates : "equatorial", "galactic" or "ecliptic"
        Those of the map. Directions are turned to and from equatorial ones, with no resampling.
    name : str
        What messages call this map, usually its file.

    Attributes
    ----------
    area : float
        The effective area in deg²: the integral of the completeness over the sky.

    Raises
    ------
    InputError
        If the values are not a HEALPix map, lie outside 0 to 1, or are all zero.

    Examples
    --------
    >>> round(SkyMap(np.repeat([1, 0.5, 0], 4), ordering="ring").area)
    20626
    """

    def __init__(
        self,
        completeness: ArrayLike,
        *,
        ordering: str,
        pixels: ArrayLike | None = None,
        nside: int | None = None,
        coordinates: str = "equatorial",
        name: str = "the map",
    ) -> None:
        from ducc0.healpix import Healpix_Base

        require_choice("ordering", ordering, ORDERINGS)
        require_choice("coordinates", coordinates, AXES)
        values: np.ndarray = np.ma.filled(np.ma.asanyarray(completeness), 0)
        if values.ndim != 1 or values.dtype.kind not in "biuf":
            raise InputError(f"{name}: a map is one list of real numbers, not shape {values.shape}")
        self.name, self._axes = name, AXES[coordinates]
        self.nside = _resolution(name, len(values) if pixels is None else None, nside, ordering)
        self._grid = Healpix_Base(self.nside, "RING")

        rows = np.flatnonzero(values)
        found = values[rows].astype(np.float64)
        seen = ~np.isnan(found) & (abs(found / _UNSEEN - 1) > 1e-5)
        numbers = rows if pixels is None else self._listed(pixels, len(values))[rows]
        numbers, found = numbers[seen], found[seen]
        if not len(found):
            raise InputError(f"{name}: the completeness is zero or unseen in every pixel")
        for row in np.flatnonzero((found < 0) | (found > 1 + 1e-6))[:1]:
            raise InputError(
                f"{name}: pixel {numbers[row]} holds {found[row]:g}, but a completeness is from 0 "
                "to 1. Divide counts, weights or percentages by their largest value, and set "
                "pixels outside the survey to 0"
            )
        if ordering == "nested":
            numbers = self._grid.nest2ring(numbers)
        order = np.argsort(numbers)
        self._pixels, self._values = numbers[order], found[order].clip(max=1)
        self.area = self.integral(1)

    def integral(self, power: int) -> float:
        """The integral over the sky of the completeness to this `power`, in deg²."""
        return float(np.sum(self._values**power) * self._grid.pix_area() / SQUARE_DEGREE)

    def completeness(self, positions: np.ndarray) -> np.ndarray:
        """The map's value towards each of the equatorial Cartesian `positions`, shape (n, 3)."""
        pixels = self._grid.vec2pix(np.einsum("ij,kj->ik", positions, self._axes))
        rows = np.searchsorted(self._pixels, pixels).clip(max=len(self._pixels) - 1)
        return np.where(self._pixels[rows] == pixels, self._values[rows], 0.0)

    def directions(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """`count` random equatorial unit vectors, with a density that follows the completeness."""
        cumulative = np.cumsum(self._values)
        pixels = self._pixels[np.searchsorted(cumulative, rng.random(count) * cumulative[-1])]
        drawn, waiting = np.empty((count, 3)), np.arange(count)
        # Each point is drawn in a disc around its pixel until it falls in the pixel.
        while len(waiting):
            trial = _in_discs(self._grid.pix2vec(pixels[waiting]), self._grid.max_pixrad(), rng)
            drawn[waiting] = trial
            waiting = waiting[self._grid.vec2pix(trial) != pixels[waiting]]
        return np.einsum("ij,jk->ik", drawn, self._axes)

    def centres(self, most: int) -> np.ndarray:
        """Equatorial unit vectors to `most` of the survey's pixels, spread over all of them."""
        rows = np.linspace(0, len(self._pixels) - 1, most).astype(int)
        return np.einsum("ij,jk->ik", self._grid.pix2vec(self._pixels[rows]), self._axes)

    def cosine_limits(self, axes: np.ndarray) -> np.ndarray:
        """Bounds below and above on the cosine between the survey and each row of `axes`."""
        own = np.einsum("ij,kj->ik", axes, self._axes)
        parts = np.array_split(self._pixels, 1 + len(self._pixels) // 2**20)
        cosines = (np.einsum("ij,kj->ik", own, self._grid.pix2vec(part)) for part in parts)
        ends = np.concatenate([[one.min(axis=1), one.max(axis=1)] for one in cosines])
        angles, reach = np.arccos(ends.clip(-1, 1)), self._grid.max_pixrad()
        return np.cos(np.clip([angles.max(axis=0) + reach, angles.min(axis=0) - reach], 0, np.pi))

    def _listed(self, pixels: ArrayLike, count: int) -> np.ndarray:
        numbers, total = np.asarray(pixels), self._grid.npix()
        if numbers.shape != (count,) or numbers.dtype.kind not in "iuf" or (numbers % 1).any():
            raise InputError(f"{self.name}: pixels must be {count} whole numbers, one per value")
        for stray in numbers[(numbers < 0) | (numbers >= total)][:1]:
            raise InputError(
                f"{self.name}: there is no pixel {stray} at N_side {self.nside}: they run from 0 "
                f"to {total - 1}"
            )
        ordered = np.sort(numbers)
        for repeated in ordered[1:][ordered[1:] == ordered[:-1]][:1]:
            raise InputError(f"{self.name}: pixel {repeated} is listed twice")
        return numbers.astype(np.int64)


def _resolution(name: str, whole_sky: int | None, nside: int | None, ordering: str) -> int:
    """N_side, checked against the number of values of a map of the `whole_sky`."""
    if nside is None and whole_sky is None:
        raise InputError(f"{name}: a map of part of the sky needs its nside")
    if nside is not None and not (
        isinstance(nside, int | np.integer) and 1 <= nside <= _LARGEST_NSIDE
    ):
        raise InputError(f"{name}: nside must be a whole number from 1 to 2²⁹, not {nside!r}")
    side = int(nside or max(isqrt((whole_sky or 0) // 12), 1))
    if whole_sky not in (None, 12 * side**2):
        raise InputError(
            f"{name}: it has {whole_sky} values, but the whole sky at N_side {side} has "
            f"{12 * side**2}. A map of part of the sky needs the numbers of its pixels"
        )
    if ordering == "nested" and side & (side - 1):
        raise InputError(f"{name}: a nested map's N_side must be a power of two, not {side}")
    return side


def _in_discs(centres: np.ndarray, radius: float, rng: np.random.Generator) -> np.ndarray:
    """A uniform point within the angle `radius` of each unit vector, none of which is a pole."""
    x, y, _ = centres.T
    east = np.stack([-y, x, 0 * x], axis=1) / np.hypot(x, y)[:, None]
    north = np.cross(centres, east)
    angle = 2 * np.arcsin(np.sin(radius / 2) * np.sqrt(rng.random((len(x), 1))))
    turn = rng.uniform(0, 2 * np.pi, (len(x), 1))
    return np.cos(angle) * centres + np.sin(angle) * (np.cos(turn) * east + np.sin(turn) * north)
