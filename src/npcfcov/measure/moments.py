"""Everything that is summed over primaries in one pass, and the statistics made from the sums."""

from collections.abc import Iterable

import numpy as np

from npcfcov.basis import real_coupling
from npcfcov.harmonics import ell_slice
from npcfcov.layout import Layout, shell_volumes
from npcfcov.measure.cells import Blocks, Cells, sort_into_blocks, sort_into_cells
from npcfcov.measure.pairs import PairCounter
from npcfcov.measure.products import Products, padded_width
from npcfcov.measure.simd import LANES

# Sums over primaries, by name: "2" to "5" hold the isotropic products of that order; "one_leg"
# holds A, of shape (bins, harmonics), and "two_leg" holds A A', of that shape twice.
Moments = dict[str, np.ndarray]

_FAST_COUNTS_FROM = 5000  # points; below this, one pair in the wrong bin could show


def leg_count(name: str) -> int:
    """How many endpoints a moment has."""
    return {"one_leg": 1, "two_leg": 2}.get(name) or int(name) - 1


def add_to(total: Moments, part: Moments, factor: float = 1.0) -> None:
    """``total += factor × part``."""
    for name, value in part.items():
        total[name] = total.get(name, 0.0) + factor * np.asarray(value, dtype=float)


def summed(parts: Iterable[Moments]) -> Moments:
    """The sum of `parts`, in double precision."""
    total: Moments = {}
    for part in parts:
        add_to(total, part)
    return total


def per_unit_weight(moments: Moments, weight: float) -> Moments:
    """The sums for the same catalogue with its total `weight` rescaled to one."""
    return {name: value / weight ** (leg_count(name) + 1) for name, value in moments.items()}


class Pass:
    """One pass over primaries: `layout`, and every lower order up to the same ℓ.

    Weights are rescaled to a mean of one, so a catalogue's total weight is its length.
    """

    def __init__(self, layout: Layout, box: np.ndarray | None, points: int) -> None:
        self.box, self.edges, self.lmax = box, np.array(layout.edges), layout.lmax
        self.layouts = {
            order: Layout.create(layout.edges, order=order, lmax=self.lmax)
            for order in range(2, layout.order)
        } | {layout.order: layout}
        self._products = {str(order): Products(one) for order, one in self.layouts.items()}
        self._pairs = PairCounter(
            self.edges, self.lmax, counts_only=self.lmax == 0 and points >= _FAST_COUNTS_FROM
        )

    def cells(self, positions: np.ndarray, weights: np.ndarray) -> Cells:
        """Points as neighbours."""
        reach = self.edges[-1]
        return sort_into_cells(positions, weights / weights.mean(), reach=reach, box=self.box)

    def chunks(self, positions: np.ndarray, weights: np.ndarray) -> list[Blocks]:
        """Points as primaries, in pieces of a few milliseconds' work."""
        reach = self.edges[-1]
        blocks = sort_into_blocks(positions, weights / weights.mean(), reach=reach, size=LANES)
        return blocks.split(64 if self.lmax else 512)

    def fields(self, primaries: Blocks, neighbours: Cells) -> np.ndarray:
        """Σ w Y over each primary's neighbours; shape (bins, harmonics, padded primaries)."""
        return self._pairs(primaries, neighbours, padded_width(len(primaries.weights)))

    def moments(self, primaries: Blocks, fields: np.ndarray, *, two_leg: bool = False) -> Moments:
        """The weighted sums of products of `fields`. The leg moments serve the 4PCF alone."""
        weights = np.zeros(fields.shape[2], np.float32)
        weights[: len(primaries.weights)] = primaries.weights
        sums = {name: products(fields, weights) for name, products in self._products.items()}
        if 4 in self.layouts:
            legs = fields.reshape(-1, len(weights))
            sums["one_leg"] = (legs @ weights).reshape(fields.shape[:2])
            if two_leg:
                sums["two_leg"] = _gram(legs, weights).reshape(2 * fields.shape[:2])
        return sums

    def over_uniform_window(self, moments: Moments) -> Moments:
        """Turn sums per unit weight in a periodic box into means of the fields A_bℓm."""
        assert self.box is not None
        per_bin = 4 * np.pi * self.box.prod() / shell_volumes(self.edges)
        factors = {str(n): per_bin[np.array(one.bins)].prod(1) for n, one in self.layouts.items()}
        factors["one_leg"] = per_bin[:, None]
        factors["two_leg"] = per_bin[:, None, None, None] * per_bin[:, None]
        return {name: value * factors[name] for name, value in moments.items()}


def _gram(legs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    if weights.min() < 0:
        return (legs * weights) @ legs.T
    rooted = legs * np.sqrt(weights)
    return rooted @ rooted.T  # BLAS computes only half of this


def disconnected(layout: Layout, one_leg: np.ndarray, two_leg: np.ndarray) -> np.ndarray:
    """Σ_M C^Λ_M ⟨A₀A₁⟩⟨A₂A₃⟩ + cyclic; shape (multiplets, bin tuples)."""
    bins, result = np.array(layout.bins).T, np.zeros(layout.shape)
    for row, multiplet in zip(result, layout.multiplets, strict=True):
        part = [ell_slice(ell) for ell in multiplet]
        for i, j, k in ((0, 1, 2), (1, 0, 2), (2, 0, 1)):
            coupled = np.tensordot(one_leg[bins[i], part[i]], real_coupling(multiplet), (1, i))
            row += (coupled * two_leg[bins[j], part[j], bins[k], part[k]]).sum(axis=(1, 2))
    return result
