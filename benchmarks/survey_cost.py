"""Time a survey's covariance: CMASS North to ℓ = 4, from a million randoms with x, y, z and w.

python benchmarks/survey_cost.py [all] [odd] [rsd]

"rsd" times 224 rows with P₂ and P₄ beside the same without, in this process.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from model import POWER
from survey_mocks import CMASS
from timing import npcfcov, report

from npcfcov import GaussianModel, Layout, SurveyModel, count_window, read_spectrum
from npcfcov.mocks import Footprint


def redshift_space(footprint: Footprint) -> None:
    layout = Layout.create(np.linspace(20, 132, 9), multiplets=["000", "022", "202", "220"])
    spectrum, times = read_spectrum(POWER).monopole.kaiser(growth_rate=0.4), [time.process_time()]
    window = count_window(footprint, layout, threads=1)
    times.append(time.process_time())
    for rsd in (False, False, True):  # the first loads the compiled code
        gaussian = GaussianModel(spectrum, damping=None, rsd=rsd, threads=1)
        SurveyModel(gaussian, window, response=1.5).covariance(layout)
        times.append(time.process_time())
    counting, _, without, with_rsd = np.diff(times)
    print(f"224 rows: window {counting:.1f}, model {without:.1f}, with rsd {with_rsd:.1f} CPU-s")
    whole = (counting + with_rsd) / (counting + without)
    print(f"rsd costs {whole:.1f}× with the window's count, and {with_rsd / without:.1f}× without")


def main() -> None:
    footprint = Footprint(ra=(120, 250.8), dec=(-3, 68), **CMASS)
    jobs = sys.argv[1:] or ["rsd", "all", "odd"]
    if "rsd" in jobs:
        redshift_space(footprint)
    if not (parities := [job for job in jobs if job != "rsd"]):
        return
    randoms = footprint.randoms(density_ratio=1e6 / footprint.galaxies, seed=1, index=0)
    with tempfile.TemporaryDirectory() as name:
        path, output = Path(name, "randoms.txt"), Path(name, "covariance.h5")
        np.savetxt(path, np.c_[randoms.positions, randoms.weights], "%.6g", header="x y z w")
        survey = ["--randoms", path, "--galaxies", round(footprint.galaxies), "--response", 1.5]
        model = ["model", "--power", POWER, "--bins", 20, 160, 10, "--lmax", 4, "-o", output]
        for parity in parities:
            cost = npcfcov(*model, *survey, "--parity", parity)
            report(f"CMASS North, ℓ ≤ 4, parity {parity}", cost)


if __name__ == "__main__":
    main()
