"""Whether a survey's edge correction goes to a high enough ℓ.

A correction that stops at ℓ = L fits the multiplets up to L to the N-point function, weighting each
shape of a tuple by how often the survey holds it. In a survey that is thick beside the bins, all
angles between two endpoints are about equally common, and the multiplets beyond L drop out. In a
thin one, endpoints line up, and they leak into those that are kept.

The window's counts stop at L too, so they cannot show this. Here the angles are counted again
among a few randoms, and the fit is tried on a function whose multipoles are known.
"""

import numpy as np
from numpy.polynomial.legendre import legvander

from npcfcov.core.catalogue import Catalogue, sample_rows
from npcfcov.core.errors import warn
from npcfcov.core.layout import Layout, leg_ells

_PRIMARIES, _ENDPOINTS, _A_SHELL = 400, 20_000, 40
_SHELLS = 0.6, 0.8, 1.0  # of the largest radius
_ANGLES = 64
_FEWEST_TRIPLETS = 5000
# For ℓ = 0, and for higher ℓ, where the estimate runs high: see benchmarks/edge_truncation.py.
_LARGEST_ERRORS = 0.05, 0.16
_HIGHEST_ELL = 10


def check_truncation(layout: Layout, reach: int, randoms: Catalogue) -> None:
    """Warn if a correction to ℓ = `reach` spoils multiplets of `layout` that count as trusted."""
    ells = np.unique([max(leg_ells(one)) for one in layout.multiplets])
    if layout.order < 3 or not len(ells := ells[ells < reach]):
        return
    r_max = layout.edges[max(bins[-1] for bins in layout.bins) + 1]
    if not (counts := opening_angles(randoms, r_max)).any():
        return

    def spoilt(last: int) -> list[int]:
        errors = truncation_errors(counts, layout.order, last)
        return [ell for ell in ells if errors[ell] > _LARGEST_ERRORS[bool(ell)]]

    if not (doubted := spoilt(reach)):
        return
    error = truncation_errors(counts, layout.order, reach)[doubted].max()
    enough = next((last for last in range(reach, _HIGHEST_ELL + 1) if not spoilt(last)), None)
    further = f", or count to ℓ = {enough} (--lmax {enough} without --multiplets, or edge_lmax)"
    warn(
        f"the survey is thin beside bins that reach {r_max:g} Mpc/h, so an edge correction that "
        f"stops at ℓ = {reach} cannot be trusted for ℓ = {', '.join(map(str, doubted))}: the outer "
        f"bins may be off by {error:.0%} of the monopole. Reduce the largest radius (--bins)"
        + (further if enough else "")
    )


def opening_angles(randoms: Catalogue, r_max: float) -> np.ndarray:
    """Triplets of randoms with endpoints near `r_max`, in equal bins of their angle's cosine.

    All are zero if the sample holds too few, as in a survey that is vast beside the bins.
    """
    rows = sample_rows(randoms, _ENDPOINTS)
    points = randoms.positions[rows] - randoms.positions[rows[0]]
    points, weights = (points / r_max).astype(np.float32), abs(randoms.weights[rows])
    squares, radii = (points**2).sum(axis=1), np.square(_SHELLS, dtype=np.float32)
    doubled = np.ascontiguousarray(2 * points.T)
    counts, triplets = np.zeros(_ANGLES), 0
    for primary, weight in zip(points[:_PRIMARIES], weights, strict=False):
        apart = squares - primary @ doubled + primary @ primary
        near = np.flatnonzero((apart > radii[0]) & (apart < radii[2]))
        shells = near[apart[near] < radii[1]], near[apart[near] >= radii[1]]
        legs = [
            (points[s[:_A_SHELL]] - primary) / np.sqrt(apart[s[:_A_SHELL], None]) for s in shells
        ]
        if (cosines := (legs[0] @ legs[1].T).ravel()).size:
            angle = ((cosines + 1) * _ANGLES / 2).astype(int).clip(0, _ANGLES - 1)
            each = weight * weights[shells[0]].sum() * weights[shells[1]].sum() / cosines.size
            counts += each * np.bincount(angle, minlength=_ANGLES)
            triplets += cosines.size
    return counts * (triplets >= _FEWEST_TRIPLETS)


def truncation_errors(counts: np.ndarray, order: int, reach: int) -> np.ndarray:
    """For ℓ = 0 to `reach`, the error of a test function's multipole, over its monopole.

    The function is 1/s², for s the distance between two endpoints, as ξ roughly is. The `counts`
    are those of `opening_angles`. Each further endpoint is taken to add as much again.
    """
    cosines = (np.arange(_ANGLES) + 0.5) * 2 / _ANGLES - 1
    inner, outer = np.mean(_SHELLS[:2]), np.mean(_SHELLS[1:])
    function = 1 / (inner**2 + outer**2 - 2 * inner * outer * cosines)
    basis = legvander(cosines, reach) * np.sqrt(2 * np.arange(reach + 1) + 1)
    true, fitted = (
        np.linalg.lstsq(basis * root[:, None], function * root)[0]
        for root in (np.ones(_ANGLES), np.sqrt(counts / counts.mean()))
    )
    return (order - 2) * abs(fitted - true) / true[0]
