"""Time three jobs beside an earlier release, and compare their results. One thread, CPU time.

pass    the whole process of one D − R pass: 150,000 points and 225,000 randoms in 1 Gpc/h, ℓ ≤ 4
pooled  each further survey mock by the method `pooled`, on a patch of a stand-in for CMASS North
fit     a joint fit of 34 even multiplets in 10 bins (4,080 rows) to 1,000 Gaussian draws

Both sides run this file, so the jobs use only public names.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from timing import cost_of

import npcfcov as n

POWER = Path(__file__).parents[1] / "tests/reference/covariance/nseries_power.txt"
BATCH = 5  # mocks measured together, as in the workflow
Outcome = tuple[dict[str, float], dict[str, Any]]  # CPU-seconds and results, by name


def timed(job: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    result = job()
    return time.process_time() - start, result


def one_pass(edges: np.ndarray, options: argparse.Namespace) -> Outcome:
    rng, folder = np.random.default_rng(0), options.folder
    command = [sys.executable, "-m", "npcfcov", "measure", "data.npy", "--randoms", "randoms.npy"]
    command += "--box", 1000, "--edges", *edges, "--lmax", 4, "--threads", 1, "-o", "zeta.h5"
    for count in (2000, 150_000):  # the small job compiles the kernels
        np.save(folder / "data.npy", rng.random((count, 3)) * 1000)
        np.save(folder / "randoms.npy", rng.random((count * 3 // 2, 3)) * 1000)
        cost = cost_of(command, cwd=folder)
    zeta = n.read_measurement(folder / "zeta.h5")
    return {"the process": cost.cpu}, {"zeta": zeta.zeta, "disconnected": zeta.disconnected}


def pooled(edges: np.ndarray, options: argparse.Namespace) -> Outcome:
    with np.load(options.folder / "patch.npz") as file:
        randoms, *mocks = (n.Catalogue(rows[:, :3], rows[:, 3]) for rows in file.values())
    layout = n.Layout.create(edges, lmax=4)
    small = n.Catalogue(randoms.positions[::20], randoms.weights[::20])
    n.Estimator(n.Layout.create(edges, lmax=0), randoms=[small], method="pooled").window()
    estimator = n.Estimator(layout, randoms=[randoms], method="pooled", threads=1)
    seconds = {"the window and the first mock": timed(lambda: estimator.measure(mocks[:1]))[0]}
    for turn in ("second", "third"):
        seconds[f"a {turn} mock"], alone = timed(lambda: estimator.measure(mocks[1:2]))
    together, results = timed(lambda: estimator.measure(mocks))
    seconds[f"each of {BATCH} more together"] = together / BATCH
    found = {"zeta": [one.zeta for one in (*alone, *results)]}
    return seconds, found | {"disconnected": [one.disconnected for one in (*alone, *results)]}


def fit(edges: np.ndarray, options: argparse.Namespace) -> Outcome:
    even = n.Layout.create(edges, lmax=4, parity="even").multiplets
    layout = n.Layout.create(edges, multiplets=even[: options.multiplets])
    model = n.GaussianModel(n.read_spectrum(POWER), threads=1)
    if not (stored := options.folder / "mocks.npy").exists():
        root = np.linalg.cholesky(model.covariance(layout, nbar=2e-4, volume=2e9).matrix)
        np.save(stored, np.cov(root @ np.random.default_rng(0).normal(size=(layout.size, 1000))))
    mocks = n.Covariance(np.load(stored), layout, layout, {"mocks": 1000})
    model = n.GaussianModel(n.read_spectrum(POWER), threads=1)
    seconds, found = timed(lambda: n.fit_covariance(model, mocks, joint=True))
    names = "nbar", "volume", "nbar_error", "volume_error", "correlation"
    results = {name: getattr(found, name) for name in names}
    results |= {name: np.array(getattr(found, name)["delta"], float) for name in ("grid", "zoom")}
    return {f"{layout.size:,} rows, with the model": seconds}, results


JOBS = {"pass": one_pass, "pooled": pooled, "fit": fit}


def draw_patch(share: float, folder: Path) -> None:
    """The randoms and the mocks, drawn once for both sides."""
    from cmass_patches import SET_DENSITY, SETS, clustered_mocks, footprint

    patch = footprint(share)
    randoms = patch.randoms(density_ratio=SETS * SET_DENSITY, seed=1, index=0)
    catalogues = randoms, *clustered_mocks(patch, 1, BATCH)
    np.savez(folder / "patch.npz", *(np.c_[one.positions, one.weights] for one in catalogues))
    print(f"{len(catalogues[1]):,} galaxies and {len(randoms):,} randoms")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("job", choices=JOBS)
    parser.add_argument("--peer-python", type=Path, help="the earlier release's interpreter")
    parser.add_argument("--reach", type=float, default=160, help="of 10 bins from 20 Mpc/h")
    parser.add_argument("--share", type=float, default=0.03, help="of CMASS North, for `pooled`")
    parser.add_argument("--multiplets", type=int, default=34, help="for `fit`")
    parser.add_argument("--folder", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.folder:
        seconds, results = JOBS[options.job](np.linspace(20, options.reach, 11), options)
        np.savez(options.folder / "seconds.npz", **seconds)
        np.savez(options.folder / "results.npz", **results)
        return
    if not options.peer_python:
        parser.error("give --peer-python")
    with tempfile.TemporaryDirectory() as name:
        folder, sides = Path(name), []
        if options.job == "pooled":
            draw_patch(options.share, folder)
        for python, variables in ((sys.executable, {}), (options.peer_python, {"PYTHONPATH": ""})):
            command = [python, __file__, *sys.argv[1:], "--folder", folder]
            memory = cost_of(command, variables=variables).memory
            loaded = (dict(np.load(folder / f"{part}.npz")) for part in ("seconds", "results"))
            sides.append((memory, *loaded))
    (memory, seconds, results), (peer_memory, peer_seconds, peer_results) = sides
    for name, ours in seconds.items():
        peer = peer_seconds[name]
        print(f"{name:<32}{ours:8.2f} CPU-s, the peer {peer:8.2f}: {peer / ours:.2f}×")
    print(f"{'peak memory':<32}{memory:8.2f} GB,    the peer {peer_memory:8.2f}")
    for name, peer in peer_results.items():
        apart = np.nanmax(abs(results[name] - peer)) / np.nanmax(abs(peer))
        print(f"{name} differs by {apart:.1e} of its largest value")


if __name__ == "__main__":
    main()
