"""The site leaves nothing out, and what it says of the code's layout is true."""

import re
from pathlib import Path

import pytest
from markdown import markdown
from math_core import LatexError

import npcfcov
from manual_equations import DISPLAYED, INLINE, Equations, mathml

ROOT = Path(__file__).parents[2]
DOCS, SOURCE = ROOT / "docs", ROOT / "src" / "npcfcov"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def test_every_page_is_in_the_navigation():
    listed = re.findall(r"\S+\.md", (ROOT / "mkdocs.yml").read_text())
    assert sorted(listed) == sorted(str(page.relative_to(DOCS)) for page in DOCS.rglob("*.md"))


def test_every_image_is_shown():
    text = "".join(page.read_text() for page in PAGES)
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


def prose_of(page):
    """The page without its code."""
    return re.sub(r"```.*?```|`[^`]*`|^    [^\n]*", "", page.read_text(), flags=re.S | re.M)


def test_equations_become_mathml_and_code_does_not():
    text = "Is $a_1$ in `$b_1$`?\n\n```math\n\\frac{c_1}{2}\n```\n\n```console\n$ d $e$\n```"
    html = markdown(text, extensions=[Equations(), "pymdownx.superfences"])
    assert html.count("<math") == 2 and '<math display="block"><mfrac>' in html
    assert '<p>Is <span class="formula"><math><msub>' in html and "<code>$b_1$</code>" in html
    with pytest.raises(LatexError):
        markdown(r"$\nosuchcommand$", extensions=[Equations()])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_equations_are_typeset_in_forms_that_github_takes(page):
    for latex in DISPLAYED.findall(page.read_text()):
        mathml(latex, displayed=True)
    prose = prose_of(page)
    for found in re.finditer(INLINE, prose):
        mathml(found[1], displayed=False)
        # GitHub reads a line as Markdown first, and wants the dollars to stand apart from words.
        assert not re.search(r"[*<>|]|\\\W|\W_", found[1]), found[0]
        assert re.fullmatch(r"[\s(]\W", prose[found.start() - 1] + prose[found.end()]), found[0]
    plain = re.sub(rf"{INLINE}|\]\([^)]*\)", "", prose)
    assert re.findall(r"\S*(?:[$^]|\b\w_\w+|_\{)\S*", plain) == []  # such as x^2 or r_max
