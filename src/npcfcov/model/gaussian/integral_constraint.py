"""What a sample loses by taking its mean density from its own galaxies.

The mean of δ over the sample is then zero, so ξ and the shot noise each lose a constant. In a
periodic box that is the k = 0 mode. In a survey it is the *integral constraint*, and the window
spreads the constant over wavenumbers up to about one over the survey's size.
"""

from dataclasses import replace

import numpy as np

from npcfcov.core.layout import Layout
from npcfcov.core.spectrum import Spectrum
from npcfcov.model.gaussian.leg_kernels import PRIMARY, Kernels

# A box's sum over k of P ∝ k differs from the integral as a missing mode of this many fundamentals
# would: the constant is the cubic lattice's zeta function at −1/2.
_MISSING_MODE = 0.2666


def missing_power(spectrum: Spectrum, volume: float) -> float:
    """The power that a box of this `volume` lacks at k = 0."""
    return float(spectrum(_MISSING_MODE * 2 * np.pi / np.cbrt(volume)))


def without_zero_mode(kernels: Kernels, power: float, volume: float) -> Kernels:
    """The kernels less the constant that the `power` at k = 0 adds to ξ in a box.

    One more node, where only the constant is left, makes the separations fill the box exactly.
    """
    weights = np.append(kernels.weights, volume / (4 * np.pi) - kernels.weights.sum())
    tables = {key: np.pad(t, [(0, 0)] * 3 + [(0, 1)]) for key, t in kernels.tables.items()}
    factors = {(0, 0): 4 * np.pi, (0, PRIMARY): np.sqrt(4 * np.pi), (PRIMARY, PRIMARY): weights}
    for key in factors.keys() & tables.keys():
        tables[key] -= factors[key] * power / volume
    return replace(kernels, tables=tables, weights=weights)


def lost_share(overlap: np.ndarray, k: np.ndarray) -> np.ndarray:
    """The transform of a survey's `overlap` q(s), over its value at k = 0.

    The constraint takes this share of a white spectrum. A q that never ends loses nothing.
    """
    amplitudes, widths = overlap
    if np.isinf(widths).any():
        return np.zeros_like(k)
    volumes = amplitudes * widths**3
    return np.exp(-((np.multiply.outer(k, widths) / 2) ** 2)) @ volumes / volumes.sum()


def constrained(spectrum: Spectrum, overlap: np.ndarray) -> Spectrum:
    """The spectrum of (ξ − c) q from that of ξ q, with the constant c that leaves none at k = 0."""
    monopole, *others = spectrum.power
    left = monopole - monopole[0] * lost_share(overlap, spectrum.k)
    return spectrum.with_power([np.where(monopole > 0, left.clip(1e-6 * monopole), left), *others])


def shifted_pairs(
    spectrum: Spectrum, overlap: np.ndarray, rows: Layout, columns: Layout
) -> np.ndarray:
    """What a survey's 2PCF lacks in each C_p, if both of its legs hold nothing but the constant.

    That term reaches across the survey. The two legs then shift as one and overlap by q, not by
    the q² that separate legs give. `spectrum` is that of ξ q.
    """
    amplitudes, widths = overlap
    if np.isinf(widths).any():
        return np.zeros((3, rows.size, columns.size))
    volume = np.pi**1.5 * amplitudes @ widths**3
    squared = amplitudes @ (np.pi / np.add.outer(widths**-2.0, widths**-2.0)) ** 1.5 @ amplitudes
    radii = np.convolve(rows.edges, [0.5, 0.5], "valid")
    roots = np.sqrt(np.exp(-(np.divide.outer(radii, widths) ** 2)) @ amplitudes)
    pairs = np.outer(roots[np.ravel(rows.bins)], roots[np.ravel(columns.bins)])
    power = spectrum.power[0, 0]
    return np.multiply.outer(
        [power**2, 2 * power, 1], 2 * max(volume - squared, 0) / volume**2 * pairs
    )
