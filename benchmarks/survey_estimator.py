"""Time the pooled survey estimator, at the density of CMASS, ℓ ≤ 4 trusted, 48 randoms a galaxy.

speed    against the method `sets` and against encore, on a patch
scale    the whole of CMASS North and a tenth of it, each step in a process of its own
threads  two against one, in elapsed time: this needs an idle machine

encore must be a survey build with 10 bins, ℓ ≤ 5, both parities and the disconnected 4PCF, and must
sit beside its folder of coupling matrices. `survey_noise.py` measures the variance and the bias.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from cmass_patches import LAYOUT, SET_DENSITY, SETS, clustered_mocks, footprint, random_sets
from timing import cost_of, processor, report

from npcfcov import Catalogue, Estimator, read_catalogue
from npcfcov.io.hdf5_store import read_window, write_measurement, write_window

BATCH = 5  # mocks measured together, as in the workflow


def seconds(job: Callable[[], object], clock: Callable[[], float] = time.process_time) -> float:
    start = clock()
    job()
    return clock() - start


def rows(catalogue: Catalogue, sign: int = 1) -> np.ndarray:
    return np.column_stack([catalogue.positions, sign * catalogue.weights])


def compile_kernels() -> None:
    patch = footprint(0.006)
    randoms = random_sets(patch, 0, 4)
    Estimator(LAYOUT, randoms=randoms, method="pooled").measure(clustered_mocks(patch, 0, 1))


def encore_recipe(encore: Path, folder: Path, data: Catalogue, randoms: Catalogue) -> float:
    """CPU-seconds for a further mock: the data alone once, then D − R for each set."""
    np.savetxt(folder / "data.txt", rows(data), "%.5f")
    np.savetxt(folder / "both.txt", np.r_[rows(data), rows(randoms, -1)], "%.5f")
    (folder / "coupling_matrices").symlink_to(encore.parent / "coupling_matrices")

    def run(*options: object) -> float:
        return cost_of([encore, "-rmin", 20, "-rmax", 160, *options], cwd=folder).cpu

    # The number of cells is encore's one tuning knob: give it the best of a few.
    alone, cells = min(
        (run("-in", "data.txt", "-ngrid", n, "-save", f"saved{n}"), n) for n in (25, 50)
    )
    one = run("-in", "both.txt", "-ngrid", cells, "-load", f"saved{cells}", "-balance")
    print(f"encore: {alone:.1f} CPU-s for the data and {one:.1f} for one set, -ngrid {cells}")
    return alone + SETS * one


def speed(options: argparse.Namespace, folder: Path) -> None:
    patch = footprint(options.share)
    mocks, randoms = clustered_mocks(patch, 1, BATCH), random_sets(patch, 1)
    print(f"{len(mocks[0]):,} galaxies; CPU-seconds, one thread, each job run once")
    pooled = Estimator(LAYOUT, randoms=randoms, method="pooled", threads=1)
    once = seconds(pooled.window) + seconds(lambda: pooled.measure(mocks[:1]))
    further = seconds(lambda: pooled.measure(mocks)) / BATCH
    # The time of `sets` is linear in their number.
    one = Estimator(LAYOUT, randoms=randoms[:1], threads=1)
    one.measure(mocks[:1])
    three = Estimator(LAYOUT, randoms=randoms[:3], threads=1, window=one.window())
    three.measure(mocks[:1])
    least, most = (seconds(lambda e=e: e.measure(mocks)) / BATCH for e in (one, three))
    sets = least + (SETS - 1) * (most - least) / 2
    print(f"pooled, each further mock  {further:8.1f}")
    print(
        f"pooled, once for all mocks {once - further:8.1f}  {(once - further) / sets:.2f} of sets"
    )
    print(f"{SETS} sets, from 1 and 3      {sets:8.1f}  {sets / further:.1f}× pooled")
    if options.encore:
        peer = encore_recipe(options.encore.resolve(), folder, mocks[0], randoms[0])
        print(f"encore's {SETS} sets, from 1   {peer:8.1f}  {peer / further:.0f}× pooled")


def scale(options: argparse.Namespace, folder: Path) -> None:
    costs = []
    for share in (0.1, 1.0):
        patch = footprint(share)
        np.save(folder / "data.npy", data := rows(clustered_mocks(patch, 2, 1)[0]))
        count = len(data)
        data = rows(patch.randoms(density_ratio=SETS * SET_DENSITY, seed=2, index=0))
        np.save(folder / "randoms.npy", data)
        del data
        steps = [cost_of([sys.executable, __file__, step, "--folder", folder]) for step in STEPS]
        size = (folder / "window.h5").stat().st_size / 1e6
        report(f"{count:,} galaxies: the window, from the randoms", steps[0], f"{size:.0f} MB")
        report(f"{count:,} galaxies: one mock, from the window", steps[1])
        costs.append([count, sum(one.cpu for one in steps), max(one.memory for one in steps)])
    galaxies, cpu, memory = np.divide(costs[1], costs[0])
    print(f"{galaxies:.1f}× the galaxies take {cpu:.1f}× the time and {memory:.1f}× the memory")


def window_step(folder: Path) -> None:
    randoms = [read_catalogue(folder / "randoms.npy")]
    estimator = Estimator(LAYOUT, randoms=randoms, method="pooled", threads=1)
    write_window(folder / "window.h5", estimator.window())


def mock_step(folder: Path) -> None:
    window = read_window(folder / "window.h5")
    estimator = Estimator(LAYOUT, window=window, method="pooled", threads=1)
    write_measurement(folder / "zeta.h5", *estimator.measure([read_catalogue(folder / "data.npy")]))


def threads(options: argparse.Namespace, folder: Path) -> None:
    patch = footprint(options.share)
    mocks, randoms = clustered_mocks(patch, 1, BATCH), random_sets(patch, 1)

    def elapsed(count: int) -> list[float]:
        estimator = Estimator(LAYOUT, randoms=randoms, method="pooled", threads=count)
        jobs = (partial(estimator.measure, some) for some in (mocks[:1], mocks, mocks[:1]))
        return [seconds(job, time.perf_counter) for job in jobs]

    def side_by_side() -> list[float]:
        """What the machine allows: two processes that share nothing each run the whole job."""
        other = get_context("fork").Process(target=elapsed, args=[1])
        other.start()
        own = elapsed(1)
        other.join()
        return [one / 2 for one in own]

    runs = [[elapsed(1), elapsed(2), side_by_side()] for _ in range(options.repeats)]
    print(f"{len(mocks[0]):,} galaxies; elapsed seconds, the best of {options.repeats}")
    jobs = "the window and the first mock", f"{BATCH} further mocks together", "one further mock"
    for job, one, two, apart in zip(jobs, *np.min(runs, axis=0), strict=True):
        print(
            f"{job:<32}{one:6.1f} on one thread,{two:6.1f} on two: {one / two:.2f}×; "
            f"two separate processes {one / apart:.2f}×"
        )


STUDIES = {"speed": speed, "scale": scale, "threads": threads}
STEPS = {"window-step": window_step, "mock-step": mock_step}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("study", choices=STUDIES | STEPS, metavar="|".join(STUDIES))
    parser.add_argument("--encore", type=Path, help="the binary")
    parser.add_argument("--share", type=float, default=0.03, help="of CMASS North, in the patch")
    parser.add_argument("--repeats", type=int, default=3, help="of each job of `threads`")
    parser.add_argument("--folder", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.study in STEPS:
        STEPS[options.study](options.folder)
        return
    print(processor())
    compile_kernels()
    with tempfile.TemporaryDirectory() as folder:
        STUDIES[options.study](options, Path(folder))


if __name__ == "__main__":
    main()
