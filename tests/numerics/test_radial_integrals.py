from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import spherical_jn

from npcfcov.numerics.radial_integrals import shell_averaged_bessel


@pytest.mark.parametrize("ell", [0, 1, 4, 8])
@pytest.mark.parametrize("k", [1e-5, 0.03, 2.0])
def test_against_adaptive_quadrature(ell, k):
    edges = [0, 14, 15, 60]
    expected = [
        quad(
            lambda r: 3 * r**2 * spherical_jn(ell, k * r), a, b, epsabs=0, epsrel=1e-11, limit=200
        )[0]
        / (b**3 - a**3)
        for a, b in pairwise(edges)
    ]
    np.testing.assert_allclose(shell_averaged_bessel(ell, [k], edges)[:, 0], expected, rtol=1e-8)


def test_at_zero():
    assert [shell_averaged_bessel(ell, [0], [1, 2]).item() for ell in (0, 1)] == [1, 0]
