"""Count a survey's window from its randoms."""

from collections.abc import Sequence
from math import comb, perm
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import InputError, require_choice, require_positive, warn
from npcfcov.core.layout import Layout, shell_volumes
from npcfcov.core.records.point_records import record_of_window
from npcfcov.core.survey_window import SurveyWindow, TupleCounts
from npcfcov.measure.box.box_wrapping import box_sides, wrapped
from npcfcov.measure.kernels.isotropic_products import Products, padded_width
from npcfcov.measure.kernels.pair_counter import PairCounter
from npcfcov.measure.kernels.spatial_cells import Blocks, sort_into_cells
from npcfcov.measure.randoms.random_coverage import check_coverage
from npcfcov.measure.window.neighbour_sums import Neighbours, indexed_chunks
from npcfcov.measure.window.selection_fields import Selection, counted_randoms, select, shuffled
from npcfcov.measure.window.window_overlap import overlaps, vertex_importance
from npcfcov.runtime.threads import Workers, serial_blas

_HIGHEST_ORDER, _HIGHEST_ELL = 5, 10
_FEWEST_RANDOMS = 500
_QUIET_ERROR, _LARGEST_ERROR = 0.04, 0.12  # of the covariance, from the randoms' own noise
_DRAWN, _KEPT = 4, 10  # times the counted randoms: the rest serve the local density
_THICKNESS_SAMPLE, _THICKNESS_PIECES, _FEWEST_IN_A_PIECE = 100_000, 31, 30


@runtime_checkable
class DrawsRandoms(Protocol):
    """A survey given by formulas, as `npcfcov.mocks.Footprint` is."""

    galaxies: float

    def randoms(self, *, density_ratio: float, seed: int, index: int) -> Catalogue:
        """Poisson points at `density_ratio` times the galaxies' density."""


def count_window(
    randoms: Catalogue | Sequence[Catalogue] | DrawsRandoms,
    layout: Layout,
    *,
    galaxies: float | None = None,
    data: Catalogue | None = None,
    density: str | tuple[ArrayLike, ArrayLike] = "auto",
    box: ArrayLike | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> SurveyWindow:
    """Count what a covariance needs to know of a survey's geometry, density and weights.

    Parameters
    ----------
    randoms : Catalogue, several, or a Footprint
        Poisson points that follow the galaxies' mean density, with their weights (FKP included) at
        any normalisation. Several catalogues are sets that each cover the survey. One random a
        galaxy is enough, and large files are thinned.
    layout : Layout
        The window will serve these bin edges, up to this order (5 at most) and ℓ.
    galaxies : float, optional
        The number of galaxies. Their weights are then taken to be like the randoms'.
    data : Catalogue, optional
        The galaxies themselves, in place of their number. Their weights then set the shot noise.
        A footprint needs neither: its own share of double weights then enters the shot noise.
    density : "auto", "column", "randoms" or (distances, densities)
        Where the shape of the local density comes from: each random's `Catalogue.density`; the
        randoms' own neighbours; or a table against distance from the origin, as
        `effective_volume.radial_density` makes of an n(z). "auto" takes the column if there is
        one. The amplitude, and any completeness that a column or table lacks, are measured.
    box : float or three floats, optional
        The sides in Mpc/h, if the randoms fill a periodic box.
    threads : int, optional
        All cores by default.
    progress : bool
        Show a bar on long work.

    Returns
    -------
    SurveyWindow
        For a `SurveyModel`. It serves every layout of these bin edges, up to this order and ℓ.

    Raises
    ------
    InputError
        If the randoms are too few to give the covariance to 12%, do not cover the `data`, or have
        weights of both signs. Above 4% there is a warning.

    Examples
    --------
    >>> window = count_window(randoms, layout, data=galaxies)
    >>> window.order, window.lmax
    (4, 1)
    """
    if layout.order > _HIGHEST_ORDER or layout.lmax >= _HIGHEST_ELL:
        raise InputError(f"a survey's window stops at N = {_HIGHEST_ORDER}, ℓ = {_HIGHEST_ELL - 1}")
    require_positive(galaxies=galaxies)
    if galaxies is not None and data is not None:
        raise InputError("give the number of galaxies or their catalogue, not both")
    if data is not None:
        galaxies = int(np.count_nonzero(data.weights))
    # A footprint's galaxies may have double weights, which its randoms lack.
    weight_scatter = getattr(randoms, "weight_scatter", 1.0) if data is None else 1.0
    if isinstance(randoms, DrawsRandoms):
        galaxies = galaxies or randoms.galaxies
        ratio = _DRAWN * counted_randoms(galaxies) / randoms.galaxies
        drawn = randoms.randoms(density_ratio=ratio, seed=0, index=0)
        drawn.name, drawn.density = "the footprint", _rescaled(drawn, galaxies / randoms.galaxies)
        randoms = drawn
    if galaxies is None:
        raise InputError("a survey's window needs the number of galaxies, or their catalogue")
    sets = [randoms] if isinstance(randoms, Catalogue) else list(randoms)
    points, source = _with_density(sets, density, _KEPT * counted_randoms(galaxies))
    sides = None if box is None else box_sides(box, layout.edges[-1])
    if sides is not None:
        points.positions = wrapped(points, sides).positions
        data = None if data is None else wrapped(data, sides)
    if len(points) < _FEWEST_RANDOMS:
        raise _too_few(points, f"at least {_FEWEST_RANDOMS} are needed")
    if data is not None:
        check_coverage([data], [points], sides)

    near = Neighbours(sides, Workers(threads, progress=progress))
    with serial_blas():
        selection = select(points, layout, galaxies, data, near)
        selection.weights[2] *= weight_scatter
        importance = vertex_importance(selection, layout, near)
        error = _checked_error(points, selection, importance[layout.order], layout.order)
        overlap = overlaps(selection, points, importance, layout.edges[-1], near)
        counts = {
            order: TupleCounts(*one, overlap[order])
            for order, one in _tuple_counts(selection, layout, near).items()
        }
    settings = {
        "randoms": list(dict.fromkeys(one.name for one in sets)),
        "random_points": sum(map(len, sets)),
        "counted_points": len(selection.positions),
        "galaxies": float(galaxies),
        "data": None if data is None else data.name,
        "density": source,
        "box": None if sides is None else sides.tolist(),
        "error": error,
        "thickness": _thickness(points, 2 * layout.edges[-1]) if sides is None else None,
        "turn": _turn(selection, importance[layout.order]) if sides is None else None,
        "record": record_of_window(sets, sides, data or galaxies, weight_scatter).plain(),
    }
    return SurveyWindow(counts, layout.lmax, settings)


def _thickness(randoms: Catalogue, reach: float) -> float:
    """The depth in Mpc/h of a slab with the least second moment of a typical piece of the survey.

    A piece is what lies within `reach` of a random, so a curved shell counts as thin too.
    """
    sample, depths = randoms.positions[:_THICKNESS_SAMPLE], []
    for centre in sample[:_THICKNESS_PIECES]:
        piece = sample[np.linalg.norm(sample - centre, axis=1) < reach]
        if len(piece) >= _FEWEST_IN_A_PIECE:
            depths.append(np.sqrt(12 * abs(np.linalg.eigvalsh(np.cov(piece.T))[0])))
    return float(np.median(depths)) if depths else 2 * reach


def _turn(selection: Selection, importance: np.ndarray) -> float:
    """One less the mean of P₂(cos θ), for the angle θ between two tuples seen from the origin."""
    distances = np.linalg.norm(selection.positions, axis=1, keepdims=True)
    sights = selection.positions / np.maximum(distances, 1e-9)
    weights = selection.weights[0] * np.sqrt(importance)
    moments = (sights.T * weights) @ sights / weights.sum()
    return float(np.clip(1.5 * (1 - np.sum(moments**2)), 0, 1))


def _rescaled(randoms: Catalogue, factor: float) -> np.ndarray | None:
    return None if randoms.density is None else factor * randoms.density


def _with_density(
    sets: Sequence[Catalogue], density: str | tuple[ArrayLike, ArrayLike], most: int
) -> tuple[Catalogue, str]:
    """Up to `most` of the randoms, with densities unless they are to be measured; and whence."""
    if not sets:
        raise InputError("a survey's window needs at least one catalogue of randoms")
    if isinstance(density, str):
        require_choice("density", density, ("auto", "column", "randoms"))
        lacking = [one.name for one in sets if one.density is None]
        if lacking and density == "column":
            raise InputError(f"{lacking[0]}: it has no column of densities")
        column = density != "randoms" and not lacking
        return shuffled(sets, most, densities=column), "column" if column else "randoms"
    table = [np.asarray(column, dtype=float) for column in density]
    if len(table) != 2 or table[0].ndim != 1 or table[0].shape != table[1].shape:
        raise InputError("a table of densities must be two equal arrays: distances and densities")
    if not (np.isfinite(table).all() and (np.diff(table[0]) > 0).all() and table[1].min() >= 0):
        raise InputError("the table's distances must increase, and its densities not be negative")
    points = shuffled(sets, most)
    distance = np.linalg.norm(points.positions, axis=1)
    points.density = np.interp(distance, table[0], table[1], left=0, right=0)
    if (outside := np.mean(points.density == 0)) > 0.02:
        raise InputError(
            f"{points.name}: {outside:.0%} of the randoms lie where the n(z) is zero or not given: "
            "check its range, the cosmology, and that the observer is at the origin"
        )
    return points, "table"


def _too_few(randoms: Catalogue, why: str) -> InputError:
    return InputError(
        f"{randoms.name}: {len(randoms):,} randoms are too few for a survey's window: {why}"
    )


def _checked_error(
    randoms: Catalogue, selection: Selection, importance: np.ndarray, order: int
) -> float:
    """The relative error of the covariance that comes from the randoms' own noise."""
    if selection.fewest_tuples < _LARGEST_ERROR**-2 or not importance.any():
        raise _too_few(
            randoms,
            f"some bins hold about {selection.fewest_tuples:.0f} of their {order}-tuplets. Give "
            "more randoms, or check that the bins fit the survey and are in its units",
        )
    share = selection.weights[0] / selection.weights[0].mean()
    scatter = np.std(share * (importance / np.average(importance, weights=share) - 1))
    error = float(np.hypot(order * scatter / np.sqrt(len(share)), selection.fewest_tuples**-0.5))
    found = f"their noise moves the covariance by about {error:.0%}; give more"
    if error > _LARGEST_ERROR:
        raise _too_few(randoms, found)
    if error > _QUIET_ERROR:
        warn(f"{randoms.name}: {len(randoms):,} randoms are few for a survey's window: {found}")
    return error


def _tuple_counts(
    selection: Selection, layout: Layout, near: Neighbours
) -> dict[int, tuple[Layout, np.ndarray, np.ndarray]]:
    """By order: the even multiplets, ⟨W^N⟩ and each G_p.

    The count with weights (1 − t) S + t Z is a polynomial in t whose coefficients are the G_p.
    Sums over neighbours are linear in the weights, so three of them serve every t.
    """
    lmax = layout.lmax + 1
    layouts = [
        Layout.create(layout.edges, order=order, lmax=lmax, parity="even")
        for order in range(2, layout.order + 1)
    ]
    edges, products = np.array(layout.edges), [Products(one) for one in layouts]
    pairs = PairCounter(edges, lmax)
    t = np.sin(np.linspace(0, np.pi / 2, layout.order + 1)) ** 2
    mixtures = np.array([[1, 0, 0], *([0, 1 - one, one] for one in t)], np.float32)
    totals = selection.weights.sum(axis=1)
    weights = selection.weights / selection.weights.mean(axis=1, keepdims=True)
    size = len(selection.positions) // selection.groups

    tasks = []
    for start in range(0, len(selection.positions), size):
        positions, own = selection.positions[start : start + size], weights[:, start : start + size]
        cells = [sort_into_cells(positions, w, reach=edges[-1], box=near.box) for w in own]
        chunks = indexed_chunks(positions, edges[-1], 32)
        tasks += [(chunk, own[:, rows], cells) for chunk, rows in chunks]

    def over_chunk(task: tuple[Blocks, np.ndarray, list]) -> list[np.ndarray]:
        chunk, own, cells = task
        width = padded_width(own.shape[1])
        fields = np.tensordot(mixtures, [pairs(chunk, one, width) for one in cells], 1)
        padded = np.pad(mixtures @ own, [(0, 0), (0, width - own.shape[1])]).astype(np.float32)
        return [np.array(list(map(product, fields, padded)), float) for product in products]

    sums = [np.zeros((len(mixtures), *one.shape)) for one in layouts]
    for parts in near.workers.map(over_chunk, tasks, "window"):
        for total, part in zip(sums, parts, strict=True):
            total += part

    counts = {}
    for one, total in zip(layouts, sums, strict=True):
        order, p = one.order, np.arange(one.order + 1)
        total *= (4 * np.pi / shell_volumes(edges))[np.array(one.bins)].prod(axis=1)
        total /= selection.groups * perm(size, order)
        terms = [comb(order, i) * (1 - t) ** (order - i) * t**i for i in p]
        variance = np.tensordot(np.linalg.pinv(np.transpose(terms)), total[1:], 1)
        variance *= (totals[1] ** (order - p) * totals[2] ** p)[:, None, None]
        counts[order] = one, total[0] * totals[0] ** order, variance
    return counts
