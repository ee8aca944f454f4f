"""All of a survey's randoms as one set, reduced once to what every measurement needs of them.

The D − R counts are Σ_D w F − Σ_R w F, where F is the product of the endpoint fields of D − R.
The randoms stand in two places, and neither needs them one by one:

- as endpoints they give smooth fields, which `shell_fields` takes from a mesh;
- as primaries they give an integral of F, which `random_groups` reduces to a few nodes a galaxy.
"""

import threading
from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property, partial
from typing import Any, NamedTuple, Self
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import InputError
from npcfcov.core.layout import Layout, shell_volumes
from npcfcov.measure.edges.disconnected_factors import Product
from npcfcov.measure.edges.edge_correction import EdgeCorrection
from npcfcov.measure.kernels.isotropic_products import padded_width
from npcfcov.measure.kernels.pair_counter import PairCounter
from npcfcov.measure.kernels.spatial_cells import Blocks, Cells, sort_into_cells
from npcfcov.measure.primary_sums import Moments, Pass
from npcfcov.measure.randoms.random_groups import group_nodes
from npcfcov.measure.randoms.shell_fields import (
    Mesh,
    ShellFields,
    calibration,
    calibration_cells,
    kept_modes,
    own_field,
    painted,
    taper,
)
from npcfcov.numerics.harmonics import harmonic_ells
from npcfcov.numerics.radial_integrals import shell_averaged_bessel
from npcfcov.runtime.memory import memory_limit
from npcfcov.runtime.threads import Workers

_FEW = 20_000  # randoms that are all counted pair by pair; also the fewest nodes
_FEW_PER_GALAXY = 4
_SAMPLE = 100_000  # randoms that give their density, and are kept to compare with the data
_PER_CELL = 12, 40  # the fewest and the most randoms in a cell of the mesh
_CHEAP_CELLS = 30_000  # within the survey: a mesh may always be this fine
_BLUR = 1.4  # cells: the mesh cannot stand in for pairs closer than this
_MOST_BLURRED = 0.03  # of a bin's volume
_MOST_KEPT = 2e9, 0.1  # of the fields about the nodes: in bytes, and as a share of the memory
_LEAKS: WeakKeyDictionary[Product, np.ndarray] = WeakKeyDictionary()  # each depends on its window


class Plan(NamedTuple):
    """How the randoms are reduced. It depends on them and on the bins, and on no catalogue."""

    randoms: int
    nodes: int
    exact_bins: int  # this many inner bins are counted pair by pair, against every random
    spacing: float  # of the mesh that serves the other bins, in Mpc/h
    density: float  # the randoms' typical density
    shot_noise: float  # Σ w² / (Σ w)²


def joined(randoms: Sequence[Catalogue]) -> np.ndarray:
    """Rows (x, y, z, weight) of all the `randoms` that have a weight, with a total of one."""
    points, start = np.empty((sum(map(len, randoms)), 4)), 0
    for one in randoms:
        rows = points[start : (start := start + len(one))]
        rows[:, :3], rows[:, 3] = one.positions, one.weights * np.sign(one.weights.sum())
    points[:, 3] /= points[:, 3].sum()
    return points if points[:, 3].all() else points[points[:, 3] != 0]


def _sample(points: np.ndarray) -> np.ndarray:
    size = min(len(points), _SAMPLE)
    return points[np.sort(np.random.default_rng(0).choice(len(points), size, replace=False))]


def _typical_density(points: np.ndarray) -> float:
    """The median over the points of the number density about them."""
    from scipy.spatial import cKDTree

    sample = _sample(points)[:, :3]
    radius = np.median(
        cKDTree(sample, balanced_tree=False).query(sample[:: len(sample) // 2000 + 1], k=[17])[0]
    )
    return float(16 * len(points) / len(sample) / (4 * np.pi / 3 * max(radius, 1e-6) ** 3))


def make_plan(points: np.ndarray, edges: np.ndarray, galaxies: int | None) -> Plan:
    """The cheapest reduction of the `joined` randoms that adds less noise than random sets do."""
    count, bins, shot_noise = len(points), len(edges) - 1, float(points[:, 3] @ points[:, 3])
    if count <= max(_FEW, _FEW_PER_GALAXY * (galaxies or 0)):
        return Plan(count, count, bins, 0.0, 0.0, shot_noise)
    density = _typical_density(points)
    finest, spacing = np.cbrt(np.array(_PER_CELL) / density)
    cheap = np.cbrt(count / density / _CHEAP_CELLS)
    finest, spacing = min(finest, cheap), min(spacing, cheap)
    if edges[0] >= _BLUR * finest:
        spacing = min(spacing, edges[0] / _BLUR)
    blurred = shell_volumes(np.minimum(edges, _BLUR * spacing)) / shell_volumes(edges)
    exact_bins = int(np.flatnonzero(blurred > _MOST_BLURRED).max(initial=-1)) + 1
    # The nodes' noise goes as group^(4/3) while a group is smaller than a bin's width.
    group = np.clip(2 * (density * np.median(np.diff(edges)) ** 3) ** 0.25, 3, 8)
    if exact_bins:
        group /= 1.8  # as the nodes are then members of their groups, which is noisier
    nodes = max(_FEW, round(count / group))
    return Plan(count, nodes, exact_bins, float(spacing), density, shot_noise)


def reduced(
    points: np.ndarray, edges: np.ndarray, plan: Plan, workers: Workers
) -> dict[str, np.ndarray]:
    """The arrays of a `Pool`, and a "sample" of the `points`, which are reordered in place."""
    arrays = {"sample": _sample(points)}
    if plan.nodes == plan.randoms:
        return arrays | {"nodes": points}
    centres, members = group_nodes(points, plan.nodes, workers)
    if plan.exact_bins:  # a centre may lie in a small hole of the mask, which close pairs notice
        arrays |= {"nodes": members, "points": points}
    else:
        arrays |= {"nodes": centres, "members": members}
    if plan.exact_bins < len(edges) - 1:
        outer, sample = edges[plan.exact_bins :], arrays["sample"][::4]
        mesh, exact = workers.both(
            lambda: painted(points, plan.spacing, edges[-1]),
            lambda: calibration_cells(points, outer, plan.spacing),
        )
        arrays["mesh"], arrays["origin"] = mesh.weights, mesh.origin
        arrays["factors"] = calibration(mesh, exact, sample, outer, workers)
    return arrays


def equivalent_randoms(plan: Plan, layout: Layout) -> float:
    """The size of the one random set whose shot noise would add as much variance as the pool's.

    To first order each leg adds its own share. An endpoint has the randoms' noise, less what the
    mesh smooths away. The primary has theirs and the nodes', which grows with the change of F
    across a group.
    """
    if plan.nodes == plan.randoms:
        return plan.randoms
    legs, group = layout.order - 1, plan.randoms / plan.nodes
    across = np.cbrt(group / plan.density) / np.median(np.diff(layout.edges))
    unresolved = 1 - np.exp(-(0.33 if plan.exact_bins else 0.17) * legs * across)
    return float(plan.randoms * layout.order / (0.8 * legs + 1 + group * unresolved))


class _KeptFields:
    """The fields about chunks of nodes, which are the same for every catalogue.

    Those of a chunk are kept from its second visit on, so that one catalogue takes no memory for
    them, and only while there is room: the other chunks are computed each time.
    """

    def __init__(self) -> None:
        self._room, self._lock = (
            min(_MOST_KEPT[0], _MOST_KEPT[1] * memory_limit()),
            threading.Lock(),
        )
        self._visited: WeakValueDictionary[int, np.ndarray] = WeakValueDictionary()
        self._kept: dict[int, tuple[Blocks, np.ndarray]] = {}  # the chunk keeps its `id` its own

    def get(self, chunk: Blocks, compute: Callable[[], np.ndarray]) -> np.ndarray:
        """The fields about `chunk`, which must not be changed."""
        if (key := id(chunk.positions)) in self._kept:
            return self._kept[key][1]
        fields = compute()
        with self._lock:
            if key in self._visited and fields.nbytes <= self._room:
                self._kept[key], self._room = (chunk, fields), self._room - fields.nbytes
                fields.flags.writeable = False
            self._visited[key] = chunk.positions
        return fields


class Pool:
    """The reduced randoms as one `RandomSet`, whose primaries are the nodes."""

    def __init__(self, plan: Plan, arrays: dict[str, Any], work: Pass, workers: Workers) -> None:
        self._plan, self._work, self.size = plan, work, plan.nodes
        self._nodes = arrays["nodes"][:, :3], arrays["nodes"][:, 3]
        self._chunks = work.chunks(*self._nodes)
        self._shells = self._near = None
        self._about_nodes = _KeptFields()
        inner, outer = work.edges[: plan.exact_bins + 1], work.edges[plan.exact_bins :]
        if len(inner) > 1:
            points = arrays.get("points", arrays["nodes"])
            weights = self.size * points[:, 3]
            cells = sort_into_cells(points[:, :3], weights, reach=inner[-1], box=None)
            self._near = PairCounter(inner, work.lmax), cells
        if len(outer) > 1:
            mesh = Mesh(arrays["mesh"] * np.float32(self.size), arrays["origin"], plan.spacing)
            self._shells = ShellFields(mesh, outer, work.lmax, workers)
            self._factors = arrays["factors"].astype(np.float32)[:, None]
            # A node must not see its own randoms. This is their weight over the node's.
            share = plan.shot_noise / (self._nodes[1] @ self._nodes[1])
            self._own = (share * own_field(outer, plan.spacing)).astype(np.float32)

    def chunks(self) -> list[Blocks]:
        """The nodes as primaries."""
        return self._chunks

    def on_nodes(self, nodes: np.ndarray) -> Self:
        """The same fields about other `nodes` of the same groups."""
        other = copy(self)
        other._chunks = self._work.chunks(nodes[:, :3], nodes[:, 3])
        return other

    def fields(self, primaries: Blocks, *, own: bool) -> np.ndarray:
        """The randoms' endpoint fields about `primaries`, which may be their `own` nodes."""
        compute = partial(self._fields, primaries, own)
        return self._about_nodes.get(primaries, compute) if own else compute()

    def _fields(self, primaries: Blocks, own: bool) -> np.ndarray:
        parts = []
        if self._near:
            pairs, cells = self._near
            parts.append(pairs(primaries, cells, padded_width(len(primaries.weights))))
        if self._shells:
            parts.append(self._smooth_fields(self._shells, primaries, own))
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def _smooth_fields(self, shells: ShellFields, primaries: Blocks, own: bool) -> np.ndarray:
        count = len(primaries.weights)
        fields, missed = shells(primaries.positions, padded_width(count))
        if own:
            fields[:, 0, :count] -= self._own[:, None] * primaries.weights
        fields[:, 0] *= self._factors
        if len(missed):  # the few that lie where the randoms are sparse
            strays = Blocks(
                primaries.positions[missed], primaries.weights[missed], np.arange(len(missed) + 1)
            )
            counted = self._work.fields(strays, self._node_cells)
            fields[..., missed] = counted[self._plan.exact_bins :, :, : len(missed)]
        return fields

    @cached_property
    def _node_cells(self) -> Cells:
        return self._work.cells(*self._nodes)


def require_overlap(plan: Plan, edges: np.ndarray, window: Moments) -> None:
    """Refuse a bin that reaches past the survey, where the mesh gives its ripple and not zero."""
    filled = window["2"][0] / shell_volumes(edges)
    if plan.exact_bins < len(filled) and filled.min() < 1e-3 * filled.max():
        raise InputError(
            f"the randoms have almost no pairs beyond {edges[filled.argmin()]:g} Mpc/h: "
            "reduce r_max, or check the units"
        )


def _leak(plan: Plan, work: Pass, window: Moments) -> np.ndarray:
    """What the randoms' shot noise adds to the two-leg means, as the mesh blurs it across bins."""
    volumes = shell_volumes(work.edges) / np.sqrt(4 * np.pi)
    pairs = window["one_leg"][:, 0] / volumes
    triplets = window["two_leg"][:, 0, :, 0] / np.outer(volumes, volumes)
    power = plan.shot_noise * np.maximum.outer(pairs, pairs) / triplets
    k, measure = kept_modes(work.edges, plan.spacing)
    on_mesh = np.arange(len(volumes)) >= plan.exact_bins
    kept = np.where(on_mesh[:, None], taper(k, plan.spacing), 1)
    leak, ells = np.zeros_like(window["two_leg"]), harmonic_ells(work.lmax)
    for ell in range(work.lmax + 1):
        legs = kept * shell_averaged_bessel(ell, k, work.edges)
        overlap = np.triu(4 * np.pi * power * on_mesh * ((legs * measure) @ legs.T), 1)
        for n in np.flatnonzero(ells == ell):
            leak[:, n, :, n] = overlap
    return leak


def remove_false_terms(plan: Plan, work: Pass, edges: EdgeCorrection, means: Moments) -> None:
    """Take out of the `means` that `edges` gave two terms that exact counts do not have.

    ⟨A₀A₁⟩ at an odd ℓ is noise, as exact counts see each pair from both ends. The other term has
    one random in two legs, and enters the full functions as a disconnected one.
    """
    if (product := edges.product) is None or plan.nodes == plan.randoms:
        return
    # The full functions keep their trace of this noise: taking it out would bring in the two-leg
    # means, whose edge correction is close to singular in a thin survey.
    means["one_leg"] *= harmonic_ells(work.lmax) % 2 == 0
    if plan.exact_bins == len(work.edges) - 1:
        return
    if (leak := _LEAKS.get(product)) is None:
        leak = _LEAKS[product] = product.factor_of(_leak(plan, work, edges.window))
    means["two_leg"] -= leak
    means["4"] -= product(work.layouts[4], means | {"two_leg": leak})
    if "three_leg" in means:
        leaked = {"two_leg": leak, "three_leg": np.zeros_like(means["three_leg"])}
        means["5"] -= product(work.layouts[5], means | leaked)
