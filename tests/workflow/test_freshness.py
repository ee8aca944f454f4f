"""After any change, the same command ends with what a fresh run gives."""

import os
import shutil
import sys

import numpy as np

import npcfcov
from npcfcov.mocks import uniform_box
from npcfcov.runtime.locations import workflow_root

MOCKS = "results/custom/mine/real/main/mocks.h5"
MODEL = "results/custom/mine/real/main/model.h5"


def test_replaced_catalogues_and_deleted_measurements(workflow):
    def save(name, index):
        points = uniform_box(box=200, nbar=1e-4, seed=0, index=index).positions[:700]
        np.save(workflow.folder / f"{name}.npy", points)
        os.utime(workflow.folder / f"{name}.npy", (1e9, 1e9))

    def run():
        workflow.run([*workflow.configure(mine=sample), "--", MOCKS])
        return npcfcov.read_covariance(workflow.folder / MOCKS).samples

    sample = {"box": 200, "catalogues": {"files": "*.npy"}, "measure": {"batch": 2}}
    for index, name in enumerate("abc"):
        save(name, index)
    first = run()

    save("c", 0)  # of the same size and the same time
    workflow.run([*workflow.configure(mine=sample), "--until", "measure"])  # as if cut short
    np.testing.assert_array_equal(run(), first[[0, 1, 0]])

    kept = workflow.measured()
    (lost := min(kept)).unlink()
    save("c", 1)
    shutil.rmtree(workflow.folder / ".snakemake")  # Snakemake's own records must not be needed
    np.testing.assert_array_equal(run(), first[[0, 1, 1]])
    again = {path for path, time in workflow.measured().items() if time != kept[path]}
    assert again == {lost, max(kept)}


def test_a_replaced_table_and_changed_library_code(workflow, reference, tmp_path):
    copy = tmp_path / "copy"
    for name in ("src", "workflow", "envs"):
        shutil.copytree(workflow_root() / name, copy / name, ignore=lambda *_: ["__pycache__"])
    shutil.copy(workflow_root() / "Snakefile", copy)
    table = np.loadtxt(reference / "covariance" / "lognormal_power.txt")
    workflow.configure(mine={"spectrum": {"file": "pk.txt"}, "model": {"volume": 1e9}})
    command = [sys.executable, "-m", "snakemake", "--cores", "1", "--snakefile", copy / "Snakefile"]
    command += ["--configfile", "my config.yaml"]

    def run():
        workflow.run([*command, "--", MODEL])
        return npcfcov.read_covariance(workflow.folder / MODEL).matrix

    np.savetxt(workflow.folder / "pk.txt", table)
    workflow.run([*command, "--dry-run"])
    assert not workflow.results.exists()
    first = run()

    np.savetxt(workflow.folder / "pk.txt", table * [1, 2])
    os.utime(workflow.folder / "pk.txt", (1e9, 1e9))
    np.testing.assert_allclose(run(), 2**4 * first, rtol=1e-6)

    with (copy / "src" / "npcfcov" / "model/gaussian/gaussian_model.py").open("a") as source:
        source.write(
            "_was = GaussianModel.covariance\n"
            "GaussianModel.covariance = lambda *a, volume, **k: _was(*a, volume=2 * volume, **k)\n"
        )
    np.testing.assert_allclose(run(), 2**3 * first, rtol=1e-6)


def test_a_replaced_sibling_of_the_files_that_are_named(workflow):
    """`match_2pcf` names encore's 4PCF files, and reads the 2PCF files beside them."""
    k, edges = np.geomspace(1e-4, 50, 400), np.linspace(20, 100, 5)
    np.savetxt(workflow.folder / "pk.txt", np.c_[k, 200 / k**1.5])
    xi = 12.7 * 2 * np.diff(edges**1.5) / np.diff(edges**3)  # of that spectrum, in each shell
    two, four = (npcfcov.Layout.create(edges, order=order) for order in (2, 4))
    for folder, factor in ("m", 1), ("new", 1.4):
        lower = {2: npcfcov.Measurement(two, factor * xi[None])}
        whole = npcfcov.Measurement(four, np.ones(four.shape), np.zeros(four.shape), lower=lower)
        npcfcov.write_encore(workflow.folder / folder / "0", whole)
    model = {"volume": 1e9, "nbar": 3e-4, "match_2pcf": "m/*.zeta_4pcf.txt"}
    command = workflow.configure(mine={"spectrum": {"file": "pk.txt"}, "model": model})

    def variance():
        workflow.run([*command, "--", MODEL])
        return npcfcov.read_covariance(workflow.folder / MODEL).matrix.trace()

    before = variance()
    shutil.copy(workflow.folder / "new" / "0.zeta_2pcf.txt", workflow.folder / "m")
    assert variance() > 1.5 * before
