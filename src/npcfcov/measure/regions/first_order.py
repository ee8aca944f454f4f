"""The regions' parts of the disconnected 4PCF, which is not a sum over primaries.

It is Σ a b, with a = ⟨A₀A₁⟩ over galaxies and randoms and b = ⟨A₂A₃⟩ over randoms (Eq. 21). Each
factor is a sum over regions. To first order in the noise, region r with the share w_r thus adds
a_r b + a b_r − w_r a b, and those parts sum to a b.
"""

from collections.abc import Sequence

import numpy as np

from npcfcov.core.layout import Layout
from npcfcov.numerics.harmonics import ell_slice
from npcfcov.numerics.isotropic_basis import real_coupling


def first_order_sums(
    layout: Layout, one_leg: np.ndarray, two_leg: np.ndarray, ways: Sequence[int] = (0, 1, 2)
) -> np.ndarray:
    """Σ (a_r b + a b_r); shape (regions, multiplets, bin tuples).

    The leg moments have a first axis of regions. `ways` are the endpoints that may join a.
    """
    bins, whole = np.array(layout.bins).T, (one_leg.sum(axis=0), two_leg.sum(axis=0))
    # With the regions last, each bin tuple's sum over m is one product of a vector and a matrix.
    a = np.ascontiguousarray(np.moveaxis(one_leg, 0, -1))
    b = np.ascontiguousarray(two_leg.transpose(1, 3, 2, 4, 0))
    sums = np.zeros((*layout.shape, len(one_leg)))
    for row, ells in zip(sums, layout.multiplets, strict=True):
        m = [ell_slice(ell) for ell in ells]
        for i in ways:
            j, k = (leg for leg in range(3) if leg != i)
            coupling = real_coupling(ells).transpose(i, j, k).reshape(2 * ells[i] + 1, -1)
            with_b = whole[1][bins[j], m[j], bins[k], m[k]].reshape(len(row), -1) @ coupling.T
            with_a = (whole[0][bins[i], m[i]] @ coupling).astype(b.dtype)
            row += (with_b[:, None] @ a[bins[i], m[i]])[:, 0]
            own = b[bins[j], bins[k], m[j], m[k]].reshape(len(row), -1, len(one_leg))
            row += (with_a[:, None] @ own)[:, 0]
    return np.moveaxis(sums, -1, 0)
