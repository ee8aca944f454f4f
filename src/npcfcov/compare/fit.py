"""Fit the density and volume of the model to mocks by the KL likelihood (§5.4).

−ln L = (ν/2) [Tr(C⁻¹ C_mock) + ln det C] with ν = mocks − 1. Only the model is inverted, so there
may be fewer mocks than rows. C is A(n̄) / V, so at each n̄ the best V is D / Tr(A⁻¹ C_mock).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.optimize import minimize_scalar

from npcfcov.errors import InputError, warn
from npcfcov.model import GaussianModel
from npcfcov.parallel import Workers
from npcfcov.results import Covariance

# The paper's grid for the BOSS CMASS North sample.
_PAPER_NBAR, _PAPER_VOLUME = np.linspace(0.2e-4, 4.4e-4, 22), np.linspace(0.2e9, 5e9, 40)

Grid = dict[str, list]


@dataclass(frozen=True)
class Fit:
    """The optimum of the KL likelihood.

    Attributes
    ----------
    nbar, volume : float
        In (h/Mpc)³ and (Mpc/h)³.
    nbar_error, volume_error, correlation : float
        Marginal errors from the Fisher matrix. They hold if the model's shape is right.
    on_bound : list of str
        The parameters, if any, that stopped at the end of their range.
    grid, zoom : dict
        ``nbar``, ``volume`` and ``delta`` = −ln L less its minimum, of shape (nbar, volume), None
        where the model is not positive definite. The first is the paper's grid if that holds the
        optimum, and one like it otherwise; the second spans four errors.
    """

    nbar: float
    volume: float
    nbar_error: float
    volume_error: float
    correlation: float
    on_bound: list[str]
    grid: Grid
    zoom: Grid


class _Likelihood:
    def __init__(self, blocks: list[tuple[np.ndarray, np.ndarray]], mocks: int) -> None:
        self.blocks, self.freedom = blocks, mocks - 1
        self.size = sum(len(sample) for _, sample in blocks)
        self.powers = np.arange(len(blocks[0][0]))

    def trace_and_log_det(self, nbar: float) -> tuple[float, float]:
        """Tr(A⁻¹ C_mock) and ln det A; infinite where A is not positive definite."""
        trace = log_det = 0.0
        for polynomial, sample in self.blocks:
            try:
                factor = cho_factor(np.tensordot(nbar**-self.powers, polynomial, 1))
            except LinAlgError:
                return np.inf, np.inf
            trace += np.trace(cho_solve(factor, sample))
            log_det += 2 * np.log(np.diag(factor[0])).sum()
        return trace, log_det

    def cost(self, trace: float, log_det: float, volume: float | np.ndarray) -> np.ndarray:
        return self.freedom / 2 * (volume * trace + log_det - self.size * np.log(volume))

    def profile(self, nbar: float, volume_range: Sequence[float]) -> tuple[float, float]:
        """The least cost at this density, and the volume that gives it."""
        trace, log_det = self.trace_and_log_det(nbar)
        if not 0 < trace < np.inf:
            return np.inf, np.nan
        volume = float(min(max(self.size / trace, volume_range[0]), volume_range[1]))
        return float(self.cost(trace, log_det, volume)), volume

    def log_covariance(self, nbar: float) -> np.ndarray:
        """The inverse Fisher matrix of (ln n̄, ln V)."""
        squared = trace = 0.0
        for polynomial, _ in self.blocks:
            terms = nbar**-self.powers
            value, slope = (np.tensordot(t, polynomial, 1) for t in (terms, terms * self.powers))
            change = cho_solve(cho_factor(value), slope)
            squared, trace = squared + np.sum(change * change.T), trace + np.trace(change)
        # Without clustering only n̄^N V is constrained; the floor keeps the errors finite.
        determinant = max(squared * self.size - trace**2, 1e-14 * trace**2)
        return np.array([[self.size, -trace], [-trace, squared]]) * 2 / self.freedom / determinant

    def grid(self, nbar: np.ndarray, volume: np.ndarray, least: float) -> Grid:
        delta = np.array([self.cost(*self.trace_and_log_det(n), volume) - least for n in nbar])
        known = np.where(np.isfinite(delta), delta.astype(object), np.array(None))
        return {"nbar": nbar.tolist(), "volume": volume.tolist(), "delta": known.tolist()}


def _best_density(
    likelihood: _Likelihood, nbar_range: Sequence[float], volume_range: Sequence[float]
) -> float:
    def cost(log_nbar: float) -> float:
        return min(likelihood.profile(np.exp(log_nbar), volume_range)[0], 1e100)

    scan = np.log(np.geomspace(nbar_range[0], nbar_range[1], 25))
    costs = [cost(point) for point in scan]
    if min(costs) == 1e100:
        raise InputError(
            "nothing to fit: the mocks are all the same, or the model is not positive definite "
            "at any density in the range"
        )
    best = int(np.argmin(costs))
    bounds = scan[max(best - 1, 0)], scan[min(best + 1, len(scan) - 1)]
    found = minimize_scalar(cost, bounds=bounds, method="bounded", options={"xatol": 1e-7})
    return float(np.exp(found.x if found.fun < costs[best] else scan[best]))


def fit_covariance(
    model: GaussianModel,
    mocks: Covariance,
    *,
    joint: bool = False,
    nbar_range: Sequence[float] = (1e-6, 1e-1),
    volume_range: Sequence[float] = (1.0, 1e14),
) -> Fit:
    """The (n̄, V) at which `model` best describes the sample covariance `mocks`.

    Several multiplets are fitted as independent auto blocks, as in the paper, or as one `joint`
    matrix. An optimum at the end of a range gets a warning.
    """
    ranges = {"nbar": nbar_range, "volume": volume_range}
    for name, (low, high) in ranges.items():
        if not 0 < low < high < np.inf:
            raise InputError(f"the range of {name} must increase from above zero: {low}, {high}")
    parts = [mocks] if joint else [mocks.select([m]) for m in mocks.layout.multiplets]
    in_turn = Workers(1, progress=model.progress)
    blocks = list(in_turn.map(lambda one: (model.polynomial(one.layout), one.matrix), parts, "fit"))
    likelihood = _Likelihood(blocks, mocks.settings["mocks"])
    nbar = _best_density(likelihood, nbar_range, volume_range)
    least, volume = likelihood.profile(nbar, volume_range)
    best = {"nbar": nbar, "volume": volume}
    on_bound = [n for n in best if np.isclose(best[n], ranges[n], rtol=1e-3, atol=0).any()]
    for name in on_bound:
        warn(
            f"the optimum is on a bound, {name} = {best[name]:.4g}: it is a limit, not an estimate"
        )

    covariance = likelihood.log_covariance(nbar)
    errors = np.sqrt(np.diag(covariance))
    wide = _PAPER_NBAR, _PAPER_VOLUME
    if not all(axis[1] < x < axis[-2] for axis, x in zip(wide, best.values(), strict=True)):
        wide = _PAPER_NBAR * nbar / 2.4e-4, _PAPER_VOLUME * volume / 1.6e9
    near = np.exp(np.outer(errors.clip(max=0.5), np.linspace(-4, 4, 61))) * [[nbar], [volume]]
    return Fit(
        nbar,
        volume,
        float(nbar * errors[0]),
        float(volume * errors[1]),
        float(covariance[0, 1] / errors.prod()),
        on_bound,
        likelihood.grid(*wide, least),
        likelihood.grid(near[0], near[1], least),
    )
