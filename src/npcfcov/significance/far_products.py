"""Signal and noise from products of the regions' parts, whatever the covariance.

With y_r the whitened part of region r, χ² = Σ_rs y_r·y_s. Two regions are *far* if the gap between
them is over r_max. They then share no noise, so their product holds the signal alone. The other
pairs are *near*, and hold all the noise. docs/regions.md has the derivation.
"""

from typing import NamedTuple

import numpy as np

from npcfcov.significance.null_laws import chi_squared_tail


class Pairs(NamedTuple):
    """How a patch's regions lie to each other."""

    shares: np.ndarray  # (regions,): w_r, each one's share of a signal
    far: np.ndarray  # (regions, regions): 1 for a far pair, and else 0
    gaps: np.ndarray  # (regions, regions): in units of r_max

    @property
    def far_share(self) -> float:
        """f = Σ_far w_r w_s."""
        return float(self.shares @ self.far @ self.shares)


def pairs_of(shares: np.ndarray, gaps: np.ndarray, r_max: float) -> Pairs:
    """The `Pairs` of regions with these `gaps` in Mpc/h."""
    return Pairs(shares, (gaps > r_max).astype(float), gaps / r_max)


class Signal(NamedTuple):
    """What a real signal adds to χ², with the second and third cumulants that noise gives it."""

    value: float
    variance: float
    third: float

    def tail(self) -> float:
        """ln P(noise alone gives more), by the shifted and scaled χ² law of those cumulants."""
        freedom = 8 * self.variance**3 / self.third**2
        deviate = self.value / np.sqrt(self.variance)
        return chi_squared_tail(max(freedom + deviate * np.sqrt(2 * freedom), 0.0), freedom)


def signal_of(parts: np.ndarray, pairs: Pairs) -> float:
    """S = Σ_far y_r·y_s / f, for whitened `parts` of shape (regions, rows)."""
    return float(np.sum(parts * (pairs.far @ parts)) / pairs.far_share)


def noise_by_region(parts: np.ndarray, pairs: Pairs) -> np.ndarray:
    """Each region's part in the noise's χ²: its near products, less the signal's share of them."""
    near, signal = 1 - pairs.far, signal_of(parts, pairs)
    return np.sum(parts * (near @ parts), axis=1) - signal * pairs.shares * (near @ pairs.shares)


def far_signal(parts: np.ndarray, pairs: Pairs) -> Signal:
    """The `Signal` of whitened `parts`."""
    rows, signal, share = parts.shape[1], signal_of(parts, pairs), pairs.far_share
    noise = (np.sum(parts.sum(axis=0) ** 2) - signal) / rows
    return Signal(signal, 2 * rows * noise**2 / share, 8 * rows * noise**3 / share)


def variance_of_sum(parts: np.ndarray, pairs: Pairs) -> tuple[float, float]:
    """The variance of a sum of one number a region, and its degrees of freedom.

    Each of the `parts` must have had its share of the sum taken off.
    """
    near = 1 - pairs.far
    return float(parts @ near @ parts / pairs.far_share), 1 / (1 - pairs.far_share)
