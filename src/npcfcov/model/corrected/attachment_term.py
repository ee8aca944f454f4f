"""The noise of the order below, which clustering carries into an N-point function.

A chance excess of (N − 1)-tuplets is also one of N-tuplets, as further galaxies cluster around
each of their vertices. So δζ_N gains δζ_(N−1) × Σ ξ, summed over the sides that *attach* the last
galaxy. This is the term with two 3-point functions. Only its shot-noise part is kept, which has no
free constant, and only endpoints are attached. Up to N = 4 it is in the even multiplets alone.
"""

from itertools import combinations

import numpy as np
from scipy.sparse import csr_array

from npcfcov.core.layout import Layout, all_multiplets
from npcfcov.model.corrected.response_term import Clustering, Response


def attachment(
    layout: Layout, parity: str, lmax: int, clustering: Clustering
) -> tuple[Layout, csr_array] | None:
    """The order below up to `lmax`, and the matrix B with δζ_N = B δζ_(N−1); None if it is zero."""
    order, shapes = layout.order, clustering.shapes
    if order == 2 or not all_multiplets(order - 1, lmax, parity):
        return None
    rests = sorted({rest for bins in layout.bins for rest in combinations(bins, order - 2)})
    lower = Layout.create(layout.edges, order=order - 1, lmax=lmax, parity=parity, bins=rests)
    place, basis = {rest: i for i, rest in enumerate(rests)}, shapes.basis(layout.multiplets)
    rows, columns = (np.arange(one.size).reshape(one.shape) for one in (layout, lower))
    entries = []
    for leg in range(order - 1):
        others = shapes.basis(lower.multiplets, without=leg)
        for t, bins in enumerate(layout.bins):
            block = shapes.product(basis, clustering.around(bins, leg), others)
            i, j = np.nonzero(abs(block) > 1e-10 * abs(block).max())
            entries.append(
                (block[i, j], rows[i, t], columns[j, place[bins[:leg] + bins[leg + 1 :]]])
            )
    values, *at = map(np.concatenate, zip(*entries, strict=True))
    return lower, csr_array((values, tuple(at)), (layout.size, lower.size))


def add_attached(
    terms: np.ndarray, left: csr_array, lower: np.ndarray, right: csr_array, response: Response
) -> None:
    """Add B C_p B'ᵀ to the `terms` C_p of order N, from those of the order below.

    On each side, ξ must start from one of the p vertices, out of N − 1, that carry shot noise,
    and that must be the galaxies'. The `response` is for the order below.
    """
    vertices, of_galaxies = len(lower) - 1, response.noise**2 @ response.shares
    for p in range(1, vertices + 1):
        factor = (p / vertices) ** 2 * of_galaxies[p]
        terms[p] += left @ np.ascontiguousarray(factor * (right @ lower[p].T).T)
