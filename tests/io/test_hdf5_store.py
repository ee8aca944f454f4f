import json
import resource
import signal

import h5py
import numpy as np
import pytest

from npcfcov.core.errors import InputError
from npcfcov.core.layout import Layout
from npcfcov.core.results import Covariance, Measurement
from npcfcov.core.spectrum import Spectrum
from npcfcov.io import hdf5_store as store
from npcfcov.io.encore.encore_files import write_encore
from npcfcov.io.measurement_files import read_mocks

LAYOUT = Layout.create([0, 10, 20, 30, 40], lmax=1, parity="even")
SETTINGS = {"seed": 3, "name": "ünï <b>", "box": [1.0, 2.0, 3.0], "nbar": None}


def measurement(seed=0):
    zeta, disconnected = np.random.default_rng(seed).normal(size=(2, *LAYOUT.shape))
    lower = {2: Measurement(Layout.create(LAYOUT.edges, order=2), zeta[:1])}
    trusted, power = np.array([True, False, False, False]), Spectrum([1, 2], [3, -4])
    return Measurement(LAYOUT, zeta, disconnected, trusted, lower, power, SETTINGS)


def test_a_measurement_comes_back_whole(tmp_path):
    store.write_measurement(tmp_path / "a b.h5", before := measurement())
    after = store.read_measurement(tmp_path / "a b.h5")
    assert (after.layout, after.settings) == (LAYOUT, SETTINGS)
    for name in ("zeta", "disconnected", "trusted"):
        np.testing.assert_array_equal(getattr(after, name), getattr(before, name))
    np.testing.assert_array_equal(after.lower[2].zeta, before.lower[2].zeta)
    assert after.power.power.tolist() == [[3, -4]]
    with h5py.File(tmp_path / "a b.h5") as file:
        assert (file.attrs["format_version"], file.attrs["seed"]) == (1, 3)
        assert "numpy" in json.loads(file.attrs["versions"])
        assert file["multiplets"][1].tolist() == [0, 1, 1]


def test_a_cross_block_comes_back_whole(tmp_path):
    before = Covariance(np.arange(64.0).reshape(16, 4), LAYOUT, LAYOUT.select(["101"]), SETTINGS)
    store.write_covariance(tmp_path / "c.h5", before)
    after = store.read_covariance(tmp_path / "c.h5")
    assert (after.layout, after.columns, after.settings) == (LAYOUT, before.columns, SETTINGS)
    np.testing.assert_array_equal(after.block("011", "101"), before.matrix[4:8])


def test_numpy_numbers_in_the_settings(tmp_path):
    settings = {"nbar": np.float32(0.5), "box": np.array([1, 2])}
    store.write_covariance(tmp_path / "c.h5", Covariance(np.eye(16), LAYOUT, LAYOUT, settings))
    assert store.read_settings(tmp_path / "c.h5", "covariance") == {"nbar": 0.5, "box": [1, 2]}


def test_files_of_format_1_still_open(reference):
    stored = store.read_measurement(reference / "format1" / "measurement.h5")
    np.testing.assert_array_equal(stored.connected, measurement().connected)
    assert (stored.layout, stored.settings, list(stored.lower)) == (LAYOUT, SETTINGS, [2])
    model = store.read_covariance(reference / "format1" / "covariance.h5")
    np.testing.assert_array_equal(model.matrix, np.eye(16))
    assert store.read_window(reference / "format1" / "window.h5").counts["4"].shape == LAYOUT.shape


def test_unreadable_files_are_named(tmp_path):
    path = tmp_path / "m.h5"
    store.write_measurement(path, measurement())
    with pytest.raises(InputError, match=r"m\.h5: not a covariance"):
        store.read_covariance(path)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(InputError, match="upgrade npcfcov"):
        store.read_measurement(path)
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(InputError, match=r"m\.h5: truncated"):
        store.read_measurement(path)


def test_a_failed_write_keeps_the_old_file(tmp_path):
    store.write_measurement(path := tmp_path / "m.h5", measurement())
    old, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4096, limits[1]))
    try:
        with pytest.raises(InputError, match=r"m\.h5: cannot write it"):
            store.write_measurement(path, measurement(1))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [old]


def test_each_mock_is_read_once(tmp_path):
    for i in range(2):
        write_encore(tmp_path / f"mock{i}", measurement(i))
    assert len(list(read_mocks(tmp_path))) == len(list(read_mocks([*tmp_path.iterdir()]))) == 2
    store.write_measurement(tmp_path / "m.h5", measurement())
    with pytest.raises(InputError, match=r"both \.h5 files and encore's"):
        next(read_mocks(tmp_path))
    with pytest.raises(InputError, match="absent: no such file"):
        next(read_mocks(tmp_path / "absent"))
