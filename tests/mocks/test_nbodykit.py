import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest

from npcfcov.core.errors import InputError, InputWarning
from npcfcov.mocks import LognormalBox, NbodykitBox

needs_nbodykit = pytest.mark.skipif(not find_spec("nbodykit"), reason="nbodykit is not installed")


def test_a_missing_nbodykit_is_explained(linear, small, monkeypatch):
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    with pytest.raises(InputError, match=r"envs/nbodykit\.yaml"):
        NbodykitBox(linear, **small)


def test_a_mesh_that_nbodykit_gets_wrong_is_refused(linear, small):
    with pytest.raises(InputError, match="along x as along y"):
        NbodykitBox(linear, **small | {"box": (300, 400, 400), "mesh": (24, 32, 32)})


def test_the_import_needs_only_numpy_and_scipy():
    script = """
import sys, numpy, scipy
before = set(sys.modules)
import npcfcov.mocks.nbodykit_box
print(*{name.split(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)
"""
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert set(loaded) - {"numpy", "scipy"} == {"npcfcov"}


@needs_nbodykit
def test_mean_power_agrees_with_the_reference(assert_reference_power):
    assert_reference_power(NbodykitBox, count=6)


@needs_nbodykit
def test_a_mock_depends_on_seed_and_index_alone(linear, small):
    box = NbodykitBox(linear, **small)
    first, other, again = (box.draw(7, index).positions for index in (2, 3, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first[:100], other[:100])


@needs_nbodykit
@pytest.mark.parametrize("mesh", [(24, 24, 40), (33, 33, 25)])
def test_an_oblong_box_agrees_with_our_generator(linear, small, mesh):
    pytest.importorskip("ducc0")
    settings = small | {"box": 12.5 * np.array(mesh), "mesh": mesh}

    def summaries(box):
        mocks = [box.draw(0, index) for index in range(20)]
        return [
            [len(m.positions), *m.positions.mean(axis=0), *m.velocity_offset.var(axis=0)]
            for m in mocks
        ]

    theirs, ours = (summaries(kind(linear, **settings)) for kind in (NbodykitBox, LognormalBox))
    error = np.sqrt((np.var(theirs, axis=0) + np.var(ours, axis=0)) / 19)
    np.testing.assert_array_less(abs(np.mean(theirs, axis=0) - np.mean(ours, axis=0)), 4 * error)


@needs_nbodykit
def test_oblong_cells_are_warned_of(linear, small):
    with pytest.warns(InputWarning, match="cubic cells"):
        NbodykitBox(linear, **small | {"box": (200, 400, 400)})
