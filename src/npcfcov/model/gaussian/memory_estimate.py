"""The memory that a covariance will take, known before any of it is computed."""

from collections import Counter
from math import comb, factorial, prod

import numpy as np

from npcfcov.core.layout import Layout, leg_ells
from npcfcov.model.gaussian.gaussian_field import Field
from npcfcov.model.gaussian.separations import Separations
from npcfcov.runtime.memory import require_memory

_NODES_AT_ONCE = 100  # about; see `Pairings.add_to`


def require_room_for_model(
    field: Field, rule: Separations, rows: Layout, columns: Layout, *, matrices: int, threads: int
) -> None:
    """Refuse a fully-coupled covariance whose tables cannot fit beside so many `matrices`."""
    parts = peak_bytes(field, rule, rows, columns, matrices=matrices, threads=threads)
    advice = {
        "matrices": "reduce lmax, the multiplets or the bins, or take one parity at a time",
        "kernels": "reduce lmax or the number of bins",
        "bessel": "reduce the damping's k0, the largest radius or lmax",
        "couplings": "reduce lmax",
        "pairings": "reduce the number of bins or of threads",
    }
    require_memory(
        sum(parts.values()),
        f"the model of a {rows.order}PCF in {len(rows.edges) - 1} bins to ℓ = "
        f"{max(rows.lmax, columns.lmax)} ({rows.size:,} × {columns.size:,})",
        advice[max(parts, key=lambda name: parts[name])],
    )


def peak_bytes(
    field: Field, rule: Separations, rows: Layout, columns: Layout, *, matrices: int, threads: int
) -> dict[str, float]:
    """An estimate of each part of the peak, in bytes."""
    sets = {tuple(sorted(leg_ells(m))) for m in rows.multiplets + columns.multiplets}
    ells = np.unique(list(sets)).astype(float)
    bins, legs, lmax = len(rows.edges) - 1, rows.order - 1, float(ells[-1])
    rsd, separations = len(field.multipoles) > 1, float(rule.counts.sum())
    wavenumbers = field.k_grid_size(2 * rows.edges[-1] + rule.breaks[-1])

    # The kernels of each pair of ℓ: of the signal, the noise and their sum, and laid out in runs.
    channels = (2 * ells + 1).sum() ** 2 / 2 if rsd else (np.minimum.outer(ells, ells) + 1).sum()
    per_node = 4 * channels * (rows.order + 1) if rsd else 3 * channels + 2 * len(ells) ** 2
    overlaps = 2 * (lmax + 1) ** 3 * (field.shot_noise == "exact")
    kernels = bins**2 * separations * max(per_node, overlaps + channels)
    bessel = wavenumbers * (separations * (2 * lmax + 6) + bins * (len(ells) + bins) + 800)

    # Every order of a multiplet's legs, coupled in every way, is a state with a tensor of its own.
    states = {one: _orderings(one) * _couplings(one) for one in sets}
    couplings = 2 * sum(count * prod(2.0 * ell + 1 for ell in one) for one, count in states.items())
    rests = min(comb(bins, legs - 1), legs * len(columns.bins))
    integrated = len(rows.bins) * (rests * bins * (max(states.values()) + 2) + len(columns.bins))
    shorter = min(comb(bins, max(legs - 2, 0)), len(rows.bins))
    tables = shorter * (shorter * legs + rests) * _NODES_AT_ONCE * 2 * (lmax + 1) ** (1 + rsd)
    tasks = len(rows.multiplets) * len(sets)
    return {
        "matrices": 8.0 * matrices * rows.size * columns.size,
        "kernels": 8 * kernels,
        "bessel": 8 * bessel,
        "couplings": 8 * couplings,
        "pairings": 8 * (integrated + tables) * min(threads, tasks),
    }


def _orderings(ells: tuple[int, ...]) -> int:
    return factorial(len(ells)) // prod(map(factorial, Counter(ells).values()))


def _couplings(ells: tuple[int, ...]) -> float:
    """In how many ways the `ells` add up to zero: the states of M = 0, less those of M = 1."""
    if len(ells) <= 3:
        return 1
    turns = np.arange(2 * min(sum(ells), 1000) + 3)
    angles = 2 * np.pi * (turns + 0.5) / len(turns)
    characters = np.prod(
        [np.sin((ell + 0.5) * angles) / np.sin(angles / 2) for ell in ells], axis=0
    )
    return max(float(np.mean(characters * (1 - np.cos(angles)))), 1)
