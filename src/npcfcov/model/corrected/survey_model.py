"""The covariance of a survey, from its window."""

from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass, replace
from math import prod
from typing import Any, ClassVar

import numpy as np

from npcfcov.core.errors import InputError, require_choice, require_positive, warn
from npcfcov.core.layout import Layout, Multiplet, is_odd
from npcfcov.core.results import Covariance
from npcfcov.core.survey_window import SurveyWindow
from npcfcov.model.corrected.corrected_model import CorrectedModel
from npcfcov.model.corrected.inherited_noise import LowerWindow, lower_window
from npcfcov.model.corrected.multiplet_mixing import Mixing, mixing
from npcfcov.model.corrected.shot_noise_powers import by_shot_legs
from npcfcov.model.corrected.window_convolution import convolved
from npcfcov.model.gaussian.gaussian_field import Field
from npcfcov.model.gaussian.gaussian_model import GaussianModel

_SAFE_REACH = 2 / 3  # of a survey's thickness, for the even multiplets; found on a thin patch
_LARGEST_FACTOR = 1e5  # more is a volume in (Mpc/h)³


@dataclass(frozen=True)
class SurveyModel(CorrectedModel):
    """The covariance of a survey's edge-corrected N-point function, for N = 2 to 5, with no fit.

    Parameters
    ----------
    gaussian : GaussianModel
        The spectrum, its damping, the kind of shot noise and the random sets. From N = 4 on its
        `terms` must be "connected". With `rsd` the line of sight is taken as fixed within a tuple.
    window : SurveyWindow
        From `count_window`. It holds the density and the volume.
    response : float, optional
        R of the leading non-Gaussian term: a long mode δ scales the local spectrum by 1 + R δ.
        1.5 suits galaxies, and `measure_response` finds a sample's own. None leaves the term out.
    tree_bias : float, optional
        The galaxies' linear bias: 2 suits CMASS, with a `response` of 1.65. It adds gravity's 3-
        and 4-point functions at tree level, Kaiser's anisotropy, and what the disconnected part
        fails to cancel in a survey. They bring each multiplet's variance closer to that of mocks.
        It is for N = 3 and 4 in redshift space, seen from the origin; the 2PCF has no such terms.
    edge_lmax : int, optional
        The ℓ up to which the measurements were edge-corrected, if below the window's ℓ + 1. It
        matters only in surveys about as thin as the largest bin.
    disconnected : {"means", "counts"}
        The `Estimator`'s option of that name. With "means", a survey that is thin beside the bins
        draws a warning: the measurements then have noise that the model lacks.

    Examples
    --------
    >>> window = count_window(randoms, layout, data=galaxies)
    >>> gaussian = GaussianModel(spectrum, damping=None, random_sets=32)
    >>> model = SurveyModel(gaussian, window, response=1.65, tree_bias=2, disconnected="counts")
    >>> covariance = model.covariance(layout)  # doctest: +SKIP
    """

    gaussian: GaussianModel
    window: SurveyWindow
    _: KW_ONLY
    response: float | None = None
    tree_bias: float | None = None
    edge_lmax: int | None = None
    disconnected: str = "means"

    rescales: ClassVar[bool] = True

    def __post_init__(self) -> None:
        self._check_response()
        require_choice("disconnected", self.disconnected, ("means", "counts"))
        if not 0 <= self._lmax <= self.window.lmax + 1:
            raise InputError(
                f"edge_lmax must be from 0 to {self.window.lmax + 1}, as far as "
                f"{self.window.name} was counted, not {self.edge_lmax}"
            )

    @property
    def settings(self) -> dict[str, Any]:
        """What the results depend on, as plain values."""
        own = {"window": self.window.settings, "response": self.response, "edge_lmax": self._lmax}
        return (
            self.gaussian.settings | own | {"disconnected": self.disconnected} | self._tree_settings
        )

    def covariance(
        self,
        layout: Layout,
        *,
        volume: float = 1.0,
        nbar: float = 1.0,
        columns: Layout | None = None,
    ) -> Covariance:
        """⟨ζ ζ*⟩, or with `columns` the cross block between `layout` and those.

        `volume` and `nbar` are pure factors on the survey's own, as a fit to mocks finds them.

        Raises
        ------
        InputError
            If the window was counted for other edges, a lower order or a lower ℓ.
        """
        require_positive(volume=volume, nbar=nbar)
        if volume is None or nbar is None or volume > _LARGEST_FACTOR:
            raise InputError(
                "a survey's window holds its volume and density, so volume and nbar are pure "
                f"factors on them, 1 by default: not {volume} and {nbar}"
            )
        pairs = self.window.counts[2].variance[:, 0].sum(axis=1)
        noise = float(pairs[1] / pairs[0]) / nbar
        result = self._covariance(layout, columns or layout, volume, 1 / nbar, noise)
        result.settings = self.settings | {"nbar": nbar, "volume": volume}
        return result

    def polynomial(self, layout: Layout) -> np.ndarray:
        """The N + 1 matrices of `volume` × covariance = Σ C_p / `nbar`^p, for those two factors."""
        return self._polynomial(layout)

    @property
    def _lmax(self) -> int:
        return self.window.lmax + 1 if self.edge_lmax is None else self.edge_lmax

    def _check(self, layout: Layout) -> None:
        self.window.counts_for(layout)
        if layout.lmax > self._lmax:
            raise InputError(f"edge_lmax = {self._lmax} is below the ℓ = {layout.lmax} asked for")
        terms = self.gaussian.terms
        if terms == "partial" or (terms == "full" and layout.order > 3):
            raise InputError(
                f"a survey's model has no partially-coupled terms, which '{terms}' asks for: "
                "use 'connected'"
            )
        reach = layout.edges[max(bins[-1] for bins in layout.bins) + 1]
        thickness = self.window.settings.get("thickness") or np.inf
        limit = thickness * (1 if all(map(is_odd, layout.multiplets)) else _SAFE_REACH)
        if layout.order > 3 and self.disconnected == "means" and reach > limit:
            warn(
                f"the survey is about {thickness:.0f} Mpc/h thick and the bins reach {reach:g}. "
                f"Beyond {limit:.0f} the disconnected part adds noise that the model lacks, unless "
                "it is measured with 'disconnected: counts' (--disconnected counts)"
            )

    def _mixing(self, layout: Layout, parity: str, field: Field) -> Mixing:
        counts = self.window.counts_for(layout)
        return mixing(layout, parity, self._lmax, counts, field, self._response(layout.order))

    def _by_shot_legs(
        self, field: Field, rows: Layout, columns: Layout, minor: Collection[Multiplet] = ()
    ) -> np.ndarray:
        overlap = self.window.counts[rows.order].overlap
        dressings = self._dressings(field, rows, columns)
        field = replace(field, spectrum=convolved(field.spectrum, overlap, len(field.multipoles)))
        sides = self.window.settings.get("box")
        volume, constraint = (prod(sides), None) if sides else (None, overlap)
        return by_shot_legs(
            self.gaussian, field, rows, columns, volume, constraint, dressings, minor
        )

    def _lower_window(self, layout: Layout) -> LowerWindow:
        return lower_window(self.window, layout)
