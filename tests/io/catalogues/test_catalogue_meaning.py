"""What a catalogue says about its rows and columns is honoured, or else warned of or refused."""

import logging

import numpy as np
import pytest

from npcfcov.core.errors import InputError, InputWarning
from npcfcov.io.catalogues.catalogue_reader import read_catalogue

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(5)
XYZ = RNG.uniform(1, 500, (40, 3))
W = RNG.uniform(0.5, 2, 40)
SKY = RNG.uniform([110, -3, 0.4], [260, 70, 0.7], (40, 3))
FIFTH = np.arange(40) == 4
C = 299792.458


@pytest.fixture
def read(tmp_path):
    def saved_and_read(header, *columns, **options):
        if columns:
            np.savetxt(tmp_path / "a.txt", np.column_stack(columns), header=header)
        else:
            (tmp_path / "a.txt").write_text(header)
        return read_catalogue(tmp_path / "a.txt", **options)

    return saved_and_read


@pytest.mark.parametrize("name", ["individual_weight", "total_weight", "wt", "WTOT", "Weight_Tot"])
def test_a_total_weight_is_used(read, name):
    np.testing.assert_array_equal(read(f"x y z {name}", XYZ, W).weights, W)


@pytest.mark.parametrize("name", ["weight1", "wsys", "w1", "sys_weight", "FKP", "comp_w"])
def test_other_weights_are_reported_until_settled(read, name):
    with pytest.warns(InputWarning, match=f"weights {name} were not used"):
        read(f"x y z {name}", XYZ, W)
    assert (read(f"x y z {name}", XYZ, W, columns={"weight": []}).weights == 1).all()


def test_names_near_a_weight_or_a_flag_are_quiet(read):
    read("x y z width flux_w1 weighted_age flag", XYZ, W, W, W, 0 * W)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (np.where(FIFTH, -99, W), "negative for 1 of 40 objects, from line 5"),
        (np.where(FIFTH, 999999, W), "is 999999 in line 5"),
        (W * 1e13, "like a mass"),
        (np.arange(40), "counts the rows"),
    ],
)
def test_weights_that_cannot_be_right(read, weights, message):
    with pytest.warns(InputWarning, match=message):
        read("", XYZ, weights)


@pytest.mark.parametrize("weights", [-W, 1e-6 * W, np.geomspace(1, 1e4, 40), 1 + 128 * FIFTH / 4])
def test_unusual_but_sound_weights(read, weights):
    np.testing.assert_array_equal(read("", XYZ, weights).weights, weights)


@pytest.mark.parametrize(
    "header",
    [
        "x[kpc/h] y[kpc/h] z[kpc/h]",
        "x (h^-1 kpc), y (h^-1 kpc), z (h^-1 kpc)",
        "x y z\nkpc/h kpc/h kpc/h",
        "Positions in comoving kpc / h, masses in Msun",
        "| x | y | z |\n|kpc/h|kpc/h|kpc/h|",
        "units: 1e-3 Mpc/h\nx y z",
        "1 X Comoving x [kpc/h]\n2 Y Comoving y [kpc/h]\n3 Z Comoving z [kpc/h]",
    ],
)
def test_a_stated_unit_is_converted_once(read, header):
    header = header if "x" in header.lower() else f"{header}\nx y z"
    np.testing.assert_allclose(read(header, XYZ).positions, XYZ / 1e3)
    np.testing.assert_allclose(read(header, XYZ, length_unit=1e-3).positions, XYZ / 1e3)


@pytest.mark.parametrize("remark", ["positions in 1000 Mpc/h box", "Radii in kpc/h", "1 Gpc/h"])
def test_other_lengths_are_no_unit(read, remark):
    np.testing.assert_array_equal(read(f"{remark}\nx y z", XYZ).positions, XYZ)


def test_every_spelling_of_one_sky(read):
    ra, dec, z = SKY.T
    options = {"omega_m": 0.3, "redshift_range": [0.5, 0.6]}
    expected = read("ra dec z", SKY, **options).positions
    for catalogue in (
        read("ra dec cz", ra, dec, C * z, **options),
        read("", ra, dec, C * z, columns={"ra": 0, "dec": 1, "cz": 2}, **options),
        read("ra dec z[km/s]", ra, dec, C * z, **options),
        read("ra[rad] dec[rad] z", np.radians(ra), np.radians(dec), z, **options),
        read("ra[hours] dec z", ra / 15, dec, z, **options),
        read("RA DEC z Z", ra, dec, 19 + z, z, **options),
    ):
        np.testing.assert_allclose(catalogue.positions, expected)


def test_z_and_capital_z(read):
    np.testing.assert_array_equal(read("X Y Z z", XYZ, W).positions, XYZ)
    np.testing.assert_array_equal(read("Z x y z", W, XYZ).positions, XYZ)


def test_velocities_in_metres(read):
    options = {"redshift_space": True, "snapshot_redshift": 0}
    assert read("x y z vz[m/s]\n1 2 3 200000\n", **options).positions[0, 2] == 5


@pytest.mark.parametrize(
    ("header", "columns", "options", "message"),
    [
        ("", [SKY * [1, 1, C]], {}, "look like RA, Dec and cz"),
        ("", [SKY[:, [1, 0, 2]]], {}, "look like RA, Dec and redshift"),
        ("x y ra dec z", [XYZ[:, :2], SKY], {}, "looks like a redshift"),
        ("ra dec z", [SKY + np.array([0, 0, 19])], {"omega_m": 0.3}, "like a magnitude"),
        ("x y z", [np.where(FIFTH[:, None], -999, XYZ)], {}, "line 6: x = -999 is far"),
        ("x y z", [np.vstack([XYZ, XYZ])], {}, "line 42: the objects repeat"),
        ("x y z", [XYZ], {"omega_m": 0.3}, "omega_m had no effect"),
        ("z y x of halos", [XYZ], {}, "its header says 'z y x'"),
        ("Ngal = 50\nx y z", [XYZ], {}, "but it has 40 rows"),
        ("x y z veto", [XYZ, FIFTH], {}, "whatever its veto"),
        ("x y z ZWARN", [XYZ, 4 * FIFTH], {}, "whatever its ZWARN"),
    ],
)
def test_doubts(read, header, columns, options, message):
    with pytest.warns(InputWarning, match=message):
        read(header, *columns, **options)


@pytest.mark.parametrize(
    ("header", "columns", "options", "message"),
    [
        ("", [np.arange(40), XYZ], {}, "first column counts the rows"),
        ("x y z u v w", [XYZ, XYZ], {}, "w may be a velocity"),
        ("RAJ2000 DEJ2000 vel", [SKY], {}, "cannot tell where"),
        ("x[deg] y[deg] z[deg]", [XYZ], {}, "length_unit"),
        ("ra dec z wsys", [SKY, W], {"omega_m": 0.3}, "has the weights wsys"),
        ("ra dec z", [SKY * [1, 1, C]], {"omega_m": 0.3}, "name it as cz"),
        ("ra dec z", [SKY], {"omega_m": 0.3, "box": 1000}, "box does not apply"),
        ("ra dec z weight weight_fkp", [SKY, W, W], {"format": "boss"}, "not laid out as BOSS"),
        ("", [SKY, W, W, W, W], {"format": "patchy"}, "not Patchy's"),
        ("x y z", [XYZ], {"columns": {"mass": "m"}}, "no column 'm'"),
        ("x y z", [XYZ], {"select": {"x": "a"}}, "select must map"),
        ("x y z", [XYZ], {"hosts_only": "no"}, "true or false"),
        ("null = -999\nx y z w", [XYZ, np.where(FIFTH, -999, W)], {}, "line 7: .*missing"),
    ],
)
def test_refusals(read, header, columns, options, message):
    with pytest.raises(InputError, match=message):
        read(header, *columns, **options)


def test_eboss_is_not_taken_for_boss(read):
    header = "RA DEC Z WEIGHT_SYSTOT WEIGHT_CP WEIGHT_NOZ WEIGHT_FKP"
    whole = 1.0 + FIFTH
    for close_pair, failure in ((1 + W, 1 + W), (whole, 1 + W), (1 + W, whole)):
        with pytest.warns(InputWarning, match="as in eBOSS"):
            found = read(header, SKY, W, close_pair, failure, W, format="boss")
        assert np.allclose(found.weights, W * close_pair * failure * W)
    assert np.allclose(
        read(header, SKY, W, whole, whole, W, format="boss").weights[4], 3 * W[4] ** 2
    )
    assert np.allclose(
        read(header, SKY, W, 1 + W, 1 + 0 * W, W, format="boss").weights, W**2 * (1 + W)
    )


def test_flags(read):
    assert len(read("x y z veto", XYZ, FIFTH, select={})) == 40
    assert len(read("x y z veto", XYZ, FIFTH, select={"veto": [0, 2]})) == 39
    assert len(read("x y z Selection", XYZ, ~FIFTH)) == 39
    assert len(read("x,y,z,good\n1,2,3,True\n4,5,6,False\n", select={"good": True})) == 1


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y,z\na,1.5,2,3\nb,4.5,5,7\nTotal,6,7,10\n",
        "x,y,z\n1.5,2,3\n4.5,5,7\nSum:,7,10\n",
        "name,x,y,z\na,1.5,2,3\nb,4.5,5,7\n,6,7,10\n",
        "id x y z\n1 1.5 2 3\n2 4.5 5 7\nmean 3 3.5 5\n",
    ],
)
def test_a_labelled_summary_is_no_galaxy(read, text):
    with pytest.warns(InputWarning, match="line 4: .* left out"):
        assert read(text).positions.tolist() == [[1.5, 2, 3], [4.5, 5, 7]]


def test_unlabelled_sums_are_no_galaxy(read):
    with pytest.warns(InputWarning, match="line 41: it holds the sums"):
        np.testing.assert_array_equal(read("", np.vstack([XYZ, XYZ.sum(axis=0)])).positions, XYZ)


@pytest.mark.parametrize(
    "cell", ["", "NA", "gal#1", "halo #3", '"#3"', "mean", "nan", "1.2.3", "a;b", "#f0"]
)
@pytest.mark.parametrize("name", ["note", "nz", "flag", "mass"])
def test_no_unused_column_stops_a_read(read, name, cell):
    catalogue = read(f"x,{name},y,z\n1.5,{cell},2,3\n4.5,{cell},5,7\n")
    assert catalogue.positions.tolist() == [[1.5, 2, 3], [4.5, 5, 7]]


def test_a_closing_remark_may_be_absent_or_long_but_not_cut_off(read):
    text = "x y z name\n1 2 3 M31\n4 5 6 NGC 1\n1 1 1 M33\n7 8 9\n"
    assert read(text).positions[:, 2].tolist() == [3, 6, 1, 9]
    with pytest.raises(InputError, match=r"line 5: .*truncated"):
        read(text.rstrip())


def test_one_line_is_logged(read, caplog):
    with caplog.at_level(logging.INFO, "npcfcov"):
        read("X Y Z wt mass", XYZ, W * ~FIFTH, np.arange(40), min_mass=2)
    [line] = caplog.messages
    assert line.endswith(
        "a.txt: kept 37 of 40 rows; mass = mass, weight = wt, x = X, y = Y, z = Z; "
        "2 without mass ≥ 2; 1 without a weight other than zero"
    )
