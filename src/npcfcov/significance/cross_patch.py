"""Products and differences between patches, which tell a signal from a wrong covariance.

The idea is that of Krolewski, May, Smith & Hopkins 2024 (arXiv:2407.03397). A signal is the same
in every patch and noise is not, so products hold the signal alone and differences the noise alone.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import linalg, special

from npcfcov.core.errors import warn
from npcfcov.significance.mock_checks import THREE_SIGMA, is_unlikely
from npcfcov.significance.null_laws import alignment_tail, chi_squared_tail, rank, significance
from npcfcov.significance.patch_vectors import Patch


def cross_statistic(patches: Sequence[Patch], whitened: np.ndarray) -> dict[str, Any]:
    """Σ_{k≠l} √(w_k w_l) y_k·y_l / Σ_{k≠l} w_k w_l, for whitened vectors y.

    w_k is patch k's share of the inverse variance. With no signal the mean is zero, whatever the
    covariances; with one, it is what the signal adds to χ² (exactly so if the covariances are
    proportional). The error and p-value use each vector's own length, so a covariance that is
    wrong by a factor changes no significance.

    `whitened` has the shape (patches, 1 + mocks, rows), the data coming first.
    """
    rows = whitened.shape[-1]
    precision = np.exp([-np.log(patch.variances).mean() for patch in patches])
    shares = precision / precision.sum()
    weights = np.sqrt(np.outer(shares, shares)) * (1 - np.eye(len(shares)))
    products = np.einsum("kmi,lmi->mkl", whitened, whitened)
    squares = np.einsum("mkk->mk", products)
    lengths = np.sqrt(squares[:, :, None] * squares[:, None, :])
    alignment = np.sum(weights * products / lengths, axis=(1, 2))
    norm = np.sum(weights**2)
    values = {
        "cross": float(np.sum(weights * products[0]) / norm),
        "cross_error": float(np.sqrt(2 * np.sum((weights * lengths[0]) ** 2) / rows) / norm),
    } | significance(alignment_tail(alignment[0], shares, rows), "cross_")
    if len(alignment) > 1:
        values |= rank(alignment[0], alignment[1:], "cross_")
    return values


def null_test(patches: Sequence[Patch], whitened: np.ndarray) -> dict[str, Any]:
    """χ² of the patches about their own best common vector, which no shared signal can change.

    It has (patches − 1) × rows degrees of freedom. Per row it is the noise over the covariance.
    """
    roots = [patch.inverse_root for patch in patches]
    pulls = np.sum([y @ root for y, root in zip(whitened, roots, strict=True)], axis=0)
    common = linalg.solve(sum(root @ root.T for root in roots), pulls.T, assume_a="pos").T
    null = np.sum([(y - common @ r) ** 2 for y, r in zip(whitened, roots, strict=True)], (0, 2))
    freedom = (len(patches) - 1) * whitened.shape[-1]
    values = {"null_chi2": float(null[0]), "null_rows": freedom}
    values |= significance(chi_squared_tail(null[0], freedom), "null_")
    if len(null) > 1:
        values |= rank(null[0], null[1:], "null_")
    failures = list(_failures(null[0], null[1:], freedom))
    for failure in failures:
        warn(f"the null test fails: the differences between patches hold no signal, yet {failure}")
    return values | {"null_fails": bool(failures)}


def _failures(null: float, mocks: np.ndarray, freedom: int) -> Iterator[str]:
    """How the null χ² departs by more than 3σ from the law, and from the mocks."""
    if is_unlikely(null, freedom):
        yield (
            f"have {null / freedom:.2f} times the variance that the covariances give. The χ² "
            "law's p-value is then no evidence of a signal"
        )
    if (count := len(mocks)) > 2 and (spread := np.log(mocks).std(ddof=1)) > 0:
        student = abs(np.log(null) - np.log(mocks).mean()) / (spread * np.sqrt(1 + 1 / count))
        if special.stdtr(count - 1, -student) < THREE_SIGMA:
            yield (
                f"have {null / mocks.mean():.2f} times the variance that they have in the mocks. "
                "Neither the rank of χ² nor T² is then evidence of a signal"
            )
