"""Edge correction: solve (D − R)^N = ζ R^N for ζ, one bin tuple at a time.

The product of two expansions is expanded again by the generalized Gaunt integral (Eq. 17).
`division` takes it by exact quadrature, which is the same sum in another order.
"""

import numpy as np

from npcfcov.core.errors import InputError
from npcfcov.measure.edges.basis_division import Division, basis_on_shapes
from npcfcov.measure.edges.disconnected_factors import PRODUCTS, Product
from npcfcov.measure.primary_sums import Moments, Pass
from npcfcov.runtime.memory import require_memory
from npcfcov.runtime.threads import Workers


def require_room_to_correct(order: int, lmax: int, multiplets: int) -> None:
    """Refuse an edge correction whose basis cannot be tabulated."""
    heights = 3 * lmax // 2 + 1
    nodes = heights * (heights * (3 * lmax + 1)) ** max(order - 3, 0)
    require_memory(
        16.0 * multiplets * nodes,
        f"the edge correction of the {order}PCF to ℓ = {lmax}, with {multiplets:,} multiplets,",
        "reduce lmax or edge_lmax",
    )


def with_mirrored_legs(window: Moments, lmax: int) -> Moments:
    """The window with its leg moments reflected in y, which is how *encore* applies them.

    It inverts the transpose of a Hermitian coupling matrix.
    """
    sign = np.array([-1 if m < 0 else 1 for ell in range(lmax + 1) for m in range(-ell, ell + 1)])
    signs = {"one_leg": sign, "two_leg": sign[:, None, None] * sign}
    # encore has no disconnected 5PCF, and these leg moments would make a wrong one.
    kept = {name: counts for name, counts in window.items() if name != "three_leg"}
    return kept | {name: window[name] * signs[name] for name in signs}


class EdgeCorrection:
    """Turns a catalogue's counts into its correlation functions, for one `window`.

    From N = 4 on it also gives the factors of the disconnected parts, for its `product`. That is
    the one of `factors.PRODUCTS` which `disconnected` names.
    """

    def __init__(self, work: Pass, window: Moments, workers: Workers, disconnected: str) -> None:
        self.window, self._divisions = window, {}
        for order, layout in work.layouts.items():
            counts = window[str(order)]
            if counts[0].min() <= 0:
                raise InputError(
                    f"the randoms have no {order}-tuplet in bins {layout.bins[counts[0].argmin()]}"
                    ": use more randoms, wider bins or a smaller r_max"
                )
            if order > 2:
                self._divisions[str(order)] = Division(counts.T, *basis_on_shapes(layout), workers)
        self.product: Product | None = None
        if 4 in work.layouts:
            self.product = PRODUCTS[disconnected](work, window, workers)

    def __call__(self, counts: Moments) -> Moments:
        """The solution of (D − R)^N = ζ R^N for each of the `counts`."""
        solved = {name: divided(counts[name].T).T for name, divided in self._divisions.items()}
        solved["2"] = counts["2"] / self.window["2"]
        return solved | (self.product.factors(counts) if self.product else {})

    def of_each(self, order: int, counts: np.ndarray, multiplets: list[int]) -> np.ndarray:
        """Some `multiplets` of that solution for many `counts`: (many, multiplets, bin tuples)."""
        return self._divisions[str(order)].of_each(np.ascontiguousarray(counts.T), multiplets).T
