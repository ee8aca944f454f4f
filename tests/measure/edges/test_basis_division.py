"""Each way to divide by a window undoes the product with it."""

import numpy as np
import pytest

from npcfcov.core.errors import InputError
from npcfcov.measure.edges import basis_division as division
from npcfcov.numerics.harmonics import real_gaunt, real_harmonics, sphere_quadrature
from npcfcov.runtime.threads import Workers

DIRECTIONS, WEIGHTS = sphere_quadrature(6)
RULE, GAUNT = (real_harmonics(2, DIRECTIONS), WEIGHTS), real_gaunt(2, 2)
PRODUCTS = {1: "ta,td,adx->tx", 2: "tab,tde,adx,bey->txy", 3: "tabc,tdef,adx,bey,cfz->txyz"}
WAYS = {"factors": {}, "gradients": {"_MOST_BYTES": 0, "_LARGEST_MATRIX": 0}}
WAYS["matrices"] = {"_MOST_BYTES": 0, "_MOST_STEPS": 2}


def window_and_function(axes):
    window, function = np.random.default_rng(axes).normal(size=(2, 3, *[9] * axes))
    window[:, *[0] * axes] = 8**axes
    return window, function


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("axes", PRODUCTS)
def test_division_undoes_the_product(axes, way, monkeypatch):
    for name, value in WAYS[way].items():
        monkeypatch.setattr(division, name, value)
    window, function = window_and_function(axes)
    counts = np.einsum(PRODUCTS[axes], window, function, *[GAUNT] * axes, optimize=("greedy", 1e8))
    found = division.Division(window, *RULE, Workers(2))(counts)
    np.testing.assert_allclose(found, function, atol=1e-6)


def test_threads_may_share_a_division():
    window, function = (one[:1] for one in window_and_function(3))
    window[:, 0, 0, 0] = 0.1  # so that rows are swapped
    divided = division.Division(window, *RULE, workers := Workers(2))
    expected = divided(function)
    for found in workers.map(divided, [function] * 200):
        np.testing.assert_array_equal(found, expected)


def test_a_window_that_cannot_be_divided_by_is_refused_at_once(monkeypatch):
    for name, value in (WAYS["gradients"] | WAYS["matrices"]).items():
        monkeypatch.setattr(division, name, value)
    with pytest.raises(InputError, match="reduce lmax"):
        division.Division(window_and_function(2)[0], *RULE, Workers(1))
