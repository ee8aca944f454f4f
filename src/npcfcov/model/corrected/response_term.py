"""The leading term beyond Gaussian order, which comes from clustering within a tuple.

Where the density is high, so is its variance: shot noise grows by 1 + δ and the signal by 1 + R δ.
R is the *response*. A leg of the covariance that sits on a vertex therefore feels every other
vertex through ξ. The randoms do not cluster, so their shot noise feels nothing.
"""

from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np
from scipy.special import eval_legendre

from npcfcov.core.errors import warn
from npcfcov.core.layout import Layout
from npcfcov.model.gaussian.gaussian_field import Field
from npcfcov.numerics.radial_integrals import shell_averaged_bessel
from npcfcov.numerics.tuple_shapes import Shapes

LARGEST_RESPONSE = 10.0

_LARGEST_QUIET_XI = 0.5
_LEAST_DENSITY = 0.05  # of 1 + ξ, which a truncated series may take below zero


class Response(NamedTuple):
    """How the legs respond, for each of the `GaussianModel.mixtures` that random sets make.

    Attributes
    ----------
    signal : float
        R.
    noise : (mixtures,) array
        The response of the shot noise: the share of it that is the galaxies'.
    shares : (mixtures, N + 1) array
        Each mixture's share of the term with p legs of shot noise.
    """

    signal: float
    noise: np.ndarray
    shares: np.ndarray


def pair_multipoles(field: Field, lmax: int) -> tuple[np.ndarray, np.ndarray]:
    """ξ from the primary to each bin, and f_L(b, b') for L up to `lmax`.

    Between endpoints in bins b and b' at an angle θ, ξ = Σ (2L + 1) f_L P_L(cos θ).
    """
    k, weights = field.k_grid(2 * field.edges[-1])
    power = weights * field.signal(k)[0]
    bessel = [shell_averaged_bessel(ell, k, field.edges) for ell in range(lmax + 1)]
    return bessel[0] @ power, np.array([one * power @ one.T for one in bessel])


def _boosts(sides: list[np.ndarray], n: int, response: Response) -> np.ndarray:
    """Π (1 + ξ)^ρ_p, where ρ_p is the mean over pairs of legs of their responses' product."""
    total, (r, s, shares) = np.log(np.maximum(1 + np.array(sides), _LEAST_DENSITY)).sum(0), response
    rho = [comb(p, 2) * s**2 + p * (n - p) * r * s + comb(n - p, 2) * r**2 for p in range(n + 1)]
    return np.einsum("mp,pmn->pn", shares, np.exp(np.multiply.outer(rho, total) / comb(n, 2)))


def lower_boosts(field: Field, layout: Layout, order: int, response: Response) -> np.ndarray:
    """`Clustering.boosts` of a lower `order`; shape (order + 1, bin tuples).

    It is the mean over the ways to choose so many of a tuple's points, with each ξ at its mean over
    shapes. The `response` is for that order.
    """
    (xi, (between,)), bins = pair_multipoles(field, 0), np.array(layout.bins).T

    def side(a: int, b: int) -> np.ndarray:
        return between[bins[a - 1], bins[b - 1]] if a else xi[bins[b - 1]]

    parts = combinations(range(layout.order), order)
    sides = [[side(*pair) for pair in combinations(part, 2)] for part in parts]
    return np.mean([_boosts(one, order, response) for one in sides], axis=0)


class Clustering:
    """ξ along every side of a tuple, at the nodes of `shapes`, with its multipoles to `lmax`."""

    def __init__(self, field: Field, shapes: Shapes, lmax: int) -> None:
        self.shapes = shapes
        self.xi, self.multipoles = pair_multipoles(field, lmax)
        self.order = len(shapes.directions) + 1
        ells = np.arange(lmax + 1)[:, None]
        self.legendre = {
            (i, j): (2 * ells + 1) * eval_legendre(ells, (one * other).sum(axis=1))
            for (i, one), (j, other) in combinations(enumerate(shapes.directions), 2)
        }

    def warn_if_strong(self, layout: Layout) -> None:
        """Warn if the clustering in some bin is beyond a first correction."""
        first = min(bins[0] for bins in layout.bins)
        if self.xi[first] > _LARGEST_QUIET_XI:
            warn(
                f"ξ = {self.xi[first]:.2g} in the bin from {layout.edges[first]:g} Mpc/h: the "
                "response term holds for ξ well below 1, so check that bin against mocks"
            )

    def _between(self, bins: tuple[int, ...]) -> dict[tuple[int, int], np.ndarray]:
        return {
            (i, j): self.multipoles[:, bins[i], bins[j]] @ legendre
            for (i, j), legendre in self.legendre.items()
        }

    def boosts(self, bins: tuple[int, ...], response: Response) -> np.ndarray:
        """Π (1 + ξ)^ρ_p over the sides, for p legs of shot noise; shape (N + 1, nodes)."""
        to_primary = np.outer(self.xi[list(bins)], np.ones(len(self.shapes.weights)))
        sides = [*to_primary, *self._between(bins).values()]
        return _boosts(sides, self.order, response)

    def around(self, bins: tuple[int, ...], leg: int) -> np.ndarray:
        """Σ ξ from endpoint `leg` to every other vertex, at the nodes."""
        total = np.full(len(self.shapes.weights), self.xi[bins[leg]])
        return total + sum(xi for pair, xi in self._between(bins).items() if leg in pair)
