import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import npcfcov
from npcfcov import Covariance, InputError, InputWarning, Layout, Measurement, read_mocks
from npcfcov.core.layout import is_odd
from npcfcov.io.input_paths import files_read
from npcfcov.io.vector_files import read_any_covariance, read_data, read_theory

pytestmark = pytest.mark.filterwarnings("error")

EDGES = np.linspace(20, 80, 7)
LAYOUT = Layout.create(EDGES, lmax=1)
ZETA = np.random.default_rng(1).normal(size=LAYOUT.shape)
CENTRES = (EDGES[1:] + EDGES[:-1]) / 2
BINS = ["-".join(map(str, bins)) for bins in LAYOUT.bins]

MULTIPLET_CELLS = {
    "run together": lambda m: ["".join(map(str, m))],
    "zeros lost": lambda m: [str(int("".join(map(str, m))))],
    "named": lambda m: ["zeta_" + "".join(map(str, m))],
    "apart": lambda m: list(map(str, m)),
    "floats": lambda m: [f"{ell:.6e}" for ell in m],
}
BIN_CELLS = {
    "dashes": lambda b: ["-".join(map(str, b))],
    "named": lambda b: ["b" + "_".join(map(str, b))],
    "from one": lambda b: ["_".join(["bins", *(str(i + 1) for i in b)])],
    "apart": lambda b: list(map(str, b)),
    "radii": lambda b: [f"{CENTRES[i]:.1f}" for i in b],
}


@pytest.fixture
def read(tmp_path):
    def saved_and_read(content, layout=LAYOUT, **options):
        if isinstance(content, str):
            (tmp_path / "a.txt").write_text(content)
        else:
            np.savetxt(tmp_path / "a.txt", content, **options)
        return read_theory(tmp_path / "a.txt", layout)

    return saved_and_read


def text(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


@settings(max_examples=80, derandomize=True, deadline=None)
@given(
    order=st.sampled_from([3, 4, 5]),
    multiplet=st.sampled_from(list(MULTIPLET_CELLS)),
    bins=st.sampled_from(list(BIN_CELLS)),
    form=st.sampled_from(["wide", "transposed", "long", "long, bins first"]),
    separator=st.sampled_from(" ,;\t"),
    seed=st.integers(0, 100),
)
def test_labels_set_the_order(tmp_path_factory, order, multiplet, bins, form, separator, seed):
    layout, rng = Layout.create(EDGES, order=order, lmax=1), np.random.default_rng(seed)
    zeta = rng.normal(size=layout.shape)
    down, across = map(rng.permutation, layout.shape)
    left = [MULTIPLET_CELLS[multiplet](layout.multiplets[i]) for i in down]
    top = [BIN_CELLS[bins](layout.bins[j]) for j in across]
    block = zeta[np.ix_(down, across)]
    if form in ("transposed", "long, bins first"):
        left, top, block = top, left, block.T
    if form.startswith("long"):
        rows = [[*left[i], *top[j], block[i, j]] for i, j in np.ndindex(block.shape)]
    else:
        rows = [["-"] * len(left[0]) + list(line) for line in zip(*top, strict=True)]
        rows += [[*label, *values] for label, values in zip(left, block, strict=True)]
    path = tmp_path_factory.mktemp("table") / "a.txt"
    path.write_text(text(rows, separator))
    assert np.array_equal(read_data(path, layout), zeta.ravel())


@pytest.mark.parametrize("shape", [LAYOUT.shape, (-1, 1), (1, -1)])
@pytest.mark.parametrize(
    "header",
    ["", "Mock 12 of 2021", "zeta", "--bins 20 60 4", "mean" + " of" * 19, "z = 0.57, Om = 0.31"],
)
def test_plain_tables(read, shape, header):
    assert np.array_equal(read(ZETA.reshape(shape), header=header), ZETA.ravel())


def test_a_template_of_zeros_and_ones(read):
    for ones in (np.eye(*LAYOUT.shape), np.ones(LAYOUT.shape), ZETA * (np.arange(5) > 0)[:, None]):
        assert np.array_equal(read(ones, fmt="%.17g"), ones.ravel())


@pytest.mark.parametrize(
    "header",
    [
        " ".join(BINS[::-1]),
        " ".join(BINS[::-1]).replace("-", ",") + " (bins)",
        ",".join(BINS[::-1]).replace("-", " "),
        "\t".join(BINS[::-1]).replace("-", " "),
        " ".join("({}, {}, {})".format(*CENTRES[list(b)]) for b in LAYOUT.bins[::-1]),
        "columns: " + ", ".join(map(str, LAYOUT.bins[::-1])),
        f"bins = {list(map(list, LAYOUT.bins[::-1]))}",
        " ".join(b.replace("-", "") for b in BINS[::-1]),
        text(np.transpose(LAYOUT.bins[::-1])),
    ],
)
def test_comments_that_name_the_columns(read, header):
    assert np.array_equal(read(ZETA[:, ::-1], header=header), ZETA.ravel())
    assert np.array_equal(read(ZETA[:, ::-1].ravel(), header=header), ZETA.ravel())


def test_comments_that_name_the_multiplets(read):
    names = " ".join(LAYOUT.labels[::-1])
    assert np.array_equal(read(ZETA[::-1], header=f"rows: {names}"), ZETA.ravel())
    assert np.array_equal(read(ZETA[::-1].T, header=names), ZETA.ravel())
    rows = np.column_stack([LAYOUT.bins, ZETA[::-1].T])
    assert np.array_equal(read(rows, header=f"b1 b2 b3 {names}"), ZETA.ravel())
    square = Layout.create(EDGES, lmax=1, bins=LAYOUT.bins[:5])
    assert np.array_equal(read(ZETA[::-1, :5].T, square, header=names), ZETA[:, :5].ravel())


def test_data_frames(read):
    wide = pd.DataFrame(ZETA, LAYOUT.labels, BINS).iloc[::-1, ::-1]
    rows = [(*m, *b) for m in LAYOUT.multiplets for b in LAYOUT.bins]
    long = pd.DataFrame(rows, columns=["l1", "l2", "l3", "b1", "b2", "b3"])
    long = long.assign(zeta=ZETA.ravel(), error=0.1).sample(frac=1, random_state=1)
    tuples = wide.set_axis(list(map(str, LAYOUT.bins[::-1])), axis=1)
    for frame in (wide, wide.T, tuples, tuples.T, pd.DataFrame(ZETA), long, long.iloc[:, ::-1]):
        assert np.allclose(read(frame.to_csv()), ZETA.ravel(), rtol=1e-14)
    for frame in (wide.assign(multiplet=wide.index), long):
        found = read(frame.assign(note="checked").to_csv(index=False))
        assert np.allclose(found, ZETA.ravel(), rtol=1e-14)
    odd = Layout.create(EDGES, lmax=1, parity="odd", min_gap=2)
    assert np.allclose(read(long.to_csv(index=False), odd), ZETA.ravel()[LAYOUT.rows(odd)])


def test_the_2pcf_against_radius(read):
    layout = Layout.create(EDGES, order=2)
    table = np.column_stack([CENTRES + 0.3, ZETA[0, :6]])[::-1]
    assert np.array_equal(read(table, layout, header="r xi"), ZETA[0, :6])


def test_what_is_assumed_is_said(read):
    with pytest.warns(InputWarning, match="rows were taken for bin tuples"):
        assert np.array_equal(read(ZETA.T), ZETA.ravel())
    for table in (ZETA, np.column_stack([LAYOUT.multiplets, ZETA])):
        with pytest.warns(InputWarning, match="names no multiplets or bin tuples"):
            read(table, header=" ".join(f"r{100 + 3 * i}" for i in range(20)))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (ZETA, {"header": " ".join(["0-0-1", *BINS[1:]])}, r"lack the bin tuple \(0, 1, 2\)"),
        (np.column_stack([[0, 11, 101, 110, 222], ZETA]), {}, r"lack the multiplet \(1, 1, 1\)"),
        (np.column_stack([[0, 11, 101, 110, 111] * 2, [*ZETA, *ZETA]]), {}, "repeat the multi"),
        (ZETA[:, 1:], {}, "5 × 19 numbers"),
        (np.eye(100), {}, "100 × 100 matrix"),
        (np.where(ZETA > 1.5, np.nan, ZETA), {}, r"line \d: the value is nan"),
        (1j * ZETA, {}, "even multiplet .* must be real"),
        (ZETA + 1j * ZETA * (np.arange(5) == 4)[:, None], {}, "odd multiplets must be imaginary"),
    ],
)
def test_refusals(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_odd_parity_may_be_imaginary(read, tmp_path):
    zeta = (ZETA * [[1j if is_odd(m) else 1] for m in LAYOUT.multiplets]).ravel()
    np.save(tmp_path / "a.npy", zeta)
    for found in (
        read(zeta),
        read(zeta.reshape(LAYOUT.shape), delimiter=","),
        read(text([[value] for value in zeta.tolist()])),
        read(text([[f"{v.real}{v.imag:+}i"] for v in zeta])),
        read(np.column_stack([zeta.imag, zeta.real]), header="Im(zeta) Re(zeta)"),
        read(ZETA + 0j),
        read_data(tmp_path / "a.npy", LAYOUT),
    ):
        assert np.array_equal(found, ZETA.ravel())


def test_what_export_writes(tmp_path):
    matrix = np.cov(np.random.default_rng(2).normal(size=(LAYOUT.size, 200)))
    covariance = Covariance(matrix, LAYOUT, LAYOUT, {"terms": "connected"})
    npcfcov.write_matrix_text(tmp_path / "c.txt", covariance)
    found = read_any_covariance(tmp_path / "c.txt")
    assert np.array_equal(found.matrix, matrix)
    assert (found.layout, found.columns, found.settings) == (LAYOUT, LAYOUT, covariance.settings)

    npcfcov.write_blocks(tmp_path / "c.pkl", covariance)
    npcfcov.write_encore(tmp_path / "z", Measurement(LAYOUT, ZETA, 0 * ZETA))
    shutil.copy(tmp_path / "z.zeta_4pcf.txt", tmp_path / "renamed")
    np.savetxt(tmp_path / "plain", matrix)
    np.save(tmp_path / "c.npy", matrix)
    np.save(tmp_path / "objects.npy", np.array([{}]))
    (tmp_path / "short").write_text("".join((tmp_path / "c.txt").read_text().splitlines(True)[:-1]))
    (tmp_path / "empty.h5").touch()
    for name, as_covariance, as_data in (
        ("plain", "does not say which multiplets", "matrix, where a vector"),
        ("c.npy", "does not say which multiplets", "matrix, where a vector"),
        ("objects.npy", "plain text matrix or array", "pickles are not loaded"),
        ("c.pkl", "a pickle", "a pickle"),
        ("short", "99 × 100 .* truncated", "an exported covariance"),
        ("renamed", "does not say", "must be named <prefix>"),
        ("empty.h5", "damaged", "damaged"),
    ):
        with pytest.raises(InputError, match=as_covariance):
            read_any_covariance(tmp_path / name)
        with pytest.raises(InputError, match=as_data):
            read_data(tmp_path / name, LAYOUT)
    with pytest.raises(InputError, match="a plain table or array does not serve"):
        next(read_mocks(tmp_path / "plain"))


def test_a_prefix_stands_for_encores_files(reference):
    prefix = reference / "encore" / "box"
    (found,) = read_mocks([prefix, f"{prefix}.zeta_4pcf.txt"], order=2)
    assert np.array_equal(found.zeta, npcfcov.read_encore(prefix, 2).zeta)
    names = ["box.zeta_4pcf.txt", "box.zeta_discon_4pcf.txt"]
    assert [file.name for file in files_read(prefix, 4)] == names
    assert len(files_read(f"{prefix}.zeta_3pcf.txt")) == 4
    assert len(files_read(prefix.parent, 2)) == 2


def test_the_files_behind_other_paths(reference, tmp_path):
    names = ["group_tab_004.0", "group_tab_004.1", "Normfac.txt", "Pk_mm_z=0.000.txt"]
    for name in (*names, "group_tab_003.0"):
        (tmp_path / name).touch()
    assert [file.name for file in files_read(tmp_path / names[0])] == names[:2]
    assert [file.name for file in files_read(tmp_path / names[3])] == names[2:]
    folder = reference / "nbodykit" / "catalog.bigfile"
    assert files_read(folder) == sorted(file for file in folder.rglob("*") if file.is_file())
    assert files_read(tmp_path / "absent") == []
