"""Slow, obvious calculations that the fast paths are tested against."""

from itertools import combinations, permutations, product

import numpy as np
from scipy.special import sph_harm_y

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.layout import is_odd, leg_ells, shell_volumes
from npcfcov.core.spectrum import Spectrum
from npcfcov.numerics.isotropic_basis import coupling
from npcfcov.numerics.radial_integrals import shell_averaged_bessel

NO_CLUSTERING = Spectrum([1e-4, 10], [0, 0])


def smooth_spectrum():
    """A spectrum of the usual shape and size."""
    k = np.geomspace(1e-4, 10, 400)
    return Spectrum(k, 2e6 * k / (1 + (k / 0.025) ** 2) ** 1.4)


def random_catalogue(seed, count, box):
    rng = np.random.default_rng(seed)
    return Catalogue(rng.random((count, 3)) * box, rng.uniform(0.5, 1.5, count))


def harmonics(ell, vectors):
    """SciPy's Y_ℓm; shape (2ℓ + 1, vectors)."""
    theta = np.arccos(vectors[:, 2] / np.linalg.norm(vectors, axis=1))
    phi = np.arctan2(vectors[:, 1], vectors[:, 0])
    return sph_harm_y(ell, np.arange(-ell, ell + 1)[:, None], theta, phi)


def basis_on_every_tuple(multiplet, legs):
    """P*_Λ, times −i if odd, for every choice of one vector from each of the `legs`."""
    value = coupling(multiplet) / (np.sqrt(4 * np.pi) if len(legs) == 1 else 1)
    for ell, vectors in zip(leg_ells(multiplet), legs, strict=True):
        value = np.tensordot(value, harmonics(ell, vectors).conj(), (0, 0))
    return (value * (-1j if is_odd(multiplet) else 1)).real


def tuplet_sums(positions, weights, layout, box=None):
    """Σ w₀ w₁ … P*_Λ over every N-tuplet, one by one."""
    sums = np.zeros(layout.shape)
    for primary, weight in zip(positions, weights, strict=True):
        offsets = positions - primary
        if box is not None:
            offsets -= box * np.round(offsets / box)
        radii = np.linalg.norm(offsets, axis=1)
        shell = np.where(radii > 0, np.digitize(radii, layout.edges) - 1, -1)
        for (i, multiplet), (j, bins) in product(
            enumerate(layout.multiplets), enumerate(layout.bins)
        ):
            value = basis_on_every_tuple(multiplet, [offsets[shell == b] for b in bins])
            for b in bins:
                value = np.tensordot(weights[shell == b], value, 1)
            sums[i, j] += weight * value
    return sums


def periodic_zeta(data, randoms, layout, box):
    """encore's periodic D − R estimator for one random set."""
    total = data.weights.sum()
    positions = np.vstack([data.positions, randoms.positions])
    weights = np.append(data.weights, -randoms.weights * total / randoms.weights.sum())
    per_bin = 4 * np.pi * np.prod(box) / (total * shell_volumes(layout.edges))
    return (
        tuplet_sums(positions, weights, layout, box)
        / total
        * per_bin[np.array(layout.bins)].prod(1)
    )


def wick_on_a_grid(layout, power, box, cells):
    """V × the fully-coupled 3PCF covariance, from fields on a periodic grid: no 3-j symbol in K.

    `power` takes (k, μ).
    """
    axis = 2 * np.pi * np.fft.fftfreq(cells, box / cells)
    vectors = np.stack(np.meshgrid(axis, axis, axis, indexing="ij"), -1).reshape(-1, 3)
    vectors[0] = 0, 0, 1e-9
    k = np.linalg.norm(vectors, axis=1)
    spectrum = power(k, vectors[:, 2] / k)

    def legs(multiplet, bins):
        radial = (
            shell_averaged_bessel(ell, k, layout.edges)[b]
            for ell, b in zip(multiplet, bins, strict=True)
        )
        ends = [
            4 * np.pi * 1j**ell * j * harmonics(ell, vectors).conj()
            for ell, j in zip(multiplet, radial, strict=True)
        ]
        return [np.ones((1, len(k))), *ends]

    def kernel(one, two):
        modes = (one[:, None] * two.conj() * spectrum).reshape(len(one), len(two), *[cells] * 3)
        return np.fft.fftn(modes, axes=(2, 3, 4)).reshape(len(one), len(two), -1) / box**3

    rows = list(product(layout.multiplets, layout.bins))
    matrix = np.zeros((len(rows), len(rows)))
    for i, j in [*combinations(range(len(rows)), 2), *((i, i) for i in range(len(rows)))]:
        kernels = [[kernel(a, b) for b in legs(*rows[j])] for a in legs(*rows[i])]
        for order in permutations(range(3)):
            other = coupling(rows[j][0])[None].transpose(order)
            factors = (kernels[leg][partner] for leg, partner in enumerate(order))
            value = np.einsum(
                "abc,def,ads,bes,cfs->", coupling(rows[i][0])[None], other, *factors, optimize=True
            )
            matrix[i, j] += value.real * (box / cells) ** 3
        matrix[j, i] = matrix[i, j]
    return matrix
