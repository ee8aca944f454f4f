"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
import yaml

from npcfcov.cli import main
from npcfcov.config.config_reader import read_config
from npcfcov.config.schema_checks import load_schema

ROOT = Path(__file__).parents[2]


def examples(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.S)
    assert found
    return found


@pytest.fixture
def folder(tmp_path, reference, monkeypatch):
    shutil.copytree(reference / "encore", tmp_path, dirs_exist_ok=True)
    shutil.copy(reference / "covariance" / "lognormal_power.txt", tmp_path / "pk.txt")
    shutil.copy(tmp_path / "survey.data.txt", tmp_path / "galaxies.txt")
    shutil.copy(tmp_path / "survey.ran.00.txt", tmp_path / "randoms.txt")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", ["docs/usage.md", "docs/survey.md"])
def test_command_lines(folder, page):
    for line in "".join(examples(page, "console")).replace("\\\n", "").splitlines():
        arguments = shlex.split(line)[2:]
        assert main(arguments) == 0
        assert list(folder.glob(f"{arguments[-1]}*"))


def test_python(folder):
    exec("".join(examples("docs/usage.md", "python")), {})
    assert (folder / "covariance.h5").exists()
    exec("".join(examples("docs/mocks.md", "python")), names := {})
    assert len(names["randoms"]) == pytest.approx(1.5 * len(names["galaxies"]), rel=0.1)


def test_configs():
    for text in examples("docs/running.md", "yaml") + examples("docs/significance.md", "yaml"):
        assert list(read_config(yaml.safe_load(text)).samples) == ["mine"]


def test_every_config_key_has_a_row_in_the_table_of_its_section():
    tables = {}
    for part in re.split(r"^#+ ", (ROOT / "docs/config.md").read_text(), flags=re.M)[1:]:
        heading, _, text = part.partition("\n")
        first_cells = "".join(re.findall(r"^\| (`.*?) \|", text, re.M))
        tables[heading.strip("`")] = set(re.findall(r"`(\w+)`", first_cells))
    top = load_schema()["properties"]
    sample = top["samples"]["additionalProperties"]["properties"]
    assert (tables["The config"], tables["A sample"]) == (set(top), set(sample))
    for name in sample.keys() - {"bins", "data"}:
        assert tables.get(name, set()) == set(sample[name].get("properties", ())), name


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_links(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [one for one in targets if not (page.parent / one).exists()] == []
