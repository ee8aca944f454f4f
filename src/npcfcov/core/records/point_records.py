"""Make the `Record` of galaxies and of randoms from the points themselves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import warn
from npcfcov.core.records.geometry_signature import Geometry
from npcfcov.core.records.measurement_record import Record
from npcfcov.core.records.point_sketches import Sketch, smallest_hashes

_SEARCHED = 4096  # points among which repeats are looked for
_FEW_REPEATS = 1.02  # randoms with rounded coordinates repeat by chance
_FEW_SHARED = 0.2  # randoms in pixels, with the galaxies' redshifts, meet some by chance
_LOCAL, _FEWEST, _NEIGHBOUR = 6000, 1000, 8
_POISSON_RANGE = 0.55, 1.2  # of `random_spacing`'s ratio. Edges lower it, by up to a tenth


def _effective(*weights: np.ndarray) -> float:
    """(Σ w)² / Σ w² of all the `weights`, each array of which may be negative as a whole."""
    return float(sum(abs(w.sum()) for w in weights) ** 2 / sum(w @ w for w in weights))


def record_of_galaxies(galaxies: Catalogue, *, periodic: bool) -> Record:
    """Their number, weights and identity."""
    return Record(
        galaxies=int(np.count_nonzero(galaxies.weights)),
        effective_galaxies=_effective(galaxies.weights),
        catalogue=Sketch.of_galaxies(galaxies, periodic=periodic),
    )


def record_of_randoms(
    randoms: Sequence[Catalogue], box: np.ndarray | None, *, pooled: bool = False
) -> Record:
    """Their geometry, weights, spacing and identity, with a warning if points repeat.

    The catalogues are each scaled to the galaxies and averaged, or `pooled` as they stand. Here
    `random_sets` is the share of them that is independent, which `with_random_noise` completes.
    """
    count = sum(map(len, randoms))
    if pooled:
        effective = _effective(*(one.weights for one in randoms))
    else:
        effective = len(randoms) ** 2 / sum(1 / _effective(one.weights) for one in randoms)
    hashes = smallest_hashes(randoms, _SEARCHED)
    copies = np.unique(hashes, return_counts=True)[1]
    if (repeats := float(copies @ copies / len(hashes))) > _FEW_REPEATS:
        warn(
            f"{_repeating(randoms)}: the same points are given more than once, so the randoms are "
            f"not independent, and have {repeats:.2g} times the shot noise of their number. The "
            "record allows for that, but check the list of --randoms for a file or a copy of one"
        )
    return Record(
        geometry=Geometry.of_survey(randoms) if box is None else Geometry.of_box(box.tolist()),
        random_sets=1 / repeats if repeats > _FEW_REPEATS else 1,
        random_weights=effective / count,
        random_spacing=random_spacing(randoms[0]),
        randoms=Sketch.of_hashes(hashes),
    )


def warn_if_among_randoms(galaxies: Catalogue, randoms: Record) -> None:
    """Warn of randoms that hold the galaxies' own points, and so cancel a part of them."""
    own = Sketch.of_hashes(smallest_hashes([galaxies], _SEARCHED))
    if randoms.randoms and (share := own.shared_with(randoms.randoms)) > _FEW_SHARED:
        warn(
            f"{galaxies.name}: about {share:.0%} of its points are among the randoms too, so the "
            "two are not independent: check the list of --randoms for a catalogue of galaxies"
        )


def _repeating(randoms: Sequence[Catalogue]) -> str:
    """The first two catalogues with points in common, or else the one that repeats its own most."""
    hashes = [smallest_hashes([one], _SEARCHED) for one in randoms]
    sketches = list(map(Sketch.of_hashes, hashes))
    for later, sketch in enumerate(sketches):
        for earlier in (i for i in range(later) if sketch.shared_with(sketches[i])):
            return f"{randoms[earlier].name} and {randoms[later].name}"
    return randoms[int(np.argmin([len(np.unique(one)) / len(one) for one in hashes]))].name


def with_random_noise(galaxies: Record, randoms: Record, sets: int, points: float) -> Record:
    """The record of `galaxies` against `sets` sets of so many `points` of the `randoms`.

    Weights that are as scattered as the galaxies', to within what two draws differ by, count as
    the same.
    """
    assert galaxies.galaxies and galaxies.effective_galaxies
    worth = (randoms.random_weights or 1) * galaxies.galaxies / galaxies.effective_galaxies
    is_alike = randoms.random_weights is None or abs(worth - 1) < max(
        0.01, 3 / galaxies.galaxies**0.5
    )
    independent = sets * (randoms.random_sets or 1)
    density = points / galaxies.galaxies * (1 if is_alike else worth) * min(independent, 1)
    return replace(
        galaxies | randoms,
        random_sets=max(independent, 1),
        random_points=points,
        random_density=density,
    )


def random_spacing(randoms: Catalogue) -> str | None:
    """Whether points are "poisson", more "regular" or more "clumped"; None if too few to tell.

    About a Poisson point, the sphere that reaches its nearest neighbour has on average an eighth
    of the volume of that which reaches the eighth, whatever the local density. A grid has more.
    """
    from scipy.spatial import KDTree

    if len(positions := randoms.positions) < _FEWEST:
        return None
    sample = positions[:: len(positions) // _FEWEST]
    centre = sample[np.argmin(abs(sample - np.median(sample, axis=0)).max(axis=1))]
    distance = np.zeros(len(positions))
    for column, middle in zip(positions.T, centre, strict=True):
        np.maximum(distance, abs(column - middle), out=distance)
    near = np.argpartition(distance, min(_LOCAL, len(distance) - 1))[:_LOCAL]
    local = np.unique(positions[near], axis=0)  # repeats are counted apart
    if len(local) < _FEWEST / 2:
        return "clumped"
    first, last = KDTree(local).query(local, k=[2, _NEIGHBOUR + 1])[0].T
    ratio = _NEIGHBOUR * np.mean((first / last) ** 3)
    low, high = _POISSON_RANGE
    return "clumped" if ratio < low else "regular" if ratio > high else "poisson"


def record_of_window(
    randoms: Sequence[Catalogue],
    box: np.ndarray | None,
    galaxies: Catalogue | float,
    weight_scatter: float,
) -> Record:
    """What a window is for, if it is counted from `randoms` for these `galaxies` or so many.

    Galaxies that are given by number are weighted as the randoms are, but for a `weight_scatter`
    that multiplies their shot noise. Randoms that are not Poisson points draw a warning.
    """
    record = record_of_randoms(randoms, box)
    if record.random_spacing not in (None, "poisson"):
        warn(
            f"{randoms[0].name}: the randoms are more {record.random_spacing} than Poisson points, "
            "which a window's counts take them for, so the covariance may be off by some percent: "
            "give Poisson --randoms"
        )
    if isinstance(galaxies, Catalogue):
        return record.only("geometry") | record_of_galaxies(galaxies, periodic=box is not None)
    first = randoms[0].weights
    effective = galaxies * _effective(first) / np.count_nonzero(first) / weight_scatter
    return record.only("geometry") | Record(galaxies=galaxies, effective_galaxies=float(effective))
