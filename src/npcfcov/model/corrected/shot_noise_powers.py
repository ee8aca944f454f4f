"""The fully-coupled covariance, split by its number of shot-noise legs."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np

from npcfcov.core.layout import Layout, Multiplet, leg_ells
from npcfcov.model.corrected.response_term import Response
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
from npcfcov.model.gaussian.separations import Separations, coarse_separations, separations
from npcfcov.model.gaussian.two_point import two_point_terms
from npcfcov.runtime.threads import Workers

# Of the integral over separations. It saves a third of the time and costs about 0.05%.
_REFINEMENT = 0.6
_SIGHTS = 3, 2  # for the part of P₂ and P₄, in blocks with no minor multiplet and with one


def by_shot_legs(
    gaussian: GaussianModel,
    field: Field,
    rows: Layout,
    columns: Layout,
    box_volume: float | None = None,
    overlap: np.ndarray | None = None,
    dressings: dict[int, np.ndarray] | None = None,
    minor: Collection[Multiplet] = (),
) -> np.ndarray:
    """The matrices C_p of V × covariance = Σ C_p / n̄^p; shape (N + 1, rows, columns).

    `gaussian` gives the random sets and the threads. With `box_volume` the field has no k = 0 mode.
    With a survey's `overlap`, it obeys the integral constraint. `dressings` mix the bins of the
    signal in each leg, by its ℓ. A 4PCF's blocks among the `minor` multiplets lack P₂ and P₄.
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
        result = _from_pairings(
            field, rows, columns, box_volume, overlap, dressings, minor, workers
        )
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


def response_of(gaussian: GaussianModel, order: int, signal: float) -> Response:
    """How the legs of this `order` respond, if those of signal have R = `signal`."""
    gains, of_galaxies = noise_gains(gaussian, order)
    return Response(signal, of_galaxies, gains / gains.sum(axis=0))


def _from_pairings(
    field: Field,
    rows: Layout,
    columns: Layout,
    box_volume: float | None,
    overlap: np.ndarray | None,
    dressings: dict[int, np.ndarray] | None,
    minor: Collection[Multiplet],
    workers: Workers,
) -> np.ndarray:
    order = rows.order
    ells = {ell for m in rows.multiplets + columns.multiplets for ell in leg_ells(m)}
    isotropic = replace(field, multipoles=field.multipoles[:1])
    scale = field.typical_power()

    def polynomial(
        pairings: Pairings, rule: Separations, sights: int, terms: int, *fields: Field
    ) -> np.ndarray:
        """The first `terms` C_p, which must be all there are: of one field, or less another's."""
        # A polynomial is known exactly from as many values as it has coefficients.
        p, t = np.arange(terms), np.sin(np.linspace(0, np.pi / 2, order + 1))[:terms] ** 2
        held = terms + order + 1 if len(fields) > 1 else terms
        require_room_for_model(
            fields[0], rule, rows, columns, matrices=held + 2, threads=workers.threads
        )
        result = np.zeros((terms, rows.size, columns.size))
        for one, sign in zip(fields, (1.0, -1.0), strict=False):
            builder = KernelBuilder(one, rule, sights, ells, workers)
            signal, noise = builder.signal(), builder.noise()
            if box_volume is not None:
                missing = missing_power(field.spectrum, box_volume)
                signal = without_zero_mode(signal, missing, box_volume)
                noise = without_zero_mode(noise, 1.0, box_volume)
            if overlap is not None:
                lost = builder.of_spectrum(lost_share(overlap, builder.k)[None])
                noise = noise.mixed(1.0, lost, -1.0)
            if dressings:
                signal = signal.dressed(dressings)
            for value, share in zip(result, t, strict=True):
                pairings.add_to(value, signal.mixed(1 - share, noise, share * scale), sign, workers)
        solve = np.linalg.inv((1 - t[:, None]) ** (order - p) * t[:, None] ** p)
        solve[abs(solve) < 1e-12] = 0
        solve /= scale ** p[:, None]
        for row in range(rows.size):
            result[:, row] = solve @ result[:, row]
        return result

    rule = separations(field, order, max(ells), _REFINEMENT if order > 3 else 1.0)
    if order != 4 or len(field.multipoles) == 1:
        return polynomial(Pairings(rows, columns), rule, order + 1, order + 1, field)
    # P₂ and P₄ add a few per cent, so their part needs fewer nodes. It takes two legs of signal,
    # since one leg's anisotropy has no mean over the line of sight.
    result = polynomial(Pairings(rows, columns), rule, 1, order + 1, isotropic)
    rule = coarse_separations(field)
    for count, sights in enumerate(_SIGHTS[: 1 + bool(minor)]):
        blocks = Pairings(rows, columns, partial(_has_so_many, count, minor))
        result[: order - 1] += polynomial(blocks, rule, sights, order - 1, field, isotropic)
    return result


def _has_so_many(count: int, minor: Collection[Multiplet], *block: Multiplet) -> bool:
    return sum(multiplet in minor for multiplet in block) == count
