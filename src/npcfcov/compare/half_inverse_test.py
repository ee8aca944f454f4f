"""The half-inverse test (§5.2), eigenvalues and diagonal ratios."""

import numpy as np

from npcfcov.core.errors import InputError
from npcfcov.core.results import Covariance
from npcfcov.significance.mock_groups import Groups, find_groups


def _inverse_root(model: Covariance, mocks: Covariance) -> tuple[np.ndarray, np.ndarray]:
    """C_model^(−1/2), and the model's eigenvalues in decreasing order."""
    if not model.layout == model.columns == mocks.layout:
        raise InputError("the model and the mocks must be square and have the same layout")
    values, vectors = np.linalg.eigh(model.matrix)
    if values[0] <= 0:
        raise InputError(
            "the model covariance is not positive definite: check the spectrum's sign, and that "
            "the damping leaves structure on the scale of a bin"
        )
    vectors /= values**0.25
    return vectors @ vectors.T, values[::-1]


def half_inverse(model: Covariance, mocks: Covariance) -> np.ndarray:
    """S = C_model^(−1/2) C_mock C_model^(−1/2) − 1, which is noise if the model is right.

    This is the paper's Eq. 52.

    Returns
    -------
    (rows, rows) array
        S. One plus the mean of its diagonal is the mocks' mean χ² per row.

    Raises
    ------
    InputError
        If the layouts differ, or the model is not positive definite.

    Examples
    --------
    >>> half_inverse(covariance, sample_covariance(mocks, layout)).shape
    (20, 20)
    """
    root, _ = _inverse_root(model, mocks)
    return root @ mocks.matrix @ root - np.eye(len(root))


def correlation(covariance: Covariance) -> np.ndarray:
    """C_ij / √(C_ii C_jj)."""
    sigma = np.sqrt(np.abs(np.diag(covariance.matrix)))
    return covariance.matrix / np.outer(sigma, sigma)


def eigenvalues(covariance: Covariance) -> np.ndarray:
    """In decreasing order, without the zeros that come from having fewer mocks than rows."""
    rank = covariance.settings.get("mocks", len(covariance.matrix) + 1) - 1
    return np.linalg.eigvalsh(covariance.matrix)[::-1][:rank]


def expected_eigenvalues(model: Covariance, mocks: int) -> np.ndarray:
    """The `eigenvalues` of seeded sample covariances, each of `mocks` Gaussian draws from `model`.

    A sample covariance spreads its eigenvalues: the small ones come out too small, by decades when
    the mocks are few. So a model must be judged against these, and not against its own.

    Returns
    -------
    (ensembles, min(rows, mocks − 1)) array
        From 100 ensembles for small matrices, down to 8 for large ones.
    """
    sigma = np.sqrt(eigenvalues(model).clip(0))
    rank = min(len(sigma), freedom := mocks - 1)
    rng, found = np.random.default_rng(0), []
    for _ in range(int(np.clip(1e9 / (len(sigma) * rank**2), 8, 100))):
        # Bartlett's factor of a Wishart matrix, in the model's eigenbasis.
        factor = np.tril(rng.standard_normal((len(sigma), rank)), -1)
        np.fill_diagonal(factor, np.sqrt(rng.chisquare(freedom - np.arange(rank))))
        factor *= sigma[:, None]
        found.append(np.linalg.eigvalsh(factor.T @ factor)[::-1] / freedom)
    return np.array(found)


def _whitened(root: np.ndarray, mocks: Covariance) -> np.ndarray:
    """The mocks' deviations from their mean, in the basis where the model is the unit matrix."""
    if mocks.samples is None:
        raise InputError("the sample covariance does not hold its data vectors")
    count = len(mocks.samples)
    deviations = (mocks.samples - mocks.samples.mean(axis=0)) * np.sqrt(count / (count - 1))
    return deviations @ root


def mock_chi_squared(model: Covariance, mocks: Covariance) -> np.ndarray:
    """Each mock's χ² per row about the mocks' mean. The mean of these is 1 + the mean S_ii."""
    return np.mean(_whitened(_inverse_root(model, mocks)[0], mocks) ** 2, axis=1)


def variance_ratios(
    model: Covariance, mocks: Covariance, groups: Groups | None = None
) -> dict[str, tuple[float, float]]:
    """By multiplet: the mocks' variance over the model's, averaged over its rows; and the error.

    The error is from the scatter among the mocks, or among their `groups` if they are correlated.
    """
    if mocks.samples is None:
        raise InputError("the sample covariance does not hold its data vectors")
    count = len(mocks.samples)
    scaled = (mocks.samples - mocks.samples.mean(axis=0)) / np.sqrt(np.diag(model.matrix))
    groups = groups or find_groups(scaled)
    squares = (scaled**2).reshape(count, *model.layout.shape).mean(axis=2) * count / (count - 1)
    return {
        label: (float(values.mean()), groups.error_of_mean(values))
        for label, values in zip(model.layout.labels, squares.T, strict=True)
    }


def summary(model: Covariance, mocks: Covariance) -> dict[str, float]:
    """The statistics of the half-inverse test (§5.2), with what Wishart noise alone would give.

    Returns
    -------
    dict
        ``mean`` and ``mean_diagonal`` of S should be zero, give or take ``*_wishart_error``.
        ``mean_diagonal_error`` is from the scatter among the mocks, so it includes their
        non-Gaussianity, and allows for runs of mocks that are correlated with each other. Each
        ``sigma_*`` should be near ``sigma_*_wishart``. ``*_ratio_*`` are mocks over model.
        A good mean can hide a bad part, so each multiplet has its own ratio of variances, as in
        ``variance_ratio_022`` and ``variance_ratio_022_error``. ``multiplet_ratio_min`` and
        ``multiplet_ratio_max`` are the extremes of these.

    Raises
    ------
    InputError
        As `half_inverse` does, and if `mocks` does not hold its data vectors.

    Examples
    --------
    >>> found = summary(covariance, sample_covariance(mocks, layout))
    >>> abs(found["mean_diagonal"]) < 3 * found["mean_diagonal_error"]
    True
    """
    root, expected = _inverse_root(model, mocks)
    whitened = _whitened(root, mocks)
    matrix = whitened.T @ whitened / len(whitened) - np.eye(len(root))  # S, from its few vectors
    chi_squared = np.mean(whitened**2, axis=1)
    size, freedom = len(matrix), len(chi_squared) - 1
    off_diagonal = matrix[np.tril_indices(size, -1)]
    ratios = np.diag(mocks.matrix) / np.diag(model.matrix)
    vectors = np.asarray(mocks.samples)
    measured = np.linalg.svdvals(vectors - vectors.mean(axis=0))[:freedom] ** 2 / freedom
    eigenvalue_ratios = measured / expected[: len(measured)]
    groups = find_groups(whitened)
    by_multiplet = variance_ratios(model, mocks, groups)
    values = {
        "mean": matrix.mean(),
        "mean_wishart_error": np.sqrt(2 / freedom) / size,
        "mean_diagonal": np.diag(matrix).mean(),
        "mean_diagonal_wishart_error": np.sqrt(2 / (freedom * size)),
        "mean_diagonal_error": groups.error_of_mean(chi_squared),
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
        "multiplet_ratio_min": min(by_multiplet.values())[0],
        "multiplet_ratio_max": max(by_multiplet.values())[0],
    }
    for label, (ratio, error) in by_multiplet.items():
        values |= {f"variance_ratio_{label}": ratio, f"variance_ratio_{label}_error": error}
    return {name: float(value) for name, value in values.items()}
