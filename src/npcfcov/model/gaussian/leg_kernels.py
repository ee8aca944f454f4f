"""Two-leg kernels K = ⟨A(x) A*(x + s)⟩, with the separation s along z.

A kernel is the paper's basic element (Eq. 28; B11 in redshift space): ξ(|r' + s − r|) as a sum
over L of f-integrals, here averaged over two bins and projected on one harmonic for each leg.

With the line of sight in the xz plane K is real and K(−m, −m') = (−1)^(m+m') K(m, m'), so only
(m, m') ≥ (0, 0) is kept. Without redshift space it is diagonal in m.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement, product

import numpy as np
from scipy.special import eval_legendre, spherical_jn

from npcfcov.model.gaussian.gaussian_field import Field
from npcfcov.model.gaussian.separations import Separations
from npcfcov.model.gaussian.shell_overlaps import contact_overlap, primary_overlap, shell_overlaps
from npcfcov.numerics.harmonics import complex_harmonics, sphere_quadrature
from npcfcov.numerics.radial_integrals import shell_averaged_bessel
from npcfcov.runtime.threads import Workers

Projections = tuple[tuple[int, int], ...]
PRIMARY = -1  # in place of an endpoint's ℓ


@cache
def projections(first: int, second: int, rsd: bool) -> Projections:
    """The (m, m') that are kept for a pair of angular momenta."""
    pairs = product(range(first + 1), range(-second, second + 1))
    return tuple(pair for pair in pairs if pair >= (0, 0) and (rsd or pair[0] == pair[1]))


@dataclass(frozen=True)
class Kernels:
    """The kernels of one spectrum on nodes (s, angle to the line of sight), flattened.

    ``tables[ℓ, ℓ']`` has shape (b, b', projections, nodes), for ℓ ≥ ℓ'. A `PRIMARY` has one bin.
    The table of two primaries includes the quadrature `weights`.
    """

    tables: dict[tuple[int, int], np.ndarray]
    weights: np.ndarray
    rsd: bool

    def mixed(self, own: float, other: "Kernels | None", share: float) -> "Kernels":
        """The kernels of `own` × this spectrum + `share` × another."""
        tables = {
            key: own * table + (share * other.tables[key] if other else 0)
            for key, table in self.tables.items()
        }
        return Kernels(tables, self.weights, self.rsd)

    def dressed(self, matrices: dict[int, np.ndarray]) -> "Kernels":
        """The kernels of legs whose bins are mixed by the one of the `matrices` for their ℓ."""
        of = matrices | {PRIMARY: np.ones((1, 1))}
        tables = {
            (a, b): np.einsum("ij,kl,jlcn->ikcn", of[a], of[b], table, optimize=True)
            for (a, b), table in self.tables.items()
        }
        return Kernels(tables, self.weights, self.rsd)


def f_integral(
    weights: np.ndarray, first: np.ndarray, second: np.ndarray, third: np.ndarray
) -> np.ndarray:
    """f_ℓℓ'L(b, b', s) = ∫ k² dk / 2π² P j̄_ℓ j̄_ℓ' j_L (Eq. 29), bin-averaged (Eq. D1).

    That is Σ_k weights × first[b, k] × second[b', k] × third[s, k], of shape (b, b', s).
    """
    pairs = (first * weights)[:, None] * second
    return (pairs.reshape(-1, len(weights)) @ third.T).reshape(len(first), len(second), -1)


def _angular(
    first: int, second: int, big_l: int, multipole: int, sights: np.ndarray, rsd: bool
) -> np.ndarray:
    """What multiplies f_ℓℓ'L of one multipole in K; shape (projections, lines of sight)."""
    ell, other = max(first, 0), max(second, 0)
    directions, weights = sphere_quadrature(ell + other + big_l + multipole)
    m, m_other = np.array(projections(ell, other, rsd)).T
    pair = complex_harmonics(ell, directions)[ell + m].conj()
    pair *= complex_harmonics(other, directions)[other + m_other]
    along_s = weights * eval_legendre(big_l, directions[:, 2])
    integral = (pair.real * along_s) @ eval_legendre(multipole, directions @ sights.T)
    endpoints = (first != PRIMARY) + (second != PRIMARY)
    sign = -1 if (ell - other - big_l) % 4 else 1
    return sign * (2 * big_l + 1) * np.sqrt(4 * np.pi) ** endpoints * integral


class KernelBuilder:
    """Builds the kernels of a field's signal and of its shot noise, on the same nodes.

    The first separation is s = 0, with no weight but for the contact term of exact shot noise.
    In redshift space there are so many `sights`, or angles to the line of sight. Each leg is an
    even polynomial of degree 4 in it, so N + 1 are exact.
    """

    def __init__(
        self, field: Field, rule: Separations, sights: int, ells: set[int], workers: Workers
    ) -> None:
        self.field, self.workers, self.rsd = field, workers, len(field.multipoles) > 1
        self.edges, self.lmax = np.array(field.edges), max(ells)
        self.keys = list(combinations_with_replacement(sorted({PRIMARY, *ells}, reverse=True), 2))
        directions, weights = sphere_quadrature(4 * sights - 2 if self.rsd else 0, azimuths=False)
        self.sights, weights = directions[len(weights) // 2 :], weights[len(weights) // 2 :]
        self.sight_weights = weights / weights.sum()
        self.s, radial = (np.append(0, values) for values in rule.rule())
        self.weights = np.outer(radial, self.sight_weights).ravel()
        self.k, self.k_weights = field.k_grid(2 * self.edges[-1] + self.s[-1])

        def binned(ell: int) -> np.ndarray:
            if ell == PRIMARY:
                return np.ones((1, len(self.k)))
            return shell_averaged_bessel(ell, self.k, self.edges)

        def at_separations(big_l: int) -> np.ndarray:
            return spherical_jn(big_l, np.outer(self.s, self.k))

        def for_primaries(big_l: int) -> np.ndarray:
            pieces = np.array_split(np.arange(len(fine)), len(fine) // 256 + 1)
            return sum(
                (spread[:, p] @ spherical_jn(big_l, np.outer(fine[p], self.k)) for p in pieces),
                np.zeros(1),
            )

        fine, spread = rule.fine_rule(field.k_max)
        spread = np.vstack([np.zeros(len(fine)), spread])
        legs = sorted({PRIMARY, *ells})
        self.binned = dict(zip(legs, workers.map(binned, legs), strict=True))
        self.bessel = list(
            workers.map(at_separations, range(2 * self.lmax + field.multipoles[-1] + 1))
        )
        self.weighted_bessel = dict(
            zip(field.multipoles, workers.map(for_primaries, field.multipoles), strict=True)
        )

    def signal(self) -> Kernels:
        """The kernels of the damped spectrum."""
        return self.of_spectrum(self.field.signal(self.k))

    def noise(self) -> Kernels:
        """The kernels of the shot noise at unit density."""
        if self.field.shot_noise != "exact":
            return self.of_spectrum(self.field.noise(self.k)[None])
        touching = self.s[1:][self.s[1:] < 2 * self.edges[-1]]
        found = self.workers.map(lambda s: shell_overlaps(self.edges, self.lmax, s), touching)
        overlaps = np.stack(list(found), axis=-1)[..., None]
        tables = {}
        for first, second in self.keys:
            table = self._zeros(first, second)
            if first == PRIMARY:
                table[..., 0, :] = self.sight_weights / (4 * np.pi)
            elif second == PRIMARY:
                table[:, 0, 0] = primary_overlap(self.edges, first, self.s)[..., None]
            else:
                for channel, (m, other) in enumerate(projections(first, second, self.rsd)):
                    if m == other:
                        table[:, :, channel, 1 : len(touching) + 1] = overlaps[m, first, second]
                        table[:, :, channel, 0] = (first == second) * contact_overlap(self.edges)[
                            ..., None
                        ]
            tables[first, second] = table.reshape(*table.shape[:3], -1)
        return Kernels(tables, self.weights, self.rsd)

    def _zeros(self, first: int, second: int) -> np.ndarray:
        channels = len(projections(max(first, 0), max(second, 0), self.rsd))
        bins = len(self.binned[first]), len(self.binned[second])
        return np.zeros((*bins, channels, len(self.s), len(self.sights)))

    def of_spectrum(self, power: np.ndarray) -> Kernels:
        """The kernels of any `power`, of shape (multipoles, `k`)."""

        def table_of(key: tuple[int, int]) -> np.ndarray:
            first, second = key
            ell, other, f, angular = max(first, 0), max(second, 0), [], []
            for multipole, row in zip(self.field.multipoles, power, strict=False):
                lowest = max(ell - other - multipole, multipole - ell - other, (ell + other) % 2)
                for big_l in range(lowest, ell + other + multipole + 1, 2):
                    third = (self.weighted_bessel if first == PRIMARY else self.bessel)[big_l]
                    f.append(
                        f_integral(
                            row * self.k_weights, self.binned[first], self.binned[second], third
                        )
                    )
                    angular.append(_angular(first, second, big_l, multipole, self.sights, self.rsd))
            table = np.tensordot(f, angular, (0, 0)).swapaxes(2, 3)
            if first == PRIMARY:
                table = table * self.sight_weights
            return table.reshape(*table.shape[:3], -1)

        tables = self.workers.map(table_of, self.keys)
        return Kernels(dict(zip(self.keys, tables, strict=True)), self.weights, self.rsd)
