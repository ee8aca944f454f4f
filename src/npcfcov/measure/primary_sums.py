"""Everything that is summed over primaries in one pass, and the statistics made from the sums."""

from collections.abc import Iterable
from math import comb
from typing import Any

import numpy as np

from npcfcov.core.layout import Layout, all_multiplets, shell_volumes
from npcfcov.measure.disconnected_part import three_leg_sums
from npcfcov.measure.kernels.isotropic_products import Products, padded_width
from npcfcov.measure.kernels.pair_counter import PairCounter
from npcfcov.measure.kernels.simd import LANES
from npcfcov.measure.kernels.spatial_cells import Blocks, Cells, sort_into_blocks, sort_into_cells
from npcfcov.runtime.memory import require_memory

# Sums over primaries, by name. "2" to "6" hold the isotropic products of that order. The *leg
# moments* serve the disconnected parts: "one_leg" holds A, of shape (bins, harmonics); "two_leg"
# and "own_two_leg" hold A A', of that shape twice; "three_leg" is that of `three_leg_sums`.
Moments = dict[str, np.ndarray]

OVER_VOLUME = ("two_leg", "three_leg")  # these have only randoms or the volume as their primaries

IN_REGION = "@"  # "4@17" is the part of "4" whose primaries lie in region 17

_LEG_COUNTS = {"one_leg": 1, "two_leg": 2, "own_two_leg": 2, "three_leg": 3}
_CHUNK = 64  # blocks
_FEW_FIELDS = 128  # about a primary: with fewer, a chunk holds more blocks to be as much work
_COPIES = 12  # of a pass's sums, among the totals and the chunks under way
_FAST_COUNTS_FROM = 5000  # points; below this, one pair in the wrong bin could show


def whole_of(name: str) -> str:
    """The moment that this one is a region's part of, or else itself."""
    return name.partition(IN_REGION)[0]


def leg_count(name: str) -> int:
    """How many endpoints a moment has."""
    return _LEG_COUNTS.get(whole_of(name)) or int(whole_of(name)) - 1


def add_to(total: Moments, part: Moments) -> None:
    """``total += part``, in double precision."""
    for name, value in part.items():
        if name in total:
            total[name] += value
        else:
            total[name] = np.array(value, dtype=float)


def summed(parts: Iterable[Moments]) -> Moments:
    """The sum of `parts`, in double precision."""
    total: Moments = {}
    for part in parts:
        add_to(total, part)
    return total


def per_unit_weight(moments: Moments, weight: float) -> Moments:
    """The sums for the same catalogue with its total `weight` rescaled to one."""
    return {name: value / weight ** (leg_count(name) + 1) for name, value in moments.items()}


def _require_room(layout: Layout) -> None:
    """Refuse a layout whose sums, with those of its lower orders, cannot fit."""
    bins, harmonics, order = len(layout.edges) - 1, (layout.lmax + 1) ** 2, layout.order
    count = layout.size
    count += sum(len(all_multiplets(n, layout.lmax)) * comb(bins, n - 1) for n in range(2, order))
    count += (order >= 4) * 2 * (bins * harmonics) ** 2 + (order >= 5) * comb(
        bins, 3
    ) * harmonics**3
    require_memory(
        _COPIES * (8.0 * count + 4.0 * bins * harmonics * _CHUNK * LANES),
        f"measuring the {order}PCF to ℓ = {layout.lmax} in {bins} bins, with {count:,} sums,",
        "reduce lmax, the order or the number of bins",
    )


class Pass:
    """One pass over primaries: `layout`, and every lower order up to the same ℓ.

    Weights are rescaled to a mean of one, so a catalogue's total weight is its length.
    """

    def __init__(self, layout: Layout, box: np.ndarray | None, points: int) -> None:
        _require_room(layout)
        self.box, self.edges, self.lmax = box, np.array(layout.edges), layout.lmax
        self.layouts = {
            order: Layout.create(layout.edges, order=order, lmax=self.lmax)
            for order in range(2, layout.order)
        } | {layout.order: layout}
        self._products = {str(order): Products(one) for order, one in self.layouts.items()}
        self._pairs = PairCounter(
            self.edges, self.lmax, counts_only=self.lmax == 0 and points >= _FAST_COUNTS_FROM
        )

    def cells(self, positions: np.ndarray, weights: np.ndarray, *, rescale: bool = True) -> Cells:
        """Points as neighbours."""
        weights = weights / weights.mean() if rescale else weights
        return sort_into_cells(positions, weights, reach=self.edges[-1], box=self.box)

    def chunks(
        self, positions: np.ndarray, weights: np.ndarray, *, rescale: bool = True
    ) -> list[Blocks]:
        """Points as primaries, in pieces of a few milliseconds' work."""
        weights = weights / weights.mean() if rescale else weights
        return self.split(self.blocks(positions, weights))

    def split(self, blocks: Blocks) -> list[Blocks]:
        """The chunks that `blocks` make."""
        fields = (len(self.edges) - 1) * (self.lmax + 1) ** 2
        return blocks.split(_CHUNK * min(max(_FEW_FIELDS // fields, 1), 8))

    def blocks(self, positions: np.ndarray, weights: np.ndarray) -> Blocks:
        """Points in the blocks that `chunks` is made of."""
        return sort_into_blocks(positions, weights, reach=self.edges[-1], size=LANES)

    def chunks_of(self, randoms: Any) -> list[Blocks]:
        """A `RandomSet` as the primaries of this pass."""
        return randoms.chunks()

    def fields(self, primaries: Blocks, neighbours: Cells) -> np.ndarray:
        """Σ w Y over each primary's neighbours; shape (bins, harmonics, padded primaries)."""
        return self._pairs(primaries, neighbours, padded_width(len(primaries.weights)))

    def moments(self, primaries: Blocks, fields: np.ndarray, *, two_leg: bool = False) -> Moments:
        """The weighted sums of products of `fields`. With `two_leg`, those `OVER_VOLUME` too."""
        weights = np.zeros(fields.shape[2], np.float32)
        weights[: len(primaries.weights)] = primaries.weights
        sums = self.products(primaries, fields, weights)
        if 4 in self.layouts:
            sums["one_leg"] = (fields.reshape(-1, len(weights)) @ weights).reshape(fields.shape[:2])
        if two_leg:
            sums |= self.volume_moments(fields, weights)
            sums |= self.volume_parts(primaries, fields, weights)
        if 5 in self.layouts:
            sums["own_two_leg"] = sums["two_leg"] if two_leg else _gram(fields, weights)
        return sums

    def products(self, primaries: Blocks, fields: np.ndarray, weights: np.ndarray) -> Moments:
        """The isotropic products of every order, with `weights` as wide as the `fields`."""
        return {name: products(fields, weights) for name, products in self._products.items()}

    def volume_moments(self, fields: np.ndarray, weights: np.ndarray) -> Moments:
        """The sums `OVER_VOLUME` that this pass needs."""
        sums = {"two_leg": _gram(fields, weights)} if 4 in self.layouts else {}
        if 5 in self.layouts:
            sums["three_leg"] = three_leg_sums(fields, weights)
        return sums

    def volume_parts(self, primaries: Blocks, fields: np.ndarray, weights: np.ndarray) -> Moments:
        """The regions' parts of those sums. Unlike the whole, they keep the sign of R in D − R."""
        return {}

    def over_uniform_window(self, moments: Moments) -> Moments:
        """Turn sums per unit weight in a periodic box into means of the fields A_bℓm."""
        assert self.box is not None
        per_bin = 4 * np.pi * self.box.prod() / shell_volumes(self.edges)
        factors = {str(n): per_bin[np.array(one.bins)].prod(1) for n, one in self.layouts.items()}
        factors["one_leg"] = per_bin[:, None]
        factors["two_leg"] = per_bin[:, None, None, None] * per_bin[:, None]
        if 5 in self.layouts:
            factors["own_two_leg"] = factors["two_leg"]
            factors["three_leg"] = factors["4"][:, None, None, None]
        return {name: value * factors[whole_of(name)] for name, value in moments.items()}


def _gram(fields: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Σ w A A'; shape (bins, harmonics) twice."""
    legs = fields.reshape(fields.shape[0] * fields.shape[1], len(weights))
    if (weights < 0).any():
        return ((legs * weights) @ legs.T).reshape(2 * fields.shape[:2])
    rooted = legs * np.sqrt(weights)
    return (rooted @ rooted.T).reshape(2 * fields.shape[:2])  # BLAS computes only half of this
