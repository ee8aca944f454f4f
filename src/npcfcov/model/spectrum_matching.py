"""Scale a spectrum so that its 2PCF matches measured ones."""

from collections.abc import Iterable

import numpy as np

from npcfcov.core.errors import InputError, warn
from npcfcov.core.layout import shell_volumes
from npcfcov.core.records.ensemble_checks import of_one_ensemble
from npcfcov.core.results import Measurement
from npcfcov.core.spectrum import Spectrum
from npcfcov.numerics.radial_integrals import gauss_panels, shell_averaged_bessel

_SMALLEST_RADIUS = 10.0  # Mpc/h; below it, ξ says little about the power that a covariance feels
_USUAL_FACTORS, _POSSIBLE_FACTORS = (0.4, 2.5), (0.01, 100.0)
_LARGEST_QUIET_ERROR = 0.1  # of the factor


def match_2pcf(spectrum: Spectrum, measurements: Iterable[Measurement]) -> tuple[Spectrum, float]:
    """Scale `spectrum` so that its ξ matches the mean of measured 2PCFs.

    An N-point covariance holds N powers of the spectrum, so a small error in its amplitude is a
    large one in χ². This fits ``measured ξ = factor × the spectrum's ξ − constant`` by least
    squares, weighted by the 2PCF's Gaussian covariance. The constant is the integral constraint:
    a survey or a box that takes its mean density from its own galaxies measures too low a ξ, by
    nearly the same amount in every bin. Bins that start below 10 Mpc/h are left out if three
    others remain.

    Parameters
    ----------
    spectrum : Spectrum
        The galaxies' spectrum. The monopole is matched, and every multipole is scaled.
    measurements : iterable of Measurement
        One or more, in the same bins: 2PCFs, or higher orders that hold theirs in `lower`.

    Returns
    -------
    spectrum : Spectrum
        The scaled spectrum.
    factor : float
        What the table was multiplied by.

    Raises
    ------
    InputError
        If the 2PCFs show no clustering of the spectrum's shape, or the factor is not within 0.01
        to 100. One outside 0.4 to 2.5, or uncertain by over 10%, draws a warning.

    Examples
    --------
    >>> scaled, factor = match_2pcf(spectrum, read_mocks("nseries/", order=2))  # doctest: +SKIP
    """
    edges, bins, measured = _stacked(measurements)
    large = edges[bins] >= _SMALLEST_RADIUS
    if large.sum() >= 3:
        bins, measured = bins[large], measured[:, large]
    factor, error = _fitted_factor(measured, *_xi_and_covariance(spectrum, edges, bins))

    found = f"{spectrum.name}: the measured 2PCF asks for {factor:.3g} ± {error:.2g} times it"
    if factor <= 2 * error:
        raise InputError(
            f"{found}, so it shows no clustering of this shape: nothing can be matched"
        )
    if not _POSSIBLE_FACTORS[0] <= factor <= _POSSIBLE_FACTORS[1]:
        raise InputError(f"{found}: check the units of k and P, and that it is of this sample")
    if error > _LARGEST_QUIET_ERROR * factor:
        warn(f"{found}: the 2PCF is noisy or has another shape; give more mocks or a closer table")
    elif not _USUAL_FACTORS[0] <= factor <= _USUAL_FACTORS[1]:
        warn(f"{found}: check that it is the galaxies' spectrum, with their bias and redshift")
    return spectrum.with_power(factor * spectrum.power), factor


def _stacked(measurements: Iterable[Measurement]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The edges, the measured bins' indices, and ξ of shape (measurements, those bins)."""
    found: list[Measurement] = []
    for measurement in measurements:
        one = measurement.of_order(2)
        layout = found[0].layout if found else one.layout
        if not one.layout.has_edges_of(layout) or one.layout.bins != layout.bins:
            raise InputError(
                f"{measurement.name}: it holds {one.layout.describe()}, but the first of the 2PCFs "
                f"to match is {layout.describe()}"
            )
        if not np.isfinite(one.zeta).all():
            raise InputError(f"{measurement.name}: its 2PCF holds NaN or infinite values")
        found.append(one)
    if not found:
        raise InputError("matching a spectrum needs at least one measured 2PCF")
    found = list(of_one_ensemble(found, layout))
    return np.array(layout.edges), np.ravel(layout.bins), np.array([one.zeta[0] for one in found])


def _xi_and_covariance(
    spectrum: Spectrum, edges: np.ndarray, bins: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The spectrum's shell-averaged ξ in `bins`, and its Gaussian covariance up to a factor."""
    k_end = max(5, 100 / edges[bins.min() + 1])
    breaks = np.append(np.arange(0, k_end, 10 / (edges[-1] + 100)), [1e-3, 1e-2, k_end])
    k, weights = gauss_panels(np.unique(breaks), 12)
    weights *= k**2 / (2 * np.pi**2)
    # A sudden end, of the table or of this grid, would ring through ξ.
    power = spectrum.continued(k_end)(k) * np.exp(-((1.5 * k / k_end) ** 6))
    bessel = shell_averaged_bessel(0, k, edges)[bins]
    volumes = shell_volumes(edges)[bins]
    # The weights need only be roughly right, so take the shot noise of a sample like CMASS.
    noise = np.median(bessel**2 @ (weights * abs(power)) * volumes) / 4
    if noise == 0:
        raise InputError(f"{spectrum.name}: it is zero, so no factor can match it to a 2PCF")
    signal = abs(power) / noise
    covariance = bessel * (weights * signal * (signal + 2)) @ bessel.T + np.diag(1 / volumes)
    return bessel @ (weights * power), covariance


def _fitted_factor(
    measured: np.ndarray, xi: np.ndarray, covariance: np.ndarray
) -> tuple[float, float]:
    """The factor and its error: the larger of what the mocks' scatter and the misfit imply."""
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    # One bin cannot tell a constant from the factor.
    design = whiten @ np.c_[xi / abs(xi).max(), np.ones(len(xi))][:, : len(xi)]
    solve, data = np.linalg.pinv(design), whiten @ measured.T
    factors, misfit = solve[0] @ data, (data - design @ solve @ data).mean(axis=1)
    from_misfit = misfit @ misfit / max(len(xi) - 2, 1) * solve[0] @ solve[0]
    from_scatter = factors.var() / max(len(factors) - 1, 1)
    error = np.sqrt(max(from_misfit, from_scatter))
    return float(factors.mean() / abs(xi).max()), float(error / abs(xi).max())
