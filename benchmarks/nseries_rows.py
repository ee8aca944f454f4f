"""Why the Nseries mocks have one odd χ² per row in docs/accuracy.md and another in docs/boss.md.

    python benchmarks/nseries_rows.py FOLDER RESULTS

It goes from the one to the other, changing one thing at a time. FOLDER is that of
`survey_accuracy.py`, and RESULTS the boss preset's.
"""

import os
import sys
from pathlib import Path

import numpy as np
from survey_accuracy import nseries_inputs

import npcfcov
from npcfcov import Layout, SurveyModel


def main(folder: Path, results: Path) -> None:
    _, gaussian, window = nseries_inputs(folder)
    north = npcfcov.read_covariance(results / "north_no_fit/redshift/main/data_model.h5")
    every, apart = (
        Layout.create(north.layout.edges, lmax=3, parity="odd", min_gap=gap) for gap in (1, 2)
    )
    own = SurveyModel(gaussian, window, response=1.65, tree_bias=2).covariance(every)
    mocks = list(npcfcov.read_mocks(os.environ["NPCFCOV_NSERIES"]))
    for name, model, about_mean in (
        ("their own covariance, ℓ ≤ 3", own, True),
        ("no adjacent bins", own.cut(apart), True),
        ("the real North's covariance", north.cut(apart), True),
        ("ℓ ≤ 4", north, True),
        ("about zero", north, False),
    ):
        zeta = np.array([mock.vector(model.layout) for mock in mocks])
        zeta -= about_mean * zeta.mean(axis=0)
        chi2 = np.sum(zeta.T * np.linalg.solve(model.matrix, zeta.T)) / (len(zeta) - about_mean)
        print(f"{name:<30} {chi2:6.0f} / {model.layout.size} = {chi2 / model.layout.size:.3f}")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
