"""A footprint's n(z): from counts in bins, and cut to a range."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from npcfcov.core.cosmology import comoving_distance
from npcfcov.core.effective_volume import SQUARE_DEGREE
from npcfcov.core.errors import InputError

_STEPS_A_BIN = 32


def density_from_counts(
    edges: ArrayLike, counts: ArrayLike, *, area: float, omega_m: float
) -> tuple[np.ndarray, np.ndarray]:
    """Redshifts and densities in (h/Mpc)³ that put `counts` between `edges`, on `area` deg².

    The density is the slope of a monotonic cubic through the cumulative counts against volume. So
    it is continuous, is nowhere negative, and keeps each bin's count.
    """
    from scipy.interpolate import PchipInterpolator

    if np.ma.is_masked(edges) or np.ma.is_masked(counts):
        raise InputError("some counts or their redshifts are masked: fill them")
    z, number = np.asarray(edges, dtype=float), np.asarray(counts, dtype=float)
    if number.ndim != 1 or z.shape != (number.size + 1,):
        raise InputError(
            f"with counts, redshift lists the bins' edges: {number.size + 1} for {number.size} "
            f"counts, not {z.size}"
        )
    if not (np.isfinite(z).all() and (np.diff(z) > 0).all()):
        raise InputError("redshift: the edges of the bins must be finite and increase")
    if not (np.isfinite(number).all() and (number >= 0).all() and number.any()):
        raise InputError("counts must be finite, not negative and not all zero")
    if number.sum() < 2:
        raise InputError(
            f"counts sum to {number.sum():.3g}: they must be numbers of galaxies, not shares or "
            "densities"
        )
    fine = np.append(np.linspace(z[:-1], z[1:], _STEPS_A_BIN, endpoint=False, axis=1), z[-1])
    volume = area * SQUARE_DEGREE * comoving_distance(omega_m, fine) ** 3 / 3
    enclosed = PchipInterpolator(volume[::_STEPS_A_BIN], np.append(0, np.cumsum(number)))
    return fine, enclosed(volume, 1).clip(0)


def within_range(
    redshift: ArrayLike, density: ArrayLike, limits: Sequence[float]
) -> tuple[np.ndarray, np.ndarray]:
    """The part of a valid table of n(z) that lies between two redshifts."""
    z = np.asarray(redshift, dtype=float)
    if np.shape(limits) != (2,) or not z[0] <= limits[0] < limits[1] <= z[-1]:
        raise InputError(
            f"redshift_range must increase, within the {z[0]:g} to {z[-1]:g} of n(z), not {limits}"
        )
    inside = np.unique(z.clip(limits[0], limits[1]))
    return inside, np.interp(inside, z, np.asarray(density, dtype=float))
