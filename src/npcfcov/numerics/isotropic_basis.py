"""The isotropic basis functions P_Λ of §2 and Appendix A of the paper.

A multiplet Λ is a tuple of angular momenta with the intermediates in place: ``(ℓ, ℓ)`` for two
directions, ``(ℓ1, ℓ2, ℓ3)`` for three, ``(ℓ1, ℓ2, ℓ12, ℓ3, ℓ4)`` for four, and so on.
"""

from collections.abc import Sequence
from functools import cache
from math import pi, prod, sqrt

import numpy as np
from numpy.typing import ArrayLike

from npcfcov.core.layout import Multiplet, all_multiplets, is_odd, leg_ells
from npcfcov.numerics.harmonics import (
    complex_harmonics,
    real_to_complex,
    wigner_3j,
    wigner_3j_table,
)


def coupling(multiplet: Sequence[int]) -> np.ndarray:
    """The coefficients C^Λ_M of §2.1, with one axis m = −ℓ … ℓ for each direction.

    They are the paper's Eq. 2.

    Returns
    -------
    array
        Of shape (2ℓ1 + 1, 2ℓ2 + 1, …).

    Examples
    --------
    >>> coupling((1, 2, 2)).shape
    (3, 5, 5)
    """
    return _coupling(tuple(map(int, multiplet))).copy()


@cache
def _coupling(multiplet: Multiplet) -> np.ndarray:
    if len(multiplet) < 3:
        padded = _coupling((*multiplet, 0, 0)[:3])
        return padded.reshape(padded.shape[: len(multiplet)])
    tensor = wigner_3j_table(*multiplet[:3])
    for start in range(2, len(multiplet) - 1, 2):
        ell = multiplet[start]
        phase = sqrt(2 * ell + 1) * (-1.0) ** np.arange(2 * ell + 1)
        tensor = np.tensordot(
            tensor[..., ::-1] * phase, wigner_3j_table(*multiplet[start : start + 3]), 1
        )
    return -tensor if is_odd(multiplet) else tensor


def basis_function(multiplet: Sequence[int], directions: ArrayLike) -> np.ndarray:
    """P_Λ at vectors of shape (..., number of directions, 3), whose lengths do not matter.

    It is the paper's Eq. 1.

    Returns
    -------
    complex array
        Of shape (...): real for even parity and imaginary for odd.

    Raises
    ------
    ValueError
        If the directions do not have the multiplet's number of legs.

    Examples
    --------
    >>> bool(basis_function((1, 1, 1), np.eye(3)).imag < 0)
    True
    """
    vectors = np.asarray(directions, dtype=float)
    units = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    ells = leg_ells(tuple(multiplet))
    if units.shape[-2:] != (len(ells), 3):
        raise ValueError(f"multiplet {multiplet} takes directions of shape (..., {len(ells)}, 3)")
    legs = (complex_harmonics(ell, units[..., i, :]) for i, ell in enumerate(ells))
    value = np.tensordot(coupling(multiplet), next(legs), (0, 0))
    for leg in legs:
        value = np.einsum("m...,m...->...", value, leg)
    return value


def reordering(multiplet: Sequence[int], permutation: Sequence[int]) -> dict[Multiplet, float]:
    """The reordering coefficients B of §2.2, for a permutation G of 0 … n − 1.

    P_Λ(r_G0, r_G1, …) = Σ B[Λ'] P_Λ'(r_0, r_1, …). Only non-zero coefficients are listed.

    They are the paper's Eqs. 18 and 19.

    Returns
    -------
    dict
        The coefficient of each multiplet Λ'.

    Examples
    --------
    >>> {key: round(value) for key, value in reordering((1, 1, 1), (1, 0, 2)).items()}
    {(1, 1, 1): -1}
    """
    tensor = coupling(multiplet).transpose(np.argsort(permutation))
    ells = tuple(size // 2 for size in tensor.shape)
    candidates = (m for m in all_multiplets(len(ells) + 1, max(ells)) if leg_ells(m) == ells)
    overlaps = {m: float(np.vdot(_coupling(m), tensor)) for m in candidates}
    return {m: value for m, value in overlaps.items() if abs(value) > 1e-13}


def generalized_gaunt(first: Sequence[int], second: Sequence[int], third: Sequence[int]) -> float:
    """The integral of P_Λ P_Λ' P_Λ'' over all directions (§2.2 and Appendix A).

    It is the paper's Eq. 17.

    Returns
    -------
    float
        The integral, which is zero unless each direction's three ℓs can form a triangle.

    Examples
    --------
    >>> round(generalized_gaunt((0, 0, 0), (1, 1, 0), (1, 1, 0)) * (4 * np.pi) ** 1.5, 9)
    1.0
    """
    triads = list(zip(*(leg_ells(tuple(m)) for m in (first, second, third)), strict=True))
    factor = prod(
        sqrt(prod(2 * ell + 1 for ell in triad) / (4 * pi)) * wigner_3j(*triad, 0, 0, 0)
        for triad in triads
    )
    if factor == 0:
        return 0.0
    # Each step trades one m of the first tensor for the matching pair (m', m'').
    tensor = coupling(first)
    for triad in triads:
        tensor = np.tensordot(tensor, wigner_3j_table(*triad), (0, 0))
    tensor = np.tensordot(tensor, coupling(second), (range(0, tensor.ndim, 2), range(len(triads))))
    return factor * float(np.vdot(tensor, coupling(third)))


@cache
def real_coupling(multiplet: Multiplet) -> np.ndarray:
    """The tensor that takes real-harmonic legs to the stored number: ζ, or −iζ for odd parity."""
    tensor = _coupling(multiplet) * (-1j if is_odd(multiplet) else 1 + 0j)
    for ell in leg_ells(multiplet):
        tensor = np.tensordot(tensor, real_to_complex(ell).conj(), (0, 0))
    return np.where(abs(tensor) > 1e-13, tensor.real, 0)
