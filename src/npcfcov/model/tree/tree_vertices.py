"""The galaxies' connected 3PCF and 4PCF at tree level, as sums over trees on their points.

Each edge of a tree is a ξ. A point where n edges meet, with wavevectors q_i, is a *vertex*

    Q^(n−1) Π_i (1 + λ Σ_(j≠i) q_i·q_j / q_i²),    λ = 1 / (Q √(b² + 2bf/3 + f²/5)).

With λ = 0 this is the hierarchical model. The rest is the Zel'dovich displacement by the matter,
whose δ is the galaxies' over that root, for a linear bias b and a growth rate f. For n = 2 the
vertex has the three terms of gravity's F₂: growth, shift and tide.

In real space q_i is a gradient on edge i and 1/q_i² an inverse Laplacian. So an edge enters through
the tensors ∇^rank ∇^(−2 power) ξ, which a `Tensors` holds by (rank, power), each of shape
(3, …, 3, nodes).
"""

from collections.abc import Mapping, Sequence
from itertools import combinations, product
from math import sqrt
from typing import NamedTuple

import numpy as np

from npcfcov.core.spectrum import kaiser_factors

Tensors = dict[tuple[int, int], np.ndarray]
Edges = Mapping[tuple[int, int], Tensors]  # by (point, other point), with gradients at the first

# What a vertex of two edges asks of each, and the most that any tree asks of one edge.
_AT_A_JOINT = ((0, 0), (1, 0), (1, 1), (2, 1))
ORDERS = ((0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2), (3, 1), (3, 2), (4, 2))


class Gravity(NamedTuple):
    """The hierarchical amplitude Q, the linear bias b and the growth rate f.

    Infall is coherent only on scales above those of galaxies' random motions. So what it does to a
    single wave fades as exp(−k²/k₀²), with k₀ = `coherent` in h/Mpc.
    """

    amplitude: float
    bias: float
    growth_rate: float
    coherent: float = np.inf

    @property
    def shift(self) -> float:
        """λ."""
        return 1 / (self.amplitude * sqrt(self._monopole))

    def multipoles(self, k: np.ndarray) -> np.ndarray:
        """Kaiser's P0, P2 and P4 over P0, as they fade; shape (3, k)."""
        fading = np.exp(-np.outer([0, 1, 1], (k / self.coherent) ** 2)).round(12)
        return kaiser_factors(self.bias, self.growth_rate)[:, None] / self._monopole * fading

    @property
    def quadrupole(self) -> float:
        """Kaiser's P2 / P0."""
        return float(self.multipoles(np.zeros(1))[1, 0])

    def anisotropy(self, cosine: np.ndarray) -> np.ndarray:
        """Kaiser's P(k, μ) / P0(k)."""
        return (self.bias + self.growth_rate * cosine**2) ** 2 / self._monopole

    @property
    def _monopole(self) -> float:
        return float(kaiser_factors(self.bias, self.growth_rate)[0])


def from_other_end(tensors: Tensors) -> Tensors:
    """The same, with the gradients taken at the edge's other end."""
    return {key: -value if key[0] % 2 else value for key, value in tensors.items()}


def _add(total: Tensors, key: tuple[int, int], value: np.ndarray) -> None:
    total[key] = total[key] + value if key in total else value


def _vertex(edges: Sequence[Tensors], gravity: Gravity) -> Tensors:
    """What multiplies each tensor of one more edge, at a vertex with these `edges`."""
    count, result = len(edges) + 1, Tensors()
    # Each edge's factor gives either 1, written as its own index, or its shift along another edge.
    for targets in product(range(count), repeat=count):
        shifts = [(i, j) for i, j in enumerate(targets) if i != j]
        axes = ["".join("abc"[i] for i, j in shifts if one in (i, j)) for one in range(count)]
        keys = [(len(axes[i]), int(targets[i] != i)) for i in range(count)]
        subscripts = ",".join(one + "n" for one in axes[1:]) + f"->{axes[0]}n"
        value = np.einsum(subscripts, *(e[key] for e, key in zip(edges, keys[1:], strict=True)))
        _add(
            result, keys[0], gravity.amplitude ** len(edges) * gravity.shift ** len(shifts) * value
        )
    return result


def _branch(edge: Tensors, far_vertex: Tensors) -> Tensors:
    """An `edge` together with the vertex at its other end, as one edge."""
    result = Tensors()
    for (rank, power), (far_rank, far_power) in product(_AT_A_JOINT, _AT_A_JOINT):
        whole, far = edge[rank + far_rank, power + far_power], far_vertex[far_rank, far_power]
        near_axes, far_axes = "ab"[:rank], "cd"[:far_rank]
        value = np.einsum(f"{near_axes}{far_axes}n,{far_axes}n->{near_axes}n", whole, far)
        _add(result, (rank, power), (-1) ** far_rank * value)
    return result


def edge_coefficients(edges: Edges, order: int, gravity: Gravity) -> dict[tuple[int, int], Tensors]:
    """For each pair of points, what multiplies the tensors of its edge in the 3PCF or 4PCF.

    That is the derivative with respect to the ξ of that pair. The sum over pairs of its product
    with their `edges` is N − 1 times the N-point function.
    """
    joints = {pair: _vertex([edge], gravity) for pair, edge in edges.items()}
    result = {}
    for pair in combinations(range(order), 2):
        rest, total = [point for point in range(order) if point not in pair], Tensors()
        for here in pair:
            if order == 3:
                parts = [joints[here, rest[0]]]
            else:
                chains = [_branch(edges[here, c], joints[c, d]) for c, d in (rest, rest[::-1])]
                both = {key: chains[0][key] + chains[1][key] for key in _AT_A_JOINT}
                parts = [_vertex([both], gravity), _vertex([edges[here, c] for c in rest], gravity)]
            for part in parts:
                for key, value in (part if here == pair[0] else from_other_end(part)).items():
                    _add(total, key, value)
        for c, d in (rest, rest[::-1]) if order == 4 else ():
            ends = joints[pair[0], c].items(), from_other_end(joints[pair[1], d]).items()
            for ((rank, power), one), ((other_rank, other_power), other) in product(*ends):
                value = one.reshape(*one.shape[:-1], *[1] * other_rank, -1) * other
                _add(total, (rank + other_rank, power + other_power), value)
        result[pair] = total
    return result
