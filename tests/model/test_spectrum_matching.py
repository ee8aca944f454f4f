import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import NO_CLUSTERING, smooth_spectrum

from npcfcov.core.errors import InputError, InputWarning
from npcfcov.core.layout import Layout
from npcfcov.core.results import Measurement
from npcfcov.core.spectrum import Spectrum
from npcfcov.io.measurement_files import read_mocks
from npcfcov.model.spectrum_matching import match_2pcf

pytestmark = pytest.mark.filterwarnings("error")

EDGES = np.linspace(20, 160, 11)
K = np.geomspace(1e-5, 10, 600)
# P = 8π a³ A / (1 + k² a²)² is the transform of ξ = A exp(−r/a).
SCALE = 20.0
EXPONENTIAL = Spectrum(K, 8 * np.pi * SCALE**3 * 0.4 / (1 + (K * SCALE) ** 2) ** 2)


def measured(factor=1.0, constant=0.0, edges=EDGES):
    x = np.asarray(edges) / SCALE
    xi = 0.4 * -np.diff(np.exp(-x) * (x**2 + 2 * x + 2)) / np.diff(x**3 / 3)
    return Measurement(Layout.create(edges, order=2), (factor * xi - constant)[None])


@settings(max_examples=5)
@given(
    factor=st.floats(0.5, 2),
    constant=st.floats(0, 0.02),
    edges=st.sampled_from([EDGES, np.geomspace(1, 200, 31), [20, 40, 60], [0, 3, 6, 9]]),
)
def test_the_factor_is_found_whatever_the_integral_constraint(factor, constant, edges):
    table = EXPONENTIAL.kaiser(growth_rate=0.5)
    monopole = table.power[0, 0] / EXPONENTIAL.power[0, 0]
    scaled, found = match_2pcf(table, [measured(factor * monopole, constant, edges)])
    assert found == pytest.approx(factor, rel=1e-3)
    np.testing.assert_allclose(scaled.power, found * table.power)


def test_mocks_are_averaged_and_lower_orders_are_used():
    layout = Layout.create(EDGES)
    mocks = (Measurement(layout, np.zeros(layout.shape), lower={2: measured(f)}) for f in (1, 1.1))
    assert match_2pcf(EXPONENTIAL, mocks)[1] == pytest.approx(1.05, rel=1e-3)


def test_one_bin_is_matched_with_no_constant():
    assert match_2pcf(EXPONENTIAL, [measured(1.2, edges=[20, 40])])[1] == pytest.approx(1.2, 1e-3)


def test_a_short_table_does_not_ring():
    whole = smooth_spectrum()
    short = Spectrum(whole.k[whole.k < 0.35], whole.power[0, whole.k < 0.35])
    xi = measured(0.1)
    with pytest.warns(InputWarning):
        factors = [match_2pcf(one, [xi])[1] for one in (whole, short)]
    assert factors[1] == pytest.approx(factors[0], rel=0.01)


def test_nseries_in_encores_files(nseries):
    """Their own window-free spectrum is 2% below their 2PCF."""
    if not os.environ.get("NPCFCOV_BOSS"):
        pytest.skip("set NPCFCOV_BOSS to the folder with the Nseries spectrum")
    table = np.loadtxt(Path(os.environ["NPCFCOV_BOSS"], "nseries_measured_power.txt"))
    _, factor = match_2pcf(Spectrum(*table.T), read_mocks(nseries, order=2))
    assert factor == pytest.approx(1.021, abs=0.002)


@pytest.mark.parametrize(
    ("mocks", "message"),
    [([measured(4)], "with their bias"), ([measured(0.8), measured(1.2)], "noisy")],
)
def test_doubtful_factors(mocks, message):
    with pytest.warns(InputWarning, match=message):
        match_2pcf(EXPONENTIAL, mocks)


@pytest.mark.parametrize(
    ("spectrum", "mocks", "message"),
    [
        (EXPONENTIAL, [], "at least one"),
        (EXPONENTIAL, [measured(-1)], "no clustering"),
        (EXPONENTIAL, [measured(0.02), measured(-0.01)], "no clustering"),
        (EXPONENTIAL, [measured(1e3)], "units"),
        (EXPONENTIAL, [measured(np.nan)], "NaN"),
        (EXPONENTIAL, [measured(), measured(edges=EDGES + 1)], "the first of the 2PCFs"),
        (EXPONENTIAL, [Measurement(Layout.create(EDGES), np.zeros((1, 120)))], "no 2PCF"),
        (NO_CLUSTERING, [measured()], "it is zero"),
    ],
)
def test_refusals(spectrum, mocks, message):
    with pytest.raises(InputError, match=message):
        match_2pcf(spectrum, mocks)
