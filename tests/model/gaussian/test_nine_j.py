"""The paper's Cases I and II with their 9-j symbols, corrected, against the fast path."""

from functools import cache
from itertools import permutations, product

import numpy as np
import pytest
from oracles import smooth_spectrum
from scipy.special import spherical_jn
from sympy.physics.wigner import wigner_3j, wigner_9j

from npcfcov.core.layout import Layout
from npcfcov.model import GaussianModel
from npcfcov.numerics.radial_integrals import gauss_panels, shell_averaged_bessel

EDGES, DAMPING, NBAR = [10, 25, 40, 55, 70], 0.15, 2e-4
K, K_WEIGHTS = gauss_panels(
    np.append(0, np.geomspace(1e-3, 0.04, 5)).tolist() + np.arange(0.06, 0.8, 0.03).tolist(), 16
)
S, S_WEIGHTS = gauss_panels(np.arange(0, 400, 20), 10)
POWER = (smooth_spectrum()(K) + 1 / NBAR) * np.exp(-((K / DAMPING) ** 2))
CYCLIC = [(0, 1, 2), (1, 2, 0), (2, 0, 1)]


@cache
def f(ell, b, other, c, big_l):
    """The f-integral; a bin of None is a primary."""
    one, two = (
        1 if n is None else shell_averaged_bessel(j, K, EDGES)[n] for j, n in ((ell, b), (other, c))
    )
    return at_separations(big_l) @ (K_WEIGHTS * K**2 * POWER * one * two) / (2 * np.pi**2)


@cache
def at_separations(big_l):
    return spherical_jn(big_l, np.outer(S, K))


@cache
def angular(ells, primed, big_ls):
    triads = [*zip(ells, primed, big_ls, strict=True), big_ls]
    factor = np.prod(
        [np.sqrt(np.prod(2 * np.array(t) + 1)) * float(wigner_3j(*t, 0, 0, 0)) for t in triads]
    )
    return factor and factor * float(wigner_9j(*ells, *primed, *big_ls))


def sign(order, multiplet):
    return 1 if order in CYCLIC else (-1) ** sum(multiplet)


def element(row, bins, column, primed_bins):
    total = 0
    for g, h in product(permutations(range(3)), repeat=2):
        ells, b = zip(*((row[i], bins[i]) for i in g), strict=True)
        primed, c = zip(*((column[i], primed_bins[i]) for i in h), strict=True)
        allowed = (range(abs(x - y), x + y + 1, 2) for x, y in zip(ells, primed, strict=True))
        for big_ls in product(*allowed):
            weight = sign(g, row) * sign(h, column) * angular(ells, primed, big_ls)
            phases = [
                (-1) ** ((x + y - z) // 2) for x, y, z in zip(ells, primed, big_ls, strict=True)
            ]
            legs = [f(*one) for one in zip(ells, b, primed, c, big_ls, strict=True)]
            if h == CYCLIC[0]:  # Case I: one s integral, with ξ once
                total += weight * np.prod(phases) * f(0, None, 0, None, 0) * np.prod(legs, axis=0)
            if g in CYCLIC:  # Case II: the phase belongs to the second and third legs only
                primaries = f(ells[0], b[0], 0, None, ells[0]) * f(
                    0, None, primed[0], c[0], primed[0]
                )
                total += weight * phases[1] * phases[2] * primaries * legs[1] * legs[2]
    return (4 * np.pi) ** 4 * np.sum(S_WEIGHTS * S**2 * total)


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ((0, 0, 0), (0, 0, 0)),
        ((1, 0, 1), (1, 0, 1)),
        ((0, 1, 1), (2, 2, 2)),
        ((1, 1, 1), (1, 1, 1)),
        ((1, 2, 2), (2, 1, 2)),
        ((1, 1, 1), (2, 2, 3)),
    ],
)
def test_fast_path_is_the_nine_j_form(row, column):
    layout = Layout.create(EDGES, multiplets=sorted({row, column}))
    model = GaussianModel(smooth_spectrum(), damping=DAMPING, shot_noise="damped")
    result = model.covariance(layout, volume=1, nbar=NBAR)
    expected = [[element(row, b, column, c) for c in layout.bins] for b in layout.bins]
    scale = np.sqrt(
        np.outer(np.diag(result.block(row, row)), np.diag(result.block(column, column)))
    )
    np.testing.assert_allclose(result.block(row, column) / scale, expected / scale, atol=3e-5)
