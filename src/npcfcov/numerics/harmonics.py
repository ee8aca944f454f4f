"""Wigner 3-j symbols and spherical harmonics, real and complex.

Real harmonics are indexed by ℓ² + ℓ + m, with cos mφ at m > 0 and sin |m|φ at m < 0. Complex ones
carry the Condon–Shortley phase and run over m = −ℓ … ℓ.
"""

from functools import cache
from math import comb, factorial, pi, prod, sqrt

import numpy as np
from numpy.polynomial import legendre


@cache
def wigner_3j(l1: int, l2: int, l3: int, m1: int, m2: int, m3: int) -> float:
    """The 3-j symbol of integer arguments, by Racah's sum in exact arithmetic."""
    projections = (l1 + m1, l1 - m1, l2 + m2, l2 - m2, l3 + m3, l3 - m3)
    sides = (l1 + l2 - l3, l1 - l2 + l3, l2 + l3 - l1)
    if m1 + m2 + m3 != 0 or min(projections + sides) < 0:
        return 0.0
    binomials = (
        (-1) ** t * comb(sides[0], t) * comb(sides[1], l1 - m1 - t) * comb(sides[2], l2 + m2 - t)
        for t in range(min(l1 - m1, l2 + m2) + 1)
    )
    series = sum(binomials)
    below = prod(map(factorial, (*sides, l1 + l2 + l3 + 1)))
    square = series**2 * prod(map(factorial, projections)) / below
    return (-1) ** ((l1 - l2 - m3 + (series < 0)) % 2) * sqrt(square)


@cache
def wigner_3j_table(l1: int, l2: int, l3: int) -> np.ndarray:
    """The 3-j symbol for every (m1, m2, m3), each axis running from −ℓ to ℓ."""
    table = np.zeros((2 * l1 + 1, 2 * l2 + 1, 2 * l3 + 1))
    for m1 in range(-l1, l1 + 1):
        for m2 in range(max(-l2, -l3 - m1), min(l2, l3 - m1) + 1):
            table[l1 + m1, l2 + m2, l3 - m1 - m2] = wigner_3j(l1, l2, l3, m1, m2, -m1 - m2)
    table.flags.writeable = False
    return table


def ell_slice(ell: int) -> slice:
    """The real harmonics of one ℓ."""
    return slice(ell**2, (ell + 1) ** 2)


def harmonic_ells(lmax: int) -> np.ndarray:
    """The ℓ of each real harmonic."""
    return np.repeat(np.arange(lmax + 1), 2 * np.arange(lmax + 1) + 1)


@cache
def monomials_to_harmonics(lmax: int) -> np.ndarray:
    """The matrix that takes monomials of a unit vector to real harmonics.

    Monomial ℓ² + ℓ ± m is z^(ℓ−m) times the real (+) or imaginary (−) part of (x + iy)^m.
    """
    matrix = np.zeros(((lmax + 1) ** 2,) * 2)
    for ell in range(lmax + 1):
        for m in range(-ell, ell + 1):
            size = abs(m)
            norm = (2 * ell + 1) / (4 * pi) * factorial(ell - size) / factorial(ell + size)
            in_z = legendre.leg2poly(legendre.legder([0] * ell + [1], size))
            for degree, value in enumerate(in_z, start=size):
                row, column = ell**2 + ell + m, degree**2 + degree + m
                matrix[row, column] = value * sqrt(norm * (2 if m else 1))
    return matrix


def real_harmonics(lmax: int, directions: np.ndarray) -> np.ndarray:
    """Every real harmonic to `lmax` at unit vectors (..., 3); shape ((lmax + 1)², ...)."""
    x, y, z = np.moveaxis(directions, -1, 0)
    monomials = np.empty(((lmax + 1) ** 2, *z.shape), dtype=z.dtype)
    real, imaginary = np.ones_like(z), np.zeros_like(z)
    for m in range(lmax + 1):
        monomials[m * m] = imaginary
        monomials[m * m + 2 * m] = real
        for ell in range(m + 1, lmax + 1):
            for signed in {m, -m}:
                monomials[ell**2 + ell + signed] = z * monomials[ell**2 - ell + signed]
        real, imaginary = real * x - imaginary * y, real * y + imaginary * x
    return np.tensordot(monomials_to_harmonics(lmax).astype(z.dtype), monomials, 1)


@cache
def real_to_complex(ell: int) -> np.ndarray:
    """The unitary matrix U with Y_ℓm = Σ_r U[m, r] × (real harmonic r)."""
    matrix = np.zeros((2 * ell + 1, 2 * ell + 1), dtype=complex)
    matrix[ell, ell] = 1
    for m in range(1, ell + 1):
        matrix[ell + m, [ell + m, ell - m]] = (-1) ** m * np.array([1, 1j]) / sqrt(2)
        matrix[ell - m, [ell + m, ell - m]] = np.array([1, -1j]) / sqrt(2)
    return matrix


def complex_harmonics(ell: int, directions: np.ndarray) -> np.ndarray:
    """Y_ℓm at unit vectors (..., 3); shape (2ℓ + 1, ...)."""
    return np.tensordot(real_to_complex(ell), real_harmonics(ell, directions)[ell_slice(ell)], 1)


def sphere_quadrature(degree: int, *, azimuths: bool = True) -> tuple[np.ndarray, np.ndarray]:
    """Unit vectors (n, 3) and weights (n,) that integrate polynomials up to `degree` exactly.

    Without `azimuths` the vectors lie in the xz plane, for functions symmetric about z.
    """
    heights, weights = legendre.leggauss(degree // 2 + 1)
    count = degree + 1 if azimuths else 1
    z, phi = np.meshgrid(heights, 2 * pi * np.arange(count) / count, indexing="ij")
    radius = np.sqrt(1 - z**2)
    directions = np.stack([radius * np.cos(phi), radius * np.sin(phi), z], axis=-1)
    return directions.reshape(-1, 3), np.repeat(weights * 2 * pi / count, count)


@cache
def real_gaunt(lmax: int, third_lmax: int) -> np.ndarray:
    """Integrals of three real harmonics: two up to `lmax`, the last up to `third_lmax`."""
    directions, weights = sphere_quadrature(2 * lmax + third_lmax)
    first, third = real_harmonics(lmax, directions), real_harmonics(third_lmax, directions)
    return (first[:, None] * first * weights) @ third.T
