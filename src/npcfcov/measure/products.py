"""Isotropic products of endpoint fields, Σ_x w(x) Σ_M C^Λ_M Π_i A_i(x), for N = 2 to 5.

The legs are split into two halves of two legs each, a missing leg being the constant 1. Each half
is coupled to a total (J, M), its channels, and the halves are then dotted over M and the points.
"""

from functools import cache
from math import pi, sqrt
from typing import NamedTuple

import numpy as np

from npcfcov.basis import real_coupling
from npcfcov.jit import inlined, kernel
from npcfcov.layout import Layout, Multiplet, leg_ells
from npcfcov.measure import simd
from npcfcov.measure.simd import LANES

POINTS_AT_ONCE = 4 * LANES


class _Half(NamedTuple):
    bins: np.ndarray  # (pairs, 2); the index after the last bin is the constant leg
    starts: np.ndarray  # the first term of each channel, and the number of terms
    harmonics: np.ndarray  # (terms, 2)
    factors: np.ndarray  # (terms,)


@inlined
def _couple(
    legs: np.ndarray, half: _Half, pair: int, weight: simd.Vector, channels: np.ndarray, at: int
) -> None:
    first, second = half.bins[pair, 0] * legs.shape[1], half.bins[pair, 1] * legs.shape[1]
    starts, harmonics, factors = half.starts, half.harmonics, half.factors
    for channel in range(len(starts) - 1):
        value = simd.splat(0, POINTS_AT_ONCE)
        for term in range(starts[channel], starts[channel + 1]):
            one = simd.load(legs, (first + harmonics[term, 0]) * POINTS_AT_ONCE, POINTS_AT_ONCE)
            two = simd.load(legs, (second + harmonics[term, 1]) * POINTS_AT_ONCE, POINTS_AT_ONCE)
            value += simd.splat(factors[term], POINTS_AT_ONCE) * one * two
        simd.store(channels, (at + channel) * POINTS_AT_ONCE, value * weight)


@kernel
def _contract(
    fields: np.ndarray, weights: np.ndarray, left: _Half, right: _Half, dots: np.ndarray,
    tuples: np.ndarray,
) -> np.ndarray:  # fmt: skip
    """Partial sums of shape (bin tuples, multiplets, `LANES`).

    `dots` holds each multiplet's (first left channel, first right channel, 2J + 1), and `tuples`
    each bin tuple's (left pair, right pair).
    """
    bins, size, width = fields.shape
    per_pair = len(right.starts) - 1
    legs = simd.aligned((bins + 1) * size * POINTS_AT_ONCE).reshape(bins + 1, size, POINTS_AT_ONCE)
    lefts = simd.aligned(len(left.starts) * POINTS_AT_ONCE)
    rights = simd.aligned(len(right.bins) * per_pair * POINTS_AT_ONCE)
    sums = simd.aligned(len(tuples) * len(dots) * LANES)
    legs[bins, 0], sums[:] = 1, 0
    for x in range(0, width, POINTS_AT_ONCE):
        for row in range(bins * size):
            simd.store(
                legs, row * POINTS_AT_ONCE, simd.load(fields, row * width + x, POINTS_AT_ONCE)
            )
        weight = simd.load(weights, x, POINTS_AT_ONCE)
        for pair in range(len(right.bins)):
            _couple(legs, right, pair, weight, rights, pair * per_pair)
        for t in range(len(tuples)):
            if t == 0 or tuples[t, 0] != tuples[t - 1, 0]:
                _couple(legs, left, tuples[t, 0], simd.splat(1, POINTS_AT_ONCE), lefts, 0)
            for n in range(len(dots)):
                one, two = dots[n, 0], tuples[t, 1] * per_pair + dots[n, 1]
                value = simd.splat(0, POINTS_AT_ONCE)
                for m in range(dots[n, 2]):
                    first = simd.load(lefts, (one + m) * POINTS_AT_ONCE, POINTS_AT_ONCE)
                    value += first * simd.load(rights, (two + m) * POINTS_AT_ONCE, POINTS_AT_ONCE)
                at = (t * len(dots) + n) * LANES
                simd.store(sums, at, simd.load(sums, at, LANES) + simd.fold(value))
    return sums.reshape(len(tuples), len(dots), LANES)


# Where the legs of each order stand among the four.
_PLACES = {2: [0], 3: [0, 2], 4: [0, 1, 2], 5: [0, 1, 2, 3]}


@cache
def _split(multiplet: Multiplet, order: int) -> tuple[Multiplet, Multiplet, float]:
    """The halves (ℓ, ℓ', J) of a multiplet, and the factor on their dot product."""
    ells = np.zeros(4, int)
    ells[_PLACES[order]] = leg_ells(multiplet)
    a, b, c, d = ells.tolist()
    total = multiplet[2] if order == 5 else c
    left, right = (a, b, total), (c, d, total)
    joined = np.tensordot(real_coupling(left), real_coupling(right), (2, 2))
    factor = np.vdot(joined, real_coupling(multiplet)) / np.vdot(joined, joined)
    return left, right, float(factor) / (sqrt(4 * pi) if order == 2 else 1)


def _half(triads: tuple[Multiplet, ...], pairs: np.ndarray) -> tuple[_Half, list[int], np.ndarray]:
    """One half's tables, each triad's first channel, and each bin tuple's pair."""
    first_channel, starts, harmonics, factors = {}, [0], [], []
    for triad in dict.fromkeys(triads):
        first_channel[triad] = len(starts) - 1
        for tensor in np.moveaxis(real_coupling(triad), 2, 0):
            harmonics.append(np.argwhere(tensor) + np.square(triad[:2]))
            factors.append(tensor[tensor != 0])
            starts.append(starts[-1] + len(factors[-1]))
    bins, pair_of_tuple = np.unique(pairs, axis=0, return_inverse=True)
    half = _Half(
        np.ascontiguousarray(bins),
        np.array(starts, np.uint32),
        np.ascontiguousarray(np.concatenate(harmonics)),
        np.concatenate(factors).astype(np.float32),
    )
    return half, [first_channel[triad] for triad in triads], pair_of_tuple


def padded_width(points: int) -> int:
    """The number of columns that `Products` wants for this many points."""
    return -(-points // POINTS_AT_ONCE) * POINTS_AT_ONCE


class Products:
    """The weighted sum over points of every product in a layout."""

    def __init__(self, layout: Layout) -> None:
        lefts, rights, factors = zip(
            *(_split(m, layout.order) for m in layout.multiplets), strict=True
        )
        bins = np.full((len(layout.bins), 4), len(layout.edges) - 1)
        bins[:, _PLACES[layout.order]] = layout.bins
        left, left_channels, left_pairs = _half(lefts, bins[:, :2])
        right, right_channels, right_pairs = _half(rights, bins[:, 2:])
        dots = np.column_stack([left_channels, right_channels, [2 * j + 1 for *_, j in lefts]])
        self._tables = left, right, dots, np.column_stack([left_pairs, right_pairs])
        self._factors = np.array(factors)[:, None]

    def __call__(self, fields: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Shape (multiplets, bin tuples), from float32 fields (bins, real harmonics, points)."""
        sums = _contract(fields, weights, *self._tables)
        return self._factors * (sums @ np.ones(LANES, np.float32)).T
