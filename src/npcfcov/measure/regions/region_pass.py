"""The pass over primaries, with the sums of the 4PCF and above also kept for each region.

The sums of region 17 are further `Moments`, named "4@17" and so on. They are added and rescaled
with the others, so the ways to use randoms need not know of them.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import InputError, warn
from npcfcov.core.layout import Layout, is_odd
from npcfcov.core.region_parts import RegionParts, gaps_between, too_small
from npcfcov.core.results import Measurement
from npcfcov.measure.edges.edge_correction import EdgeCorrection
from npcfcov.measure.kernels.isotropic_products import padded_width
from npcfcov.measure.kernels.spatial_cells import Blocks
from npcfcov.measure.primary_sums import IN_REGION, Moments, Pass, add_to
from npcfcov.measure.randoms.random_sets import RandomSet
from npcfcov.measure.regions.first_order import first_order_sums
from npcfcov.measure.regions.region_map import RegionMap, require_count
from npcfcov.runtime.memory import require_memory

_FIRST_ORDER = 4
_COPIES = 4  # of a catalogue's parts, on the way from the sums to the result


def require_regions(regions: object, layout: Layout) -> None:
    """Refuse `regions` that cannot serve the `layout`."""
    require_count(regions)
    if layout.order < _FIRST_ORDER:
        raise InputError(
            f"regions are for the 4PCF and above: the {layout.order}PCF has no odd rows, and its "
            "noise reaches further than r_max. Leave them out"
        )


class RegionPass(Pass):
    """The pass `work`, by `regions` of its box or of the survey that the `randoms` fill."""

    def __init__(self, work: Pass, regions: int | str, randoms: Catalogue | None) -> None:
        vars(self).update(vars(work))
        self.map = RegionMap(regions, self.edges, self.box, randoms)
        self._orders = [order for order in self.layouts if order >= _FIRST_ORDER]
        # Even rows need the disconnected part by region, and calibrate only in a box with randoms.
        has_even_rows = not all(map(is_odd, self.layouts[_FIRST_ORDER].multiplets))
        self.keeps_factors = has_even_rows and self.box is not None and randoms is not None
        self._sorted: WeakKeyDictionary[Any, list[Blocks]] = WeakKeyDictionary()
        weights = self.map.shares(self.layouts[max(self.layouts)]).mean(axis=1)
        far = gaps_between(self.map.centres, self.map.spreads, self.box) > self.edges[-1]
        if reason := too_small(weights @ far @ weights, len(self.map), self.edges[-1]):
            warn(reason)

    def require_room(self, catalogues: int) -> None:
        """Refuse so many `catalogues` at once if their parts cannot fit."""
        sums = len(self.map) * sum(self.layouts[order].size for order in self._orders)
        sums += len(self.map) * self.keeps_factors * (len(self.edges) * (self.lmax + 1) ** 2) ** 2
        require_memory(
            8.0 * sums * (2 * catalogues + _COPIES),
            f"keeping {catalogues} catalogue(s) apart in {len(self.map)} regions",
            "use fewer regions, reduce lmax, or measure fewer catalogues at once",
        )

    def blocks(self, positions: np.ndarray, weights: np.ndarray) -> Blocks:
        """Blocks that each lie in one region, in the order of the regions."""
        return self._regrouped([super().blocks(positions, weights)])

    def _regrouped(self, pieces: Sequence[Blocks]) -> Blocks:
        """Points that are in blocks already. Where a region cuts blocks, their rests are joined."""
        positions = np.concatenate([one.positions for one in pieces])
        sizes = np.concatenate([np.diff(one.starts) for one in pieces])
        labels = self.map.labels(positions)
        order = np.argsort(labels, kind="stable")
        block, index = np.repeat(np.arange(len(sizes)), sizes)[order], np.arange(len(order))
        apart = (np.diff(labels[order], prepend=0) != 0) | (np.diff(block, prepend=0) > 1)
        run_start = np.maximum.accumulate(index * apart)
        starts = np.append(np.flatnonzero((index - run_start) % sizes.max() == 0), len(order))
        weights = np.concatenate([one.weights for one in pieces])
        return Blocks(positions.take(order, axis=0), weights[order], starts)

    def split(self, blocks: Blocks) -> list[Blocks]:
        """Chunks of about the usual size, which cut a region in two only if it is too large."""
        usual = len(super().split(blocks)[0].starts) - 1
        cuts = [0]
        for first, last in pairwise(self._runs(blocks)[1]):
            pieces = round((last - first) / usual)
            if first > cuts[-1] and (pieces or last - cuts[-1] > 1.25 * usual):
                cuts.append(first)
            cuts += [first + (last - first) * i // pieces for i in range(1, pieces)]
        runs = (blocks.starts[a : b + 1] for a, b in pairwise([*cuts, len(blocks.starts) - 1]))
        return [
            Blocks(
                blocks.positions[run[0] : run[-1]], blocks.weights[run[0] : run[-1]], run - run[0]
            )
            for run in runs
        ]

    def _runs(self, blocks: Blocks) -> tuple[np.ndarray, list[int]]:
        """The region of each block, and the bounds of the runs of blocks that share one."""
        labels = self.map.labels(blocks.positions[blocks.starts[:-1]])
        return labels, [0, *(np.flatnonzero(np.diff(labels)) + 1).tolist(), len(labels)]

    def chunks_of(self, randoms: RandomSet) -> list[Blocks]:
        """The primaries of `randoms`, sorted again by region."""
        if randoms not in self._sorted:
            self._sorted[randoms] = self.split(self._regrouped(randoms.chunks()))
        return self._sorted[randoms]

    def products(self, primaries: Blocks, fields: np.ndarray, weights: np.ndarray) -> Moments:
        """The isotropic products, and those of each region among the `primaries`."""
        lower = (str(order) for order in self.layouts if order < _FIRST_ORDER)
        sums = {name: self._products[name](fields, weights) for name in lower}
        labels, bounds = self._runs(primaries)
        for first, last in pairwise(bounds):
            start, stop = primaries.starts[first], primaries.starts[last]
            # The kernel takes whole rows of points; those of other regions get no weight.
            width = padded_width(stop - start)
            left = min(start, len(weights) - width)
            own = np.zeros(width, np.float32)
            own[start - left : stop - left] = weights[start:stop]
            some = np.ascontiguousarray(fields[..., left : left + width])
            for order in map(str, self._orders):
                part = self._products[order](some, own)
                for name in (order, f"{order}{IN_REGION}{labels[first]}"):
                    sums[name] = sums[name] + part if name in sums else part
            if self.keeps_factors:
                add_to(sums, {f"one_leg{IN_REGION}{labels[first]}": some @ own})
        return sums

    def volume_parts(self, primaries: Blocks, fields: np.ndarray, weights: np.ndarray) -> Moments:
        """Σ w A A' for each region, where the factors of the disconnected part are kept."""
        sums: Moments = {}
        if self.keeps_factors:
            labels, bounds = self._runs(primaries)
            for first, last in pairwise(bounds):
                own = slice(primaries.starts[first], primaries.starts[last])
                legs = fields[..., own].reshape(-1, own.stop - own.start)
                gram = ((legs * weights[own]) @ legs.T).reshape(2 * fields.shape[:2])
                add_to(sums, {f"two_leg{IN_REGION}{labels[first]}": gram})
        return sums

    def stacked(self, sums: Moments, name: str, unit: float = 1.0) -> np.ndarray:
        """The parts of the moment `name` over `unit`, in single precision and regions first."""
        parts = np.zeros((len(self.map), *sums[name].shape), np.float32)
        for region, part in enumerate(parts):
            part[:] = sums.get(f"{name}{IN_REGION}{region}", 0.0) / unit
        return parts

    def attach(self, result: Measurement, sums: Moments, edges: EdgeCorrection | None) -> None:
        """Give a `result` and its lower orders their parts.

        For a survey the `sums` are counts, which its `edges` correct. For a box they are means.
        """
        result.settings["regions"] = len(self.map)
        for order in self._orders:
            one, counted = result.of_order(order), self.layouts[order]
            unit = abs(sums[str(order)]).max() or 1.0  # counts can be too small for a float32
            parts = self.stacked(sums, str(order), unit)
            if edges:  # it counted the same bin tuples, and more multiplets
                wanted = [counted.multiplets.index(m) for m in one.layout.multiplets]
                parts = edges.of_each(order, parts, wanted)
            parts, shares = np.multiply(parts, unit, dtype=float), self.map.shares(one.layout)
            # What has no primaries is shared out: a box's Fourier volume term, and the correction
            # for a pool's mesh. Both belong to the even rows.
            parts += shares[:, None] * (one.zeta - parts.sum(axis=0))
            kept = RegionParts(self.map.centres, self.map.spreads, shares, parts.astype(np.float32))
            if order == _FIRST_ORDER and self.keeps_factors and not edges:
                a, b = self.stacked(sums, "one_leg"), self.stacked(sums, "two_leg", -1.0)
                first = first_order_sums(one.layout, a, b) - shares[:, None] * one.disconnected
                kept = replace(kept, disconnected=first.astype(np.float32))
            one.regions = replace(kept, box=self.box)
