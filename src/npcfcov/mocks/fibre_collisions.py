"""Targets that get no redshift, and the weights that make up for them.

Two fibres cannot stand closer than some angle, and some spectra fail. As in BOSS, a target that is
lost in either way adds one to the weight of a neighbour on the sky, whatever its own redshift was.
"""

import numpy as np

from npcfcov.core.errors import InputError

ARCSECOND = np.radians(1 / 3600)
MOST_DOUBLE_WEIGHTS = 0.5


def chance_double_weights(per_deg2: float, arcsec: float, *, observed: bool) -> float:
    """Lost targets for each observed one, if unclustered points collide within `arcsec`.

    `per_deg2` counts the targets, or the `observed` galaxies. With λ targets in a disc of that
    radius the answer is λ/2: the next term of the series, 0.014 λ², is left out.
    """
    in_disc = per_deg2 * np.pi * (arcsec / 3600) ** 2
    share = in_disc / max(2 - in_disc, 1) if observed else in_disc / 2
    if share > MOST_DOUBLE_WEIGHTS:
        raise InputError(
            f"collision_arcsec: within {arcsec:g}″ a galaxy has {in_disc:.3g} others by chance, "
            "so that over a third would be lost; the angle is in arcseconds"
        )
    return float(share)


def neighbour_weights(
    positions: np.ndarray, arcsec: float | None, share: float | None, rng: np.random.Generator
) -> np.ndarray:
    """For each target: 0 if it is lost, or else 1 plus the lost targets that it stands for.

    With no `share`, no two that are observed lie within `arcsec`. With one, that many are lost for
    each that is observed: from among those that collide, and at random if they are too few.
    """
    from scipy.spatial import KDTree

    directions = positions / np.linalg.norm(positions, axis=1, keepdims=True)
    weights = np.ones(len(directions))
    wanted = None if share is None else round(len(weights) * share / (1 + share))
    if arcsec:
        lost = rng.permutation(_collided(directions, arcsec, rng))[:wanted]
        weights[lost] = 0
        kept = np.flatnonzero(weights)
        np.add.at(weights, kept[KDTree(directions[kept]).query(directions[lost])[1]], 1)
    while wanted and (missing := wanted - np.count_nonzero(weights == 0)) > 0:
        single = rng.permutation(np.flatnonzero(weights == 1))
        failed, kept = np.split(single, [min(int(missing), len(single) // 2)])
        if not len(failed):
            break
        # Where two would share a neighbour, one is observed after all, and another is drawn.
        nearest = KDTree(directions[kept]).query(directions[failed])[1]
        takers, first = np.unique(nearest, return_index=True)
        weights[failed[first]], weights[kept[takers]] = 0, 2
    return weights


def _collided(directions: np.ndarray, arcsec: float, rng: np.random.Generator) -> np.ndarray:
    """The targets left out if each, in a random order, gets a fibre unless one stands too close."""
    from scipy.spatial import KDTree

    order = rng.permutation(len(directions))
    chord = 2 * np.sin(arcsec * ARCSECOND / 2)
    lost = set()
    for earlier, later in sorted(KDTree(directions[order]).query_pairs(chord)):
        if earlier not in lost:
            lost.add(later)
    return order[sorted(lost)]
