"""Count one catalogue in parts, which can be done on different machines or at different times.

The D − R counts are a sum over primaries. A *part* is a run of the galaxies and of the randoms as
primaries, each with all of its neighbours, so the parts add up to the whole. The runs follow the
regions, if there are any. Each part is kept as a checkpoint, and any that is missing or was counted
from other points is simply counted again.
"""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import chain

import numpy as np

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import InputError
from npcfcov.measure.kernels.spatial_cells import Cells
from npcfcov.measure.primary_sums import Moments, Pass, summed
from npcfcov.measure.randoms.checkpoints import Checkpoints
from npcfcov.measure.randoms.random_methods import Folder
from npcfcov.measure.randoms.random_sets import RandomSet, data_minus_random_counts
from npcfcov.runtime.threads import Workers

_GALAXIES_A_PART = 50_000  # by default: some tens of seconds of work


class SplitCounts:
    """The counts of one `catalogue` against the `sets`, in so many `parts` kept in a `folder`.

    `settings` is whatever else the counts depend on.
    """

    def __init__(
        self,
        work: Pass,
        catalogue: Catalogue,
        cells: Cells,
        sets: Sequence[RandomSet],
        workers: Workers,
        *,
        folder: Folder,
        parts: int | None,
        settings: Iterable[object],
    ) -> None:
        self.parts = 1 + len(catalogue) // _GALAXIES_A_PART if parts is None else parts
        if self.parts < 1:
            raise InputError(f"the number of parts must be 1 or more, not {parts}")
        self._count = partial(data_minus_random_counts, work, [catalogue], [cells], sets, workers)
        self._primaries = [work.chunks(catalogue.positions, catalogue.weights)]
        self._primaries += map(work.chunks_of, sets)
        # The chunks hold every point, and show too whether another machine cut them alike.
        points = (
            np.c_[chunk.positions, chunk.weights].copy()
            for chunks in self._primaries
            for chunk in chunks
        )
        sizes = [[len(chunk.weights) for chunk in chunks] for chunks in self._primaries]
        self._steps = Checkpoints(folder, chain([*settings, self.parts, sizes], points))

    def part(self, index: int) -> Moments:
        """The counts of one part, from 0, which are kept as ``part<index>.npz``."""
        if not 0 <= index < self.parts:
            raise InputError(f"the part must be from 0 to {self.parts - 1}, not {index}")
        runs = [
            chunks[index * len(chunks) // self.parts : (index + 1) * len(chunks) // self.parts]
            for chunks in self._primaries
        ]
        label = f"part {index + 1}/{self.parts}: "
        return self._steps.step(f"part{index}", lambda: self._count(runs, label)[0])

    def total(self) -> Moments:
        """The counts of the whole catalogue."""
        return summed(map(self.part, range(self.parts)))
