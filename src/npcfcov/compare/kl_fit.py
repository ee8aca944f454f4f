"""Fit the density and volume of the model to mocks by the KL likelihood (§5.4).

−ln L = (ν/2) [Tr(C⁻¹ C_mock) + ln det C] with ν = mocks − 1. Only the model is inverted, so there
may be fewer mocks than rows. C is A(n̄) / V, so at each n̄ the best V is D / Tr(A⁻¹ C_mock).

Each n̄ costs a factorisation, and a fit with its two grids asks for over a hundred. But the trace
and the determinant are smooth in ln n̄, so most are interpolated from the others.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from npcfcov.core.errors import InputError, warn
from npcfcov.core.layout import is_odd
from npcfcov.core.model_protocol import CovarianceModel
from npcfcov.core.records.ensemble_checks import check_model_for_fit
from npcfcov.core.results import Covariance
from npcfcov.numerics.lazy_interpolation import LazyInterpolation
from npcfcov.runtime.threads import Workers

# The paper's grid for the BOSS CMASS North sample.
_PAPER_NBAR, _PAPER_VOLUME = np.linspace(0.2e-4, 4.4e-4, 22), np.linspace(0.2e9, 5e9, 40)
_PHYSICAL_RANGES = (1e-6, 1e-1), (1.0, 1e14)
_FACTOR_RANGES = (1e-2, 1e2), (1e-4, 1e4)
_TOLERANCE = 1e-12  # of an interpolated ln Tr(A⁻¹ C_mock), and of ln det A per row

Grid = dict[str, list]
Block = tuple[np.ndarray, np.ndarray]  # the model's polynomial in 1 / n̄, and the mocks' matrix


@dataclass(frozen=True)
class Fit:
    """The optimum of the KL likelihood.

    Attributes
    ----------
    nbar, volume : float
        In (h/Mpc)³ and (Mpc/h)³; or, if the model `rescales`, factors on its own values.
    nbar_error, volume_error, correlation : float
        Marginal errors, which allow for the correlation between multiplets that were fitted as
        independent blocks. They hold if the model's shape is right and the mocks are independent.
    on_bound : list of str
        The parameters, if any, that stopped at the end of their range.
    grid, zoom : dict
        ``nbar``, ``volume`` and ``delta`` = −ln L less its minimum, of shape (nbar, volume), None
        where the model is not positive definite. The first is the paper's grid if that holds the
        optimum, and one like it otherwise; the second spans four errors, and is stretched so that
        its contours agree with them.
    rescales : bool
        See `nbar`.
    connected : bool or None
        Whether the mocks' function was the connected one, if that is recorded.

    Examples
    --------
    >>> fit = fit_covariance(GaussianModel(spectrum), sample_covariance(mocks, layout))
    >>> fit.nbar_error < fit.nbar
    True
    """

    nbar: float
    volume: float
    nbar_error: float
    volume_error: float
    correlation: float
    on_bound: list[str]
    grid: Grid
    zoom: Grid
    rescales: bool = False
    connected: bool | None = None


def _logs(blocks: list[Block], log_nbar: float) -> tuple[float, float]:
    """ln Tr(A⁻¹ C_mock), and ln det A per row; infinite where A is not positive definite."""
    from scipy.linalg.lapack import dpotrf, dpotri

    trace, diagonals = 0.0, []
    for polynomial, sample in blocks:
        matrix = np.tensordot(np.exp(-log_nbar * np.arange(len(polynomial))), polynomial, 1)
        root, failed = dpotrf(matrix.T, overwrite_a=True)  # Cholesky's factor
        if failed:
            return np.inf, np.inf
        diagonals.append(np.log(np.diag(root)))
        # One triangle of A⁻¹, for a third of the work of solving for A⁻¹ C_mock.
        half = dpotri(root, overwrite_c=True)[0].T
        trace += 2 * np.vdot(half, sample) - np.diag(half) @ np.diag(sample)
    return np.log(trace) if trace > 0 else -np.inf, 2 * np.concatenate(diagonals).mean()


class _Likelihood:
    def __init__(self, blocks: list[Block], mocks: int) -> None:
        self.blocks, self.freedom = blocks, mocks - 1
        self.size = sum(len(sample) for _, sample in blocks)
        self.powers = np.arange(len(blocks[0][0]))
        self._logs = LazyInterpolation(partial(_logs, blocks), _TOLERANCE)

    def trace_and_log_det(self, nbar: float) -> tuple[float, float]:
        """Tr(A⁻¹ C_mock) and ln det A; infinite where A is not positive definite."""
        log_trace, log_det = self._logs(np.log(nbar))
        return np.exp(log_trace), self.size * log_det

    def cost(self, trace: float, log_det: float, volume: float | np.ndarray) -> np.ndarray:
        return self.freedom / 2 * (volume * trace + log_det - self.size * np.log(volume))

    def profile(self, nbar: float, volume_range: Sequence[float]) -> tuple[float, float]:
        """The least cost at this density, and the volume that gives it."""
        trace, log_det = self.trace_and_log_det(nbar)
        if not 0 < trace < np.inf:
            return np.inf, np.nan
        volume = float(min(max(self.size / trace, volume_range[0]), volume_range[1]))
        return float(self.cost(trace, log_det, volume)), volume

    def _values_and_slopes(self, nbar: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each block's A, and −dA / d ln n̄."""
        terms = nbar**-self.powers
        for polynomial, _ in self.blocks:
            yield (
                np.tensordot(terms, polynomial, 1),
                np.tensordot(terms * self.powers, polynomial, 1),
            )

    def inverse_fisher(self, nbar: float) -> np.ndarray:
        """The covariance of (ln n̄, ln V) if the blocks are independent."""
        squared = trace = 0.0
        for value, slope in self._values_and_slopes(nbar):
            change = np.linalg.solve(value, slope)
            squared, trace = squared + np.sum(change * change.T), trace + np.trace(change)
        # Without clustering only n̄^N V is constrained; the floor keeps the errors finite.
        squared = max(squared, (1 + 1e-12) * trace**2 / self.size)
        determinant = squared * self.size - trace**2
        return np.array([[self.size, -trace], [-trace, squared]]) * 2 / self.freedom / determinant

    def cross_variance(self, nbar: float, whole: np.ndarray) -> np.ndarray:
        """What the cross blocks of the `whole` A add to the variance of the gradient of ln L.

        That gradient is (ν/2) Σ_blocks Tr[W (C_mock − A)], with W = A⁻¹ A' A⁻¹ for each
        parameter, so two blocks i and j add (ν/2) Tr(W_i A_ij W_j A_ji).
        """
        weights = []
        for value, slope in self._values_and_slopes(nbar):
            inverse = np.linalg.inv(value)
            weights.append(np.array([inverse @ slope @ inverse, inverse]))
        count, total = len(weights), np.zeros((2, 2))
        cross = whole.reshape(count, -1, count, len(whole) // count)
        for i, j in combinations(range(count), 2):
            block = cross[i, :, j]
            total += np.tensordot(weights[i] @ block, block @ weights[j], ((1, 2), (1, 2)))
        return self.freedom / 2 * (total + total.T)

    def grid(
        self, nbar: np.ndarray, volume: np.ndarray, best: np.ndarray, stretch: np.ndarray
    ) -> Grid:
        """The cost above that at `best`. A lower triangular `stretch` acts on ln(x / best)."""
        x, y = np.log(nbar / best[0]), np.log(volume / best[1])
        least = self.cost(*self.trace_and_log_det(best[0]), best[1])
        delta = np.empty((len(x), len(y)))
        # The ends, then the middle, then the quarters, so that most can be interpolated.
        for i in sorted(range(len(x)), key=lambda i: -(i & -i) if 0 < i < len(x) - 1 else -len(x)):
            logs = self.trace_and_log_det(best[0] * np.exp(stretch[0, 0] * x[i]))
            volumes = best[1] * np.exp(stretch[1, 0] * x[i] + stretch[1, 1] * y)
            delta[i] = self.cost(*logs, volumes) - least
        known = np.where(np.isfinite(delta), delta.astype(object), np.array(None))
        return {"nbar": nbar.tolist(), "volume": volume.tolist(), "delta": known.tolist()}


def _best_density(
    likelihood: _Likelihood, nbar_range: Sequence[float], volume_range: Sequence[float]
) -> float:
    from scipy.optimize import minimize_scalar

    def cost(log_nbar: float) -> float:
        return min(likelihood.profile(np.exp(log_nbar), volume_range)[0], 1e100)

    scan = np.log(np.geomspace(nbar_range[0], nbar_range[1], 25))
    # Every third point of the scan, and then the others about each dip among those.
    coarse, costs = np.array([np.inf, *map(cost, scan[::3]), np.inf]), np.full(len(scan), np.inf)
    for dip in 3 * np.flatnonzero(coarse[1:-1] <= np.minimum(coarse[:-2], coarse[2:])):
        near = slice(max(dip - 2, 0), dip + 3)
        costs[near] = list(map(cost, scan[near]))
    if min(costs) == 1e100:
        raise InputError(
            "nothing to fit: the mocks are all the same, or the model is not positive definite "
            "at any density in the range"
        )
    best = int(np.argmin(costs))
    bounds = scan[max(best - 1, 0)], scan[min(best + 1, len(scan) - 1)]
    found = minimize_scalar(cost, bounds=bounds, method="bounded", options={"xatol": 1e-7})
    return float(np.exp(found.x if found.fun < costs[best] else scan[best]))


def _joint_blocks(polynomial: np.ndarray, mocks: Covariance) -> list[Block]:
    """One block; or one for each parity, which is the same likelihood if the model joins none."""
    layout = mocks.layout
    odd = np.repeat(list(map(is_odd, layout.multiplets)), len(layout.bins))
    if odd.all() or not odd.any() or any(term[np.ix_(odd, ~odd)].any() for term in polynomial):
        return [(polynomial, mocks.matrix)]
    parts = np.ix_(~odd, ~odd), np.ix_(odd, odd)
    return [(np.array([term[part] for term in polynomial]), mocks.matrix[part]) for part in parts]


def _blocks(model: CovarianceModel, mocks: Covariance, *, joint: bool) -> list[Block]:
    """The blocks that are fitted."""
    layout = mocks.layout
    if joint:
        return _joint_blocks(model.polynomial(layout), mocks)
    if model.rescales:  # a window mixes the multiplets, so one costs about as much as all
        whole, rows = model.polynomial(layout), map(layout.block, layout.multiplets)
        return [(whole[:, one, one].copy(), mocks.matrix[one, one]) for one in rows]
    parts = [mocks.select([multiplet]) for multiplet in layout.multiplets]
    in_turn = Workers(1, progress=model.progress)
    return list(in_turn.map(lambda one: (model.polynomial(one.layout), one.matrix), parts, "fit"))


def fit_covariance(
    model: CovarianceModel,
    mocks: Covariance,
    *,
    joint: bool = False,
    nbar_range: Sequence[float] | None = None,
    volume_range: Sequence[float] | None = None,
) -> Fit:
    """The (n̄, V) at which `model` best describes the sample covariance `mocks` (§5.4).

    Several multiplets are fitted as independent auto blocks, as in the paper, or as one `joint`
    matrix. Blocks are in fact correlated, so their errors are the "sandwich" F⁻¹ J F⁻¹ of the
    Fisher matrix F and the variance J of the likelihood's gradient under the whole model.

    The ranges are by default 10⁻⁶ to 0.1 and 1 to 10¹⁴, or 0.01 to 100 and 10⁻⁴ to 10⁴ for a
    model that rescales. An optimum at the end of one gets a warning.

    The likelihood is the paper's Eq. 55.

    Returns
    -------
    Fit
        The best density and volume, their errors, and the likelihood around them.

    Raises
    ------
    InputError
        If a range does not increase, or the model is nowhere positive definite within it.

    Examples
    --------
    >>> fit = fit_covariance(GaussianModel(spectrum), sample_covariance(mocks, layout))
    >>> fitted = GaussianModel(spectrum).covariance(layout, nbar=fit.nbar, volume=fit.volume)
    """
    # A model of the user's own need not have settings.
    check_model_for_fit(getattr(model, "settings", {}), mocks.settings, mocks.layout)
    defaults = _FACTOR_RANGES if model.rescales else _PHYSICAL_RANGES
    nbar_range = defaults[0] if nbar_range is None else nbar_range
    volume_range = defaults[1] if volume_range is None else volume_range
    ranges = {"nbar": nbar_range, "volume": volume_range}
    for name, (low, high) in ranges.items():
        if not 0 < low < high < np.inf:
            raise InputError(f"the range of {name} must increase from above zero: {low}, {high}")
    blocks = _blocks(model, mocks, joint=joint)
    likelihood = _Likelihood(blocks, mocks.settings["mocks"])
    nbar = _best_density(likelihood, nbar_range, volume_range)
    best = np.array([nbar, likelihood.profile(nbar, volume_range)[1]])
    on_bound = []
    for name, value in zip(ranges, best, strict=True):
        if np.isclose(value, ranges[name], rtol=1e-3, atol=0).any():
            on_bound.append(name)
            warn(f"the optimum is on a bound, {name} = {value:.4g}: it is a limit, not an estimate")

    covariance = naive = likelihood.inverse_fisher(nbar)
    if not joint and len(blocks) > 1:
        whole = model.covariance(mocks.layout, nbar=nbar, volume=1.0).matrix
        covariance = naive + naive @ likelihood.cross_variance(nbar, whole) @ naive
    errors = np.sqrt(np.diag(covariance))
    stretch = _triangular_root(naive) @ np.linalg.inv(_triangular_root(covariance))
    wide = _PAPER_NBAR, _PAPER_VOLUME
    if not all(axis[1] < x < axis[-2] for axis, x in zip(wide, best, strict=True)):
        wide = _PAPER_NBAR * nbar / 2.4e-4, _PAPER_VOLUME * best[1] / 1.6e9
    near = np.exp(np.outer(errors.clip(max=0.5), np.linspace(-4, 4, 61))) * best[:, None]
    return Fit(
        nbar,
        float(best[1]),
        float(nbar * errors[0]),
        float(best[1] * errors[1]),
        float(covariance[0, 1] / errors.prod()),
        on_bound,
        likelihood.grid(*wide, best, np.eye(2)),
        likelihood.grid(near[0], near[1], best, stretch),
        model.rescales,
        mocks.settings.get("connected"),
    )


def _triangular_root(covariance: np.ndarray) -> np.ndarray:
    """Cholesky's factor of a 2 × 2 matrix, which may be singular to rounding."""
    (first, cross), (_, second) = covariance
    rest = max(second - cross**2 / first, 1e-14 * second)
    return np.array([[np.sqrt(first), 0], [cross / np.sqrt(first), np.sqrt(rest)]])
