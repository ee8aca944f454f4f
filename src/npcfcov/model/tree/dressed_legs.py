"""How the matter around a primary changes the signal in each of its legs.

Around a galaxy, the covariance of a leg A_bℓm is not ξ's multipole f_ℓ(b, b') but f_ℓ + ζ_ℓ, with
ζ the 3PCF. The response takes ζ_ℓ = R ξ f_ℓ, as if the matter were spread evenly. In fact it is a
peak, which draws a leg's radial waves apart and crowds its transverse ones. So ζ_ℓ is far less
than that for ℓ ≤ 1, and somewhat more beyond. *Dressing* a leg mixes its bins to make that so.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.special import spherical_jn

from npcfcov.model.corrected.response_term import pair_multipoles
from npcfcov.model.gaussian.gaussian_field import Field
from npcfcov.model.tree.tree_vertices import Gravity
from npcfcov.numerics.radial_integrals import gauss_panels, gauss_rule

_RADIAL_NODES = 24
_REACH = 17.0  # over a bin's width: the k at which waves are tapered, for those nodes to serve
_RIDGE = 0.01  # of a bin's variance: mixtures of bins with less signal are left as they are
_DOUBT = 10.0  # and so are those with less than so many times the negative power
_LEAST_SHARE = 0.2  # of a variance, that a first-order change may leave


def three_point_multipoles(
    field: Field, ells: Iterable[int], gravity: Gravity
) -> tuple[np.ndarray, dict[int, tuple[np.ndarray, np.ndarray]]]:
    """ξ in each bin, and by ℓ the matrices f_ℓ(b, b') and ζ_ℓ(b, b') of `tree_vertices`.

    Between endpoints at an angle θ, ξ = Σ (2ℓ + 1) f_ℓ P_ℓ(cos θ), and likewise for ζ.
    """
    edges = np.array(field.edges)
    widths = np.diff(edges)
    k_max = min(1.6 * _REACH / widths.min(), field.k_max)
    panels = max(int(k_max * (2 * edges[-1] + 150) / 60), 8)
    k, weights = gauss_panels(
        np.append(0, np.linspace(0.1, panels, panels + 1)) * k_max / panels, 24
    )
    power = weights * k**2 / (2 * np.pi**2) * field.signal(k)[0]
    r, shares = gauss_rule(edges[:-1], edges[1:], _RADIAL_NODES)
    shares = shares * r**2 / (shares * r**2).sum(axis=1, keepdims=True)
    x, taper = r[..., None] * k, np.exp(-((widths[:, None, None] * k / _REACH) ** 4))

    def binned(wave: np.ndarray, profile: np.ndarray | float = 1.0) -> np.ndarray:
        return np.einsum("br,brk->bk", shares * profile, wave)

    # The peak's density, minus its slope, the infall towards it, and its tide.
    xi, slope, infall, tide = (
        taper * spherical_jn(ell, x) @ (power * k**n)
        for ell, n in ((0, 0), (1, 1), (1, -1), (2, 0))
    )
    tidal = gravity.amplitude * gravity.shift**2
    growth, shift = gravity.amplitude + tidal / 3, gravity.amplitude * gravity.shift
    means = [(shares * one).sum(axis=1) for one in (xi, slope, infall, tide)]
    # Half of the tree whose vertex is the primary.
    at_primary = {
        0: growth * np.outer(means[0], means[0]) / 2,
        1: -shift * np.outer(means[1], means[2]) / 3,
        2: tidal * np.outer(means[3], means[3]) / 15,
    }
    result = {}
    for ell in ells:
        wave = taper * spherical_jn(ell, x)
        first = ell / x * wave - taper * spherical_jn(ell + 1, x)
        second = (ell * (ell + 1) / x**2 - 1) * wave - 2 / x * first
        changed = growth * binned(wave, xi) + tidal * binned(second + wave / 3, tide)
        changed += shift * (binned(first, slope) / k + binned(first, infall) * k)
        plain = binned(wave)
        half = changed * power @ plain.T + at_primary.get(ell, 0)
        result[ell] = plain * power @ plain.T, half + half.T
    return means[0], result


def dressings(
    field: Field, ells: Iterable[int], gravity: Gravity, response: float
) -> dict[int, np.ndarray]:
    """By ℓ, the matrix D over bins with D f Dᵀ = f + ζ − what the other terms already hold of ζ.

    That change is for the waves that are `coherent` alone. Shorter ones keep the response.
    """
    coherent = replace(field, damping=min(gravity.coherent, field.damping or np.inf))
    xi, multipoles = three_point_multipoles(coherent, ells, gravity)
    whole = pair_multipoles(field, max(multipoles))[1]
    # A measured spectrum dips below zero, and dressing must not magnify that noise.
    k, weights = field.bin_response()
    doubt = _DOUBT * weights @ np.maximum(-field.signal(k)[0], 0)
    result = {}
    for ell, (long_waves, triplets) in multipoles.items():
        pairs = whole[ell]
        scales = np.sqrt(np.maximum(np.diag(pairs), 0) + doubt)
        if scales.min() == 0:
            result[ell] = np.eye(len(xi))
            continue
        excess = triplets - response / 2 * np.add.outer(xi, xi) * long_waves
        # The noise of the lower orders has both endpoints attached to the primary.
        excess -= (ell == 0) * np.outer(xi, xi)
        values, vectors = np.linalg.eigh((pairs + np.diag(doubt)) / np.outer(scales, scales))
        root = scales[:, None] * vectors * np.sqrt(np.maximum(values, 0) + _RIDGE)
        whiten = np.linalg.inv(root)
        changes, modes = np.linalg.eigh(whiten @ excess @ whiten.T)
        factors = np.sqrt(np.maximum(1 + changes, _LEAST_SHARE))
        result[ell] = root @ modes * factors @ modes.T @ whiten
    return result
