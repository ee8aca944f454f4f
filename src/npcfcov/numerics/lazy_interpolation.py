"""A costly smooth function that is evaluated only where its earlier values do not settle it."""

from collections.abc import Callable, Sequence
from itertools import takewhile

import numpy as np

_MOST_NODES = 24


class LazyInterpolation:
    """A `function` from one number to several, to within an absolute `tolerance` in each.

    A polynomial goes through the known points, which join it from the nearest out. Its value
    stands once two points in a row have changed it by less than the tolerance. Otherwise, as
    near a singularity or a value that is not finite, the function is called.
    """

    def __init__(self, function: Callable[[float], Sequence[float]], tolerance: float) -> None:
        self._function, self._tolerance = function, tolerance
        self._known: dict[float, np.ndarray] = {}

    def __call__(self, x: float) -> np.ndarray:
        """The function's values at `x`."""
        if x not in self._known:
            if (value := self._interpolated(x)) is not None:
                return value
            self._known[x] = np.array(self._function(x))
        return self._known[x]

    def _interpolated(self, x: float) -> np.ndarray | None:
        nodes = sorted(self._known, key=lambda node: abs(node - x))[:_MOST_NODES]
        nodes = list(takewhile(lambda node: np.isfinite(self._known[node]).all(), nodes))
        if len(nodes) < 3:
            return None
        places, values = np.array(nodes), np.array([self._known[node] for node in nodes])
        # Lagrange's weight on node i, in the polynomial through the nodes up to the k-th.
        itself = np.eye(len(nodes), dtype=bool)
        factors = np.where(itself, 1, (x - places) / (places[:, None] - places + itself))
        estimates = np.triu(factors.cumprod(axis=1)).T @ (values - values[0])
        small = abs(np.diff(estimates, axis=0)).max(axis=1) < self._tolerance
        settled = np.flatnonzero(small[:-1] & small[1:])
        return values[0] + estimates[settled[0] + 2] if len(settled) else None
