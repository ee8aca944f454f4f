import numpy as np
import pytest
from oracles import NO_CLUSTERING, smooth_spectrum

from npcfcov.core.errors import InputError, InputWarning
from npcfcov.core.layout import Layout
from npcfcov.core.spectrum import Spectrum
from npcfcov.model import GaussianModel
from npcfcov.model.gaussian.model_checks import check_matrix

pytestmark = pytest.mark.filterwarnings("error")

SPECTRUM = smooth_spectrum()
K, POWER = SPECTRUM.k, SPECTRUM.power[0]


def covariance(spectrum, order=2, **sample):
    layout = Layout.create([20, 35, 50, 65], order=order)
    return GaussianModel(spectrum).covariance(layout, **{"volume": 1e9, "nbar": 3e-4} | sample)


def test_too_much_subtracted_shot_noise_is_refused_or_warned_of():
    """An odd order gets negative variances. An even one hides the sign, and is as wrong."""
    table = Spectrum(K, POWER - 1e4, name="pk.txt")
    with pytest.warns(InputWarning) as caught:
        with pytest.raises(InputError, match=r"pk\.txt: .* variances are negative.*shot noise"):
            covariance(table, order=3, nbar=None)
        covariance(table, order=2, nbar=None)
    assert sum("much shot noise subtracted" in str(one.message) for one in caught) == 2


@pytest.mark.parametrize("size", [3, 1500])
def test_a_matrix_that_is_not_positive_definite_is_warned_of(size):
    layout, matrix = Layout.create(np.arange(size + 1), order=2), np.eye(size)
    check_matrix(matrix, layout, "pk.txt")
    matrix[-1, -2] = matrix[-2, -1] = 1.01
    with pytest.warns(InputWarning, match="not positive definite"):
        check_matrix(matrix, layout, "pk.txt")


@pytest.mark.parametrize(
    ("power", "sample", "message"),
    [
        (POWER * K**3 / (2 * np.pi**2), {}, "Δ²"),
        (POWER * 1e6, {}, "far too high"),
        (POWER + 1 / 3e-4, {}, "counted twice"),
        (POWER, {"volume": 3.9}, r"\(Gpc/h\)³"),
        (POWER, {"nbar": 3333}, "1/n̄, or their number"),
    ],
)
def test_senseless_inputs_are_warned_of(power, sample, message):
    with pytest.warns(InputWarning, match=message):
        covariance(Spectrum(K, power), **sample)


@pytest.mark.parametrize(
    ("spectrum", "sample"),
    [
        (SPECTRUM, {"nbar": None, "volume": 1}),
        (NO_CLUSTERING, {}),
        (Spectrum(K, 30 * POWER), {"nbar": 1e-6}),
        (Spectrum(K, POWER - 1000), {}),  # halos that exclude each other
        (Spectrum(K, POWER + 30 * (-1) ** np.arange(len(K))), {"nbar": None}),
    ],
)
def test_sound_inputs_raise_no_alarm(spectrum, sample):
    assert np.linalg.eigvalsh(covariance(spectrum, **sample).matrix)[0] > 0


def test_a_box_has_no_modes_below_its_measured_spectrum():
    k = np.arange(1.28, 80) * 2 * np.pi / 300
    with pytest.warns(InputWarning, match="starts at k = 0.0268"):
        unmarked = covariance(Spectrum(k, SPECTRUM(k)))
    measured = Spectrum(k, SPECTRUM(k), from_box=True)
    np.testing.assert_array_equal(covariance(measured.monopole).matrix, unmarked.matrix)
    with pytest.warns(InputWarning, match="stops at.*higher k_max"):
        covariance(Spectrum(k[:8], SPECTRUM(k[:8]), from_box=True))
