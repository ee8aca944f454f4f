"""Measurements, mocks and covariances, checked and brought to the same rows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, combinations
from typing import Any

import numpy as np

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
    variances, modes : (rows,) and (rows, rows) arrays
        The covariance's eigenvalues, increasing, and its eigenvectors as columns.
    data, model : (rows,) arrays
        What was measured, and what it is tested against.
    mocks : (mocks, rows) array or None
        Each mock less the model.
    mock_names : list of str
        Of the set that was given for this patch.
    """

    name: str
    covariance: Covariance
    variances: np.ndarray
    modes: np.ndarray
    data: np.ndarray
    model: np.ndarray
    mocks: np.ndarray | None = None
    mock_names: list[str] = field(default_factory=list)

    @property
    def layout(self) -> Layout:
        """The rows."""
        return self.covariance.layout

    @property
    def residual(self) -> np.ndarray:
        """The data less the model."""
        return self.data - self.model

    @cached_property
    def inverse_root(self) -> np.ndarray:
        """C^(−1/2). A vector times this is *whitened*: its rows are independent, of variance 1."""
        return self.modes / np.sqrt(self.variances) @ self.modes.T

    def whitened(self, mocks: int) -> np.ndarray:
        """The whitened residuals of the data and then of the first `mocks` mocks."""
        others = () if self.mocks is None else self.mocks[:mocks]
        return np.array([self.residual, *others]) @ self.inverse_root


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
    has_randoms = isinstance(data, Measurement) and "random_points" in data.settings
    is_fitted = count or "fit" in covariance.settings  # the mocks had that noise too
    if has_randoms and covariance.settings.get("random_sets") == 0 and not is_fitted:
        warn(
            f"{name} was measured against randoms, but its covariance lacks their noise, so χ² "
            "will be too high: give the model their sets and density, as --noise-of does"
        )
    of_counts = covariance.settings.get("disconnected") == "counts"
    if (
        of_counts
        and isinstance(data, Measurement)
        and data.settings.get("disconnected") != "counts"
    ):
        warn(
            f"{what} is for a disconnected part measured with 'counts', and that of {name} is not: "
            "in a thin survey χ² will be too high"
        )
    variances, modes = np.linalg.eigh(matrix)
    if variances[0] <= 1e-14 * variances[-1]:
        raise InputError(
            f"{what} is not positive definite: its eigenvalues run from {variances[0]:.3g} to "
            f"{variances[-1]:.3g}. Check the spectrum's sign, the shot noise and the damping"
        )
    expected = np.zeros(len(values)) if model is None else theory(model, covariance, "the model")
    return Patch(name, covariance, variances, modes, values, expected)


def rows_of(vector: Vector, covariance: Covariance, name: str) -> np.ndarray:
    """The values that `covariance` describes: its rows, of the connected or the full function."""
    layout, settings = covariance.layout, covariance.settings
    if isinstance(vector, Measurement):
        connected = settings.get("connected", settings.get("terms") != "full")
        return vector.vector(layout, connected=connected)
    values = np.asarray(vector, dtype=float)
    if values.shape not in (layout.shape, (layout.size,)):
        raise InputError(
            f"{name} has shape {values.shape}, but the covariance has {layout.size} rows"
        )
    if not np.isfinite(values).all():
        raise InputError(f"{name} holds NaN or infinite values")
    return values.ravel()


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


def attach_mocks(patch: Patch, mocks: Iterable[Vector], data: Sequence[np.ndarray]) -> None:
    """Give `patch` its mocks, less any that repeats another or is among the `data`."""
    seen = {one.tobytes(): "the data" for one in data}
    kept = []
    for number, mock in enumerate(mocks, 1):
        name = getattr(mock, "name", "measurement")
        name = f"mock {number}" if name == "measurement" else name
        values = rows_of(mock, patch.covariance, name)
        if (key := values.tobytes()) in seen:
            warn(f"{name} is left out of the mocks: it is the same as {seen[key]}")
            continue
        seen[key] = name
        kept.append(values - patch.model)
        patch.mock_names.append(name)
    if not kept:
        raise InputError(f"{patch.name}: it has no mocks")
    patch.mocks = np.array(kept)


def require_distinct_mocks(patches: Sequence[Patch]) -> None:
    """Refuse a mock that serves two patches, which would then not be independent."""
    for one, other in combinations(patches, 2):
        assert one.mocks is not None and other.mocks is not None
        if {row.tobytes() for row in one.mocks} & {row.tobytes() for row in other.mocks}:
            raise InputError(
                f"{one.name} and {other.name} have mocks in common: give each patch its own, or "
                "give the set once to have it dealt out"
            )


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
