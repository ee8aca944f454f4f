"""D − R for one catalogue and one random set, counted as a single catalogue of signed weights.

Nothing is shared with other catalogues or sets then, and one dense list of points is faster than
two sparse ones: its blocks are smaller and its bins fill more vectors.
"""

from collections.abc import Sequence

import numpy as np

from npcfcov.core.catalogue import Catalogue
from npcfcov.measure.kernels.spatial_cells import Blocks
from npcfcov.measure.primary_sums import Moments, Pass, per_unit_weight, summed
from npcfcov.runtime.threads import Workers


def can_merge(work: Pass, catalogues: Sequence[Catalogue], sets: Sequence[Catalogue]) -> bool:
    """Whether `merged_counts` serves. It tells the randoms from the data by their sign."""
    alone = len(catalogues) == len(sets) == 1
    return alone and work.lmax > 0 and all(one.weights.min() >= 0 for one in (*catalogues, *sets))


def merged_counts(work: Pass, data: Catalogue, randoms: Catalogue, workers: Workers) -> Moments:
    """The result of `randoms.data_minus_random_counts` for one catalogue and one set."""
    positions = np.concatenate([data.positions, randoms.positions])
    weights = np.append(data.weights / data.weights.sum(), -randoms.weights / randoms.weights.sum())
    weights *= len(data)
    cells = work.cells(positions, weights, rescale=False)

    def over_chunk(chunk: Blocks) -> Moments:
        fields = work.fields(chunk, cells)
        negative = np.flatnonzero(chunk.weights < 0)
        volume = work.volume_moments(fields.take(negative, axis=2), -chunk.weights[negative])
        volume |= work.volume_parts(chunk, fields, np.minimum(chunk.weights, 0))
        return work.moments(chunk, fields) | volume

    chunks = work.chunks(positions, weights, rescale=False)
    return per_unit_weight(summed(workers.map(over_chunk, chunks, "pairs")), len(data))
