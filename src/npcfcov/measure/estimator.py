"""Measure N-point functions in a periodic box or a survey."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import InputError
from npcfcov.core.layout import Layout, leg_ells
from npcfcov.core.records import Record, add_record
from npcfcov.core.records.point_records import (
    record_of_galaxies,
    warn_if_among_randoms,
    with_random_noise,
)
from npcfcov.core.results import Measurement, RandomCounts
from npcfcov.measure.box.box_wrapping import box_sides, wrapped
from npcfcov.measure.box.fourier_modes import ModeGrid, spectrum_reach
from npcfcov.measure.box.periodic_estimator import PeriodicEstimator
from npcfcov.measure.disconnected_part import disconnected
from npcfcov.measure.edges.edge_correction import (
    EdgeCorrection,
    require_room_to_correct,
    with_mirrored_legs,
)
from npcfcov.measure.edges.edge_truncation import check_truncation
from npcfcov.measure.estimator_options import check_options, refuse_unused
from npcfcov.measure.primary_sums import Moments, Pass
from npcfcov.measure.randoms.merged_counts import can_merge, merged_counts
from npcfcov.measure.randoms.random_coverage import check_coverage
from npcfcov.measure.randoms.random_methods import (
    Folder,
    Pooled,
    Sets,
    random_record,
    require_window_of,
)
from npcfcov.measure.randoms.random_sets import data_minus_random_counts
from npcfcov.measure.randoms.split_counts import SplitCounts
from npcfcov.measure.regions.region_pass import RegionPass
from npcfcov.runtime.threads import Workers, serial_blas


class Estimator:
    """Measures catalogues that share a layout and a geometry, doing their common work once.

    It estimates the paper's Eq. 23, averaged over the bins.

    Parameters
    ----------
    layout : Layout
        What to measure, up to N = 6. The lower orders come with it, up to the same ℓ.
    box : float or three floats, optional
        The sides of a periodic box in Mpc/h. Without one the catalogues are a survey.
    randoms : sequence of Catalogue
        Random sets, each rescaled to the data's summed weight. A survey needs them; with a box
        they make *encore*'s periodic D − R estimator.
    method : {"sets", "pooled"}
        How a survey's randoms are used. "sets" counts each set against the data, as *encore*
        does. "pooled" joins them all and reduces them once, in `window`; with the usual 50 randoms
        a galaxy it is many times faster, and less noisy.
    random_sets : int, optional
        How many sets to split a single random catalogue into. By default one of over four times
        the data is split into sets of 1.5 times the data (`default_random_sets`). The first
        catalogue that is measured decides that once, for all that follow.
    edge_lmax : int, optional
        A survey's edge correction uses every multiplet up to this ℓ; by default one beyond the
        layout's. Multiplets that reach it are marked as not `trusted`.
    window : RandomCounts, optional
        The result of `window()` for the same settings, to save counting it again. A pooled
        window holds all that is needed of the randoms, which may then be left out.
    disconnected : {"means", "counts"}
        What a survey's disconnected part is the product of. "means" edge-corrects each factor, as
        *encore* does, and is very noisy in a survey that is thin beside the bins.
        "counts" edge-corrects their product as a whole, and has no such limit.
    encore_disconnected : bool
        Edge-correct a survey's disconnected 4PCF as *encore* does, with the window mirrored in y.
        That is a fault, as the result then depends on the axes: use it only to compare with it.
    volume_term : {"fourier", "lattice"}
        How a box without randoms takes its volume mean. The lattice is slower, but has no cut in k.
    k_max : float, optional
        Measure a box's spectrum at least this far, in h/Mpc.
    regions : "auto" or int, optional
        Keep the 4PCF and above apart in so many compact regions of the survey or the box, 256 for
        "auto". `chi_squared` then gives a significance that does not rest on the covariance.
    threads : int, optional
        All cores by default. The result does not depend on it beyond rounding.
    progress : bool
        Show bars on long work.

    Raises
    ------
    InputError
        For an option that does not apply to the geometry or the method, or work that cannot fit.

    Examples
    --------
    >>> options = {"method": "pooled", "disconnected": "counts"}
    >>> window = Estimator(layout, randoms=[randoms], **options).window()
    >>> (result,) = Estimator(layout, window=window, **options).measure([galaxies])
    >>> result.connected.shape
    (2, 10)
    """

    def __init__(
        self,
        layout: Layout,
        *,
        box: ArrayLike | None = None,
        randoms: Sequence[Catalogue] = (),
        method: str = "sets",
        random_sets: int | None = None,
        edge_lmax: int | None = None,
        window: RandomCounts | None = None,
        disconnected: str = "means",
        encore_disconnected: bool = False,
        volume_term: str = "fourier",
        k_max: float | None = None,
        regions: int | str | None = None,
        threads: int | None = None,
        progress: bool = False,
    ) -> None:
        check_options(
            layout,
            is_box=box is not None,
            random_files=len(randoms),
            has_window=window is not None,
            method=method,
            random_sets=random_sets,
            edge_lmax=edge_lmax,
            disconnected=disconnected,
            encore_disconnected=encore_disconnected,
            volume_term=volume_term,
            k_max=k_max,
            regions=regions,
        )
        self._layout = self._counted = layout
        self._box = None if box is None else box_sides(box, layout.edges[-1])
        if box is None:
            lmax = layout.lmax + 1 if edge_lmax is None else edge_lmax
            if lmax < layout.lmax:
                raise InputError(f"edge_lmax = {lmax} is below the ℓ = {layout.lmax} asked for")
            self._counted = Layout.create(
                layout.edges, order=layout.order, lmax=lmax, bins=layout.bins
            )
            require_room_to_correct(layout.order, lmax, len(self._counted.multiplets))
        if window is not None:
            require_window_of(window, self._counted, method, randoms, random_sets)
            random_sets = window.settings["random_sets"]
            if layout.order >= 5 and "three_leg" not in window.counts:
                window = None  # one from before the disconnected 5PCF: count it again
        self._method, self._disconnected = method, disconnected
        self._prepared: Sets | Pooled | None = None
        self._randoms = [self._placed(one) for one in randoms]
        self._window = window
        self._of_randoms = Record()
        self._random_sets = random_sets
        self._volume_term, self._k_max, self._mirrored = volume_term, k_max, encore_disconnected
        self._periodic: PeriodicEstimator | None = None
        self._edges: EdgeCorrection | None = None
        self._regions = regions
        self._by_region: RegionPass | None = None
        self._workers = Workers(threads, progress=progress)

    def measure(
        self,
        catalogues: Sequence[Catalogue],
        *,
        checkpoints: Folder = None,
        parts: int | None = None,
    ) -> list[Measurement]:
        """Measure each catalogue. Those in one call also share the random–random pairs.

        Parameters
        ----------
        catalogues : sequence of Catalogue
            The data, or mocks.
        checkpoints : path, optional
            For one catalogue against randoms: a folder that keeps its counts part by part, so that
            a call that was cut short goes on from there. It is the caller's to delete.
        parts : int, optional
            How many such parts; by default one for every 50,000 galaxies. See `count_part`.

        Returns
        -------
        list of Measurement
            One for each catalogue, with its lower orders.

        Raises
        ------
        InputError
            If the randoms do not match a catalogue, or are too few for the bins.
        """
        placed = [self._placed(one) for one in catalogues]
        refuse_unused("needs checkpoints", checkpoints is None, parts=parts is not None)
        if checkpoints is not None:
            self._require_splittable(len(placed))
        if not placed:
            return []
        with serial_blas():
            if self._randoms or self._box is None:
                return self._with_randoms(placed, checkpoints, parts)
            return [self._without_randoms(one) for one in placed]

    def count_part(self, catalogue: Catalogue, part: int, parts: int, checkpoints: Folder) -> None:
        """Count one `part`, from 0, of a catalogue's primaries into the folder `checkpoints`.

        The parts can be counted side by side, on a cluster. `measure` then adds them up, given the
        same `checkpoints` and `parts`, and counts any that is missing.

        Raises
        ------
        InputError
            For a box without randoms, which is measured whole.
        """
        self._require_splittable(1)
        with serial_blas():
            self._split(self._placed(catalogue), checkpoints, parts).part(part)

    def _require_splittable(self, catalogues: int) -> None:
        if catalogues != 1 or (self._box is not None and not self._randoms):
            raise InputError("only one catalogue at a time, against randoms, is counted in parts")

    def _split(self, catalogue: Catalogue, folder: Folder, parts: int | None) -> SplitCounts:
        randoms = self._random_side(len(catalogue))
        work = self._kept_apart(randoms.work, randoms.catalogues[0], 1)
        cells = work.cells(catalogue.positions, catalogue.weights)
        settings = [self._counted, self._method, self._regions, self._box is None or [*self._box]]
        return SplitCounts(
            work,
            catalogue,
            cells,
            randoms.sets,
            self._workers,
            folder=folder,
            parts=parts,
            settings=[*settings, self._of_randoms.randoms],
        )

    def window(self, galaxies: int | None = None, *, checkpoints: Folder = None) -> RandomCounts:
        """A survey's work that no catalogue enters, to store and to pass back as `window`.

        Parameters
        ----------
        galaxies : int, optional
            The size of a catalogue. It decides how a single random catalogue is split, unless
            `random_sets` does; without either it stays whole. Pooled randoms that are under four
            times as many are counted pair by pair.
        checkpoints : path, optional
            A folder that keeps each finished step, so that a call that was cut short goes on from
            there. Steps made from other input are done again. It is the caller's to delete.

        Returns
        -------
        RandomCounts
            The counts over the first random set, or over the pooled randoms with their reduction.

        Raises
        ------
        InputError
            For a periodic box, which has no window.
        """
        if self._box is not None:
            raise InputError("a periodic box has no window")
        if self._window is None:
            with serial_blas():
                self._window = self._random_side(galaxies, checkpoints).window(checkpoints)
            self._window.settings["record"] = self._of_randoms.plain()
        return self._window

    def _placed(self, catalogue: Catalogue) -> Catalogue:
        return catalogue if self._box is None else wrapped(catalogue, self._box)

    def _random_side(self, galaxies: int | None, folder: Folder = None) -> Sets | Pooled:
        """The randoms, split or pooled on the first call."""
        if self._prepared is None:
            layout, randoms, workers = self._counted, self._randoms, self._workers
            self._of_randoms = random_record(randoms, self._box, self._method, self._window)
            if self._method == "pooled":
                self._prepared = Pooled(layout, randoms, self._window, galaxies, folder, workers)
            else:
                sets = self._random_sets
                self._prepared = Sets(layout, self._box, randoms, sets, galaxies, workers)
            self._randoms = self._prepared.catalogues
        return self._prepared

    def _kept_apart(self, work: Pass, randoms: Catalogue | None, catalogues: int) -> Pass:
        """The pass that measures so many `catalogues` at once: `work`, by region if asked."""
        if self._regions is None:
            return work
        self._by_region = self._by_region or RegionPass(work, self._regions, randoms)
        self._by_region.require_room(catalogues)
        return self._by_region

    def _without_randoms(self, catalogue: Catalogue) -> Measurement:
        if self._periodic is None:
            work = self._kept_apart(Pass(self._counted, self._box, len(catalogue)), None, 1)
            self._periodic = PeriodicEstimator(
                work, len(catalogue), volume_term=self._volume_term, k_max=self._k_max
            )
        means, power = self._periodic(catalogue, self._workers)
        result = self._result(self._periodic.work, catalogue, means, self._periodic.settings)
        result.power = power
        if self._by_region:
            self._by_region.attach(result, means, None)
        return result

    def _with_randoms(
        self, catalogues: list[Catalogue], folder: Folder, parts: int | None
    ) -> list[Measurement]:
        randoms, workers = self._random_side(len(catalogues[0])), self._workers
        check_coverage(catalogues, randoms.catalogues, self._box, workers)
        for one in catalogues:
            warn_if_among_randoms(one, self._of_randoms)
        work = self._kept_apart(randoms.work, randoms.catalogues[0], len(catalogues))
        settings = dict(randoms.settings)
        if self._box is not None:  # first, as it may be refused
            grid = ModeGrid(self._box, max(spectrum_reach(self._box, work.edges), self._k_max or 0))
        elif self._edges is None:
            check_truncation(self._layout, work.lmax, randoms.catalogues[0])
            window = self.window().counts
            window = with_mirrored_legs(window, work.lmax) if self._mirrored else window
            self._edges = EdgeCorrection(work, window, workers, self._disconnected)
        cells = list(workers.map(lambda one: work.cells(one.positions, one.weights), catalogues))
        if folder is not None:
            counts = [self._split(catalogues[0], folder, parts).total()]
        elif self._method == "sets" and can_merge(work, catalogues, randoms.catalogues):
            counts = [merged_counts(work, catalogues[0], randoms.catalogues[0], workers)]
        else:
            counts = data_minus_random_counts(work, catalogues, cells, randoms.sets, workers)
        if self._edges:
            settings |= {"edge_lmax": work.lmax, "encore_disconnected": self._mirrored}
            settings["disconnected"] = self._disconnected

        def result_of(index: int) -> Measurement:
            if self._edges:
                randoms.finish(means := self._edges(counts[index]), self._edges)
            else:
                means = work.over_uniform_window(counts[index])
            result = self._result(work, catalogues[index], means, settings)
            if self._by_region:
                self._by_region.attach(result, counts[index] if self._edges else means, self._edges)
            return result

        results = list(workers.map(result_of, range(len(catalogues))))
        if self._box is not None:
            for result, points in zip(results, cells, strict=True):
                result.power = grid.spectrum(grid.transform(points, 0, self._workers)[1])
        return results

    def _result(
        self, work: Pass, catalogue: Catalogue, means: Moments, settings: dict[str, Any]
    ) -> Measurement:
        settings = {"catalogue": catalogue.name, "points": len(catalogue), **settings}
        settings["method"] = self._method
        record = record_of_galaxies(catalogue, periodic=self._box is not None)
        if self._prepared:
            sizes = settings["random_sets"], settings["random_points"]
            record = with_random_noise(record, self._of_randoms, *sizes)
        if self._box is not None:
            weights, volume = catalogue.weights, float(self._box.prod())
            nbar = float(weights.sum() ** 2 / (weights @ weights) / volume)
            settings |= {"box": self._box.tolist(), "volume": volume, "nbar": nbar}
        add_record(settings, record)
        results, product = {}, (self._edges and self._edges.product) or disconnected
        for order, counted in work.layouts.items():
            layout = self._layout if order == self._layout.order else counted
            zeta = means[str(order)].ravel()[counted.rows(layout)].reshape(layout.shape)
            result = results[order] = Measurement(layout, zeta, settings=settings)
            if order == 4 or (order == 5 and "three_leg" in means):
                result.disconnected = product(layout, means)
            if self._box is None:
                ells = np.array([max(leg_ells(m)) for m in layout.multiplets])
                result.trusted = (ells < work.lmax) | (order == 2)
        result = results.pop(self._layout.order)
        result.lower = results
        return result
