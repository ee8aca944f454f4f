import numpy as np
import pytest

from npcfcov.core.errors import InputError
from npcfcov.core.layout import Layout
from npcfcov.core.results import Covariance
from npcfcov.io.scatter_tables import read_scatter

LAYOUT = Layout.create([10, 20, 30, 40, 50], multiplets=["000", "011"])
MODEL = Covariance(np.diag(np.arange(1.0, 9) ** 2), LAYOUT, LAYOUT)
HEADER = "multiplet,b1,b2,b3,mean,std\n"


def test_rows_in_any_order_meet_their_own_in_the_model(tmp_path):
    (tmp_path / "a.csv").write_text(f"{HEADER}011,1,2,3,0,80\n000,0,1,3,0,20\n011,0,1,2,0,50\n")
    scatter = read_scatter(tmp_path / "a.csv")
    np.testing.assert_equal(scatter.measured(), {"000": [20], "011": [50, 80]})
    np.testing.assert_equal(scatter.modelled(MODEL), {"000": [2], "011": [5, 8]})
    ratios = dict.fromkeys(("variance_ratio", "innermost_bin_0", "innermost_bin_1"), 100)
    assert scatter.ratios(MODEL)[1] == {"multiplet": "011"} | ratios


def test_a_table_from_a_spreadsheet_has_lost_its_leading_zeros(tmp_path):
    (tmp_path / "a.csv").write_text("Patchy\nMultiplet;B1;B2;B3;Std\n0;0;1;3;0,5\n11;0;1;2;1,5\n")
    assert read_scatter(tmp_path / "a.csv").rows == {
        "000": {(0, 1, 3): 0.5},
        "011": {(0, 1, 2): 1.5},
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ell,b1,b2,b3,std\n011,0,1,2,1\n", "no column 'multiplet'"),
        (HEADER, "no rows"),
        (f"{HEADER}1100,0,1,2,0,1\n", "line 2: it needs a multiplet of three digits"),
        (f"{HEADER}011,0,1.5,2,0,1\n", "line 2: it needs"),
        (f"{HEADER}011,0,1,2,0,nan\n", "positive std"),
        (HEADER + 2 * "011,0,1,2,0,1\n", "line 3: the row is repeated"),
        (f"{HEADER}022,0,1,2,0,1\n", "022 in the bins"),
        (f"{HEADER}011,1,2,4,0,1\n", r"bins \(1, 2, 4\)"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_scatter(tmp_path / "a.csv").modelled(MODEL)
