"""Two ways to edge-correct a survey's disconnected part, which is a sum of products of two factors.

Each factor is a leg moment of `primary_sums`, a function of one to three directions.

- `ProductOfMeans` divides each factor by its own window, as *encore* does, and then averages the
  product over every orientation. That includes those which do not fit in a thin survey, where the
  factors are mostly noise.
- `ProductOfCounts` multiplies the raw counts, averages over orientations, and divides by the same
  average of the window. An orientation then counts as often as it occurs, as in the full function.

They agree in a periodic box, and in the mean for an isotropic field.
"""

from collections.abc import Callable
from functools import cache
from typing import Protocol

import numpy as np

from npcfcov.core.errors import InputError, warn
from npcfcov.core.layout import Layout
from npcfcov.measure.disconnected_part import disconnected, splits
from npcfcov.measure.edges.basis_division import Division, basis_on_shapes, multiplied
from npcfcov.measure.primary_sums import Moments, Pass
from npcfcov.numerics.harmonics import real_harmonics, sphere_quadrature
from npcfcov.runtime.threads import Workers


class Product(Protocol):
    """Makes the disconnected parts of catalogues that share a window."""

    def factors(self, counts: Moments) -> Moments:
        """The leg moments among a catalogue's `counts`, in the form that a call takes."""

    def factor_of(self, two_leg_means: np.ndarray) -> np.ndarray:
        """The "two_leg" factor of a catalogue whose edge-corrected means were these."""

    def __call__(self, layout: Layout, factors: Moments) -> np.ndarray:
        """The disconnected part; shape (multiplets, bin tuples)."""


@cache
def _harmonics_on_sphere(lmax: int) -> tuple[np.ndarray, np.ndarray]:
    """The real harmonics (harmonics, nodes) and weights that integrate a product of three."""
    directions, weights = sphere_quadrature(3 * lmax)
    return real_harmonics(lmax, directions), weights


def _distinct_bins(work: Pass) -> tuple[np.ndarray, slice, np.ndarray]:
    """The index of the two-leg moments that a product needs. The others are left at zero."""
    first, second = np.triu_indices(len(work.edges) - 1, 1)
    return first, slice(None), second


class ProductOfMeans:
    """The `Product` of edge-corrected factors."""

    def __init__(self, work: Pass, window: Moments, workers: Workers) -> None:
        rule, self._pairs = _harmonics_on_sphere(work.lmax), _distinct_bins(work)
        self._divisions = {
            "one_leg": Division(window["one_leg"], *rule, workers),
            "two_leg": Division(window["two_leg"][self._pairs], *rule, workers),
        }
        if "own_two_leg" in window:
            self._divisions["own_two_leg"] = self._divisions["two_leg"]
        if "three_leg" in window:
            try:
                self._divisions["three_leg"] = Division(window["three_leg"], *rule, workers)
            except InputError as error:
                warn(f"the disconnected 5PCF is left out: {error}")

    def factors(self, counts: Moments) -> Moments:
        """The means of the legs."""
        means = {}
        for name, divided in self._divisions.items():
            if name.endswith("two_leg"):
                means[name] = np.zeros_like(counts[name])
                means[name][self._pairs] = divided(counts[name][self._pairs])
            else:
                means[name] = divided(counts[name])
        return means

    def factor_of(self, two_leg_means: np.ndarray) -> np.ndarray:
        """The same means."""
        return two_leg_means

    def __call__(self, layout: Layout, factors: Moments) -> np.ndarray:
        """Eq. 21, or its like for N = 5."""
        return disconnected(layout, factors)


class ProductOfCounts:
    """The `Product` of raw counts, edge-corrected as a whole for each way to split the legs."""

    def __init__(self, work: Pass, window: Moments, workers: Workers) -> None:
        self._work, self._window = work, window
        self._divisions: dict[int, dict[tuple[int, ...], Division]] = {}
        for order in sorted(work.layouts.keys() & {4, 5}):
            layout, ways = work.layouts[order], splits(order)
            rule = basis_on_shapes(layout)
            self._divisions[order] = {
                way: Division(
                    disconnected(layout, window, [way]).T, *rule, workers, one_of=len(ways)
                )
                for way in ways
            }

    def factors(self, counts: Moments) -> Moments:
        """The counts of the legs."""
        return {name: values.copy() for name, values in counts.items() if name.endswith("_leg")}

    def factor_of(self, two_leg_means: np.ndarray) -> np.ndarray:
        """Their product with the window."""
        pairs, counts = _distinct_bins(self._work), np.zeros_like(two_leg_means)
        rule = _harmonics_on_sphere(self._work.lmax)
        counts[pairs] = multiplied(two_leg_means[pairs], self._window["two_leg"][pairs], *rule)
        return counts

    def __call__(self, layout: Layout, factors: Moments) -> np.ndarray:
        """The sum of the quotients."""
        counted = self._work.layouts[layout.order]
        quotients = [
            divided(disconnected(counted, factors, [way]).T).T
            for way, divided in self._divisions[layout.order].items()
        ]
        return np.sum(quotients, axis=0).ravel()[counted.rows(layout)].reshape(layout.shape)


PRODUCTS: dict[str, Callable[[Pass, Moments, Workers], Product]] = {
    "means": ProductOfMeans,
    "counts": ProductOfCounts,
}
