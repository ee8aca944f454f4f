"""The estimator and the model against each other, on Poisson boxes, where the model is exact.

Bounds are four standard errors.
"""

import numpy as np
import pytest
from oracles import NO_CLUSTERING

from npcfcov.compare import sample_covariance, summary
from npcfcov.core.layout import Layout
from npcfcov.measure import Estimator
from npcfcov.measure.box import periodic_estimator as periodic
from npcfcov.mocks import box_randoms, uniform_box
from npcfcov.model import GaussianModel

EDGES, BOX, NBAR, MOCKS, SEED = [20, 32, 44, 56, 68], 210, 3e-4, 300, 0
PARTS = [(3, "even"), (4, "even"), (4, "odd"), (5, "even"), (5, "odd")]


def layout(order, parity="all"):
    return Layout.create(EDGES, order=order, lmax=1, parity=parity)


@pytest.fixture(scope="module")
def boxes():
    return [uniform_box(box=BOX, nbar=NBAR, seed=SEED, index=i) for i in range(MOCKS)]


@pytest.fixture(scope="module")
def measured(boxes):
    """By Fourier modes up to N = 4, and on the lattice for N = 5."""
    four, five = (Estimator(layout(n), box=BOX, threads=1).measure(boxes) for n in (4, 5))
    return {3: four, 4: four, 5: five}


def compared(measurements, rows, **options):
    model = GaussianModel(NO_CLUSTERING, **options).covariance(rows, nbar=NBAR, volume=BOX**3)
    return model, sample_covariance(measurements, rows)


def assert_covariances_agree(model, mocks):
    values = summary(model, mocks)
    assert abs(values["mean_diagonal"]) < 4 * values["mean_diagonal_error"] < 0.25


@pytest.mark.parametrize(("order", "parity"), PARTS)
def test_zero_mean_and_the_exact_shot_noise_covariance(measured, order, parity):
    model, mocks = compared(measured[order], layout(order, parity))
    mean = mocks.samples.mean(axis=0)
    chi_squared = MOCKS * mean @ np.linalg.solve(model.matrix, mean)
    assert chi_squared < len(mean) + 4 * np.sqrt(2 * len(mean))
    assert_covariances_agree(model, mocks)


@pytest.mark.parametrize("order", [3, 4])
def test_the_volume_term_adds_under_a_per_cent(boxes, measured, order, monkeypatch):
    monkeypatch.setattr(periodic, "cut_wavenumber", lambda *_: 0.85)
    finer = Estimator(layout(order), box=BOX, threads=1).measure(boxes[:20])
    model, precise = compared(finer, layout(order))
    for default in (measured[order], measured[5]):
        difference = sample_covariance(default[:20], layout(order)).samples - precise.samples
        added = np.mean(difference**2, axis=0) / np.diag(model.matrix)
        assert added.reshape(model.layout.shape).mean(axis=1).max() < 0.01


@pytest.mark.parametrize("shared", [False, True])
def test_the_finite_randoms_term(boxes, shared):
    def estimator(first):
        sets = [box_randoms(box=BOX, nbar=NBAR, seed=SEED, index=first + i) for i in range(2)]
        return Estimator(layout(4), box=BOX, randoms=sets, threads=1)

    if shared:
        measurements = estimator(0).measure(boxes)
    else:
        measurements = [estimator(2 * i).measure([box])[0] for i, box in enumerate(boxes)]
    options = {"random_sets": 2, "random_density": 1}
    assert_covariances_agree(*compared(measurements, layout(4), shared_randoms=shared, **options))
    assert summary(*compared(measurements, layout(4)))["mean_diagonal"] > 5
