"""Which stored measurements are kept, and which are made again."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import npcfcov
from npcfcov import Sample
from npcfcov.config.setting_subsets import for_measuring
from npcfcov.core.errors import recorded_warnings
from npcfcov.mocks import uniform_box
from npcfcov.sample.mock_batch import Batch

BINS = {"edges": [20, 40, 60, 80]}


class Run:
    """Measures three small boxes into a folder, and counts the estimator's work."""

    def __init__(self):
        self.factor, self.calls = 1.0, 0

    def __call__(self, code="old", **changes):
        settings = {
            "box": 200,
            "bins": BINS,
            "catalogues": {"files": "*.npy"},
        }
        whole = Sample.create(**settings | changes)
        self.sample, self.calls = for_measuring(whole), 0
        batch = Batch(self.sample, {name[0]: name for name in whole.catalogues.files}, "out", code)
        batch.measure(None, lambda: self)
        return np.array(
            [npcfcov.read_measurement(p).zeta for p in batch.listing()["files"]["real"]]
        )

    def measure(self, catalogues):
        self.calls += len(catalogues)
        results = self.sample.estimator(threads=1).measure(catalogues)
        for one in results:
            one.zeta *= self.factor
        return results


def save(name, index):
    np.save(name, uniform_box(box=200, nbar=1e-4, seed=0, index=index).positions[:700])


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for index, name in enumerate("abc"):
        save(name, index)
    return Run()


def test_a_catalogue_is_known_by_its_points_and_not_by_its_time(run):
    first = run()
    os.utime("a.npy", (0, 0))
    assert (run() == first).all() and run.calls == 0
    before = os.stat("b.npy")  # noqa: PTH116
    save("b", 7)
    os.utime("b.npy", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert (run() != first).ravel().tolist() == [False, True, False] and run.calls == 1


def test_a_damaged_measurement_is_made_again(run):
    first = run()
    os.truncate("out/real/measurements/c.h5", 3000)
    assert (run() == first).all() and run.calls == 1


def test_new_code_costs_one_mock_unless_its_results_differ(run):
    first = run()
    assert (run("new") == first).all() and run.calls == 1
    assert (run("new") == first).all() and run.calls == 0
    run.factor = 1.001
    np.testing.assert_allclose(run("newer"), 1.001 * first)
    assert run.calls == 3


@pytest.mark.parametrize("mocks", ["a", "ab", "abcd"])
def test_the_spot_check_sees_a_fault_in_the_smallest_row(run, mocks):
    """Tight clumps make the inner rows so large that the outermost is lost in their rounding."""
    rng = np.random.default_rng(1)
    for name in mocks:
        clumps = np.repeat(rng.uniform(0, 300, (150, 3)), 10, axis=0)
        np.save(name, (clumps + rng.normal(0, 4, clumps.shape)) % 300)
    settings = {"box": 300, "bins": {"edges": [2, 8, 14, 40, 70, 100]}, "measure": {"order": 3}}
    settings["catalogues"] = {"files": f"[{mocks}].npy"}
    right = run(**settings)
    assert 2 * abs(right[..., -1]).max() < 2e-4 * abs(right).max(axis=(1, 2)).min()
    assert (run("new", **settings) == right).all() and run.calls == 1
    for path in Path("out/real/measurements").iterdir():
        stored = npcfcov.read_measurement(path)
        stored.zeta[0, -1] *= -1
        npcfcov.write_measurement(path, stored)
    assert (run("newer", **settings) == right).all() and run.calls == len(mocks)


def test_a_measurement_from_before_the_record_is_kept_and_joins_new_ones(run):
    first = run()
    for path in sorted(Path("out/real/measurements").iterdir())[:2]:
        stored = npcfcov.read_measurement(path)
        for one in (stored, *stored.lower.values()):
            one.settings.pop("record", None)
        npcfcov.write_measurement(path, stored)
    assert (run("new") == first).all() and run.calls == 1
    with recorded_warnings() as messages:
        mocks = Sample.create(box=200, catalogues={"files": "*.npy"}, bins=BINS).mock_covariance(
            npcfcov.read_mocks("out/real/measurements")
        )
    assert (mocks.settings["mocks"], messages) == (3, [])


def test_new_settings_give_what_a_fresh_folder_gives(run):
    run()
    again = run(box=201)
    shutil.rmtree("out")
    assert (run(box=201) == again).all()
