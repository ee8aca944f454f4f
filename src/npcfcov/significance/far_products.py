"""Signal and noise from products of the regions' parts, whatever the covariance.

With y_r the whitened part of region r, χ² = Σ_rs y_r·y_s. Two regions are *far* if the gap between
them is over r_max. They then share no noise, so their product holds the signal alone. The other
pairs are *near*, and hold all the noise. docs/regions.md has the derivation.
"""

from typing import NamedTuple

import numpy as np

from npcfcov.significance.null_laws import chi_squared_tail

# Regions with a gap below this many r_max are *adjacent*. Their products hold all but 2% of the
# noise, which is enough for an error, and they are fewer than the near ones and so less noisy.
_ADJACENT = 0.3
_LEAST_VARIANCE = 0.64  # of the signal, over that for the same noise spread evenly over the rows


class Pairs(NamedTuple):
    """How a patch's regions lie to each other."""

    shares: np.ndarray  # (regions,): w_r, each one's share of a signal
    far: np.ndarray  # (regions, regions): 1 for a far pair, and else 0
    adjacent: np.ndarray  # (regions, regions): 1 for the nearest pairs, and else 0

    @property
    def far_share(self) -> float:
        """f = Σ_far w_r w_s."""
        return float(self.shares @ self.far @ self.shares)

    @property
    def adjacent_share(self) -> float:
        """The same sum over adjacent pairs: the share of a variance that is lost with a mean."""
        return float(self.shares @ self.adjacent @ self.shares)


def pairs_of(shares: np.ndarray, gaps: np.ndarray, r_max: float) -> Pairs:
    """The `Pairs` of regions with these `gaps` in Mpc/h."""
    return Pairs(shares, (gaps > r_max).astype(float), (gaps < _ADJACENT * r_max).astype(float))


class Signal(NamedTuple):
    """What a real signal adds to χ², with the second and third cumulants that noise gives it."""

    value: float
    variance: float
    third: float
    variance_if_real: float  # with the product of the signal itself and the noise

    def tail(self) -> float:
        """ln P(noise alone gives more), by the shifted and scaled χ² law of those cumulants."""
        freedom = 8 * self.variance**3 / self.third**2
        deviate = self.value / np.sqrt(self.variance)
        return chi_squared_tail(max(freedom + deviate * np.sqrt(2 * freedom), 0.0), freedom)


def signal_of(parts: np.ndarray, pairs: Pairs) -> float:
    """S = Σ_far y_r·y_s / f, for whitened `parts` of shape (regions, rows)."""
    return float(np.sum(parts * (pairs.far @ parts)) / pairs.far_share)


def _noise_products(parts: np.ndarray, pairs: Pairs) -> np.ndarray:
    """y_r·y_s less the signal's share of it."""
    return parts @ parts.T - signal_of(parts, pairs) * np.outer(pairs.shares, pairs.shares)


def noise_by_region(parts: np.ndarray, pairs: Pairs) -> np.ndarray:
    """Each region's part in the noise, from its adjacent products. They sum to one."""
    noise = np.sum(pairs.adjacent * _noise_products(parts, pairs), axis=1)
    return noise / noise.sum()


def far_signal(parts: np.ndarray, pairs: Pairs) -> Signal | None:
    """The `Signal` of whitened `parts`, or None if they show no noise.

    If their noise has the covariance Σ, the variance of S is about 2 Tr Σ² / f, and its third
    cumulant 8 Tr Σ³. Σ need not be a multiple of the unit matrix, as both traces are found from
    the far products themselves: two of them are correlated if their ends are adjacent.
    """
    products, share = _noise_products(parts, pairs), pairs.far_share
    # Tr Σ. With very few rows, the products between regions can cancel those within them.
    noise = float(max(np.sum(pairs.adjacent * products), np.trace(products) / 2))
    if not noise > 1e-9 * np.sum(parts**2):
        return None
    # A strong signal also meets each region's noise, which adds u_r w_s + w_r u_s to the products.
    sums = np.sum(pairs.far * products, axis=1)
    met = np.outer(sums / np.maximum(pairs.far @ pairs.shares, 1e-12), pairs.shares)
    linked = pairs.adjacent @ (pairs.far * (products - met - met.T))
    linked /= share * (1 - pairs.adjacent_share)
    even = 2 * noise**2 / (parts.shape[1] * share)
    # Dense peaks give neighbouring regions large parts that cancel. The variance is then a small
    # difference of large terms, and is not believed below its own error. A term is in two regions.
    by_region = 2 * np.sum(linked * linked.T, axis=1)
    doubt = 2 * float(np.linalg.norm(by_region))
    variance = max(float(by_region.sum()), doubt, _LEAST_VARIANCE * even)
    # Tr Σ³ lies between (Tr Σ²)² / Tr Σ and (Tr Σ²)^(3/2).
    third = max(8 * float(np.sum(linked @ linked * linked.T)), 2 * (share * variance) ** 2 / noise)
    third = min(third, (2 * variance) ** 1.5)
    # Between regions, those sums vary by that term and by twice the variance of the noise alone.
    if_real = max(variance_of_sum(2 * sums / share, pairs)[0] - variance, variance)
    return Signal(signal_of(parts, pairs), variance, third, if_real)


def variance_of_sum(parts: np.ndarray, pairs: Pairs) -> tuple[float, float]:
    """The variance of a sum of one number a region, and the degrees of freedom of that estimate.

    Each of the `parts` must have had its share of the sum taken off.
    """
    share = pairs.adjacent_share
    # By chance the products between regions could cancel those within them.
    found = max(parts @ pairs.adjacent @ parts, parts @ parts / 4)
    return float(found / (1 - share)), (1 - share) / share
