"""The noise of the lower orders that a 3PCF or 4PCF inherits, as a survey's window sees it."""

from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from npcfcov.core.errors import warn
from npcfcov.core.layout import Layout
from npcfcov.core.survey_window import SurveyWindow
from npcfcov.model.corrected.response_term import lower_boosts
from npcfcov.model.corrected.shot_noise_powers import noise_gains, response_of
from npcfcov.model.corrected.window_convolution import convolved
from npcfcov.model.gaussian.gaussian_field import Field
from npcfcov.model.gaussian.gaussian_model import GaussianModel
from npcfcov.model.gaussian.integral_constraint import constrained
from npcfcov.model.tree.pair_noise import Leak, PairNoise
from npcfcov.model.tree.tree_vertices import Gravity
from npcfcov.model.tree.triplet_noise import TripletNoise

_USUAL_TURN = 0.5  # of a few thousand square degrees


class LowerWindow(NamedTuple):
    """What a window does to the noise of the pairs and triplets within each bin tuple.

    `factors` holds G_p / ⟨W^n⟩² for each lower order n, of shape (n + 1, bin tuples).
    `overlap` is the q(s) of `window_convolution`, which a periodic box lacks.
    """

    factors: dict[int, np.ndarray]
    leak: Leak
    overlap: np.ndarray | None = None


def uniform_window(layout: Layout) -> LowerWindow:
    """That of a periodic box of unit volume and density."""
    factors = {n: np.ones((n + 1, len(layout.bins))) for n in range(2, layout.order)}
    return LowerWindow(factors, Leak(np.zeros(len(layout.bins)), 0.0))


def lower_window(window: SurveyWindow, layout: Layout) -> LowerWindow:
    """That of a survey, from the monopoles of its counts."""
    means, variances = {}, {}
    for n in range(2, layout.order + 1):
        counts = window.counts[n]
        place = {bins: i for i, bins in enumerate(counts.layout.bins)}
        # Every part of a tuple that holds the primary; shape (bin tuples, parts).
        parts = [[place[part] for part in combinations(bins, n - 1)] for bins in layout.bins]
        monopole = (4 * np.pi) ** ((n - 1) / 2) if n > 2 else 1
        means[n], variances[n] = (
            counts.mean[0, parts] / monopole,
            counts.variance[:, 0, parts] / monopole,
        )
    factors = {n: (variances[n] / means[n] ** 2).mean(axis=2) for n in range(2, layout.order)}
    overlap = None if window.settings.get("box") else window.counts[layout.order].overlap
    if layout.order < 4 or overlap is None:
        return LowerWindow(factors, uniform_window(layout).leak, overlap)

    # Around a pair, two shells' means of S have a covariance of ⟨S⁴⟩⟨S²⟩ / ⟨S³⟩² less one.
    pairs, triplets, whole = (np.log(variances[n][0]).mean(axis=1) for n in (2, 3, 4))
    uneven = np.maximum(np.expm1(whole + pairs - 2 * triplets), 0)
    # A triplet's fourth point adds a factor W, whose logarithm has a quarter of that variance and
    # of that covariance with each of the three. So its mean square is (1 + uneven)^((1 + 6) / 4).
    factors[3] *= (1 + uneven) ** 1.75
    if (turn := window.settings.get("turn")) is None:
        warn(
            f"{window.name} does not hold how far its line of sight turns, which tree_bias needs: "
            f"{_USUAL_TURN} is assumed. Count it again"
        )
    return LowerWindow(factors, Leak(uneven, _USUAL_TURN if turn is None else turn), overlap)


class InheritedNoise:
    """The terms of `pair_noise` and `triplet_noise` for an even layout, with their `response`."""

    def __init__(
        self,
        gaussian: GaussianModel,
        field: Field,
        layout: Layout,
        gravity: Gravity,
        response: float,
        window: LowerWindow,
    ) -> None:
        self._gaussian, self._multiplets = gaussian, len(layout.multiplets)
        self._factors = {
            n: factors * lower_boosts(field, layout, n, response_of(gaussian, n, response))
            for n, factors in window.factors.items()
        }
        seen = field
        if (overlap := window.overlap) is not None:
            spectrum = constrained(convolved(field.spectrum, overlap, 1), overlap)
            seen = replace(field, spectrum=spectrum, multipoles=field.multipoles[:1])
        self._sources: dict[int, PairNoise | TripletNoise] = {
            2: PairNoise(field, layout, gravity, window.leak, seen)
        }
        if layout.order == 4:
            self._sources[3] = TripletNoise(field, layout, gravity, seen)

    def roots(self, p: int) -> list[np.ndarray]:
        """Matrices U whose U Uᵀ add up to the term with `p` legs of shot noise."""
        result = []
        for n, source in self._sources.items():
            if p <= n:
                gains, of_galaxies = noise_gains(self._gaussian, n)
                gain = gains[:, p].sum()
                root = source.root(p, of_galaxies @ gains[:, p] / gain)
                scales = np.sqrt(gain * self._factors[n][p])
                root *= np.tile(scales, self._multiplets)[:, None]
                result.append(root)
        return result
