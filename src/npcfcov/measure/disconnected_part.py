"""The disconnected 4PCF and 5PCF: the products of two lower orders within the full function.

The N legs split into two sets of two or more in every way (Eq. 21 for N = 4). The set with the
primary A₀ is a mean over the galaxies, and the other is a mean over the volume. Neither is averaged
over rotations first, so redshift space is covered too.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from npcfcov.core.layout import Layout, leg_ells
from npcfcov.numerics.harmonics import ell_slice
from npcfcov.numerics.isotropic_basis import real_coupling

# The moments that hold so many endpoints, with the primary and without it.
_WITH_PRIMARY = {1: "one_leg", 2: "own_two_leg"}
_WITHOUT_PRIMARY = {2: "two_leg", 3: "three_leg"}


def three_leg_sums(fields: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Σ w A A' A'' for bins b < b' < b'' in lexical order; shape (triples, harmonics × 3)."""
    bins, size, width = fields.shape
    weighted, parts = fields * weights, []
    for first, second in combinations(range(bins - 1), 2):
        pair = (weighted[first, :, None] * fields[second]).reshape(size**2, width)
        sums = pair @ fields[second + 1 :].reshape((bins - second - 1) * size, width).T
        parts.append(np.moveaxis(sums.reshape(size, size, -1, size), 2, 0))
    return np.concatenate(parts)


def splits(order: int) -> list[tuple[int, ...]]:
    """Each way to split the legs in two, as the endpoints that stay with the primary."""
    return [near for count in range(1, order - 2) for near in combinations(range(order - 1), count)]


def disconnected(
    layout: Layout, means: Mapping[str, np.ndarray], ways: Sequence[tuple[int, ...]] | None = None
) -> np.ndarray:
    """The disconnected part from the leg `means`; shape (multiplets, bin tuples).

    For N = 4 it is Σ_M C^Λ_M ⟨A₀A₁⟩⟨A₂A₃⟩, in 3 ways. For N = 5 it is ⟨A₀A₁⟩⟨A₂A₃A₄⟩ in 4 ways and
    ⟨A₀A₁A₂⟩⟨A₃A₄⟩ in 6. With `ways`, only those of the `splits` are summed.
    """
    bins, legs = np.array(layout.bins).T, range(layout.order - 1)
    triples = Layout.create(layout.edges, order=4).bins if layout.order == 5 else ()
    row_of = {triple: row for row, triple in enumerate(triples)}
    triple_rows = {
        some: [row_of[tuple(triple)] for triple in bins[list(some)].T.tolist()]
        for some in (combinations(legs, 3) if triples else ())
    }

    def mean(name: str, some: tuple[int, ...], ells: tuple[int, ...]) -> np.ndarray:
        """The mean over `some` of the legs, of shape (all their m, bin tuples)."""
        parts = [ell_slice(ells[leg]) for leg in some]
        if len(some) == 3:
            values = means[name][triple_rows[some], parts[0], parts[1], parts[2]]
        else:
            places = zip(bins[list(some)], parts, strict=True)
            values = means[name][tuple(index for place in places for index in place)]
        return values.reshape(len(values), -1).T

    alike = defaultdict(list)
    for row, multiplet in enumerate(layout.multiplets):
        alike[leg_ells(multiplet)].append(row)
    result = np.zeros(layout.shape)
    for ells, rows in alike.items():
        couplings = np.array([real_coupling(layout.multiplets[row]) for row in rows])
        for near in ways or splits(layout.order):
            far = tuple(leg for leg in legs if leg not in near)
            own = mean(_WITH_PRIMARY[len(near)], near, ells)
            other = mean(_WITHOUT_PRIMARY[len(far)], far, ells)
            arranged = couplings.transpose(0, *(1 + leg for leg in near + far))
            coupled = arranged.reshape(len(rows), len(own), len(other)) @ other
            result[rows] += (coupled * own).sum(axis=1)
    return result
