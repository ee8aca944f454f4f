"""Cutting measurements and covariances to a layout."""

import numpy as np
import pytest

from npcfcov import Covariance, InputError, InputWarning, Layout, Measurement

EDGES = [10, 20, 30, 40, 50, 60, 70]
WHOLE = Layout.create(EDGES, lmax=2)
PART = Layout.create(EDGES, multiplets=["122", "000", "111"], bins=[(1, 3, 5), (0, 2, 4)])


def drawn(layout, *, disconnected=True, **more):
    zeta, part = np.random.default_rng(0).normal(size=(2, *layout.shape))
    return Measurement(layout, zeta, part if disconnected else None, name="mine", **more)


def test_a_cut_follows_the_order_of_its_layout():
    whole = drawn(WHOLE, trusted=np.array([max(m) < 2 for m in WHOLE.multiplets]))
    part = whole.cut(PART)
    for i, multiplet in enumerate(PART.multiplets):
        for j, bins in enumerate(PART.bins):
            place = WHOLE.multiplets.index(multiplet), WHOLE.bins.index(bins)
            assert part.zeta[i, j] == whole.zeta[place]
            assert part.connected[i, j] == whole.connected[place]
    assert part.trusted.tolist() == [False, True, True]
    with pytest.warns(InputWarning, match="^122: not fully edge-corrected"):
        assert np.array_equal(whole.vector(PART), part.connected.ravel())


def test_a_cut_reaches_a_lower_order_and_names_what_is_missing():
    three = Layout.create(EDGES, order=3, lmax=2)
    whole = drawn(WHOLE, lower={3: drawn(three, disconnected=False)})
    assert np.array_equal(whole.vector(three.select(["11"])), whole.lower[3].zeta[1])
    for layout, cause in (
        (WHOLE.select(["033"]), "033 is not among"),
        (Layout.create([1, 2, 3, 4]), "edges 1, 2, 3, 4"),
        (Layout.create(EDGES, order=5), "no 5PCF"),
    ):
        with pytest.raises(InputError, match=f"^mine: .*{cause}"):
            whole.cut(layout)


def test_only_odd_rows_of_a_4pcf_do_without_a_disconnected_part():
    bare = drawn(WHOLE, disconnected=False)
    with pytest.raises(InputError, match="mine: the disconnected 4PCF is missing"):
        bare.vector(PART)
    with pytest.warns(InputWarning, match="taken as zero"):
        odd = bare.vector(WHOLE.select(["111"]))
    assert np.array_equal(odd, bare.vector(connected=False)[WHOLE.block("111")])


def test_a_5pcf_loses_its_disconnected_part_if_it_has_one():
    layout = Layout.create(EDGES, order=5)
    whole, bare = drawn(layout), drawn(layout, disconnected=False)
    assert np.array_equal(whole.connected, whole.zeta - whole.disconnected)
    assert bare.connected is bare.zeta
    with pytest.warns(InputWarning, match="the full function is used"):
        bare.vector()


def test_nan_is_refused_only_on_the_rows_in_use():
    whole = drawn(WHOLE)
    whole.zeta[0, 0] = np.nan
    assert np.isfinite(whole.vector(PART)).all()
    with pytest.raises(InputError, match="mine: it holds NaN"):
        whole.vector()


def test_a_covariance_is_cut_like_its_measurements():
    whole = drawn(WHOLE)
    product = Covariance(np.outer(whole.vector(), whole.vector()), WHOLE, WHOLE)
    assert np.array_equal(product.cut(PART).matrix, np.outer(*[whole.vector(PART)] * 2))
