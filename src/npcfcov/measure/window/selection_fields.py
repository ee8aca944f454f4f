"""A survey's mean fields W = n w, S = n² w² and Z = n w², as weights on its randoms.

Randoms sample n, so their own weights give W. S needs the local value of W once more, and Z the
local weight of a galaxy. Every step uses distances and a fixed shuffle of the rows alone, so
nothing depends on how the survey is turned.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import InputError, warn
from npcfcov.core.layout import Layout, shell_volumes
from npcfcov.measure.window.neighbour_sums import Neighbours
from npcfcov.numerics.radial_integrals import gauss_rule

_COUNTED_A_GALAXY, _FEWEST_COUNTED, _MOST_COUNTED = 20, 25_000, 200_000
_GROUP_NEIGHBOURS = 1000  # within r_max, which sets the cost of a counted random
_FEWEST_GROUPS = 3
_PROBES = 200
_NEAR = 6.0  # neighbours in the small ball that measures the local density
_LARGEST_BIAS = 0.03  # in the product of two vertices' densities, for the innermost bin
_SMOOTHED_OVER = {"randoms": 300, "given": 1000}  # neighbours
_WEIGHT_NEIGHBOURS, _MOST_WEIGHTS = 16, 300_000


class Selection(NamedTuple):
    """Equal groups of randoms, one after another, whose tuples are counted group by group.

    Attributes
    ----------
    positions : (points, 3) array
    weights : (3, points) array
        For W, S and Z. Summed over all the points, they give the fields' integrals.
    groups : int
    fewest_tuples : float
        About how many tuples the groups hold in the bin tuple that has the fewest.
    """

    positions: np.ndarray
    weights: np.ndarray
    groups: int
    fewest_tuples: float


def counted_randoms(galaxies: float) -> int:
    """How many randoms to count tuples of: for a window good to 0.7%, or 2% in a tiny survey."""
    return int(np.clip(_COUNTED_A_GALAXY * galaxies, _FEWEST_COUNTED, _MOST_COUNTED))


def shuffled(catalogues: Sequence[Catalogue], most: int, *, densities: bool = False) -> Catalogue:
    """Up to `most` of the points that have a weight, in a fixed random order.

    Each catalogue's weights are first rescaled to a mean of one, so they may all be negative, as
    those of *encore*'s randoms are.
    """
    scaled = [one.weights / one.weights[one.weights != 0].mean() for one in catalogues]
    for one, weights in zip(catalogues, scaled, strict=True):
        for row in np.flatnonzero(weights < 0)[:1]:
            sign = "negative" if one.weights[row] < 0 else "positive"
            raise InputError(f"{one.name}: object {row + 1} has a {sign} weight, unlike the rest")
    weights = np.concatenate(scaled)
    rows = np.random.default_rng(0).permutation(np.flatnonzero(weights))[:most]
    return Catalogue(
        np.concatenate([one.positions for one in catalogues])[rows],
        weights[rows] / weights[rows].mean(),
        name=", ".join(dict.fromkeys(one.name for one in catalogues)),
        density=np.concatenate([one.density for one in catalogues])[rows] if densities else None,
    )


def select(
    randoms: Catalogue, layout: Layout, galaxies: float, data: Catalogue | None, near: Neighbours
) -> Selection:
    """The fields of a survey of `galaxies`, from `shuffled` randoms with or without densities."""
    radii, neighbours = _neighbour_counts(randoms, layout.edges[-1], near)
    radius, direct = _small_ball(radii, neighbours, layout.edges[:2])
    direct = direct and randoms.density is None
    cubes = np.power(layout.edges, 3)
    enclosed = np.interp(cubes, np.append(0, radii**3), np.append(0, neighbours))
    wanted = counted_randoms(galaxies)
    size, groups, tuples = _grouping(len(randoms), wanted, layout, enclosed, direct)
    positions, own = randoms.positions[: size * groups], randoms.weights[: size * groups]

    sums, others = near.within(positions, randoms.positions, randoms.weights, radius), 1
    if direct:
        # A random that is a vertex of a tuple must not also count in the density at another.
        parts = zip(np.split(positions, groups), np.split(own, groups), strict=True)
        sums -= np.concatenate([near.within(part, part, w, radius) for part, w in parts])
        others = size
    local = sums.clip(0) * galaxies / (len(randoms) - others) / shell_volumes([0, radius])
    if not direct:
        given = randoms.density is not None
        guess = np.ones(len(own)) if randoms.density is None else randoms.density[: len(own)] * own
        if given:
            _check_density(randoms.name, float(own @ guess), float(own @ local), galaxies)
        enough = _SMOOTHED_OVER["given" if given else "randoms"] * len(randoms) / len(own)
        wide = float(np.interp(enough, neighbours, radii))
        measured, guessed = (
            near.within(positions, positions, own * x, wide) for x in (local, guess)
        )
        local = guess * np.divide(measured, guessed, out=np.ones(len(own)), where=guessed > 0)

    noise = own if data is None else _galaxy_weight(positions, own, randoms, data)
    weights = own * galaxies / own.sum() * np.array([np.ones(len(own)), local, noise])
    return Selection(positions, weights, groups, tuples)


def _neighbour_counts(
    randoms: Catalogue, r_max: float, near: Neighbours
) -> tuple[np.ndarray, np.ndarray]:
    """Radii, and the mean number of other randoms within each."""
    radii = np.geomspace(r_max / 200, min(2 * r_max, near.reach), 64)
    probes, ones = randoms.positions[:_PROBES], np.ones(len(randoms))
    shells = near.in_shells(probes, randoms.positions, ones, np.append(0, radii))
    counts = np.rint(shells).mean(axis=1).cumsum()
    # The probes have too few close neighbours to count.
    first = int(np.argmax(counts >= 2))
    counts[:first] = counts[first] * (radii[:first] / radii[first]) ** 3
    return radii, counts


def _small_ball(
    radii: np.ndarray, neighbours: np.ndarray, first_bin: Sequence[float]
) -> tuple[float, bool]:
    """The radius to measure the local density in, and whether that can be used unsmoothed.

    Its noise does no harm while it is independent from vertex to vertex, so the balls around the
    primary and an endpoint in the first bin must hardly overlap.
    """
    r, weights = gauss_rule(first_bin[0], first_bin[1], 16)
    apart = np.minimum(r / radii[:, None], 2)
    overlap = np.average(1 - 3 * apart / 4 + apart**3 / 16, axis=1, weights=weights * r**2)
    usable = neighbours * (1 - 1 / _FEWEST_GROUPS)
    unbiased = (usable >= 1) & (usable <= 2 * _NEAR) & (overlap <= _LARGEST_BIAS * usable)
    misfit = abs(np.log(np.maximum(neighbours, 1e-9) / _NEAR))
    return float(radii[np.argmin(misfit + 100 * ~unbiased)]), bool(unbiased.any())


def _grouping(
    count: int, wanted: int, layout: Layout, enclosed: np.ndarray, direct: bool
) -> tuple[int, int, float]:
    """The size and number of the groups, and the tuples in the bin tuple that has the fewest.

    About `wanted` of `count` randoms are kept. Each has `enclosed` others within each bin edge.
    """
    rarest = np.diff(enclosed)[np.array(layout.bins)].prod(axis=1).min()
    legs = layout.order - 1
    cheap = min(_GROUP_NEIGHBOURS / max(enclosed[-1], 1), wanted / count)
    # Narrow inner bins ask for denser groups, up to ten times the cost.
    share = float(np.clip((2 / max(rarest, 1e-30)) ** (1 / legs), cheap, 10 * cheap))
    parts = max(round(1 / share), _FEWEST_GROUPS if direct else 1)
    size = count // parts
    groups = int(np.clip(round(wanted / size), 1, parts))
    return size, groups, size * groups * rarest / parts**legs


def _check_density(name: str, given: float, measured: float, galaxies: float) -> None:
    if given == 0:
        raise InputError(f"{name}: the density is zero at every random: check the redshift range")
    if measured and not 2 / 3 < given / measured < 2:
        warn(
            f"{name}: the density given is {given / measured:.3g} times what {galaxies:,.0f} "
            "galaxies have in this volume; only its shape is used, so check the number of galaxies"
        )


def _galaxy_weight(
    positions: np.ndarray, own: np.ndarray, randoms: Catalogue, data: Catalogue
) -> np.ndarray:
    """Z / W at each random: the local Σ w² / Σ w of the data.

    That of the randoms is taken over as many neighbours and divided out, so whatever the two sets
    of weights share, as the FKP weight, is not blurred.
    """
    from scipy.spatial import KDTree

    galaxies = shuffled([data], len(data))
    count = min(len(galaxies), len(randoms), _MOST_WEIGHTS)

    def local(one: Catalogue) -> np.ndarray:
        tree = KDTree(one.positions[-count:], balanced_tree=False)
        nearest = tree.query(positions, k=range(1, min(_WEIGHT_NEIGHBOURS, count) + 1))[1]
        weights = one.weights[-count:][nearest]
        return (weights**2).sum(axis=1) / weights.sum(axis=1)

    ratio = own * local(galaxies) / local(randoms)
    return ratio * np.mean(galaxies.weights**2) / np.average(ratio, weights=own)
