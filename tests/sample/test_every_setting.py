"""Walk the schema and the parser: each setting, alone or in a pair, is used or refused.

The library's readers, estimator, models and fit are replaced by spies. A setting is used if it
changes what reaches them, or the plan of the workflow.
"""

import copy
import sys
from contextlib import suppress
from dataclasses import fields
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest

import npcfcov
from npcfcov.cli import commands, main
from npcfcov.cli.arguments import parser
from npcfcov.config.config_reader import read_config
from npcfcov.config.schema_checks import load_schema
from npcfcov.core.errors import InputError
from npcfcov.sample import Sample
from npcfcov.sample.drawn_mocks import mock_generator
from npcfcov.sample.input_spectrum import base_spectrum
from npcfcov.workflow.figure_sets import compared, figures_of, models_to_summarise
from npcfcov.workflow.sample_folder import batches

pytestmark = pytest.mark.filterwarnings("ignore::npcfcov.core.errors.InputWarning")

SCHEMA = load_schema()["properties"]["samples"]["additionalProperties"]
COSMOLOGY = {"omega_m": 0.31, "omega_b": 0.048, "h": 0.68, "n_s": 0.97, "sigma8": 0.8}
SURVEY = {
    "ra": [0, 9],
    "dec": [0, 9],
    "redshift": [0.4, 0.5],
    "density": [1e-4] * 2,
    "omega_m": 0.3,
}
FILE, TABLE = {"file": "a1"}, {"file": "a1", "area": 100, "omega_m": 0.3}
MOCKS = {"count": 4, "mesh": 8}

SAMPLES = {
    "drawn box": {"box": 400, "mocks": MOCKS | {"nbar": 1e-4}, "spectrum": FILE},
    "drawn survey": {
        "survey": SURVEY,
        "mocks": MOCKS,
        "randoms": {},
        "spaces": ["redshift"],
        "spectrum": {"cosmology": COSMOLOGY, "redshift": 1},
    },
    "boxes": {"box": 400, "catalogues": {"files": "a*"}},
    "survey": {"catalogues": {"files": "a*"}, "randoms": {"files": "b1"}, "spectrum": FILE},
    "encore": {
        "measurements": {"folder": "."},
        "spectrum": FILE,
        "model": {"density_table": TABLE},
    },
    "model": {"spectrum": FILE, "model": {"volume": 1e9}},
    "footprint": {
        "spectrum": {"cosmology": COSMOLOGY, "redshift": 1},
        "survey": SURVEY,
        "model": {"window": True},
    },
    "window": {
        "spectrum": FILE,
        "randoms": {"files": "b1"},
        "model": {"window": True, "galaxies": 9},
    },
}

# A value for each key, unlike its default and unlike what the samples above have.
ROWS = {"order": 3, "lmax": 2, "multiplets": ["011", "111", "122"], "parity": "odd"}
NOISE = {"random_sets": 7, "random_density": 2.5, "shared_randoms": False}
VALUES = {
    "title": "A title",
    "stand_in": "real mocks",
    "figures": ["odd_parity"],
    "spaces": ["real", "redshift"],
    "bins": {"edges": [10, 30, 50, 70, 90, 99]},
    "box": 500,
    "survey": SURVEY | {"fkp_power": 0},
    "spectrum": {
        "cosmology": COSMOLOGY | {"h": 0.7},
        "redshift": 2,
        "nonlinear": True,
        "file": "a2",
        "format": "camb",
        "shot_noise": 5,
        "columns": [0, 2],
        "table": "t",
        "quantity": SCHEMA["properties"]["spectrum"]["properties"]["quantity"]["enum"][-1],
        "length_unit": 2,
        "multipole_files": ["b1"],
        "bias": 2,
        "growth_rate": 0.5,
    },
    "mocks": {"generator": "target", "count": 6, "nbar": 2e-4, "mesh": 12, "cell": 30},
    "catalogues": {"files": "b*", "count": 2, "displace": True, "reader": {"length_unit": 2}},
    "measurements": {"folder": "other", "periodic": True},
    "randoms": {"files": "b2", "reader": {"length_unit": 3}, "sets": 3, "density": 2},
    "measure": ROWS
    | {
        "method": "pooled",
        "edge_lmax": 5,
        "disconnected": "counts",
        "encore_disconnected": True,
        "volume_term": "lattice",
        "k_max": 1,
        "regions": 16,
        "batch": 2,
        "threads": 3,
    },
    "model": ROWS
    | NOISE
    | {
        "shared_randoms": True,
        "cross": ["101"],
        "min_gap": 2,
        "bin_tuples": [[0, 1, 2], [0, 2, 4]],
        "power": "measured",
        "damping": 0.5,
        "shot_noise": "damped",
        "rsd": True,
        "terms": "full",
        "nbar": 7e-4,
        "volume": 7e9,
        "density_table": TABLE | {"area": 200},
        "window": "b2",
        "galaxies": 1000,
        "local_density": "randoms",
        "response": 1.2,
        "tree_bias": 2,
        "finite_box": True,
        "match_2pcf": "b1",
    },
    "no_fit": {key: ROWS[key] for key in ("lmax", "multiplets", "parity")}
    | NOISE
    | {
        "shared_randoms": True,
        "power": "measured",
        "response": 1.1,
        "tree_bias": 3,
        "match_2pcf": True,
    },
    "fit": {"multiplets": ["101"], "joint": True, "nbar_range": [1, 2], "volume_range": [1, 2]},
}
SECTIONS = {one.name: one.metadata["section"] for one in fields(Sample) if one.metadata}
NESTED = SECTIONS.keys() - {"survey"}
KEYS = [(s, k) for s, values in VALUES.items() for k in (values if s in NESTED else [None])]


def test_the_schema_the_sample_and_this_test_know_the_same_keys():
    assert set(SCHEMA["properties"]) - {"data"} == set(VALUES)
    attributes = {one.name for one in fields(Sample)} - {"edges", "seed"}
    assert set(SCHEMA["properties"]) - {"bins"} == attributes
    for section in NESTED - {"data"}:
        keys = set(SCHEMA["properties"][section]["properties"])
        assert keys == set(VALUES[section])
        assert keys <= {one.name for one in fields(SECTIONS[section])}


class Spy:
    """Stands for any object, and writes down all that is done with it."""

    rescales, lmax = False, 9

    def __init__(self, calls, name):
        self._calls, self._name = calls, name

    def __call__(self, *arguments, **options):
        call = f"{self._name}{arguments}{sorted(options.items())}"
        self._calls.append(call)
        return Spy(self._calls, call)

    def __getattr__(self, name):
        return Spy(self._calls, f"{self._name}.{name}")

    def __setitem__(self, *_):
        pass

    def __repr__(self):
        return self._name


class Table(npcfcov.Spectrum):
    """A spectrum that shows where it came from."""

    def __init__(self, *origin, **options):
        super().__init__([1, 2], [1, 1], name=f"{origin}{options}")


class Points(npcfcov.Catalogue):
    def __init__(self, *origin, **options):
        super().__init__(np.ones((9, 3)), name=f"{origin}{options}")


def everywhere(monkeypatch, name, fake):
    """Put `fake` in the place of a function or class, in each module that has imported it."""
    homes = [one for key, one in sys.modules.items() if key.startswith("npcfcov.")]
    homes = [one for one in homes if name in vars(one)]
    assert homes
    for home in homes:
        monkeypatch.setattr(home, name, fake)


@pytest.fixture
def calls(monkeypatch, tmp_path):
    for name in ("a1", "a2", "a3", "b1", "b2", "b3", "other/a"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    monkeypatch.chdir(tmp_path)
    calls = []
    spied = """Estimator GaussianModel BoxModel SurveyModel fit_covariance read_survey_window
        count_window LognormalBox TargetLognormalBox SurveySpectrum"""
    for name in spied.split():
        everywhere(monkeypatch, name, Spy(calls, name))

    def effective(*arguments, **options):
        origin = f"{arguments}{options}"
        return SimpleNamespace(_asdict=lambda: {"nbar": origin, "volume": origin})

    def read_mocks(paths, *, order, edges=None, periodic=False):
        calls.append(f"read_mocks{paths, order, edges, periodic}")
        layout = npcfcov.Layout.create(edges or range(20, 90, 10), order=order, lmax=2)
        for value in (0, 1):
            yield npcfcov.Measurement(layout, *np.full((2, *layout.shape), value))

    class Footprint:
        box, nbar = (9, 9, 9), 1

        def __init__(self, **options):
            self.name = str(options)

        def __repr__(self):
            return self.name

        def randoms(self, **options):
            return Points(self, **options)

        def effective(self):
            return effective(self)

    for name, fake in {
        "read_spectrum": Table,
        "linear_spectrum": Table,
        "nonlinear_spectrum": lambda *origin: Table("nonlinear", *origin),
        "read_catalogue": Points,
        "box_randoms": Points,
        "Footprint": Footprint,
        "read_mocks": read_mocks,
        "read_density": lambda *file, **options: (file, options),
        "radial_density": lambda *table, **options: (table, options),
        "effective_from_density": effective,
        "effective_from_randoms": effective,
        "join_parts": lambda galaxies, randoms: (galaxies[0], randoms),
        "check_inputs": lambda *_: None,
        "purpose": lambda *_: Spy([], "record"),
        "match_2pcf": lambda table, mocks: (Table(table, len(list(mocks))), 1.0),
    }.items():
        everywhere(monkeypatch, name, fake)
    monkeypatch.setattr(npcfcov.Spectrum, "__repr__", lambda s: f"{s.name}{s.power.tolist()}")
    monkeypatch.setattr(npcfcov.Catalogue, "__repr__", lambda self: self.name)
    monkeypatch.setattr(npcfcov.Covariance, "__repr__", lambda self: repr(self.layout), False)
    return calls


def behaviour(settings, calls):
    """All that a run of this sample would do, or None if it is refused."""
    calls.clear()
    config = {"bins": {"min": 20, "max": 80, "count": 6}, "samples": {"s": settings}}
    try:
        sample = Sample.restore(read_config(config).samples["s"].settings).located()
        plan = [figures_of("s", sample), batches(sample), list(sample.spaces)]
        recorded = {}
        if sample.is_measured_here:
            sample.estimator(threads=sample.measure.threads)
            recorded = {"points": 9} | ({"volume": sample.box**3, "nbar": 1} if sample.box else {})
            recorded["box"] = sample.box
            if sample.randoms:
                recorded |= {"random_sets": 2, "random_points": 9}
        if sample.mocks:
            mock_generator(sample, base_spectrum(sample.spectrum))
        for space in sample.spaces if sample.catalogues else ():
            plan.append(repr(sample.read_galaxies("a1", space)))
        for model in sorted(models_to_summarise("s", sample)) or ["/main/model"]:
            space, comparison, kind = model.split("/")
            one = compared(sample, comparison, kind.replace("fitted", "model"))
            compare(one, space, recorded, fitted=kind == "fitted")
    except InputError:
        return None
    return plan, list(calls)


def compare(sample, space, recorded, *, fitted):
    def own(order):
        return npcfcov.io.measurement_files.read_mocks("own", order=order, edges=sample.edges)

    mocks = None
    if sample.source:
        layout = sample.layout(sample.measurements and next(sample.read_measurements()).layout)
        mocks = npcfcov.Covariance(np.eye(layout.size), layout, layout, recorded)
    spectrum = sample.input_spectrum(space=space) if sample.power == "input" else Table("measured")
    if fitted:
        model = sample.covariance_model(spectrum, mocks, measurements=own)
        sample.fitted(model, sample.mocks_to_fit(mocks, own))
    else:
        sample.covariance(spectrum, mocks, measurements=own)


def changed(settings, *keys):
    settings = copy.deepcopy(settings)
    for section, key in keys:
        value = (
            VALUES[section]
            if key is None
            else settings.get(section, {}) | {key: VALUES[section][key]}
        )
        settings[section] = value
    return settings


# Settings that only say what is so already.
def says_nothing_new(settings, key):
    return (
        (key[1] == "power" and "spectrum" not in settings)
        or (key == ("measurements", "periodic") and "box" in settings)
        or (key == ("model", "finite_box") and "response" in settings.get("model", {}))
        or (
            key[1] == "parity"
            and all("parity" in settings.get(s, {}) for s in ("measure", "model"))
        )
    )


@pytest.mark.parametrize("name", SAMPLES)
def test_each_key_is_used_or_refused(name, calls):
    base = SAMPLES[name]
    before = behaviour(base, calls)
    assert before is not None
    alone = {key: behaviour(changed(base, key), calls) for key in KEYS}
    ignored = [k for k in KEYS if alone[k] == before and not says_nothing_new(base, k)]
    accepted = [key for key in KEYS if alone[key] is not None]
    for pair in combinations(accepted, 2):
        if pair[0][0] == pair[1][0] or (
            None in (pair[0][1], pair[1][1]) and "model" in (pair[0][0], pair[1][0])
        ):
            both = changed(base, *pair)
            if (found := behaviour(both, calls)) is not None:
                for key, other in (pair, pair[::-1]):
                    if found == alone[other] and not says_nothing_new(both, key):
                        ignored.append((key, "beside", other))
    assert not ignored, str(ignored)


COMMANDS = {
    "model": "model --power a1 --volume 1e9 --bins 20 80 6",
    "model of a survey": "model --power a1 --randoms b1 --galaxies 9 --bins 20 80 6",
    "model from the data": "model --data a1 --randoms b1 --bins 20 80 6",
    "window": "window --randoms b1 --galaxies 9 --bins 20 80 6",
    "measure a box": "measure a1 --box 400 --bins 20 80 6",
    "measure a survey": "measure a1 --randoms b1 --bins 20 80 6",
    "fit": "fit --power a1 --mocks a1",
    "effective from a table": "effective --density-table a1 --area 9 --omega-m 0.3",
    "effective from randoms": "effective --randoms b1 --galaxies 9",
}
FLAG_VALUES = {
    "--bins": "10 70 5",
    "--edges": "5 15 25 35",
    "--multiplets": "011,111",
    "--cross": "101",
    "--bin-tuples": "0-2-4",
    "--power-columns": "0,2",
    "--power-format": "camb",
    "--reader": "{length_unit: 2}",
    "--randoms-reader": "{length_unit: 3}",
    "--power-reader": "{length_unit: 4}",
    "--density-reader": "{columns: [0, 2]}",
    "--nbar-range": "1 2",
    "--volume-range": "1 2",
    "--box": "500",
    "--regions": "16",
}


def flags_of(command):
    """Each flag of a command, with a value that is not its default."""
    for action in parser()._subparsers._group_actions[0].choices[command]._actions:
        flag = (action.option_strings or ["--help"])[-1]
        if flag in ("--help", "--output"):
            continue
        if action.nargs == 0:
            yield [flag]
        elif action.choices:
            yield [flag, action.choices[-1]]
        else:
            value = FLAG_VALUES.get(flag, "3" if action.type else "b2")
            yield [flag, *(value.split() if action.nargs else [value])]


class Done(Exception):
    """The command has asked the library for its result."""


@pytest.mark.parametrize("name", COMMANDS)
def test_each_flag_is_used_or_refused(name, calls, monkeypatch, capsys):
    def done(*arguments, **options):
        calls.append(f"{arguments}{options}")
        raise Done

    for function in ("effective_from_density", "effective_from_randoms", "read_catalogue"):
        fake = Points if function == "read_catalogue" else done
        monkeypatch.setattr(npcfcov, function, fake, raising=False)
    everywhere(monkeypatch, "fit_covariance", done)
    monkeypatch.setattr(commands, "_settings", lambda *_: done())
    monkeypatch.setattr(npcfcov, "write_survey_window", lambda *_: done(), raising=False)
    monkeypatch.setattr(Spy, "__getitem__", lambda self, _: self, raising=False)

    def run(*more):
        calls.clear()
        output = [] if name.startswith("effective") else ["-o", "out"]
        with suppress(SystemExit):
            try:
                assert main([*COMMANDS[name].split(), *more, *output]) == 1
            except Done:
                return list(calls)
        return None

    before = run()
    assert before is not None, capsys.readouterr().err
    assert [flag for flag in flags_of(COMMANDS[name].split()[0]) if run(*flag) == before] == []
