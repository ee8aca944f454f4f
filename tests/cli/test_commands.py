import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import npcfcov
from npcfcov.cli import main
from npcfcov.cli.run import snakemake_arguments
from npcfcov.mocks import Footprint


@pytest.fixture
def run(tmp_path, reference, monkeypatch, capsys):
    """Run a command line in a folder of sample files; return its status and what it printed."""
    shutil.copytree(reference / "encore", tmp_path, dirs_exist_ok=True)
    shutil.copy(reference / "covariance" / "lognormal_power.txt", tmp_path / "pk.txt")
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        return main([*line.split(), *map(str, more)]), "".join(capsys.readouterr())

    return run


def test_model(run):
    line = "model --power pk.txt --volume 3.9e9 --nbar 1.5e-4 --bins 20 160 10 --multiplets 000,101"
    assert run(f"{line} -o out.h5") == (0, "")
    with h5py.File("out.h5") as file:
        row = file["bins"][()].tolist().index([3, 7, 8])
        assert file["covariance"][row, row] == pytest.approx(8.541608946e-10, rel=1e-4)
        assert file["multiplets"][()].tolist() == [[0, 0, 0], [1, 0, 1]]
        assert (file.attrs["shot_noise"], file.attrs["damping"], file["edges"][1]) == (
            "exact",
            1,
            34,
        )
    assert run(f"{line} --cross 101 --min-gap 2 -o cross.h5")[0] == 0
    assert npcfcov.read_covariance("cross.h5").matrix.shape == (112, 56)
    assert run("export out.h5 --to text -o out.txt")[0] == 0
    np.testing.assert_allclose(np.loadtxt("out.txt"), npcfcov.read_covariance("out.h5").matrix)


def test_measure_and_export(run):
    randoms = "--randoms box.ran.00.txt box.ran.01.txt"
    assert run(f"measure box.data.txt --box 300 {randoms} --bins 10 60 5 --lmax 3 -o m.h5")[0] == 0
    assert run("export m.h5 --to encore -o ours")[0] == 0
    np.testing.assert_allclose(
        npcfcov.read_encore("ours").zeta, npcfcov.read_encore("box").zeta, atol=1e-5
    )


def test_a_survey_to_lmax_marks_its_last_ell(run):
    files = "survey.data.txt --randoms survey.ran.00.txt"
    assert run(f"measure {files} --edges 10 30 45 60 --lmax 1 -o m.h5")[0] == 0
    assert npcfcov.read_measurement("m.h5").trusted.tolist() == [True, False, False, False, False]


def test_fit_to_the_nseries_mocks(run, reference, nseries):
    power = reference / "covariance" / "nseries_power.txt"
    assert (
        run(
            "fit --multiplets 000 --shot-noise damped -o f.json --power", power, "--mocks", nseries
        )[0]
        == 0
    )
    fit = json.loads(Path("f.json").read_text())
    assert (fit["nbar"], fit["volume"]) == pytest.approx((1.705e-4, 2.087e9), rel=0.01)
    assert fit["half_inverse"]["sigma_off_diagonal"] == pytest.approx(0.115, abs=5e-4)


def test_effective(run):
    Path("nz.txt").write_text("z nbar\n0.4 3e-4\n0.6 3e-4\n")
    status, text = run("effective --density-table nz.txt --area 1000 --omega-m 0.3")
    assert (status, json.loads(text)["nbar"]) == (0, pytest.approx(3e-4))
    survey = Footprint(
        ra=(0, 30), dec=(0, 30), redshift=[0.4, 0.6], density=[3e-4] * 2, omega_m=0.3
    )
    randoms = survey.randoms(density_ratio=1, seed=0, index=0)
    np.save("r.npy", np.c_[randoms.positions, randoms.weights])
    _, text = run(f"effective --randoms r.npy --galaxies {len(randoms)}")
    assert json.loads(text) == pytest.approx(survey.effective()._asdict(), rel=0.05)


MODEL = "model --power pk.txt --volume 1e9 -o out.h5"
MEASURE = "measure box.data.txt --bins 10 60 5 -o out.h5"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{MODEL} --bins 20 160 2.5", "not a number of bins"),
        (f"{MODEL} --bins 160 20 5", "must increase"),
        (f"{MODEL} --bins 20 160 50 --lmax 6", "GB"),
        (f"{MODEL} --bins 20 160 5 --rsd", "pk.txt: redshift space needs"),
        (f"{MODEL} --bins 20 160 5 --power absent.txt", "absent.txt"),
        (f"{MODEL} --bins 20 160 5 -o pk.txt", "an input too"),
        (f"{MODEL} --bins 20 160 5 -o pk.txt/out.h5", "not a writable folder"),
        (f"{MEASURE} --box 100", "beyond half the box"),
        (f"{MEASURE} --box 300 --reader {{formt:}}", "did you mean 'format'"),
        (f"{MEASURE} --box 300 --reader {{min_mass:}}", "min_mass"),
        (f"{MEASURE} --randoms survey.ran.00.txt", "do not cover the data"),
        ("fit --power pk.txt --mocks box.zeta_4pcf.txt -o out.h5", "at least two mocks"),
        (
            "fit --power pk.txt --mocks pk.txt box.data.txt -o out.h5",
            "pk.txt: it is not a measurement's HDF5 file",
        ),
        ("effective --area 10", "give --density-table"),
    ],
)
def test_bad_input_gets_one_line_and_no_file(run, line, message):
    status, text = run(line)
    assert (status, text.count("\n")) == (1, 1)
    assert message in text
    assert not Path("out.h5").exists()


def test_a_config_in_another_encoding_is_named(run):
    Path("mine.yaml").write_text("name: a\n# Données\n", encoding="cp1252")
    status, text = run("run --configfile mine.yaml")
    assert (status, "mine.yaml, line 2: not UTF-8" in text) == (1, True)


def test_a_preset_goes_beneath_the_users_config():
    arguments = snakemake_arguments("paper", ["--configfile=mine.yaml", "--cores", "2"])
    assert [Path(one).name for one in arguments[2:]] == [
        "--configfile",
        "paper.yaml",
        "mine.yaml",
        "--cores",
        "2",
    ]


def test_chi2_warns_of_data_with_another_disconnected_part(run):
    rows, randoms = "--bins 10 60 4", "--randoms survey.ran.00.txt"
    layout = npcfcov.Layout.create(np.linspace(10, 60, 5))
    covariance = npcfcov.Covariance(np.eye(4), layout, layout, {"disconnected": "counts"})
    npcfcov.write_covariance("c.h5", covariance)
    for way, is_warned in (("means", True), ("counts", False)):
        assert run(f"measure survey.data.txt {randoms} {rows} --disconnected {way} -o z.h5")[0] == 0
        status, text = run("chi2 --data z.h5 --covariance c.h5 -o chi2.json")
        assert (status, "measured with 'counts'" in text) == (0, is_warned)


def test_a_thin_surveys_model_warns_unless_counts_were_multiplied(run):
    rng, rows = np.random.default_rng(0), "--bins 10 60 4 --randoms slab.txt"
    for name, count in (("slab.txt", 20_000), ("few.txt", 2000)):
        np.savetxt(name, np.c_[rng.random((count, 3)) * [400, 400, 40], np.ones(count)])
    for way, is_warned in (("means", True), ("counts", False)):
        assert run(f"measure few.txt {rows} --disconnected {way} -o z.h5")[0] == 0
        status, text = run(f"model --power pk.txt --galaxies 2000 {rows} --noise-of z.h5 -o c.h5")
        assert (status, "Mpc/h thick" in text) == (0, is_warned)


def test_a_model_takes_the_noise_of_a_measurements_randoms(run):
    rows, randoms = "--bins 10 60 4", "--randoms survey.ran.00.txt survey.ran.01.txt"
    assert "Counted to ℓ = 0" in run(f"measure survey.data.txt {randoms} {rows} -o z.h5")[1]
    for more, is_warned in (("", True), ("--noise-of z.h5", False)):
        assert run(f"model --power pk.txt --volume 1e7 --nbar 1e-4 {rows} {more} -o c.h5")[0] == 0
        status, text = run("chi2 --data z.h5 --covariance c.h5 -o chi2.json")
        assert (status, "lacks their noise" in text) == (0, is_warned)
    settings = npcfcov.read_covariance("c.h5").settings
    assert (settings["random_sets"], settings["random_density"]) == (2, 2620 / 1747)
