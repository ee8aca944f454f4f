"""The spectrum of ξ(s) q(s): what a survey's edges and holes leave of the correlations."""

import numpy as np
from scipy.special import ive

from npcfcov.core.spectrum import MULTIPOLES, Spectrum
from npcfcov.numerics.radial_integrals import gauss_panels

_REACH = 9.0  # over L: where the transform of exp(−s²/L²) has fallen to 10⁻⁹


def convolved(spectrum: Spectrum, overlap: np.ndarray, multipoles: int) -> Spectrum:
    """The first `multipoles` rows of `spectrum`, with ξ multiplied by q(s) = Σ a exp(−s²/L²).

    `overlap` holds the rows a and L. Each Gaussian smooths the spectrum over about 2 / L.
    """
    last = spectrum.k[-1]
    k = np.concatenate([np.geomspace(min(last, 1) * 1e-5, last, 180), np.arange(0.002, 0.4, 0.002)])
    k = np.unique(k[k <= last])
    # The table's own entries keep the detail of the part that is not smoothed.
    whole = np.union1d(k, spectrum.k)
    whole = whole[np.diff(np.log(whole), append=np.inf) > 1e-6]
    nodes, weights = gauss_panels(np.linspace(0, 1, 17), 8)
    smooth, power = np.zeros((multipoles, len(k))), np.zeros((multipoles, len(whole)))
    for amplitude, width in overlap.T:
        if np.isinf(width):
            power += [amplitude * spectrum(whole, ell) for ell in MULTIPOLES[:multipoles]]
            continue
        low, high = (np.clip(k + sign * _REACH / width, 0, last)[:, None] for sign in (-1, 1))
        other = low + (high - low) * nodes
        kernel = np.exp(-((width * (other - k[:, None]) / 2) ** 2)) * (high - low) * weights
        kernel *= amplitude * width / np.sqrt(np.pi) * other / k[:, None]
        x = np.minimum(width**2 * other * k[:, None] / 2, 1e8)
        for row, ell in zip(smooth, MULTIPOLES, strict=False):
            angular = np.sqrt(np.pi * x / 2) * ive(ell + 0.5, x)
            row += (kernel * angular * spectrum(other, ell)).sum(axis=1)
    power += [Spectrum(k, smooth)(whole, ell) for ell in MULTIPOLES[:multipoles]]
    return Spectrum(whole, power, name=spectrum.name)
