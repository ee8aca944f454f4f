"""Another project uses the workflow as a module from git, with a config of its own."""

import os
import shutil
import subprocess
import sys

import npcfcov
from npcfcov.runtime.folder_lock import locked
from npcfcov.runtime.locations import workflow_root

SNAKEFILE = """
configfile: "own.yaml"

module covariance:
    snakefile: "git+file://{repository}/workflow/Snakefile@v1"
    config: config["covariance"]
    pathvars: results="out"

use rule * from covariance as covariance_*

rule own:
    default_target: True
    input: "out/theirs/s/real/main/model.h5", rules.covariance_all.input
    output: "copy.h5"
    shell: "cp {{input[0]}} {{output}}"
"""
CONFIG = """
own_key: 1
covariance:
  name: theirs
  bins: {min: 20, max: 100, count: 4}
  samples: {s: {spectrum: {file: pk.txt}, model: {volume: 2.0e+9}}}
"""


def test_as_a_module_from_a_local_git_url(workflow, reference, tmp_path):
    repository = tmp_path / "repository"
    for name in ("config", "envs", "src", "workflow"):
        shutil.copytree(
            workflow_root() / name, repository / name, ignore=lambda *_: ["__pycache__"]
        )
    git = ["git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in ("init", "add .", "commit --message first --no-gpg-sign", "tag v1"):
        subprocess.run([*git, *arguments.split()], check=True, capture_output=True)
    for name in ("src", "envs", "workflow/scripts"):  # what runs must be the tag, not the checkout
        shutil.rmtree(repository / name)
    (workflow.folder / "Snakefile").write_text(SNAKEFILE.format(repository=repository))
    (workflow.folder / "own.yaml").write_text(CONFIG)
    shutil.copy(reference / "covariance" / "lognormal_power.txt", workflow.folder / "pk.txt")

    command = [sys.executable, "-m", "snakemake", "--cores", "2", "--scheduler", "greedy"]
    assert "rule covariance_model:" in workflow.run(command)
    model = npcfcov.read_covariance(workflow.folder / "copy.h5")
    assert (model.settings["volume"], model.matrix.shape) == (2e9, (4, 4))
    assert not (workflow.folder / "results").exists()

    os.utime(workflow.folder / "pk.txt", (0, 0))
    with locked(workflow.folder / "out" / "theirs"):
        assert "another run is writing" in workflow.run(command, fails=True)
        assert "update pending" in workflow.run([*command, "--summary"])
    assert (workflow.folder / "out/theirs/s/real/main/model.h5").exists()
