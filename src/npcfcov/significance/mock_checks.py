"""Do the mocks behave as the χ² law and their ranks assume?"""

from typing import Any

import numpy as np
from scipy import special

from npcfcov.core.errors import warn
from npcfcov.significance.mock_groups import find_groups
from npcfcov.significance.null_laws import chi_squared_tail
from npcfcov.significance.patch_vectors import Patch

THREE_SIGMA = float(special.ndtr(-3))
_ADVICE = "Do not trust the law's p-value; the rank and T² hold if the mocks have the data's noise"


def is_unlikely(value: float, freedom: float) -> bool:
    """Whether a χ² lies more than 3σ into either tail."""
    return not THREE_SIGMA < np.exp(chi_squared_tail(value, freedom)) < 1 - THREE_SIGMA


def check_mocks(patch: Patch) -> dict[str, Any]:
    """The mean and scatter of the χ² of a patch's mocks, and their correlation with each other.

    Each draws a warning if it departs from the law: a mean of `rows`, a standard deviation of
    √(2 rows), and independence.
    """
    assert patch.mocks is not None
    whitened = patch.whiten(patch.mocks)
    (count, rows), chi2 = whitened.shape, np.sum(whitened**2, axis=1)
    values = {"patch": patch.name, "mocks": count, "rows": rows, "mean": float(chi2.mean())}
    if count < 2:
        return values
    groups, who = find_groups(whitened, patch.mock_names), f"the {count} mocks of {patch.name}"
    sets, error = int(groups.labels.max()) + 1, groups.error_of_mean(chi2)
    scatter, expected = float(chi2.std(ddof=1)), float(np.sqrt(2 * rows))

    # The mean of the law's own χ² is skewed when there are few rows, so its tail is used too.
    if is_unlikely(chi2.sum(), count * rows) and abs(chi2.mean() - rows) > 3 * error:
        offset = np.sum(whitened.mean(axis=0) ** 2) - whitened.var(axis=0, ddof=1).sum() / count
        shifted = 0 < chi2.mean() - rows < 2 * offset
        cause = "their mean is not the model" if shifted else "the covariance is not theirs"
        warn(
            f"{who} have a mean χ² of {chi2.mean():.1f} ± {error:.1f}, where the χ² law has "
            f"{rows}: {cause}. {_ADVICE}"
        )
    # A sample variance is close to a χ² whose degrees of freedom allow for the law's kurtosis.
    freedom = 2 / (2 / (count - 1) + 12 / (rows * count))
    if is_unlikely(freedom * (scatter / expected) ** 2, freedom):
        warn(
            f"{who} have a scatter in χ² of {scatter:.1f}, where the χ² law has {expected:.1f}, "
            f"or {expected * chi2.mean() / rows:.1f} if scaled to their mean. {_ADVICE}"
        )
    if sets < count:
        warn(
            f"{who} are correlated with each other, by {groups.correlation:.0%} within {sets} "
            f"groups, and their mean is worth {groups.effective_mocks:.0f} independent ones. The "
            "error of their mean χ² allows for that; ranks and T² take them as independent"
        )
    return values | {
        "mean_error": error,
        "scatter": scatter,
        "scatter_of_law": expected,
        "groups": sets,
        "correlation": groups.correlation,
        "effective_mocks": groups.effective_mocks,
    }
