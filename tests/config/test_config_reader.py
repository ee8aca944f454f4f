import re
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

from npcfcov.config.config_reader import read_config
from npcfcov.config.sample_settings import SampleSettings
from npcfcov.config.schema_checks import load_schema
from npcfcov.core.errors import SettingError
from npcfcov.sample import Sample
from npcfcov.workflow.figure_sets import FIGURE_SETS, figures_of
from npcfcov.workflow.sample_folder import batches

ROOT = Path(__file__).parents[2]
SAMPLE = {
    "box": 300,
    "spectrum": {"file": "pk.txt"},
    "mocks": {"count": 5, "nbar": "1e-4", "mesh": 8},
}


def sample(**changes):
    return read_config({"samples": {"mine": SAMPLE | changes}}).samples["mine"]


@pytest.mark.parametrize(
    "path", sorted((ROOT / "config").glob("*.yaml")), ids=lambda path: path.name
)
def test_every_shipped_config_is_valid_and_has_figures(path):
    config = read_config(yaml.safe_load(path.read_text()))
    has_figures = any(one.data or figures_of(name, one) for name, one in config.samples.items())
    assert has_figures or config.downloads.own_scatter


def test_the_schema_lists_the_figure_sets():
    figures = load_schema()["properties"]["samples"]["additionalProperties"]["properties"][
        "figures"
    ]
    assert figures["items"]["enum"] == list(FIGURE_SETS)


def test_defaults_and_numbers_that_yaml_reads_as_text():
    found = sample(model={"damping": "none", "volume": "3.9e9"}, measure={"batch": 2})
    assert found.mocks.nbar == 1e-4
    assert (found.power, found.model.damping, found.model.volume) == ("input", None, 3.9e9)
    assert found.edges[:2] == [20, 34]
    assert SampleSettings.restore(found.settings) == found
    assert list(batches(found)) == ["0-1", "2-3", "4-4"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"modle": {}}, "samples.mine: unknown key 'modle'; did you mean 'model'"),
        ({"mocks": {"cuont": 5}}, "samples.mine.mocks: unknown key 'cuont'; did you mean 'count'"),
        ({"randoms": {"reader": {"Format": "boss"}}}, "did you mean 'format'"),
        ({"measure": {"multiplets": [0, 9]}}, "in quotes"),
        ({"bins": {"min": 5}}, "samples.mine.bins: give min, max and count, or edges"),
        ({"bins": {"edges": [3, 2]}}, "must increase"),
        ({"box": -1}, "samples.mine.box"),
        ({"box": float("nan")}, "samples.mine.box"),
        ({"catalogues": {"files": "x"}}, "only one of"),
        ({"spaces": ["redshift"]}, "growth_rate"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(SettingError, match=message):
        sample(**changes)


def test_a_folder_without_catalogues_is_refused(tmp_path):
    with pytest.raises(SettingError, match="files: nothing matches"):
        Sample.create(box=400, catalogues={"files": str(tmp_path)})


def test_a_null_on_the_command_line_drops_a_sample():
    config = {"samples": {"mine": SAMPLE, "other": "null"}}
    assert list(read_config(config, {"samples": {"other": "null"}}).samples) == ["mine"]
    with pytest.raises(SettingError, match=r"samples\.other"):
        read_config(config | {"samples": {"mine": SAMPLE, "other": None}})


def test_the_pins_agree():
    def pins(text):
        return dict(re.findall(r"([\w-]+)==(\S+)", text))

    locked = pins((ROOT / "requirements.txt").read_text())
    needed = map(
        Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    )
    analysis, nbodykit = (
        pins((ROOT / "envs" / f"{n}.yaml").read_text()) for n in ("analysis", "nbodykit")
    )
    for requirement in needed:
        assert locked[requirement.name] in requirement.specifier
        # Snakemake, its report and the downloads run outside the rules' environment.
        assert requirement.name in {*analysis, "snakemake", "pygments", "requests"}
    assert "pygments" in locked  # `make` writes a report, and Snakemake does not bring it
    assert analysis.items() <= locked.items()
    assert all(locked.get(name, version) == version for name, version in nbodykit.items())
