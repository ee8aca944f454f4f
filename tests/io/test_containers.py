import gzip
import shutil
import zipfile

import h5py
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table

from npcfcov.errors import InputError
from npcfcov.io.catalogues import read_catalogue

DATA = np.random.default_rng(2).uniform(1, 500, (400, 4))
SCALARS = dict(zip(["X", "Y", "Z", "WEIGHT"], DATA.T, strict=True))
VECTORS = {"Position": DATA[:, :3], "Weight": DATA[:, 3]}
RECORDS = Table(SCALARS).as_array()


def hdf5(path, **datasets):
    with h5py.File(path, "w") as file:
        file["seed"] = 7
        for name, values in datasets.items():
            file[name] = values


def npy(path, array):
    with path.open("wb") as stream:
        np.save(stream, array)


def npz(path, **arrays):
    with path.open("wb") as stream:
        np.savez_compressed(stream, **arrays)


def zipped_fits(path):
    Table(SCALARS).write(path, format="fits")
    path.write_bytes(gzip.compress(path.read_bytes()))


WRITERS = {
    "npy": lambda path: npy(path, DATA),
    "npy records": lambda path: npy(path, RECORDS),
    "npz array": lambda path: npz(path, data=DATA),
    "npz columns": lambda path: npz(path, **VECTORS, settings={"pickled": True}),
    "hdf5 array": lambda path: hdf5(path, data=DATA),
    "hdf5 records": lambda path: hdf5(path, data=RECORDS),
    "hdf5 columns": lambda path: hdf5(path, **SCALARS),
    "hdf5 group": lambda path: hdf5(path, **{f"halos/{k}": v for k, v in VECTORS.items()}),
    "fits": lambda path: Table(SCALARS).write(path, format="fits"),
    "fits vectors": lambda path: Table(VECTORS).write(path, format="fits"),
    "fits image": lambda path: fits.writeto(path, DATA),
    "fits gzipped": zipped_fits,
}


@pytest.mark.parametrize("kind", WRITERS)
def test_containers_are_recognised_by_content(tmp_path, kind):
    path = tmp_path / "my mock"
    WRITERS[kind](path)
    catalogue = read_catalogue(path)
    np.testing.assert_array_equal(catalogue.positions, DATA[:, :3])
    np.testing.assert_array_equal(catalogue.weights, DATA[:, 3])


@pytest.mark.parametrize("fraction", [0.002, 0.1, 0.3, 0.7])
@pytest.mark.parametrize("kind", WRITERS)
def test_truncated_containers_are_named(tmp_path, kind, fraction):
    path = tmp_path / "cut"
    WRITERS[kind](path)
    data = path.read_bytes()
    path.write_bytes(data[: int(fraction * len(data))])
    with pytest.raises(InputError, match=r"cut: .*truncated"):
        read_catalogue(path)


def test_one_array_of_vectors_is_the_positions_whatever_its_name(tmp_path):
    hdf5(tmp_path / "a", points=DATA[:, :3].astype(">f4"))
    np.testing.assert_allclose(read_catalogue(tmp_path / "a").positions, DATA[:, :3], rtol=1e-6)


def test_table_chooses_among_groups_and_extensions(tmp_path):
    hdf5(tmp_path / "a", **{"data/pos": DATA[:5, :3], "randoms/pos": DATA[:, :3]})
    with pytest.raises(InputError, match="data/pos, randoms/pos"):
        read_catalogue(tmp_path / "a")
    with pytest.raises(InputError, match="no table 'halos'"):
        read_catalogue(tmp_path / "a", table="halos")
    assert len(read_catalogue(tmp_path / "a", table="data")) == 5
    assert len(read_catalogue(tmp_path / "a", columns={"position": "randoms/pos"})) == 400

    units = [fits.BinTableHDU(RECORDS[:5], name="DATA"), fits.BinTableHDU(RECORDS, name="RAN")]
    fits.HDUList([fits.PrimaryHDU(), *units]).writeto(tmp_path / "b")
    assert [len(read_catalogue(tmp_path / "b", table=t)) for t in (None, "ran", 2)] == [5, 400, 400]


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: npy(path, np.array([{"x": 1}])), "pickled objects are never loaded"),
        (lambda path: npz(path, data={"x": 1}), "pickled objects are never loaded"),
        (lambda path: npy(path, DATA.T), r"shape \(4, 400\)"),
        (lambda path: npy(path, DATA[:0]), "empty"),
        (lambda path: npy(path, DATA + 0j), "does not hold real numbers"),
        (lambda path: npz(path, pos=DATA[:, :3], w=DATA[:9, 3]), "400 rows where others have 9"),
        (lambda path: npz(path, pos=DATA[:, :2], w=DATA[:, 3]), r"not \(n, 3\)"),
    ],
)
def test_unusable_arrays_are_refused(tmp_path, write, message):
    write(tmp_path / "a")
    with pytest.raises(InputError, match=message):
        read_catalogue(tmp_path / "a")


def test_a_spreadsheet_is_not_taken_for_arrays(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
    with pytest.raises(InputError, match="spreadsheet"):
        read_catalogue(tmp_path / "a.xlsx")


def test_nbodykit_bigfile_in_real_and_redshift_space(reference):
    path = reference / "nbodykit" / "catalog.bigfile"
    position, offset = (
        np.fromfile(path / name / "000000", "<f4").reshape(4005, 3).astype(float)
        for name in ("Position", "VelocityOffset")
    )
    np.testing.assert_array_equal(read_catalogue(path).positions, position)
    position[:, 2] = (position[:, 2] + offset[:, 2]) % 300
    np.testing.assert_allclose(read_catalogue(path, redshift_space=True).positions, position)


def test_bigfile_pieces_are_joined_and_checked(tmp_path):
    block = tmp_path / "mock" / "Position"
    block.mkdir(parents=True)
    lines = ["DTYPE: >f8", "NMEMB: 3", "NFILE: 12"]
    for i, piece in enumerate(np.array_split(DATA[:, :3], 12)):
        piece.astype(">f8").tofile(block / f"{i:06X}")
        lines.append(f"{i:06X}: {len(piece)} : 0 : 0")
    (block / "header").write_text("\n".join(lines))
    np.testing.assert_array_equal(read_catalogue(block.parent).positions, DATA[:, :3])

    (block / "00000A").write_bytes(b"\0" * 24)
    with pytest.raises(InputError, match="00000A: it is truncated"):
        read_catalogue(block.parent)
    shutil.rmtree(block)
    with pytest.raises(InputError, match="not a bigfile"):
        read_catalogue(block.parent)
