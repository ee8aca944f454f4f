"""Reuse, interruption, and users' own files."""

import json
import os
import shutil
import signal
import subprocess
import time

import numpy as np
import pytest

import npcfcov
from npcfcov.mocks import Footprint, uniform_box

COVARIANCE = "results/custom/mine/real/main/mocks.h5"
MODEL = "results/custom/mine/real/main/model.h5"


@pytest.fixture
def spectrum(workflow, reference):
    shutil.copy(reference / "nbodykit" / "linear_power_z2.txt", workflow.folder / "my pk.txt")
    return {"file": "my pk.txt", "bias": 1.8}


def generated(spectrum, count, batch=3, **more):
    mocks = {"count": count, "nbar": 1e-4, "mesh": 16}
    return {"box": 250, "spectrum": spectrum, "mocks": mocks, "measure": {"batch": batch}, **more}


def test_only_what_changed_is_measured_again(workflow, spectrum):
    def run(*arguments, **more):
        return workflow.run(
            [*workflow.configure(mine=generated(spectrum, *arguments, **more)), "--", MODEL]
        )

    run(4)
    first = workflow.measured()
    run(7)
    second = workflow.measured()
    assert (len(first), len(second)) == (4, 7)
    assert first.items() <= second.items()
    assert "rule measure" not in run(7, model={"shot_noise": "damped"})
    assert npcfcov.read_covariance(workflow.folder / MODEL).settings["shot_noise"] == "damped"
    run(7, box=260)
    assert not workflow.measured().items() & second.items()
    assert npcfcov.read_covariance(workflow.folder / MODEL).settings["volume"] == 260**3
    # The first run's last batch must not vouch for a mock that has since been replaced.
    run(4)
    assert npcfcov.read_covariance(workflow.folder / MODEL).settings["volume"] == 250**3


def test_a_killed_run_resumes_to_the_same_numbers(workflow, spectrum):
    command = [*workflow.configure(mine=generated(spectrum, 60, batch=30)), "--", COVARIANCE]
    with subprocess.Popen(
        command, cwd=workflow.folder, start_new_session=True, stderr=subprocess.DEVNULL
    ) as job:
        while len(workflow.measured()) < 2 and job.poll() is None:
            time.sleep(0.01)
        os.killpg(job.pid, signal.SIGKILL)
    kept = workflow.measured()
    assert 2 <= len(kept) < 60
    workflow.run(command)
    assert kept.items() <= workflow.measured().items()
    resumed = npcfcov.read_covariance(workflow.folder / COVARIANCE).matrix

    shutil.rmtree(workflow.results)
    workflow.run([*workflow.configure(mine=generated(spectrum, 60, batch=60)), "--", COVARIANCE])
    np.testing.assert_array_equal(
        npcfcov.read_covariance(workflow.folder / COVARIANCE).matrix, resumed
    )


def test_a_folder_of_boxes_needs_one_entry(workflow):
    (folder := workflow.folder / "my mocks [1]").mkdir()
    for index in range(6):
        points = uniform_box(box=250, nbar=2e-4, seed=0, index=index).positions
        np.savetxt(folder / f"mock $({index}).csv", points, delimiter=";", header="X;Y;Z")
    command = workflow.configure(mine={"box": 250, "catalogues": {"files": folder.name}})
    workflow.run(command)
    assert len(list(workflow.results.glob("figures/mine_real_*.pdf"))) == 3
    assert json.loads((workflow.results / "mine/real/main/fit.json").read_text())["nbar"] > 0

    kept = workflow.measured()
    (folder / "a bad one.csv").write_text("1;2;3\n4;5\n")
    assert "a bad one.csv" in workflow.run(command, fails=True)
    assert workflow.measured() == kept


def test_boxes_with_velocities_are_measured_in_both_spaces(workflow, reference):
    for name in "ab":
        shutil.copytree(reference / "nbodykit" / "catalog.bigfile", workflow.folder / "in" / name)
    sample = {"box": 300, "spaces": ["real", "redshift"], "catalogues": {"files": "in"}}
    workflow.run([*workflow.configure(mine=sample), "--", "results/custom/mine/batches/0-1.json"])
    for space in sample["spaces"]:
        found = next(npcfcov.read_mocks(workflow.results / "mine" / space / "measurements"))
        points = npcfcov.read_catalogue(
            workflow.folder / "in" / "a", redshift_space=space != "real"
        )
        expected = npcfcov.measure_npcf(points, found.layout, box=300)
        np.testing.assert_allclose(found.zeta, expected.zeta, rtol=1e-6)


def test_a_survey_with_one_large_random_file(workflow, spectrum):
    survey = Footprint(
        ra=(0, 10), dec=(0, 10), redshift=[0.4, 0.5], density=[1e-4] * 2, omega_m=0.3
    )
    for name, ratio, index in (
        ("mock0", 1, 0),
        ("mock1", 1, 1),
        ("mock2", 1, 2),
        ("randoms", 6, 3),
    ):
        points = survey.randoms(density_ratio=ratio, seed=0, index=index)
        np.save(workflow.folder / f"{name}.npy", np.c_[points.positions, points.weights])
    sample = {
        "catalogues": {"files": "mock*.npy"},
        "randoms": {"files": "randoms.npy"},
        "spectrum": spectrum,
    }
    log = workflow.run([*workflow.configure(mine=sample | {"measure": {"batch": 2}}), "--", MODEL])
    assert log.count("localrule window") == 1
    settings = npcfcov.read_covariance(workflow.folder / MODEL).settings
    assert (settings["random_sets"], settings["shared_randoms"]) == (4, True)
    assert settings["volume"] == pytest.approx(survey.effective().volume, rel=0.2)


def test_a_model_alone_of_any_order(workflow, spectrum):
    model = {"order": 6, "lmax": 1, "parity": "odd", "volume": 1e9, "cross": ["1111000"]}
    workflow.run(
        workflow.configure(
            mine={"spectrum": spectrum, "model": model, "bins": {"edges": [0, 9, 20, 30, 45, 60]}}
        )
    )
    found = npcfcov.read_covariance(workflow.folder / MODEL)
    assert (found.layout.order, found.matrix.shape) == (6, (16, 1))


def test_a_misspelt_key_stops_the_run(workflow, spectrum):
    log = workflow.run(workflow.configure(mine=generated(spectrum, 4, modell={})), fails=True)
    assert "my config.yaml: samples.mine: unknown key 'modell'; did you mean 'model'?" in log


def test_the_nseries_example(workflow, nseries):
    from npcfcov.cli.run import workflow_root

    (workflow.folder / "data").mkdir()
    (workflow.folder / "data" / "nseries").symlink_to(nseries)
    workflow.run([*workflow.command, "--configfile", workflow_root() / "config" / "nseries.yaml"])
    results = workflow.folder / "results" / "nseries"
    assert sorted(path.name[:5] for path in results.glob("figures/*.png")) == [
        "fig12",
        "fig13",
        "fig14",
        "fig15",
        "varia",  # the variance ratio of each multiplet
    ]
    fit = json.loads((results / "nseries/redshift/main/fit.json").read_text())
    assert (fit["nbar"], fit["volume"]) == pytest.approx((1.705e-4, 2.087e9), rel=0.01)
