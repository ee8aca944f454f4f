import numpy as np
import pytest
from astropy.table import Table
from scipy.integrate import quad

from npcfcov.core.errors import InputError, InputWarning
from npcfcov.io.catalogues.catalogue_reader import read_catalogue
from npcfcov.io.catalogues.survey_formats import read_density

RA, DEC, Z = np.array([0.0, 90, 180, 10]), np.array([0.0, 0, 30, 90]), np.array([0.5, 0.6, 2, 0.2])
DIRECTIONS = np.array([[1, 0, 0], [0, 1, 0], [-(0.75**0.5), 0, 0.5], [0, 0, 1]])
FKP = np.array([0.2, 0.3, 0.4, 0.5])


def positions(omega_m):
    def integrand(z):
        return 2997.92458 / np.sqrt(omega_m * (1 + z) ** 3 + 1 - omega_m)

    return DIRECTIONS * [[quad(integrand, 0, z)[0]] for z in Z]


def sky_file(path, **columns):
    Table({"RA": RA, "DEC": DEC, "Z": Z, **columns}).write(path, format="fits")
    return path


def test_sky_positions_against_quadrature(tmp_path):
    catalogue = read_catalogue(sky_file(tmp_path / "a"), omega_m=0.27)
    np.testing.assert_allclose(catalogue.positions, positions(0.27), atol=1e-4)


def test_range_is_half_open_and_drops_failed_redshifts(tmp_path):
    path = sky_file(tmp_path / "a", Z=[0.5, 0.6, np.nan, -1])
    catalogue = read_catalogue(path, omega_m=0.3, redshift_range=[0.5, 0.6])
    np.testing.assert_allclose(catalogue.positions, positions(0.3)[:1], atol=1e-4)


@pytest.mark.parametrize("randoms", [False, True])
def test_patchy(tmp_path, randoms):
    nbar, veto, collision = [1e-4, 3e-4, 1e-4, 4e-4], [1, 1, 0, 1], [1, 2, 1, 0]
    table = np.column_stack([RA, DEC, Z, [11.0] * 4, nbar, [2.0] * 4, veto, collision])
    path = tmp_path / "patchy.dat"
    np.savetxt(path, np.delete(table, 3, axis=1) if randoms else table)
    catalogue = read_catalogue(path, format="patchy")
    np.testing.assert_allclose(catalogue.positions, positions(0.31)[:2], atol=1e-4)
    np.testing.assert_allclose(catalogue.weights, [1 / 2, 2 / 4])
    other = read_catalogue(path, format="patchy", fkp_power=2e4)
    np.testing.assert_allclose(other.weights, [1 / 3, 2 / 7])
    np.savetxt(path, table[:, :6])
    with pytest.raises(InputError, match="8 columns and randoms 7, not 6"):
        read_catalogue(path, format="patchy")


def test_boss_galaxies_and_randoms(tmp_path):
    weights = {"WEIGHT_SYSTOT": [1.1] * 4, "WEIGHT_CP": [1, 2, 2, 1], "WEIGHT_NOZ": [1, 1, 3, 2]}
    galaxies = read_catalogue(sky_file(tmp_path / "a", WEIGHT_FKP=FKP, **weights), format="boss")
    np.testing.assert_allclose(galaxies.weights, 1.1 * FKP * [1, 2, 4, 2])
    np.testing.assert_allclose(galaxies.positions, positions(0.31), atol=1e-4)
    randoms = read_catalogue(sky_file(tmp_path / "b", WEIGHT_FKP=FKP), format="boss")
    np.testing.assert_allclose(randoms.weights, FKP)


def test_desi(tmp_path):
    path = sky_file(tmp_path / "a", TILES=list("abcd"), WEIGHT=[1, 2, 3, 4], WEIGHT_FKP=FKP)
    catalogue = read_catalogue(path, format="desi")
    np.testing.assert_allclose(catalogue.weights, FKP * [1, 2, 3, 4])
    np.testing.assert_allclose(catalogue.positions, positions(0.3152), atol=1e-4)
    other = read_catalogue(path, format="desi", columns={"weight": "WEIGHT"}, omega_m=0.25)
    assert other.weights.tolist() == [1, 2, 3, 4]
    np.testing.assert_allclose(other.positions, positions(0.25), atol=1e-4)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({}, {}, "needs the option omega_m"),
        ({"WEIGHT_FKP": FKP}, {"omega_m": 0.3}, "has the weights WEIGHT_FKP: set the option"),
        ({"WEIGHT_FKP": FKP, "WEIGHT_CP": FKP}, {"format": "boss"}, "no column 'WEIGHT_SYSTOT'"),
        ({}, {"omega_m": 0.3, "redshift_space": True}, "redshift_space does not apply"),
        ({}, {"omega_m": 0.3, "redshift_range": [0.7, 0.4]}, r"must be \[low, high\]"),
        ({}, {"omega_m": 0.3, "redshift_range": [3, 4]}, "none of its 4 objects"),
        ({"DEC": RA}, {"omega_m": 0.3}, "row 3: the declination"),
        ({"Z": -Z}, {"omega_m": 0.3}, "row 1: the redshift"),
    ],
)
def test_refusals(tmp_path, columns, options, message):
    with pytest.raises(InputError, match=message):
        read_catalogue(sky_file(tmp_path / "a", **columns), **options)


def test_angles_are_not_taken_for_lengths_or_radians_for_degrees(tmp_path):
    path = tmp_path / "a.txt"
    np.savetxt(path, np.random.default_rng(4).random((30, 3)), header="RA and Dec, then redshift")
    with pytest.raises(InputError, match="cannot tell where the positions are"):
        read_catalogue(path)
    with pytest.warns(InputWarning, match="look like radians"):
        read_catalogue(path, columns={"ra": 0, "dec": 1, "redshift": 2}, omega_m=0.3)


@pytest.mark.parametrize(
    "text",
    ["0.6 1e-4\n0.5 3e-4\n", "n(z),z,note\n3e-4,0.5,a\n1e-4,0.6,b\n", "a z\n3e-4 .5\n1e-4 .6"],
)
def test_density_table(tmp_path, text):
    (tmp_path / "nz").write_text(text)
    assert np.array(read_density(tmp_path / "nz")).tolist() == [[0.5, 0.6], [3e-4, 1e-4]]


@pytest.mark.parametrize(
    ("text", "message"), [("1 2 3\n", "needs the columns z and nbar"), ("1 2\n2 nan\n", "line 2")]
)
def test_density_table_refusals(tmp_path, text, message):
    (tmp_path / "nz").write_text(text)
    with pytest.raises(InputError, match=message):
        read_density(tmp_path / "nz")


def test_density_follows_the_cuts_and_may_be_unusable(tmp_path):
    path = sky_file(tmp_path / "a", NZ=FKP / 1e3, NX=FKP / 2e3, other=[np.nan] * 4)
    options = {"omega_m": 0.3, "redshift_range": [0.4, 0.7]}
    assert read_catalogue(path, **options).density.tolist() == [1e-4, 1.5e-4]
    chosen = read_catalogue(path, columns={"density": "NZ"}, **options)
    assert chosen.density.tolist() == [2e-4, 3e-4]
    with pytest.raises(InputError, match="column other is NaN"):
        read_catalogue(path, columns={"density": "other"}, **options)
    for name, values in {"b": [np.nan] * 4, "c": [5e4] * 4, "d": list("abcd")}.items():
        assert read_catalogue(sky_file(tmp_path / name, NZ=values), **options).density is None
