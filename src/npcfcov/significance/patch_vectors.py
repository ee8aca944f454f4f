"""Measurements, mocks and covariances, checked and brought to the same rows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from scipy import linalg

from npcfcov.core.complex_values import stored_values
from npcfcov.core.errors import InputError, warn
from npcfcov.core.layout import Layout
from npcfcov.core.results import Covariance, Measurement

# A measurement, or plain values on the covariance's rows.
Vector = Measurement | np.ndarray


@dataclass
class Patch:
    """One independent part of the sky.

    Attributes
    ----------
    name : str
    covariance : Covariance
    root : (rows, rows) array
        The covariance's lower Cholesky factor.
    data, model : (rows,) arrays
        What was measured, and what it is tested against.
    measurement : Measurement or None
        What the data were taken from, unless they came as an array.
    mocks : (mocks, rows) array or None
        Each mock less the model.
    mock_names, mock_keys : list of str, set
        Of the set that was given for this patch; the keys find a mock in another set.
    """

    name: str
    covariance: Covariance
    root: np.ndarray
    data: np.ndarray
    model: np.ndarray
    measurement: Measurement | None = None
    mocks: np.ndarray | None = None
    mock_names: list[str] = field(default_factory=list)
    mock_keys: set[bytes | str] = field(default_factory=set)

    @property
    def layout(self) -> Layout:
        """The rows."""
        return self.covariance.layout

    @property
    def residual(self) -> np.ndarray:
        """The data less the model."""
        return self.data - self.model

    @cached_property
    def _eigen(self) -> tuple[np.ndarray, np.ndarray]:
        return np.linalg.eigh(self.covariance.matrix)  # some twenty times the work of `root`

    @property
    def variances(self) -> np.ndarray:
        """The covariance's eigenvalues, increasing."""
        return self._eigen[0]

    @property
    def modes(self) -> np.ndarray:
        """Its eigenvectors, as columns."""
        return self._eigen[1]

    @cached_property
    def inverse_root(self) -> np.ndarray:
        """The symmetric C^(−1/2), which whitens in a way that can be compared between patches."""
        return self.modes / np.sqrt(self.variances) @ self.modes.T

    def whiten(self, vectors: np.ndarray) -> np.ndarray:
        """One vector or a stack, *whitened*: noise then has independent rows of variance 1."""
        return linalg.solve_triangular(self.root, vectors.T, lower=True, check_finite=False).T

    def residuals(self, mocks: int) -> np.ndarray:
        """Those of the data and then of the first `mocks` mocks."""
        return np.array([self.residual, *(() if self.mocks is None else self.mocks[:mocks])])


def _cholesky(matrix: np.ndarray, what: str) -> np.ndarray:
    """The lower factor of a matrix whose eigenvalues span less than 14 decades."""
    root, failed = linalg.lapack.dpotrf(matrix, lower=True)
    # LAPACK's estimate of the condition is cheap, and only a doubtful one needs the eigenvalues.
    if failed or linalg.lapack.dpocon(root, linalg.norm(matrix, 1), uplo="L")[0] < 1e-12:
        variances = np.linalg.eigvalsh(matrix)
        if failed or variances[0] <= 1e-14 * variances[-1]:
            raise InputError(
                f"{what} is not positive definite: its eigenvalues run from {variances[0]:.3g} to "
                f"{variances[-1]:.3g}. Check the spectrum's sign, the shot noise and the damping"
            )
    return root


def make_patch(data: Vector, covariance: Covariance, model: Vector | None, name: str) -> Patch:
    """A patch without mocks, once its covariance is known to be invertible."""
    what, matrix = f"the covariance of {name}", covariance.matrix
    if covariance.columns != covariance.layout:
        raise InputError(f"{what} is a cross block, not a square matrix")
    if covariance.settings.get("terms") == "partial":
        raise InputError(f"{what} holds the partially-coupled terms alone: use 'connected'")
    if not np.isfinite(matrix).all() or abs(matrix - matrix.T).max() > 1e-6 * abs(matrix).max():
        raise InputError(f"{what} is not a finite, symmetric matrix")
    if count := covariance.settings.get("mocks"):
        if count <= len(matrix):
            raise InputError(
                f"{what} is from {count} mocks, too few to invert its {len(matrix)} rows: give "
                "the model's covariance, the mocks and a number of modes"
            )
        warn(f"{what} is from {count} mocks, and the χ² law ignores its noise: prefer T²")
    values = rows_of(data, covariance, name)
    root = _cholesky(matrix, what)
    expected = np.zeros(len(values)) if model is None else theory(model, covariance, "the model")
    measurement = data if isinstance(data, Measurement) else None
    return Patch(name, covariance, root, values, expected, measurement)


def rows_of(vector: Vector, covariance: Covariance, name: str) -> np.ndarray:
    """The values that `covariance` describes: its rows, of the connected or the full function."""
    layout, settings = covariance.layout, covariance.settings
    if isinstance(vector, Measurement):
        connected = settings.get("connected", settings.get("terms") != "full")
        return vector.vector(layout, connected=connected)
    return stored_values(vector, layout, name)


def theory(vector: Vector, covariance: Covariance, name: str) -> np.ndarray:
    """As `rows_of`, for a prediction: one without a disconnected part is taken as it stands."""
    if isinstance(vector, Measurement):
        part = vector.cut(covariance.layout)
        vector = part.zeta if part.disconnected is None else part
    return rows_of(vector, covariance, name)


def mock_sets(mocks: Iterable[Any]) -> list[Iterable[Vector]]:
    """`mocks` as a list of sets, whether it is one set or several."""
    first = next(rest := iter(mocks), None)
    if first is None:
        raise InputError("the set of mocks is empty")
    every = chain([first], rest)
    single = isinstance(first, Measurement) or getattr(first, "ndim", None) == 1
    return [every] if single else list(every)


def deal_mocks(source: Patch, patches: Sequence[Patch]) -> None:
    """Split the mocks of `source` equally, and rescale each share by C^(1/2) C_source^(−1/2).

    No mock serves twice, so the patches stay independent.
    """
    mocks = source.mocks
    assert mocks is not None
    if any(patch.layout != source.layout for patch in patches):
        raise InputError("one set of mocks serves several patches only if they have the same rows")
    if not (each := len(mocks) // len(patches)):
        raise InputError(f"{len(mocks)} mock(s) cannot be dealt out to {len(patches)} patches")
    for index, patch in enumerate(patches):
        patch.mocks = mocks[index * each : (index + 1) * each]
        if patch is not source:
            in_modes = patch.mocks @ source.inverse_root @ patch.modes
            patch.mocks = in_modes * np.sqrt(patch.variances) @ patch.modes.T
