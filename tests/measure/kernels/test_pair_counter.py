import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import random_catalogue

from npcfcov.measure.kernels import pair_counter
from npcfcov.measure.kernels.pair_counter import PairCounter
from npcfcov.measure.kernels.spatial_cells import sort_into_blocks, sort_into_cells
from npcfcov.numerics.harmonics import real_harmonics

KERNELS = ["peel", "split", "scatter", "counts only"]


@pytest.fixture(params=KERNELS)
def counter(request, monkeypatch):
    monkeypatch.setattr(pair_counter, "_fastest_way", lambda _: request.param)
    only = request.param == KERNELS[-1]
    return lambda edges: PairCounter(np.array(edges, float), 0 if only else 2, counts_only=only)


def assert_counts_each_pair(counter, primaries, neighbours, weights, box=None, atol=1e-4):
    reach = counter.edges[-1]
    blocks = sort_into_blocks(primaries, np.ones(len(primaries)), reach=reach, size=16)
    found = counter(
        blocks, sort_into_cells(neighbours, weights, reach=reach, box=box), len(primaries)
    )
    for i, primary in enumerate(blocks.positions):
        offsets = neighbours - primary
        if box is not None:
            offsets -= box * np.round(offsets / box)
        radii = np.linalg.norm(offsets, axis=1)
        shell = np.where(radii > 0, np.digitize(radii, counter.edges) - 1, -1)
        for b, sums in enumerate(found[:, :, i]):
            inside = shell == b
            expected = (
                real_harmonics(counter.lmax, offsets[inside] / radii[inside, None])
                @ weights[inside]
            )
            np.testing.assert_allclose(sums, expected, atol=atol)


@pytest.mark.parametrize("box", [None, np.array([100.0, 130, 160])])
@pytest.mark.parametrize("edges", [[0, 0.01, 0.02, 7, 7.0001, 50], np.linspace(5, 50, 15)])
def test_every_pair_once(counter, box, edges):
    points = random_catalogue(0, 300, [100, 130, 160])
    assert_counts_each_pair(counter(edges), points.positions, points.positions, points.weights, box)


def test_a_processor_with_no_wide_vectors_counts_every_pair_once():
    chosen = "every_pair_once and not processor and not peel and not split"
    command = [sys.executable, "-m", "pytest", "-q", __file__, "-k", chosen]
    environment = os.environ | {"NUMBA_CPU_NAME": "generic"}
    job = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert job.returncode == 0, job.stdout


@settings(max_examples=15)
@given(st.sets(st.integers(0, 400), min_size=2, max_size=60))
def test_any_edges_on_a_lattice(steps):
    """Whole numbers put many pairs on an edge, and a tree of cuts has a new shape for each."""
    lattice = np.indices((5, 5, 5), float).reshape(3, -1).T * [1, 2, 3]
    counter = PairCounter(np.array(sorted(steps)) / 32, 2)
    assert_counts_each_pair(counter, lattice[::20], lattice, np.ones(125))


def test_pairs_exactly_on_edges(counter):
    lattice = np.indices((6, 6, 6), float).reshape(3, -1).T * 5
    assert_counts_each_pair(
        counter([0, 5, 10, 15]), lattice, lattice, np.ones(216), np.full(3, 30.0)
    )


def test_primaries_far_from_every_neighbour(counter):
    points = random_catalogue(1, 100, 50)
    primaries = np.vstack(
        [points.positions[:5], [[1e4, 0, 0], [0, -1e4, 0], [0, 0, 1e4], [0, 0, -1e4]]]
    )
    assert_counts_each_pair(counter([5, 20]), primaries, points.positions, points.weights)


def test_a_cluster_denser_than_any_buffer(counter):
    cluster = np.random.default_rng(2).normal(size=(600_000, 3))
    primaries = np.array([[20.0, 0, 0], [0, -25, 3]])
    assert_counts_each_pair(
        counter([5, 10, 40]), primaries, cluster, np.ones(len(cluster)), atol=30
    )


@pytest.mark.parametrize("lmax", [1, 6, 11])
def test_sums_that_take_several_sweeps(lmax):
    points = random_catalogue(3, 200, 60)
    counter = PairCounter(np.array([5.0, 25, 40]), lmax)
    assert_counts_each_pair(
        counter, points.positions[:3], points.positions, points.weights, atol=0.01
    )


@pytest.mark.parametrize("counter", KERNELS[:-1], indirect=True)
def test_edges_are_decided_in_double_precision(counter):
    radii = 30 + np.array([-1e-11, 1e-11, 20 - 1e-11, 20 + 1e-11])
    neighbours = 1000 + radii[:, None] * np.array([0.6, 0, 0.8])
    assert_counts_each_pair(counter([10, 30, 50]), np.full((1, 3), 1000.0), neighbours, np.ones(4))
