"""What the fit, the figures and the workflow need of a covariance model."""

from typing import Any, Protocol

import numpy as np

from npcfcov.core.layout import Layout
from npcfcov.core.results import Covariance


class CovarianceModel(Protocol):
    """A covariance of the form Σ_p C_p / (nbar^p volume), for p = 0 to N (§5.4 of the paper)."""

    @property
    def rescales(self) -> bool:
        """Whether nbar and volume are factors on the model's own values, 1 if it is right."""

    @property
    def progress(self) -> bool:
        """Whether long work gets a bar."""

    @property
    def settings(self) -> dict[str, Any]:
        """What the results depend on, as plain values."""

    def polynomial(self, layout: Layout) -> np.ndarray:
        """The matrices C_p; shape (N + 1, size, size)."""

    def covariance(
        self, layout: Layout, *, volume: float, nbar: float, columns: Layout | None = None
    ) -> Covariance:
        """Their sum; with `columns`, only the cross block between `layout` and those."""
