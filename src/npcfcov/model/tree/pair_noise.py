"""The noise of the 2PCF, which a 3PCF or a connected 4PCF inherits.

A chance excess of power at some k is one of pairs, and gravity grows N-tuplets on every pair: so
ζ changes by ∫ d³k/(2π)³ u(k) δP(k), where u = ∂ζ/∂P comes from `tree_vertices`. Its covariance is
the Gram matrix (2/V) ∫ d³k/(2π)³ (P + 1/n̄)² u u', as for the partially-coupled terms (Eq. C10).

A survey also keeps some of those partially-coupled terms, since its disconnected part does not
cancel them exactly. That is the *leak*, and it has two causes. The full 4PCF weights a pair by the
window at the other two points as well, where the disconnected part does not. And the disconnected
part holds the mean of ξ₂ over the survey in a fixed frame, while the line of sight turns.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import eval_legendre

from npcfcov.core.layout import Layout
from npcfcov.model.gaussian.gaussian_field import Field
from npcfcov.model.tree.side_waves import SideWaves, as_moments, bessel_table
from npcfcov.model.tree.tree_vertices import Gravity, edge_coefficients, from_other_end
from npcfcov.numerics.radial_integrals import gauss_panels, gauss_rule
from npcfcov.numerics.tuple_shapes import Shapes

_REACH = 10.0  # over a typical bin's width: the k beyond which the bins leave a few per cent
_PANEL_NODES = 24


class Leak(NamedTuple):
    """What a survey's disconnected part fails to cancel. A box has neither.

    Attributes
    ----------
    uneven : (bin tuples,) array
        The variance among pairs of the window at their tuples' other points, over its mean squared.
    turn : float
        One less the mean of P₂(cos θ), for the angle θ between two lines of sight.
    of_endpoints : float
        The share of that unevenness that is left for a pair of endpoints. The disconnected part
        weights them by W at the primary, and the full 4PCF by about W², which varies twice as much.
    """

    uneven: np.ndarray
    turn: float
    of_endpoints: float = 0.5


class PairNoise:
    """The kernels u of an even layout's rows, each of shape (rows, k).

    The `field` shapes u. The waves that u responds to are those of `seen`, if a window has left
    less of them.
    """

    def __init__(
        self, field: Field, layout: Layout, gravity: Gravity, leak: Leak, seen: Field | None = None
    ) -> None:
        self.gravity, self.turn = gravity, leak.turn
        self.uneven = np.tile(leak.uneven, len(layout.multiplets))[:, None]
        edges, order = np.array(field.edges), layout.order
        k_max = _REACH / np.median(np.diff(edges))
        panels = int(np.ceil(k_max * (4 * edges[-1] + 150) / 80))
        self.k, weights = gauss_panels(np.linspace(0, k_max, panels + 1), _PANEL_NODES)
        self.weights = 2 * weights * self.k**2 / (2 * np.pi**2)
        self.signal = np.maximum((seen or field).signal(self.k)[0], 0)
        self.noise = field.noise(self.k)

        lmax = max(layout.lmax + 2, 4)
        shapes = Shapes(order, layout.lmax + 2 * lmax + 2)
        waves, bessel = SideWaves(field, shapes, lmax), bessel_table(field, lmax, self.k)
        basis = shapes.basis(layout.multiplets) * shapes.weights
        kernels = np.zeros((4, *layout.shape, len(self.k)))
        for t, bins in enumerate(layout.bins):
            local, moving, monopole, quadrupole = kernels[:, :, t]
            places = {(a, b): ((-1, *bins)[a], (-1, *bins)[b]) for a, b in waves.sides}
            tensors = {side: waves.tensors(side, places[side]) for side in waves.sides}
            tensors |= {side[::-1]: from_other_end(one) for side, one in tensors.items()}
            for side, coefficients in edge_coefficients(tensors, order, gravity).items():
                on = basis, bessel[:, places[side]].swapaxes(0, 1)
                local += waves.projected(side, 0, coefficients.pop((0, 0))[None], *on)
                for (big_l, n), factor in as_moments(coefficients).items():
                    moving += waves.projected(side, big_l, factor, *on) * self.k**n
                for other in (one for one in waves.sides if not set(one) & set(side)):
                    left = leak.of_endpoints if side[0] else 1
                    for total, big_l, share in ((monopole, 0, left), (quadrupole, 2, 1 / 5)):
                        mean = share * waves.moment(other, places[other], big_l, 0)
                        total += waves.projected(side, big_l, mean, *on)
        kernels[3] *= gravity.quadrupole
        self.local, self.moving, self.monopole, self.quadrupole = kernels.reshape(
            4, layout.size, -1
        )

    def root(self, p: int, of_galaxies: float) -> np.ndarray:
        """A matrix U whose U Uᵀ is the C_p of V × covariance = Σ C_p / n̄^p.

        Shot noise is no wave of matter, so it displaces nothing and has no tide. Only its share
        `of_galaxies`, which is not the randoms', has galaxies around it.
        """
        tree, parts = (
            (1 - p / 2) * (self.local + self.moving) + p / 2 * of_galaxies * self.local,
            [],
        )
        # The noisiest pairs lie where the window is high, so there its mean is above one.
        mean = 1 + self.uneven
        for cosine, share in zip(*gauss_rule(-1, 1, 6), strict=True):
            if cosine < 0:
                continue
            signal = self.signal * self.gravity.anisotropy(cosine)
            power = (1 + (p == 1)) * signal ** (2 - p) * self.noise**p
            scale = np.sqrt(share * self.weights * power)
            turning = np.sqrt(self.turn) * self.quadrupole * eval_legendre(2, cosine)
            parts.append(scale * (mean * (tree + turning) + self.uneven * self.monopole))
            if self.uneven.any():
                parts.append(scale * mean * np.sqrt(self.uneven) * (tree + self.monopole))
        return np.hstack(parts)
