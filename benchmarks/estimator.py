"""Time the estimator beside encore, on Poisson points at the paper's density.

encore must be a periodic build with 10 bins, ℓ ≤ 4, both parities and the disconnected 4PCF, and
must sit beside its folder of coupling matrices.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from timing import Cost, cost_of, npcfcov, report

NBAR, SMALL_BOX, PAPER_BOX = 1.5e-4, 630.0, 1574.0
DATA, RANDOMS, RANDOM_SETS = 37_507, 56_260, 32
BINS = ("--bins", 20, 160, 10)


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
    # The number of cells is encore's one tuning knob: give it the best of a few.
    peer = min(
        (
            cost_of(
                [*command, "-rmin", 20, "-rmax", 160, "-ngrid", cells], threads=threads, cwd=folder
            )
            for cells in (15, 25)
        ),
        key=lambda cost: cost.wall,
    )
    files = folder / "data.txt", "--randoms", folder / "randoms.txt", "-o", folder / "out.h5"
    ours = npcfcov(
        "measure", *files, "--box", SMALL_BOX, *BINS, "--lmax", 4, threads=threads, repeats=repeats
    )
    report(f"encore, data and one random set, {threads} thread(s)", peer)
    report(
        "npcfcov, the same",
        ours,
        f"{peer.cpu / ours.cpu:.1f}× in CPU, {peer.wall / ours.wall:.1f}× in time",
    )
    return peer


def periodic(folder: Path, box: float, lmax: int, threads: int = 1, repeats: int = 1) -> Cost:
    np.save(folder / "box.npy", points(round(NBAR * box**3), box, 2))
    options = "--box", box, *BINS, "--lmax", lmax, "-o", folder / "out.h5"
    return npcfcov("measure", folder / "box.npy", *options, threads=threads, repeats=repeats)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--encore", type=Path, required=True, help="the binary")
    parser.add_argument("--encore-monopole", type=Path, help="a second build, with ℓ = 0 only")
    parser.add_argument("--repeats", type=int, default=3, help="of our short jobs; the best counts")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for lmax in (0, 4):  # compile
            periodic(folder, 400, lmax)
        peers = {4: against_encore(options.encore.resolve(), folder, 1, options.repeats)}
        against_encore(options.encore.resolve(), folder, 2, options.repeats)
        if options.encore_monopole:
            command = [
                options.encore_monopole.resolve(),
                "-in",
                "both.txt",
                "-balance",
                "-ngrid",
                25,
            ]
            peers[0] = cost_of(
                [*command, "-boxsize", SMALL_BOX, "-rmin", 20, "-rmax", 160], cwd=folder
            )
            report("encore built for ℓ = 0, 1 thread", peers[0])
        # encore's recipe repeats that job for each random set, and its time goes as the volume.
        scale = RANDOM_SETS * (PAPER_BOX / SMALL_BOX) ** 3
        for lmax, repeats in ((0, options.repeats), (4, 1)):
            one, two = (periodic(folder, PAPER_BOX, lmax, threads, repeats) for threads in (1, 2))
            remark = ""
            if lmax in peers:
                recipe = peers[lmax].cpu * scale
                remark = f"{recipe / one.cpu:.0f}× encore's recipe ({recipe / 3600:.1f} CPU-h)"
            report(f"paper-size box, ℓ ≤ {lmax}", one, remark)
            report("  two threads", two, f"{one.wall / two.wall:.2f}× one")
        for lmax, box in ((0, PAPER_BOX), (4, PAPER_BOX / 10 ** (1 / 3))):
            small, large = (periodic(folder, side, lmax) for side in (box, box * 10 ** (1 / 3)))
            time, memory = large.cpu / small.cpu, large.memory / small.memory
            remark = f"{time:.1f}× the time, {memory:.1f}× the memory"
            report(f"ten times the points of a box of {box:.0f}, ℓ ≤ {lmax}", large, remark)


if __name__ == "__main__":
    main()
