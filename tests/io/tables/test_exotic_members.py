"""What a file holds beside the columns that are asked for does not matter."""

import os
import subprocess
import sys
import zipfile

import h5py
import numpy as np
import pytest
from astropy.io import fits
from h5py import h5a, h5d, h5s, h5t

from npcfcov import InputError, read_catalogue

pytestmark = pytest.mark.filterwarnings("error")

XYZ = np.random.default_rng(1).uniform(1, 500, (40, 3))


def six_bytes():
    kind = h5t.STD_U64LE.copy()
    kind.set_precision(48)
    kind.set_size(6)
    return kind


def typed(file, kind, name=b"extra"):
    return h5d.create(file.id, name, kind, h5s.create_simple((40,)))


def odd_attributes(file):
    file["extra"] = np.arange(40)
    for name in (b"units", b"names"):
        h5a.create(file["extra"].id, name, six_bytes(), h5s.create(h5s.SCALAR))


EXTRAS = {
    "six bytes": lambda file: typed(file, six_bytes()),
    "arrays of six bytes": lambda file: typed(file, h5t.array_create(six_bytes(), (2,))),
    "times": lambda file: typed(file, h5t.UNIX_D32LE),
    "ragged": lambda file: file.create_dataset("extra", (40,), h5py.vlen_dtype("i4")),
    "references": lambda file: file.create_dataset("extra", (40,), h5py.ref_dtype),
    "no space": lambda file: file.update(extra=h5py.Empty("f4")),
    "no rows": lambda file: file.update(extra=np.zeros((0, 3))),
    "latin name": lambda file: typed(file, h5t.STD_I32LE, b"gr\xf6sse"),
    "dangling link": lambda file: file.update(extra=h5py.ExternalLink("absent.h5", "/a")),
    "circular link": lambda file: file.update(extra=h5py.SoftLink("/extra")),
    "odd attributes": odd_attributes,
}


@pytest.mark.parametrize("extra", EXTRAS)
def test_hdf5(tmp_path, extra):
    with h5py.File(tmp_path / "a", "w") as file:
        file["Position"] = XYZ
        EXTRAS[extra](file)
    assert np.array_equal(read_catalogue(tmp_path / "a").positions, XYZ)


def test_hdf5_records_with_odd_fields(tmp_path):
    kind = h5t.create(h5t.COMPOUND, 34)
    for i, name in enumerate((b"x", b"y", b"z")):
        kind.insert(name, 8 * i, h5t.IEEE_F64LE)
    kind.insert(b"id", 24, six_bytes())
    kind.insert(b"when", 30, h5t.UNIX_D32LE)
    rows = np.rec.fromarrays([*XYZ.T, 2**40 + np.arange(40) % 2], names="x,y,z,id")
    with h5py.File(tmp_path / "a", "w") as file:
        typed(file, kind).write(h5s.ALL, h5s.ALL, rows)
    found = read_catalogue(tmp_path / "a", select={"id": 2**40})
    assert np.array_equal(found.positions, XYZ[::2])


def test_an_unreadable_dataset_is_refused_when_asked_for(tmp_path):
    with h5py.File(tmp_path / "a", "w") as file:
        file["Position"] = XYZ
        EXTRAS["times"](file)
    with pytest.raises(InputError, match="extra does not hold real numbers"):
        read_catalogue(tmp_path / "a", columns={"weight": "extra"})


def test_fits(tmp_path):
    extras = {
        "PJ()": [np.arange(i) for i in range(40)],
        "11X": np.ones((40, 11), bool),
        "M": np.full(40, 1j),
    }
    columns = [fits.Column(name, "D", array=XYZ[:, i]) for i, name in enumerate("XYZ")]
    columns += [fits.Column(f"C{i}", f, array=v) for i, (f, v) in enumerate(extras.items())]
    fits.BinTableHDU.from_columns(columns).writeto(tmp_path / "a")
    assert np.array_equal(read_catalogue(tmp_path / "a").positions, XYZ)


def test_npz(tmp_path):
    np.savez(tmp_path / "a.npz", Position=XYZ)
    header = b"{'descr': '<u6', 'fortran_order': False, 'shape': (40,)}\n"
    with zipfile.ZipFile(tmp_path / "a.npz", "a") as file:
        file.writestr("id.npy", b"\x93NUMPY\1\0" + bytes([len(header), 0]) + header + bytes(240))
    assert np.array_equal(read_catalogue(tmp_path / "a.npz").positions, XYZ)
    with pytest.raises(InputError, match="column id: NumPy cannot read it"):
        read_catalogue(tmp_path / "a.npz", columns={"weight": "id"})


@pytest.mark.parametrize("installed", [True, False])
def test_blosc_in_a_process_that_has_not_imported_its_plugin(tmp_path, installed):
    options = {"compression": 32001, "allow_unknown_filter": True}
    if installed:
        options = pytest.importorskip("hdf5plugin").Blosc()
    with h5py.File(tmp_path / "a", "w") as file:
        file.create_dataset("Position", data=XYZ.round(), **options)
    hide = "" if installed else "import sys; sys.modules['hdf5plugin'] = None; "
    program = f"{hide}import npcfcov; print(npcfcov.read_catalogue('a').positions.sum())"
    environment = {key: value for key, value in os.environ.items() if key != "HDF5_PLUGIN_PATH"}
    command = [sys.executable, "-c", program]
    done = subprocess.run(
        command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False
    )
    if installed:
        assert float(done.stdout) == XYZ.round().sum()
    else:
        assert "pip install hdf5plugin" in done.stderr and "blosc" in done.stderr.lower()
