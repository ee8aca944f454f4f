"""What the estimator and the model return."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from npcfcov.errors import InputError
from npcfcov.layout import Label, Layout
from npcfcov.spectrum import Spectrum


@dataclass
class Measurement:
    """The N-point function of one catalogue.

    Attributes
    ----------
    layout : Layout
    zeta : (multiplets, bin tuples) array
        The full function; −iζ for odd parity.
    disconnected : (multiplets, bin tuples) array or None
        The disconnected part, for N = 4.
    trusted : (multiplets,) bool array or None
        For a survey, False where the edge correction lacked the next ℓ.
    lower : dict
        The lower orders from the same pass, by N.
    power : Spectrum or None
        P0, P2 and P4 about the z axis, shot noise removed, for a periodic box.
    settings : dict
        Everything behind the numbers, as plain JSON values.
    name : str
        What messages call this measurement, usually its file.
    """

    layout: Layout
    zeta: np.ndarray
    disconnected: np.ndarray | None = None
    trusted: np.ndarray | None = None
    lower: dict[int, "Measurement"] = field(default_factory=dict)
    power: Spectrum | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    name: str = "measurement"

    @property
    def connected(self) -> np.ndarray:
        """`zeta` less its disconnected part for N = 4; `zeta` itself for other orders."""
        if self.layout.order != 4:
            return self.zeta
        if self.disconnected is None:
            raise InputError(f"{self.name}: the disconnected 4PCF is missing")
        return self.zeta - self.disconnected

    def of_order(self, order: int) -> "Measurement":
        """This measurement or one of its lower orders."""
        if order == self.layout.order:
            return self
        if order not in self.lower:
            raise InputError(f"{self.name}: it holds no {order}PCF")
        return self.lower[order]


@dataclass
class Covariance:
    """A covariance matrix with the meaning of its rows and columns.

    Attributes
    ----------
    matrix : (layout.size, columns.size) array
    layout, columns : Layout
        The same but for a cross block.
    settings : dict
        Everything behind the numbers, as plain JSON values.
    mean : (multiplets, bin tuples) array or None
        The full function: the mocks' mean, or the model's Gaussian 4PCF.
    samples : (mocks, layout.size) array or None
        The data vectors behind a sample covariance.
    """

    matrix: np.ndarray
    layout: Layout
    columns: Layout
    settings: dict[str, Any] = field(default_factory=dict)
    mean: np.ndarray | None = None
    samples: np.ndarray | None = None

    def block(self, row: Label, column: Label) -> np.ndarray:
        """The bin tuples × bin tuples block between two multiplets."""
        return self.matrix[self.layout.block(row), self.columns.block(column)]

    def select(self, multiplets: Sequence[Label]) -> "Covariance":
        """The square covariance of some multiplets."""
        layout = self.layout.select(multiplets)
        rows, columns = self.layout.rows(layout), self.columns.rows(layout)
        return Covariance(
            self.matrix[np.ix_(rows, columns)],
            layout,
            layout,
            self.settings,
            None if self.mean is None else self.mean.ravel()[rows].reshape(layout.shape),
            None if self.samples is None else self.samples[:, rows],
        )


@dataclass
class Window:
    """A survey's counts over its randoms alone, which the edge correction divides by."""

    layout: Layout
    counts: dict[str, np.ndarray]
    settings: dict[str, Any] = field(default_factory=dict)
