"""Plane waves along the sides of a tuple, averaged over its radial bins.

Any correlation along a side is an integral of e^(ik·r) over k, where r joins two of the tuple's
points. Expanding the wave at both points separates it into Bessel functions of their two bins and a
function of the tuple's shape. The primary is point 0, and is like a bin of zero radius.
"""

from functools import cache, reduce
from itertools import combinations, product

import numpy as np
from scipy.special import eval_legendre

from npcfcov.model.gaussian.gaussian_field import Field
from npcfcov.model.tree.tree_vertices import ORDERS, Tensors
from npcfcov.numerics.harmonics import ell_slice, real_harmonics, sphere_quadrature
from npcfcov.numerics.radial_integrals import shell_averaged_bessel
from npcfcov.numerics.tuple_shapes import Shapes

Side = tuple[int, int]
Moments = dict[tuple[int, int], np.ndarray]  # by (L, n): the factor of k^n Y_LM(k̂); (M, nodes)

_HIGHEST_RANK = 4


def _unit_harmonics(directions: np.ndarray) -> np.ndarray:
    """Real harmonics whose mean square is one."""
    return np.sqrt(4 * np.pi) * real_harmonics(_HIGHEST_RANK, directions)


@cache
def _cartesian(rank: int, power: int) -> dict[tuple[int, int], np.ndarray]:
    """By (L, n), the matrix (3^rank, M) from `Moments` to ∇^rank ∇^(−2 power) of a wave."""
    directions, weights = sphere_quadrature(2 * _HIGHEST_RANK)
    monomials = reduce(lambda a, b: (a[:, None] * b).reshape(-1, len(weights)),
                       [directions.T] * rank, np.ones((1, len(weights))))  # fmt: skip
    overlaps = monomials * weights @ _unit_harmonics(directions).T / (4 * np.pi)
    return {
        (ell, rank - 2 * power): (-1) ** (power + (rank + ell) // 2) * overlaps[:, ell_slice(ell)]
        for ell in range(rank % 2, rank + 1, 2)
    }


def as_moments(coefficients: Tensors) -> Moments:
    """What multiplies each moment of a wave, given what multiplies each of its tensors."""
    result = Moments()
    for order, value in coefficients.items():
        for key, matrix in _cartesian(*order).items():
            result[key] = result.get(key, 0) + matrix.T @ value.reshape(len(matrix), -1)
    return result


def bessel_table(field: Field, lmax: int, k: np.ndarray) -> np.ndarray:
    """j̄_ℓ of shape (ℓ, bins + 1, k). The last bin is the primary's."""
    return np.array(
        [
            np.vstack([shell_averaged_bessel(ell, k, field.edges), np.full(len(k), ell == 0)])
            for ell in range(lmax + 1)
        ]
    )


class SideWaves:
    """The mean over k̂ of Y_LM(k̂) e^(ik·r) / i^L on every side, at the nodes of `shapes`.

    It is a sum over (ℓ, ℓ') up to `lmax` of j̄_ℓ j̄_ℓ' times a table of shape (M, nodes).
    """

    def __init__(self, field: Field, shapes: Shapes, lmax: int) -> None:
        self.sides = list(combinations(range(len(shapes.directions) + 1), 2))
        directions, weights = sphere_quadrature(2 * lmax + _HIGHEST_RANK)
        harmonics = _unit_harmonics(directions) * weights / (4 * np.pi)
        legendre = [[np.ones((1, len(weights)))]] + [
            [(2 * ell + 1) * eval_legendre(ell, one @ directions.T) for ell in range(lmax + 1)]
            for one in shapes.directions
        ]
        self._ells, self._tables = {}, {}
        for (a, b), big_l in product(self.sides, range(_HIGHEST_RANK + 1)):
            ells = [
                (one, two)
                for one, two in product(range(len(legendre[a])), range(lmax + 1))
                if abs(one - two) <= big_l <= one + two and (one + two + big_l) % 2 == 0
            ]
            self._ells[a, b, big_l] = np.array(ells).T
            self._tables[a, b, big_l] = np.array(
                [
                    (-1) ** ((one - two - big_l) // 2 % 2)
                    * harmonics[ell_slice(big_l)]
                    @ (legendre[a][one] * legendre[b][two]).T
                    for one, two in ells
                ]
            )
        k, k_weights = field.k_grid(2 * field.edges[-1])
        bessel, power = bessel_table(field, lmax, k), k_weights * field.signal(k)[0]
        self._integrals = {
            n: np.tensordot(bessel * (power * k**n), bessel, (2, 2)) for n in range(-2, 3)
        }

    def moment(self, side: Side, bins: Side, big_l: int, n: int) -> np.ndarray:
        """∫ d³k/(2π)³ P k^n Y_LM(k̂) e^(ik·r) / i^L, for a side whose points are in `bins`."""
        first, second = self._ells[*side, big_l]
        radial = self._integrals[n][first, bins[0], second, bins[1]]
        return np.tensordot(radial, self._tables[*side, big_l], 1)

    def tensors(self, side: Side, bins: Side) -> Tensors:
        """The gradients of ξ along a side, at its first point."""
        keys = {key for order in ORDERS for key in _cartesian(*order)}
        moments = {key: self.moment(side, bins, *key) for key in keys}
        return {
            (rank, power): np.reshape(
                sum(matrix @ moments[key] for key, matrix in _cartesian(rank, power).items()),
                (*[3] * rank, -1),
            )
            for rank, power in ORDERS
        }

    def projected(
        self, side: Side, big_l: int, factor: np.ndarray, basis: np.ndarray, bessels: np.ndarray
    ) -> np.ndarray:
        """Σ_M `factor` × the wave, summed against a weighted `basis`; shape (multiplets, k).

        `bessels` are the j̄ of the side's two points, of shape (2, ℓ, k).
        """
        first, second = self._ells[*side, big_l]
        at_nodes = np.einsum("cmn,mn->nc", self._tables[*side, big_l], factor)
        return basis @ at_nodes @ (bessels[0, first] * bessels[1, second])
