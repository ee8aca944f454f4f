import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from npcfcov.core.errors import InputError
from npcfcov.core.layout import Layout, all_multiplets, is_odd, label, leg_ells, parse_multiplet

EDGES = np.linspace(20, 160, 11)


def test_sizes_of_the_published_analyses():
    assert Layout.create(EDGES, lmax=4).size == 7800
    assert Layout.create(np.linspace(20, 160, 19), lmax=4, parity="odd").size == 18768
    assert Layout.create(EDGES, min_gap=2).shape == (1, 56)


def test_intermediates_do_not_count_for_parity_or_lmax():
    assert leg_ells((1, 1, 2, 0, 2, 1, 1)) == (1, 1, 0, 1, 1)
    assert not is_odd((1, 1, 1, 1, 1))
    assert (1, 1, 2, 1, 1) in all_multiplets(5, 1)


@given(st.integers(2, 6), st.integers(0, 2), st.data())
def test_every_label_parses_back(order, lmax, data):
    multiplet = data.draw(st.sampled_from(all_multiplets(order, lmax)))
    assert parse_multiplet(label(multiplet), order) == multiplet


def test_label_spellings():
    assert parse_multiplet("11(2)11", 5) == parse_multiplet("1 1 2 1 1", 5) == (1, 1, 2, 1, 1)
    assert parse_multiplet(label((10, 10, 0)), 4) == (10, 10, 0)


def test_rows_of_a_part():
    whole = Layout.create(EDGES[:5], lmax=1)
    part = Layout.create(EDGES[:5], multiplets=["101", "000"], bins=[(1, 2, 3), (0, 1, 2)])
    assert whole.rows(part).tolist() == [11, 8, 3, 0]


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        ([3, 2, 4, 5], {}, "increase"),
        ([-1, 2, 4, 5], {}, "increase"),
        ([1, 2, np.nan, 5], {}, "increase"),
        ([1, 2, 3], {}, "add bins"),
        (EDGES, {"multiplets": ["013"]}, "triangle"),
        (EDGES, {"multiplets": ["00"]}, "has 2 entries"),
        (EDGES, {"multiplets": ["abc"]}, "not a label"),
        (EDGES, {"multiplets": ["000", "000"]}, "twice"),
        (EDGES, {"order": 3, "multiplets": ["12"]}, "triangle"),
        (EDGES, {"order": 3, "lmax": 2, "parity": "odd"}, "parity"),
        (EDGES, {"order": 7}, "order"),
        (EDGES, {"bins": [(0, 0, 1)]}, "increasing indices"),
        (np.arange(1000), {}, "cannot fit"),
    ],
)
def test_refusals(edges, options, message):
    with pytest.raises(InputError, match=message):
        Layout.create(edges, **options)
