"""What a spectrum's file says it holds is honoured, or else warned of or refused."""

import inspect
import logging
from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml

from npcfcov.core.errors import InputError, InputWarning
from npcfcov.io.catalogues.density_tables import read_density
from npcfcov.io.spectra.spectrum_columns import QUANTITIES
from npcfcov.io.spectra.spectrum_files import FORMATS, read_spectrum

pytestmark = pytest.mark.filterwarnings("error")

K = np.linspace(0.01, 0.3, 30)
P = 3e4 / (1 + (K / 0.05) ** 1.5)
DELTA2 = K**3 * P / (2 * np.pi**2)
ONE = np.ones(30)
TRIUMVIRATE = (
    "Box size: [1000.000, 1000.000, 1000.000]\n[0] k_cen, [1] k_eff, [2] nmodes, "
    "[3] Re{pkL_raw}, [4] Im{pkL_raw}, [5] Re{pkL_shot}, [6] Im{pkL_shot}"
)


def saved(path, header, columns):
    np.savetxt(path, np.transpose(columns), header=header)
    return path


@pytest.mark.parametrize(
    ("header", "columns", "options"),
    [
        ("kcenter kmeasured Pell0", [K + 1e-3, K, P], {}),
        ("k k*P(k)", [K, K * P], {}),
        ("k[h/Mpc] P(k)*k[(Mpc/h)^2]", [K, K * P], {}),
        ("k kP0", [K, K * P], {}),
        ("k Delta^2(k)", [K, DELTA2], {}),
        (r"$k$ $\Delta^{2}$", [K, DELTA2], {}),
        ("k k^3P/(2pi^2)", [K, DELTA2], {}),
        ("k log10(P)", [K, np.log10(P)], {}),
        ("ln(k) ln(P(k))", [np.log(K), np.log(P)], {}),
        ("logk logP", [np.log10(K), np.log10(P)], {"quantity": "log10"}),
        ("", [K, K * P], {"quantity": "k_power"}),
        ("k[h/kpc] P[(kpc/h)^3]", [K / 1e3, P * 1e9], {}),
        ("k P[1e4 (Mpc/h)^3]", [K, P / 1e4], {}),
        ("k[1/Mpc] P[Mpc^3]", [K * 0.7, P / 0.7**3], {"length_unit": 0.7}),
        ("Nhalos=125000 BoxSize=1000.000", [K, P + 8000], {}),
        ("Nhalos=125000 BoxSize=1000.000", [K, P + 7000], {"shot_noise": 7000}),
        ("shot noise = 3000 (not subtracted)", [K, P + 3000], {}),
        ("P includes shot noise\nshotnoise: 3e3\nk P", [K, P + 3000], {}),
        ("shot noise of 3000 has been subtracted", [K, P], {}),
        ("k P0 Pshot", [K, P, 3000 * ONE], {"shot_noise": 0}),
        ("k_cen k_eff nmodes pk0_raw pk0_shot", [K + 1e-3, K, ONE, P + 30, 30 * ONE], {}),
        ("a b c pk0_raw pk0_shot", [K, K, ONE, P + 30, ONE], {"columns": [1, 3], "shot_noise": 30}),
        ("k P nmodes", [K, P, np.nan * ONE], {}),
        ("Planck best-fit", [K, P], {}),
        ("CAMB sigma8", [K, P], {}),
        ("Linear spectrum", [K, P], {}),
        ("log-spaced lognormal P(k) at z = 0.5, k in h/Mpc, P in (Mpc/h)^3", [K, P], {}),
    ],
)
def test_every_spelling_of_one_spectrum(tmp_path, header, columns, options):
    spectrum = read_spectrum(saved(tmp_path / "a", header, columns), **options)
    np.testing.assert_allclose([spectrum.k, *spectrum.power], [K, P])


@pytest.mark.parametrize(
    ("header", "columns", "options", "message"),
    [
        ("smid savg corr(s)", [K * 1e3, K * 1e3 + 1, 1 / K], {}, "cannot tell"),
        ("r xi", [K * 1e3, 1 / K], {}, "cannot tell"),
        ("k k^2*P", [K, P], {}, "cannot tell"),
        ("k P/P_nw", [K, P], {}, "cannot tell"),
        ("k P (dimensionless)", [K, DELTA2], {}, "'quantity'"),
        ("k T(k)", [K, P], {}, "cannot tell"),
        ("", [K, K + 1e-3, P], {}, "a second k"),
        ("", [K, P, 3000.5 * ONE], {}, "like a shot noise"),
        ("k log(P)", [K, np.log(P)], {}, "which logarithm"),
        ("k in 1/Mpc and P in Mpc^3", [K, P], {}, "length_unit"),
        ("k[h/Mpc] P[(Mpc/h)^3]", [K, P], {"length_unit": 0.7}, "does not apply"),
        ("shot noise subtracted", [K, P], {"shot_noise": 1}, "subtracted twice"),
        ("k P", [K, P], {"multipole_files": ["b"]}, "only to Triumvirate"),
        ("k P", [K, P], {"table": "b"}, "does not apply"),
        ("k P", [K, P], {"format": "nbodykit"}, "not JSON"),
        ("k P", [K, P], {"format": "lsstypes"}, "as lsstypes saves"),
    ],
)
def test_refusals(tmp_path, header, columns, options, message):
    with pytest.raises(InputError, match=message):
        read_spectrum(saved(tmp_path / "a", header, columns), **options)


@pytest.mark.parametrize(
    ("header", "columns", "options", "message"),
    [
        ("k P0 Pshot", [K, P, 3000 * ONE], {}, "states a shot noise of 3000"),
        ("shotnoise = 3000", [K, P], {}, "states a shot noise of 3000"),
        ("no shot noise subtraction", [K, P], {}, "leaves the shot noise"),
        ("k and then k * P(k)", [K, K * P], {}, "mentions 'k \\* P"),
        ("k amplitude", [K, P], {}, "taken as k, P0"),
        ("k P_lin P_nl", [K, P, P], {}, "and not P_nl"),
        ("", [K, DELTA2], {}, "like Δ² or a logarithm"),
        ("", [K, np.log10(P)], {}, "like Δ² or a logarithm"),
        ("", [K, P, P * 1e-3 / K], {}, "looks like the error"),
        ("", [K, P], {"shot_noise": 1e5}, "negative on large scales once"),
    ],
)
def test_doubts(tmp_path, header, columns, options, message):
    with pytest.warns(InputWarning, match=message):
        read_spectrum(saved(tmp_path / "a", header, columns), **options)


def test_triumvirate(tmp_path, caplog):
    files = [
        saved(
            tmp_path / f"pk{ell}.txt",
            TRIUMVIRATE.replace("L", str(ell)),
            [K + 1e-3, K, ONE, P / (1 + ell) + 900 * K, ONE, 900 * K, ONE],
        )
        for ell in (0, 2, 4)
    ]
    with caplog.at_level(logging.INFO, "npcfcov"):
        spectrum = read_spectrum(files[0], multipole_files=files[1:])
    np.testing.assert_allclose([spectrum.k, *spectrum.power], [K, P, P / 3, P / 5])
    assert "kept 30 of 30 rows; k = k_eff, P0 = Re{pk0_raw}" in caplog.messages[2]
    with pytest.raises(InputError, match="it is Triumvirate's ℓ = 2"):
        read_spectrum(files[1])
    with pytest.raises(InputError, match="must list Triumvirate's ℓ = 2"):
        read_spectrum(files[0], multipole_files=files[2:])


def test_lsstypes(tmp_path):
    path = tmp_path / "power.h5"
    with h5py.File(path, "w") as file:
        for tracer, factor in {"LRG": 1, "QSO": 2}.items():
            for ell in (0, 1, 2):
                pole = file.create_group(f"{tracer}/{ell}")
                pole.update(k=K, value=factor * P / (1 + ell) + 1j, nmodes=np.arange(30))
                pole.update(num_shotnoise=ONE, norm=ONE, name="mesh2_spectrum_pole")
                pole["meta/ell"] = ell
    with pytest.raises(InputError, match="among LRG, QSO with the option 'table'"):
        read_spectrum(path)
    np.testing.assert_allclose(read_spectrum(path, table="QSO").power, [2 * P[1:], 2 * P[1:] / 3])
    np.testing.assert_allclose(read_spectrum(path, table="LRG/0").power, [P[1:]])
    with pytest.raises(InputError, match="subtracted twice"):
        read_spectrum(path, table="LRG", shot_noise=1)


def test_other_binary_files(tmp_path):
    np.savez(tmp_path / "a.npz", k=K, P0=P, P2=P / 2)
    np.testing.assert_array_equal(read_spectrum(tmp_path / "a.npz").power, [P, P / 2])
    np.save(tmp_path / "b.npy", {"name": "multipole"}, allow_pickle=True)
    with pytest.raises(InputError, match=r"pickled.*save_txt"):
        read_spectrum(tmp_path / "b.npy", format="pypower")


@pytest.mark.parametrize(("name", "read"), [("spectrum", read_spectrum), ("density", read_density)])
def test_schemas_hold_every_option(name, read):
    path = Path(__file__).parents[3] / "workflow" / "schemas" / f"{name}_reader.schema.yaml"
    options = yaml.safe_load(path.read_text(encoding="utf-8"))["properties"]
    assert set(options) == set(inspect.signature(read).parameters) - {"path"}
    if read is read_spectrum:
        assert options["format"]["enum"] == list(FORMATS)
        assert options["quantity"]["enum"] == list(QUANTITIES)
