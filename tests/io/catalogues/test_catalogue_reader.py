import gzip
import inspect
import subprocess
import sys
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml

from npcfcov.core.errors import InputError, InputWarning
from npcfcov.io.catalogues.catalogue_reader import FORMATS, read_catalogue
from npcfcov.io.catalogues.column_roles import USUAL_NAMES

pytestmark = pytest.mark.filterwarnings("error")

DATA = np.random.default_rng(1).uniform(1, 500, (30, 5))


def saved(folder, values, header="", **options):
    path = folder / "my mock.txt"
    np.savetxt(path, values, header=header, **options)
    return path


def test_reference_catalogue_plain_and_gzipped(reference, tmp_path):
    path = reference / "encore" / "box.data.txt"
    zipped = tmp_path / "box.gz"
    zipped.write_bytes(gzip.compress(path.read_bytes()))
    for catalogue in map(read_catalogue, (path, zipped)):
        np.testing.assert_array_equal(catalogue.positions, np.loadtxt(path)[:, :3])
        np.testing.assert_array_equal(catalogue.weights, np.loadtxt(path)[:, 3])
    assert catalogue.name == str(zipped)


def test_three_columns_have_unit_weights(tmp_path):
    assert (read_catalogue(saved(tmp_path, DATA[:, :3])).weights == 1).all()


@pytest.mark.parametrize(
    "options", [{}, {"comments": "", "delimiter": ","}, {"comments": "", "delimiter": "\t"}]
)
def test_named_columns_in_any_order_and_case(tmp_path, options):
    header = options.get("delimiter", " ").join(["id", "Weight", "Z", "y [Mpc/h]", "X"])
    catalogue = read_catalogue(saved(tmp_path, DATA, header, **options))
    np.testing.assert_array_equal(catalogue.positions, DATA[:, [4, 3, 2]])
    np.testing.assert_array_equal(catalogue.weights, DATA[:, 1])


def test_a_fourth_column_that_is_something_else_is_no_weight(tmp_path):
    assert (read_catalogue(saved(tmp_path, DATA[:, :4], "x y z mass")).weights == 1).all()
    catalogue = read_catalogue(saved(tmp_path, DATA[:, :4]), columns={"mass": 3}, min_mass=250)
    assert catalogue.weights.tolist() == [1] * (DATA[:, 3] >= 250).sum()


def test_mapping_by_name_and_index_with_a_product_of_weights(tmp_path):
    path = saved(tmp_path, DATA, "a b c d e")
    columns = {"x": "B", "y": 2, "z": "a", "weight": ["d", 4]}
    catalogue = read_catalogue(path, columns=columns, length_unit=1e-3)
    np.testing.assert_allclose(catalogue.positions, DATA[:, [1, 2, 0]] / 1000)
    np.testing.assert_allclose(catalogue.weights, DATA[:, 3] * DATA[:, 4])
    assert (read_catalogue(path, columns=columns | {"weight": []}).weights == 1).all()


def test_redshift_space_from_velocities_wraps_at_the_box(tmp_path):
    path = saved(tmp_path, [[1, 2, 99, 400], [1, 2, 50, -400]], "x y z vz")
    # With Ω_m = 1 and z = 3, (1 + z) / H = 4 / 800.
    options = {"redshift_space": True, "snapshot_redshift": 3, "omega_m": 1}
    np.testing.assert_allclose(read_catalogue(path, **options).positions[:, 2], [101, 48])
    wrapped = read_catalogue(path, box=100, **options)
    np.testing.assert_allclose(wrapped.positions, [[1, 2, 1], [1, 2, 48]])


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("", {}, "cannot tell where the positions are: it has 5 columns"),
        ("x y z a b", {"redshift_space": True}, "needs velocities.*columns are x, y, z, a, b"),
        ("x y z vz b", {"redshift_space": True}, "needs the option snapshot_redshift"),
        ("x y z vz b", {"redshift_space": True, "snapshot_redshift": 1}, "option omega_m"),
        ("x y c a b", {}, "no column for z"),
        ("x y z w w", {}, "may be any of"),
        ("x y z a b", {"min_mass": 1}, "no column for mass"),
        ("x y z mass b", {"min_mass": 1e3}, "none of its 30 objects has mass ≥ 1000"),
        ("x y z total b", {"columns": {"weight": "totl"}}, "did you mean 'total'"),
        ("x y z a b", {"columns": {"weight": "a*b"}}, r"no column 'a\*b'"),
        ("x y z a b", {"columns": {"weight": 5}}, "indices start at 0"),
        ("x y z a b", {"columns": {"wieght": 3}}, "did you mean 'weight'"),
        ("x y z a b", {"columns": {"x": 0, "ra": 1}}, "give x, y and z, or"),
        ("x y z a b", {"columns": {"x": [0]}}, "must be a name or an index"),
        ("x y z a b", {"format": "rokstar"}, "did you mean 'rockstar'"),
        ("x y z a b", {"redshift_range": [0, 1]}, "needs positions as ra, dec and redshift"),
        ("x y z ra dec", {"redshift_range": [0, 1]}, "needs positions as ra, dec and redshift"),
        ("x y z a b", {"length_unit": 0}, "length_unit must be a positive"),
        ("x y z a b", {"min_mass": "1e13"}, "min_mass must be a number"),
        ("x y z a b", {"fkp_power": 1e4}, "only to the weights of the format 'patchy'"),
        ("x y z a b", {"table": "halos"}, "does not apply to a text file"),
    ],
)
def test_refusals_name_the_cause(tmp_path, header, options, message):
    with pytest.raises(InputError, match=message):
        read_catalogue(saved(tmp_path, DATA, header), **options)


def test_a_nan_is_placed_by_line_unless_a_cut_removes_it(tmp_path):
    path = saved(tmp_path, [[np.nan, 2, 3, 1], [1, 2, 3, 9], [1, np.nan, 3, 5]], "x y z mass")
    with pytest.raises(InputError, match="line 4: column y is NaN"):
        read_catalogue(path, min_mass=2)
    assert len(read_catalogue(path, min_mass=6)) == 1


@pytest.mark.parametrize(
    ("values", "header", "message"),
    [
        (DATA[:, :4], "a b c d", "taken as x, y, z, weight"),
        (DATA[:, :4], "x y z halo mass", "the last was taken as weight"),
        (DATA[:, :3], "x[kpc/h] y z", "set length_unit"),
        (DATA[:, :3], "x[Mpc] y z", "set length_unit"),
        (DATA[:, :4], "x y z w_fkp", "w_fkp were not used"),
        (DATA[:, :3] * [0.5, 0.1, 0.001], "", "look like RA, Dec and redshift"),
    ],
)
def test_assumptions_are_announced(tmp_path, values, header, message):
    with pytest.warns(InputWarning, match=message):
        catalogue = read_catalogue(saved(tmp_path, values, header))
    np.testing.assert_array_equal(catalogue.positions, values[:, :3])


def test_schema_matches_the_signature():
    path = Path(__file__).parents[3] / "workflow" / "schemas" / "reader.schema.yaml"
    schema = yaml.safe_load(path.read_text(encoding="utf-8"))
    jsonschema.Draft202012Validator.check_schema(schema)
    options = schema["properties"]
    parameters = set(inspect.signature(read_catalogue).parameters)
    assert set(options) == parameters - {"path", "redshift_space"}
    assert tuple(options["format"]["enum"]) == FORMATS
    assert set(options["columns"]["properties"]) == set(USUAL_NAMES)
    assert all(option["description"] for option in options.values())
    validator = jsonschema.Draft202012Validator(schema)
    assert validator.is_valid({"columns": {"x": 0, "weight": ["a", 3]}, "min_mass": 1e13})
    assert not validator.is_valid({"formt": "text"})
    assert not validator.is_valid({"columns": {"wieght": 3}})


def test_importing_the_readers_loads_no_heavy_library():
    code = (
        "import sys; from npcfcov.io import catalogues, encore, export, spectra;"
        "print(*{'astropy', 'h5py', 'pandas', 'scipy', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []
