"""Time the estimator beside encore, on Poisson points at the paper's density.

encore must be a periodic build with 10 bins, ℓ ≤ 4, both parities and the disconnected 4PCF, and
must sit beside its folder of coupling matrices.
"""

import argparse
import compileall
import os
import tempfile
from importlib.util import find_spec
from itertools import cycle, islice
from pathlib import Path

import numpy as np
from timing import Cost, best, cost_of, has_avx512, npcfcov, processor, report

NBAR, SMALL_BOX, PAPER_BOX = 1.5e-4, 630.0, 1574.0
DATA, RANDOMS, RANDOM_SETS = 37_507, 56_260, 32
BINS = ("--bins", 20, 160, 10)
GRIDS = (15, 25, 20)  # encore's one tuning knob: its repeats take these in turn
AVX2 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2,+popcnt",
    "OPENBLAS_CORETYPE": "Haswell",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
}
# AVX2 code on an AVX-512 processor says little about a processor that has only AVX2.
PATHS = {"this processor": {}} | ({"AVX2 code on it": AVX2} if has_avx512() else {})


def points(count: int, box: float, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).random((count, 3)) * box


def against_encore(encore: Path, folder: Path, threads: int, repeats: int) -> Cost:
    """Both codes on the same text files; returns encore's cost."""
    data, randoms = np.c_[points(DATA, SMALL_BOX, 0), np.ones(DATA)], points(RANDOMS, SMALL_BOX, 1)
    np.savetxt(folder / "data.txt", data, "%.4f")
    np.savetxt(folder / "randoms.txt", randoms, "%.4f")
    np.savetxt(folder / "both.txt", np.r_[data, np.c_[randoms, -np.ones(RANDOMS)]], "%.4f")
    if not (folder / "coupling_matrices").exists():
        (folder / "coupling_matrices").symlink_to(encore.parent / "coupling_matrices")
    command = [encore, "-in", "both.txt", "-outstr", "peer", "-balance", "-boxsize", SMALL_BOX]
    files = folder / "data.txt", "--randoms", folder / "randoms.txt", "-o", folder / "out.h5"
    job = "measure", *files, "--box", SMALL_BOX, *BINS, "--lmax", 4
    runs: dict[str, list[Cost]] = {name: [] for name in ("encore", *PATHS)}
    for cells in islice(cycle(GRIDS), repeats):  # in turn, so that all meet the same load
        options = "-rmin", 20, "-rmax", 160, "-ngrid", cells
        runs["encore"].append(cost_of([*command, *options], threads=threads, cwd=folder))
        for name, variables in PATHS.items():
            runs[name].append(npcfcov(*job, threads=threads, variables=variables))
    peer = best(runs["encore"])
    report(f"encore, data and one random set, {threads} thread(s)", peer)
    for name in PATHS:
        ours = best(runs[name])
        remark = f"{peer.cpu / ours.cpu:.1f}× in CPU, {peer.wall / ours.wall:.1f}× in time"
        report(f"npcfcov, the same, for {name}", ours, remark)
    return peer


def periodic(folder: Path, box: float, lmax: int, threads: int = 1) -> Cost:
    np.save(folder / "box.npy", points(round(NBAR * box**3), box, 2))
    options = "--box", box, *BINS, "--lmax", lmax, "-o", folder / "out.h5"
    return npcfcov("measure", folder / "box.npy", *options, threads=threads)


def compile_everything(folder: Path, *, monopole: bool) -> None:
    """Leave the modules' bytecode and the kernels as an installed and once used copy has them."""
    compileall.compile_dir(Path(find_spec("npcfcov").origin).parent, quiet=1)
    np.save(folder / "few.npy", points(6000, 400, 2))
    np.save(folder / "more.npy", points(9000, 400, 3))
    os.environ["NUMBA_CACHE_DIR"] = str(folder)
    job = "measure", folder / "few.npy", "--box", 400, *BINS, "-o", folder / "out.h5"
    for name, variables in PATHS.items():
        job_with_randoms = *job, "--randoms", folder / "more.npy", "--lmax", 4
        cold, warm = (npcfcov(*job_with_randoms, variables=variables) for _ in range(2))
        print(f"compiling for ℓ ≤ 4 and {name}: {cold.cpu - warm.cpu:.1f} CPU-s")
        if monopole:
            npcfcov(*job, "--lmax", 0, variables=variables)


def paper_size(folder: Path, peer: Cost, encore_monopole: Path | None) -> None:
    """The paper's box without randoms, beside encore's recipe scaled from its small job."""
    peers = {4: peer}
    if encore_monopole:
        options = "-balance", "-boxsize", SMALL_BOX, "-rmin", 20, "-rmax", 160, "-ngrid", 25
        peers[0] = cost_of([encore_monopole.resolve(), "-in", "both.txt", *options], cwd=folder)
        report("encore built for ℓ = 0, 1 thread", peers[0])
    # encore's recipe repeats that job for each random set, and its time goes as the volume.
    scale = RANDOM_SETS * (PAPER_BOX / SMALL_BOX) ** 3
    for lmax in (0, 4):
        ours, remark = periodic(folder, PAPER_BOX, lmax), ""
        if lmax in peers:
            recipe = peers[lmax].cpu * scale
            remark = f"{recipe / ours.cpu:.0f}× encore's recipe ({recipe / 3600:.1f} CPU-h)"
        report(f"paper-size box, ℓ ≤ {lmax}", ours, remark)


def scaling(folder: Path, encore: Path, repeats: int) -> None:
    """Two threads, and ten times the points."""
    against_encore(encore, folder, 2, repeats)
    for lmax, box in ((0, PAPER_BOX), (4, PAPER_BOX / 10 ** (1 / 3))):
        small, large = (periodic(folder, side, lmax) for side in (box, box * 10 ** (1 / 3)))
        time, memory = large.cpu / small.cpu, large.memory / small.memory
        remark = f"{time:.1f}× the time, {memory:.1f}× the memory"
        report(f"ten times the points of a box of {box:.0f}, ℓ ≤ {lmax}", large, remark)
        two = periodic(folder, box * 10 ** (1 / 3), lmax, threads=2)
        report("  two threads", two, f"{large.wall / two.wall:.2f}× one")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--encore", type=Path, required=True, help="the binary")
    parser.add_argument("--encore-monopole", type=Path, help="a second build, with ℓ = 0 only")
    parser.add_argument("--repeats", type=int, default=2, help="of both codes; the best counts")
    parser.add_argument("--paper-size", action="store_true", help="also time the paper's box")
    parser.add_argument("--scaling", action="store_true", help="also vary the threads and the size")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, encore = Path(name), options.encore.resolve()
        print(processor())
        compile_everything(folder, monopole=options.paper_size or options.scaling)
        peer = against_encore(encore, folder, 1, options.repeats)
        if options.paper_size:
            paper_size(folder, peer, options.encore_monopole)
        if options.scaling:
            scaling(folder, encore, options.repeats)


if __name__ == "__main__":
    main()
