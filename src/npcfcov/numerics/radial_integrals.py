"""Radial quadrature and spherical Bessel functions averaged over bins."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

_legendre_rule = cache(np.polynomial.legendre.leggauss)


def gauss_rule(lower: ArrayLike, upper: ArrayLike, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss–Legendre nodes and weights on each interval, along a new last axis."""
    start, stop = np.asarray(lower)[..., None], np.asarray(upper)[..., None]
    nodes, weights = _legendre_rule(count)
    return start + (stop - start) * (nodes + 1) / 2, (stop - start) * weights / 2


def gauss_panels(breaks: ArrayLike, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights of `count`-point Gauss–Legendre rules between successive `breaks`."""
    points = np.asarray(breaks)
    nodes, weights = gauss_rule(points[:-1], points[1:], count)
    return nodes.ravel(), weights.ravel()


def shell_averaged_bessel(ell: int, k: ArrayLike, edges: ArrayLike) -> np.ndarray:
    """j_ℓ(kr) averaged over the volume of each radial bin (Eq. D2); shape (bins, k).

    One running integral of x² j_ℓ(x) serves every k and edge. Unlike the closed forms, it loses
    no digits at small kr.
    """
    from scipy.special import spherical_jn

    wavenumbers, radii = np.asarray(k, dtype=float), np.asarray(edges, dtype=float)
    limits = np.outer(radii, wavenumbers)
    steps = np.arange(int(limits.max()) + 1.0)

    def integral(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        x, weights = gauss_rule(lower, upper, 6 + ell // 2)
        return (weights * x**2 * spherical_jn(ell, x)).sum(axis=-1)

    whole = limits.astype(int)
    running = np.cumsum(integral(np.maximum(steps - 1, 0), steps))[whole]
    for row, lower, upper in zip(running, whole, limits, strict=True):  # in turn, to save memory
        row += integral(lower, upper)
    volumes = np.diff(limits**3, axis=0) / 3
    at_zero = np.full(volumes.shape, float(ell == 0))
    return np.divide(np.diff(running, axis=0), volumes, out=at_zero, where=volumes > 0)
