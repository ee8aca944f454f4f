import numpy as np
import pytest

from npcfcov.core.layout import all_multiplets
from npcfcov.numerics.isotropic_basis import basis_function, generalized_gaunt
from npcfcov.numerics.tuple_shapes import Shapes


@pytest.mark.parametrize("order", [2, 3, 4, 5])
def test_the_basis_is_orthonormal(order):
    shapes = Shapes(order, 4)
    basis = shapes.basis(all_multiplets(order, 2))
    np.testing.assert_allclose(shapes.product(basis, 1, basis), np.eye(len(basis)), atol=1e-12)


@pytest.mark.parametrize("order", [3, 4, 5])
def test_a_product_is_the_generalized_gaunt_integral(order):
    shapes, multiplets = Shapes(order, 6), all_multiplets(order, 2, "even")[:8]
    basis = shapes.basis(multiplets)
    expected = [[generalized_gaunt(a, multiplets[-1], b) for b in multiplets] for a in multiplets]
    np.testing.assert_allclose(shapes.product(basis, basis[-1], basis), expected, atol=1e-12)


@pytest.mark.parametrize("leg", [0, 1, 2, 3])
def test_the_basis_of_the_order_below_leaves_one_direction_out(leg):
    shapes = Shapes(5, 2)
    others = np.delete(shapes.directions, leg, axis=0).swapaxes(0, 1)
    found = shapes.basis([(1, 1, 2)], without=leg)[0]
    np.testing.assert_allclose(found, basis_function((1, 1, 2), others).real, atol=1e-12)
