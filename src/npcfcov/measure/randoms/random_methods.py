"""The two ways to use randoms: as separate sets, which is *encore*'s, or pooled into one."""

import os
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import InputError
from npcfcov.core.layout import Layout
from npcfcov.core.records import Record, compare_records
from npcfcov.core.records.point_records import record_of_randoms
from npcfcov.core.results import RandomCounts
from npcfcov.measure.edges.edge_correction import EdgeCorrection
from npcfcov.measure.primary_sums import Moments, Pass
from npcfcov.measure.randoms import random_pool as pool
from npcfcov.measure.randoms.checkpoints import Checkpoints
from npcfcov.measure.randoms.random_sets import PointSet, RandomSet, random_counts, split_randoms
from npcfcov.runtime.threads import Workers

METHODS = ("sets", "pooled")
Folder = str | os.PathLike[str] | None

_POOL = "pool_"  # starts the names of a window's arrays that are not counts


class Sets:
    """Random sets, each counted pair by pair against the data.

    Attributes
    ----------
    work : Pass
    catalogues : list of Catalogue
        What must cover the data.
    settings : dict
        What a measurement records of them.
    """

    def __init__(
        self,
        layout: Layout,
        box: np.ndarray | None,
        randoms: Sequence[Catalogue],
        sets: int | None,
        galaxies: int | None,
        workers: Workers,
    ) -> None:
        if len(randoms) == 1:
            randoms = split_randoms(randoms[0], galaxies or len(randoms[0]), sets)
        self._layout, self._workers, self.catalogues = layout, workers, list(randoms)
        self.work = Pass(layout, box, len(randoms[0]))
        self.settings = {
            "randoms": list(dict.fromkeys(one.name for one in randoms)),
            "random_sets": len(randoms),
            "random_points": sum(map(len, randoms)) / len(randoms),
        }

    @cached_property
    def sets(self) -> list[RandomSet]:
        """The sets, ready to be counted."""
        return list(self._workers.map(lambda one: PointSet(self.work, one), self.catalogues))

    def window(self, folder: Folder) -> RandomCounts:
        """The counts over the first set."""
        first = self.catalogues[0]
        steps = Checkpoints(folder, [self._layout, first.positions, first.weights])
        counts = random_counts(self.work, PointSet(self.work, first), self._workers, steps)
        settings = {"method": "sets", "randoms": first.name, "random_sets": len(self.catalogues)}
        return RandomCounts(self._layout, counts, settings)

    def finish(self, means: Moments, edges: EdgeCorrection) -> None:
        """Pair counts need no correction."""


class Pooled:
    """All the randoms as one `pool.Pool`, made from them or taken from a `window`.

    It has the attributes of `Sets`.
    """

    def __init__(
        self,
        layout: Layout,
        randoms: Sequence[Catalogue],
        window: RandomCounts | None,
        galaxies: int | None,
        folder: Folder,
        workers: Workers,
    ) -> None:
        self._layout, self._workers, edges = layout, workers, np.array(layout.edges)
        if window is None:
            points = pool.joined(randoms)
            self._plan = plan = pool.make_plan(points, edges, galaxies)
            self._steps = Checkpoints(folder, [layout, plan, points])
            self._arrays = self._steps.step(
                "pool", lambda: pool.reduced(points, edges, plan, workers)
            )
            self._source = {"randoms": list(dict.fromkeys(one.name for one in randoms))}
            self._source["random_sums"] = _sums(randoms)
        else:
            self._plan = plan = pool.Plan(**window.settings["pool"])
            self._arrays = {
                name.removeprefix(_POOL): values
                for name, values in window.counts.items()
                if name.startswith(_POOL)
            }
            self._source = {name: window.settings[name] for name in ("randoms", "random_sums")}
        sample, names = self._arrays["sample"], self._source["randoms"]
        name = names[0] + (f" and {len(names) - 1} more" if len(names) > 1 else "")
        self.catalogues = [Catalogue(sample[:, :3], sample[:, 3], name=name)]
        self.work = Pass(layout, None, plan.nodes)
        self.settings = {
            "randoms": names,
            "random_sets": 1,
            "random_points": pool.equivalent_randoms(plan, layout),
            "pool": plan._asdict(),
        }

    @cached_property
    def sets(self) -> list[pool.Pool]:
        """The one set, ready to be counted."""
        return [pool.Pool(self._plan, self._arrays, self.work, self._workers)]

    def window(self, folder: Folder) -> RandomCounts:
        """The counts over the pool, and the pool itself."""
        # These fields are smooth, so the noise of member nodes is slight, and they have no bias.
        arrays = dict(self._arrays)
        primaries = self.sets[0].on_nodes(arrays.pop("members", arrays["nodes"]))
        counts = random_counts(self.work, primaries, self._workers, self._steps)
        pool.require_overlap(self._plan, self.work.edges, counts)
        counts |= {_POOL + name: values for name, values in arrays.items()}
        settings = {"method": "pooled", "random_sets": 1, "pool": self._plan._asdict()}
        return RandomCounts(self._layout, counts, settings | self._source)

    def finish(self, means: Moments, edges: EdgeCorrection) -> None:
        """Correct edge-corrected `means` for the mesh and the nodes."""
        pool.remove_false_terms(self._plan, self.work, edges, means)


def random_record(
    randoms: Sequence[Catalogue], box: np.ndarray | None, method: str, window: RandomCounts | None
) -> Record:
    """The record of the `randoms`, or that in their `window`, which must be of their survey."""
    stored = Record.from_plain(window.settings.get("record", {})) if window else Record()
    if not randoms:
        return stored
    record = record_of_randoms(randoms, box, pooled=method == "pooled")
    if window:
        names, subject = (randoms[0].name, "the window"), "the randoms and the stored window"
        compare_records(
            record, stored, window.layout, names, subject=subject, checks=["geometry"], refuse=True
        )
    return record


def _sums(randoms: Sequence[Catalogue]) -> list[Any]:
    """Numbers that tell one lot of randoms from another, in whatever order or files they come."""
    sums = sum(abs(one.weights) @ abs(one.positions) for one in randoms)
    return [sum(map(len, randoms)), *np.asarray(sums).tolist()]


def require_window_of(
    window: RandomCounts,
    layout: Layout,
    method: str,
    randoms: Sequence[Catalogue],
    sets: int | None,
) -> None:
    """Refuse a `window` that was counted for other settings."""
    if window.layout != layout:
        raise InputError("the window was counted for other bins or multiplets")
    if (other := window.settings.get("method", "sets")) != method:
        raise InputError(f"the window was counted for the method {other!r}, not {method!r}")
    if len(randoms) == 1 and sets not in (None, counted := window.settings["random_sets"]):
        raise InputError(f"random_sets = {sets}, but the window was counted for {counted}")
    sums = window.settings.get("random_sums")
    if sums and randoms and not np.allclose(_sums(randoms), sums, rtol=1e-9, atol=0):
        raise InputError(f"{randoms[0].name}: the window was made from other randoms")
