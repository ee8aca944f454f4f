import fcntl
import gzip
import shutil
import zipfile

import h5py
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import MaskedColumn, Table

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import InputError, InputWarning
from npcfcov.io.catalogues.catalogue_reader import read_catalogue

pytestmark = pytest.mark.filterwarnings("error")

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


def named_array(path):
    with h5py.File(path, "w") as file:
        file["data"] = DATA[:, ::-1]
        file["data"].attrs["columns"] = ["w", "z", "y", "x"]


WRITERS = {
    "npy": lambda path: npy(path, DATA),
    "npy records": lambda path: npy(path, RECORDS),
    "npz array": lambda path: npz(path, data=DATA),
    "npz columns": lambda path: npz(path, **VECTORS, settings={"pickled": True}),
    "hdf5 array": lambda path: hdf5(path, data=DATA),
    "hdf5 records": lambda path: hdf5(path, data=RECORDS),
    "hdf5 columns": lambda path: hdf5(path, **SCALARS),
    "hdf5 group": lambda path: hdf5(path, **{f"halos/{k}": v for k, v in VECTORS.items()}),
    "hdf5 records and a column": lambda path: hdf5(
        path, data=RECORDS[["X", "Y", "Z"]], weight=DATA[:, 3], box=[1, 1, 1]
    ),
    "hdf5 array and a box": lambda path: hdf5(path, data=DATA, box=[1, 1, 1]),
    "hdf5 columns and settings": lambda path: hdf5(path, **SCALARS, settings=RECORDS[:1]),
    "hdf5 named array": named_array,
    "hdf5 links": lambda path: hdf5(
        path, pos=DATA[:, :3], a=DATA[:, 3], w=h5py.SoftLink("/a"), b=h5py.SoftLink("/gone")
    ),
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
    assert [len(read_catalogue(tmp_path / "b", table=t)) for t in ("ran", 2)] == [400, 400]
    with pytest.warns(InputWarning, match="are alike; number 1 was read"):
        assert len(read_catalogue(tmp_path / "b")) == 5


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


BLANK = np.arange(400) == 3


def masked_table(dtype="i4"):
    return Table(SCALARS | {"WEIGHT": MaskedColumn(np.full(400, 2, dtype), mask=BLANK)})


def fits_column(path, kind, **weight):
    axes = [fits.Column(axis, "E", array=SCALARS[axis]) for axis in "XYZ"]
    kind.from_columns([*axes, fits.Column("WEIGHT", **weight)]).writeto(path)


def hdf5_fill(path, attribute):
    hdf5(path, pos=DATA[:, :3])
    with h5py.File(path, "a") as file:
        weights = np.where(BLANK, -99.9, 2).astype("f4")
        file.create_dataset("w", data=weights, fillvalue=None if attribute else -99.9)
        file["w"].attrs.update({attribute: -99.9} if attribute else {})


MARKED = {
    "fits null": lambda path: masked_table().write(path, format="fits"),
    "fits unsigned null": lambda path: masked_table("u2").write(path, format="fits"),
    "fits mask": lambda path: masked_table().write(
        path, format="fits", serialize_method="data_mask"
    ),
    "fits ascii": lambda path: fits_column(
        path, fits.TableHDU, format="I5", null="-1", array=np.where(BLANK, -1, 2)
    ),
    "hdf5 mask": lambda path: masked_table().write(
        path, format="hdf5", path="t", serialize_meta=True
    ),
    "hdf5 attribute": lambda path: hdf5_fill(path, "_FillValue"),
    "hdf5 fill value": lambda path: hdf5_fill(path, None),
    "ecsv": lambda path: masked_table().write(path, format="ascii.ecsv"),
    "npz mask": lambda path: npz(
        path, data=np.c_[DATA[:, :3], [2] * 400], mask=np.outer(BLANK, [0, 0, 0, 1])
    ),
}


@pytest.mark.parametrize("kind", MARKED)
def test_values_marked_as_missing_are_refused_or_dropped(tmp_path, kind):
    MARKED[kind](tmp_path / "a")
    with pytest.raises(InputError, match=r"(row 4|line \d+): column (WEIGHT|w|4) .*drop_missing"):
        read_catalogue(tmp_path / "a")
    catalogue = read_catalogue(tmp_path / "a", drop_missing=True)
    np.testing.assert_allclose(catalogue.positions, DATA[~BLANK, :3], rtol=1e-6)
    assert (catalogue.weights == 2).all()


def test_a_mask_or_a_unit_in_memory_is_not_dropped():
    with pytest.raises(InputError, match="object 4 has a masked weight"):
        Catalogue(DATA[:, :3], np.ma.array(DATA[:, 3], mask=BLANK))
    with pytest.raises(InputError, match="positions are in kpc"):
        Catalogue(MaskedColumn(DATA[:, :3], unit="kpc"))
    assert len(Catalogue(np.ma.array(DATA[:, :3], mask=False))) == 400


def test_units_of_hdf5_and_fits(tmp_path):
    hdf5(tmp_path / "a", **VECTORS)
    with h5py.File(tmp_path / "a", "a") as file:
        file["Position"].attrs["units"] = "kpc/h"
    np.testing.assert_allclose(read_catalogue(tmp_path / "a").positions, DATA[:, :3] / 1e3)
    table = Table(SCALARS, units=dict.fromkeys("XYZ", "kpc"))
    table.write(tmp_path / "b.fits")
    table.write(tmp_path / "b.ecsv")
    table.write(tmp_path / "b.hdf5", path="t", serialize_meta=True)
    for path in tmp_path.glob("b.*"):
        with pytest.raises(InputError, match=r"X \[kpc\].*length_unit"):
            read_catalogue(path)
        np.testing.assert_allclose(read_catalogue(path, length_unit=2).positions, DATA[:, :3] * 2)


def test_hdf5_is_read_though_locked_open_or_gzipped(tmp_path):
    path = tmp_path / "a"
    hdf5(path, **VECTORS)
    with path.open("rb") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert len(read_catalogue(path)) == 400
    with h5py.File(path, "a"):
        assert len(read_catalogue(path)) == 400
    path.write_bytes(gzip.compress(path.read_bytes()))
    assert len(read_catalogue(path)) == 400


def test_a_missing_hdf5_filter_is_named_only_if_its_column_is_needed(tmp_path):
    hdf5(tmp_path / "a", **VECTORS)
    with h5py.File(tmp_path / "a", "a") as file:
        file.create_dataset("mass", (400,), "f4", compression=305, allow_unknown_filter=True)
    assert len(read_catalogue(tmp_path / "a")) == 400
    with pytest.raises(InputError, match=r"filter 305, which is not installed"):
        read_catalogue(tmp_path / "a", min_mass=1)


def test_options_that_do_not_fit_the_container(tmp_path):
    npy(tmp_path / "a", DATA)
    with pytest.raises(InputError, match="is a NumPy file, but the option 'format' is 'fits'"):
        read_catalogue(tmp_path / "a", format="fits")
    with pytest.raises(InputError, match="'table' does not apply"):
        read_catalogue(tmp_path / "a", table="data")


def test_a_pickled_weight_is_not_passed_over_in_silence(tmp_path):
    npz(tmp_path / "a", pos=DATA[:, :3], weight=DATA[:, 3].astype(object))
    with pytest.warns(InputWarning, match="weight were not used"):
        read_catalogue(tmp_path / "a")
