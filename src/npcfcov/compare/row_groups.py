"""The mocks' mean χ² per row under a model, for groups of rows. It is 1 if the model is right."""

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from npcfcov.core.errors import InputError
from npcfcov.core.layout import is_odd
from npcfcov.core.results import Covariance

MeanAndError = tuple[float, float]


def chi2_by_rows(model: Covariance, mocks: Covariance) -> dict[str, MeanAndError]:
    """The mocks' mean χ² per row about their own mean, and its error from their scatter.

    Each group of rows is tested with the inverse of its own block of `model`.

    Returns
    -------
    dict
        (mean, error) for "all", "even", "odd", "inner" (the bin tuples that hold the first bin) and
        "outer" (the rest). A group without rows is left out.

    Raises
    ------
    InputError
        If the layouts differ, `mocks` lacks its data vectors, or `model` is not positive definite.

    Examples
    --------
    >>> mean, error = chi2_by_rows(covariance, sample_covariance(mocks, layout))["inner"]
    """
    odd, first = _parity_and_first_bin(mocks)
    inner = first == first.min()
    groups = {"all": odd | ~odd, "even": ~odd, "odd": odd, "inner": inner, "outer": ~inner}
    return {name: _chi2(model, mocks, rows) for name, rows in groups.items() if rows.any()}


def chi2_by_first_bin(model: Covariance, mocks: Covariance) -> dict[int, MeanAndError]:
    """The same for the rows of each innermost bin, by its index."""
    first = _parity_and_first_bin(mocks)[1]
    return {int(b): _chi2(model, mocks, first == b) for b in np.unique(first)}


def _parity_and_first_bin(mocks: Covariance) -> tuple[np.ndarray, np.ndarray]:
    odd = np.array([is_odd(multiplet) for multiplet in mocks.layout.multiplets])
    odd, first = np.broadcast_arrays(odd[:, None], np.array(mocks.layout.bins)[:, 0])
    return odd.ravel(), first.ravel()


def _chi2(model: Covariance, mocks: Covariance, rows: np.ndarray) -> MeanAndError:
    if not model.layout == model.columns == mocks.layout:
        raise InputError("the model and the mocks must be square and have the same layout")
    if mocks.samples is None:
        raise InputError("the sample covariance does not hold its data vectors")
    deviations, count = mocks.samples - mocks.samples.mean(axis=0), len(mocks.samples)
    odd, total = _parity_and_first_bin(mocks)[0], np.zeros(count)
    # A model's parities are independent, and two halves cost a quarter of the whole.
    apart = not model.matrix[np.ix_(rows & odd, rows & ~odd)].any()
    for part in filter(np.any, [rows & odd, rows & ~odd] if apart else [rows]):
        try:
            root = cholesky(model.matrix[np.ix_(part, part)], lower=True, overwrite_a=True)
        except LinAlgError:
            raise InputError("the model covariance is not positive definite") from None
        total += (solve_triangular(root, deviations[:, part].T, lower=True) ** 2).sum(axis=0)
    total *= count / (count - 1) / rows.sum()
    return float(total.mean()), float(total.std(ddof=1) / np.sqrt(count))
