"""Counts of data minus randoms, averaged over random sets."""

from collections.abc import Sequence
from functools import partial
from typing import Protocol

import numpy as np

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import InputError
from npcfcov.measure.kernels.spatial_cells import Blocks, Cells
from npcfcov.measure.primary_sums import OVER_VOLUME, Moments, Pass, add_to, per_unit_weight, summed
from npcfcov.measure.randoms.checkpoints import Checkpoints
from npcfcov.runtime.threads import Workers

_SET_SIZE = 1.5  # times the data: the least noise for the work
_SPLIT_ABOVE = 4  # times the data
_CHUNKS_A_STEP = 500  # of a window, between checkpoints


def default_random_sets(randoms: int, galaxies: int) -> int:
    """How many sets one catalogue of `randoms` points is split into, for so many `galaxies`.

    One of more than four times the data makes sets of 1.5 times the data; a smaller stays whole.

    Returns
    -------
    int

    Examples
    --------
    >>> default_random_sets(48_000, 1000)
    32
    """
    return round(randoms / (_SET_SIZE * galaxies)) if randoms > _SPLIT_ABOVE * galaxies else 1


def split_randoms(randoms: Catalogue, galaxies: int, sets: int | None = None) -> list[Catalogue]:
    """Deal one catalogue into `sets` at random, the same way every time."""
    if sets is None:
        sets = default_random_sets(len(randoms), galaxies)
    if sets == 1:
        return [randoms]
    if not 1 <= sets <= len(randoms):
        raise InputError(f"{randoms.name}: {len(randoms)} points cannot make {sets} random sets")
    return [
        Catalogue(randoms.positions[rows], randoms.weights[rows], name=randoms.name)
        for rows in np.array_split(np.random.default_rng(0).permutation(len(randoms)), sets)
    ]


class RandomSet(Protocol):
    """Randoms in their two places, each with a total weight of `size`."""

    size: int

    def chunks(self) -> list[Blocks]:
        """The randoms as primaries."""

    def fields(self, primaries: Blocks, *, own: bool) -> np.ndarray:
        """Their endpoint fields about `primaries`, which may be one of their `own` chunks."""


class PointSet:
    """A `RandomSet` that is counted pair by pair."""

    def __init__(self, work: Pass, randoms: Catalogue) -> None:
        self._work, self._points = work, (randoms.positions, randoms.weights)
        self._cells, self.size = work.cells(*self._points), len(randoms)

    def chunks(self) -> list[Blocks]:
        """The randoms as primaries."""
        return self._work.chunks(*self._points)

    def fields(self, primaries: Blocks, *, own: bool) -> np.ndarray:
        """Their endpoint fields about `primaries`. No point is its own neighbour."""
        return self._work.fields(primaries, self._cells)


def random_counts(
    work: Pass, randoms: RandomSet, workers: Workers, checkpoints: Checkpoints
) -> Moments:
    """The sums over one random set alone, per unit weight."""

    def over_chunk(chunk: Blocks) -> Moments:
        return work.moments(chunk, randoms.fields(chunk, own=True), two_leg=True)

    def over_part(part: int) -> Moments:
        label = f"window, part {part + 1}/{parts}"
        return summed(workers.map(over_chunk, runs[part], label))

    chunks = randoms.chunks()
    runs = [chunks[i : i + _CHUNKS_A_STEP] for i in range(0, len(chunks), _CHUNKS_A_STEP)]
    parts = len(runs)
    steps = (checkpoints.step(f"counts{i}", partial(over_part, i)) for i in range(parts))
    return per_unit_weight(summed(steps), randoms.size)


def data_minus_random_counts(
    work: Pass,
    catalogues: Sequence[Catalogue],
    data_cells: Sequence[Cells],
    sets: Sequence[RandomSet],
    workers: Workers,
    primaries: Sequence[list[Blocks]] = (),
    label: str = "",
) -> list[Moments]:
    """Each catalogue's (D − R)^N sums per unit weight; those `OVER_VOLUME` have only R primaries.

    Data–data pairs are counted once for all the sets, and random–random pairs once for all the
    catalogues. `primaries` may be some chunks of each catalogue and then of each set, to count
    in place of all; the results for the parts of a whole add up to it. `label` names them in a bar.
    """

    def around_data(data: Cells, chunk: Blocks) -> Moments:
        own = work.fields(chunk, data)
        return summed(
            work.moments(chunk, own - data.size / randoms.size * randoms.fields(chunk, own=False))
            for randoms in sets
        )

    def around_randoms(randoms: RandomSet, chunk: Blocks) -> list[Moments]:
        own = randoms.fields(chunk, own=True)
        sums = []
        for data in data_cells:
            fields = work.fields(chunk, data)
            for of_data, of_randoms in zip(fields, own, strict=True):  # a bin stays in the cache
                of_data -= data.size / randoms.size * of_randoms
            sums.append(work.moments(chunk, fields, two_leg=True))
        return sums

    of_data, of_sets = primaries[: len(catalogues)], primaries[len(catalogues) :]
    of_data = of_data or list(
        workers.map(lambda c: work.chunks(c.positions, c.weights), catalogues)
    )
    totals = [
        summed(workers.map(partial(around_data, data), chunks, f"{label}pairs of the data"))
        for chunks, data in zip(of_data, data_cells, strict=True)
    ]
    for index, randoms in enumerate(sets):
        chunks = of_sets[index] if of_sets else work.chunks_of(randoms)
        bar = f"{label}pairs of random set {index + 1}/{len(sets)}"
        over_set: list[Moments] = [{} for _ in catalogues]
        for parts in workers.map(partial(around_randoms, randoms), chunks, bar):
            for sums, part in zip(over_set, parts, strict=True):
                add_to(sums, part)
        for total, data in zip(totals, data_cells, strict=True):
            factor, sums = -data.size / randoms.size, over_set.pop(0)
            add_to(total, {name: factor * value for name, value in sums.items()})
    for total in totals:
        for name in total.keys() & OVER_VOLUME:
            total[name] *= -1
    return [
        {name: value / len(sets) for name, value in per_unit_weight(total, len(catalogue)).items()}
        for total, catalogue in zip(totals, catalogues, strict=True)
    ]
