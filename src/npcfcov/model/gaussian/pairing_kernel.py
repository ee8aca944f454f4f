"""The inner loop of the model: add one pair of legs to a table of partial products.

Both functions here do ``new[t, t'] += Σ terms of old[rest, rest'] × leg[bin, bin']``. The three
tables have shape (row tuples, column tuples, channels, nodes). `rows` and `columns` hold (rest,
bin) for each tuple, and `terms` holds (target, source, channel) for each of the `factors`.
"""

import numpy as np


def extend(
    new: np.ndarray,
    old: np.ndarray,
    leg: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    terms: np.ndarray,
    factors: np.ndarray,
) -> None:
    """In NumPy."""
    for (target, source, channel), factor in zip(terms, factors, strict=True):
        before = old[rows[:, :1], columns[:, 0], source]
        new[:, :, target] += factor * before * leg[rows[:, 1:], columns[:, 1], channel]


def extend_by_loops(
    new: np.ndarray,
    old: np.ndarray,
    leg: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    terms: np.ndarray,
    factors: np.ndarray,
) -> None:
    """To be compiled. It takes the terms of one target two at a time, to store less."""
    for i in range(len(rows)):
        for j in range(len(columns)):
            p, q, b, c = rows[i, 0], columns[j, 0], rows[i, 1], columns[j, 1]
            n = 0
            while n < len(terms):
                to, s1, c1, f1 = terms[n, 0], terms[n, 1], terms[n, 2], factors[n]
                if n + 1 < len(terms) and terms[n + 1, 0] == to:
                    s2, c2, f2 = terms[n + 1, 1], terms[n + 1, 2], factors[n + 1]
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
