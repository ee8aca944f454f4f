import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from npcfcov.core.errors import InputError
from npcfcov.io.tables.text_tables import column_key, load_table, read_table

VALUES = [[1.5, -20.0, 0.003], [4.25, 5.0, 600.0]]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("with space") / "table.txt"

    def save(text):
        path.write_text(text, encoding="utf-8")
        return path

    return save


@pytest.mark.parametrize(
    "text",
    [
        "1.5 -20 0.003\n4.25 5 600",
        "1.5,-20,0.003\n4.25,5,600\n",
        "1.5 , -20 , 0.003\n4.25 , 5 , 600\n",
        "1.5,-20,0.003,\n4.25,5,600,\n",
        ",1.5,-20,0.003\n,,,\n,4.25,5,600\n",
        "1,5;-20;0,003\n4,25;5;600\n",
        "1,5\t-20\t0,003\t\n4,25\t5\t600\t\n",
        '"1,5","-20","0,003"\n"4,25","5","600"\n',
        "| a | b | c |\n|---|---|---|\n| 1.5 | -20 | 0.003 |\n| 4.25 | 5 | 600 |\n",
        "0.15D+01 -2.0d1 0.3-002\n4.25E0 +5. 6Q2\n",
        "1.5\u00a0\u221220\u00a00.003\n4.25 5 600\n\x1a",
        "Mock 12\n2024-01-02\n\na b c\nMpc Mpc Mpc\n1.5 -20 0.003\n\n4.25 5 600\n\n",
        "sep=;\na;b;c\n1.5;-20;0.003\n4.25;5;600\n",
        "% note\n1.5 -20 0.003 # first\n# between\n4.25 5 600\n",
        "2\n1.5 -20 0.003\n4.25 5 600\n",
        "0,1,2\n1.5,-20,0.003\n4.25,5,600\n",
        "a b c\n1.5 -20 0.003\na b c\n4.25 5 600\n",
        "1.5+1e-9j -20-2j (0.003+0j)\n4.25 5 600\n",
    ],
)
def test_spellings_of_one_table(saved, text):
    assert read_table(saved(text)).tolist() == VALUES


@given(
    values=arrays(
        float,
        st.tuples(st.integers(1, 80), st.integers(2, 6)),
        elements=st.floats(allow_nan=False, allow_infinity=False),
    ),
    marks=st.sampled_from([" .", "\t.", ",.", ";.", "|.", " ,", "\t,", ";,"]),
    exponent=st.sampled_from("eEdD"),
    title=st.sampled_from(["", "# a comment\n", "Results of run 7\n\n"]),
)
def test_any_table_survives_any_dialect(saved, values, marks, exponent, title):
    spell = str.maketrans({".": marks[1], "e": exponent})
    rows = (marks[0].join(f"{value:.16e}".translate(spell) for value in row) for row in values)
    np.testing.assert_array_equal(read_table(saved(title + "\n".join(rows))), values)


@given(st.text(alphabet='0123456789.,;-+eDj #"\t\nx|', max_size=60))
def test_any_text_gives_finite_numbers_or_a_message(saved, text):
    path = saved(text)
    try:
        assert np.isfinite(read_table(path)).all()
    except InputError as error:
        assert str(error).startswith(str(path))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows of numbers"),
        ("a b c\n", "no rows of numbers; line 1"),
        ("# a\n1 2 3\n4 5 6\n7 8\n", "line 4: 2 value.* have 3.*truncated"),
        ("1 2\n4 5 6\n7 8 9\n", "line 1: 2 value"),
        ("1.5 O.5\n3 4\n5 6\n", "line 1, column 2: 'O.5' is not a number"),
        ("about 1.5 2\n3 4\n5 6\n", "line 1: 3 value"),
        ("NA 2\n3 4\n5 6\n", "line 1, column 1: 'NA'"),
        ("1,2\n#N/A,4\n5,6\n", "line 2, column 1: '#N/A'"),
        ("1,2,3\n4,,6\n7,8,9\n", "line 2, column 2: the value is missing"),
        ("# a\n1 2\n\n3 nan\n", "line 4, column 2: the value is NaN"),
        ("1 2\n3 4\nTotal\n", "line 3"),
        ("1 2\n3 1_0\n", "line 2, column 2"),
        ("0.5 1,234.5\n0.6 2.5\n", "line 1, column 2: .*thousands separator"),
        ("0,5;17 044\n0,6;11 071\n", "line 1, column 2: .*thousands separator"),
        ("1,234 987\n2,345 876\n", "line 1: the comma in '1,234' may be"),
        ("3\n1.5 2\n3 4\n", "line 1: if 3 is the number of rows"),
    ],
)
def test_doubtful_tables_are_refused_with_the_place(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(text))


def test_a_column_of_text_harms_only_who_asks_for_it(saved):
    table = load_table(saved('name,x,y\n"NGC 1, north",1.5,2\nM31,3,4\n'))
    assert table.labels({"x"}) == ["name", "x", "y"]
    assert table.column(1).tolist() == [1.5, 3]
    with pytest.raises(InputError, match="line 2, column 1: 'NGC 1, north'"):
        table.column(0)


@pytest.mark.parametrize(
    "header",
    [
        "k P",
        "#   1:k (h/Mpc)    2:P (Mpc/h)^3 ",
        "# Columns: K [h/Mpc], P(k) [(Mpc/h)^3]",
        "# k P\n# two words",
    ],
)
def test_headers_are_found_among_comments(saved, header):
    labels = load_table(saved(f"{header}\n0.1 2\n")).labels({"k", "p"})
    assert [column_key(label) for label in labels] == ["k", "p"]
