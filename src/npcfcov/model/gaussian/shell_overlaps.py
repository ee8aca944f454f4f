"""Exact shot noise: the kernels of a field of unit density are overlap integrals of shells.

They are the basic elements (Eq. 28) for P(k) = 1, where ξ is a Dirac delta. §4.2.2 takes that limit
as a check of Cases I and II.
"""

import numpy as np

from npcfcov.core.layout import shell_volumes
from npcfcov.numerics.harmonics import ell_slice, real_harmonics
from npcfcov.numerics.radial_integrals import gauss_rule


def _in_plane(lmax: int, cosine: np.ndarray) -> np.ndarray:
    """The real harmonics at azimuth zero."""
    z = cosine.clip(-1, 1)
    return real_harmonics(lmax, np.stack([np.sqrt(1 - z**2), np.zeros_like(z), z], axis=-1))


def shell_overlaps(edges: np.ndarray, lmax: int, s: float) -> np.ndarray:
    """⟨A_bℓm(0) A*_b'ℓ'm(s ẑ)⟩ of shape (m ≥ 0, ℓ, ℓ', b, b').

    A point at distances r and r' from the two centres has d³r = 2π r r' dr dr' / s. The range of
    r is cut wherever a limit on r' changes from one of the shell's edges to |r ± s|.
    """
    bins = len(edges) - 1
    low, high = edges[:-1], edges[1:]
    cuts = np.stack([abs(low - s), abs(high - s), low + s, high + s, np.full(bins, s)], axis=-1)
    cuts = np.sort(cuts).clip(low[:, None, None], high[:, None, None])
    cuts = np.concatenate([np.broadcast_to(low[:, None, None], (bins, bins, 1)), cuts], axis=-1)
    middle = (cuts[..., 1:] + cuts[..., :-1]) / 2
    reached = (abs(middle - s) < high[:, None]) & (middle + s > low[:, None])
    b, other, piece = np.nonzero(reached & (np.diff(cuts) > 0))
    # The harmonics turn quickly across a shell that is thick for its radius.
    count = 2 + lmax // 2 + (int(np.ceil((2 + lmax) * np.max(1 - low / high))) if lmax else 0)
    r, outer = gauss_rule(cuts[b, other, piece], cuts[b, other, piece + 1], count)
    start, stop = np.maximum(low[other, None], abs(r - s)), np.minimum(high[other, None], r + s)
    r_other, inner = gauss_rule(start, stop, count)
    r = r[..., None]
    weights = (outer[..., None] * inner * r * r_other).reshape(len(b), count**2)
    z = (r**2 + s**2 - r_other**2) / (2 * s)
    first, second = (
        _in_plane(lmax, cosine.reshape(weights.shape)) for cosine in (z / r, (z - s) / r_other)
    )
    result = np.zeros((lmax + 1, lmax + 1, lmax + 1, bins, bins))
    for m in range(lmax + 1):
        rows = [ell_slice(ell).start + ell + m for ell in range(m, lmax + 1)]
        pieces = (first[rows] * weights).swapaxes(0, 1) @ second[rows].transpose(1, 2, 0)
        np.add.at(result[m, m:, m:].transpose(2, 3, 0, 1), (b, other), pieces / (2 if m else 1))
    volumes = shell_volumes(edges)
    return result * (4 * np.pi) ** 2 * 2 * np.pi / s / np.outer(volumes, volumes)


def primary_overlap(edges: np.ndarray, ell: int, s: np.ndarray) -> np.ndarray:
    """⟨A_bℓ0(0) δ(s ẑ)⟩ of shape (b, s): a top hat."""
    inside = (edges[:-1, None] <= s) & (s < edges[1:, None])
    return inside * np.sqrt(4 * np.pi * (2 * ell + 1)) / shell_volumes(edges)[:, None]


def contact_overlap(edges: np.ndarray) -> np.ndarray:
    """⟨A_bℓm A*_b'ℓm⟩ at one place, for any ℓ and m; shape (b, b')."""
    return np.diag((4 * np.pi) / shell_volumes(edges))
