from functools import reduce
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import harmonics
from scipy.spatial.transform import Rotation
from sympy.physics import wigner

from npcfcov.core.layout import all_multiplets, is_odd, leg_ells
from npcfcov.numerics.harmonics import complex_harmonics, sphere_quadrature, wigner_3j
from npcfcov.numerics.isotropic_basis import basis_function, coupling, generalized_gaunt, reordering

SOME = st.sampled_from([m for order in (3, 4, 5, 6) for m in all_multiplets(order, 2)])


def shapes(legs, degree):
    """Directions and weights for integrating an isotropic function; the first lies along z."""
    rules = [(np.array([[0.0, 0, 1]]), np.array([4 * np.pi]))] + [sphere_quadrature(degree)] * (
        legs - 1
    )
    directions = np.array(list(product(*(points for points, _ in rules))))
    return directions, reduce(np.multiply.outer, (w for _, w in rules)).ravel()


@given(*[st.integers(0, 8)] * 3, st.integers(-4, 4), st.integers(-4, 4))
def test_3j_is_sympys(l1, l2, l3, m1, m2):
    arguments = l1, l2, l3, m1, m2, -m1 - m2
    assert wigner_3j(*arguments) == pytest.approx(float(wigner.wigner_3j(*arguments)), abs=1e-15)


@pytest.mark.parametrize("ell", [0, 1, 2, 5, 12])
def test_harmonics_are_scipys(ell):
    directions = sphere_quadrature(6)[0]
    np.testing.assert_allclose(
        complex_harmonics(ell, directions), harmonics(ell, directions), atol=1e-11
    )


def test_closed_forms():
    a, b, c = vectors = sphere_quadrature(4)[0][[1, 7, 13]]
    assert basis_function((1, 1), [a, b]) == pytest.approx(-np.sqrt(3) / (4 * np.pi) * a @ b)
    triple = -3j / np.sqrt(2) * np.linalg.det(vectors) / (4 * np.pi) ** 1.5
    assert basis_function((1, 1, 1), [a, b, c]) == pytest.approx(triple)
    assert coupling((2, 2))[3, 1] == pytest.approx(-1 / np.sqrt(5))


@pytest.mark.parametrize(("order", "lmax"), [(3, 4), (4, 3), (5, 2), (6, 1)])
def test_orthonormal(order, lmax):
    directions, weights = shapes(order - 1, 2 * lmax)
    values = np.array([basis_function(m, directions) for m in all_multiplets(order, lmax)])
    np.testing.assert_allclose(values * weights @ values.conj().T, np.eye(len(values)), atol=1e-12)


@given(SOME, st.integers(0, 1000))
def test_isotropy_parity_and_reordering(multiplet, seed):
    rng = np.random.default_rng(seed)
    vectors = rng.normal(size=(len(leg_ells(multiplet)), 3))
    value = basis_function(multiplet, vectors)
    assert basis_function(multiplet, Rotation.random(rng=rng).apply(vectors)) == pytest.approx(
        value
    )
    assert basis_function(multiplet, -vectors) == pytest.approx(
        -value if is_odd(multiplet) else value
    )
    order = rng.permutation(len(vectors))
    expanded = sum(b * basis_function(m, vectors) for m, b in reordering(multiplet, order).items())
    assert basis_function(multiplet, vectors[order]) == pytest.approx(expanded)


def test_reordering_three_directions_is_the_permutation_sign():
    for order in permutations(range(3)):
        (coefficient,) = reordering((2, 3, 4), order).values()
        assert coefficient == pytest.approx(np.linalg.det(np.eye(3)[list(order)]))


@pytest.mark.parametrize(("order", "lmax"), [(3, 3), (4, 2), (5, 1)])
def test_gaunt_integrals_by_quadrature(order, lmax):
    directions, weights = shapes(order - 1, 3 * lmax)
    multiplets = all_multiplets(order, lmax)
    values = np.array([basis_function(m, directions) for m in multiplets])
    expected = np.einsum("aq,bq,cq,q->abc", values, values, values, weights).ravel()
    found = [generalized_gaunt(*three) for three in product(multiplets, repeat=3)]
    np.testing.assert_allclose(found, expected, atol=1e-13)
