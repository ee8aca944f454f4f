"""The spectrum of the Gaussian field G whose exponential has a given spectrum.

A lognormal field exp(G) has 1 + ξ = exp(ξ_G), so ξ_G = ln(1 + ξ) (Coles & Jones 1991). The
spectrum of that ξ_G can be negative, which no field's is. Where it is, it is set to zero, and the
modes that must be met are solved for again.
"""

from typing import NamedTuple

import numpy as np

from npcfcov.mocks.mesh_fields import Mesh

_CONVERGED = 1e-3  # of the target, in every mode
_MOST_STEPS = 30


class Solution(NamedTuple):
    """Two spectra on a mesh's octant."""

    gaussian: np.ndarray  # of G
    lognormal: np.ndarray  # of exp(G), over its mean


def gaussianise(mesh: Mesh, target: np.ndarray, met: np.ndarray, share: float = 1.0) -> Solution:
    """The field whose lognormal spectrum is `target` in the modes `met`, or as near as can be.

    The other modes of G keep `share` of the power that the plain transform gives them. Power in
    any mode of G raises every mode of exp(G), so a `share` of zero allows the lowest targets.
    """
    xi = np.maximum(mesh.correlation(target), -0.9)
    gaussian = mesh.power(np.log1p(xi)).clip(0) * np.where(met, 1, share)
    gaussian[0, 0, 0] = 0  # the mean density is fixed
    stride, last_error = 1.0, np.inf
    for step in range(_MOST_STEPS + 1):
        xi = np.expm1(mesh.correlation(gaussian))
        lognormal = mesh.power(xi)
        # A mode that is too high though G has no power in it is as low as it can be.
        free = met & ((gaussian > 0) | (lognormal < target))
        shortfall = np.where(free, target - lognormal, 0)
        error = np.max(abs(shortfall) / np.maximum(target, lognormal).clip(1e-300))
        if error < _CONVERGED or step == _MOST_STEPS:
            break
        stride, last_error = stride * (0.7 if error > last_error else 1), error
        # Newton's method: a small change in ξ_G changes ξ by 1 + ξ times as much.
        change = mesh.power(mesh.correlation(shortfall) / (1 + xi))
        gaussian = (gaussian + stride * free * change).clip(0)
    return Solution(gaussian, lognormal)
