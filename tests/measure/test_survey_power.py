import numpy as np
import pytest
from oracles import smooth_spectrum
from scipy.spatial.transform import Rotation

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import InputError
from npcfcov.core.layout import Layout
from npcfcov.core.spectrum import Spectrum
from npcfcov.measure import survey_power
from npcfcov.measure.survey_power import SurveySpectrum, survey_spectrum
from npcfcov.mocks import TargetLognormalBox
from npcfcov.model import GaussianModel
from npcfcov.runtime import memory

pytestmark = pytest.mark.filterwarnings("error")

BOX, NBAR = np.array([700.0, 600, 260]), 4e-4
EDGES = [20, 40, 60, 80]


def observed(positions, seed):
    """A slab 100 Mpc/h thick with a hole, whose density and weights vary along it."""
    x, y, z = positions.T
    inside = (x < 560) & (y < 480) & (z < 100) & (np.hypot(x - 200, y - 200) > 60)
    kept = inside & (np.random.default_rng(seed).random(len(x)) < 1 - x / 900)
    return Catalogue(positions[kept], 3 + x[kept] / 200)


def poisson(density, seed):
    rng = np.random.default_rng([1, seed])
    return observed(rng.random((int(density * BOX.prod()), 3)) * BOX, seed)


@pytest.fixture(scope="module")
def randoms():
    return [poisson(4 * NBAR, seed) for seed in (1000, 1001)]


@pytest.fixture(scope="module")
def spectrum_of(randoms):
    return SurveySpectrum(randoms, edges=EDGES, threads=1)


@pytest.fixture(scope="module")
def ensemble():
    table = Spectrum(smooth_spectrum().k, smooth_spectrum().power / 2)
    box = TargetLognormalBox(table, box=BOX, mesh=BOX / 10, nbar=NBAR)
    return table, [observed(box.draw(0, index).positions, index) for index in range(24)]


def bands(spectrum):
    k = np.linspace(0.03, 0.24, 120).reshape(3, -1)
    return (spectrum(k) * k**2).sum(axis=1) / (k**2).sum(axis=1)


def test_the_mean_over_mocks_is_their_spectrum(ensemble, monkeypatch):
    """Each has randoms of its own, so that their noise is part of the scatter."""
    monkeypatch.setattr(survey_power, "check_coverage", lambda *_: None)  # most of the time
    table, mocks = ensemble
    spectra = [
        survey_spectrum(one, poisson(3 * NBAR, 200 + index), edges=EDGES, threads=1)
        for index, one in enumerate(mocks)
    ]
    ratios = np.array([bands(one) / bands(table) for one in spectra])
    error = ratios.std(axis=0) / np.sqrt(len(mocks))
    np.testing.assert_array_less(abs(ratios.mean(axis=0) - 1), 3 * error)
    assert error.max() < 0.06


def test_catalogues_with_the_same_randoms_have_the_same_wavenumbers(spectrum_of, ensemble):
    np.testing.assert_array_equal(spectrum_of(ensemble[1][0]).k, spectrum_of(poisson(NBAR, 0)).k)


def test_the_shot_noise_of_both_is_taken_out():
    """With one random a galaxy, whose own shot noise is as large as the data's."""
    pairs = [(poisson(NBAR, seed), poisson(NBAR, 100 + seed)) for seed in range(3)]
    found = [bands(survey_spectrum(*pair, edges=EDGES, threads=1)) for pair in pairs]
    np.testing.assert_array_less(abs(np.mean(found, axis=0)), 0.15 / NBAR)


def test_one_catalogue_gives_a_sound_covariance_with_no_warning(spectrum_of, ensemble):
    for catalogue in (ensemble[1][0], poisson(NBAR, 0)):
        model = GaussianModel(spectrum_of(catalogue), damping=None)
        matrix = model.covariance(Layout.create(EDGES, order=3), volume=2e7, nbar=NBAR).matrix
        assert np.linalg.eigvalsh(matrix)[0] > 0


def test_moving_the_survey_or_scaling_its_weights_changes_nothing(spectrum_of, randoms, ensemble):
    turn = Rotation.from_rotvec([0.3, -1, 0.5])
    data, *sets = (
        Catalogue(turn.apply(one.positions) - 900, one.weights * factor)
        for one, factor in zip([ensemble[1][0], *randoms], (7, 0.1, 2), strict=True)
    )
    found, expected = survey_spectrum(data, sets, edges=EDGES), spectrum_of(ensemble[1][0])
    np.testing.assert_allclose(bands(found), bands(expected), rtol=1e-3)


def test_refusals(spectrum_of, randoms, monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 6e9)
    with pytest.raises(InputError, match=r"k = 100 h/Mpc.* takes .* GB.*reduce k_max"):
        SurveySpectrum(randoms, k_max=100)
    with pytest.raises(InputError, match="too few, or the survey too small"):
        SurveySpectrum(Catalogue(randoms[0].positions / 30))
    with pytest.raises(InputError, match="needs its randoms"):
        SurveySpectrum([])
    with pytest.raises(InputError, match="do not cover"):
        spectrum_of(Catalogue(randoms[0].positions + 300))
