import numpy as np
import pytest

from npcfcov import Catalogue, InputError, InputWarning, Layout, Spectrum, read_spectrum
from npcfcov.core.complex_values import stored_values

pytestmark = pytest.mark.filterwarnings("error")

LAYOUT = Layout.create([20, 40, 60, 80, 100], multiplets=["000", "111"])
ZETA = np.array([[1.0, 2, 3, 4], [-5, 6, 0, 8]])
K, P = np.array([0.1, 0.2]), np.array([900.0, 400.0])


@pytest.mark.parametrize("values", [ZETA, ZETA + 0j, ZETA * [[1], [1j]] + 1e-12j, ZETA.tolist()])
def test_odd_parity_is_stored_without_its_i(values):
    assert np.allclose(stored_values(values, LAYOUT, "a"), ZETA.ravel(), rtol=0, atol=1e-11)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (1j * ZETA, "000 must be real"),
        (ZETA * [[1], [1 + 1j]], "111 is not"),
        (ZETA.T, r"shape \(4, 2\)"),
        (np.ma.masked_equal(ZETA, 0), "masked"),
        (["a"] * 8, "not an array of numbers"),
    ],
)
def test_what_cannot_be_stored(values, message):
    with pytest.raises(InputError, match=message):
        stored_values(values, LAYOUT, "a")


def test_no_other_input_loses_an_imaginary_part_unseen(tmp_path):
    assert np.array_equal(Spectrum(K, P + 1e-9j).power[0], P)
    with pytest.warns(InputWarning, match="imaginary parts of up to 30"):
        Spectrum(K, P + 30j)
    np.savetxt(tmp_path / "pk", np.column_stack([K, 1j * P]))
    for make in (
        lambda: Spectrum(K, 1j * P),
        lambda: Catalogue(np.eye(3), [1, 1j, 1]),
        lambda: read_spectrum(tmp_path / "pk"),
    ):
        with pytest.raises(InputError, match=r"imaginary|complex"):
            make()
