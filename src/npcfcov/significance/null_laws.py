"""The distributions of the statistics when there is no signal.

Tails are natural logarithms: a wrong covariance easily gives a p-value below 1e-308.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

# Below this, a tail is the first term of its asymptotic series, which is then good to 0.2%.
_TINY = 1e-290


def significance(log_p: float, prefix: str = "", *, sides: int = 1) -> dict[str, Any]:
    """A p-value, its logarithm, and the Gaussian deviate that has it as its one or two tails.

    The deviate is None where it would be infinite, as the one-sided one is for p = 1.
    """
    log_p = min(float(log_p), 0.0)
    sigma = -float(special.ndtri_exp(log_p - np.log(sides)))
    name = "sigma_one_sided" if sides == 1 else "sigma_two_sided"
    values = {"p": np.exp(log_p), "log10_p": log_p / np.log(10), name: sigma}
    return {prefix + key: float(x) + 0.0 if np.isfinite(x) else None for key, x in values.items()}


def rank(value: float, mocks: np.ndarray, prefix: str = "") -> dict[str, Any]:
    """How many `mocks` lie below `value`, and the chance that a further mock would rank as high.

    That chance is a multiple of 1/(mocks + 1) and is never zero.
    """
    below = int(np.sum(mocks < value))
    chance = (len(mocks) - below + 1) / (len(mocks) + 1)
    return {f"{prefix}mocks_below": below} | significance(np.log(chance), f"{prefix}rank_")


def chi_squared_tail(value: float, freedom: float) -> float:
    """ln P(χ² > `value`)."""
    a, x = freedom / 2, value / 2
    if (below := special.gammainc(a, x)) < 0.5:
        return float(np.log1p(-below))
    if (above := special.gammaincc(a, x)) > _TINY:
        return float(np.log(above))
    return float((a - 1) * np.log(x) - x - special.gammaln(a) - np.log1p((1 - a) / x))


def beta_tail(value: ArrayLike, a: float, b: float) -> np.ndarray:
    """ln P(Beta(a, b) < `value`)."""
    x = np.clip(value, 0, 1)
    below = special.betainc(a, b, x)
    with np.errstate(divide="ignore", invalid="ignore"):
        first = a * np.log(x) + b * np.log1p(-x) - np.log(a) - special.betaln(a, b)
        return np.where(below > _TINY, np.log(below), first - np.log1p(-x * (a + b) / (a + 1)))


def t_squared_tail(value: float, modes: int, mocks: Sequence[int]) -> float:
    """ln P(Σ T² > `value`) for independent patches, each with its own number of `mocks`.

    With n = mocks − 1 and p modes, T² (n − p + 1) / (n p) follows F(p, n − p + 1). Patches are
    added one by one: P(X + Y > t) = P(X > t) + ∫ f_X(x) P(Y > t − x) dx over 0 < x < t.
    """
    if value <= 0:
        return 0.0
    tail: Callable[[np.ndarray], np.ndarray] = partial(_one_tail, modes=modes, mocks=mocks[0])
    for count in mocks[1:-1]:
        tail = _tabulated(partial(_sum_tail, other=tail, modes=modes, mocks=count), value)
    if len(mocks) > 1:
        tail = partial(_sum_tail, other=tail, modes=modes, mocks=mocks[-1])
    return float(tail(np.array([value]))[0])


def _one_tail(value: np.ndarray, modes: int, mocks: int) -> np.ndarray:
    return beta_tail((mocks - 1) / (mocks - 1 + value), (mocks - modes) / 2, modes / 2)


def _sum_tail(
    value: np.ndarray, other: Callable[[np.ndarray], np.ndarray], modes: int, mocks: int
) -> np.ndarray:
    # The tanh-sinh rule crowds its nodes at both ends, where heavy tails put the integrand.
    steps, step = np.linspace(-3, 3, 301, retstep=True)
    stretch = np.pi * np.sinh(steps)
    share, rest = special.expit(stretch), special.expit(-stretch)
    ratio = value[:, None] * share / (mocks - 1)
    a, b = modes / 2, (mocks - modes) / 2
    per_log_x = a * np.log(ratio) - (a + b) * np.log1p(ratio) - special.betaln(a, b)
    terms = per_log_x + np.log(np.pi * np.cosh(steps) * rest * step) + other(value[:, None] * rest)
    return np.logaddexp(_one_tail(value, modes, mocks), np.logaddexp.reduce(terms, axis=1))


def _tabulated(
    tail: Callable[[np.ndarray], np.ndarray], largest: float
) -> Callable[[np.ndarray], np.ndarray]:
    """A spline through a tail, so that each further patch costs the same."""
    from scipy.interpolate import CubicSpline

    knots = np.linspace(0, np.arcsinh(np.sqrt(largest)), 200)
    spline = CubicSpline(knots, np.append(0, tail(np.sinh(knots[1:]) ** 2)))
    return lambda value: spline(np.arcsinh(np.sqrt(value)))


def alignment_tail(value: float, shares: np.ndarray, rows: int) -> float:
    """ln P(Σ_{k≠l} √(w_k w_l) cos θ_kl > `value`) for random directions in `rows` dimensions.

    The `shares` w sum to 1. The law is the beta distribution with the sum's upper limit and first
    three moments, which is exact for two directions.
    """
    squares, cubes = np.sum(shares**2), np.sum(shares**3)
    top = np.sum(np.sqrt(shares)) ** 2 - 1
    variance = 2 * (1 - squares) / rows
    third = 8 * (1 - 3 * squares + 2 * cubes) / rows**2
    # top − sum = width × Beta(a, total − a), whose moments have the ratios
    # m_{j+1} / m_j = width × (a + j) / (total + j).
    moments = np.array([1, top, top**2 + variance, top**3 + 3 * top * variance - third])
    ratios, j = moments[1:] / moments[:-1], np.arange(3)
    width_a, width, total = np.linalg.solve(np.c_[np.ones(3), j, -ratios], j * ratios)
    return float(beta_tail((top - value) / width, width_a / width, total - width_a / width))
