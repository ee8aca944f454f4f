"""The check of Appendix D: a bin-averaged f-integral in closed form, after Fabrikant (2013).

For P(k) = k⁴ exp(−k), ∫ k² dk P j̄_0(k; a) j̄_0(k; b) j_0(kc) follows from the integral of three
unaveraged Bessel functions by differentiating at the bin edges. Lengths are in Mpc/h.
"""

from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np
from scipy.special import spherical_jn

from npcfcov.core.layout import shell_volumes
from npcfcov.core.spectrum import Spectrum
from npcfcov.model.gaussian.gaussian_field import Field
from npcfcov.model.gaussian.leg_kernels import f_integral
from npcfcov.numerics.radial_integrals import shell_averaged_bessel

Shell = tuple[float, float]


@cache
def _at_edges() -> Callable[..., np.ndarray]:
    import sympy

    a, b, c = sympy.symbols("a b c", positive=True)
    angles = sympy.atan(b + c - a) + sympy.atan(a + c - b) + sympy.atan(a + b - c)
    unaveraged = (angles - sympy.atan(a + b + c)) / (4 * a * b * c)
    return sympy.lambdify((a, b, c), a**2 * b**2 * sympy.diff(unaveraged, a, b))


def closed_form(first: Shell, second: Shell, s: np.ndarray) -> np.ndarray:
    """f_000 for two bins (inner, outer radius) at separations s > 0."""
    corners = product(zip(first, (-1, 1), strict=True), zip(second, (-1, 1), strict=True))
    total = np.sum([one * two * _at_edges()(a, b, s) for (a, one), (b, two) in corners], axis=0)
    return 8 * total / shell_volumes(first) / shell_volumes(second)


def numerical(first: Shell, second: Shell, s: np.ndarray) -> np.ndarray:
    """The same by the model's own table interpolation, k grid and Bessel functions."""
    table = np.geomspace(1e-4, 30, 4000)
    spectrum = Spectrum(table, table**4 * np.exp(-table))
    # Unlike a covariance, one f-integral feels the spectrum far beyond 1 / (the width of a bin).
    field = Field(spectrum, (0.0, 0.1), damping=None, shot_noise=None, multipoles=(0,))
    k, weights = field.k_grid(first[1] + second[1] + s.max())
    one, two = (shell_averaged_bessel(0, k, shell) for shell in (first, second))
    return f_integral(weights * field.signal(k)[0], one, two, spherical_jn(0, np.outer(s, k)))[0, 0]
