"""The config's ``data`` and ``downloads``, without running the workflow."""

import hashlib
import os
from dataclasses import replace
from pathlib import Path

import pytest
import yaml

import npcfcov
from npcfcov import InputError, InputWarning
from npcfcov.config.config_reader import read_config
from npcfcov.config.downloaded_files import bring_files, with_own_spectra
from npcfcov.config.sample_sections import Downloads
from npcfcov.io.downloads import PublicFiles
from npcfcov.runtime.locations import workflow_root
from npcfcov.workflow.data_plan import DataPlan

MODEL = {"spectrum": {"file": "pk.txt"}, "model": {"nbar": 3e-4, "volume": 1e9}}


def plan(**data):
    samples = {name: MODEL | {"data": {"measurement": name} | own} for name, own in data.items()}
    return DataPlan("out", read_config({"samples": samples}).samples, {}).tests()


def test_samples_are_joined_into_one_test():
    tests = plan(a={"together_with": ["b"], "name": "both", "modes": 2}, b={"mocks": "m"}, c={})
    assert {name: [one["mocks"] for one in test["patches"]] for name, test in tests.items()} == {
        "both": [[], ["m"]],
        "c": [[]],
    }
    assert tests["both"]["figures"] == ["data_vector", "histogram", "modes"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"a": {"catalogue": "x"}}, "either measurement or catalogue"),
        ({"a": {"patches": 2}}, "data.patches: it needs data.catalogue"),
        ({"a": {"gap": 2}}, "data.gap"),
        ({"a": {"modes": 2}}, "T² needs mocks"),
        ({"a": {"covariance": "fitted"}}, "no mocks"),
        ({"a": {"together_with": ["z"]}}, "'z' is not a sample with data"),
        ({"a": {"together_with": ["a"]}}, "a patch of another's test"),
        ({"a": {"together_with": ["b"]}, "b": {"template": "t"}}, "b.data.template"),
        ({"a": {"name": "b"}, "b": {}}, "another test is called 'b'"),
    ],
)
def test_refusals(data, cause):
    with pytest.raises(InputError, match=cause):
        plan(**data)


@pytest.fixture
def local(tmp_path, monkeypatch):
    """A local folder with a set of one file, in a world where any download fails the test."""
    files = PublicFiles("somewhere", {"a.txt": hashlib.sha256(b"published").hexdigest()})
    monkeypatch.setattr(PublicFiles, "named", lambda name: files)
    monkeypatch.setattr(PublicFiles, "download", lambda *_, **__: pytest.fail("a download"))
    monkeypatch.chdir(tmp_path)
    Path("local").mkdir()
    Path("local/a.txt").write_text("published")
    return Downloads(sets=["boss"], folder="local")


def test_files_are_copied_once_and_checked_on_every_run(local):
    with pytest.raises(InputError, match="a dry run brings none"):
        bring_files(local, dry_run=True)
    assert not Path("data").exists()
    bring_files(local)
    bring_files(Downloads(sets=["boss"]))
    Path("data/boss/a.txt").write_text("publishe")
    with pytest.raises(InputError, match=r"data/boss/a\.txt: it is cut short or altered"):
        bring_files(local)
    Path("data/boss/a.txt").replace("local/a.txt")
    with pytest.raises(InputError, match=r"local/a\.txt: it is cut short or altered"):
        bring_files(local)
    assert not list(Path("data/boss").iterdir())


def test_a_spectrum_that_the_user_has_is_taken_with_a_warning(local):
    samples = read_config({"samples": {"a": MODEL, "b": MODEL}}).samples
    settings = replace(local, own_spectra={"mine.txt": ["a"]})
    assert with_own_spectra(settings, samples) == samples
    Path("local/mine.txt").touch()
    with pytest.warns(InputWarning, match="is the spectrum of a"):
        found = with_own_spectra(settings, samples)
    assert [one.spectrum.file for one in found.values()] == ["local/mine.txt", "pk.txt"]


def test_the_boss_preset_meets_the_published_values(reference):
    if not (folder := os.environ.get("NPCFCOV_BOSS")):
        pytest.skip("set NPCFCOV_BOSS to the folder of BOSS measurements")
    config = read_config(yaml.safe_load((workflow_root() / "config" / "boss.yaml").read_text()))
    # The preset's own spectrum, stored so that CAMB need not run.
    spectrum = npcfcov.read_spectrum(reference / "covariance" / "nseries_power.txt")
    for name, published in (("north", 3382), ("south", 4163)):
        sample = npcfcov.Sample.restore(config.samples[name].settings)
        data = npcfcov.read_encore(Path(folder, Path(sample.data.measurement).name))
        result = npcfcov.chi_squared(data, sample.covariance(spectrum, threads=1))
        assert result["chi2"] == pytest.approx(published, rel=0.02)
