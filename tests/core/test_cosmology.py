from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad, simpson
from scipy.special import spherical_jn

from npcfcov.core.cosmology import (
    Cosmology,
    comoving_distance,
    growth_rate,
    linear_spectrum,
    nonlinear_spectrum,
)
from npcfcov.core.errors import InputError
from npcfcov.core.spectrum import Spectrum

PAPER = Cosmology(omega_m=0.31, omega_b=0.022 / 0.676**2, h=0.676, n_s=0.97, sigma8=0.8)


def expansion(omega_m, a):
    return np.sqrt(omega_m / a**3 + 1 - omega_m)


def test_linear_spectrum_matches_the_reference(reference):
    k, power = np.loadtxt(reference / "covariance" / "lognormal_power.txt", unpack=True)
    np.testing.assert_allclose(1.8**2 * linear_spectrum(PAPER, 2)(k), power, rtol=1e-3)


def test_todays_spectrum_has_the_given_sigma8():
    spectrum = linear_spectrum(replace(PAPER, omega_m=0.27, h=0.72, sigma8=0.9), 0)
    k = spectrum.k
    top_hat = 3 * spherical_jn(1, 8 * k) / (8 * k)
    variance = simpson(k**3 * spectrum(k) * top_hat**2, x=np.log(k)) / (2 * np.pi**2)
    assert np.sqrt(variance) == pytest.approx(0.9, rel=1e-3)


@pytest.mark.parametrize(("omega_m", "redshift"), [(0.31, 0), (0.31, 2), (0.1, 0.5), (1, 1)])
def test_growth_rate_is_the_slope_of_the_growth_integral(omega_m, redshift):
    def log_growth(a):
        integral, _ = quad(lambda x: (x * expansion(omega_m, x)) ** -3, 0, a, epsabs=1e-13)
        return np.log(expansion(omega_m, a) * integral)

    a, step = 1 / (1 + redshift), 1e-3
    slope = (log_growth(a * np.exp(step)) - log_growth(a * np.exp(-step))) / (2 * step)
    assert growth_rate(omega_m, redshift) == pytest.approx(slope, rel=1e-5)


@pytest.mark.parametrize("omega_m", [0.31, 1])
def test_comoving_distance_is_the_integral_of_c_over_h(omega_m):
    redshifts = [0, 0.01, 0.57, 3]
    expected = [
        quad(lambda z: 2997.92458 / expansion(omega_m, 1 / (1 + z)), 0, end)[0] for end in redshifts
    ]
    np.testing.assert_allclose(comoving_distance(omega_m, redshifts), expected, rtol=1e-8)
    assert comoving_distance(omega_m, 3) == pytest.approx(expected[-1])


@pytest.mark.parametrize(
    "change", [{"omega_m": 1.2}, {"omega_b": 0.4}, {"h": 67.6}, {"n_s": np.nan}, {"sigma8": 0}]
)
def test_bad_parameters_are_named(change):
    with pytest.raises(InputError, match=f"^{next(iter(change))} "):
        replace(PAPER, **change)


@pytest.mark.parametrize("redshift", [-0.1, np.nan])
def test_bad_redshifts_are_refused(redshift):
    for function, first in [(linear_spectrum, PAPER), (growth_rate, 0.3), (comoving_distance, 0.3)]:
        with pytest.raises(InputError, match="redshift"):
            function(first, redshift)


@pytest.mark.parametrize("omega_m", [0.05, 0.31, 1])
def test_distances_equal_astropys(omega_m):
    from astropy.cosmology import FlatLambdaCDM

    redshift = np.array([0, 0.01, 0.5, 3, 1100])
    expected = FlatLambdaCDM(H0=100, Om0=omega_m).comoving_distance(redshift).value
    np.testing.assert_allclose(comoving_distance(omega_m, redshift), expected, rtol=1e-11)


def test_the_nonlinear_spectrum_leaves_the_linear_one_on_small_scales(reference):
    linear = Spectrum(*np.loadtxt(reference / "nbodykit" / "linear_power_z2.txt", unpack=True))
    found = nonlinear_spectrum(PAPER, 2)
    np.testing.assert_allclose(found([0.003, 0.02]), linear([0.003, 0.02]), rtol=0.02)
    assert 1.5 < found(1.0) / linear(1.0) < 3
