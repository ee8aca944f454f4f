import json
import pickle
import pickletools

import numpy as np
import pytest

from npcfcov.core.errors import InputError
from npcfcov.core.layout import Layout
from npcfcov.core.results import Covariance
from npcfcov.io.covariance_export import write_blocks, write_matrix_text

LAYOUT = Layout.create([10, 20, 30, 40, 50], multiplets=["111", "122"])


def covariance(rows=LAYOUT, columns=LAYOUT):
    matrix = np.random.default_rng(5).normal(size=(rows.size, columns.size))
    return Covariance(matrix, rows, columns, {"nbar": 1e-4})


def test_blocks_reassemble_the_matrix(tmp_path):
    write_blocks(tmp_path / "model.cov", covariance())
    blocks = pickle.loads((tmp_path / "model.cov").read_bytes())
    matrix = np.block([[blocks[row, column] for column in LAYOUT.labels] for row in LAYOUT.labels])
    np.testing.assert_array_equal(matrix, covariance().matrix)


def test_blocks_need_nothing_newer_than_python_2_and_numpy_1(tmp_path):
    write_blocks(tmp_path / "model.cov", covariance())
    steps = list(pickletools.genops((tmp_path / "model.cov").read_bytes()))
    assert max(step.proto for step, _, _ in steps) == 2
    assert {name for step, name, _ in steps if step.name == "GLOBAL"} == {"numpy array"}


def test_blocks_of_selected_bins_would_be_misread_and_are_refused(tmp_path):
    layout = Layout.create(range(7), min_gap=2)
    with pytest.raises(InputError, match="needs every bin tuple"):
        write_blocks(tmp_path / "model.cov", covariance(layout, layout))


def test_text_holds_the_matrix_and_its_meaning(tmp_path):
    cross = covariance(columns=LAYOUT.select(["000"]))
    write_matrix_text(tmp_path / "model.txt", cross)
    np.testing.assert_array_equal(np.loadtxt(tmp_path / "model.txt"), cross.matrix)
    record = json.loads((tmp_path / "model.txt").read_text().splitlines()[1].removeprefix("#"))
    assert (record["format_version"], record["settings"]) == (1, cross.settings)
    assert Layout.create(**record["rows"]) == cross.layout
    assert Layout.create(**record["columns"]) == cross.columns
