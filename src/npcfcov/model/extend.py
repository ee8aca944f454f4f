"""The inner loop of the model: add one pair of legs to a table of partial products."""

from typing import NamedTuple

import numpy as np

from npcfcov.model.states import Terms


class Split(NamedTuple):
    """For each bin tuple less one leg: the index of the shorter tuple, and that leg's bin."""

    rest: np.ndarray
    bin: np.ndarray


def extend(
    new: np.ndarray, old: np.ndarray, leg: np.ndarray, rows: Split, columns: Split, terms: Terms,
    scale: float,
) -> None:  # fmt: skip
    """``new[t, t'] += scale × Σ terms of old[rest, rest'] × leg[bin, bin']``, in NumPy.

    All three tables have shape (row tuples, column tuples, channels, nodes).
    """
    for target, source, channel, factor in zip(*terms, strict=True):
        before = old[rows.rest[:, None], columns.rest, source]
        new[:, :, target] += scale * factor * before * leg[rows.bin[:, None], columns.bin, channel]


def extend_by_loops(
    new: np.ndarray, old: np.ndarray, leg: np.ndarray, rows: Split, columns: Split, terms: Terms,
    scale: float,
) -> None:  # fmt: skip
    """The same, to be compiled. It takes terms of one target two at a time, to store less."""
    target, source, channel, factor = terms
    for i in range(len(rows.rest)):
        for j in range(len(columns.rest)):
            p, q, b, c = rows.rest[i], columns.rest[j], rows.bin[i], columns.bin[j]
            n = 0
            while n < len(target):
                to, s1, c1, f1 = target[n], source[n], channel[n], scale * factor[n]
                if n + 1 < len(target) and target[n + 1] == to:
                    s2, c2, f2 = source[n + 1], channel[n + 1], scale * factor[n + 1]
                    for x in range(new.shape[3]):
                        new[i, j, to, x] += (
                            f1 * old[p, q, s1, x] * leg[b, c, c1, x]
                            + f2 * old[p, q, s2, x] * leg[b, c, c2, x]
                        )
                    n += 2
                else:
                    for x in range(new.shape[3]):
                        new[i, j, to, x] += f1 * old[p, q, s1, x] * leg[b, c, c1, x]
                    n += 1
