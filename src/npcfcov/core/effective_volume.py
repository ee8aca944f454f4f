"""The density and volume of the periodic box that stands in for a survey (§5.4 of the paper).

With I(a, b) = ∫ d³r nᵃ wᵇ, for number density n and weight w,

    volume = I(4, 4)² / I(8, 8),    nbar = I(8, 8) / I(7, 8).

Both are first estimates: they know the survey's depth and weights, but not its shape.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.complex_values import real_part
from npcfcov.core.cosmology import comoving_distance
from npcfcov.core.errors import InputError, require_positive, warn

SQUARE_DEGREE = np.radians(1) ** 2
FULL_SKY = 4 * np.pi / SQUARE_DEGREE
POWERS = ((4, 4), (8, 8), (7, 8))
FEWEST_RANDOMS = 200
MOST_CENTRES = 100_000  # points whose neighbours are counted


class Effective(NamedTuple):
    """A survey's effective number density in (h/Mpc)³ and effective volume in (Mpc/h)³."""

    nbar: float
    volume: float


def effective_from_density(
    redshift: ArrayLike,
    density: ArrayLike,
    *,
    area: float,
    omega_m: float,
    fkp_power: float = 1e4,
) -> Effective:
    """The effective density and volume of a survey with a tabulated n(z) and FKP weights.

    They are the paper's Eq. 53.

    Parameters
    ----------
    redshift, density : (n,) arrays
        Increasing redshifts and the comoving number density at each, in (h/Mpc)³. The density is
        linear in redshift between the points and zero beyond them.
    area : float
        The sky area in deg².
    omega_m : float
        Ω_m of the flat cosmology that turns redshifts into distances.
    fkp_power : float
        P₀ in w = 1 / (1 + n P₀), in (Mpc/h)³. Zero gives equal weights.

    Returns
    -------
    Effective
        `nbar` in (h/Mpc)³ and `volume` in (Mpc/h)³.

    Raises
    ------
    InputError
        If the table or the area is out of range.

    Examples
    --------
    >>> found = effective_from_density([0.4, 0.6], [3e-4, 3e-4], area=1000, omega_m=0.31)
    >>> f"{found.nbar:.1e}"
    '3.0e-04'
    """
    from scipy.integrate import simpson

    distance, n = radial_density(redshift, density, omega_m=omega_m)
    w = fkp_weight(n, fkp_power)
    shell = _solid_angle(area) * distance**2
    return _from_integrals(*(simpson(shell * n**a * w**b, x=distance) for a, b in POWERS))


def effective_from_randoms(
    randoms: Catalogue,
    *,
    galaxies: float,
    density: ArrayLike | None = None,
    area: float | None = None,
) -> Effective:
    """The effective density and volume of a survey, from its weighted randoms.

    They are the paper's Eq. 53.

    Parameters
    ----------
    randoms : Catalogue
        Poisson points that follow the survey's density, with the observer at the origin. Their
        weights include the FKP weight, at any normalisation and of either sign. Those of weight
        zero are left out.
    galaxies : float
        The number of objects in the data, not counting those of weight zero.
    density : (n,) array, optional
        The data's number density at each random, in (h/Mpc)³. With it, each random enters with
        its own density and weight, and the survey can have any shape. Without it, density and
        weight are taken to depend on distance alone and are measured in shells.
    area : float, optional
        The sky area in deg², needed only without `density`. By default it is measured from the
        randoms' directions.

    Returns
    -------
    Effective
        `nbar` in (h/Mpc)³ and `volume` in (Mpc/h)³.

    Raises
    ------
    InputError
        If the randoms are too few to show the survey's extent.

    Examples
    --------
    >>> nbar, volume = effective_from_randoms(randoms, galaxies=len(galaxies))
    """
    require_positive(galaxies=galaxies)
    kept = randoms.weights != 0
    weights = randoms.weights[kept] / randoms.weights[abs(randoms.weights).argmax()]
    if weights.min() < 0:
        warn(
            f"{randoms.name}: its weights have both signs, and partly cancel: are data among them?"
        )
    if density is not None:
        n = _density_column(randoms, density, kept)
        share = galaxies / len(weights)
        return _from_integrals(*(share * np.sum(n ** (a - 1) * weights**b) for a, b in POWERS))

    if len(weights) < FEWEST_RANDOMS:
        raise InputError(
            f"{randoms.name}: {len(weights)} randoms are too few to measure a density from; "
            f"give at least {FEWEST_RANDOMS}, or the density at each"
        )
    positions = randoms.positions[kept]
    distance = np.linalg.norm(positions, axis=1)
    order = np.argsort(distance)
    solid_angle = (
        _measure_cone(positions[order], randoms.name) if area is None else _solid_angle(area)
    )
    return _from_shells(distance[order], weights[order], solid_angle, galaxies, randoms.name)


def fkp_weight(density: np.ndarray, fkp_power: float) -> np.ndarray:
    """1 / (1 + n P₀), for n in (h/Mpc)³ and P₀ in (Mpc/h)³."""
    if not 0 <= fkp_power < np.inf:
        raise InputError(f"fkp_power must be finite and not negative, not {fkp_power}")
    return 1 / (1 + fkp_power * density)


def radial_density(
    redshift: ArrayLike, density: ArrayLike, *, omega_m: float
) -> tuple[np.ndarray, np.ndarray]:
    """An n(z) table as distances in Mpc/h and densities, fine enough to interpolate linearly.

    Each interval of the table is cut into an even number of steps, so Simpson's rule never
    straddles a kink.
    """
    if np.ma.is_masked(redshift) or np.ma.is_masked(density):
        raise InputError("some entries of n(z) are masked: leave them out, or fill them")
    z, n = real_part(redshift, "the redshift of n(z)"), real_part(density, "n(z)")
    if z.ndim != 1 or z.size < 2 or n.shape != z.shape:
        raise InputError(
            "n(z) needs two or more redshifts and a density for each, "
            f"not shapes {z.shape} and {n.shape}"
        )
    if not (np.isfinite(z).all() and (np.diff(z) > 0).all()):
        raise InputError("the redshifts of n(z) must be finite and increase")
    if not (np.isfinite(n).all() and n.min() >= 0 and n.max() > 0):
        raise InputError("the densities of n(z) must be finite, not negative and not all zero")
    if (typical := np.quantile(n, 0.75)) >= 1:
        raise InputError(
            f"n(z) is about {typical:.3g}, which is no density of galaxies in (h/Mpc)³: is it a "
            "count, or in other units?"
        )
    steps = 2 * max(8, 1024 // (z.size - 1))
    fine = np.append(np.linspace(z[:-1], z[1:], steps, endpoint=False, axis=1), z[-1])
    return comoving_distance(omega_m, fine), np.interp(fine, z, n)


def _from_integrals(i44: float, i88: float, i78: float) -> Effective:
    return Effective(nbar=float(i88 / i78), volume=float(i44**2 / i88))


def _from_shells(
    distance: np.ndarray, weights: np.ndarray, solid_angle: float, galaxies: float, name: str
) -> Effective:
    """The integrals over shells of equal counts, for randoms sorted by distance."""
    # Randoms often borrow the data's redshifts, so the smaller set limits the resolution.
    shells = int(np.clip(np.sqrt(min(galaxies, len(distance))) / 4, 4, 100))
    edges = np.linspace(0, len(distance) - 1, shells + 1).round().astype(int)
    counts = np.diff(edges)
    volumes = solid_angle / 3 * np.diff(distance[edges] ** 3)
    if not volumes.all():
        raise InputError(f"{name}: too many randoms lie at one distance from the origin")
    w = np.add.reduceat(weights[:-1], edges[:-1]) / counts
    share = galaxies / len(distance)
    # Borrowing explains no more than 1 + 1 / share; further ties come from rounded redshifts.
    dispersion = np.clip(_mean_ties(distance), 1, min(1 + 1 / share, counts.min() / 8))

    def integral(a: int, b: int) -> float:
        # For counts of variance c N, the product N (N − c) (N − 2c) … lacks the bias of Nᵃ.
        factors = [share * (counts - j * dispersion) / volumes for j in range(a)]
        return np.sum(volumes * np.prod(factors, axis=0) * w**b)

    return _from_integrals(*(integral(a, b) for a, b in POWERS))


def _mean_ties(distance: np.ndarray, tolerance: float = 0.01) -> float:
    """How many points share a point's distance, itself included and chance neighbours not.

    This is the variance of counts in shells over their mean. `distance` is sorted, in Mpc/h.
    """
    centres = distance[:: 1 + len(distance) // MOST_CENTRES]
    inner, outer = (
        np.mean(np.searchsorted(distance, centres + gap) - np.searchsorted(distance, centres - gap))
        for gap in (tolerance, 2 * tolerance)
    )
    return float(2 * inner - outer)


def _solid_angle(area: float) -> float:
    if not 0 < area <= np.ceil(FULL_SKY):
        raise InputError(f"area must be above 0 and at most {FULL_SKY:.0f} deg², not {area}")
    return area * SQUARE_DEGREE


def _density_column(randoms: Catalogue, density: ArrayLike, kept: np.ndarray) -> np.ndarray:
    n = real_part(density, f"{randoms.name}: the density")
    if n.shape != kept.shape:
        raise InputError(f"{randoms.name}: density has shape {n.shape}, not {kept.shape}")
    n = n[kept]
    if not (np.isfinite(n).all() and n.min() >= 0 and n.max() > 0):
        raise InputError(f"{randoms.name}: densities must be finite, not negative and not all zero")
    return n


def _measure_cone(positions: np.ndarray, name: str) -> float:
    """The solid angle of points sorted by distance, with a warning if it changes with depth."""
    near, far = (_measure_solid_angle(half, name) for half in np.array_split(positions, 2))
    noise = 2 / np.sqrt(len(positions))
    if abs(np.log(near / far)) > 0.1 + 5 * noise:
        warn(
            f"{name}: the nearer half of the randoms covers {near / SQUARE_DEGREE:.0f} deg² and "
            f"the farther {far / SQUARE_DEGREE:.0f}, but one area was assumed at all distances "
            "from the origin; give the density at each random to avoid that"
        )
    return (near + far) / 2


def _measure_solid_angle(positions: np.ndarray, name: str) -> float:
    """The solid angle that Poisson points cover, from their number of close pairs on the sky.

    Edges and holes remove a share of the pairs within θ that is proportional to θ, so the surface
    density is measured at two small angles and extrapolated to zero.
    """
    from scipy.spatial import KDTree

    distance = np.linalg.norm(positions, axis=1)
    directions = positions[distance > 0] / distance[distance > 0, None]
    tree = KDTree(directions)
    centres = directions[:: 1 + len(directions) // MOST_CENTRES]
    chord = np.median(tree.query(centres[:: 1 + len(centres) // 1000], k=[13])[0])
    if not 1e-9 < chord < np.inf:
        raise InputError(f"{name}: the randoms cover no area on the sky as seen from the origin")
    coincident, inner, outer = KDTree(centres).count_neighbors(tree, [0, chord / 2, chord])
    # A cap of chord c has the solid angle π c².
    per_steradian = (8 * (inner - coincident) - (outer - coincident)) / (np.pi * chord**2)
    if per_steradian <= 0:
        raise InputError(f"{name}: the randoms are too regular to measure their area; give it")
    return min((len(positions) - 1) * len(centres) / per_steradian, 4 * np.pi)
