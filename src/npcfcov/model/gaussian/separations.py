"""The quadrature over the separation s of the two primaries: the ∫ s² ds of Eq. 36."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from npcfcov.model.gaussian.gaussian_field import NOISE_CUT, Field
from npcfcov.numerics.radial_integrals import gauss_rule

# How far past the largest pair of bins the integrand lasts, in Mpc/h: the more legs, the sooner
# their product dies.
_TAIL = {2: 1200.0, 3: 400.0}
_SHORT_TAIL = 200.0
_MOST_KINKS = 1000  # of a 2PCF. Over 30 unequal bins make more, each of them slight


@dataclass(frozen=True)
class Separations:
    """Gauss–Legendre panels between `breaks`, with `counts` nodes each."""

    breaks: np.ndarray
    counts: np.ndarray

    def rule(self, counts: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Nodes and weights for ∫ s² ds, with this rule's counts or others."""
        panels = zip(
            self.breaks, self.breaks[1:], self.counts if counts is None else counts, strict=False
        )
        s, weights = np.concatenate([gauss_rule(*panel) for panel in panels], axis=1)
        return s, weights * s**2

    def fine_rule(self, k_max: float) -> tuple[np.ndarray, np.ndarray]:
        """Nodes s' and a matrix W (nodes, s') for a factor g that is sharper than the others.

        ∫ s² ds g F ≈ F(nodes) · W · g(s') when F is smooth and g has no wavenumber above `k_max`.
        """
        fine = self.counts + np.ceil(np.diff(self.breaks) * k_max / 3.5).astype(int) + 3
        s, weights = self.rule(fine)
        matrix = np.zeros((self.counts.sum(), len(s)))
        for count, row, many, column in zip(
            self.counts, self.counts.cumsum(), fine, fine.cumsum(), strict=True
        ):
            at_nodes, at_fine = (
                legendre.legvander(gauss_rule(-1, 1, n)[0], count - 1) for n in (count, many)
            )
            matrix[row - count : row, column - many : column] = np.linalg.solve(
                at_nodes.T, at_fine.T
            )
        return s, matrix * weights


def separations(field: Field, order: int, lmax: int, refinement: float = 1.0) -> Separations:
    """Panels that break wherever two shells touch, with as many nodes as their width needs.

    `refinement` scales the number of nodes and the length of the tail, to test convergence.
    """
    edges = np.array(field.edges)
    widths, r_max = np.diff(edges), edges[-1]
    # Every term has a primary's leg, so beyond r_max the kinks matter only with few other legs.
    last_kink = 2 * r_max if order <= 3 else r_max
    kinks = np.concatenate([abs(edges - edges[:, None]), edges + edges[:, None], [edges]]).ravel()
    points = np.unique(np.append(kinks[kinks < last_kink], [0, last_kink]))
    breaks = list(points[np.diff(points, prepend=-1) > 1e-9 * r_max])
    if order == 2 and len(breaks) > _MOST_KINKS:
        breaks = _thinned(np.array(breaks), edges)
    # ξ(s) peaks at zero.
    breaks[1:1] = [s for s in np.array([0.4, 1.6, 6.4]) / field.k_max * 4 if s < 0.6 * breaks[1]]
    smoothing = 1 / (field.damping or np.inf)
    end = 2 * r_max + refinement * _TAIL.get(order, _SHORT_TAIL) + 6 * smoothing
    inner, step = len(breaks) - 1, widths[-1] / 2
    while breaks[-1] < end:
        step *= 2
        # The acoustic peak of ξ lasts about 40 Mpc/h.
        breaks.append(breaks[-1] + min(step, max(40, breaks[-1] / 2 - 40)))
    spans, starts = np.diff(breaks), np.array(breaks[:-1])
    local = widths[np.searchsorted(edges, starts + spans / 2).clip(1, len(widths)) - 1]
    # Gauss nodes crowd towards a panel's ends, which is where the detail is.
    counts = 0.6 + 2.6 * np.sqrt(spans / local * (1 + lmax / 4) + spans * field.k_sharp)
    counts += 2 * (spans > 0.7 * local)  # few kinks mean few nodes, so be generous
    if field.shot_noise == "cut":
        counts += spans * NOISE_CUT / 2  # the cut rings everywhere
    counts[inner + 1 :] = 6
    return Separations(np.array(breaks), np.ceil(counts * refinement).astype(int))


def _thinned(kinks: np.ndarray, edges: np.ndarray) -> list[float]:
    """Every edge, and at most one other kink in each third of a bin's width."""
    widths = np.diff(edges)
    inside = np.interp(kinks, edges, np.arange(len(edges)))
    outside = (kinks - edges[0]).clip(max=0) / widths[0] + (kinks - edges[-1]).clip(0) / widths[-1]
    _, first = np.unique(np.floor(3 * (inside + outside) + 1e-6), return_index=True)
    kept = np.unique(np.concatenate([kinks[first], edges, kinks[-1:]]))
    return list(kept[np.diff(kept, prepend=-1) > 1e-9 * edges[-1]])


def coarse_separations(field: Field) -> Separations:
    """Few nodes, for a correction of a few per cent: two between one bin edge and the next."""
    edges = np.array(field.edges)
    width = edges[1] - edges[0]
    near = np.unique([0, width / 2, width, *edges])
    near = near[np.diff(near, append=np.inf) > 0.05 * width]
    breaks = np.append(near, edges[-1] * np.array([1.4, 2.2]))
    return Separations(breaks, np.full(len(breaks) - 1, 2))
