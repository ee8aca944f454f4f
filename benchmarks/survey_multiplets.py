"""The mocks' variance over a survey model's, multiplet by multiplet.

    python benchmarks/survey_multiplets.py FOLDER STUDY... [--response R] [--tree-bias B] [--lmax L]

A study is "north" or "south" for the real Patchy mocks' scatter on BOSS's masks, "nseries", or a
survey ensemble of `survey_mocks.py`. The first three read the folders in NPCFCOV_BOSS and
NPCFCOV_NSERIES. Mocks and windows are kept in FOLDER.
"""

import argparse
import os
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from survey_accuracy import Study, nseries_inputs, report, stored_window
from survey_mocks import ENSEMBLES

import npcfcov
from npcfcov import Covariance, GaussianModel, Layout, SurveyModel
from npcfcov.io.catalogues.density_tables import read_counts
from npcfcov.io.catalogues.healpix_files import read_sky_map
from npcfcov.io.scatter_tables import read_scatter
from npcfcov.mocks import Footprint

EDGES = np.linspace(20, 160, 11)


def report_ratios(name: str, ratios: dict[str, float]) -> None:
    low, high = (extreme(ratios, key=ratios.__getitem__) for extreme in (min, max))
    print(f"{name}: {ratios[low]:.3f} ({low}) to {ratios[high]:.3f} ({high})")
    print("   ", *(f"{label}:{ratio:.2f}" for label, ratio in ratios.items()), flush=True)


def against_mocks(name: str, model: Covariance, mocks: Covariance) -> None:
    report(name, model, mocks)
    ratios = (np.diag(mocks.matrix) / np.diag(model.matrix)).reshape(model.layout.shape)
    report_ratios(name, dict(zip(model.layout.labels, ratios.mean(axis=1), strict=True)))


def patchy(cap: str, folder: Path, lmax: int, scale: float, options: dict[str, Any]) -> None:
    boss, sample = Path(os.environ["NPCFCOV_BOSS"]), f"DR12v5_CMASS_{cap.title()}"
    redshift, counts = read_counts(next(boss.glob(f"nz_{sample}_*")), edges=[0.4, 0.7])
    footprint = Footprint(
        mask=read_sky_map(next(boss.glob(f"unified_{sample}_*"))),
        redshift=redshift,
        counts=counts,
        redshift_range=[0.43, 0.7],
        omega_m=0.31,
        double_weights=0.072,
    )
    scatter = read_scatter(boss / f"patchy_{cap}.csv")
    layout = Layout.create(EDGES, multiplets=[m for m in scatter.rows if int(max(m)) <= lmax])
    scatter = scatter._replace(rows={label: scatter.rows[label] for label in layout.labels})
    window = stored_window(
        folder / f"{cap}_window.h5",
        lambda: npcfcov.count_window(footprint, Layout.create(EDGES, lmax=4), threads=1),
    )
    spectrum = npcfcov.read_spectrum(boss / "patchy_power.txt")
    spectrum = spectrum.with_power(scale * spectrum.power)
    gaussian = GaussianModel(spectrum, damping=None, random_sets=32, shared_randoms=True, threads=1)
    start = time.process_time()
    model = SurveyModel(gaussian, window, edge_lmax=lmax + 1, **options).covariance(layout)
    seconds, sigma = time.process_time() - start, np.sqrt(np.diag(model.matrix))
    least = np.linalg.eigvalsh(model.matrix / np.outer(sigma, sigma))[0]
    print(f"{cap}: {seconds:.0f} CPU-s; the correlations' least eigenvalue is {least:.2g}")
    rows = scatter.ratios(model)
    for key in ("variance_ratio", "innermost_bin_0", "innermost_bin_5"):
        report_ratios(f"{cap}, {key}", {row["multiplet"]: row[key] for row in rows if key in row})


def nseries(folder: Path, options: dict[str, Any]) -> None:
    _, gaussian, window = nseries_inputs(folder)
    for order in (4, 3):
        layout = Layout.create(EDGES, order=order, lmax=3)
        measured = npcfcov.read_mocks(os.environ["NPCFCOV_NSERIES"], order=order)
        model = SurveyModel(gaussian, window, **options).covariance(layout)
        against_mocks(f"Nseries, N = {order}", model, npcfcov.sample_covariance(measured, layout))


def lognormal(name: str, folder: Path, options: dict[str, Any]) -> None:
    study = Study(ENSEMBLES[name], folder)
    model = SurveyModel(study.gaussian(), study.window(), **options)
    against_mocks(name, model.covariance(study.ensemble.layout), study.mocks())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("studies", nargs="+")
    parser.add_argument("--response", type=float, default=1.5)
    parser.add_argument("--tree-bias", type=float)
    parser.add_argument("--lmax", type=int, default=4, help="of the Patchy multiplets")
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on Patchy's spectrum")
    arguments = parser.parse_args()
    options = {"response": arguments.response, "tree_bias": arguments.tree_bias}
    arguments.folder.mkdir(parents=True, exist_ok=True)
    warnings.filterwarnings("ignore", ".*(the table (stops|starts)|Mpc/h thick)")
    for name in arguments.studies:
        if name in ("north", "south"):
            patchy(name, arguments.folder, arguments.lmax, arguments.scale, options)
        elif name == "nseries":
            nseries(arguments.folder, options)
        else:
            lognormal(name, arguments.folder, options)


if __name__ == "__main__":
    main()
