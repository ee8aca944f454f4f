"""What a covariance needs to know of a survey's geometry."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from npcfcov.core.errors import InputError
from npcfcov.core.layout import Layout


class TupleCounts(NamedTuple):
    """The window of one order N, as functions of a tuple's shape in the basis P_Λ.

    With the survey's density n and weight w, three fields matter: W = n w, S = n² w² and Z = n w².
    Below, ⟨…⟩ is the integral over the survey of a product of fields at the vertices of a tuple.

    Attributes
    ----------
    layout : Layout
        The even multiplets, in every bin tuple. A real survey's odd ones are negligible.
    mean : (multiplets, bin tuples) array
        ⟨W^N⟩, which the edge correction divides by.
    variance : (N + 1, multiplets, bin tuples) array
        G_p = ⟨S^(N−p) Z^p⟩, averaged over which p vertices carry Z.
    overlap : (2, terms) array
        Amplitudes a and widths L in Mpc/h of q(s) = Σ a exp(−s²/L²): the share of S that is left
        in W(x) W(x + s) at a vertex. In a periodic box one width is infinite.
    """

    layout: Layout
    mean: np.ndarray
    variance: np.ndarray
    overlap: np.ndarray


@dataclass(frozen=True, eq=False)
class SurveyWindow:
    """A survey's geometry, density and weights, as `count_window` makes it for `SurveyModel`.

    It does not depend on the spectrum, and serves any layout of the same bin edges up to its
    `order` and `lmax`.

    Attributes
    ----------
    counts : dict
        `TupleCounts` for each order from 2 up.
    lmax : int
        The largest ℓ that it serves. The counts go one further.
    settings : dict
        Everything behind the numbers, as plain JSON values.
    name : str
        What messages call this window, usually its file.

    Examples
    --------
    >>> count_window(randoms, layout, galaxies=1747).settings["density"]
    'randoms'
    """

    counts: dict[int, TupleCounts]
    lmax: int
    settings: dict[str, Any] = field(default_factory=dict)
    name: str = "the window"

    @property
    def order(self) -> int:
        """The largest N that it serves."""
        return max(self.counts)

    def counts_for(self, layout: Layout) -> TupleCounts:
        """The counts in the bin tuples of `layout`, or an `InputError` if it cannot be served."""
        own = self.counts[self.order].layout
        if layout.order > self.order or layout.lmax > self.lmax or not own.has_edges_of(layout):
            raise InputError(
                f"{self.name} was counted for {own.describe()} up to ℓ = {self.lmax}, not for "
                f"{layout.describe()} up to ℓ = {layout.lmax}: count it again"
            )
        whole = self.counts[layout.order]
        part = layout.select(whole.layout.multiplets)
        rows = whole.layout.rows(part).reshape(part.shape)
        variance = whole.variance.reshape(layout.order + 1, -1)[:, rows]
        return TupleCounts(part, whole.mean.ravel()[rows], variance, whole.overlap)
