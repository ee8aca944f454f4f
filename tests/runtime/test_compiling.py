import subprocess
import sys

from npcfcov.runtime.jit import folders, machine_code

MEASURE = """
import sys, numpy as np, npcfcov as n
points = n.Catalogue(np.random.default_rng(0).random((200, 3)) * 100)
zeta = n.measure_npcf(points, n.Layout.create([10, 20, 30, 40], lmax=1), box=100, threads=2).zeta
result = str(zeta.tolist())
"""


def test_the_cache_follows_what_a_kernel_imports_and_nothing_else():
    folder = folders._PACKAGE / "measure"
    sources = folders._sources(folder / "pairs.py")
    assert {folder / name for name in ("pairs.py", "cells.py", "simd/sums.py")} <= sources
    assert not {folder / name for name in ("estimator.py", "products.py", "__init__.py")} & sources


def test_a_later_process_gives_the_same_numbers_without_numba():
    exec(MEASURE, here := {})
    command = [sys.executable, "-c", MEASURE + "print(result, 'numba' in sys.modules)"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert printed == f"{here['result']} False\n"


def test_damaged_machine_code_is_not_loaded(tmp_path):
    from npcfcov.measure.kernels.simd.monomials import build_loop

    machine_code._save(path := tmp_path / "loop.o", *build_loop(0))
    assert machine_code._load(path)[0]
    path.write_bytes(path.read_bytes()[:-1])
    assert machine_code._load(path) is None
