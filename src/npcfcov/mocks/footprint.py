"""Cutting periodic mocks to a part of the sky and a redshift distribution."""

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
from npcfcov.core.sky_map import SkyMap
from npcfcov.mocks.box_mock import Mock
from npcfcov.mocks.fibre_collisions import (
    MOST_DOUBLE_WEIGHTS,
    chance_double_weights,
    neighbour_weights,
)
from npcfcov.mocks.random_streams import Stream, random_stream
from npcfcov.mocks.redshift_distribution import density_from_counts, within_range
from npcfcov.mocks.sky_coverage import Rectangle, enclose


class Footprint:
    """A survey: a rectangle of sky or a map of completeness, with an n(z).

    Its catalogues have FKP weights and equatorial Cartesian coordinates in Mpc/h: the observer is
    at the origin, x points to RA = Dec = 0 and z to the north pole.

    Parameters
    ----------
    ra, dec : (min, max), optional
        In degrees. Right ascension runs eastwards, so (350, 20) and (−10, 20) are one range.
    mask : SkyMap, optional
        In place of `ra` and `dec`. Galaxies and randoms are thinned by its completeness, and carry
        no weight for that.
    redshift : array
        Increasing redshifts: one for each `density`, or the edges of the bins of `counts`.
    density : array, optional
        The comoving number density in (h/Mpc)³ where the completeness is 1, with a galaxy of
        double weight counted twice. It is linear in redshift between the points and zero beyond.
    counts : array, optional
        In place of `density`: the number of observed galaxies in each bin over the whole
        footprint, each counted once. The density is a smooth curve that keeps these numbers.
    redshift_range : (min, max), optional
        Keep only this part of n(z).
    omega_m : float
        Ω_m of the flat cosmology that turns redshifts into distances.
    fkp_power : float
        P₀ in w = 1 / (1 + n P₀), in (Mpc/h)³.
    collision_arcsec : float, optional
        The least angle between two fibres: 62 in BOSS. Of two targets that are closer, one gets no
        redshift, and its nearest neighbour on the sky takes its weight.
    double_weights : float, optional
        The share of the observed galaxies that stand for such a neighbour, up to 0.5. Mocks lose
        just so many targets: those that collide first, and others at random if they are too few.
        By default, mocks lose all that collide, and models assume as many as collide by chance.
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
        The sky area in deg², weighted by the completeness.
    galaxies : float
        The mean number of observed galaxies.
    weight_scatter : float
        ⟨w²⟩ / ⟨w⟩² of the double weights: by how much they raise those galaxies' shot noise.

    Raises
    ------
    InputError
        If the sky or n(z) is given in both ways or in neither, or a setting is out of range.

    Examples
    --------
    >>> depth = dict(redshift=[0.4, 0.5], density=[1e-4, 1e-4], omega_m=0.3)
    >>> patch = Footprint(ra=(0, 9), dec=(0, 9), **depth)
    >>> first_set = patch.randoms(density_ratio=1.5, seed=1, index=0)
    """

    def __init__(
        self,
        *,
        ra: Sequence[float] | None = None,
        dec: Sequence[float] | None = None,
        mask: SkyMap | None = None,
        redshift: ArrayLike,
        density: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        redshift_range: Sequence[float] | None = None,
        omega_m: float,
        fkp_power: float = 1e4,
        collision_arcsec: float | None = None,
        double_weights: float | None = None,
        padding: float = 200.0,
    ) -> None:
        require_positive(padding=padding, collision_arcsec=collision_arcsec)
        if double_weights is not None and not 0 <= double_weights <= MOST_DOUBLE_WEIGHTS:
            raise InputError(
                f"double_weights must be a share from 0 to {MOST_DOUBLE_WEIGHTS}, not "
                f"{double_weights}"
            )
        self._sky = sky = _sky(ra, dec, mask)
        self.area = sky.area
        self._fkp_power, self._losses = fkp_power, (collision_arcsec, double_weights)
        if counts is not None and density is None:
            redshift, density = density_from_counts(
                redshift, counts, area=self.area, omega_m=omega_m
            )
        elif counts is not None or density is None:
            raise InputError("a footprint needs its n(z) as either density or counts")
        self._tabulate(redshift, density, omega_m)
        if redshift_range is not None:
            redshift, density = within_range(redshift, density, redshift_range)
            self._tabulate(redshift, density, omega_m)

        doubled, chance = double_weights or 0.0, 0.0
        if collision_arcsec:
            per_deg2 = self._enclosed[-1] * sky.integral(2) / self.area**2
            chance = chance_double_weights(per_deg2, collision_arcsec, observed=counts is not None)
            doubled = chance if double_weights is None else double_weights
        if counts is not None and doubled:
            density = np.multiply(density, 1 + doubled)
            self._tabulate(redshift, density, omega_m)
        self.nbar = float(self._density.max())
        self.galaxies = float(self._enclosed[-1]) / (1 + doubled)
        # Collisions fall independently, so a few galaxies stand for two neighbours.
        self.weight_scatter = (1 + 3 * doubled + min(chance, doubled) ** 2) / (1 + doubled) ** 2

        # In I(a, b) of the paper's §5.4, the completeness enters as its ath power.
        fourth, seventh, eighth = map(sky.integral, (4, 7, 8))
        nbar, volume = effective_from_density(
            redshift, density, area=fourth * (fourth / eighth), omega_m=omega_m, fkp_power=fkp_power
        )
        noise = self.weight_scatter * (1 + doubled)
        self._effective = Effective(nbar * (eighth / seventh) / noise, volume)

        occupied = np.flatnonzero(self._density[1:] + self._density[:-1])
        near, far = self._distance[[occupied[0], occupied[-1] + 1]]
        self._axes, low, high = enclose(sky, near, far, padding)
        self._corner = low - padding / 2
        self.box = high - low + padding

    def cut(self, mock: Mock, *, redshift_space: bool, seed: int, index: int) -> Catalogue:
        """The galaxies of `mock` that the survey observes.

        The mock must have the density `nbar` and a box no smaller than `box`. In redshift space
        galaxies move along their own line of sight before n(z) selects them. `seed` and `index`
        fix that selection; pass those the mock was drawn with. A galaxy's FKP weight is multiplied
        by the number of targets that it stands for.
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
        needed = random_stream(Stream.THINNING, seed, index).random(len(positions)) * self.nbar
        selected = needed < density
        # Not `@`, whose rounding may depend on the number of BLAS threads.
        equatorial = np.einsum("ij,jk->ik", positions[selected], self._axes)
        seen = needed[selected] < density[selected] * self._sky.completeness(equatorial)
        positions = equatorial[seen]
        weights = fkp_weight(density[selected][seen], self._fkp_power)
        if any(self._losses):
            rng = random_stream(Stream.FIBRES, seed, index)
            weights *= neighbour_weights(positions, *self._losses, rng)
            positions, weights = positions[weights > 0], weights[weights > 0]
        return Catalogue(positions, weights, name=f"{mock.name} in the footprint")

    def randoms(
        self,
        *,
        density_ratio: float,
        seed: int,
        index: int,
        redshifts_from: Catalogue | None = None,
    ) -> Catalogue:
        """Random set number `index`: Poisson points, `density_ratio` times the `galaxies`.

        They carry the galaxies' FKP weights and density, and are independent of every mock.
        With `redshifts_from`, each takes the redshift of one of those galaxies instead, as a real
        survey's randoms do. A galaxy of double weight is twice as likely to lend it.
        """
        require_positive(density_ratio=density_ratio)
        rng = random_stream(Stream.SURVEY_RANDOMS, seed, index)
        count = rng.poisson(density_ratio * self.galaxies)
        nearer = rng.uniform(0, self._enclosed[-1], count)
        if redshifts_from is None:
            distance = np.cbrt(np.interp(nearer, self._enclosed, self._distance**3))
        else:
            distance = self._borrowed(redshifts_from, nearer / self._enclosed[-1])
        directions = self._sky.directions(count, rng)
        density = self._density_at(distance)
        on_map = isinstance(self._sky, SkyMap)
        return Catalogue(
            distance[:, None] * directions,
            fkp_weight(density, self._fkp_power),
            name=f"random set {index}",
            density=density * self._sky.completeness(directions) if on_map else density,
        )

    def effective(self) -> Effective:
        """The effective density and volume of §5.4 of the paper. Double weights lower the first."""
        return self._effective

    def _tabulate(self, redshift: ArrayLike, density: ArrayLike, omega_m: float) -> None:
        """Keep n(z) against distance, and the number of targets within each distance."""
        self._distance, self._density = radial_density(redshift, density, omega_m=omega_m)
        volume = self.area * SQUARE_DEGREE * self._distance**3 / 3
        per_shell = np.diff(volume) * (self._density[1:] + self._density[:-1]) / 2
        self._enclosed = np.append(0, np.cumsum(per_shell))

    def _density_at(self, distance: np.ndarray) -> np.ndarray:
        return np.interp(distance, self._distance, self._density, left=0, right=0)

    def _borrowed(self, galaxies: Catalogue, quantiles: np.ndarray) -> np.ndarray:
        """These `quantiles` of the galaxies' distances, by their weights without the FKP weight."""
        distance = np.linalg.norm(galaxies.positions, axis=1)
        density = self._density_at(distance)
        if (galaxies.weights < 0).any():
            raise InputError(f"{galaxies.name}: a galaxy of negative weight cannot lend a redshift")
        if (outside := np.average(density == 0, weights=galaxies.weights)) > 0.02:
            raise InputError(
                f"{galaxies.name}: {outside:.0%} of it lies where the footprint's n(z) is zero: "
                "check the redshift range, the cosmology, and that the observer is at the origin"
            )
        order = np.argsort(distance)
        shares = (density > 0) * galaxies.weights / fkp_weight(density, self._fkp_power)
        cumulative = np.cumsum(shares[order])
        return distance[order[np.searchsorted(cumulative, quantiles * cumulative[-1])]]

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


def _sky(
    ra: Sequence[float] | None, dec: Sequence[float] | None, mask: SkyMap | None
) -> Rectangle | SkyMap:
    if mask is None and ra is not None and dec is not None:
        return Rectangle(ra, dec)
    if mask is None or ra is not None or dec is not None:
        raise InputError("a footprint needs its sky as either ra and dec, or a mask")
    if not isinstance(mask, SkyMap):
        raise InputError(
            "mask must be a SkyMap: read_sky_map(file), or SkyMap(values, ordering='ring')"
        )
    return mask
