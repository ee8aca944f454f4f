"""The fully-coupled covariance, split by its number of shot-noise legs."""

from dataclasses import replace

import numpy as np

from npcfcov.core.layout import Layout, leg_ells
from npcfcov.model.gaussian.gaussian_field import Field
from npcfcov.model.gaussian.gaussian_model import GaussianModel
from npcfcov.model.gaussian.integral_constraint import (
    constrained,
    lost_share,
    missing_power,
    shifted_pairs,
    without_zero_mode,
)
from npcfcov.model.gaussian.leg_kernels import KernelBuilder
from npcfcov.model.gaussian.memory_estimate import require_room_for_model
from npcfcov.model.gaussian.pairings import Pairings
from npcfcov.model.gaussian.separations import separations
from npcfcov.model.gaussian.two_point import two_point_terms
from npcfcov.runtime.threads import Workers

# Of the integral over separations. It saves a third of the time and costs about 0.05%.
_REFINEMENT = 0.6


def by_shot_legs(
    gaussian: GaussianModel,
    field: Field,
    rows: Layout,
    columns: Layout,
    box_volume: float | None = None,
    overlap: np.ndarray | None = None,
    dressings: dict[int, np.ndarray] | None = None,
) -> np.ndarray:
    """The matrices C_p of V × covariance = Σ C_p / n̄^p; shape (N + 1, rows, columns).

    `gaussian` gives the random sets and the threads. With `box_volume` the field has no k = 0 mode.
    With a survey's `overlap`, it obeys the integral constraint. `dressings` mix the bins of the
    signal in each leg, by its ℓ.
    """
    spectrum = field.spectrum
    if overlap is not None:
        field = replace(field, spectrum=constrained(spectrum, overlap))
    if rows.order == 2 and box_volume is None:
        result = two_point_terms(field, rows, columns, overlap)
        if overlap is not None:
            result += shifted_pairs(spectrum, overlap, rows, columns)
    else:
        workers = Workers(gaussian.threads, progress=gaussian.progress)
        result = _from_pairings(field, rows, columns, box_volume, overlap, dressings, workers)
    # The random sets only change the amount of shot noise, so each C_p gains a factor.
    result *= noise_gains(gaussian, rows.order)[0].sum(axis=0)[:, None, None]
    return result


def noise_gains(gaussian: GaussianModel, order: int) -> tuple[np.ndarray, np.ndarray]:
    """What each of the model's `mixtures` adds to C_p, over a C_p without random sets.

    Returns those gains, of shape (mixtures, N + 1), and the share of each mixture's shot noise
    that is the galaxies' and not the randoms'.
    """
    p, (weight, own, shot) = np.arange(order + 1), np.array(gaussian.mixtures(1.0)).T[..., None]
    return weight * own ** (order - p) * shot**p, (own / shot).ravel()


def _from_pairings(
    field: Field,
    rows: Layout,
    columns: Layout,
    box_volume: float | None,
    overlap: np.ndarray | None,
    dressings: dict[int, np.ndarray] | None,
    workers: Workers,
) -> np.ndarray:
    order = rows.order
    ells = {ell for m in rows.multiplets + columns.multiplets for ell in leg_ells(m)}
    rule = separations(field, order, max(ells), _REFINEMENT if order > 3 else 1.0)
    require_room_for_model(field, rule, rows, columns, matrices=order + 3, threads=workers.threads)
    builder = KernelBuilder(field, rule, order, ells, workers)
    signal, noise = builder.signal(), builder.noise()
    if box_volume is not None:
        signal = without_zero_mode(signal, missing_power(field.spectrum, box_volume), box_volume)
        noise = without_zero_mode(noise, 1.0, box_volume)
    if overlap is not None:
        noise = noise.mixed(1.0, builder.of_spectrum(lost_share(overlap, builder.k)[None]), -1.0)
    if dressings:
        signal = signal.dressed(dressings)

    # A polynomial is known exactly from as many values as it has coefficients.
    p, scale, pairings = np.arange(order + 1), field.typical_power(), Pairings(rows, columns)
    t = np.sin(np.linspace(0, np.pi / 2, order + 1)) ** 2
    result = np.zeros((order + 1, rows.size, columns.size))
    for value, share in zip(result, t, strict=True):
        pairings.add_to(value, signal.mixed(1 - share, noise, share * scale), 1.0, workers)
    solve = np.linalg.inv((1 - t[:, None]) ** (order - p) * t[:, None] ** p)
    solve[abs(solve) < 1e-12] = 0
    solve /= scale ** p[:, None]
    for row in range(rows.size):
        result[:, row] = solve @ result[:, row]
    return result
