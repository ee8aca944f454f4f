"""The fully-coupled covariance: the sum over all N! pairings of legs, for any N.

This is Eq. 36. For N = 4 the paper splits it into Case I (Eq. 41), the 6 pairings in which
the two primaries meet each other, plus Case II (Eq. 49), the 18 in which each meets an endpoint.
Here both come from one sum with no 9-j symbol; `tests/model/test_nine_j.py` checks it against
those two equations, as corrected in docs/method.md.

That sum is a permanent, so it expands like a determinant: the row's last leg pairs with each of
the column's legs in turn, times the same sum over the legs that remain. The primaries ride along
as a channel. Only increasing bin tuples ever appear, and the last step, which also integrates over
the separation, is a matrix product.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import cache
from math import ceil, comb, pi

import numpy as np

from npcfcov.core.layout import Layout, Multiplet, is_odd, leg_ells
from npcfcov.model.gaussian.bin_tuples import row_groups, splits
from npcfcov.model.gaussian.leg_kernels import PRIMARY, Kernels, projections
from npcfcov.model.gaussian.pairing_kernel import extend, extend_by_loops
from npcfcov.model.gaussian.pairing_states import (
    Channels,
    State,
    leg_channels,
    mirror_sign,
    state_channels,
    state_of,
    step_terms,
    with_leg_last,
)
from npcfcov.model.gaussian.symmetric_blocks import add_block
from npcfcov.runtime.threads import Workers

_COMPILE_ABOVE = 1e6  # elements × legs²; for fewer, NumPy is done before Numba has loaded
_MOST_NODES, _MOST_RSD_NODES = 288, 64  # at a time, to stay in the processor's cache
_TABLE_VALUES = 2**21  # per channel of an intermediate table

Wanted = Callable[[Multiplet, Multiplet], bool]  # of a block's row and column


@cache
def _compiled_extend() -> Callable[..., None]:
    from npcfcov.runtime.jit import kernel

    return kernel(extend_by_loops)


class _Legs:
    """The kernels on a run of nodes, in `leg_channels`; `start` is the table of no legs at all.

    Case I takes its ξ(s) from `start`. Case II takes its f_ℓ0ℓ f_0ℓ'ℓ' from a paired channel.
    """

    def __init__(self, kernels: Kernels, nodes: slice) -> None:
        self.rsd, tables = kernels.rsd, {k: t[..., nodes] for k, t in kernels.tables.items()}
        primaries = tables[PRIMARY, PRIMARY]
        self.start = np.concatenate([np.ones_like(primaries), primaries], axis=2)
        self.tables = {}

        def kernel(first: int, second: int, m: int, other: int) -> np.ndarray:
            if first < second:
                return (-1) ** (max(first, 0) + second) * kernel(second, first, other, m).swapaxes(
                    0, 1
                )
            if (m, other) < (0, 0):
                return (-1) ** ((m + other) % 2) * kernel(first, second, -m, -other)
            stored = projections(first, max(second, 0), self.rsd)
            return tables[first, second][:, :, stored.index((m, other))]

        ells = {ell for ell, _ in tables} - {PRIMARY}
        for first, second in ((a, b) for a in ells for b in ells):
            channels = [
                kernel(first, PRIMARY, m, 0)
                * kernel(PRIMARY, second, 0, other)
                * kernels.weights[nodes]
                if paired
                else kernel(first, second, m, other)
                for paired, m, other in leg_channels(first, second, self.rsd)
            ]
            self.tables[first, second] = np.ascontiguousarray(np.stack(channels, axis=2))


class Pairings:
    """The fully-coupled covariance between two layouts, in the blocks that are `wanted`."""

    def __init__(self, rows: Layout, columns: Layout, wanted: Wanted = lambda *_: True) -> None:
        self.wanted = wanted
        self.rows, self.columns, self.legs = rows, columns, rows.order - 1
        self.bins, self.groups = len(rows.edges) - 1, row_groups(rows)
        # A table of no legs has one row and one column.
        nothing = {0: np.zeros((1, 1, 2), int)}
        self.row_splits = nothing | splits(rows, every_leg=False)
        self.column_splits = nothing | splits(columns, every_leg=True)
        small = rows.size * columns.size * self.legs**2 < _COMPILE_ABOVE
        self.extend = extend if small else _compiled_extend()

    def add_to(self, matrix: np.ndarray, kernels: Kernels, factor: float, workers: Workers) -> None:
        """``matrix += factor × V × covariance``."""
        most = max(_TABLE_VALUES // comb(self.bins, max(self.legs - 2, 0)) ** 2, 16)
        count = len(kernels.weights)
        step = 32 * ceil(
            count / 32 / ceil(count / min(most, _MOST_RSD_NODES if kernels.rsd else _MOST_NODES))
        )
        starts = range(0, count, step)
        runs = list(workers.map(lambda i: _Legs(kernels, slice(i, i + step)), starts))
        places = self.column_splits[self.legs] @ [self.bins, 1]

        def fill(task: tuple[Multiplet, list[Multiplet]]) -> None:
            row, columns = task
            state, norm = state_of(row)
            integrated: dict[State, np.ndarray] = {}
            for column in columns:
                other, other_norm = state_of(column)
                block = np.zeros((len(self.rows.bins), len(self.columns.bins)))
                for leg, place in enumerate(places):
                    for moved, weight in with_leg_last(other, leg).items():
                        if moved not in integrated:
                            integrated[moved] = self._integrated(state, moved, runs)
                        block += weight * integrated[moved].take(place, axis=1)
                block *= 4 * pi * factor * norm * other_norm
                add_block(matrix, self.rows, self.columns, row, column, block)

        workers.run(fill, self._tasks(), "covariance")

    def _tasks(self) -> list[tuple[Multiplet, list[Multiplet]]]:
        """Each row multiplet with the columns that share their work: those of the same ℓs."""

        def rank(multiplet: Multiplet) -> tuple[list[int], Multiplet]:
            return sorted(leg_ells(multiplet), reverse=True), multiplet[::-1]

        tasks, symmetric = defaultdict(list), self.rows == self.columns
        for row in self.rows.multiplets:
            for column in self.columns.multiplets:
                if not self.wanted(row, column):
                    continue
                if is_odd(row) == is_odd(column) and not (symmetric and rank(row) > rank(column)):
                    tasks[row, tuple(rank(column)[0])].append(column)
        return [(row, columns) for (row, _), columns in tasks.items()]

    def _integrated(self, row: State, column: State, runs: list[_Legs]) -> np.ndarray:
        """The pairings that join the two last legs; shape (row tuples, column rests × bins)."""
        rsd, sign = runs[0].rsd, mirror_sign(row[:-2], column[:-2])
        terms = step_terms(row[-3:], column[-3:], sign, ((1, 0, 0),), rsd)
        _, sources, channels = terms.indices.T
        wanted = tuple(state_channels(row[-3], column[-3], sign, rsd)[i] for i in sources)
        sums: list = [0] * len(self.groups)
        for legs in runs:
            last = legs.tables[row[-2], column[-2]][:, :, channels] * terms.factors[:, None]
            last = last.reshape(self.bins**2, -1)
            table = self._table(row[:-2], column[:-2], wanted, legs, {})
            for i, group in enumerate(self.groups):
                shorter = table(group.rests).reshape(-1, last.shape[1])
                sums[i] += shorter @ last[group.first_bin * self.bins :].T
        rests = self.column_splits[self.legs - 1].shape[1]
        result = np.empty((len(self.rows.bins), rests, self.bins))
        for total, group in zip(sums, self.groups, strict=True):
            total = total.reshape(group.rests.stop - group.rests.start, rests, -1, self.bins)
            result[group.members] = total[group.rest_of, :, group.bin_of]
        return result.reshape(len(result), -1)

    def _table(
        self, row: State, column: State, wanted: Channels, legs: _Legs, known: dict
    ) -> Callable[[slice], np.ndarray]:
        """The pairings of two states on some row tuples: (those, column tuples, `wanted`, nodes).

        The tables of shorter states that it needs are kept in `known`.
        """
        count, steps = len(row) // 2, []
        if count == 0:
            return lambda _: legs.start.take([paired for paired, _, _ in wanted], axis=2)
        for leg, columns in enumerate(self.column_splits[count]):
            for moved, weight in with_leg_last(column, leg).items():
                shorter = row[:-2], moved[:-2]
                sign = mirror_sign(*shorter)
                if shorter not in known:
                    every = state_channels(row[-3], moved[-3], sign, legs.rsd)
                    known[shorter] = self._table(*shorter, every, legs, known)(slice(None))
                terms, factors = step_terms(row[-3:], moved[-3:], sign, wanted, legs.rsd)
                pair = legs.tables[row[-2], moved[-2]]
                steps.append((known[shorter], pair, columns, terms, weight * factors))

        def evaluate(tuples: slice) -> np.ndarray:
            rows, width = self.row_splits[count][0, tuples], self.column_splits[count].shape[1]
            table = np.zeros((len(rows), width, len(wanted), legs.start.shape[3]))
            for old, pair, columns, terms, factors in steps:
                self.extend(table, old, pair, rows, columns, terms, factors)
            return table

        return evaluate
