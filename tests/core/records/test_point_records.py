"""What a record says of points: where they lie, which they are, and how noisy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import qmc

from npcfcov import Catalogue, InputWarning
from npcfcov.core.records.geometry_signature import Geometry
from npcfcov.core.records.point_records import (
    random_spacing,
    record_of_galaxies,
    record_of_randoms,
    with_random_noise,
)
from npcfcov.core.records.point_sketches import Sketch
from npcfcov.mocks import Footprint

pytestmark = pytest.mark.filterwarnings("error::npcfcov.InputWarning")
SKY = {"ra": (0, 40), "dec": (0, 30), "redshift": [0.4, 0.6], "density": [2e-4] * 2, "omega_m": 0.3}


def drawn(ratio=0.3, index=0, **changes):
    return Footprint(**SKY | changes).randoms(density_ratio=ratio, seed=1, index=index)


def cube(count, seed=0, weights=None):
    return Catalogue(
        np.random.default_rng(seed).uniform(0, 400, (count, 3)), weights, name=f"r{seed}"
    )


def test_draws_of_one_footprint_are_alike_at_any_size_and_scale_of_weights():
    first = Geometry.of_survey([drawn()])
    for index, ratio in enumerate([0.03, 0.1, 0.3, 1, 3], 1):
        one = drawn(ratio, index)
        assert first.is_like(Geometry.of_survey([Catalogue(one.positions, -7 * one.weights)]))
    assert first.is_like(Geometry.of_survey([drawn(0.1, index) for index in range(3)]))


@pytest.mark.parametrize(
    "change",
    [{"ra": (180, 220)}, {"ra": (0, 35)}, {"redshift": [0.43, 0.6]}, {"density": [3e-4, 1e-4]}],
    ids=str,
)
def test_another_footprint_or_cut_is_told_apart(change):
    first, other = (Geometry.of_survey([drawn(1, fkp_power=0, **one)]) for one in ({}, change))
    assert first.is_like(other) is False


def test_holes_are_told_by_the_volume():
    whole = cube(60_000)
    kept = (np.floor(whole.positions[:, :2] / 40) % 2).sum(axis=1) < 2
    first, holed = (
        Geometry.of_survey([Catalogue(p)]) for p in (whole.positions, whole.positions[kept])
    )
    assert (first.volume, holed.volume) == pytest.approx((400**3, 0.75 * 400**3), rel=0.02)
    assert first.is_like(holed) is False


@given(seed=st.integers(0, 1000), periodic=st.booleans())
def test_a_sketch_goes_by_content(seed, periodic):
    rng = np.random.default_rng(seed)
    points = rng.uniform(100, 500, (3000, 3))
    along = [0, 0, 1] if periodic else points / 500

    def sketch(positions):
        return Sketch.of_galaxies(Catalogue(positions), periodic=periodic)

    whole = sketch(points)
    assert sketch(rng.permutation(points)) == whole
    assert sketch(points + rng.normal(size=(3000, 1)) * along) == whole  # in another space
    assert sketch(points[:900]).shared_with(whole) == 1
    assert sketch(points[:1500]).shared_with(sketch(points[1500:])) == 0
    assert sketch(points[:2000]).shared_with(sketch(points[1000:])) == pytest.approx(0.5, abs=0.2)


def test_galaxies_in_the_same_pixels_are_not_the_same_galaxies():
    rng = np.random.default_rng(0)
    directions = rng.normal(size=(500, 3))[rng.integers(500, size=(2, 4000))]
    near, far = (
        Sketch.of_galaxies(Catalogue(one * rng.uniform(low, low + 300, (4000, 1))), periodic=False)
        for one, low in zip(directions, (500, 800), strict=True)
    )
    assert near.shared_with(far) == 0


def test_spacing():
    rng, grid = np.random.default_rng(0), np.indices([20] * 3).reshape(3, -1).T
    kinds = {
        "poisson": [cube(1500).positions, cube(50_000).positions * [1, 1, 0.15], drawn().positions],
        "regular": [
            grid,
            grid + rng.random(grid.shape),
            400 * qmc.Halton(3, scramble=False).random(8000),
            400 * qmc.Sobol(3, seed=0).random(8192),
        ],
        "clumped": [np.repeat(cube(3000).positions, 3, axis=0) + rng.normal(size=(9000, 3))],
    }
    for kind, cases in kinds.items():
        assert [random_spacing(Catalogue(one)) for one in cases] == [kind] * len(cases)


def noise(galaxies, randoms, *, pooled=False):
    record = record_of_randoms(randoms, np.full(3, 400.0), pooled=pooled)
    sets = 1 if pooled else len(randoms)
    points = sum(map(len, randoms)) / sets
    found = with_random_noise(record_of_galaxies(galaxies, periodic=True), record, sets, points)
    return found.random_sets, found.random_density


def test_the_randoms_noise_follows_weights_sizes_and_scales():
    galaxies, scattered = cube(4000), np.resize([1, 1, 1, 1, 5], 4000)
    worth = scattered.mean() ** 2 / np.mean(scattered**2)
    assert noise(galaxies, [cube(6000, 1), cube(6000, 2)]) == (2, 1.5)
    assert noise(cube(4000, 0, scattered), [cube(4000, 1)]) == pytest.approx((1, 1 / worth))
    assert noise(galaxies, [cube(4000, 1, scattered)]) == pytest.approx((1, worth))
    assert noise(galaxies, [cube(2000, 1), cube(8000, 2)]) == pytest.approx((2, 0.8))
    scales = [cube(4000, 1), cube(4000, 2, np.full(4000, 1000.0))]
    assert noise(galaxies, scales) == pytest.approx((2, 1))
    assert noise(galaxies, scales, pooled=True) == pytest.approx((1, 1), rel=0.01)


def test_randoms_given_twice_count_once():
    galaxies, randoms = cube(4000), cube(6000, 1)
    with pytest.warns(InputWarning, match="r1 and r1: the same points"):
        assert noise(galaxies, [randoms, randoms]) == pytest.approx((1, 1.5))
    twice = Catalogue(np.r_[randoms.positions, randoms.positions], name="joined")
    with pytest.warns(InputWarning, match="joined: the same points"):
        assert noise(galaxies, [twice]) == pytest.approx((1, 1.5))
