import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import npcfcov
from npcfcov.runtime import jit

PACKAGE = Path(npcfcov.__file__).parent
# A small kernel whose result depends on a file that it imports at one remove.
MODULES = {
    "factor.py": "FACTOR = 2\n",
    "step.py": (
        "from npcfcov.factor import FACTOR\nfrom npcfcov.runtime.jit import inlined\n"
        "@inlined\ndef scaled(x):\n    return FACTOR * x\n"
    ),
    "probe.py": (
        "from npcfcov.runtime.jit import kernel\nfrom npcfcov.step import scaled\n"
        "@kernel\ndef probe(x):\n    return scaled(x)\n"
    ),
}


def test_jobs_start_together_on_unlike_nodes_from_an_unwritable_install(tmp_path):
    package = tmp_path / "site" / "npcfcov"
    shutil.copytree(PACKAGE, package, ignore=shutil.ignore_patterns("__pycache__"))
    for name, text in MODULES.items():
        (package / name).write_text(text)
    # Files in the way stop even root from making the cache folders.
    for blocked in (package / "__pycache__", tmp_path / "home"):
        blocked.touch()
    places = {"PYTHONPATH": package.parent, "HOME": tmp_path / "home", "TMPDIR": tmp_path}

    def start(value, **settings):
        command = [sys.executable, "-c", f"from npcfcov.probe import probe; print(probe({value}))"]
        environment = {"PATH": os.environ["PATH"], **places, **settings}
        return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)

    def printed(*jobs):
        return [job.communicate()[0].strip() for job in jobs]

    def cached():
        files = tmp_path.glob("npcfcov-kernels-*/**/*.nbc")
        return {path: path.stat().st_mtime_ns for path in files}

    jobs = start(3), start(3), start(0.25), start(3, NUMBA_CPU_NAME="generic")
    assert printed(*jobs) == ["6", "6", "0.5", "6"]
    before = cached()
    assert len(before) == len({path.parent for path in before}) == 3
    assert (printed(start(3)), cached()) == (["6"], before)
    (package / "factor.py").write_text("FACTOR = 5\n")
    assert printed(start(3)) == ["15"]


@pytest.fixture
def shifted(tmp_path, monkeypatch):
    """Makes kernels that add a number, with the user's own settings for Numba's cache."""
    numba.config.reload_config()
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_LOCATOR_CLASSES", "InTreeCacheLocator")
    return lambda shift: jit.kernel(lambda x: x + shift)


def test_closures_are_cached_apart_and_the_users_settings_stay(shifted, tmp_path):
    assert [shifted(shift)(10) for shift in (1, 2, 1, 2)] == [11, 12, 11, 12]
    assert len({path.parent for path in tmp_path.rglob("*.nbc")}) == 2
    settings = numba.config.CACHE_DIR, numba.config.CACHE_LOCATOR_CLASSES
    assert settings == (str(tmp_path), "InTreeCacheLocator")


@pytest.mark.parametrize(("ending", "kept"), [("nbi", 0), ("nbc", 1000)])
def test_a_cut_file_is_replaced(shifted, tmp_path, ending, kept):
    shifted(1)(10)
    (path,) = tmp_path.rglob(f"*.{ending}")
    path.write_bytes(path.read_bytes()[:kept])
    assert [shifted(1)(10), shifted(1)(10)] == [11, 11]
    assert path.stat().st_size > kept


def test_a_kernel_runs_with_nowhere_to_cache_it(shifted, tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "_cache_roots", lambda: [])
    assert (shifted(1)(10), list(tmp_path.iterdir())) == (11, [])


def test_arguments_of_one_kind_have_one_type():
    square = np.ones((4, 4))
    values = [1, 1.0, True, np.float32(1), (1, 1.0), (1.0, 1), square, square.T, square[::2]]
    values += [square[0], square.astype("f4"), np.broadcast_to(square, (4, 4)), (square,)]
    assert len(set(map(jit._kind, values))) == len(set(map(numba.typeof, values))) == len(values)


def test_the_cache_follows_every_import_of_the_kernels():
    sources = jit._sources(PACKAGE / "measure/randoms/shell_fields.py")
    assert set((PACKAGE / "measure/kernels/simd").glob("*.py")) <= set(sources)
    assert PACKAGE / "measure/estimator.py" not in sources
    for text in sources.values():
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                assert not any(alias.name.startswith("npcfcov") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level
                assert node.module != "npcfcov"


def test_a_measurement_without_the_compiler_is_refused(reference, tmp_path):
    catalogue, rows = reference / "encore" / "box.data.txt", ("--bins", "10", "60", "3")
    command = [sys.executable, "-m", "npcfcov", "measure", catalogue, "--box", "300", *rows]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    job = subprocess.run(
        [*command, "-o", tmp_path / "z.h5"], env=environment, capture_output=True, text=True
    )
    assert (job.returncode, "Traceback" in job.stderr) == (1, False)
    assert "NUMBA_DISABLE_JIT" in job.stderr
