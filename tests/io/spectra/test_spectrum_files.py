import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from npcfcov._version import __version__
from npcfcov.core.errors import InputError, InputWarning
from npcfcov.core.spectrum import Spectrum
from npcfcov.io.spectra.spectrum_files import read_spectrum, write_spectrum

pytestmark = pytest.mark.filterwarnings("error")

K, P0, P2, P4 = [0.1, 0.2], [900.5, 400.5], [300.5, -20.5], [7.5, 8.5]
PLAIN = "0.1 900.5\n0.2 400.5\n"
CAMB = "#           k/h    P   \n   0.100000E+00   0.900500E+03\n   0.200000E+00   0.400500E+03\n"
CLASS = "# Matter power spectrum at z=0\n#    1:k (h/Mpc)     2:P (Mpc/h)^3  \n" + PLAIN
PYLIANS = "0.1 900.5 300.5 7.5 1.3e+01\n0.2 400.5 -20.5 8.5 3.3e+01\n"
PYPOWER = """\
# los = [0.0 0.0 1.0]
# shotnoise = 2.000000000000e+03
# nmodes kmid kavg P0(k) P1(k) P2(k) P4(k)
1 0.01 0.0 0.0+0.0j 0.0+0.0j 0.0+0.0j 0.0+0.0j
0 0.05 nan nan+nanj nan+nanj nan+nanj nan+nanj
18 0.09 0.1 9.005e+02+1.0e-09j 0.0+3.0j 3.005e+02-1.0e-09j 7.5+0.0j
66 0.21 0.2 4.005e+02-1.0e-09j 0.0+3.0j -2.05e+01+0.0e+00j 8.5+0.0j
"""


def saved(folder, text, name="my power.txt"):
    path = folder / name
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    return path


@pytest.mark.parametrize(
    ("text", "power"),
    [
        (PLAIN, [P0]),
        (CAMB, [P0]),
        (CLASS, [P0]),
        (PYPOWER, [P0, P2, P4]),
        ("0.2 400.5\n0.1 900.5\n0 0\n", [P0]),
        ("0.1 900.5 300.5\n0.2 400.5 -20.5\n", [P0, P2]),
        ("0.1 900.5 13\n0.15 0 0\n0.2 400.5 33\n", [P0]),
        ("0.1 900.5\nnan nan\n0.2 400.5\n", [P0]),
        ("k P error\n0.1 900.5 3.5\n0.2 400.5 2.5\n", [P0]),
        ("k P_nonlinear\n" + PLAIN, [P0]),
        ("P2;K;P0\n300,5;0,1;900,5\n-20,5;0,2;400,5\n", [P0, P2]),
    ],
)
def test_tables(tmp_path, text, power):
    spectrum = read_spectrum(saved(tmp_path, text))
    assert (spectrum.k.tolist(), spectrum.power.tolist()) == (K, power)


def test_reference_tables(reference):
    path = reference / "covariance" / "toy_multipoles.txt"
    np.testing.assert_array_equal(read_spectrum(path).power, np.loadtxt(path).T[1:])
    path = reference / "nbodykit" / "lognormal_mean_power.txt"
    with pytest.raises(InputError, match="cannot tell which columns"):
        read_spectrum(path)
    spectrum = read_spectrum(path, columns=["k", "P0_redshift", 7])
    np.testing.assert_array_equal(spectrum.power, np.loadtxt(path).T[[5, 7]])


def test_pylians_keeps_its_shot_noise_until_told(tmp_path):
    path = saved(tmp_path, PYLIANS)
    with pytest.warns(InputWarning, match="Pylians leaves the shot noise"):
        assert read_spectrum(path).power.tolist() == [P0, P2, P4]
    assert read_spectrum(path, shot_noise=100).power.tolist() == [[800.5, 300.5], P2, P4]


@pytest.mark.parametrize("text", [CAMB, CLASS, PYPOWER])
def test_shot_noise_is_not_subtracted_twice(tmp_path, text):
    path = saved(tmp_path, text)
    with pytest.raises(InputError, match="subtracted twice"):
        read_spectrum(path, shot_noise=100)
    assert read_spectrum(path, format="table", shot_noise=100).power[0, 0] == 800.5


def test_quijote_linear_spectra_are_normalised(tmp_path):
    path = saved(tmp_path, PLAIN, "CAMB_TABLES/CAMB_matterpow_0.dat")
    with pytest.warns(InputWarning, match=r"Normfac\.txt is missing"):
        assert read_spectrum(path, format="quijote").power[0, 0] == 900.5
    saved(tmp_path, "2.0\n", "Normfac.txt")
    assert read_spectrum(path, format="quijote").power[0, 0] == 1801
    assert read_spectrum(path, format="table").power[0, 0] == 900.5
    with pytest.warns(InputWarning, match="multiplied by the 2"):
        assert read_spectrum(path).power[0, 0] == 1801


def test_nbodykit_loses_its_stated_shot_noise_once(reference):
    path = reference / "nbodykit" / "fftpower.json"
    spectrum, raw = read_spectrum(path), read_spectrum(path, shot_noise=0)
    np.testing.assert_allclose(raw.power[:, 0], [23962.8117, 8707.5064, -1010.5088])
    np.testing.assert_allclose(raw.power[0] - spectrum.power[0], 1574**3 / 584598)
    np.testing.assert_array_equal(raw.power[1:], spectrum.power[1:])


def test_nbodykit_wedges_average_to_its_monopole(reference, tmp_path):
    path = reference / "nbodykit" / "fftpower.json"
    content = json.loads(path.read_text()) | {"poles": None}
    wedges, poles = read_spectrum(saved(tmp_path, json.dumps(content))), read_spectrum(path)
    np.testing.assert_allclose(wedges.k, poles.k, rtol=1e-6)
    np.testing.assert_allclose(wedges.power, poles.power[:1], rtol=1e-6)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ('{"poles": {"dims": ', {}, "line 1, column 20: the JSON is truncated"),
        ('{"nbar": 1}', {}, "not a power spectrum as nbodykit saves one"),
        ('{"data": {"__dtype__": [["k"]], "__data__": [[1]]}}', {}, "give shot_noise"),
        ("0.1\n0.2\n", {}, "cannot tell which columns"),
        ("k/h CDM baryon\n0.1 1.5 1.5\n0.2 1.5 1.5\n", {}, "cannot tell which columns"),
        ("k P0 P4\n0.1 1.5 1.5\n0.2 1.5 1.5\n", {}, "P4 but no P2"),
        ("# nmodes kmid kavg mumid muavg P(k, mu)\n1 2 3 4 5 6\n", {}, "wedges"),
        ("# k[1/Mpc] P\n" + PLAIN, {}, "must be converted to h/Mpc"),
        (PLAIN + PLAIN, {}, "line 3: k is repeated or out of order"),
        ("-2 3\n-1 2.5\n", {}, "line 1: k is negative"),
        ("0.1 2\n0.2 inf\n", {}, "line 2: a value is NaN or infinite"),
        ("0 2\n0.1 2\n", {}, "at least two wavenumbers"),
        (PLAIN, {"format": "cmab"}, "did you mean 'camb'"),
        (PLAIN, {"shot_noise": -1}, "zero or more"),
        (PLAIN, {"columns": [0]}, "must list k, P0"),
    ],
)
def test_refusals(tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        read_spectrum(saved(tmp_path, text), **options)


def test_a_bin_without_power_is_left_out_with_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="1 row.*line 2"):
        assert read_spectrum(saved(tmp_path, "0.1 2\n0.15 nan\n0.2 1\n")).k.tolist() == K


@given(
    arrays(float, st.tuples(st.integers(1, 3), st.just(5)), elements=st.floats(-1e9, 1e9)),
    st.dictionaries(st.text(max_size=5), st.text(max_size=9) | st.integers(), max_size=3),
)
def test_written_spectra_come_back_exactly(tmp_path_factory, power, settings):
    path = tmp_path_factory.getbasetemp() / "power.txt"
    k = np.geomspace(1e-3, 3, 5)
    write_spectrum(path, Spectrum(k, power), settings)
    spectrum = read_spectrum(path)
    np.testing.assert_array_equal([spectrum.k, *spectrum.power], [k, *power])
    record = json.loads(path.read_text().splitlines()[1].removeprefix("#"))
    assert record == {"format_version": 1, "package_version": __version__, "settings": settings}


def test_our_own_header_is_heeded(tmp_path):
    path = tmp_path / "power.txt"
    write_spectrum(path, Spectrum(K, P0), {})
    with pytest.raises(InputError, match="subtracted twice"):
        read_spectrum(path, shot_noise=1)
    path.write_text(path.read_text().replace('"format_version": 1', '"format_version": 2'))
    with pytest.raises(InputError, match=r"format version 2.*upgrade"):
        read_spectrum(path)


@pytest.mark.parametrize(
    ("from_box", "settings", "expected"),
    [(False, {}, False), (True, {}, True), (False, {"first": {"box": [1, 1, 1]}}, True)],
)
def test_a_spectrum_of_boxes_stays_one(tmp_path, from_box, settings, expected):
    write_spectrum(tmp_path / "a", Spectrum(K, P0, from_box=from_box), settings)
    assert read_spectrum(tmp_path / "a").from_box is expected
