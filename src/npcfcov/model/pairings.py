"""The fully-coupled covariance: the sum over all N! pairings of legs, for any N.

That sum is a permanent, so it expands like a determinant: the row's last leg pairs with each of
the column's legs in turn, times the same sum over the legs that remain. The primaries ride along
as a channel. Only increasing bin tuples ever appear, and the last step, which also integrates over
the separation, is a matrix product.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import cache
from math import comb, pi

import numpy as np

from npcfcov.layout import Layout, Multiplet, is_odd, leg_ells
from npcfcov.model.blocks import add_block
from npcfcov.model.extend import Split, extend, extend_by_loops
from npcfcov.model.legs import PRIMARY, Kernels, projections
from npcfcov.model.states import (
    Channels,
    State,
    leg_channels,
    mirror_sign,
    state_channels,
    state_of,
    step_terms,
    with_leg_last,
)
from npcfcov.parallel import Workers

_COMPILE_ABOVE = 100_000  # matrix elements; for fewer, NumPy is done before Numba has loaded
_MOST_NODES = 128  # at a time, to stay in the processor's cache
_TABLE_VALUES = 2**21  # per channel of an intermediate table


@cache
def _compiled_extend() -> Callable[..., None]:
    from npcfcov.jit import kernel

    return kernel(extend_by_loops)


def _splits(layout: Layout, *, every_leg: bool) -> dict[int, list[Split]]:
    """``splits[k][j]`` takes leg j out of the tuples of k bins that the layout needs.

    Shorter tuples are sorted by their last bin first. Without `every_leg` there is the last only.
    """
    tuples, levels = list(layout.bins), {}
    while size := len(tuples[0]):
        legs = range(size) if every_leg else [size - 1]
        rests = [[bins[:j] + bins[j + 1 :] for bins in tuples] for j in legs]
        shorter = sorted(set().union(*rests), key=lambda bins: bins[::-1])
        index = {bins: i for i, bins in enumerate(shorter)}
        levels[size] = [
            Split(np.array([index[bins] for bins in rest]), np.array([bins[j] for bins in tuples]))
            for j, rest in zip(legs, rests, strict=True)
        ]
        tuples = shorter
    return levels


class _Legs:
    """The kernels on a run of nodes, in `leg_channels`; `start` is the table of no legs at all."""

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
    """The fully-coupled covariance between two layouts."""

    def __init__(self, rows: Layout, columns: Layout) -> None:
        self.rows, self.columns, self.legs = rows, columns, rows.order - 1
        self.bins = len(rows.edges) - 1
        self.row_splits = {k: level[0] for k, level in _splits(rows, every_leg=False).items()}
        self.column_splits = _splits(columns, every_leg=True)
        self.groups = self._row_groups()
        small = rows.size * columns.size * self.legs**2 < 9 * _COMPILE_ABOVE
        self.extend = extend if small else _compiled_extend()

    def add_to(self, matrix: np.ndarray, kernels: Kernels, factor: float, workers: Workers) -> None:
        """``matrix += factor × V × covariance``."""
        shorter = comb(self.bins, max(self.legs - 2, 0))
        most = int(np.clip(_TABLE_VALUES // shorter**2, 16, _MOST_NODES))
        count = len(kernels.weights)
        step = 8 * -(-count // (8 * -(-count // most)))
        starts = range(0, count, step)
        runs = list(workers.map(lambda i: _Legs(kernels, slice(i, i + step)), starts))

        def fill(task: tuple[Multiplet, list[Multiplet]]) -> None:
            row, columns = task
            state, norm = state_of(row)
            last = cache(lambda other: self._integrated(state, other, runs))
            for column in columns:
                other, other_norm = state_of(column)
                block = np.zeros((len(self.rows.bins), len(self.columns.bins)))
                for leg, split in enumerate(self.column_splits[self.legs]):
                    for moved, weight in with_leg_last(other, leg).items():
                        picked = last(moved).take(split.rest * self.bins + split.bin, axis=1)
                        block += 4 * pi * factor * norm * other_norm * weight * picked
                add_block(matrix, self.rows, self.columns, row, column, block)

        workers.run(fill, self._tasks(), "covariance")

    def _row_groups(self) -> list[tuple[slice, int, np.ndarray]]:
        """Row tuples that share their last bin but one, and so a matrix product.

        For each group: its shorter tuples, the least of its last bins, and its members.
        """
        split = self.row_splits[self.legs]
        before_last = np.array([(0, *bins)[-2] for bins in self.rows.bins])
        members = (np.flatnonzero(before_last == b) for b in np.unique(before_last))
        return [
            (slice(split.rest[m].min(), split.rest[m].max() + 1), split.bin[m].min(), m)
            for m in members
        ]

    def _tasks(self) -> list[tuple[Multiplet, list[Multiplet]]]:
        """Each row multiplet with the columns that share their work: those of the same ℓs."""

        def rank(multiplet: Multiplet) -> tuple[list[int], Multiplet]:
            return sorted(leg_ells(multiplet), reverse=True), multiplet[::-1]

        tasks, symmetric = defaultdict(list), self.rows == self.columns
        for row in self.rows.multiplets:
            for column in self.columns.multiplets:
                if is_odd(row) == is_odd(column) and not (symmetric and rank(row) > rank(column)):
                    tasks[row, tuple(rank(column)[0])].append(column)
        return [(row, columns) for (row, _), columns in tasks.items()]

    def _integrated(self, row: State, column: State, runs: list[_Legs]) -> np.ndarray:
        """The pairings that join the two last legs; shape (row tuples, column rests × bins)."""
        rsd, shorter, split = runs[0].rsd, (row[:-2], column[:-2]), self.row_splits[self.legs]
        sign = mirror_sign(*shorter)
        terms = step_terms(row[-3:], column[-3:], sign, ((1, 0, 0),), rsd)
        wanted = tuple(state_channels(row[-3], column[-3], sign, rsd)[i] for i in terms.source)
        sums: list = [0] * len(self.groups)
        for legs in runs:
            last = legs.tables[row[-2], column[-2]][:, :, terms.channel] * terms.factor[:, None]
            last = last.reshape(self.bins**2, -1)
            memo: dict[tuple[State, State], np.ndarray] = {}
            for i, (rests, first_bin, _) in enumerate(self.groups):
                table = self._table(*shorter, wanted, rests, legs, memo)
                sums[i] += table.reshape(-1, last.shape[1]) @ last[first_bin * self.bins :].T
        result = np.empty((len(split.rest), self._column_count(self.legs - 1), self.bins))
        for total, (rests, first_bin, tuples) in zip(sums, self.groups, strict=True):
            total = total.reshape(rests.stop - rests.start, result.shape[1], -1, self.bins)
            result[tuples] = total[
                split.rest[tuples] - rests.start, :, split.bin[tuples] - first_bin
            ]
        return result.reshape(len(result), -1)

    def _column_count(self, legs: int) -> int:
        return len(self.column_splits[legs][0].rest) if legs else 1

    def _table(
        self, row: State, column: State, wanted: Channels, tuples: slice, legs: _Legs, memo: dict
    ) -> np.ndarray:
        """The pairings of two states; shape (`tuples`, column tuples, `wanted`, nodes)."""
        count = len(row) // 2
        if count == 0:
            return legs.start[:, :, [paired for paired, _, _ in wanted]]
        rows = Split(*(values[tuples] for values in self.row_splits[count]))
        table = np.zeros(
            (len(rows.rest), self._column_count(count), len(wanted), legs.start.shape[3])
        )
        for leg, columns in enumerate(self.column_splits[count]):
            for moved, weight in with_leg_last(column, leg).items():
                shorter = row[:-2], moved[:-2]
                sign = mirror_sign(*shorter)
                if shorter not in memo:
                    every = state_channels(row[-3], moved[-3], sign, legs.rsd)
                    memo[shorter] = np.ascontiguousarray(
                        self._table(*shorter, every, slice(None), legs, memo)
                    )
                terms = step_terms(row[-3:], moved[-3:], sign, wanted, legs.rsd)
                pair = legs.tables[row[-2], moved[-2]]
                self.extend(table, memo[shorter], pair, rows, columns, terms, weight)
        return table
