"""The test preset, run from a wheel."""

import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from outputs import check_pictures_load, check_traceable
from PIL import Image

import npcfcov

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def finished(workflow_in, tmp_path_factory):
    """The workflow after a run of the preset, and its command."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    workflow = workflow_in(folder)
    workflow.environment["PYTHONPATH"] = str(folder / "site")
    command = [one for one in workflow.command if one != "--no-report"]
    command += ["everything", "--preset", "test"]
    assert f"{folder}/site/npcfcov/pipeline/Snakefile" in workflow.run(command)
    workflow.results = workflow.results.with_name("test")
    return workflow, command


def test_every_figure_and_the_report_from_a_wheel(finished):
    workflow, command = finished
    results = workflow.results
    assert check_traceable(results) == {".png", ".pdf", ".json", ".tsv"}
    for kind in ("pdf", "png"):
        names = {
            path.name.split("_")[0].split(".")[0] for path in results.glob(f"figures/*.{kind}")
        }
        paper = {f"fig{number:02}" for number in range(5, 16)} | {"figD1"}
        assert names == paper | {
            "odd",
            "redshift",
            "full",
            "three",
            "five",
            "no",
            "residual",
            "variance",
        }
    with Image.open(next(results.glob("figures/fig05*.png"))) as image:
        assert '"seed": 2021' in image.info["Comment"]
    summary = pd.read_csv(results / "summary.tsv", sep="\t")
    assert summary.groupby("sample")["stand_in"].all().tolist() == [False, True, True]
    # From the stored arrays, the slow way: the mean diagonal is Tr(C⁻¹ C_mock) / rows − 1.
    main = results / "lognormal" / "real" / "main"
    model, mocks = (npcfcov.read_covariance(main / f"{name}.h5") for name in ("model", "mocks"))
    trace = np.trace(np.linalg.solve(model.matrix, np.cov(mocks.samples.T)))
    row = summary.query("sample == 'lognormal' and space == 'real' and model == 'model'")
    assert row["mean_diagonal"].item() == pytest.approx(trace / model.layout.size - 1, abs=1e-5)
    assert abs(row["mean_diagonal"].item()) < 4 * row["mean_diagonal_wishart_error"].item()
    assert len(pd.read_csv(results / "residual.tsv", sep="\t")) == 32
    assert not list(results.glob("*/catalogues/*"))
    assert "Nothing to be done" in workflow.run(command)

    report = (results / "report.html").read_text()
    assert all(
        path.name in report for path in [*results.glob("figures/*.png"), *results.glob("*.tsv")]
    )
    assert "Stand-in mocks" in report and "System Message" not in report
    assert f"<td>{1 + row['mean_diagonal'].item():.3f} " in report


def test_the_report_opens_on_its_figures(finished):
    results = finished[0].results
    check_pictures_load(results / "report.html", len(list(results.glob("figures/*.png"))))


def test_a_rule_that_the_user_names_runs_as_jobs_of_its_own(workflow):
    def planned(*flags):
        text = workflow.run([*workflow.command, "everything", "--preset", "test", "-n", *flags])
        return set(re.findall(r"(?m)^rule (\w+):", text)), text

    rules, text = planned("--forcerun", "figure", "--config", "samples={with_randoms: null}")
    assert {"figure", "models_of_lognormal"} <= rules and "with_randoms/" not in text
    assert not {"mocks", "figures_of_lognormal"} & rules

    given = {"mocks": 11, "measure": 12, "fit": 13, "figure": 14}
    rules, text = planned("--set-resources", *(f"{k}:mem_mb={v}" for k, v in given.items()))
    assert not any("_of_" in rule for rule in rules) and "with_randoms/" in text
    for rule, megabytes in given.items():
        assert re.search(rf"rule {rule}:(\n .*)*mem_mb={megabytes}\b", text)
