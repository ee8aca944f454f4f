"""Public docstrings are the API reference: each has its sections, and its example runs."""

import doctest
import inspect
import re
import shutil
import warnings
from contextlib import chdir
from importlib import import_module
from pathlib import Path
from typing import Protocol

import numpy as np
import pytest
from griffe import Docstring

import npcfcov

MODULES = [import_module(name) for name in ("npcfcov", "npcfcov.basis", "npcfcov.mocks")]
PUBLIC = {
    name: thing
    for module in MODULES
    for name in module.__all__
    if callable(thing := getattr(module, name))
}
# What computes one of the paper's formulas must say which.
FROM_THE_PAPER = [
    *("basis_function", "coupling", "generalized_gaunt", "reordering", "GaussianModel"),
    *("Estimator", "measure_npcf", "sample_covariance", "half_inverse", "fit_covariance"),
    *("effective_from_density", "effective_from_randoms"),
]


def has(thing, *sections):
    return any(f"{section}\n---" in inspect.getdoc(thing) for section in sections)


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    """The folder and the names that an example may take for granted, as docs/api/index.md says."""
    folder, reference = tmp_path_factory.mktemp("examples"), Path(__file__).parents[1] / "reference"
    shutil.copytree(reference / "encore", folder, dirs_exist_ok=True)
    shutil.copy(reference / "covariance" / "lognormal_power.txt", folder / "pk.txt")
    shutil.copy(folder / "survey.data.txt", folder / "galaxies.txt")
    shutil.copy(folder / "survey.ran.00.txt", folder / "randoms.txt")
    layout = npcfcov.Layout.create(np.linspace(10, 60, 6), multiplets=["000", "111"])
    spectrum = npcfcov.read_spectrum(folder / "pk.txt")
    covariance = npcfcov.GaussianModel(spectrum).covariance(layout, volume=1e9, nbar=3e-4)
    noise = np.random.default_rng(0).standard_normal((31, layout.size))
    measurement, *mocks = (
        npcfcov.Measurement(layout, draw.reshape(layout.shape), np.zeros(layout.shape))
        for draw in noise @ np.linalg.cholesky(covariance.matrix).T
    )
    npcfcov.write_covariance(folder / "cov.h5", covariance)
    npcfcov.write_measurement(folder / "zeta.h5", measurement)
    for index, mock in enumerate(mocks):
        npcfcov.write_measurement(folder / "mocks" / f"{index}.h5", mock)
    names = {
        name: npcfcov.read_catalogue(folder / f"{name}.txt") for name in ("galaxies", "randoms")
    }
    names |= {"layout": layout, "spectrum": spectrum, "covariance": covariance}
    return folder, PUBLIC | names | {"measurement": measurement, "mocks": mocks, "np": np}


@pytest.mark.parametrize("name", PUBLIC)
def test_sections(name):
    thing, missing = PUBLIC[name], []
    if inspect.isclass(thing) and (issubclass(thing, Exception) or Protocol in thing.__bases__):
        assert thing.__doc__
        return
    if not has(thing, "Examples"):
        missing.append("Examples")
    if inspect.isfunction(thing):
        if thing.__annotations__["return"] not in (None, "None") and not has(
            thing, "Returns", "Yields"
        ):
            missing.append("Returns")
        if re.search(r"\braise |\brequire_\w+\(", inspect.getsource(thing)) and not has(
            thing, "Raises"
        ):
            missing.append("Raises")
    if name in FROM_THE_PAPER and not re.search(r"Eqs?\.\s[A-E]?\d", thing.__doc__):
        missing.append("the paper's equation")
    assert not missing


@pytest.mark.parametrize("name", PUBLIC)
def test_examples(name, scene):
    folder, names = scene
    runner, report = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS), []
    with chdir(folder), warnings.catch_warnings():
        warnings.simplefilter("ignore", npcfcov.InputWarning)
        for example in doctest.DocTestFinder().find(PUBLIC[name], name, globs=names):
            runner.run(example, out=report.append)
    assert not report, "".join(report)


def documented(name, thing):
    """The thing and its public methods and properties, each with its name."""
    yield name, thing
    for attribute, member in vars(thing).items() if inspect.isclass(thing) else ():
        if not attribute.startswith("_") and (
            inspect.isroutine(member) or isinstance(member, property)
        ):
            yield f"{name}.{attribute}", getattr(thing, attribute)


def test_every_result_and_error_is_described():
    """The site shows a type with no words under it as an empty entry."""
    entries = [
        (name, entry.description)
        for public in PUBLIC.items()
        for name, thing in documented(*public)
        for section in Docstring(inspect.getdoc(thing) or "").parse("numpy", warnings=False)
        if section.kind.value in ("returns", "yields", "raises")
        for entry in section.value
    ]
    assert len(entries) > 50
    assert [name for name, description in entries if not description.strip()] == []
