"""Cutting periodic mocks to a patch of sky and a redshift distribution."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.effective_volume import (
    SQUARE_DEGREE,
    Effective,
    effective_from_density,
    fkp_weight,
    radial_density,
)
from npcfcov.core.errors import InputError, require_positive
from npcfcov.mocks.box_mock import Mock
from npcfcov.mocks.random_streams import Stream, random_stream


class Footprint:
    """A survey that covers a range of right ascension and of declination, with an n(z).

    Its catalogues have FKP weights and equatorial Cartesian coordinates in Mpc/h: the observer is
    at the origin, x points to RA = Dec = 0 and z to the north pole.

    Parameters
    ----------
    ra, dec : (min, max)
        In degrees. Right ascension runs eastwards, so (350, 20) and (−10, 20) are one range.
    redshift, density : (n,) arrays
        Increasing redshifts and the comoving number density at each, in (h/Mpc)³. The density is
        linear in redshift between the points and zero beyond them.
    omega_m : float
        Ω_m of the flat cosmology that turns redshifts into distances.
    fkp_power : float
        P₀ in w = 1 / (1 + n P₀), in (Mpc/h)³.
    padding : float
        The least gap between the survey and its periodic images, in Mpc/h. Keep it above the
        largest separation of interest, and well above twice the redshift-space displacements.

    Attributes
    ----------
    box : (3,) array
        The sides in Mpc/h of the box to draw mocks in, which is turned to fit the survey closely.
    nbar : float
        The density to draw them at: the peak of n(z).
    area : float
        The sky area in deg².
    galaxies : float
        The mean number of galaxies.

    Examples
    --------
    >>> depth = dict(redshift=[0.4, 0.5], density=[1e-4, 1e-4], omega_m=0.3)
    >>> patch = Footprint(ra=(0, 9), dec=(0, 9), **depth)
    >>> first_set = patch.randoms(density_ratio=1.5, seed=1, index=0)
    """

    def __init__(
        self,
        *,
        ra: Sequence[float],
        dec: Sequence[float],
        redshift: ArrayLike,
        density: ArrayLike,
        omega_m: float,
        fkp_power: float = 1e4,
        padding: float = 200.0,
    ) -> None:
        require_positive(padding=padding)
        self._ra_centre, self._ra_reach = _ra_range(ra)
        self._dec = _dec_range(dec)
        self._distance, self._density = radial_density(redshift, density, omega_m=omega_m)
        self._fkp_power = fkp_power
        self.area = float(2 * self._ra_reach * np.ptp(np.sin(self._dec)) / SQUARE_DEGREE)
        self.nbar = float(self._density.max())
        volume = self.area * SQUARE_DEGREE * self._distance**3 / 3
        per_shell = np.diff(volume) * (self._density[1:] + self._density[:-1]) / 2
        self._enclosed = np.append(0, np.cumsum(per_shell))
        self.galaxies = float(self._enclosed[-1])
        self._effective = effective_from_density(
            redshift, density, area=self.area, omega_m=omega_m, fkp_power=fkp_power
        )
        self._axes, low, high = self._enclose(padding)
        self._corner = low - padding / 2
        self.box = high - low + padding

    def cut(self, mock: Mock, *, redshift_space: bool, seed: int, index: int) -> Catalogue:
        """The galaxies of `mock` that the survey observes.

        The mock must have the density `nbar` and a box no smaller than `box`. In redshift space
        galaxies move along their own line of sight before n(z) selects them. `seed` and `index`
        fix that selection; pass those the mock was drawn with.
        """
        self._check(mock)
        positions = mock.positions + self._corner
        distance = np.linalg.norm(positions, axis=1)
        if redshift_space:
            radial_offset = np.einsum("ij,ij->i", mock.velocity_offset, positions)
            stretch = 1 + radial_offset / distance**2
            positions *= stretch[:, None]
            distance *= np.abs(stretch)
        density = self._density_at(distance)
        chance = random_stream(Stream.THINNING, seed, index).random(len(positions))
        selected = chance * self.nbar < density
        # Not `@`, whose rounding may depend on the number of BLAS threads.
        equatorial = np.einsum("ij,jk->ik", positions[selected], self._axes)
        seen = self._covers(equatorial)
        weights = fkp_weight(density[selected][seen], self._fkp_power)
        return Catalogue(equatorial[seen], weights, name=f"{mock.name} in the footprint")

    def randoms(self, *, density_ratio: float, seed: int, index: int) -> Catalogue:
        """Random set number `index`: Poisson points at `density_ratio` times n(z).

        They carry the galaxies' FKP weights and density, and are independent of every mock.
        """
        require_positive(density_ratio=density_ratio)
        rng = random_stream(Stream.SURVEY_RANDOMS, seed, index)
        count = rng.poisson(density_ratio * self.galaxies)
        distance = np.cbrt(
            np.interp(rng.uniform(0, self.galaxies, count), self._enclosed, self._distance**3)
        )
        ra = self._ra_centre + rng.uniform(-self._ra_reach, self._ra_reach, count)
        dec = np.arcsin(rng.uniform(np.sin(self._dec[0]), np.sin(self._dec[1]), count))
        density = self._density_at(distance)
        return Catalogue(
            distance[:, None] * _direction(ra, dec),
            fkp_weight(density, self._fkp_power),
            name=f"random set {index}",
            density=density,
        )

    def effective(self) -> Effective:
        """The effective density and volume of §5.4 of the paper."""
        return self._effective

    def _density_at(self, distance: np.ndarray) -> np.ndarray:
        return np.interp(distance, self._distance, self._density, left=0, right=0)

    def _covers(self, positions: np.ndarray) -> np.ndarray:
        """Which of the equatorial `positions` lie in the patch of sky."""
        x, y, z = positions.T
        from_centre = (np.arctan2(y, x) - self._ra_centre + np.pi) % (2 * np.pi) - np.pi
        dec = np.arctan2(z, np.hypot(x, y))
        return (abs(from_centre) <= self._ra_reach) & (dec >= self._dec[0]) & (dec <= self._dec[1])

    def _enclose(self, padding: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The axes (as rows) of the smallest padded box, and the survey's limits along them.

        The patch is symmetric about its central meridian, so one axis points east from there and
        only the tilt of the other two is free.
        """
        # Along any of these axes, the extremes lie on five meridians at the two end distances.
        quarter = min(self._ra_reach, np.pi / 2)
        ra = self._ra_centre + np.array([-self._ra_reach, -quarter, 0, quarter, self._ra_reach])
        outline = _direction(*np.meshgrid(ra, np.linspace(*self._dec, 721))).reshape(-1, 3)
        occupied = np.flatnonzero(self._density[1:] + self._density[:-1])
        near, far = self._distance[[occupied[0], occupied[-1] + 1]]
        points = np.concatenate([near * outline, far * outline])

        def limits(tilt: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            outward = _direction(self._ra_centre, tilt)
            east = _direction(self._ra_centre + np.pi / 2, 0.0)
            axes = np.array([outward, east, np.cross(outward, east)])
            coordinates = axes @ points.T
            return axes, coordinates.min(axis=1), coordinates.max(axis=1)

        # A quarter turn gives the same box again. Single precision keeps rounding out of ties.
        candidates = (limits(tilt) for tilt in np.radians(np.arange(90.0)))
        return min(
            candidates, key=lambda fit: float(np.float32(np.prod(fit[2] - fit[1] + padding)))
        )

    def _check(self, mock: Mock) -> None:
        if (mock.box < self.box * (1 - 1e-6)).any():
            raise InputError(
                f"{mock.name}: its box {mock.box.round(1).tolist()} is smaller than the "
                f"{self.box.round(1).tolist()} that the footprint needs"
            )
        volume = mock.box.prod()
        expected = self.nbar * volume
        if abs(len(mock.positions) - expected) > 7 * np.sqrt(expected):
            raise InputError(
                f"{mock.name}: its density is {len(mock.positions) / volume:.4g}, "
                f"but the footprint needs mocks drawn at its peak density, {self.nbar:.4g}"
            )


def _direction(ra: ArrayLike, dec: ArrayLike) -> np.ndarray:
    """Unit vectors, shape (..., 3), for angles in radians."""
    return np.stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)], axis=-1)


def _ra_range(ra: Sequence[float]) -> tuple[float, float]:
    """The centre and half the width, in radians."""
    if np.shape(ra) == (2,):
        width = ra[1] - ra[0] + (360 if ra[1] < ra[0] else 0)
        if 0 < width <= 360:
            return np.radians(ra[0] + width / 2), np.radians(width / 2)
    raise InputError(f"ra must be (min, max) in degrees, over 0 and up to 360 apart, not {ra}")


def _dec_range(dec: Sequence[float]) -> tuple[float, float]:
    """The two limits in radians."""
    if np.shape(dec) != (2,) or not -90 <= dec[0] < dec[1] <= 90:
        raise InputError(f"dec must be (min, max) in degrees, within ±90, not {dec}")
    return np.radians(dec[0]), np.radians(dec[1])
