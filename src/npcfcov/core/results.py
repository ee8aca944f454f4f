"""What the estimator and the model return."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from npcfcov.core.complex_values import real_part, stored_values
from npcfcov.core.errors import InputError, warn
from npcfcov.core.layout import Label, Layout, is_odd
from npcfcov.core.region_parts import RegionParts
from npcfcov.core.spectrum import Spectrum


@dataclass
class Measurement:
    """The N-point function of one catalogue.

    `zeta` is the paper's Eq. 23, averaged over the bins; its parts are those of Eq. 21.

    Attributes
    ----------
    layout : Layout
        The multiplets and bin tuples.
    zeta : (multiplets, bin tuples) array
        The full function; −iζ for odd parity.
    disconnected : (multiplets, bin tuples) array or None
        The disconnected part: the products of lower orders that `zeta` holds from N = 4 on.
    trusted : (multiplets,) bool array or None
        For a survey, False where the edge correction lacked the next ℓ.
    lower : dict
        The lower orders from the same pass, by N.
    power : Spectrum or None
        P0, P2 and P4 about the z axis, shot noise removed, for a periodic box.
    settings : dict
        Everything behind the numbers, as plain JSON values. Its "record" says what was measured.
    name : str
        What messages call this measurement, usually its file.
    regions : RegionParts or None
        `zeta` kept apart by region, if the `Estimator` was given `regions`.

    Examples
    --------
    >>> measurement.connected.shape == layout.shape
    True
    """

    layout: Layout
    zeta: np.ndarray
    disconnected: np.ndarray | None = None
    trusted: np.ndarray | None = None
    lower: dict[int, "Measurement"] = field(default_factory=dict)
    power: Spectrum | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    name: str = "measurement"
    regions: RegionParts | None = None

    def __post_init__(self) -> None:
        for part in ("zeta", "disconnected"):
            if np.iscomplexobj(values := getattr(self, part)):
                stored = stored_values(values, self.layout, self.name)
                setattr(self, part, stored.reshape(self.layout.shape))

    @property
    def connected(self) -> np.ndarray:
        """`zeta` less its disconnected part, or `zeta` itself if it has none.

        A 4PCF must have one, unless all its multiplets are odd: there that part has zero mean.
        """
        if self.disconnected is not None:
            return self.zeta - self.disconnected
        if self.layout.order == 4:
            if not all(map(is_odd, self.layout.multiplets)):
                raise InputError(f"{self.name}: the disconnected 4PCF is missing")
            warn("the disconnected 4PCF is missing: taken as zero, its mean for odd parity")
        return self.zeta

    def of_order(self, order: int) -> "Measurement":
        """This measurement or one of its lower orders."""
        if order == self.layout.order:
            return self
        if order not in self.lower:
            raise InputError(f"{self.name}: it holds no {order}PCF")
        return self.lower[order]

    def cut(self, layout: Layout) -> "Measurement":
        """The rows of `layout`, in its order. It may be the layout of a lower order.

        Raises
        ------
        InputError
            If the bin edges differ, or an order, a multiplet or a bin tuple is missing.

        Examples
        --------
        >>> odd = Layout.create(layout.edges, lmax=1, parity="odd")
        >>> measurement.cut(odd).zeta.shape
        (1, 10)
        """
        whole = self.of_order(layout.order)
        try:
            rows = whole.layout.rows(layout).reshape(layout.shape)
        except InputError as error:
            raise InputError(f"{whole.name}: {error}") from None
        multiplets = [whole.layout.multiplets.index(one) for one in layout.multiplets]
        return replace(
            whole,
            layout=layout,
            zeta=whole.zeta.ravel()[rows],
            disconnected=None if whole.disconnected is None else whole.disconnected.ravel()[rows],
            trusted=None if whole.trusted is None else whole.trusted[multiplets],
            regions=None if whole.regions is None else whole.regions.cut(rows),
        )

    def vector(self, layout: Layout | None = None, *, connected: bool = True) -> np.ndarray:
        """The data vector on the rows of `layout`, or on all: the `connected` function or the full.

        It warns of multiplets that are not `trusted`, and of a disconnected part that it cannot
        subtract. Those warnings name no file, so that a set of mocks draws each once.

        Returns
        -------
        (layout.size,) array
            In the layout's order of rows. Odd-parity values are −iζ, and so real.

        Raises
        ------
        InputError
            As `cut` and `connected` do, and for a value that is NaN or infinite.
        """
        part = self.cut(layout or self.layout)
        values = (part.connected if connected else part.zeta).ravel()
        if not np.isfinite(values).all():
            raise InputError(f"{part.name}: it holds NaN or infinite values")
        if connected and part.disconnected is None and part.layout.order > 4:
            warn(f"the {part.layout.order}PCF has no disconnected part: the full function is used")
        if part.trusted is not None and not part.trusted.all():
            labels = ", ".join(np.array(part.layout.labels)[~part.trusted])
            warn(f"{labels}: not fully edge-corrected; measure one ℓ further")
        return values


@dataclass
class Covariance:
    """A covariance matrix with the meaning of its rows and columns.

    Attributes
    ----------
    matrix : (layout.size, columns.size) array
        Of the stored numbers, which are real for both parities.
    layout, columns : Layout
        The same but for a cross block.
    settings : dict
        Everything behind the numbers, as plain JSON values.
    mean : (multiplets, bin tuples) array or None
        The full function: the mocks' mean, or the model's Gaussian 4PCF.
    samples : (mocks, layout.size) array or None
        The data vectors behind a sample covariance.
    name : str
        What messages call this covariance, usually its file.

    Examples
    --------
    >>> covariance.block("000", "111").shape
    (10, 10)
    """

    matrix: np.ndarray
    layout: Layout
    columns: Layout
    settings: dict[str, Any] = field(default_factory=dict)
    mean: np.ndarray | None = None
    samples: np.ndarray | None = None
    name: str = "covariance"

    def __post_init__(self) -> None:
        if np.iscomplexobj(self.matrix):
            self.matrix = real_part(self.matrix, self.name)

    def block(self, row: Label, column: Label) -> np.ndarray:
        """The bin tuples × bin tuples block between two multiplets."""
        return self.matrix[self.layout.block(row), self.columns.block(column)]

    def select(self, multiplets: Sequence[Label]) -> "Covariance":
        """The square covariance of some multiplets."""
        return self.cut(self.layout.select(multiplets))

    def cut(self, layout: Layout) -> "Covariance":
        """The square covariance of the rows of `layout`, which must all be among its own."""
        rows, columns = self.layout.rows(layout), self.columns.rows(layout)
        return Covariance(
            self.matrix[np.ix_(rows, columns)],
            layout,
            layout,
            self.settings,
            None if self.mean is None else self.mean.ravel()[rows].reshape(layout.shape),
            None if self.samples is None else self.samples[:, rows],
            self.name,
        )


@dataclass
class RandomCounts:
    """A survey's counts over its randoms alone, which the edge correction divides by.

    `Estimator.window` makes them, and `Window` is another name for this class. What the *model*
    needs of a survey is a `SurveyWindow`.

    Examples
    --------
    >>> options = {"method": "pooled", "disconnected": "counts"}
    >>> window = Estimator(layout, randoms=[randoms], **options).window()
    """

    layout: Layout
    counts: dict[str, np.ndarray]
    settings: dict[str, Any] = field(default_factory=dict)


Window = RandomCounts
