"""Time three jobs beside an earlier release, and compare their results. One thread, CPU-seconds.

pass    the whole process of one D − R pass: 150,000 points and 225,000 randoms in 1 Gpc/h, ℓ ≤ 4
pooled  each further survey mock by the method `pooled`, on a patch of a stand-in for CMASS North
fit     a joint fit of 34 even multiplets in 10 bins (4,080 rows) to 1,000 Gaussian draws

Both sides run this file, so the jobs use only public names. They take turns at each timed step, so
that they meet much the same load.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from timing import cost_of, processor

import npcfcov as n

POWER = Path(__file__).parents[1] / "tests/reference/covariance/nseries_power.txt"
BATCH = 5  # mocks measured together, as in the workflow
DRAWS = 1000
LAST = "peak memory in GB"
Results = dict[str, Any]


def cpu_seconds() -> float:
    return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def timed(name: str, job: Callable[[], Any], share: float = 1.0) -> Any:
    """Wait for this side's turn, run the `job`, and report a `share` of its time."""
    input()
    start = cpu_seconds()
    result = job()
    print(share * (cpu_seconds() - start), name, flush=True)
    return result


def one_pass(edges: np.ndarray, options: argparse.Namespace) -> Results:
    rng, folder = np.random.default_rng(0), options.folder
    command = [sys.executable, "-m", "npcfcov", "measure", "data.npy", "--randoms", "randoms.npy"]
    command += "--box", 1000, "--edges", *edges, "--lmax", 4, "--threads", 1, "-o", "zeta.h5"
    for count, name in ((2000, "a small job, which may compile"), (150_000, "the process")):
        np.save(folder / "data.npy", rng.random((count, 3)) * 1000)
        np.save(folder / "randoms.npy", rng.random((count * 3 // 2, 3)) * 1000)
        timed(name, lambda: cost_of(command, cwd=folder))
    result = n.read_measurement(folder / "zeta.h5")
    return {"zeta": result.zeta, "disconnected": result.disconnected}


def pooled(edges: np.ndarray, options: argparse.Namespace) -> Results:
    with np.load(options.folder.parent / "patch.npz") as file:
        randoms, *mocks = (n.Catalogue(rows[:, :3], rows[:, 3]) for rows in file.values())
    layout, results = n.Layout.create(edges, lmax=options.lmax), []
    estimator = n.Estimator(layout, randoms=[randoms], method="pooled", threads=1)
    for name, some in (
        ("the window and a first mock", mocks[:1]),
        ("a second mock", mocks[1:2]),
        ("a third mock", mocks[2:3]),
        (f"each of {BATCH} more together", mocks),
    ):
        results += timed(name, partial(estimator.measure, some), 1 / len(some))
    return {name: [getattr(one, name) for one in results] for name in ("zeta", "disconnected")}


def fitted_rows(edges: np.ndarray, options: argparse.Namespace) -> n.Layout:
    even = n.Layout.create(edges, lmax=options.lmax, parity="even").multiplets
    return n.Layout.create(edges, multiplets=even[: options.multiplets])


def fit(edges: np.ndarray, options: argparse.Namespace) -> Results:
    layout, model = fitted_rows(edges, options), n.GaussianModel(n.read_spectrum(POWER), threads=1)
    sample = np.load(options.folder.parent / "mocks.npy")
    mocks = n.Covariance(sample, layout, layout, {"mocks": DRAWS})
    name = f"{layout.size:,} rows, with the model"
    found = timed(name, lambda: n.fit_covariance(model, mocks, joint=True))
    names = "nbar", "volume", "nbar_error", "volume_error", "correlation"
    grids = {name: np.array(getattr(found, name)["delta"], float) for name in ("grid", "zoom")}
    return {name: getattr(found, name) for name in names} | grids


JOBS = {"pass": one_pass, "pooled": pooled, "fit": fit}


def draw_patch(share: float, folder: Path) -> None:
    """The randoms and the mocks, drawn once for both sides."""
    from cmass_patches import SET_DENSITY, SETS, clustered_mocks, footprint  # not for the peer

    patch = footprint(share)
    randoms = patch.randoms(density_ratio=SETS * SET_DENSITY, seed=1, index=0)
    catalogues = randoms, *clustered_mocks(patch, 1, BATCH)
    np.savez(folder / "patch.npz", *(np.c_[one.positions, one.weights] for one in catalogues))
    print(f"{len(catalogues[1]):,} galaxies and {len(randoms):,} randoms")


def draw_covariance(layout: n.Layout, folder: Path) -> None:
    """The sample covariance of draws from the model, made once for both sides."""
    truth = n.GaussianModel(n.read_spectrum(POWER)).covariance(layout, nbar=2e-4, volume=2e9)
    draws = np.random.default_rng(0).normal(size=(layout.size, DRAWS))
    np.save(folder / "mocks.npy", np.cov(np.linalg.cholesky(truth.matrix) @ draws))


def in_turns(peer_python: Path, folder: Path) -> None:
    """Run this command's job on both sides, and compare."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment, sides = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}, []
    for side, python, own in (
        ("ours", sys.executable, {}),
        ("peer", peer_python, {"PYTHONPATH": ""}),
    ):
        (folder / side).mkdir()
        command = [python, __file__, *sys.argv[1:], "--folder", folder / side]
        sides.append(subprocess.Popen(command, env=environment | own, **pipes))

    def step(process: subprocess.Popen) -> tuple[float, str]:
        print(file=process.stdin, flush=True)
        value, name = process.stdout.readline().strip().split(" ", 1)
        return float(value), name

    name = ""
    while name != LAST:
        (ours, name), (peer, _) = map(step, sides)
        print(f"{name:<32}{ours:8.2f}, the peer {peer:8.2f}: {peer / ours:.2f}×", flush=True)
    found, expected = (np.load(folder / side / "results.npz") for side in ("ours", "peer"))
    for name, values in expected.items():
        apart = np.nanmax(abs(found[name] - values)) / np.nanmax(abs(values))
        print(f"{name} differs by {apart:.1e} of its largest value")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("job", choices=JOBS)
    parser.add_argument("--peer-python", type=Path, required=True, help="the earlier release's")
    parser.add_argument("--reach", type=float, default=160, help="of 10 bins from 20 Mpc/h")
    parser.add_argument("--share", type=float, default=0.03, help="of CMASS North, for `pooled`")
    parser.add_argument("--lmax", type=int, default=4, help="for `pooled` and `fit`")
    parser.add_argument("--multiplets", type=int, default=34, help="for `fit`")
    parser.add_argument("--folder", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    edges = np.linspace(20, options.reach, 11)
    if options.folder:
        np.savez(options.folder / "results.npz", **JOBS[options.job](edges, options))
        input()
        whose = resource.RUSAGE_CHILDREN if options.job == "pass" else resource.RUSAGE_SELF
        print(resource.getrusage(whose).ru_maxrss / 1e6, LAST)
        return
    print(processor())
    with tempfile.TemporaryDirectory() as name:
        if options.job == "pooled":
            draw_patch(options.share, Path(name))
        elif options.job == "fit":
            draw_covariance(fitted_rows(edges, options), Path(name))
        in_turns(options.peer_python, Path(name))


if __name__ == "__main__":
    main()
