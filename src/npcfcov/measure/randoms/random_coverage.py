"""Whether data and randoms fill the same region in the same way.

Randoms that reach where no galaxy can be turn that region into one huge void, which swamps every
N-point function. Galaxies cluster, so each test here takes its noise from the data themselves.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from npcfcov.core.catalogue import Catalogue, sample_rows
from npcfcov.core.errors import InputError, warn
from npcfcov.measure.randoms.part_balance import unbalanced_parts
from npcfcov.runtime.threads import Workers

_SAMPLE = 6000
_SAMPLE_OF_A_SURVEY = 40_000
_MOST_UNCOVERED = 0.01  # of the data, far from every random point
_LEAST_EMPTY = 0.02  # of either catalogue, where the other has nothing
_MOST_EMPTY = 0.2
_LEAST_CONTRAST = 0.1
_SIGMAS = 6
_TYPICAL_POWER = 4e4  # (Mpc/h)³: clustering alone gives a volume V a variance of about P / V
_ADVICE = "Check the footprint, the redshift cut, the cosmology and the units of both"


@dataclass
class _Sample:
    """Some of a catalogue's points: their coordinates by name, and their shares of its weight."""

    name: str
    coordinates: dict[str, np.ndarray]
    shares: np.ndarray

    @classmethod
    def of(cls, catalogue: Catalogue, on_sky: bool, most: int) -> "_Sample":
        rows = sample_rows(catalogue, most)
        rows = rows[catalogue.weights[rows] != 0]
        x, y, z = catalogue.positions[rows].T
        coordinates = {"x": x, "y": y, "z": z}
        if on_sky:
            sky = {
                "distance": np.sqrt(x**2 + y**2 + z**2),
                "Dec": np.degrees(np.arctan2(z, np.hypot(x, y))),
                "RA": np.degrees(np.arctan2(y, x)) % 360,
            }
            coordinates = sky | coordinates
        weights = abs(catalogue.weights[rows])
        return cls(catalogue.name, coordinates, weights / weights.sum())

    def __len__(self) -> int:
        return len(self.shares)


def check_coverage(
    catalogues: Sequence[Catalogue],
    sets: Sequence[Catalogue],
    box: np.ndarray | None,
    workers: Workers | None = None,
) -> None:
    """Compare data with randoms both ways: on the sky and in depth, or along a box's axes.

    A region that only one of them fills, or a trend in the ratio of their weights, draws a warning.
    So do separate parts of a survey that differ in that ratio.

    Raises
    ------
    InputError
        If part of the data is far from every random point, or over a fifth of the randoms lie
        where there are no data.
    """
    # The catalogues should be alike, and the sets too, so each meets the first of the other kind.
    most = _SAMPLE_OF_A_SURVEY if box is None else _SAMPLE
    pairs = [(data, sets[0], most) for data in catalogues]
    pairs += [(catalogues[0], randoms, _SAMPLE) for randoms in sets[1:]]
    threads = workers or Workers(1)
    doubts = list(threads.map(lambda pair: _doubt(*pair, threads, on_sky=box is None), pairs))
    if box is None:
        doubts.insert(0, unbalanced_parts(catalogues, sets))
    if doubt := next(filter(None, doubts), None):
        warn(doubt)


def _require_cover(data: Catalogue, randoms: Catalogue) -> float:
    """Refuse data far from every random point. Returns roughly the volume that the randoms fill."""
    points = randoms.positions[sample_rows(randoms, _SAMPLE)]
    probes = data.positions[sample_rows(data, 500)] - points[0]
    points = points - points[0]

    def squared_distances(chosen: np.ndarray) -> np.ndarray:
        # Few enough for brute force, which is quicker than importing a tree.
        squares = chosen @ (-2 * points.T)
        squares += (points**2).sum(axis=1)
        squares += (chosen**2).sum(axis=1)[:, None]
        return squares

    among = squared_distances(points[:300])
    np.fill_diagonal(among, 1e30)
    spacing = np.sqrt(among.min(axis=1).clip(min=0))
    gap = 2 * np.quantile(spacing, 0.99)
    if (uncovered := np.mean(squared_distances(probes).min(axis=1) > gap**2)) > _MOST_UNCOVERED:
        raise InputError(
            f"{randoms.name}: the randoms do not cover the data: {uncovered:.0%} of "
            f"{data.name} lies over {gap:.3g} Mpc/h from them. {_ADVICE}"
        )
    return float(len(points) * 4 / 3 * np.pi * np.median(spacing) ** 3 / np.log(2))


def _doubt(
    catalogue: Catalogue, points: Catalogue, most: int, workers: Workers, *, on_sky: bool
) -> str | None:
    """The clearest sign that one catalogue and one random set do not match, if there is one."""
    volume, samples = workers.both(
        lambda: _require_cover(catalogue, points),
        lambda: [_Sample.of(one, on_sky, most) for one in (catalogue, points)],
    )
    if np.array_equal(catalogue.positions, points.positions):
        return f"{points.name}: the randoms are the very points of {catalogue.name}"
    data, randoms = samples
    if min(len(data), len(randoms)) < 50:
        return None
    views = ["distance Dec RA"] if on_sky else ["x y z", "y z x", "z x y"]
    axes = [view.split() for view in views]

    def emptiest(holder: _Sample, other: _Sample) -> tuple[float, str]:
        count = _independent_points(holder, other, axes[0][1:])
        found = [*_gaps(holder, other, count), *(_holes(holder, other, a[1:], count) for a in axes)]
        return max(found, key=lambda empty: round(empty[0], 2))

    empty = workers.both(lambda: emptiest(randoms, data), lambda: emptiest(data, randoms))
    for holder, (share, where) in zip((randoms, data), empty, strict=True):
        if share < _LEAST_EMPTY:
            continue
        if holder is data:
            return (
                f"{randoms.name}: the randoms do not cover the data: {share:.0%} of {data.name} "
                f"lies where there are none, {where}. {_ADVICE}"
            )
        message = (
            f"{randoms.name}: {share:.0%} of the randoms lie where {data.name} has no objects, "
            f"{where}. {_ADVICE}"
        )
        if share > _MOST_EMPTY and len(data) >= 1000:
            raise InputError(message)
        return message

    trends = [trend for names in axes for trend in _trends(data, randoms, names, volume)]
    if not trends:
        return None
    contrast, where = max(trends, key=lambda trend: abs(trend[0]))
    return (
        f"{randoms.name}: the randoms do not follow {data.name}, which has {1 + contrast:.2f} "
        f"times their share of the weight {where}. Check that both have the same n(z), "
        "completeness and FKP weights"
    )


def _independent_points(holder: _Sample, other: _Sample, names: Sequence[str]) -> float:
    """How many unclustered points would be spread as unevenly over `holder` as `other` is."""
    shares = np.bincount(_patches(holder, other, names, 8)[1], other.shares)
    # The fuller half of the patches: the rest may be cut by the very edge that is looked for.
    median, upper = np.quantile(shares[shares > 0], [0.5, 0.84])
    return min(median / max(upper - median, 1e-9) ** 2, len(other), len(holder))


def _gaps(holder: _Sample, other: _Sample, count: float) -> Iterator[tuple[float, str]]:
    """For each coordinate, the share of `holder` in ranges that are too empty of `other`."""
    for name, values in holder.coordinates.items():
        marks = np.sort(other.coordinates[name])
        order = np.argsort(values)  # sorted values are found several times faster
        shares = np.bincount(
            marks.searchsorted(values[order]), holder.shares[order], len(marks) + 1
        )
        # Chance and clustering leave many gaps of like size; a wrong cut leaves a few huge ones.
        usual = np.partition(shares, -10)[-10]
        wide = shares > max(8 * usual, 25 / count)
        ends = np.concatenate([[values.min()], marks, [values.max()]])
        widest = np.argmax(shares)
        yield shares[wide].sum(), f"as at {ends[widest]:.4g} < {name} < {ends[widest + 1]:.4g}"


def _patches(
    guide: _Sample, other: _Sample, names: Sequence[str], parts: int
) -> tuple[np.ndarray, np.ndarray]:
    """The patch of each point of both samples, on cutting each named coordinate into `parts`.

    The patches hold equal shares of the weight of `guide`.
    """
    own, theirs = np.zeros(len(guide), int), np.zeros(len(other), int)
    for name in names:
        values, others = guide.coordinates[name], other.coordinates[name]
        finer, finer_theirs = own * parts, theirs * parts
        for patch in np.unique(own):
            rows = np.flatnonzero(own == patch)
            rows = rows[np.argsort(values[rows])]
            running = np.cumsum(guide.shares[rows])
            cuts = values[rows[np.searchsorted(running, running[-1] * np.arange(1, parts) / parts)]]
            finer[rows] += np.searchsorted(cuts, values[rows])
            finer_theirs[theirs == patch] += np.searchsorted(cuts, others[theirs == patch])
        own, theirs = finer, finer_theirs
    return own, theirs


def _holes(
    holder: _Sample, other: _Sample, names: Sequence[str], count: float
) -> tuple[float, str]:
    """The share of `holder` in patches of two coordinates that hold none of `other`."""
    parts = int(np.clip(np.sqrt(count / 30), 1, 24))
    own, theirs = _patches(holder, other, names, parts)
    shares = np.bincount(own, holder.shares, parts**2)
    empty = (np.bincount(theirs, minlength=parts**2) == 0) & (shares * count > 20)
    if not empty.any():
        return 0.0, ""
    return shares[empty].sum(), f"as {_near(holder, own == np.argmax(empty), names)}"


def _trends(
    data: _Sample, randoms: _Sample, names: Sequence[str], volume: float
) -> Iterator[tuple[float, str]]:
    """The slices of the first coordinate, and patches of the others, with too much or little data.

    Each slice is measured once in every patch, and each patch once in every slice. The scatter
    among those measurements gives the noise.
    """
    slices, patches = _patches(randoms, data, names[:1], 8), _patches(randoms, data, names[1:], 4)
    expected, found = (
        np.bincount(16 * slices[i] + patches[i], sample.shares, 128).reshape(8, 16)
        for i, sample in enumerate((randoms, data))
    )
    shot_noise = data.shares @ data.shares + randoms.shares @ randoms.shares
    for axis, members, along in ((1, slices[0], names[:1]), (0, patches[0], names[1:])):
        share = expected.sum(axis, keepdims=True).clip(min=1e-12)
        ratio = found.sum(axis, keepdims=True) / share
        scatter = ((found - ratio * expected) ** 2).sum(axis, keepdims=True) / share**2
        least = (shot_noise + _TYPICAL_POWER / max(volume, 1e-12)) / share
        noise = np.sqrt(np.maximum(scatter, least).clip(min=np.median(scatter))).ravel()
        contrast = ratio.ravel() - 1
        significant = abs(contrast) > np.maximum(_SIGMAS * noise, _LEAST_CONTRAST)
        for part in np.intersect1d(np.flatnonzero(significant), members):
            yield contrast[part], _near(randoms, members == part, along)


def _near(sample: _Sample, rows: np.ndarray, names: Sequence[str]) -> str:
    middles = (f"{name} = {np.median(sample.coordinates[name][rows]):.4g}" for name in names)
    return f"near {', '.join(middles)}"
