"""χ² per row of lognormal surveys with their measured spectrum, beside that with the true one.

    python benchmarks/survey_spectrum.py FOLDER [ENSEMBLE...]

The mocks are those of `survey_mocks.py`, made first if FOLDER lacks them. Each needs a model of its
own, so the rows stop at ℓ = 1.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from survey_mocks import ENSEMBLES, LAYOUT, SETS, Ensemble

from npcfcov import GaussianModel, Layout, Spectrum, mean_spectrum
from npcfcov.core.layout import is_odd
from npcfcov.measure.survey_power import SurveySpectrum
from npcfcov.measure.window.window_counts import count_window
from npcfcov.model.corrected import SurveyModel

ROWS = Layout.create(LAYOUT.edges, lmax=1)
ODD = np.repeat([is_odd(m) for m in ROWS.multiplets], len(ROWS.bins))
INNER = np.tile([bins[0] == 0 for bins in ROWS.bins], len(ROWS.multiplets))
PARTS = {"even": ~ODD, "odd": ODD, "inner": INNER, "outer": ~INNER}


def compare(ensemble: Ensemble, folder: Path) -> None:
    """Print one ensemble's table."""
    mocks = ensemble.measurements(folder)
    vectors = np.array([one.connected.ravel()[LAYOUT.rows(ROWS)] for one in mocks])
    deviations = (vectors - vectors.mean(axis=0)) * np.sqrt(len(mocks) / (len(mocks) - 1))
    randoms = ensemble.randoms(20_000, 4)
    galaxies = np.mean([one.settings["points"] for one in mocks])
    window = count_window(randoms, ROWS, galaxies=galaxies, threads=1)

    def chi2(spectrum: Spectrum) -> np.ndarray:
        """Of every mock, per row; shape (parts, mocks)."""
        gaussian = GaussianModel(spectrum, damping=None, random_sets=SETS, threads=1)
        matrix = SurveyModel(gaussian, window, response=1.5).covariance(ROWS).matrix
        rows = [(deviations[:, part].T, matrix[np.ix_(part, part)]) for part in PARTS.values()]
        return np.array([np.mean(x * np.linalg.solve(block, x), axis=0) for x, block in rows])

    spectrum_of = SurveySpectrum(randoms, edges=ROWS.edges, threads=1)
    spectra = [spectrum_of(ensemble.galaxies(index)) for index in range(len(mocks))]
    true = chi2(ensemble.true_spectrum(folder))
    mean = chi2(mean_spectrum(replace(m, power=p) for m, p in zip(mocks, spectra, strict=True)))
    each = np.array([chi2(one) for one in spectra])  # (spectra, parts, mocks)
    own = np.einsum("ipi->pi", each)
    others = (each.sum(axis=2).T - own) / (len(mocks) - 1)
    print(f"{ensemble.name:<34}" + "".join(f"{part:>16}" for part in PARTS))
    for name, values in {
        "the true spectrum": true,
        "change: the mean measured one": mean - true,
        "change: each mock's own": own - true,
        "change: one other mock's": others - true.mean(axis=1, keepdims=True),
    }.items():
        cells = (f"{row.mean():8.3f} ± {row.std() / np.sqrt(len(row)):.3f}" for row in values)
        print(f"{name:<34}" + "".join(cells), flush=True)


if __name__ == "__main__":
    for name in sys.argv[2:] or ["holes_strong"]:
        compare(ENSEMBLES[name], Path(sys.argv[1]))
