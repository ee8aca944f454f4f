"""encore's measurements of two small catalogues, to 1e-4 of the largest value of each parity."""

import numpy as np
import pytest

from npcfcov.io.catalogues import read_catalogue
from npcfcov.io.encore import read_encore
from npcfcov.layout import Layout, is_odd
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
