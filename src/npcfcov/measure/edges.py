"""Edge correction: solve (D − R)^N = ζ R^N for ζ, one bin tuple at a time.

The product of two expansions is expanded again by the generalized Gaunt integral. It is taken
here by exact quadrature, which is the same sum in another order.
"""

from collections.abc import Sequence
from functools import cache, reduce
from itertools import combinations

import numpy as np

from npcfcov.basis import real_coupling
from npcfcov.errors import InputError
from npcfcov.harmonics import ell_slice, real_gaunt, real_harmonics, sphere_quadrature
from npcfcov.layout import Layout, leg_ells
from npcfcov.measure.moments import Moments, Pass
from npcfcov.parallel import Workers


@cache
def _basis_on_shapes(layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """The real basis (multiplets, nodes) and weights that integrate a product of three.

    An isotropic function lets the first direction lie along z and the second in the xz plane.
    """
    degree = 3 * layout.lmax
    rules = [sphere_quadrature(degree, azimuths=False)]
    rules += [sphere_quadrature(degree)] * (layout.order - 3)
    rules.insert(0, (np.array([[0.0, 0.0, 1.0]]), np.array([4 * np.pi])))
    harmonics = [real_harmonics(layout.lmax, directions) for directions, _ in rules]
    values = []
    for multiplet in layout.multiplets:
        tensor = real_coupling(multiplet)
        for ell, at_nodes in zip(leg_ells(multiplet), harmonics, strict=True):
            tensor = np.tensordot(tensor, at_nodes[ell_slice(ell)], (0, 0))
        values.append(tensor.ravel())
    return np.array(values), reduce(np.multiply.outer, (w for _, w in rules)).ravel()


def _isotropic(layout: Layout, counts: np.ndarray, window: np.ndarray) -> np.ndarray:
    """ζ from counts of shape (multiplets, bin tuples, catalogues)."""
    if layout.order == 2:
        return counts / window[..., None]
    basis, weights = _basis_on_shapes(layout)
    solved = [
        np.linalg.solve((basis * (weights * (randoms @ basis))) @ basis.T, data)
        for randoms, data in zip(window.T, counts.swapaxes(0, 1), strict=True)
    ]
    return np.stack(solved, axis=1)


def _one_leg(gaunt: np.ndarray, counts: np.ndarray, window: np.ndarray) -> np.ndarray:
    return np.linalg.solve(np.einsum("mnL,bL->bmn", gaunt, window), counts)


def _two_leg(
    gaunt: np.ndarray, counts: np.ndarray, window: np.ndarray, workers: Workers
) -> np.ndarray:
    """The two-leg means for bins b < b'; the rest are left at zero."""
    size, result = len(gaunt), np.zeros_like(counts)
    flat = gaunt.reshape(size**2, size)

    def solve(bins: tuple[int, int]) -> None:
        at = bins[0], slice(None), bins[1]
        mixing = (flat @ window[at] @ flat.T).reshape((size,) * 4).swapaxes(1, 2)
        solved = np.linalg.solve(mixing.reshape(size**2, -1), counts[at].reshape(size**2, -1))
        result[at] = solved.reshape(size, size, -1)

    workers.run(solve, list(combinations(range(len(window)), 2)), "edge correction")
    return result


def with_mirrored_legs(window: Moments, lmax: int) -> Moments:
    """The window with its leg moments reflected in y, which is how *encore* applies them.

    It inverts the transpose of a Hermitian coupling matrix.
    """
    sign = np.array([-1 if m < 0 else 1 for ell in range(lmax + 1) for m in range(-ell, ell + 1)])
    signs = {"one_leg": sign, "two_leg": sign[:, None, None] * sign}
    return {name: counts * signs.get(name, 1) for name, counts in window.items()}


def edge_corrected(
    work: Pass, counts: Sequence[Moments], window: Moments, workers: Workers
) -> list[Moments]:
    """Each catalogue's correlation functions and leg means, from its counts and the randoms'."""
    stacked = {name: np.stack([one[name] for one in counts], axis=-1) for name in counts[0]}
    solved = {}
    for order, layout in work.layouts.items():
        monopole = window[str(order)][0]
        if monopole.min() <= 0:
            raise InputError(
                f"the randoms have no {order}-tuplet in bins {layout.bins[monopole.argmin()]}: "
                "use more randoms, wider bins or a smaller r_max"
            )
        solved[str(order)] = _isotropic(layout, stacked[str(order)], window[str(order)])
    if 4 in work.layouts:
        gaunt = real_gaunt(work.lmax, work.lmax)
        solved["one_leg"] = _one_leg(gaunt, stacked["one_leg"], window["one_leg"])
        solved["two_leg"] = _two_leg(gaunt, stacked["two_leg"], window["two_leg"], workers)
    return [{name: value[..., i] for name, value in solved.items()} for i in range(len(counts))]
