"""What the stamps watch, and the lock. These need no run of Snakemake."""

import ast
import re
import shutil
import subprocess
import sys
from dataclasses import MISSING, fields
from itertools import pairwise
from pathlib import Path

import pytest

import npcfcov
from npcfcov.config.sample_settings import SampleSettings
from npcfcov.runtime.folder_lock import locked
from npcfcov.runtime.locations import workflow_root
from npcfcov.workflow.run_plan import RunPlan
from npcfcov.workflow.stamps import DRAWING, Stamps, code_digests, read_stamp

CODE = {"computing": "1", "drawing": "2"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stamps(sample, *, writes=True):
    plan = RunPlan({"samples": {"s": sample}}, {}, "results", writes=writes)
    plan.write_stamps(CODE)
    return {path.name: path.read_text() for path in Path("results").glob("*/.stamps/*")}


def file_keys(kind, path=()):
    for one in fields(kind):
        if "section" in one.metadata:
            yield from file_keys(one.metadata["section"], (*path, one))
        elif "files" in one.metadata:
            yield pytest.param((*path, one), id=".".join(part.name for part in (*path, one)))


@pytest.mark.parametrize("path", list(file_keys(SampleSettings)))
def test_a_stamp_watches_whatever_a_setting_can_make_a_job_read(path):
    value = "mock.zeta_4pcf.txt"
    for outer, inner in reversed(list(pairwise(path))):
        kind = outer.metadata["section"]
        required = {f.name: 1 for f in fields(kind) if f.default is f.default_factory is MISSING}
        value = kind.restore(required | {inner.name: value})
    own, digests = Stamps("results", may_write=True), []
    Path("mock.zeta_4pcf.txt").touch()
    for sibling in ("a", None, "bb"):
        if sibling:
            Path("mock.zeta_2pcf.txt").write_text(sibling)
        own.add("job", sample=SampleSettings(**{path[0].name: value}))
        digests.append(read_stamp(own["job"])["digest"])
    assert digests[0] == digests[1] != digests[2]


def test_a_change_reaches_the_stages_that_it_bears_on_and_no_others():
    for name in ("a.txt", "b.txt", "randoms.txt", "pk.txt", "template.txt", "data.txt"):
        Path(name).touch()
    sample = {
        "catalogues": {"files": "[ab].txt"},
        "randoms": {"files": "randoms.txt"},
        "spectrum": {"file": "pk.txt"},
        "measure": {"batch": 1},
        "data": {"catalogue": "data.txt", "template": "template.txt"},
    }

    def changed_by(name):
        def digests():
            texts = stamps(sample).items()
            return {k: re.search('"digest": "(.*?)"', v)[1] for k, v in texts if k[:2] == "s."}

        before = digests()
        Path(name).write_text("other")
        return {key[2:] for key, value in digests().items() if value != before[key]}

    assert changed_by("b.txt") == {"1-1"}
    assert changed_by("template.txt") == {"chi2"}
    assert changed_by("data.txt") == {"data", "data_model", "chi2"}
    assert changed_by("pk.txt") == {"spectrum", "model", "data_model"}
    assert changed_by("randoms.txt") >= {"window", "0-0", "1-1", "survey_window", "model", "data"}


def test_without_the_lock_nothing_is_written():
    Path("pk.txt").touch()
    config = {"samples": {"s": {"spectrum": {"file": "pk.txt"}, "model": {"volume": 1e9}}}}
    assert stamps(config["samples"]["s"], writes=False) == {} and not Path("results").exists()
    with locked(Path("results/custom")):
        plan = RunPlan(config, {}, "results", writes=True)
        plan.write_stamps(CODE)
    assert "another run is writing" in plan.refusal
    assert [path.name for path in Path("results/custom").iterdir()] == [".lock"]
    assert read_stamp(plan.stamps["s.model"])["sample"]["model"]["volume"] == 1e9


def test_a_null_drops_a_sample_that_the_config_has_and_no_other():
    Path("pk.txt").touch()
    Path("c.yaml").write_text("samples: {a: {}, b: {}}")
    kept = {"a": {"spectrum": {"file": "pk.txt"}, "model": {"volume": 1e9}}}

    def plan(null):
        found = RunPlan({"samples": kept | null}, {"samples": null}, "results", writes=False)
        found.require_dropped_in(["c.yaml"])
        return found

    assert list(plan({"b": "null"}).samples) == ["a"]
    with pytest.raises(npcfcov.InputError, match=r"samples\.typo: there is no such sample"):
        plan({"typo": "null"})


def test_the_code_s_digest_covers_the_library_the_scripts_and_the_jobs_pins(tmp_path):
    for name in ("src", "workflow", "envs"):
        shutil.copytree(workflow_root() / name, name, ignore=lambda *_: ["__pycache__"])

    def changed_by(file, conda=False):
        before = code_digests(tmp_path, conda=conda)
        Path(file).write_text(Path(file).read_text().replace("numpy==", "numpy==1!") + "#\n")
        return {
            key for key, one in code_digests(tmp_path, conda=conda).items() if one != before[key]
        }

    for file in ("core/sky_patches.py", "significance/null_laws.py", "workflow/run_plan.py"):
        assert changed_by(f"src/npcfcov/{file}") == {"computing", "drawing"}
    assert changed_by("workflow/scripts/measure.py") == {"computing", "drawing"}
    assert changed_by("src/npcfcov/plots/panels.py") == {"drawing"}
    assert changed_by("envs/analysis.yaml", conda=True) == {"computing", "drawing"}
    assert changed_by("envs/analysis.yaml") == set()


def test_no_job_that_computes_can_reach_the_code_that_its_digest_leaves_out():
    package, scripts = Path(npcfcov.__file__).parent, workflow_root() / "workflow" / "scripts"
    waiting = [one for one in scripts.glob("*.py") if "journal_style" not in one.read_text()]
    waiting.remove(scripts / "summary.py")  # it names the models, and its stamp is of all the code
    reached = set()
    while waiting:
        if (file := waiting.pop()) in reached:
            continue
        reached.add(file)
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("npcfcov"):
                base = package.joinpath(*node.module.split(".")[1:])
                places = [base, *(base / one.name for one in node.names)]
                files = (f for p in places for f in (p.with_suffix(".py"), p / "__init__.py"))
                waiting += filter(Path.is_file, files)
    folders = {file.relative_to(package).parts[0] for file in reached if package in file.parents}
    assert {"measure", "model"} <= folders and not folders & set(DRAWING)


def loaded_with(module):
    script = f"import sys, {module}; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert module in done.stdout.split()
    return set(done.stdout.split())


def test_the_plan_needs_only_what_snakemake_brings():
    loaded = loaded_with("npcfcov.workflow.run_plan")
    assert "npcfcov.workflow.stamps" in loaded
    assert not loaded & {"numpy", "scipy", "h5py", "tqdm", "threadpoolctl", "numba"}


def test_a_job_that_counts_nothing_does_not_load_numba():
    assert "numba" not in loaded_with("npcfcov.sample.mock_batch")


def test_the_environments_name_conda_forge_alone():
    for file in (workflow_root() / "envs").iterdir():
        assert "channels:\n  - conda-forge\ndependencies:" in file.read_text()
