"""Measure a sample's response R from its own 3PCF."""

from collections.abc import Iterable

import numpy as np

from npcfcov.core.errors import InputError, warn
from npcfcov.core.layout import Layout
from npcfcov.core.records.ensemble_checks import of_one_ensemble
from npcfcov.core.results import Measurement
from npcfcov.core.spectrum import Spectrum
from npcfcov.model.corrected.response_term import LARGEST_RESPONSE, pair_multipoles
from npcfcov.model.gaussian.gaussian_field import Field
from npcfcov.model.gaussian.gaussian_model import GaussianModel

_SMALLEST_RADIUS = 10.0  # Mpc/h; below it the 3PCF says little about the response to long modes
_FEWEST_ROWS = 3
_QUIET_ERROR, _LARGEST_ERROR = 0.3, 1.0  # of R


def measure_response(spectrum: Spectrum, measurements: Iterable[Measurement]) -> float:
    """The response R of `SurveyModel` and `BoxModel`, from the monopole of measured 3PCFs.

    A hierarchical 3PCF is ζ = Q (ξ₀₁ ξ₀₂ + ξ₀₁ ξ₁₂ + ξ₀₂ ξ₁₂). When two of its points are close
    that is 2 Q ξ δ, so R = 2 Q. Q is fitted to the triangles with one side at least twice the
    other, by least squares with the 3PCF's Gaussian covariance. A free multiple of ξ₀₁ + ξ₀₂ + ξ₁₂
    allows for the integral constraint.

    Parameters
    ----------
    spectrum : Spectrum
        The galaxies' spectrum, whose monopole gives ξ. R goes as its amplitude to the power −2.
    measurements : iterable of Measurement
        One or more, in the same bins: 3PCFs, or higher orders that hold theirs in `lower`. For
        files, pass ``read_mocks(paths, order=3)``.

    Returns
    -------
    float
        Zero or more.

    Raises
    ------
    InputError
        If R is uncertain by more than 1, or far outside 0 to 10. Above 0.3 there is a warning.

    Examples
    --------
    >>> response = measure_response(spectrum, read_mocks("mocks/", order=3))  # doctest: +SKIP
    """
    layout, measured = _monopoles(measurements)
    response, error = _fitted(spectrum, layout, measured)
    found = f"the 3PCF gives the response R = {response:.2g} ± {error:.2g}"
    if not error < _LARGEST_ERROR:
        raise InputError(f"{found}, which is too noisy to use: give R itself (1.5 suits galaxies)")
    if not -3 * error < response < LARGEST_RESPONSE:
        raise InputError(f"{found}: check that {spectrum.name} is this sample's spectrum")
    if error > _QUIET_ERROR:
        warn(f"{found}: give more mocks, or R itself (1.5 suits galaxies)")
    return max(response, 0.0)


def _monopoles(measurements: Iterable[Measurement]) -> tuple[Layout, np.ndarray]:
    """The rows to fit, and their values; shape (measurements, rows)."""
    found = [one.of_order(3) for one in measurements]
    if not found:
        raise InputError("measuring the response needs at least one 3PCF")
    edges, bins = found[0].layout.edges, found[0].layout.bins
    radii = np.convolve(edges, [0.5, 0.5], "valid")
    squeezed = [
        (a, b) for a, b in bins if edges[a] >= _SMALLEST_RADIUS and radii[b] >= 2 * radii[a]
    ]
    if len(squeezed) < _FEWEST_ROWS:
        raise InputError(
            f"{found[0].name}: the response is measured from pairs of bins beyond "
            f"{_SMALLEST_RADIUS:g} Mpc/h, one at least twice as large as the other. It takes "
            f"{_FEWEST_ROWS} and there are {len(squeezed)}: give R itself (1.5 suits galaxies)"
        )
    layout = Layout.create(edges, order=3, bins=squeezed)
    return layout, np.array([one.vector(layout) for one in of_one_ensemble(found, layout)])


def _fitted(spectrum: Spectrum, layout: Layout, measured: np.ndarray) -> tuple[float, float]:
    """R and its error: from the scatter among the measurements, or from the misfit of a few."""
    spectrum = spectrum.monopole.continued(10.0)
    field = Field(spectrum, layout.edges, None, None, (0,))
    xi, between = pair_multipoles(field, 0)
    if not xi.any():
        raise InputError(f"{spectrum.name}: it is zero, so the 3PCF gives no response")
    first, second = np.array(layout.bins).T
    a, b, c = xi[first], xi[second], between[0, first, second]
    # The basis function of the monopole is 1 / 4π.
    templates = 4 * np.pi * np.array([(a * b + a * c + b * c) / 2, a + b + c])
    # The weights need only be roughly right, so take the shot noise of a sample like CMASS.
    model = GaussianModel(spectrum, damping=None, threads=1)
    covariance = model.covariance(layout, volume=1, nbar=4 / field.typical_power()).matrix
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    design, data = whiten @ templates.T, whiten @ measured.T
    solve = np.linalg.pinv(design)
    responses, count = solve[0] @ data, len(measured)
    if count >= 10:
        return float(responses.mean()), float(responses.std(ddof=1) / np.sqrt(count))
    variance = np.sum((data - design @ solve @ data) ** 2) / (count * (layout.size - 2))
    return float(responses.mean()), float(np.sqrt(variance * (solve[0] @ solve[0]) / count))
