"""The covariance of the 2PCF, where Eq. 36 is one integral over k.

    V × covariance = 2 ∫ k² dk / 2π² ⟨(P + 1/n̄)²⟩ j̄_0(k; b) j̄_0(k; b')

The mean is over the angle to the line of sight. With many bins this is far cheaper than an
integral over the separation, which needs a table for each pair of bins.
"""

import numpy as np

from npcfcov.core.layout import Layout, shell_volumes
from npcfcov.model.gaussian.gaussian_field import Field
from npcfcov.model.gaussian.integral_constraint import lost_share
from npcfcov.numerics.radial_integrals import shell_averaged_bessel


def two_point_terms(
    field: Field, rows: Layout, columns: Layout, overlap: np.ndarray | None = None
) -> np.ndarray:
    """The three matrices C_p of V × covariance = Σ C_p / n̄^p; shape (3, rows, columns).

    With a survey's `overlap`, the shot noise loses what the integral constraint takes of it.
    """
    k, weights = field.k_grid(2 * field.edges[-1])
    bessel, signal, noise = (
        shell_averaged_bessel(0, k, field.edges),
        field.signal(k),
        field.noise(k),
    )
    if overlap is not None:
        noise = noise - lost_share(overlap, k)
    is_white = field.shot_noise == "exact"
    squared = 1 / (2 * np.array(field.multipoles) + 1) @ signal**2
    terms = np.array(
        [
            2 * (bessel * (weights * p)) @ bessel.T
            for p in (squared, 2 * signal[0] * noise, noise**2 - is_white)
        ]
    )
    if is_white:  # it goes on beyond the grid, and its integral is known
        terms[2] += np.diag(2 / shell_volumes(field.edges))
    terms = (terms + terms.swapaxes(1, 2)) / 2
    return terms[:, np.array(rows.bins), np.ravel(columns.bins)]
