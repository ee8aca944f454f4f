"""A program, the configs and a folder of results of npcfcov 0.1, against today's code."""

import json
import runpy
import shutil

import numpy as np
import pytest
import yaml

import npcfcov
from npcfcov.config.config_reader import read_config
from npcfcov.workflow.figure_sets import figures_of


@pytest.fixture
def release(reference):
    return reference / "release_0.1"


def assert_close(found, expected, name):
    np.testing.assert_allclose(found, expected, atol=1e-3 * np.abs(expected).max(), err_msg=name)


@pytest.mark.filterwarnings("ignore::npcfcov.core.errors.InputWarning")
def test_its_program_gives_the_same_numbers(release, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(release / "pk.txt", tmp_path)
    found = runpy.run_path(release / "program.py")["results"]
    for name, expected in json.loads((release / "printed.json").read_text()).items():
        assert_close(found[name], expected, name)


def test_its_configs_are_accepted(release):
    paths = sorted((release / "configs").iterdir())
    assert len(paths) == 6
    for path in paths:
        samples = read_config(yaml.safe_load(path.read_text())).samples
        assert any(figures_of(name, one) for name, one in samples.items())


def test_its_results_are_brought_up_to_date_with_nothing_measured_again(workflow, release):
    workflow.results = workflow.folder / "results" / "kept"
    shutil.copytree(release / "kept", workflow.results)
    for name in ("config.yaml", "pk.txt"):
        shutil.copy2(release / name, workflow.folder)
    measured = workflow.measured()
    workflow.run([*workflow.command, "--configfile", "config.yaml"])
    assert workflow.measured() == measured != {}
    for path in (release / "kept").glob("*/real/main/mo*.h5"):
        again = workflow.results / path.relative_to(release / "kept")
        assert again.read_bytes() != path.read_bytes()
        matrices = (npcfcov.read_covariance(one).matrix for one in (again, path))
        assert_close(*matrices, str(path))
