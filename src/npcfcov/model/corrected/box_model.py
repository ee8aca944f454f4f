"""The covariance in a finite periodic box."""

from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar

import numpy as np

from npcfcov.core.errors import InputError, require_positive
from npcfcov.core.layout import Layout, Multiplet
from npcfcov.core.results import Covariance
from npcfcov.model.corrected.corrected_model import CorrectedModel
from npcfcov.model.corrected.inherited_noise import LowerWindow, uniform_window
from npcfcov.model.corrected.multiplet_mixing import Mixing, mixing
from npcfcov.model.corrected.shot_noise_powers import by_shot_legs
from npcfcov.model.gaussian.gaussian_field import Field
from npcfcov.model.gaussian.gaussian_model import GaussianModel
from npcfcov.model.gaussian.model_checks import check_sample


@dataclass(frozen=True)
class BoxModel(CorrectedModel):
    """The covariance in a periodic box, with corrections to the Gaussian one.

    Parameters
    ----------
    gaussian : GaussianModel
        The spectrum and every setting. Its partially-coupled terms, if asked for, are not changed.
    response : float, optional
        R of the leading non-Gaussian term, for N up to 5; see `SurveyModel`.
    tree_bias : float, optional
        The galaxies' linear bias, which adds gravity's terms at tree level; see `SurveyModel`.
    box_volume : float, optional
        The box's volume in (Mpc/h)³. With it the field has no k = 0 mode, as in any box whose
        mean density is taken from its own galaxies. Without any of these, the model is `gaussian`.

    Examples
    --------
    >>> model = BoxModel(GaussianModel(spectrum, damping=None), response=1.5, box_volume=1e9)
    >>> covariance = model.covariance(layout, volume=1e9, nbar=3e-4)  # doctest: +SKIP
    """

    gaussian: GaussianModel
    _: KW_ONLY
    response: float | None = None
    tree_bias: float | None = None
    box_volume: float | None = None

    rescales: ClassVar[bool] = False

    def __post_init__(self) -> None:
        self._check_response()
        require_positive(box_volume=self.box_volume)
        if self.gaussian.terms == "partial" and not self._plain:
            raise InputError(
                "the response and the missing k = 0 mode belong to the fully-coupled terms, "
                "which terms = 'partial' leaves out"
            )

    @property
    def settings(self) -> dict[str, Any]:
        """What the results depend on, as plain values."""
        own = {"response": self.response, "box_volume": self.box_volume}
        return self.gaussian.settings | own | self._tree_settings

    def covariance(
        self,
        layout: Layout,
        *,
        volume: float,
        nbar: float | None = None,
        columns: Layout | None = None,
    ) -> Covariance:
        """⟨ζ ζ*⟩, as `GaussianModel.covariance` gives it."""
        options: dict[str, Any] = {"volume": volume, "nbar": nbar, "columns": columns}
        if self._plain:
            result = self.gaussian.covariance(layout, **options)
        else:
            require_positive(volume=volume, nbar=nbar)
            check_sample(layout.edges, volume, nbar)
            noise = 1 / nbar if nbar else 0.0
            result = self._covariance(layout, columns or layout, volume, noise, noise)
            if partial := self._partial(layout):
                result.matrix += partial.covariance(layout, **options).matrix
        result.settings = self.settings | {"nbar": nbar, "volume": volume}
        return result

    def polynomial(self, layout: Layout) -> np.ndarray:
        """The N + 1 matrices C_p of V × covariance = Σ C_p / n̄^p, at a fixed `box_volume`."""
        if self._plain:
            return self.gaussian.polynomial(layout)
        result = self._polynomial(layout)
        if partial := self._partial(layout):
            result += partial.polynomial(layout)
        return result

    @property
    def _plain(self) -> bool:
        return self.response is None and self.box_volume is None

    def _partial(self, layout: Layout) -> GaussianModel | None:
        wanted = self.gaussian.terms == "full" and layout.order > 3
        return replace(self.gaussian, terms="partial") if wanted else None

    def _check(self, layout: Layout) -> None:
        if self.response is not None and layout.order > 5:
            raise InputError("the response term stops at N = 5")
        if self.box_volume is not None and np.cbrt(self.box_volume) < 2 * layout.edges[-1] - 1e-6:
            raise InputError(
                f"a box of {self.box_volume:.3g} (Mpc/h)³ is too small for bins that reach "
                f"{layout.edges[-1]:g} Mpc/h: its side must be at least twice that"
            )

    def _mixing(self, layout: Layout, parity: str, field: Field) -> Mixing:
        if self.response is not None:
            return mixing(
                layout, parity, layout.lmax + 1, None, field, self._response(layout.order)
            )
        identity = np.eye(len(layout.multiplets))
        shape = (layout.order + 1, len(layout.bins), *identity.shape)
        return Mixing(layout, layout, np.broadcast_to(identity, shape))

    def _by_shot_legs(
        self, field: Field, rows: Layout, columns: Layout, minor: Collection[Multiplet] = ()
    ) -> np.ndarray:
        dressings = self._dressings(field, rows, columns)
        return by_shot_legs(
            self.gaussian, field, rows, columns, self.box_volume, None, dressings, minor
        )

    def _lower_window(self, layout: Layout) -> LowerWindow:
        return uniform_window(layout)
