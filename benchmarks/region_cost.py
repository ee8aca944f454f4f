"""What regions cost, and how fast ``npcfcov chi2`` is beside another version's.

    python benchmarks/region_cost.py [PYTHON OF THE OTHER VERSION]

The survey is 100,000 Poisson galaxies with two randoms each, and the rows are the 2,760 odd ones
to ℓ = 4 in 10 bins. Times are the least of two, in CPU seconds on one thread.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import cost_of

import npcfcov
from npcfcov.mocks import Footprint

LAYOUT = npcfcov.Layout.create(np.linspace(20, 160, 11), lmax=4, parity="odd")
SKY = Footprint(ra=(0, 90), dec=(0, 55), redshift=[0.2, 0.45], density=[1.3e-4] * 2, omega_m=0.31)


def main(folder: Path, peer: str | None = None) -> None:
    galaxies, randoms = (
        SKY.randoms(density_ratio=count / SKY.galaxies, seed=1, index=index)
        for index, count in enumerate((100_000, 200_000))
    )
    seconds: dict[str | None, list[float]] = {None: [], "auto": []}
    for regions in 2 * list(seconds):
        options = {"method": "pooled", "disconnected": "counts", "regions": regions, "threads": 1}
        start = time.process_time()
        found = npcfcov.measure_npcf(galaxies, LAYOUT, randoms=[randoms], **options)
        seconds[regions].append(time.process_time() - start)
        npcfcov.write_measurement(folder / f"{regions}.h5", found)
    plain, kept = map(min, seconds.values())
    size = (folder / "auto.h5").stat().st_size / 1e6
    print(
        f"measuring: {plain:.2f}, and {kept:.2f} by region ({kept / plain - 1:+.1%}); {size:.1f} MB"
    )

    root = np.random.default_rng(0).normal(size=(LAYOUT.size, 200))
    matrix = (root @ root.T / 200 + np.eye(LAYOUT.size)) * found.vector().var()
    npcfcov.write_covariance(folder / "cov.h5", npcfcov.Covariance(matrix, LAYOUT, LAYOUT))
    jobs = [("this version", sys.executable, None), ("with regions", sys.executable, "auto")]
    for name, python, regions in jobs + [("the other version", peer, None)] * bool(peer):
        command = [python, "-m", "npcfcov", "chi2", "--data", f"{regions}.h5"]
        command += ["--covariance", "cov.h5", "-o", "chi2.json"]
        variables = {"PYTHONPATH": ""} if python == peer else {}
        least = min(cost_of(command, cwd=folder, variables=variables).cpu for _ in range(2))
        chi2 = json.loads((folder / "chi2.json").read_text())["chi2"]
        print(f"chi2, {name}: {least:.2f}; χ² = {chi2:.8f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), *sys.argv[1:])
