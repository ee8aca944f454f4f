"""The compiled kernel behind `isotropic_products`, and the tables that drive it.

The kernel works on *rows*, each one number for a few dozen points. The first rows are the fields,
bin by bin, and the constant 1. A *channel* is a sum of products of two rows, which couples two
angular momenta to one (J, M).
"""

from typing import Any, NamedTuple

import numpy as np

from npcfcov.measure.kernels import simd
from npcfcov.measure.kernels.simd import NATIVE
from npcfcov.measure.kernels.unrolled_couplings import couple
from npcfcov.runtime.jit import inlined, kernel

POINTS = 64 if simd.AVX2 else 4 * NATIVE  # in a row
LEFTS, RIGHTS = 4, 2  # a tile: the dot products of so many left and right halves are summed at once
_TILE = LEFTS * RIGHTS


class Channels(NamedTuple):
    """Channel c is Σ factor × (first row) × (second row), over its terms."""

    starts: np.ndarray  # the first term of each channel, and the number of terms
    offsets: np.ndarray  # (terms, 2): each row's place after the first of its operand, in floats
    factors: np.ndarray


class Steps(NamedTuple):
    """What to couple and to dot. Rows are given by their number."""

    harmonics: int  # the rows of each bin
    pair_channels: int  # the first so many channels are stored for each of the `pairs`
    pairs: np.ndarray  # (n, 3): the two operands' first rows, and the result's
    groups: np.ndarray  # (n, 4): a left half's two operands, and its range in `partners`
    partners: np.ndarray  # the first row of each right half's bins
    blocks: np.ndarray  # (n, 5): a range of channels for up to `LEFTS` halves, 2J + 1, and a range
    chains: np.ndarray  # … in these: a right half's first row, counted from its partner's
    routine: int  # if not zero, the address of code that makes all the left halves at once
    places: np.ndarray  # for that `couple`


@inlined
def _channel(rows: np.ndarray, channels: Channels, number: int, one: int, two: int) -> Any:
    starts, offsets, factors = channels
    value = simd.splat(0, POINTS)
    for term in range(starts[np.uint64(number)], starts[np.uint64(number + 1)]):
        first = simd.load(rows, one * POINTS + offsets[term, 0], POINTS)
        second = simd.load(rows, two * POINTS + offsets[term, 1], POINTS)
        value += simd.splat(factors[term], POINTS) * first * second
    return value


@inlined
def _tile(
    lefts: np.ndarray, left: int, rows: np.ndarray, one: int, two: int, length: int,
    sums: np.ndarray, at: int,
) -> None:  # fmt: skip
    """Add the dot products of `LEFTS` halves from `left` with the right halves `one` and `two`."""
    running = simd.zeros(_TILE, NATIVE)
    for n in range(0, length, NATIVE):
        rights = simd.load(rows, one + n, NATIVE), simd.load(rows, two + n, NATIVE)
        running = simd.add_products(lefts, left + n, length, running, rights)
    simd.add_totals(sums, at, running)


@inlined
def _dot(
    lefts: np.ndarray, left: int, rows: np.ndarray, one: int, length: int, sums: np.ndarray, at: int
) -> None:
    """The same for one left half and one right half."""
    running = simd.load(lefts, left, POINTS) * simd.load(rows, one, POINTS)
    for n in range(POINTS, length, POINTS):
        running += simd.load(lefts, left + n, POINTS) * simd.load(rows, one + n, POINTS)
    simd.add_totals(sums, at, (running,))


@kernel(allocates=False)
def contract(
    fields: np.ndarray, weights: np.ndarray, channels: Channels, steps: Steps, rows: np.ndarray,
    lefts: np.ndarray, sums: np.ndarray,
) -> None:  # fmt: skip
    """Add the tiles to `sums`, by group, block, partner and chain. `rows` and `lefts` are room."""
    bins, size, width = fields.shape
    harmonics, pair_channels, pairs, groups, partners, blocks, chains, routine, places = steps
    weighted = (rows.shape[0] - harmonics) * POINTS  # the last rows hold one leg times the weights
    simd.store(rows, bins * harmonics * POINTS, simd.splat(1, POINTS))
    for x in range(0, width, POINTS):
        for b in range(bins):
            for h in range(harmonics):
                value = simd.load(fields, (b * size + h) * width + x, POINTS)
                simd.store(rows, (b * harmonics + h) * POINTS, value)
        for p in range(pairs.shape[0]):
            for c in range(pair_channels):
                value = _channel(rows, channels, c, pairs[p, 0], pairs[p, 1])
                simd.store(rows, (pairs[p, 2] + c) * POINTS, value)
        weight, at = simd.load(weights, x, POINTS), 0
        for g in range(groups.shape[0]):
            if routine:
                for h in range(0, harmonics * POINTS, POINTS):
                    leg = simd.load(rows, groups[g, 0] * POINTS + h, POINTS)
                    simd.store(rows, weighted + h, leg * weight)
                couple(rows, weighted, groups[g, 1] * POINTS, routine, lefts, places)
            for b in range(blocks.shape[0]):
                left = blocks[b, 0] * POINTS if routine else 0
                for c in range(blocks[b, 0], 0 if routine else blocks[b, 1]):
                    value = _channel(rows, channels, c, groups[g, 0], groups[g, 1])
                    simd.store(lefts, (c - blocks[b, 0]) * POINTS, value * weight)
                waiting, length = -1, blocks[b, 2] * POINTS
                alone = blocks[b, 1] - blocks[b, 0] == blocks[b, 2]
                left_to_do = (groups[g, 3] - groups[g, 2]) * (blocks[b, 4] - blocks[b, 3])
                for p in range(groups[g, 2], groups[g, 3]):
                    for c in range(blocks[b, 3], blocks[b, 4]):
                        right = (partners[np.uint64(p)] + chains[np.uint64(c)]) * POINTS
                        left_to_do -= 1
                        if waiting < 0:
                            waiting = right
                            if left_to_do:
                                continue
                        if alone:
                            _dot(lefts, left, rows, waiting, length, sums, at)
                            _dot(lefts, left, rows, right, length, sums, at + LEFTS)
                        else:
                            _tile(lefts, left, rows, waiting, right, length, sums, at)
                        waiting, at = -1, at + _TILE
