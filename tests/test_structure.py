"""The library's storeys: imports go one way, and folders and names stay easy to find."""

import ast
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "src"
PACKAGE = SOURCE / "npcfcov"
# From the ground up. A folder imports from itself and from those before it.
STOREYS = [
    *("core", "numerics", "runtime"),
    *("significance", "mocks", "measure", "model", "compare"),
    *("io", "config", "plots"),
    *("sample", "workflow", "cli"),
]
APART = {"model", "measure", "mocks"}


def name_of(path):
    return ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__")


MODULES = {name_of(path): ast.parse(path.read_bytes()) for path in PACKAGE.rglob("*.py")}


def imported(tree):
    """Our modules that are imported anywhere in `tree`, once for each statement."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (one.name for one in node.names if one.name in MODULES)
        elif isinstance(node, ast.ImportFrom) and node.module in MODULES:
            names = (f"{node.module}.{one.name}" for one in node.names)
            yield from {name if name in MODULES else node.module for name in names}


def folder_of(module):
    return next((part for part in module.split(".")[1:2] if part in STOREYS), None)


def test_no_files_import_each_other_in_a_circle():
    graph = {name: set(imported(tree)) for name, tree in MODULES.items()}
    assert set(TopologicalSorter(graph).static_order()) == set(MODULES)


@pytest.mark.parametrize("folder", STOREYS)
def test_imports_go_down(folder):
    allowed = {None, folder, *STOREYS[: STOREYS.index(folder)]}
    allowed -= APART - {folder} if folder in APART else set()
    wrong = [
        (name, other)
        for name, tree in MODULES.items()
        for other in imported(tree)
        if folder_of(name) == folder and folder_of(other) not in allowed
    ]
    assert wrong == []


def test_few_imports_of_our_own_stand_inside_functions():
    inside = [
        (name, other)
        for name, tree in MODULES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef) and folder_of(name) != "cli"
        for other in imported(node)
    ]
    assert len(inside) <= 10, inside


def test_folders_are_small_and_names_are_not_shared():
    assert sorted(one.parent.name for one in PACKAGE.glob("*/__init__.py")) == sorted(STOREYS)
    files = [path for path in PACKAGE.rglob("*.py") if path.name != "__init__.py"]
    sizes = Counter(path.parent for path in PACKAGE.rglob("*.py"))
    assert {folder: size for folder, size in sizes.items() if size > 16} == {}
    assert [name for name, count in Counter(one.stem for one in files).items() if count > 1] == []
