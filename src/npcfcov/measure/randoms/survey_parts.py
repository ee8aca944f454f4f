"""One survey from the files of its parts, such as a file for each Galactic cap.

Random files that each cover a part are not random *sets*, which each cover the whole. What belongs
together is told from the points, never from the files' names or their order.
"""

from collections.abc import Sequence
from itertools import combinations, permutations

import numpy as np

from npcfcov.core.catalogue import Catalogue, sample_rows
from npcfcov.core.errors import InputError, warn

_CELLS, _IN_CELLS = 32, 5000  # cells in which catalogues are compared, and the points that count
_SAMPLE = 50_000  # points that stand for a part's volume
_LEAST_UNLIKE = 0.05  # of the weight, beyond twice the noise
_MOST_UNLIKE = 0.5  # summed over the cells, between the shares of galaxies and of their randoms
_MOST_OVERLAP = 0.05  # of a part's volume
_SAME_PLACE, _MOST_REPEATED = 0.01, 1e-3  # Mpc/h, which allows for rounding; a share of a file
_MOST_PARTS = 6
_WEIGHT_RATIO = 10


def join_parts(
    galaxies: Sequence[Catalogue], randoms: Sequence[Catalogue]
) -> tuple[Catalogue, list[Catalogue]]:
    """One catalogue of galaxies, and random sets that each cover the whole survey.

    Random catalogues that all fill the same region are such sets already, and are returned as they
    are. Otherwise each region is a *part*, whose randoms are scaled to the summed weight of its
    galaxies. If every part has equally many catalogues, the n-th of each make the n-th set; if
    not, all make one.

    Returns
    -------
    Catalogue, list of Catalogue

    Raises
    ------
    InputError
        If data files repeat each other's points, a part has no galaxies, or it cannot be told
        which randoms belong to which galaxies.

    Examples
    --------
    >>> joined, sets = join_parts([galaxies], [randoms])
    >>> joined is galaxies, len(sets)
    (True, 1)
    """
    if not galaxies:
        raise InputError("give at least one catalogue of galaxies")
    _require_distinct(galaxies)
    _doubt_weights(galaxies)
    data = galaxies[0] if len(galaxies) == 1 else _joined(galaxies, [1.0] * len(galaxies))
    parts = _by_region(randoms)
    if len(parts) < 2 or (weights := _galaxy_weights(galaxies, parts)) is None:
        return data, list(randoms)
    for part in (part for part, weight in zip(parts, weights, strict=True) if weight == 0):
        raise InputError(f"{part[0].name}: these randoms lie where {data.name} has no objects")
    if len(parts) > _MOST_PARTS:
        warn(
            f"{randoms[0].name}: the randoms come in {len(parts)} parts, and each was scaled to "
            "its own galaxies, which erases the clustering between parts. If they are pieces of "
            "one catalogue, join them into one file"
        )
    shares = weights / weights.sum()
    if len(set(map(len, parts))) > 1:
        return data, [_random_set(parts, shares)]
    return data, [_random_set([[one] for one in row], shares) for row in zip(*parts, strict=True)]


def _joined(catalogues: Sequence[Catalogue], factors: Sequence[float]) -> Catalogue:
    densities = [one.density for one in catalogues if one.density is not None]
    return Catalogue(
        np.concatenate([one.positions for one in catalogues]),
        np.concatenate([one.weights * f for one, f in zip(catalogues, factors, strict=True)]),
        name=" + ".join(dict.fromkeys(one.name for one in catalogues)),
        density=np.concatenate(densities) if len(densities) == len(catalogues) else None,
    )


def _random_set(parts: Sequence[Sequence[Catalogue]], shares: np.ndarray) -> Catalogue:
    """All the points, with a mean weight of one and each part's share of the total."""
    files = [one for part in parts for one in part]
    factors = [
        share * sum(map(len, files)) / sum(map(len, part)) / one.weights.mean()
        for part, share in zip(parts, shares, strict=True)
        for one in part
    ]
    return _joined(files, factors)


def _sample(catalogue: Catalogue, most: int = _SAMPLE) -> np.ndarray:
    return catalogue.positions[sample_rows(catalogue, most)]


def _require_distinct(galaxies: Sequence[Catalogue]) -> None:
    if len(galaxies) < 2:
        return
    from scipy.spatial import KDTree

    ends = [(one.positions.min(axis=0), one.positions.max(axis=0)) for one in galaxies]
    for i, j in combinations(range(len(galaxies)), 2):
        if (np.maximum(ends[i][0], ends[j][0]) > np.minimum(ends[i][1], ends[j][1])).any():
            continue
        smaller, larger = sorted((galaxies[i], galaxies[j]), key=len)
        tree = KDTree(larger.positions, balanced_tree=False)
        apart = tree.query(_sample(smaller), distance_upper_bound=_SAME_PLACE)[0]
        if (repeated := np.isfinite(apart).mean()) > _MOST_REPEATED:
            raise InputError(
                f"{smaller.name}: {repeated:.1%} of its objects are also in {larger.name}. The "
                "data files of one measurement must not repeat each other: name each part once"
            )


def _doubt_weights(galaxies: Sequence[Catalogue]) -> None:
    if len(galaxies) < 2:
        return
    low, *_, high = sorted(galaxies, key=lambda one: one.weights.mean())
    means = low.weights.mean(), high.weights.mean()
    found = f"{low.name} has a mean weight of {means[0]:.3g} and {high.name} of {means[1]:.3g}"
    if means[0] < 0 < means[1]:
        raise InputError(f"{found}: is one of them a file of randoms?")
    if not 1 / _WEIGHT_RATIO < means[1] / means[0] < _WEIGHT_RATIO:
        warn(f"{found}. They were joined as they are, so one dominates: put them on one scale")


def _spread(catalogues: Sequence[Catalogue], guides: Sequence[Catalogue]) -> np.ndarray:
    """Each catalogue's shares of its weight in cells about some of the `guides`' points.

    The shape is (catalogues, 2, cells): the shares, and their variances from shot noise.
    """
    centres = np.concatenate([_sample(one, _CELLS // len(guides) + 2) for one in guides])
    origin, found = centres.mean(axis=0), []
    centres = centres - origin
    for one in catalogues:
        rows = sample_rows(one, _IN_CELLS)
        cells = ((centres**2).sum(axis=1) - 2 * (one.positions[rows] - origin) @ centres.T).argmin(
            1
        )
        shares = abs(one.weights[rows]) / (abs(one.weights[rows]).sum() or 1)
        found.append([np.bincount(cells, shares**power, len(centres)) for power in (1, 2)])
    return np.array(found)


def _by_region(randoms: Sequence[Catalogue]) -> list[list[Catalogue]]:
    """The catalogues in groups, each of those that are spread alike."""
    if len(randoms) < 2:
        return [list(randoms)]
    spread, groups = _spread(randoms, randoms), dict[int, list[Catalogue]]()

    def alike(i: int, j: int) -> bool:
        moved = abs(spread[i, 0] - spread[j, 0]).sum() / 2
        noise = np.sqrt((spread[i, 1] + spread[j, 1]) / (2 * np.pi)).sum()
        return bool(moved < _LEAST_UNLIKE + 2 * noise)

    for i, one in enumerate(randoms):
        groups.setdefault(next((j for j in groups if alike(i, j)), i), []).append(one)
    return list(groups.values())


def _overlap(samples: Sequence[np.ndarray]) -> float:
    """The largest share of one sample that lies in the volume of another."""
    from scipy.spatial import KDTree

    trees = [KDTree(points, balanced_tree=False) for points in samples]
    # Within this radius, half of the points in a volume have a neighbour.
    radii = [np.median(tree.query(tree.data[:2000], k=[2])[0]) for tree in trees]
    return 2 * max(
        np.isfinite(trees[i].query(samples[j][:5000], distance_upper_bound=radii[i])[0]).mean()
        for i, j in permutations(range(len(samples)), 2)
    )


def _galaxy_weights(
    galaxies: Sequence[Catalogue], parts: Sequence[Sequence[Catalogue]]
) -> np.ndarray | None:
    """The summed weight of each part's galaxies; None for unlike sets, which are no parts."""
    from scipy.spatial import KDTree

    guides = [max(part, key=len) for part in parts]
    spread = _spread([*galaxies, *guides], guides)[:, 0]
    data, randoms = spread[: len(galaxies)], spread[len(galaxies) :]
    totals = np.array([one.weights.sum() for one in galaxies])
    unlike = abs(data[:, None] - randoms).sum(axis=2)
    owners, whole = unlike.argmin(axis=1), totals @ data / totals.sum()
    # A data file for each part, which its randoms follow far better than they follow all the data.
    if sorted(owners) == list(range(len(parts))):
        own = unlike.min(axis=1) / abs(whole - randoms).sum(axis=1)[owners]
        if own.min() < 0.5 and unlike.min(axis=1).max() < _MOST_UNLIKE:
            return np.bincount(owners, totals)

    samples = [_sample(one) for one in guides]
    if _overlap(samples) > _MOST_OVERLAP:
        if len(galaxies) == 1:
            return None  # the check of coverage says where a set and the data differ
        raise InputError(
            f"{', '.join(one.name for one in guides)}: these randoms overlap but differ, and it "
            f"cannot be told which belong to which of {', '.join(one.name for one in galaxies)}. "
            "Give randoms for each data file, or sets that each cover them all"
        )
    tree = KDTree(np.concatenate(samples), balanced_tree=False)
    part_of = np.repeat(np.arange(len(parts)), list(map(len, samples)))
    nearest = (part_of[tree.query(one.positions)[1]] for one in galaxies)
    pairs = zip(nearest, galaxies, strict=True)
    return np.sum([np.bincount(part, one.weights, len(parts)) for part, one in pairs], axis=0)
