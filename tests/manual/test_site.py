"""The site leaves nothing out, and what it says of the code's layout is true."""

import re
from pathlib import Path

import pytest

import npcfcov

ROOT = Path(__file__).parents[2]
DOCS, SOURCE = ROOT / "docs", ROOT / "src" / "npcfcov"


def test_every_page_is_in_the_navigation():
    listed = re.findall(r"\S+\.md", (ROOT / "mkdocs.yml").read_text())
    assert sorted(listed) == sorted(str(page.relative_to(DOCS)) for page in DOCS.rglob("*.md"))


def test_every_image_is_shown():
    text = "".join(page.read_text() for page in [ROOT / "README.md", *DOCS.rglob("*.md")])
    assert [one.name for one in DOCS.glob("images/*") if f"images/{one.name}" not in text] == []


def test_every_public_name_is_in_the_api_reference():
    text = "".join(page.read_text() for page in DOCS.glob("api/*.md"))
    public = [
        f"{module.__name__}.{name}"
        for module in (npcfcov, npcfcov.basis, npcfcov.mocks)
        for name in module.__all__
        if getattr(getattr(module, name), "__name__", None) == name  # not a second name
    ]
    assert sorted(re.findall(r"^::: (\S+)", text, re.M)) == sorted(public)


def test_the_table_of_equations_points_at_code():
    rows = re.findall(r"\| `(\S+\.py)` \| `(\w+)` \|", (DOCS / "equations.md").read_text())
    assert len(rows) > 20
    for file, name in rows:
        assert re.search(rf"^(def|class) {name}\b", (SOURCE / file).read_text(), re.M), name


@pytest.mark.parametrize("folder", sorted(one.parent.name for one in SOURCE.glob("*/__init__.py")))
def test_the_map_has_each_package_and_its_first_file(folder):
    row = re.search(rf"^\| `{folder}/` \|.*\|(.*)\|", (DOCS / "contributing.md").read_text(), re.M)
    assert all((SOURCE / folder / file).exists() for file in re.findall(r"`(\S+)`", row[1]))
