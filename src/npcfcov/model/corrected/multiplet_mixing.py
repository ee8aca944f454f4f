"""The matrices T_p that turn a uniform Gaussian box's covariance into a real sample's.

Each pairing joins two points that lie close together, so whatever varies slowly enters as a
factor G_p on the variance of a tuple, which depends on the tuple's shape. Then

    covariance = Σ_p T_p C_p T_pᵀ,    T_p = M[⟨W^N⟩]⁻¹ M[G_p]^½,

with `tuple_shapes` for M and `TupleCounts` for the rest. T_p keeps a row's bins
and its parity.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from npcfcov.core.errors import InputError, warn
from npcfcov.core.layout import Layout, Multiplet, leg_ells
from npcfcov.core.survey_window import TupleCounts
from npcfcov.model.corrected.attachment_term import attachment
from npcfcov.model.corrected.response_term import Clustering, Response
from npcfcov.model.gaussian.gaussian_field import Field
from npcfcov.numerics.tuple_shapes import Shapes

_NEGLIGIBLE = 1e-5  # a multiplet's largest share in the variance of any row
_MINOR = 0.05  # of a row's variance, for which redshift space's few per cent are left out
_LEAST_EIGENVALUE = 1e-3  # of M[G_p], over their mean


class Mixing(NamedTuple):
    """T_p from the multiplets of `source` to those of `target`, in the same bin tuples.

    `matrices` has shape (N + 1, bin tuples, target multiplets, source multiplets).
    `attached` is the result of `attachment` for `source`.
    """

    target: Layout
    source: Layout
    matrices: np.ndarray
    attached: tuple[Layout, csr_array] | None = None

    def major(self) -> set[Multiplet]:
        """The fewest sources that leave the others little of any row's variance, on average."""
        shares = (self.matrices**2 / (self.matrices**2).sum(axis=3, keepdims=True))[:-2].mean(
            axis=1
        )
        rising = np.argsort(shares.max(axis=(0, 1)))
        left_out = shares[..., rising].cumsum(axis=2).max(axis=(0, 1))
        return {self.source.multiplets[i] for i in rising[left_out > _MINOR]}


def mixing(
    target: Layout,
    parity: str,
    lmax: int,
    counts: TupleCounts | None,
    field: Field,
    response: Response | None,
) -> Mixing:
    """T_p for a layout of one `parity`, through every multiplet up to `lmax`.

    Without `counts` the window is uniform, and without a `response` the field is Gaussian.
    """
    order = target.order
    source = Layout.create(target.edges, order=order, lmax=lmax, parity=parity, bins=target.bins)
    wanted = [source.multiplets.index(multiplet) for multiplet in target.multiplets]
    shapes = Shapes(order, (4 if order < 5 else 3) * lmax)
    basis = shapes.basis(source.multiplets)
    clustering = None if response is None else Clustering(field, shapes, 2 * lmax)
    if clustering:
        clustering.warn_if_strong(target)
    if counts:
        ells = np.array([max(leg_ells(multiplet)) for multiplet in counts.layout.multiplets])
        even = shapes.basis(counts.layout.multiplets)
        # The estimator's edge correction knows the window up to `lmax` only.
        for_mean = even * (ells <= lmax)[:, None]
        for_variance = even * (ells <= 2 * lmax)[:, None]

    matrices, starved = np.empty((order + 1, len(target.bins), len(wanted), len(basis))), []
    for t, bins in enumerate(target.bins):
        factors = np.ones((order + 1, basis.shape[1]))
        if clustering and response:
            factors = clustering.boosts(bins, response)
        unmixing = np.eye(len(basis))[wanted]
        if counts:
            if counts.variance[:, 0, t].min() <= 0:
                raise InputError(
                    f"the survey's randoms have no {order}-tuplet in bins {bins}: use more "
                    "randoms, wider bins or a smaller r_max"
                )
            factors = factors * (counts.variance[:, :, t] @ for_variance)
            mean = shapes.product(basis, counts.mean[:, t] @ for_mean, basis)
            unmixing = np.linalg.inv(mean)[wanted]
        values, vectors = np.linalg.eigh([shapes.product(basis, one, basis) for one in factors])
        least = _LEAST_EIGENVALUE * values.mean(axis=1, keepdims=True)
        if (values < least)[-1].any():
            starved.append(bins)
        roots = vectors * np.sqrt(np.maximum(values, least))[:, None] @ vectors.swapaxes(1, 2)
        matrices[:, t] = unmixing @ roots
    if starved:
        warn(
            f"some shapes of {order}-tuplet hardly occur in the randoms, in {len(starved)} bin "
            f"tuples from {starved[0]}: their covariance is rough. The survey is too thin for "
            "these bins and this ℓ, or the randoms are too few"
        )
    shares = matrices**2 / (matrices**2).sum(axis=3, keepdims=True)
    kept = np.flatnonzero(shares.max(axis=(0, 1, 2)) > _NEGLIGIBLE)
    source = source.select(source.multiplets[i] for i in kept)
    attached = attachment(source, parity, lmax, clustering) if clustering else None
    return Mixing(target, source, matrices[..., kept], attached)


def mixed(left: np.ndarray, matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """T C T'ᵀ, for one p of two sets of `Mixing.matrices`."""
    return _times(right, _times(left, matrix).T).T


def _times(matrices: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    tuples, targets, sources = matrices.shape
    result = np.empty((targets, tuples, matrix.shape[1]))
    by_tuple = matrix.reshape(sources, tuples, -1)
    for t, one in enumerate(matrices):
        result[:, t] = one @ by_tuple[:, t]
    return result.reshape(targets * tuples, -1)
