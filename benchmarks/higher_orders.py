"""Test the model against the measured 5PCF of lognormal boxes and 6PCF of Poisson boxes.

Each line is the mean diagonal of the half-inverse matrix, which is zero for a right model.
"""

import argparse
from pathlib import Path

import numpy as np

import npcfcov
from npcfcov import Estimator, GaussianModel, Layout, sample_covariance, summary
from npcfcov.core.layout import leg_ells, shell_volumes
from npcfcov.mocks import LognormalBox, box_randoms, uniform_box

LINEAR = Path(__file__).parents[1] / "tests/reference/nbodykit/linear_power_z2.txt"
FIGURE = ["00000", "11000", "11011", "11101", "11211"]
SEED = 2021


def report(job: str, model: npcfcov.Covariance, mocks: npcfcov.Covariance) -> None:
    found = summary(model, mocks)
    print(
        f"{job:<44}{found['mean_diagonal']:7.3f} ± {found['mean_diagonal_error']:.3f}", flush=True
    )


def lognormal(count: int) -> list[npcfcov.Catalogue]:
    """Boxes like those of the quick preset's sample ``order5``."""
    linear = npcfcov.read_spectrum(LINEAR)
    boxes = LognormalBox(linear, box=350, mesh=28, nbar=1.5e-4, bias=1.8, growth_rate=0.957)
    return [boxes.draw(SEED, i).catalogue(redshift_space=False) for i in range(count)]


def five_point(count: int) -> None:
    layout = Layout.create(np.linspace(20, 104, 7), order=5, lmax=1)
    measured = Estimator(layout, box=350, threads=1).measure(lognormal(count))
    model = GaussianModel(npcfcov.mean_spectrum(measured), threads=1)
    odd = Layout.create(layout.edges, order=5, lmax=1, parity="odd")
    for name, rows in {"the figure's rows": layout.select(FIGURE), "odd parity": odd}.items():
        expected = model.covariance(rows, nbar=1.5e-4, volume=350**3)
        for connected in (False, True):
            mocks = sample_covariance(measured, rows, connected=connected)
            report(f"{'connected' if connected else 'full'} 5PCF, {name}", expected, mocks)


def survey(count: int) -> None:
    """The same boxes as a survey, a cube with faces. It has no model: only the variances."""
    layout = Layout.create(np.linspace(20, 104, 7), order=5, multiplets=FIGURE)
    randoms = box_randoms(box=350, nbar=6e-4, seed=SEED, index=0)
    catalogues = lognormal(count)
    for name, box in {"box with randoms": 350, "survey": None}.items():
        estimator = Estimator(layout, box=box, randoms=[randoms], random_sets=1, threads=1)
        measured = estimator.measure(catalogues)
        full, connected = (sample_covariance(measured, layout, connected=c) for c in (False, True))
        excess = np.mean(np.diag(full.matrix) / np.diag(connected.matrix))
        print(f"{name}: the full 5PCF has {excess:.2f} times the variance of the connected")


def missing_mode(rows: Layout, volume: float) -> float:
    """The mean diagonal due to a box's fixed mean: each ℓ = 0 leg loses its bin's share of it."""
    shares = shell_volumes(rows.edges)[np.array(rows.bins)] / volume
    monopoles = np.array([leg_ells(multiplet) for multiplet in rows.multiplets]) == 0
    return float(np.prod(1 - monopoles[:, None] * shares, axis=2).mean() - 1)


def six_point(count: int) -> None:
    edges, box, nbar = np.linspace(20, 80, 6), 240, 3e-4
    boxes = [uniform_box(box=box, nbar=nbar, seed=SEED, index=i) for i in range(count)]
    measured = Estimator(Layout.create(edges, order=6, lmax=1), box=box, threads=1).measure(boxes)
    model = GaussianModel(npcfcov.Spectrum([1e-4, 10], [0, 0]), threads=1)
    for parity in ("even", "odd"):
        rows = Layout.create(edges, order=6, lmax=1, parity=parity)
        expected = model.covariance(rows, nbar=nbar, volume=box**3)
        mocks = sample_covariance(measured, rows, connected=False)
        report(f"Poisson 6PCF, {parity} parity", expected, mocks)
        print(f"  expected from the missing k = 0 mode: {missing_mode(rows, box**3):.3f}")
        mean = mocks.mean.ravel()
        chi2 = count * mean @ np.linalg.solve(expected.matrix, mean)
        print(f"  χ² of the mean against zero: {chi2:.1f} for {rows.size} rows")


def main() -> None:
    jobs = {"5": (five_point, 60), "survey": (survey, 30), "6": (six_point, 150)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=jobs, default=list(jobs))
    for name in parser.parse_args().only:
        job, count = jobs[name]
        job(count)


if __name__ == "__main__":
    main()
