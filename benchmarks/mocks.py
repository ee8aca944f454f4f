"""CPU time per lognormal mock of the paper's size: our generator beside nbodykit's.

    python benchmarks/mocks.py --peer-python /path/to/an/environment/with/nbodykit/bin/python

Each generator runs in a process of its own, on one thread. Imports are not timed. The time of a
mock includes its redshift-space catalogue.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parents[1]
SPECTRUM = ROOT / "tests" / "reference" / "nbodykit" / "linear_power_z2.txt"
SETTINGS = {"nbar": 1.5e-4, "bias": 1.8, "growth_rate": 0.957}
BOX = 1574


def time_draws(generator: str, mesh: int, count: int) -> list[float]:
    """CPU seconds for each of `count` mocks; the first includes the ensemble's set-up."""
    import numpy as np

    from npcfcov import mocks
    from npcfcov.core.spectrum import Spectrum

    kind = getattr(mocks, generator)
    linear = Spectrum(*np.loadtxt(SPECTRUM, unpack=True))
    kind(linear, box=100, mesh=8, **SETTINGS).draw(0, 0)  # triggers the lazy imports

    clock = [time.process_time()]
    box = kind(linear, box=BOX, mesh=mesh, **SETTINGS)
    for index in range(count):
        box.draw(0, index).catalogue(redshift_space=True)
        clock.append(time.process_time())
    return np.diff(clock).tolist()


def time_in(python: str, generator: str, mesh: int, count: int) -> tuple[float, float]:
    """CPU seconds for the first mock, and the median for later ones, under another interpreter."""
    one_thread = {f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "OPENBLAS", "MKL", "NUMEXPR")}
    output = subprocess.check_output(
        [python, __file__, f"--worker={generator}", f"--mesh={mesh}", f"--mocks={count}"],
        env=os.environ | one_thread | {"PYTHONPATH": str(ROOT / "src")},
        text=True,
    )
    first, *later = json.loads(output.splitlines()[-1])
    return first, median(later)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--peer-python", help="a Python with nbodykit; without it, ours runs alone")
    parser.add_argument("--mesh", type=int, default=256, help="cells per side (256)")
    parser.add_argument("--mocks", type=int, default=4, help="mocks per generator (4)")
    parser.add_argument("--worker", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.mocks < 2:
        parser.error("--mocks must be at least 2")
    if options.worker:
        print(json.dumps(time_draws(options.worker, options.mesh, options.mocks)))
        return

    ours = time_in(sys.executable, "LognormalBox", options.mesh, options.mocks)
    rows = {"npcfcov": ours}
    if options.peer_python:
        peer = time_in(options.peer_python, "NbodykitBox", options.mesh, options.mocks)
        rows |= {"nbodykit": peer, "ratio": (peer[0] / ours[0], peer[1] / ours[1])}
    print(f"box {BOX} Mpc/h, nbar {SETTINGS['nbar']:g}, mesh {options.mesh}³, one thread")
    print(f"{'CPU seconds':<12}{'first mock':>12}{'later mocks':>13}")
    for name, (first, later) in rows.items():
        print(f"{name:<12}{first:>12.2f}{later:>13.2f}")


if __name__ == "__main__":
    main()
