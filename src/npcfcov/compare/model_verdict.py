"""Whether a model describes the mocks, in words: as a whole, and in its worst part."""

from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from npcfcov.compare.half_inverse_test import variance_ratios
from npcfcov.compare.row_groups import chi2_by_first_bin
from npcfcov.core.errors import InputError
from npcfcov.core.records import record_of
from npcfcov.core.results import Covariance
from npcfcov.significance.mock_groups import find_groups

_CHANCE = 0.0027  # that a right model fails one test: 3σ
_FEWEST_MOCKS = 5
_HIDDEN = 0.2  # a part that is so much further off is named even where the whole fails


class Ratio(NamedTuple):
    """The mocks' variance over a model's in some `part`, which is 1 if the model is right."""

    value: float
    error: float
    part: str = ""

    def __str__(self) -> str:
        digits = 3 if self.error < 0.1 else 2
        return f"{self.value:.{digits}f} ± {self.error:.{digits}f}"

    def chance(self, mocks: int) -> float:
        """That of a right model being so far from 1, if the error is from so many `mocks`.

        The error grows in proportion to the value, so Student's law is applied to its logarithm.
        """
        distance = abs(np.log(self.value)) * self.value / self.error if self.error else np.inf
        return float(2 * special.stdtr(mocks - 1, -distance))

    def is_off(self, mocks: int, tries: int = 1) -> bool:
        """Whether it is beyond 3σ, even as the worst of so many `tries`."""
        return self.chance(mocks) < _CHANCE / tries


def is_forced(model: Covariance, chi2_per_row: float) -> bool:
    """Whether the model was fitted to these very rows. The best volume makes χ² per row 1."""
    return bool(model.settings.get("fit")) and abs(chi2_per_row - 1) < 1e-5


def _ratios(model: Covariance, mocks: Covariance) -> tuple[Ratio, list[Ratio]]:
    """The mocks' mean χ² per row; the same by innermost bin, and each multiplet's variance."""
    by_bin, samples = chi2_by_first_bin(model, mocks), np.asarray(mocks.samples)
    try:
        root = cholesky(model.matrix, lower=True)
    except LinAlgError:
        raise InputError("the model covariance is not positive definite") from None
    whitened = solve_triangular(root, (samples - samples.mean(axis=0)).T, lower=True).T
    chi2 = np.mean(whitened**2, axis=1) * len(samples) / (len(samples) - 1)
    groups, edges = find_groups(whitened), mocks.layout.edges
    whole = Ratio(float(chi2.mean()), groups.error_of_mean(chi2))
    independent = chi2.std(ddof=1) / np.sqrt(len(chi2))
    widening = whole.error / independent if independent else 1  # above 1 for correlated mocks
    parts = [
        Ratio(value, error * widening, f"innermost bin {edges[b]:.3g}–{edges[b + 1]:.3g} Mpc/h")
        for b, (value, error) in by_bin.items()
    ]
    for label, ratio in variance_ratios(model, mocks, groups).items():
        parts.append(Ratio(*ratio, f"the variance of {label}"))
    return whole, parts


def _left_out(model: Covariance, mocks: Covariance) -> str:
    """The variance that one of our models is known to lack, by its settings and the mocks'."""
    settings, geometry = model.settings, record_of(mocks.settings).geometry
    is_survey = geometry is not None and geometry.periodic is False
    is_survey |= bool(settings.get("recipe", {}).get("survey"))  # encore's files do not say
    is_full = mocks.layout.order > 3 and mocks.settings.get("connected") is False
    lacks = {
        "the survey's edges": is_survey and not settings.get("window"),
        "the partial terms": is_full and settings.get("terms") == "connected",
        "shot noise, which the paper damps": settings.get("shot_noise") == "damped",
        "the non-Gaussian term": settings.get("response") is None,
    }
    causes = [cause for cause, holds in lacks.items() if holds and "shot_noise" in settings]
    return f" It lacks: {'; '.join(causes)}." if causes else ""


def verdict(model: Covariance, mocks: Covariance) -> str:
    """The mocks' χ² per row under a `model`, and whether that and every part are within 3σ of 1.

    The parts are the rows of each innermost bin, and each multiplet's variance. One that is beyond
    3σ, but might be so by chance as the worst of them all, is called doubtful.
    """
    try:
        (whole, parts), count = _ratios(model, mocks), len(np.asarray(mocks.samples))
    except InputError as error:
        return f"not tested, as {error}."
    if count < _FEWEST_MOCKS:
        return f"{whole.value:.2f}, but {count} mocks are too few to give it an error."
    found = str(whole) + " after a fit to these mocks" * bool(model.settings.get("fit"))
    if is_forced(model, whole.value):
        found = "1 is forced by the fit, and is no test"
    elif whole.is_off(count):
        cause = f"more.{_left_out(model, mocks)}" if whole.value > 1 else "less."
        off = [one for one in parts if one.is_off(count, len(parts))]
        far = max([whole, *off], key=lambda one: abs(np.log(one.value)))
        if abs(np.log(far.value / whole.value)) > _HIDDEN:
            cause += f" Worst part: {far}, for {far.part}."
        return f"{found}. Fails: the mocks' variance is {abs(whole.value - 1):.0%} {cause}"
    worst = min(parts, key=lambda one: one.chance(count))
    grade = worst.is_off(count) + worst.is_off(count, len(parts))
    word = ("Passes; worst part", "Doubtful in part", "Fails in part")[grade]
    sigmas = -special.ndtri(max(worst.chance(count), 1e-300) / 2)
    return f"{found}. {word}: {worst} ({sigmas:z.1f}σ), for {worst.part}."
