"""Isotropic products of endpoint fields, Σ_x w(x) Σ_M C^Λ_M Π_i A_i(x), for N = 2 to 6.

The legs are split into a left half of up to three and a right half of up to two. Each half is
coupled to one total J, and the halves are then dotted over M and the points. A half is named by
its *chain* of angular momenta, which ends in J: (ℓ), (ℓ1, ℓ2, J) or (ℓ1, ℓ2, ℓ12, ℓ3, J).
A missing leg is the constant 1.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from math import pi, sqrt

import numpy as np
from numpy.typing import ArrayLike

from npcfcov.core.layout import Layout, Multiplet, is_odd
from npcfcov.measure.kernels import simd
from npcfcov.measure.kernels.contraction_kernel import (
    LEFTS,
    POINTS,
    RIGHTS,
    Channels,
    Steps,
    contract,
)
from npcfcov.measure.kernels.unrolled_couplings import coupling_routine, triads
from npcfcov.numerics.isotropic_basis import real_coupling

_WIDEST_ROW = 64
# ℓ_max: below these, little is gained; above, the code is slow to compile.
_UNROLLED = range(3, 7) if simd.NATIVE >= 8 else ()
_Halves = tuple[Multiplet, Multiplet, float]


def padded_width(points: int) -> int:
    """The number of columns that `Products` wants for this many points."""
    return -(-points // _WIDEST_ROW) * _WIDEST_ROW


def _halves(multiplet: Multiplet, order: int) -> _Halves:
    """The left and the right chain of a multiplet, and the factor on their dot product."""
    if order <= 3:
        ell = multiplet[0]
        return (ell, 0, ell), (ell,), 1 / sqrt(4 * pi) if order == 2 else 1
    if order == 4:
        return multiplet, multiplet[2:], 1
    # C^Λ_M links 3-j symbols by (−1)^J √(2J + 1), and `real_coupling` gives each odd one an i.
    symbols = [multiplet[i : i + 3] for i in range(0, len(multiplet) - 2, 2)]
    factor = (1j ** (is_odd(multiplet) - sum(map(is_odd, symbols)))).real
    for ell in multiplet[2:-2:2]:
        factor *= (-1) ** ell * sqrt(2 * ell + 1)
    return multiplet[:-2], (*multiplet[-2:], multiplet[-3]), factor


def _channels(couplings: Sequence[tuple[Multiplet, int]]) -> Channels:
    """The 2J + 1 channels of each (triad, first row of its first ℓ). The second ℓ is a leg's."""
    counts, offsets, factors = [np.zeros(1, int)], [], []
    for triad, first in couplings:
        tensor = np.moveaxis(real_coupling(triad), 2, 0)
        counts.append(np.count_nonzero(tensor, axis=(1, 2)))
        offsets.append(np.argwhere(tensor)[:, 1:] + (first, triad[1] ** 2))
        factors.append(tensor[tensor != 0])
    return Channels(
        np.concatenate(counts).cumsum().astype(np.uint32),
        np.ascontiguousarray(POINTS * np.concatenate(offsets), np.uint32),
        np.concatenate(factors).astype(np.float32),
    )


def _table(rows: ArrayLike, width: int) -> np.ndarray:
    return np.array(rows, np.int64, order="C").reshape(-1, width)


def _arranged(layout: Layout) -> tuple[np.ndarray, np.ndarray, list[tuple[Multiplet, ...]]]:
    """Each bin tuple as the halves take it, which list of multiplets it uses, and those lists."""
    bins, count = np.array(layout.bins), len(layout.edges) - 1
    if layout.order != 4:
        padded = np.insert(bins, [1] * (4 - layout.order), count, 1) if layout.order < 4 else bins
        return padded, np.zeros(len(bins), int), [layout.multiplets]
    # Two of any three bins lie on the same side of the middle, and a 3-j symbol is cyclic: to
    # couple only such pairs halves their number.
    turned = bins[:, 1] >= count / 2
    lists = [layout.multiplets, tuple((*m[1:], m[0]) for m in layout.multiplets)]
    return np.where(turned[:, None], np.roll(bins, -1, 1), bins), turned.astype(int), lists


def _blocks(halves: Sequence[_Halves]) -> list[tuple[list[Multiplet], list[Multiplet]]]:
    """Left chains of one J and parity, `LEFTS` at a time, with the right chains that they meet."""
    alike: dict[tuple[int, bool], dict[Multiplet, set[Multiplet]]] = defaultdict(dict)
    for left, right, _ in halves:
        alike[left[-1], is_odd(left) and len(right) > 1].setdefault(left, set()).add(right)
    blocks = []
    for _, meets in sorted(alike.items()):
        for i in range(0, len(meets), LEFTS):
            lefts = list(meets)[i : i + LEFTS]
            blocks.append((lefts, sorted(set().union(*(meets[left] for left in lefts)))))
    return blocks


def _unrolled(layout: Layout, lefts: Sequence[Multiplet]) -> tuple[int, np.ndarray]:
    """The `routine` and the `places` of `Steps`, for left halves that follow each other."""
    every = triads(layout.lmax)
    if layout.order != 4 or layout.lmax not in _UNROLLED or 2 * len(lefts) < len(every):
        return 0, np.zeros(0, int)
    *starts, unwanted = np.cumsum([0, *(2 * left[2] + 1 for left in lefts)])
    first = dict(zip(lefts, starts, strict=True))
    places = POINTS * np.array([first.get(triad, unwanted) for triad in every])
    return coupling_routine(int(layout.lmax), POINTS).address, places


class _Rows:
    """Numbers the kernel's rows: the legs, the constant, and the coupled pairs of legs."""

    def __init__(self, layout: Layout, bins: np.ndarray, halves: Sequence[_Halves]) -> None:
        self.harmonics = (layout.lmax + 1) ** 2
        coupled: list[Multiplet] = [right for _, right, _ in halves if len(right) == 3]
        coupled += [left[:3] for left, _, _ in halves if len(left) == 5]
        self.triads = list(dict.fromkeys(coupled))
        ends = np.cumsum([0, *(2 * triad[2] + 1 for triad in self.triads)]).tolist()
        self._offsets, self.per_pair = dict(zip(self.triads, ends, strict=False)), ends[-1]
        halves_of_two = {5: [bins[:, 2:]], 6: [bins[:, :2], bins[:, 3:]]}.get(layout.order, [])
        pairs = sorted({tuple(pair) for part in halves_of_two for pair in part.tolist()})
        first = (len(layout.edges) - 1) * self.harmonics + 1
        self.pairs = {pair: first + n * self.per_pair for n, pair in enumerate(pairs)}
        self.count = first + len(pairs) * self.per_pair

    def of_bins(self, bins: Sequence[int]) -> int:
        """The first row of one leg or of a pair."""
        return bins[0] * self.harmonics if len(bins) == 1 else self.pairs[tuple(bins)]

    def of_chain(self, chain: Multiplet) -> int:
        """The first row of a chain of one leg or two, counted from that of its bins."""
        return chain[0] ** 2 if len(chain) == 1 else self._offsets[chain]


class Products:
    """The weighted sum over points of every product in a layout."""

    def __init__(self, layout: Layout) -> None:
        bins, list_used, lists = _arranged(layout)
        halves = [_halves(m, layout.order) for multiplets in lists for m in multiplets]
        blocks, rows = _blocks(halves), _Rows(layout, bins, halves)
        couplings = [(triad, triad[0] ** 2) for triad in rows.triads]
        block_table, channel, places = [], rows.per_pair, {}
        chains: list[int] = []
        for b, (lefts, rights) in enumerate(blocks):
            size = 2 * lefts[0][-1] + 1
            end = channel + size * len(lefts)
            block_table.append((channel, end, size, len(chains), len(chains) + len(rights)))
            couplings += [(left[-3:], rows.of_chain(left[:-2])) for left in lefts]
            chains += map(rows.of_chain, rights)
            channel = end
            for (c, right), (slot, left) in product(enumerate(rights), enumerate(lefts)):
                places[left, right] = b, c * LEFTS + slot

        # A group is the bins of a left half, and its partners are those of its right halves.
        cut = 3 if layout.order == 6 else 2
        groups, group_of, sizes = np.unique(
            bins[:, :cut], axis=0, return_inverse=True, return_counts=True
        )
        by_group, starts = np.argsort(group_of, kind="stable"), np.cumsum(sizes) - sizes
        operands = [(rows.of_bins(g[:-1]), rows.of_bins(g[-1:])) for g in groups.tolist()]
        pairs = [(*(b * rows.harmonics for b in pair), row) for pair, row in rows.pairs.items()]
        routine, left_places = _unrolled(layout, [left for lefts, _ in blocks for left in lefts])
        self._tables = (
            _channels(couplings),
            Steps(
                rows.harmonics,
                rows.per_pair,
                _table(pairs, 3),
                _table(np.column_stack([operands, starts, starts + sizes]), 4),
                np.array([rows.of_bins(right) for right in bins[by_group, cut:].tolist()]),
                _table(block_table, 5),
                np.array(chains),
                routine,
                left_places,
            ),
        )

        # Where the kernel leaves each (multiplet, bin tuple) among its sums.
        per_partner = np.array([len(rights) for _, rights in blocks])
        lengths = -(-np.outer(sizes, per_partner) // RIGHTS) * RIGHTS * LEFTS
        firsts = lengths.cumsum().reshape(lengths.shape) - lengths
        placed = np.array([places[half[:2]] for half in halves]).T
        block, within = placed.reshape(2, len(lists), -1).swapaxes(1, 2)[..., list_used]
        partner = np.argsort(by_group) - starts[group_of]
        self._places = firsts[group_of, block] + partner * per_partner[block] * LEFTS + within
        self._factors = np.array([half[2] for half in halves[: layout.shape[0]]])[:, None]
        tile = LEFTS * max(max(row[2] for row in block_table), 2 * layout.lmax + 1)
        self._sizes = rows.count + rows.harmonics, tile + (channel if routine else 0), lengths.sum()

    def __call__(self, fields: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Shape (multiplets, bin tuples), from float32 fields (bins, real harmonics, points)."""
        rows, lefts = (simd.aligned((count, POINTS)) for count in self._sizes[:2])
        lefts[:], sums = 0, np.zeros(self._sizes[2])
        contract(np.ascontiguousarray(fields), weights, *self._tables, rows, lefts, sums)
        return self._factors * sums[self._places]
