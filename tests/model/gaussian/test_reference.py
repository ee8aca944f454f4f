"""Every table of reference values, to its stated tolerance."""

import csv

import numpy as np
import pytest

from npcfcov.core.layout import Layout
from npcfcov.io.spectra.spectrum_files import read_spectrum
from npcfcov.model import GaussianModel

LOGNORMAL = {"edges": np.linspace(20, 160, 11), "nbar": 1.5e-4, "volume": 3.9e9, "damping": 1.0}
TOY = {"edges": np.linspace(10, 70, 7), "nbar": 1e-3, "volume": 1e9, "damping": 0.06}
TABLES = {
    "lognormal_n4": ("lognormal_power", LOGNORMAL, {}),
    "lognormal_n4_exact_shot": ("lognormal_power", LOGNORMAL, {"shot_noise": "exact"}),
    **{f"toy_n{order}": ("toy_power", TOY, {}) for order in range(2, 7)},
    "toy_n4_partial": ("toy_power", TOY, {"terms": "partial"}),
    "toy_n3_rsd": ("toy_multipoles", TOY, {"rsd": True}),
    "toy_n4_rsd": ("toy_multipoles", TOY, {"rsd": True}),
}


def scaled_errors(folder, table):
    """Each element's error over sigma × sigma'."""
    power, case, options = TABLES[table]
    with (folder / f"{table}.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    labels = sorted({row[key] for row in rows for key in ("multiplet", "multiplet_prime")})
    layout = Layout.create(case["edges"], order=len(rows[0]["bins"].split()) + 1, multiplets=labels)
    spectrum = read_spectrum(folder / f"{power}.txt")
    model = GaussianModel(spectrum, damping=case["damping"], **{"shot_noise": "damped"} | options)
    result = model.covariance(layout, volume=case["volume"], nbar=case["nbar"])
    sigmas = np.array([[float(row["sigma"]), float(row["sigma_prime"])] for row in rows])
    errors = []
    for row in rows:
        i, j = (layout.bins.index(tuple(map(int, row[k].split()))) for k in ("bins", "bins_prime"))
        found = result.block(row["multiplet"], row["multiplet_prime"])[i, j]
        errors.append(found - float(row["covariance"]))
    return np.abs(errors) / sigmas.clip(min=0.01 * sigmas.max()).prod(axis=1)


@pytest.mark.parametrize("table", TABLES)
def test_meets_the_table(reference, table):
    assert scaled_errors(reference / "covariance", table).max() <= 1e-4
