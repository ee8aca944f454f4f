"""Divide expansions in a basis by fixed ones, as the edge correction does for every catalogue.

The product with an expansion is a symmetric matrix (Eq. 17). Its elements are integrals of three
basis functions, and are taken here by exact quadrature.
"""

from functools import cache
from typing import Any

import numpy as np

from npcfcov.core.errors import InputError
from npcfcov.core.layout import Layout
from npcfcov.numerics.tuple_shapes import Shapes
from npcfcov.runtime.threads import Workers, serial_blas

_MOST_BYTES, _MOST_OPERATIONS = 8e8, 2e11  # for the factors of all the matrices
_TOLERANCE, _MOST_STEPS = 1e-9, 1000  # of the conjugate gradients
_LARGEST_MATRIX = 4500  # rows, where they fail
_NODES_AT_ONCE = 40_000
_WORTH_A_THREAD = 500  # rows of a factorised matrix


@cache
def basis_on_shapes(layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """The real basis (multiplets, nodes) and weights that integrate a product of three."""
    shapes = Shapes(layout.order, 3 * layout.lmax)
    return shapes.basis(layout.multiplets), shapes.weights


def _along_each_axis(values: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """`matrix` applied to every axis of `values` but the first."""
    for _ in range(values.ndim - 1):
        values = np.tensordot(values, matrix, (1, 0))
    return values


def multiplied(
    values: np.ndarray, window: np.ndarray, basis: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """The product that a `Division` by `window` undoes."""
    product = _along_each_axis(values, basis) * _along_each_axis(window, basis)
    return _along_each_axis(product, (basis * weights).T)


def _dots(one: np.ndarray, two: np.ndarray) -> np.ndarray:
    return (one * two).sum(axis=tuple(range(1, one.ndim)), keepdims=True)


class Division:
    """Finds the expansions whose products with those of a `window` are given.

    The first axis of the `window` counts the bin tuples, and each other one holds coefficients of
    the `basis`, of shape (functions, nodes). The nodes' `weights` integrate a product of three.

    The matrices are factorised once if that is cheap. Otherwise conjugate gradients do without
    them, in a few dozen products: they are positive, but for a very thin or noisy window. A
    division that is `one_of` several shares the time and memory with them.

    Raises
    ------
    InputError
        If neither way can succeed.
    """

    def __init__(
        self,
        window: np.ndarray,
        basis: np.ndarray,
        weights: np.ndarray,
        workers: Workers,
        one_of: int = 1,
    ) -> None:
        self._window, self._basis, self._weighted = window, basis, basis * weights
        self._workers, self._factors, size = workers, None, window[0].size
        elements = one_of * len(window) * size**2
        operations = elements * (size + 2 * len(weights) * (window.ndim == 2))
        if 8 * elements <= _MOST_BYTES and operations <= _MOST_OPERATIONS:
            self._factors = self._factorised()
        elif size > _LARGEST_MATRIX:  # fail now, not once a catalogue is counted
            on_nodes = (_along_each_axis(one[None], basis) for one in window)
            worst = int(np.argmin([values.min() / values.mean() for values in on_nodes]))
            self._iterated(np.ones_like(window[:1]), window[worst : worst + 1])

    def __call__(self, counts: np.ndarray) -> np.ndarray:
        """`counts` over the window, both of one shape."""
        if self._factors:
            from scipy.linalg import lu_solve

            def solve_row(row: tuple[Any, np.ndarray]) -> np.ndarray:
                (lu, pivots), values = row
                # SciPy shifts the pivots in place during a call, and other threads share them.
                return lu_solve((lu, pivots.copy()), values.ravel(), check_finite=False)

            rows = list(zip(self._factors, counts, strict=True))
            each = self._workers.map if counts[0].size >= _WORTH_A_THREAD else map
            return np.reshape(list(each(solve_row, rows)), counts.shape)
        nodes = self._basis.shape[1] ** (counts.ndim - 1)
        step = max(_NODES_AT_ONCE, self._basis.size // 4) // nodes + 1

        def solve(i: int) -> np.ndarray:
            return self._iterated(counts[i : i + step], self._window[i : i + step])

        pieces = self._workers.map(solve, range(0, len(counts), step), "edge correction")
        return np.concatenate(list(pieces))

    def of_each(self, counts: np.ndarray, wanted: list[int]) -> np.ndarray:
        """The `wanted` coefficients of many `counts` over a window of one axis, in their precision.

        Both have the shape (bin tuples, functions, many). For hundreds of counts a matrix is worth
        making, even where it is too large to keep.
        """
        from scipy.linalg import lu_factor, lu_solve

        units = np.eye(counts.shape[1])[:, wanted]

        def solve(row: int) -> np.ndarray:
            if self._factors:
                lu, pivots = self._factors[row]
            else:
                lu, pivots = lu_factor(self._matrix(self._window[row]).T, check_finite=False)
            inverse = lu_solve((lu, pivots.copy()), units, trans=1, check_finite=False).T
            return inverse.astype(counts.dtype) @ counts[row]

        with serial_blas():
            return np.array(list(self._workers.map(solve, range(len(counts)), "edge correction")))

    def _matrix(self, window: np.ndarray) -> np.ndarray:
        """The product with one bin tuple's `window`."""
        if window.ndim == 1:
            return (self._weighted * (window @ self._basis)) @ self._basis.T
        gaunt = self._basis @ (self._weighted[:, None] * self._basis).swapaxes(1, 2)
        gaunt = gaunt.reshape(len(gaunt), -1)  # which is symmetric in its three functions
        pairs = _along_each_axis(window[None], gaunt).reshape(2 * window.shape)
        order = [*range(0, pairs.ndim, 2), *range(1, pairs.ndim, 2)]
        return pairs.transpose(order).reshape(window.size, window.size)

    def _factorised(self) -> list[Any]:
        from scipy.linalg import lu_factor

        def factorise(window: np.ndarray) -> Any:
            return lu_factor(self._matrix(window).T, overwrite_a=True, check_finite=False)

        with serial_blas():  # again, for SciPy has a BLAS of its own
            return list(self._workers.map(factorise, list(self._window), "edge correction"))

    def _iterated(self, counts: np.ndarray, window: np.ndarray) -> np.ndarray:
        on_nodes = _along_each_axis(window, self._basis)

        def times(values: np.ndarray) -> np.ndarray:
            product = on_nodes * _along_each_axis(values, self._basis)
            return _along_each_axis(product, self._weighted.T)

        solved, residual, direction = np.zeros_like(counts), counts, counts
        squared = _dots(counts, counts)
        enough = _TOLERANCE**2 * squared
        for _ in range(_MOST_STEPS):
            if not (going := squared > enough).any():
                break
            image = times(direction)
            step = np.divide(squared, _dots(direction, image), out=0 * squared, where=going)
            solved, residual, before = solved + step * direction, residual - step * image, squared
            squared = _dots(residual, residual)
            direction = residual + np.divide(squared, before, out=0 * step, where=going) * direction
        residual = counts - times(solved)
        for row in np.flatnonzero(~(_dots(residual, residual) <= 100 * enough)):
            if counts[row].size > _LARGEST_MATRIX:
                raise InputError(
                    "the window is too thin or too noisy for an edge correction to this ℓ: "
                    "reduce lmax or r_max, or use more randoms"
                )
            solved[row].flat = np.linalg.solve(self._matrix(window[row]), counts[row].ravel())
        return solved
