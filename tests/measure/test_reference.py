"""encore's measurements of two small catalogues, to 1e-4 of the largest value of each parity."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

from npcfcov.core.layout import Layout, is_odd, shell_volumes
from npcfcov.io.catalogues.catalogue_reader import read_catalogue
from npcfcov.io.encore.encore_files import read_encore
from npcfcov.measure import measure_npcf

LAYOUT = Layout.create(np.linspace(10, 60, 6), lmax=3)
ODD = np.array([is_odd(m) for m in LAYOUT.multiplets])


def measured(folder, name, layout=LAYOUT, **options):
    data, *randoms = (
        read_catalogue(folder / f"{name}.{part}.txt") for part in ("data", "ran.00", "ran.01")
    )
    return measure_npcf(data, layout, randoms=randoms, **options)


def assert_meets(found, expected):
    assert abs(found - expected).max() <= 1e-4 * abs(expected).max()


@pytest.mark.parametrize(
    ("name", "four_point", "options"),
    [
        ("box", "box", {"box": 300}),
        ("survey", "survey_exact", {"edge_lmax": 3, "encore_disconnected": True}),
    ],
)
def test_meets_encore(reference, name, four_point, options):
    folder = reference / "encore"
    result = measured(folder, name, **options)
    for order in (2, 3):
        assert_meets(result.lower[order].zeta, read_encore(folder / name, order).zeta)
    for parity in (ODD, ~ODD):
        assert_meets(result.zeta[parity], read_encore(folder / four_point).zeta[parity])
    assert_meets(result.disconnected[~ODD], read_encore(folder / name).disconnected[~ODD])
    assert result.disconnected[ODD].any()


def test_a_survey_is_measured_one_ell_beyond_what_is_trusted(reference):
    whole = measured(reference / "encore", "survey", edge_lmax=3)
    assert whole.trusted.tolist() == [max(m) < 3 for m in LAYOUT.multiplets]
    asked = LAYOUT.select(["222", "101"])
    part = measured(reference / "encore", "survey", asked)
    assert part.trusted.all()
    assert_meets(part.connected.ravel(), whole.connected.ravel()[LAYOUT.rows(asked)])


def test_meets_a_run_of_encore_up_to_the_6pcf(reference, tmp_path):
    """NPCFCOV_ENCORE is a periodic build for N ≤ 6 and both parities, beside its couplings."""
    if not os.environ.get("NPCFCOV_ENCORE"):
        pytest.skip("set NPCFCOV_ENCORE to an encore binary that counts the 6PCF")
    encore = Path(os.environ["NPCFCOV_ENCORE"]).resolve()
    data, randoms = (
        read_catalogue(reference / "encore" / f"box.{part}.txt") for part in ("data", "ran.00")
    )
    both = np.r_[np.c_[data.positions, data.weights], np.c_[randoms.positions, -randoms.weights]]
    np.savetxt(tmp_path / "both.txt", both)
    (tmp_path / "coupling_matrices").symlink_to(encore.parent / "coupling_matrices")
    options = "-in both.txt -outstr run -balance -boxsize 300 -rmin 10 -rmax 70 -ngrid 10"
    subprocess.run([encore, *options.split()], cwd=tmp_path, check=True, capture_output=True)
    counts = {}
    for order in (4, 5, 6):  # raw counts have the format of the results
        (tmp_path / f"output/run_{order}pcf.txt").rename(tmp_path / f"run.zeta_{order}pcf.txt")
        counts[order] = read_encore(tmp_path / "run", order, periodic=True)
    ours = measure_npcf(data, counts[6].layout, box=300, randoms=[randoms])
    per_bin = 4 * np.pi * 300**3 / data.weights.sum() / shell_volumes(ours.layout.edges)
    for order, theirs in counts.items():
        zeta = theirs.zeta * per_bin[np.array(theirs.layout.bins)].prod(1) / data.weights.sum()
        odd = np.array([is_odd(m) for m in theirs.layout.multiplets])
        for parity in (odd, ~odd):
            assert_meets(ours.of_order(order).zeta[parity], zeta[parity])
