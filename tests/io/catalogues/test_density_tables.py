import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from npcfcov.core.errors import InputError, InputWarning
from npcfcov.io.catalogues.density_tables import read_counts, read_density
from npcfcov.io.tables.column_units import length_scale

pytestmark = pytest.mark.filterwarnings("error")

Z, N = np.array([0.45, 0.5, 0.55, 0.6, 0.65]), np.array([1, 4, 3, 2, 1]) * 1e-4


def saved(folder, header, columns):
    np.savetxt(folder / "nz", np.transpose(columns), header=header)
    return folder / "nz"


@pytest.mark.parametrize(
    ("header", "columns", "options"),
    [
        ("z nbar[1e-4 (h/Mpc)^3]", [Z, N * 1e4], {}),
        ("z n(z) [h^3 Gpc^-3]", [Z, N * 1e9], {}),
        ("nbar in units of 10^-4 h^3/Mpc^3\nz nbar", [Z, N * 1e4], {}),
        ("z nbar[Mpc^-3]", [Z, N / 3], {"density_unit": 3}),
        ("zmid zlow zhigh n(z) Nbin Vol_bin", [Z, Z, Z, N, Z, Z], {}),
        ("z N n(z)", [Z, N * 1e8, N], {}),
        ("zmin zmax nbar", [Z - 0.025, Z + 0.025, N], {}),
        ("", [N, Z, Z], {"columns": [1, 0]}),
    ],
)
def test_every_spelling_of_one_table(tmp_path, header, columns, options):
    np.testing.assert_allclose(read_density(saved(tmp_path, header, columns), **options), [Z, N])


@pytest.mark.parametrize(
    ("header", "columns", "message"),
    [
        ("z N", [Z, N * 1e8], "Divide counts"),
        ("", [Z, N * 1e4], "density_unit"),
        ("z dN/dz", [Z, N], "divide counts"),
        ("z log10(n)", [Z, N], "must be a comoving density"),
        ("z nbar[Mpc^-3]", [Z, N], "density_unit"),
        ("z n[deg^-2]", [Z, N], "density_unit"),
        ("z n[x 10^4 (h/Mpc)^3]", [Z, N], "density_unit"),
        ("a nbar", [Z, N], "not the redshift"),
        ("", [Z * 3000, N], "line 1: the redshift"),
        ("", [Z, N - 2e-4], "line 1: the density is negative"),
        ("", [Z.round(1), N], "repeated"),
        ("", [Z, 0 * N], "zero throughout"),
    ],
)
def test_what_is_no_density_is_refused(tmp_path, header, columns, message):
    with pytest.raises(InputError, match=message):
        read_density(saved(tmp_path, header, columns))


def test_a_normalised_histogram_draws_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="sums to one"):
        read_density(saved(tmp_path, "", [Z, N / N.sum()]))


@pytest.mark.skipif("NPCFCOV_BOSS" not in os.environ, reason="needs BOSS's n(z)")
def test_boss_reads_quietly():
    [path] = Path(os.environ["NPCFCOV_BOSS"]).glob("nbar_*.dat")
    np.testing.assert_array_equal(read_density(path), np.loadtxt(path).T[[0, 3]])


@given(
    st.sampled_from(["(h/Upc)^3", "h^3 Upc^-3", "h³/Upc³", "(Upc/h)**-3", "$h^3\\,Upc^{-3}$"]),
    st.sampled_from([("k", 1e9), ("M", 1), ("G", 1e-9)]),
    st.sampled_from(["1e{} ", "10^{} ", "10^{{{}}} ", "10**({}) ", "1 x 10^{} "]),
    st.integers(-9, 9),
)
def test_any_spelling_of_a_unit(unit, prefix, factor, exponent):
    label = f"n(z) [{factor.format(exponent)}{unit.replace('U', prefix[0])}]"
    assert length_scale(label, -3) == pytest.approx(prefix[1] * 10.0**exponent, rel=1e-9, abs=0)


EDGES, COUNTS = np.linspace(0.425, 0.675, 6), np.array([100, 400, 300, 0, 50])


@pytest.mark.parametrize(
    ("header", "columns", "options"),
    [
        ("", [COUNTS], {"edges": [0.425, 0.675]}),
        ("counts", [COUNTS], {"edges": EDGES}),
        ("", [Z, COUNTS], {}),
        ("N z", [COUNTS[::-1], Z[::-1]], {}),
        ("", [EDGES[:-1], EDGES[1:], COUNTS], {}),
        ("zmid zlow zhigh n(z) Nbin Vol_bin", [Z, EDGES[:-1], EDGES[1:], N, COUNTS, Z], {}),
        ("", [COUNTS, N, Z, N], {"columns": [2, 0]}),
    ],
)
def test_every_spelling_of_one_histogram(tmp_path, header, columns, options):
    edges, counts = read_counts(saved(tmp_path, header, columns), **options)
    np.testing.assert_allclose(edges, EDGES)
    np.testing.assert_array_equal(counts, COUNTS)


@pytest.mark.parametrize(
    ("header", "columns", "options", "message"),
    [
        ("", [COUNTS], {}, "neither"),
        ("", [Z, COUNTS], {"edges": [0.4, 0.7]}, "both"),
        ("", [COUNTS], {"edges": Z}, "need 6 edges"),
        ("", [COUNTS], {"edges": [0.7, 0.4]}, "must increase"),
        ("", [Z, N], {}, "not numbers of galaxies"),
        ("z dN/dz", [Z, COUNTS], {}, "not numbers of galaxies"),
        ("", [Z, -COUNTS], {}, "line 1: a value is negative"),
        ("", [Z**3, COUNTS], {}, "evenly spaced"),
        ("", [Z - 0.01, Z + 0.01, COUNTS], {}, "line 2: this bin does not begin"),
        ("", [Z, Z, Z, COUNTS], {}, "option 'columns'"),
    ],
)
def test_what_is_no_histogram_is_refused(tmp_path, header, columns, options, message):
    with pytest.raises(InputError, match=message):
        read_counts(saved(tmp_path, header, columns), **options)
