import numpy as np
import pytest

from npcfcov.core.layout import Layout
from npcfcov.measure.kernels import isotropic_products
from npcfcov.numerics.harmonics import ell_slice
from npcfcov.numerics.isotropic_basis import real_coupling


@pytest.mark.parametrize("unrolled", [False, True])
@pytest.mark.parametrize(("lmax", "parity"), [(3, "all"), (4, "all"), (4, "even")])
def test_the_4pcf_is_the_plain_sum(lmax, parity, unrolled, monkeypatch):
    monkeypatch.setattr(isotropic_products, "_UNROLLED", [lmax] if unrolled else [])
    layout, rng = Layout.create(range(1, 7), lmax=lmax, parity=parity), np.random.default_rng(0)
    fields = rng.standard_normal((5, (lmax + 1) ** 2, 128), np.float32)
    weights = rng.standard_normal(128, np.float32)
    products = isotropic_products.Products(layout)
    assert bool(products._tables[1].routine) == unrolled
    for multiplet, found in zip(layout.multiplets, products(fields, weights), strict=True):
        bins = np.array(layout.bins).T
        legs = (fields[b, ell_slice(ell)] for b, ell in zip(bins, multiplet, strict=True))
        expected = np.einsum("ijk,tix,tjx,tkx,x->t", real_coupling(multiplet), *legs, weights)
        np.testing.assert_allclose(found, expected, atol=1e-4)
