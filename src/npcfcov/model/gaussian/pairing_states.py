"""Angular momentum algebra for adding one leg at a time to both sides of the covariance.

A state is a chain (0, ℓ1, J1, ℓ2, J2, …, ℓk, Jk): k legs, coupled in turn to a total Jk. A whole
multiplet is a state that ends in zero. A channel (paired, M, M') labels one component of the
covariance of two states, `paired` being 1 once the two primaries have been paired too: with each
other in Case I (Eq. 41), or with one endpoint each in Case II (Eq. 49).
"""

from collections import defaultdict
from functools import cache
from itertools import product
from math import pi, sqrt
from typing import NamedTuple

import numpy as np

from npcfcov.core.layout import Multiplet, triangle
from npcfcov.model.gaussian.leg_kernels import projections
from npcfcov.numerics.harmonics import wigner_3j_table
from npcfcov.numerics.isotropic_basis import coupling

State = tuple[int, ...]
Channels = tuple[tuple[int, int, int], ...]


@cache
def _clebsch_gordan(first: int, second: int, total: int) -> np.ndarray:
    """⟨ℓ1 m1 ℓ2 m2 | J M⟩ of shape (m1, m2, M)."""
    phase = (-1.0) ** (first - second + np.arange(-total, total + 1))
    return sqrt(2 * total + 1) * phase * wigner_3j_table(first, second, total)[..., ::-1]


@cache
def _tensor(state: State) -> np.ndarray:
    """The state's components, with an axis for each leg's m and a last one for M."""
    if len(state) == 1:
        return np.ones(1)
    return np.tensordot(_tensor(state[:-2]), _clebsch_gordan(*state[-3:]), 1)


@cache
def state_of(multiplet: Multiplet) -> tuple[State, float]:
    """A multiplet's state, and the factor that makes it the C^Λ_M of Eq. 2."""
    if len(multiplet) == 1:
        return (0, 0, 0), 1 / sqrt(4 * pi)
    state = (0, multiplet[0], *multiplet, *multiplet[-1:] * (len(multiplet) > 2), 0)
    return state, float(np.vdot(_tensor(state), coupling(multiplet)))


@cache
def with_leg_last(state: State, leg: int) -> dict[State, float]:
    """The state as a sum over states in which leg number `leg` is coupled last.

    The weights are the reordering coefficients B of Eqs. 18 and 19.
    """
    ells = list(state[1::2])
    ells.append(ells.pop(leg))
    chains: list[State] = [(0,)]
    for ell in ells:
        chains = [(*chain, ell, total) for chain in chains for total in triangle(chain[-1], ell)]
    moved = np.moveaxis(_tensor(state)[..., 0], leg, -1)
    overlaps = {c: float(np.vdot(_tensor(c)[..., 0], moved)) for c in chains if c[-1] == state[-1]}
    return {chain: value for chain, value in overlaps.items() if abs(value) > 1e-12}


@cache
def mirror_sign(row: State, column: State) -> int:
    """The sign, besides (−1)^(M+M'), between the components (M, M') and (−M, −M')."""
    return -1 if (sum(row[1::2]) + row[-1] + sum(column[1::2]) + column[-1]) % 2 else 1


@cache
def state_channels(first: int, second: int, sign: int, rsd: bool) -> Channels:
    """The channels that can be non-zero between two states of totals J and J'."""
    kept = [pair for pair in projections(first, second, rsd) if sign > 0 or pair != (0, 0)]
    return tuple((paired, *pair) for paired in (0, 1) for pair in kept)


@cache
def leg_channels(first: int, second: int, rsd: bool) -> Channels:
    """The channels of one pair of legs: paired with each other (0), or with the primaries (1)."""
    return tuple(c for c in state_channels(first, second, 1, rsd) if rsd or c[0] == 0 or c[1] == 0)


class Terms(NamedTuple):
    """``new[target] += factor × old[source] × leg[channel]``, for each entry."""

    indices: np.ndarray  # rows (target, source, channel), sorted by target
    factors: np.ndarray


@cache
def step_terms(row: State, column: State, sign: int, wanted: Channels, rsd: bool) -> Terms:
    """The terms that add a leg to each side: `row` and `column` are (old J, ℓ, new J).

    `sign` is the old pair's `mirror_sign`, and `wanted` are the new pair's channels.
    """
    old = {c: i for i, c in enumerate(state_channels(row[0], column[0], sign, rsd))}
    leg = {c: i for i, c in enumerate(leg_channels(row[1], column[1], rsd))}

    def stored(paired: int, m: int, other: int, mirror: int) -> tuple[tuple[int, int, int], int]:
        if (m, other) >= (0, 0):
            return (paired, m, other), 1
        return (paired, -m, -other), mirror * (-1) ** ((m + other) % 2)

    def splits(triad: State, total: int) -> list[tuple[int, float]]:
        first, second, both = triad
        allowed = range(max(-second, total - first), min(second, total + first) + 1)
        table = _clebsch_gordan(*triad)
        return [(m, table[first + total - m, second + m, both + total]) for m in allowed]

    terms: dict[tuple[int, int, int], float] = defaultdict(float)
    for target, (paired, total, other_total) in enumerate(wanted):
        for (m, one), (other, two) in product(splits(row, total), splits(column, other_total)):
            for by_leg in range(paired + 1) if rsd or m == other else ():
                source, first = stored(paired - by_leg, total - m, other_total - other, sign)
                channel, second = stored(by_leg, m, other, 1)
                if source in old and channel in leg:
                    terms[target, old[source], leg[channel]] += first * second * one * two
    kept = {key: value for key, value in terms.items() if abs(value) > 1e-13}
    return Terms(
        np.array(list(kept), np.int64).reshape(-1, 3), np.array(list(kept.values()), float)
    )
