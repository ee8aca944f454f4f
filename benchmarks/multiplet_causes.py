"""Which effect raises or lowers the variance of which multiplets, switched on one at a time.

    python benchmarks/multiplet_causes.py FOLDER [high]

The same lognormal boxes are measured five ways, each with one effect more than an earlier one:

    still      the galaxies stay in their Lagrangian cells, so gravity has no infall and no tide
    infall     they move by the Zel'dovich displacement
    redshift   and along z by their velocities
    turning    or along a line of sight that turns through half a circle across the box
    edges      the box of "redshift" is measured as a survey, so its window is uneven

A lognormal field has Q = 1 exactly, so the tree terms have nothing to choose. Measurements are kept
in FOLDER, and a run resumes where it stopped. "high" takes 033 and 044, in fewer boxes and cases.
"""

import sys
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from survey_accuracy import stored_window
from survey_mocks import COSMOLOGY

import npcfcov
from npcfcov import BoxModel, Catalogue, Estimator, GaussianModel, Layout, Measurement, SurveyModel
from npcfcov.mocks import LognormalBox, uniform_box
from npcfcov.model.tree.tree_vertices import Gravity

LAYOUT = Layout.create(np.linspace(20, 104, 7), lmax=2, parity="even")
BOX, MESH, NBAR, BIAS, REDSHIFT, MOCKS, RESPONSE = 440.0, 44, 4e-4, 1.8, 1.0, 400, 1.5
RATE = npcfcov.growth_rate(COSMOLOGY.omega_m, REDSHIFT)
CASES = "still", "infall", "redshift", "turning", "edges"
if HIGH := sys.argv[2:] == ["high"]:
    LAYOUT = Layout.create(LAYOUT.edges, multiplets=["033", "044", "334", "343"])
    MOCKS, CASES = 120, ("redshift", "edges")
TURN = 0.75  # one less the mean of P₂(cos θ), for θ anywhere in a plane

# The rows of each pattern, by their ℓs and bins. Each is given over the last group.
GROUPS: dict[str, Callable[[tuple[int, ...], tuple[int, ...]], bool]] = {
    "ℓ₁ = 2, first bin": lambda ells, bins: ells[0] == 2 and 1 not in ells and bins[0] == 0,
    "ℓ₁ = 1, first bin": lambda ells, bins: ells[0] == 1 and bins[0] == 0,
    "0ℓℓ, adjacent": lambda ells, bins: ells[0] == 0 < ells[1] and 3 <= bins[1] == bins[2] - 1,
    "others": lambda ells, bins: 0 not in ells and bins[0] >= 2,
}


@cache
def generator(bias: float) -> LognormalBox:
    linear = npcfcov.linear_spectrum(COSMOLOGY, REDSHIFT)
    return LognormalBox(linear, box=BOX, mesh=MESH, nbar=NBAR, bias=bias, growth_rate=RATE)


def galaxies(case: str, index: int) -> Catalogue:
    mock = generator(BIAS + (case == "still")).draw(seed=1, index=index)
    positions, offsets = mock.positions.astype(float), mock.velocity_offset
    if case == "still":
        positions -= offsets / RATE
    elif case != "infall":
        angle = np.pi * positions[:, 0] / BOX * (case == "turning")
        sight = np.c_[0 * angle, np.sin(angle), np.cos(angle)]
        positions += sight * (sight * offsets).sum(axis=1, keepdims=True)
    return Catalogue(positions % BOX)


def randoms(ratio: float) -> Catalogue:
    return Catalogue(uniform_box(box=BOX, nbar=ratio * NBAR, seed=2, index=0).positions)


def measurements(case: str, folder: Path) -> list[Measurement]:
    paths = [folder / case / f"{index:04}.h5" for index in range(MOCKS)]
    options = {"box": BOX, "k_max": 0.6}
    if case == "edges":
        options = {"randoms": [randoms(32)], "method": "pooled"}
    estimator = Estimator(LAYOUT, threads=1, **options)
    for index, path in enumerate(paths):
        if not path.exists():
            npcfcov.write_measurement(path, estimator.measure([galaxies(case, index)])[0])
    return list(npcfcov.read_mocks(paths))


class Switched:
    """Gives a model the tree terms of one case, in place of those for galaxies."""

    def _gravity(self, order: int) -> Gravity:
        bias, rate = {"still": (1e9, 0), "infall": (BIAS, 0)}.get(self.case, (BIAS, RATE))
        return Gravity(1.0, bias, rate)

    def _lower_window(self, layout: Layout):
        window = super()._lower_window(layout)
        return window._replace(leak=window.leak._replace(turn=TURN * (self.case == "turning")))


def variances(case: str, folder: Path, with_trees: bool) -> np.ndarray:
    boxes = measurements("redshift" if case == "edges" else case, folder)
    spectrum, kind = npcfcov.mean_spectrum(boxes), SurveyModel if case == "edges" else BoxModel
    if with_trees:
        kind = type("Model", (Switched, kind), {"case": case})
    if case != "edges":
        model = kind(GaussianModel(spectrum, damping=None), response=RESPONSE, box_volume=BOX**3)
        return np.diag(model.covariance(LAYOUT, volume=BOX**3, nbar=NBAR).matrix)
    window = stored_window(
        folder / "edges.h5",
        lambda: npcfcov.count_window(randoms(10), LAYOUT, galaxies=NBAR * BOX**3),
    )
    gaussian = GaussianModel(spectrum, damping=None, random_sets=1, random_density=29)
    return np.diag(kind(gaussian, window, response=RESPONSE).covariance(LAYOUT).matrix)


def main(folder: Path) -> None:
    warnings.filterwarnings("ignore", ".*(the table (stops|starts)|above b² P)")
    rows = [(ells, bins) for ells in LAYOUT.multiplets for bins in LAYOUT.bins]
    names = list(GROUPS)[2 * HIGH :]
    groups = np.array([[GROUPS[name](*row) for row in rows] for name in names], float)
    groups /= groups.sum(axis=1, keepdims=True)
    print("The mocks' variance over the model's, over the same for the others:", *names, sep=" | ")
    for case in CASES:
        samples = npcfcov.sample_covariance(measurements(case, folder), LAYOUT).samples
        squares = (samples - samples.mean(axis=0)) ** 2
        for with_trees in (False, True):
            each = squares / variances(case, folder, with_trees) @ groups.T
            means = each.mean(axis=0)
            ratios = means[:-1] / means[-1]
            errors = ratios * (each[:, :-1] / means[:-1] - each[:, -1:] / means[-1]).std(axis=0)
            cells = (f"{r:.2f} ± {e / MOCKS**0.5:.2f}" for r, e in zip(ratios, errors, strict=True))
            name = f"{case}, {'tree terms' if with_trees else 'response alone'}"
            print(f"{name:<26}", *cells, f"{means[-1]:.2f}", sep="   ", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]) / ("high" if HIGH else ""))
