import gzip
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from npcfcov.core.errors import InputError, InputWarning
from npcfcov.core.layout import Layout, is_odd
from npcfcov.core.results import Measurement
from npcfcov.io.encore.encore_files import encore_prefix, find_encore, read_encore, write_encore

# By order, the lines above the values and the columns before them.
SKIPPED = {2: (5, 0), 3: (8, 1), 4: (9, 3), 5: (10, 5), 6: (11, 7)}


def file_of(prefix, kind):
    return Path(f"{prefix}.zeta_{kind}pcf.txt")


def by_loadtxt(prefix, order, kind=None):
    rows, columns = SKIPPED[order]
    return np.loadtxt(file_of(prefix, kind or order), skiprows=rows, ndmin=2)[:, columns:]


def noise(order=4, edges=(10, 20, 30, 40, 50), **options):
    layout = Layout.create(edges, order=order, **options)
    zeta, disconnected = np.random.default_rng(order).normal(size=(2, *layout.shape))
    return Measurement(layout, zeta, disconnected if order >= 4 else None)


def even_rows(layout):
    return np.array([not is_odd(multiplet) for multiplet in layout.multiplets])


@pytest.mark.parametrize("order", [2, 3, 4])
def test_reference_files(reference, order):
    prefix = reference / "encore" / "survey"
    measurement = read_encore(prefix, order)
    assert measurement.layout == Layout.create(np.linspace(10, 60, 6), order=order, lmax=3)
    assert measurement.name == str(file_of(prefix, order))
    np.testing.assert_array_equal(measurement.zeta, by_loadtxt(prefix, order))


def test_disconnected_part_is_zero_for_odd_parity_and_none_if_absent(reference):
    prefix = reference / "encore" / "box"
    measurement = read_encore(prefix)
    even = even_rows(measurement.layout)
    np.testing.assert_array_equal(measurement.disconnected[even], by_loadtxt(prefix, 4, "discon_4"))
    assert not measurement.disconnected[~even].any()
    assert read_encore(reference / "encore" / "survey_exact").disconnected is None


def test_nseries(nseries):
    prefixes = find_encore(nseries)
    assert [prefix.name for prefix in prefixes] == [f"nseries{i}" for i in range(1, 85)]
    measurement = read_encore(prefixes[-1])
    assert measurement.layout == Layout.create(np.linspace(20, 160, 11), lmax=5)
    np.testing.assert_array_equal(measurement.zeta, by_loadtxt(prefixes[-1], 4))


@given(
    order=st.integers(2, 6),
    lmax=st.integers(0, 2),
    parity=st.sampled_from(["all", "even", "odd"]),
    edges=st.tuples(st.floats(0, 50), st.floats(51, 200), st.integers(6, 8)),
)
def test_round_trip_and_loadtxt(tmp_path_factory, order, lmax, parity, edges):
    if order < 4 or lmax == 0:
        parity = "all"
    prefix = tmp_path_factory.getbasetemp() / "my mock.v1"
    original = noise(order, np.linspace(*edges), lmax=lmax, parity=parity)
    write_encore(prefix, original)
    copy = read_encore(prefix, order)
    assert copy.layout == original.layout
    np.testing.assert_array_equal(copy.zeta, original.zeta)
    np.testing.assert_array_equal(by_loadtxt(prefix, order), original.zeta)
    top = SKIPPED[order][0] - order + 1
    bins = np.loadtxt(file_of(prefix, order), skiprows=top, max_rows=order - 1, ndmin=2)
    np.testing.assert_array_equal(bins.T, original.layout.bins)
    if order == 4:
        even = even_rows(copy.layout)[:, None]
        np.testing.assert_array_equal(copy.disconnected, original.disconnected * even)


def test_lower_orders_are_written_and_a_stale_disconnected_part_goes(tmp_path):
    write_encore(tmp_path / "a", replace(noise(), lower={2: noise(2), 3: noise(3, lmax=2)}))
    np.testing.assert_array_equal(read_encore(tmp_path / "a", 3).zeta, noise(3, lmax=2).zeta)
    np.testing.assert_array_equal(read_encore(tmp_path / "a", 2).zeta, noise(2).zeta)
    write_encore(tmp_path / "a", replace(noise(), disconnected=None))
    assert read_encore(tmp_path / "a").disconnected is None


@pytest.mark.parametrize(
    ("measurement", "message"),
    [
        (noise(edges=[10, 20, 40, 80]), "only bins of equal width"),
        (noise(multiplets=["000", "101"]), "holds all 4 multiplets"),
        (noise(edges=range(7), min_gap=2), "in all 20 bin tuples"),
    ],
)
def test_what_the_format_cannot_say_is_not_written(tmp_path, measurement, message):
    with pytest.raises(InputError, match=message):
        write_encore(tmp_path / "a", replace(measurement, lower={2: noise(2)}))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("order", "kind"), [(2, 2), (3, 3), (4, 4), (4, "discon_4"), (5, 5)])
def test_every_truncation_is_named(tmp_path, order, kind):
    prefix = tmp_path / "a"
    write_encore(prefix, noise(order, range(order + 1), lmax=1))
    path = file_of(prefix, kind)
    text = path.read_text().rstrip()
    line_ends = [i + 1 for i, character in enumerate(text) if character == "\n"]
    for length in {*line_ends, *range(0, len(text), 17), *range(len(text) - 40, len(text))}:
        path.write_text(text[:length])
        with pytest.raises(InputError, match=path.name):
            read_encore(prefix, order)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n\r\n").encode("utf-16"),
        lambda text: text.replace("\t", ";").replace(".", ",").encode(),
        lambda text: text.replace("\t", ",").encode(),
        lambda text: text.upper().replace("E-", "D-").replace("E+", "D+").encode(),
        lambda text: ("Mock 1 of 84\n" + text.rstrip()).encode(),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_resaved_files_give_the_same_numbers(reference, tmp_path, change):
    clean = reference / "encore" / "box"
    file_of(tmp_path / "a", 4).write_bytes(change(file_of(clean, 4).read_text()))
    copy, original = read_encore(tmp_path / "a"), read_encore(clean)
    assert copy.layout == original.layout
    np.testing.assert_array_equal(copy.zeta, original.zeta)


@pytest.mark.parametrize(
    ("kind", "old", "new", "message"),
    [
        (4, "8.87064355e-01", "nan", "line 10, column 4: the value is nan"),
        (4, "-2.05964796e-02\t", "-2.0596", "line 43: it is truncated in the number '-2.0596'"),
        (4, "\n0\t1\t1\t", "\n0\t0\t0\t", "multiplet 0 0 0 is repeated"),
        (4, "Bins: 5", "Bins: 6", "line 7: .*10, not 20"),
        (4, "\t 2\t 3\t 4\t", "\t 3\t 2\t 4\t", "bin indices are not those of encore"),
        ("discon_4", "6.00e+01", "7.00e+01", r"discon_4pcf\.txt: it holds .*70\), but"),
    ],
)
def test_damage_is_placed(reference, tmp_path, kind, old, new, message):
    for each in (4, "discon_4"):
        text = file_of(reference / "encore" / "box", each).read_text()
        file_of(tmp_path / "a", each).write_text(text.replace(old, new) if each == kind else text)
    with pytest.raises(InputError, match=message):
        read_encore(tmp_path / "a")


def test_true_edges_replace_the_rounded_ones(reference):
    prefix, edges = reference / "encore" / "box", np.linspace(10.04, 59.96, 6)
    assert read_encore(prefix, edges=edges).layout.edges == tuple(edges)
    with pytest.raises(InputError, match=r"edges 10, 20.*not a 4PCF"):
        read_encore(prefix, edges=np.linspace(10, 60.1, 6))


def test_finding_prefixes(tmp_path):
    names = ["m10.zeta_4pcf.txt", "m2.zeta_4pcf.txt.gz", "m3.zeta_discon_4pcf.txt", "notes.txt"]
    for name in [*names, "m10.zeta_discon_4pcf.txt", "._m2.zeta_4pcf.txt"]:
        (tmp_path / name).touch()
    assert find_encore(tmp_path) == [tmp_path / name for name in ("m2", "m3", "m10")]
    assert [encore_prefix(name) for name in names] == [Path("m10"), Path("m2"), Path("m3"), None]
    assert find_encore(tmp_path, 3) == []
    with pytest.raises(InputError, match=r"m3\.zeta_4pcf\.txt: cannot read it"):
        read_encore(tmp_path / "m3")
    (tmp_path / "m4.zeta_2pcf.txt").touch()
    with pytest.warns(InputWarning, match="no 4PCF file, such as .*m4"):
        find_encore(tmp_path)
    with pytest.raises(InputError, match="cannot list it"):
        find_encore(tmp_path / "absent")


def test_a_file_name_stands_for_its_measurement(reference, tmp_path, caplog):
    prefix = reference / "encore" / "box"
    with caplog.at_level("INFO", "npcfcov"):
        for kind, order in [(2, 2), (3, 3), (4, 4), ("discon_4", 4)]:
            found = read_encore(file_of(prefix, kind))
            np.testing.assert_array_equal(found.zeta, by_loadtxt(prefix, order))
    assert len(caplog.messages) == 4
    assert "34 multiplets in 10 bin tuples, with box.zeta_discon_4pcf.txt" in caplog.messages[2]
    assert read_encore(file_of(prefix, 4), 2).layout.order == 2
    (tmp_path / "a_4pcf.txt").touch()
    with pytest.raises(InputError, match="raw counts"):
        read_encore(tmp_path / "a_4pcf.txt")


def test_the_last_ell_is_trusted_only_if_known_to_be_complete(reference, tmp_path):
    prefix = reference / "encore" / "survey"
    survey = read_encore(prefix)
    assert survey.trusted.tolist() == [max(m) < 3 for m in survey.layout.multiplets]
    assert read_encore(prefix, periodic=True).trusted is None
    assert read_encore(prefix, 2).trusted is None
    for ours, complete in [
        (survey, False),
        (replace(survey, trusted=None), False),
        (replace(survey, trusted=None, settings={"box": [300] * 3}), True),
        (replace(survey, trusted=np.ones(34, bool)), True),
    ]:
        write_encore(tmp_path / "a", ours)
        assert (read_encore(tmp_path / "a").trusted is None) == complete


def test_a_higher_order_leaves_the_disconnected_4pcf_alone(tmp_path):
    write_encore(tmp_path / "a", replace(noise(5), lower={4: noise()}))
    np.testing.assert_array_equal(read_encore(tmp_path / "a").disconnected, noise().disconnected)


def test_the_6pcf_header_may_name_two_maxima(tmp_path):
    write_encore(tmp_path / "a", six := noise(6, range(7), lmax=1))
    path = file_of(tmp_path / "a", 6)
    path.write_text(path.read_text().replace("Minimum", "Maximum"))
    assert read_encore(path).layout == six.layout


def with_columns(reference, folder, columns):
    lines = file_of(reference / "encore" / "box", 4).read_text().splitlines()
    rows = ("\t".join(np.array(line.split("\t"))[list(columns)]) for line in lines[6:])
    file_of(folder / "a", 4).write_text("\n".join([*lines[:6], *rows, ""]))
    return folder / "a"


@pytest.mark.parametrize(
    "columns", [range(12, -1, -1), [*range(3, 13), 0, 1, 2], [0, 1, 2, *range(12, 2, -1)]]
)
def test_reordered_columns_are_named(reference, tmp_path, columns):
    with pytest.raises(InputError, match=r"columns (were )?reordered"):
        read_encore(with_columns(reference, tmp_path, columns))


def test_swapped_columns_of_ell_draw_a_warning(reference, tmp_path):
    with pytest.warns(InputWarning, match="columns of ℓ reordered"):
        read_encore(with_columns(reference, tmp_path, [1, 0, *range(2, 13)]))
