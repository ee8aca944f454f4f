import numpy as np
import pytest
from scipy.special import eval_legendre

from npcfcov.core.errors import InputError, InputWarning
from npcfcov.core.spectrum import Spectrum


def test_power_laws_are_exact_and_the_ends_are_as_documented():
    spectrum = Spectrum([0.01, 0.1, 1], [100, 10, 1])
    np.testing.assert_allclose(spectrum([0.005, 0.02, 0.5, 1.1]), [50, 50, 2, 0])
    assert not spectrum([0.02], 2).any()


def test_noise_is_not_amplified():
    power = np.random.default_rng(0).normal(size=30)
    values = Spectrum(np.linspace(0.01, 0.3, 30), power)(np.linspace(0.01, 0.3, 999))
    assert power.min() - 1e-12 <= values.min() < 0 < values.max() <= power.max() + 1e-12


def test_kaiser_multipoles_sum_to_the_formula():
    multipoles = Spectrum([0.1, 1], [1, 1]).kaiser(bias=1.8, growth_rate=0.9).power[:, 0]
    assert multipoles @ eval_legendre([0, 2, 4], 0.3) == pytest.approx((1.8 + 0.9 * 0.09) ** 2)


@pytest.mark.parametrize(
    ("k", "power", "message"),
    [
        ([1], [1], "two"),
        ([1, 2], [1, np.nan], "entry 2"),
        ([2, 1], [1, 1], "increase"),
        ([1, 2], [1], "shape"),
    ],
)
def test_refusals(k, power, message):
    with pytest.raises(InputError, match=f"mine: .*{message}"):
        Spectrum(k, power, name="mine")


def test_kaisers_formula_says_when_it_drops_multipoles():
    table = Spectrum([0.1, 0.2], [[2, 1], [1, 1]], name="mine")
    with pytest.warns(InputWarning, match="mine.*P2 and P4 are dropped"):
        table.kaiser(bias=2)


def test_a_continued_table_falls_as_the_inverse_square():
    table = Spectrum([0.1, 0.2, 0.4], [7, 4, 1])
    np.testing.assert_allclose(table.continued(5)([0.1, 0.8, 4]), [7, 1 / 4, 1 / 100])
    assert table.continued(0.3) is table


def test_masked_entries_are_refused():
    masked = np.ma.masked_greater([1.0, 999], 10)
    for k, power in ((masked, [1, 2]), ([1, 2], masked), ([1, 2], [masked, masked])):
        with pytest.raises(InputError, match="masked"):
            Spectrum(k, power)
