"""Functions of a tuple's shape, and the matrices that multiply by them.

The *shape* of an N-tuplet is the directions of its N − 1 endpoints as seen from the primary, up to
a rotation of them all. Multiplying an N-point function by a function f of the shape mixes its
multiplets by M[f] = ∫ P*_Λ f P_Λ' over the directions: the generalized Gaunt integral of §2.2 of
the paper, taken here by quadrature.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from npcfcov.core.layout import Multiplet, leg_ells
from npcfcov.numerics.harmonics import ell_slice, real_harmonics, sphere_quadrature
from npcfcov.numerics.isotropic_basis import real_coupling


class Shapes:
    """A quadrature over the shapes of `order`-tuplets, exact up to `degree` in each direction.

    An isotropic function lets the first direction lie along z and the second in the xz plane.

    Attributes
    ----------
    directions : (order − 1, nodes, 3) array
        Unit vectors to the endpoints.
    weights : (nodes,) array
        They sum to 4π for each endpoint; for N = 2, whose basis is the constant 1, to one.
    """

    def __init__(self, order: int, degree: int) -> None:
        rules = [(np.array([[0.0, 0.0, 1.0]]), np.array([4 * np.pi if order > 2 else 1.0]))]
        rules += [sphere_quadrature(degree, azimuths=leg > 0) for leg in range(order - 2)]
        self._rules = [directions for directions, _ in rules]
        nodes = np.indices([len(one) for one in self._rules]).reshape(order - 1, -1)
        self.directions = np.array([one[at] for one, at in zip(self._rules, nodes, strict=True)])
        self.weights = reduce(np.multiply.outer, (weights for _, weights in rules)).ravel()

    def basis(self, multiplets: Sequence[Multiplet], without: int | None = None) -> np.ndarray:
        """The real, orthonormal basis functions at the nodes; shape (multiplets, nodes).

        With `without`, they are those of the order below, on the endpoints but that one.
        """
        legs = [leg for leg in range(len(self._rules)) if leg != without]
        if len(legs) == 1:
            return np.ones((1, len(self.weights)))
        lmax = max(max(leg_ells(multiplet)) for multiplet in multiplets)
        harmonics = [real_harmonics(lmax, self._rules[leg]) for leg in legs]
        values = np.empty((len(multiplets), *(len(one) for one in self._rules)))
        for value, multiplet in zip(values, multiplets, strict=True):
            tensor = real_coupling(multiplet)
            for ell, at_nodes in zip(leg_ells(multiplet), harmonics, strict=True):
                tensor = np.tensordot(tensor, at_nodes[ell_slice(ell)], (0, 0))
            value[...] = tensor if without is None else np.expand_dims(tensor, without)
        return values.reshape(len(multiplets), -1)

    def product(self, rows: np.ndarray, function: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """M[`function`] between two results of `basis`, for a function given at the nodes."""
        return (rows * (self.weights * function)) @ columns.T
