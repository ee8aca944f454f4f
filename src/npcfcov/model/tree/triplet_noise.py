"""The noise of the bispectrum, which an even connected 4PCF inherits.

Two of a tuple's points respond together to a wave δ_k, as δ_q δ_q' → δ_k B(q, q', k) / P(k). So the
4PCF holds ∫ δ δ δ u over triangles of wavevectors, with u summed over the tuple's six sides, and
its covariance gains (6/V) ∫ d³k₁ d³k₂ / (2π)⁶ P P P u u'. This is `attachment_term` in full: with
the signal, with gravity's B, and with the primary attached too. A triangle is flat, so the odd
multiplets have none of it.
"""

from itertools import permutations

import numpy as np
from scipy.special import eval_legendre

from npcfcov.core.layout import Layout, Multiplet
from npcfcov.model.gaussian.gaussian_field import Field
from npcfcov.model.tree.side_waves import bessel_table
from npcfcov.model.tree.tree_vertices import Gravity
from npcfcov.numerics.harmonics import ell_slice, real_harmonics
from npcfcov.numerics.isotropic_basis import real_coupling
from npcfcov.numerics.radial_integrals import gauss_panels, gauss_rule

_STEP = 2.0  # over r_max: the spacing of the triangles' sides
_REACH = 4.5  # over a typical bin's width: the longest that a triangle's middle side need be
_FEWEST_STEPS, _MOST_STEPS = 12, 28  # up to that side; the triangles number a sixth of its cube
_PAIR_REACH = 3  # of the integral over q, in units of that side
_TABLE_STEPS = 40  # in a step, for the Bessel functions that are interpolated
# Of the bins' typical power. A wave with less is mostly shot noise, so B is not divided by less.
_LEAST_POWER = 0.1

_Flat = list[np.ndarray]


def _cosine(one: np.ndarray, two: np.ndarray, third: np.ndarray) -> np.ndarray:
    """Between the first two of three vectors of these lengths that sum to zero."""
    return (third**2 - one**2 - two**2) / (2 * one * two)


def _flat_harmonics(lmax: int, first: np.ndarray, second: np.ndarray) -> tuple[_Flat, _Flat]:
    """By ℓ, the real harmonics with m ≥ 0 at two cosines from z, on opposite sides in the xz plane.

    Those with m < 0 vanish there.
    """

    def at(z: np.ndarray, side: int) -> _Flat:
        x = side * np.sqrt(np.maximum(1 - z**2, 0))
        table = real_harmonics(lmax, np.stack([x, 0 * z, z], axis=-1))
        return [table[ell_slice(ell)][ell:] for ell in range(lmax + 1)]

    return at(first, 1), at(second, -1)


def _flat_basis(multiplet: Multiplet, leg: int, first: _Flat, second: _Flat) -> np.ndarray:
    """P_Λ with `leg` along z, and the other two legs at these `_flat_harmonics`."""
    ell, (one, two) = multiplet[leg], np.delete(multiplet, leg)
    along_z = np.moveaxis(real_coupling(multiplet), leg, 0)[ell, one:, two:].diagonal()
    terms = (c * first[one][m] * second[two][m] for m, c in enumerate(along_z))
    return np.sqrt((2 * ell + 1) / (4 * np.pi)) * sum(terms)


def pair_responses(
    field: Field, layout: Layout, gravity: Gravity, k: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """∫ d³q / (2π)³ of B / P(k) times two points' Bessel functions, for evenly spaced `k`.

    The first axis of each result is for a wave of signal, and for one of shot noise, which has
    B / P = P(q) + P(q').

    Returns
    -------
    with_primary : (2, ℓ, bins, k) array
        For the primary and an endpoint, weighted by P_ℓ(k̂·q̂).
    between : (multiplets, 3, 2, bins, bins, k) array
        For the endpoints other than each leg, weighted by P_Λ with k̂ in the place of that leg.
    """
    lmax, bins, top = layout.lmax, len(field.edges) - 1, _PAIR_REACH * k[-1] / 2
    grid = np.arange(0, top + k[-1] + k[0], k[0] / _TABLE_STEPS)
    table, power = bessel_table(field, lmax, grid)[:, :-1].swapaxes(1, 2), field.signal(grid)[0]
    q, weights = gauss_panels(np.linspace(0, top, _PAIR_REACH * len(k) // 4), 8)
    at_q = bessel_table(field, lmax, q)[:, :-1] * (weights * q * np.exp(-((1.25 * q / top) ** 8)))
    q, power_q = q[:, None], field.signal(q)[0][:, None]
    divisors = np.maximum(field.signal(k)[0], _LEAST_POWER * field.typical_power())

    def vertex(one: np.ndarray, two: np.ndarray, third: np.ndarray) -> np.ndarray:
        shift = gravity.shift * _cosine(one, two, third)
        return gravity.amplitude * (1 + shift * one / two) * (1 + shift * two / one)

    with_primary = np.zeros((2, lmax + 1, bins, len(k)))
    between = np.zeros((len(layout.multiplets), 3, 2, bins, bins, len(k)))
    for i, (wave, divisor) in enumerate(zip(k, divisors, strict=True)):
        nodes = 10 + int(0.7 * wave * field.edges[-1])
        other, shares = gauss_rule(abs(q - wave)[:, 0], (q + wave)[:, 0], nodes)
        power_other = np.interp(other, grid, power)
        tree = vertex(q, wave, other) * power_q + vertex(other, wave, q) * power_other
        tree += vertex(q, other, wave) * power_q * power_other / divisor
        responses = np.array([tree, power_q + power_other]) * shares * other / (4 * np.pi**2 * wave)
        cosine = -_cosine(q, wave, other)
        for ell in range(lmax + 1):
            with_primary[:, ell, :, i] = (responses * eval_legendre(ell, cosine)).sum(2) @ at_q[
                ell
            ].T
        harmonics = _flat_harmonics(lmax, cosine, -_cosine(other, wave, q))
        part, whole = np.modf(other / grid[1])
        below = whole.astype(int)
        at_other = [t[below] + part[..., None] * np.diff(t, axis=0)[below] for t in table]
        for row, leg in np.ndindex(between.shape[:2]):
            multiplet = layout.multiplets[row]
            one, two = np.delete(multiplet, leg)
            weighted = (responses * _flat_basis(multiplet, leg, *harmonics)).swapaxes(0, 1)
            between[row, leg, ..., i] = at_q[one] @ (weighted @ at_other[two]).swapaxes(0, 1)
    return with_primary, between


class TripletNoise:
    """The kernels u of an even layout's rows, on triangles whose sides are multiples of a step.

    `seen` is as for `PairNoise`.
    """

    def __init__(
        self, field: Field, layout: Layout, gravity: Gravity, seen: Field | None = None
    ) -> None:
        step, reach = _STEP / field.edges[-1], _REACH / np.median(np.diff(field.edges))
        steps = int(np.clip(reach / step, _FEWEST_STEPS, _MOST_STEPS))
        k = step * np.arange(1, 2 * steps + 1)
        sides = np.array(
            [(a, b, c) for b in range(steps) for a in range(b + 1) for c in range(b, a + b + 2)]
        ).T
        self.lengths, self.gravity = k[sides], gravity
        self.signal = np.maximum((seen or field).signal(k)[0], 0)[sides]
        self.noise = field.noise(k)[sides]
        # The kernel sums over the six orders of a triangle's sides, of which some may be alike.
        alike = np.array([1, 2, 6])[(np.diff(sides, axis=0) == 0).sum(axis=0)]
        on_the_edge = sides[2] == sides[0] + sides[1] + 1
        self.weights = (
            self.lengths.prod(axis=0) * step**3 / (8 * np.pi**4 * alike * (1 + on_the_edge))
        )

        with_primary, between = (
            one.astype(np.float32) for one in pair_responses(field, layout, gravity, k)
        )
        bessel, bins = bessel_table(field, layout.lmax, k), np.array(layout.bins).T
        kernels = np.zeros((2, *layout.shape, len(self.weights)), np.float32)
        # The pair takes side x. Then y is an endpoint's, and z is another's or the primary's.
        for x, y, z in permutations(sides):
            cosine = _cosine(k[x], k[y], k[z])
            harmonics = _flat_harmonics(layout.lmax, cosine, _cosine(k[x], k[z], k[y]))
            at_y, at_z = bessel[..., y], bessel[..., z].astype(np.float32)
            for row, leg in np.ndindex(between.shape[:2]):
                ells, (a, b) = layout.multiplets[row], np.delete(range(3), leg)
                factor = (4 * np.pi) ** 3 * (-1) ** (sum(ells) // 2)
                free = factor * _flat_basis(ells, leg, *harmonics) * at_y[ells[a]]
                both_free = free.astype(np.float32)[bins[a]] * at_z[ells[b], bins[b]]
                kernels[:, row] += with_primary[:, ells[leg]][..., x][:, bins[leg]] * both_free
                lone = factor * eval_legendre(ells[leg], cosine) * at_y[ells[leg]]
                joined = between[row, leg][:, bins[a], bins[b]].take(x, axis=2)
                kernels[:, row] += joined * lone.astype(np.float32)[bins[leg]]
        self.of_signal, self.of_noise = kernels.reshape(2, layout.size, -1)

    def root(self, p: int, of_galaxies: float) -> np.ndarray:
        """A matrix U whose U Uᵀ is the C_p of V × covariance = Σ C_p / n̄^p.

        `of_galaxies` is the share of the shot noise that is not the randoms'.
        """
        power = np.zeros(len(self.weights))
        for noisy in set(permutations([True] * p + [False] * (3 - p))):
            # The mean over lines of sight of two legs' quadrupoles.
            sight = sum(
                eval_legendre(2, _cosine(*np.roll(self.lengths, -i, axis=0))) / 5
                for i in range(3)
                if not noisy[i] and not noisy[(i + 1) % 3]
            )
            legs = np.where(np.array(noisy)[:, None], self.noise, self.signal)
            power += legs.prod(axis=0) * (1 + self.gravity.quadrupole**2 * sight)
        scale = np.sqrt(self.weights * power).astype(np.float32)
        return scale * ((1 - p / 3) * self.of_signal + float(p / 3 * of_galaxies) * self.of_noise)
