"""Flat ΛCDM with massless neutrinos: matter spectra, the growth rate and distances."""

from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import ArrayLike

from npcfcov.core.errors import InputError, require_positive
from npcfcov.core.spectrum import Spectrum

K_MIN, K_MAX, K_POINTS = 1e-4, 10.0, 1000
_HUBBLE_DISTANCE = 2997.92458  # c / H0 in Mpc/h


@dataclass(frozen=True)
class Cosmology:
    """A flat universe with a cosmological constant and massless neutrinos.

    Parameters
    ----------
    omega_m, omega_b : float
        Today's matter and baryon densities over the critical one: Ω, not Ω h².
    h : float
        The Hubble constant over 100 km/s/Mpc.
    n_s : float
        The primordial spectral index.
    sigma8 : float
        The linear rms density contrast in spheres of 8 Mpc/h at z = 0.

    Examples
    --------
    >>> cosmology = Cosmology(omega_m=0.31, omega_b=0.048, h=0.676, n_s=0.97, sigma8=0.8)
    """

    omega_m: float
    omega_b: float
    h: float
    n_s: float
    sigma8: float

    def __post_init__(self) -> None:
        require_positive(**asdict(self))
        _check_background(self.omega_m, 0.0)
        if self.omega_b >= self.omega_m:
            raise InputError(
                f"omega_b ({self.omega_b}) is part of omega_m ({self.omega_m}) and must be smaller"
            )
        if self.h > 2:
            raise InputError(f"h is H0 over 100 km/s/Mpc, about 0.7, not {self.h}")


def linear_spectrum(cosmology: Cosmology, redshift: float) -> Spectrum:
    """The linear matter spectrum at `redshift` from CAMB, in (Mpc/h)³ for k of 1e-4 to 10 h/Mpc.

    Returns
    -------
    Spectrum
        The monopole in real space, with no bias.

    Raises
    ------
    InputError
        If the redshift or the cosmology is out of range.

    Examples
    --------
    >>> planck = Cosmology(omega_m=0.31, omega_b=0.048, h=0.676, n_s=0.97, sigma8=0.8)
    >>> matter = linear_spectrum(planck, 0.57)  # doctest: +SKIP
    """
    return _matter_spectrum(cosmology, redshift, nonlinear=False)


def nonlinear_spectrum(cosmology: Cosmology, redshift: float) -> Spectrum:
    """The matter spectrum of HMcode-2020 (Mead et al. 2021), from CAMB, on `linear_spectrum`'s k.

    Galaxies have more power than linear theory above k ≈ 0.15 h/Mpc, and a covariance feels it.
    So this is the better shape to give `Spectrum.kaiser` and `match_2pcf`.

    Returns
    -------
    Spectrum
        The monopole in real space, with no bias.

    Raises
    ------
    InputError
        If the redshift or the cosmology is out of range.

    Examples
    --------
    >>> planck = Cosmology(omega_m=0.31, omega_b=0.048, h=0.676, n_s=0.97, sigma8=0.8)
    >>> matter = nonlinear_spectrum(planck, 0.57)  # doctest: +SKIP
    """
    return _matter_spectrum(cosmology, redshift, nonlinear=True)


def _matter_spectrum(cosmology: Cosmology, redshift: float, *, nonlinear: bool) -> Spectrum:
    import camb

    _check_background(cosmology.omega_m, redshift)
    h = cosmology.h
    try:
        settings = camb.set_params(
            H0=100 * h,
            ombh2=cosmology.omega_b * h**2,
            omch2=(cosmology.omega_m - cosmology.omega_b) * h**2,
            mnu=0.0,
            num_massive_neutrinos=0,
            ns=cosmology.n_s,
            redshifts=sorted({float(redshift), 0.0}, reverse=True),
            kmax=1.2 * K_MAX * h,
            WantCls=False,
            DoLensing=False,
        )
        results = camb.get_results(settings)
        factor = (cosmology.sigma8 / results.get_sigma8_0()) ** 2
        if nonlinear:  # its shape depends on the amplitude, so that is set first
            settings.InitPower.As *= factor
            settings.NonLinear = camb.model.NonLinear_pk
            settings.NonLinearModel.set_params("mead2020")
            results, factor = camb.get_results(settings), 1.0
    except (camb.CAMBError, camb.CAMBValueError) as error:
        raise InputError(f"CAMB cannot solve {cosmology}: {error}") from error
    _, _, power = results.get_matter_power_spectrum(minkh=K_MIN, maxkh=K_MAX, npoints=K_POINTS)
    name = f"{'non' * nonlinear}linear spectrum at z = {redshift:g}"
    # CAMB returns its rows by increasing redshift.
    return Spectrum(np.geomspace(K_MIN, K_MAX, K_POINTS), power[-1] * factor, name=name)


def growth_rate(omega_m: float, redshift: float) -> float:
    """The linear growth rate f = d ln D / d ln a, without radiation.

    The growing mode is D = a ₂F₁(1/3, 1; 11/6; −x), with x = a³ Ω_Λ / Ω_m.

    Returns
    -------
    float
        f at `redshift`, which tends to 1 at early times.

    Raises
    ------
    InputError
        If `omega_m` or the redshift is out of range.

    Examples
    --------
    >>> round(growth_rate(0.31, 0.57), 2)
    0.78
    """
    from scipy.special import hyp2f1

    _check_background(omega_m, redshift)
    x = (1 - omega_m) / omega_m / (1 + redshift) ** 3
    return float(1 - 6 / 11 * x * hyp2f1(4 / 3, 2, 17 / 6, -x) / hyp2f1(1 / 3, 1, 11 / 6, -x))


def comoving_distance(omega_m: float, redshift: ArrayLike) -> np.ndarray:
    """The comoving distance in Mpc/h, in the shape of `redshift`, without radiation."""
    redshift = np.asarray(redshift, dtype=float)
    _check_background(omega_m, redshift)
    # In u = 1 − (1 + z)^(−1/2) the integrand is smooth, and u stays below 1.
    end, total = -np.expm1(-np.log1p(redshift) / 2), np.zeros_like(redshift)
    for node, weight in zip(*np.polynomial.legendre.leggauss(32), strict=True):
        a = (1 - end * (node + 1) / 2) ** 2
        total += weight / np.sqrt(omega_m + (1 - omega_m) * a * a * a)
    return np.asarray(_HUBBLE_DISTANCE * end * total)


def _check_background(omega_m: float, redshift: ArrayLike) -> None:
    if not 0 < omega_m <= 1:
        raise InputError(f"omega_m must be above 0 and at most 1, not {omega_m}")
    redshift = np.ravel(redshift)
    valid = np.isfinite(redshift) & (redshift >= 0)
    if not valid.all():
        raise InputError(f"a redshift must be finite and not negative: {redshift[~valid][0]}")
