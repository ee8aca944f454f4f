"""Periodic boxes: their sides, and catalogues wrapped into them."""

import numpy as np
from numpy.typing import ArrayLike

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import InputError, warn


def box_sides(box: ArrayLike, r_max: float) -> np.ndarray:
    """Three sides from one or three, refused if a pair could be counted through two images."""
    sides = np.atleast_1d(np.asarray(box, dtype=float))
    if sides.shape not in [(1,), (3,)] or not (np.isfinite(sides) & (sides > 0)).all():
        raise InputError(f"the box needs one or three positive sides, not {sides.tolist()}")
    if r_max > sides.min() / 2:
        raise InputError(
            f"r_max = {r_max:g} is beyond half the box's side of {sides.min():g} Mpc/h: "
            "reduce it, or check the units"
        )
    return sides * np.ones(3)


def wrapped(catalogue: Catalogue, box: np.ndarray) -> Catalogue:
    """The catalogue inside [0, side), with a warning if it does not look like it fills the box."""
    sample = catalogue.positions[:: len(catalogue) // 20_000 + 1]
    spans = np.diff(np.quantile(sample, [0.01, 0.99], axis=0), axis=0)[0] / 0.98
    too_wide, too_narrow = spans > 1.04 * box, spans < (0.9 - 2 / np.sqrt(len(sample))) * box
    if (too_wide | too_narrow).any():
        axis = np.argmax(too_wide | too_narrow)
        warn(
            f"{catalogue.name}: the points span {spans[axis]:.4g} in {'xyz'[axis]} but the box's "
            f"side is {box[axis]:g} Mpc/h. Any outside it were wrapped; check the units and the box"
        )
    positions = catalogue.positions - box * np.floor(catalogue.positions / box)
    positions[(positions >= box) | (positions < 0)] = 0  # by rounding alone
    return Catalogue(positions, catalogue.weights, name=catalogue.name)
