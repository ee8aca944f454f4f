"""The half-inverse test (§5.2), eigenvalues and diagonal ratios."""

import numpy as np

from npcfcov.errors import InputError
from npcfcov.results import Covariance


def _inverse_root(model: Covariance, mocks: Covariance) -> np.ndarray:
    if not model.layout == model.columns == mocks.layout:
        raise InputError("the model and the mocks must be square and have the same layout")
    values, vectors = np.linalg.eigh(model.matrix)
    if values[0] <= 0:
        raise InputError(
            "the model covariance is not positive definite: check the spectrum's sign, and that "
            "the damping leaves structure on the scale of a bin"
        )
    return vectors / np.sqrt(values) @ vectors.T


def half_inverse(model: Covariance, mocks: Covariance) -> np.ndarray:
    """S = C_model^(−1/2) C_mock C_model^(−1/2) − 1, which is noise if the model is right."""
    root = _inverse_root(model, mocks)
    return root @ mocks.matrix @ root - np.eye(len(root))


def correlation(covariance: Covariance) -> np.ndarray:
    """C_ij / √(C_ii C_jj)."""
    sigma = np.sqrt(np.abs(np.diag(covariance.matrix)))
    return covariance.matrix / np.outer(sigma, sigma)


def eigenvalues(covariance: Covariance) -> np.ndarray:
    """In decreasing order, without the zeros that come from having fewer mocks than rows."""
    rank = covariance.settings.get("mocks", len(covariance.matrix) + 1) - 1
    return np.linalg.eigvalsh(covariance.matrix)[::-1][:rank]


def mock_chi_squared(model: Covariance, mocks: Covariance) -> np.ndarray:
    """Each mock's χ² per row about the mocks' mean. The mean of these is 1 + the mean S_ii."""
    if mocks.samples is None:
        raise InputError("the sample covariance does not hold its data vectors")
    count = len(mocks.samples)
    whitened = (mocks.samples - mocks.samples.mean(axis=0)) @ _inverse_root(model, mocks)
    return np.mean(whitened**2, axis=1) * count / (count - 1)


def summary(model: Covariance, mocks: Covariance) -> dict[str, float]:
    """The half-inverse statistics, each followed by what Wishart noise alone would give.

    The means should be zero, give or take ``*_wishart_error``. ``mean_diagonal_error`` is from the
    scatter among the mocks, so it includes their non-Gaussianity. Ratios are mocks over model.
    """
    matrix, chi_squared = half_inverse(model, mocks), mock_chi_squared(model, mocks)
    size, freedom = len(matrix), len(chi_squared) - 1
    off_diagonal = matrix[np.tril_indices(size, -1)]
    ratios = np.diag(mocks.matrix) / np.diag(model.matrix)
    measured = eigenvalues(mocks)
    eigenvalue_ratios = measured / eigenvalues(model)[: len(measured)]
    values = {
        "mean": matrix.mean(),
        "mean_wishart_error": np.sqrt(2 / freedom) / size,
        "mean_diagonal": np.diag(matrix).mean(),
        "mean_diagonal_wishart_error": np.sqrt(2 / (freedom * size)),
        "mean_diagonal_error": chi_squared.std(ddof=1) / np.sqrt(len(chi_squared)),
        "sigma_off_diagonal": off_diagonal.std() if size > 1 else 0,
        "sigma_off_diagonal_wishart": np.sqrt(1 / freedom),
        "sigma_diagonal": np.diag(matrix).std(),
        "sigma_diagonal_wishart": np.sqrt(2 / freedom),
        "sigma_all": matrix.std(),
        "sigma_all_wishart": np.sqrt((1 + 1 / size) / freedom),
        "diagonal_ratio_mean": ratios.mean(),
        "diagonal_ratio_min": ratios.min(),
        "diagonal_ratio_max": ratios.max(),
        "eigenvalue_ratio_largest": eigenvalue_ratios[0],
        "eigenvalue_ratio_median": np.median(eigenvalue_ratios),
    }
    return {name: float(value) for name, value in values.items()}
