"""Time the covariance model, beside sample blocks of the authors' code."""

import argparse
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from authors_code import AuthorsCode
from timing import Cost, npcfcov, report

from npcfcov.core.layout import label

POWER = Path(__file__).parents[1] / "tests" / "reference" / "covariance" / "lognormal_power.txt"


def authors_seconds(folder: Path) -> float:
    """Their CPU time for every block to ℓ = 4, extrapolated from three blocks."""
    peer = AuthorsCode(folder)
    table = peer.f_table_seconds()
    print(f"authors' f table, from one entry: {table:.0f} CPU-s")
    timed = {}
    for multiplet in ((0, 0, 0), (1, 0, 1), (2, 2, 2)):
        timed[multiplet] = peer.block_seconds(multiplet)
        terms = peer.terms(multiplet, multiplet)
        print(
            f"authors' block {label(multiplet)}, {terms} terms: {timed[multiplet]:.1f} CPU-s",
            flush=True,
        )
    total = table + peer.all_blocks_seconds(timed)
    print(
        f"authors' code, every block, extrapolated by term count: {total / 3600:.1f} CPU-h",
        flush=True,
    )
    return total


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", type=Path, help="a copy of Moctobers/npcf_cov")
    parser.add_argument("--repeats", type=int, default=3, help="of our short jobs; the best counts")
    options = parser.parse_args()
    # In a process of its own, since a child starts with its parent's peak memory.
    with ProcessPoolExecutor(1) as pool:
        peer = pool.submit(authors_seconds, options.peer).result() if options.peer else None
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder

        def model(*extra: Any, bins: int = 10, threads: int = 1, repeats: int = 1) -> Cost:
            fixed = (
                "--power",
                POWER,
                "--volume",
                3.9e9,
                "--nbar",
                1.5e-4,
                "-o",
                Path(folder, "out.h5"),
            )
            return npcfcov(
                "model", *fixed, "--bins", 20, 160, bins, *extra, threads=threads, repeats=repeats
            )

        report("000 × 000, with nothing cached", model("--multiplets", "000"))
        for block in ("101", "222"):
            report(f"{block} × {block}", model("--multiplets", block))
        one, two = (model("--lmax", 4, threads=n, repeats=options.repeats) for n in (1, 2))
        report(
            "ℓ ≤ 4, both parities (7,800²)",
            one,
            f"{peer / one.cpu:.0f}× the authors'" if peer else "",
        )
        report("  two threads", two, f"{one.wall / two.wall:.2f}× one")
        small, large = (model("--lmax", 4, "--parity", "odd", bins=n) for n in (10, 18))
        report("ℓ ≤ 4, odd parity, 10 bins (2,760²)", small)
        report(
            "ℓ ≤ 4, odd parity, 18 bins (18,768²)",
            large,
            f"{large.memory / (8e-9 * 18768**2):.2f}× its output",
        )
        both = model("--lmax", 4, "--parity", "odd", bins=18, threads=2)
        report("  two threads", both, f"{large.wall / both.wall:.2f}× one")
        for size, cost in ((2760, small), (7800, one)):
            time, elements = large.cpu / cost.cpu, (18768 / size) ** 2
            print(f"  {time:.1f}× the time of {size}², for {elements:.1f}× the elements")
        kaiser = "--rsd", "--growth-rate", 0.53
        report("redshift space, ℓ ≤ 2, two threads", model("--lmax", 2, *kaiser, threads=2))
        report("5PCF, ℓ ≤ 1, two threads", model("--lmax", 1, "--order", 5, threads=2))


if __name__ == "__main__":
    main()
