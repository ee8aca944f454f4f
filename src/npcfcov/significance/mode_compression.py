"""Tests in a few directions: T² of the model's best modes, and the amplitude of a template."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import linalg, special

from npcfcov.core.errors import InputError
from npcfcov.significance.null_laws import significance, t_squared_tail
from npcfcov.significance.patch_vectors import Patch


def _best_modes(patch: Patch, count: int, signal: np.ndarray | None) -> np.ndarray:
    """The eigenvectors of least variance, or of highest signal to noise, over their errors."""
    scaled = patch.modes / np.sqrt(patch.variances)
    if signal is None:
        return scaled[:, :count]
    return scaled[:, np.argsort(-abs(signal @ scaled), kind="stable")[:count]]


def t_squared_by_modes(patch: Patch, modes: int, signal: np.ndarray | None) -> np.ndarray:
    """Hotelling's T² = vᵀ S⁻¹ v for the best 1, 2, … `modes` modes.

    The model only chooses the modes. v is the data in them and S the mocks' covariance of them, so
    a wrong model costs power but gives no false detection (Philcox 2022, arXiv:2206.04227).
    """
    count = 0 if patch.mocks is None else len(patch.mocks)
    if not 1 <= modes <= patch.layout.size:
        raise InputError(f"modes must be from 1 to the {patch.layout.size} rows, not {modes}")
    if patch.mocks is None or count <= modes:
        raise InputError(
            f"{patch.name}: too few mocks for T²: {modes} modes need at least {modes + 1} mocks "
            f"for each patch, and it has {count}"
        )
    basis = _best_modes(patch, modes, signal)
    projected = patch.mocks @ basis
    # S = RᵀR with R triangular, so the leading block of R serves every smaller number of modes.
    deviations = (projected - projected.mean(axis=0)) / np.sqrt(count - 1)
    root = linalg.qr(deviations, mode="r")[0][:modes]
    if abs(np.diag(root)).min() <= 1e-10 * abs(root).max():
        raise InputError(f"{patch.name}: its mocks do not vary in all of the {modes} modes")
    return np.cumsum(linalg.solve_triangular(root, patch.residual @ basis, trans="T") ** 2)


def t_squared(value: float, modes: int, patches: Sequence[Patch]) -> dict[str, Any]:
    """A T² summed over `patches`, with its exact upper tail."""
    counts = [len(patch.mocks) for patch in patches if patch.mocks is not None]
    tail = significance(t_squared_tail(value, modes, counts), "t2_")
    return {"modes": modes, "t2": float(value)} | tail


def amplitude(whitened: Sequence[np.ndarray], templates: Sequence[np.ndarray]) -> dict[str, Any]:
    """The best A in data = model + A × template: Σ tᵀC⁻¹ζ / Σ tᵀC⁻¹t, summed over patches.

    Each patch gives its whitened template, and its whitened data followed by its mocks. The error
    (Σ tᵀC⁻¹t)^(−1/2) trusts the covariance; the scatter of the mocks' amplitudes does not.
    """
    information = sum(one @ one for one in templates)
    if information == 0:
        raise InputError("the template is zero on the covariance's rows")
    found = np.sum([v @ t for v, t in zip(whitened, templates, strict=True)], axis=0) / information
    error = float(information**-0.5)
    log_p = np.log(2) + special.log_ndtr(-abs(found[0]) / error)
    values = {"amplitude": float(found[0]), "amplitude_error": error}
    if len(found) > 2:
        values["amplitude_mock_error"] = float(found[1:].std(ddof=1))
    return values | significance(log_p, "amplitude_", sides=2)
