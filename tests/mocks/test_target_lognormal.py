import numpy as np
import pytest
from ducc0.nufft import nu2u

from npcfcov.core.errors import InputError, InputWarning
from npcfcov.core.spectrum import Spectrum
from npcfcov.mocks import Mock, TargetLognormalBox
from npcfcov.mocks.gaussianise import gaussianise
from npcfcov.mocks.mesh_fields import Mesh, length

pytestmark = pytest.mark.filterwarnings("error")

SIDES, SHAPE = np.array([500.0, 480, 460]), (34, 32, 31)
SETTINGS = {"box": SIDES, "mesh": SHAPE, "nbar": 1.5e-4}
NYQUIST = np.pi * 31 / 460


@pytest.fixture(scope="module")
def late(linear):
    """The linear spectrum at about z = 0.55."""
    return Spectrum(linear.k, 3.2 * linear.power)


def test_the_mocks_meet_the_target_in_both_spaces(late):
    """Past the Nyquist frequency they meet `expected_spectrum`."""
    box = TargetLognormalBox(late, bias=2, growth_rate=0.8, **SETTINGS)
    vector = np.ix_(*(2 * np.pi / side * np.arange(-20, 20) for side in SIDES))
    k = length(vector)
    mu2, shell = (vector[2] / k.clip(1e-9)) ** 2, np.digitize(k / NYQUIST, [1e-3, 0.3, 0.5, 1, 1.2])

    def ratio(catalogue, expected, weight=1):
        turns, count = catalogue.positions * 2 * np.pi / SIDES, len(catalogue)
        out = np.empty(k.shape, complex)
        nu2u(points=np.ones(count, complex), coord=turns, forward=True, epsilon=1e-3, out=out)
        power = (abs(out) ** 2 - count) * SIDES.prod() / count**2
        sums = (np.bincount(shell.ravel(), (p * weight).ravel())[1:5] for p in (power, expected))
        return np.divide(*sums)

    real, kaiser = box.expected_spectrum()(k), (2 + 0.8 * mu2) ** 2 * late(k)
    np.testing.assert_allclose(real[shell < 3], 4 * late(k)[shell < 3], rtol=3e-3)
    found = []
    for mock in (box.draw(0, index) for index in range(24)):
        own, moved = mock.catalogue(True), Mock.catalogue(mock, True)
        parts = ratio(own, kaiser), ratio(own, kaiser, 3 * mu2 - 1), ratio(moved, kaiser)
        found.append(np.concatenate([ratio(mock.catalogue(False), real), *(p[:2] for p in parts)]))
    error = np.std(found, axis=0) / np.sqrt(len(found))
    np.testing.assert_array_less(abs(np.mean(found, axis=0) - 1), 3.5 * error)
    assert error[1] < 0.025


@pytest.mark.parametrize("shape", [(16, 16, 16), (15, 12, 9)])
def test_the_gaussian_field_gives_the_target_by_plain_transforms(late, shape):
    """The target ends suddenly, so that ln(1 + ξ) alone has a negative spectrum."""
    mesh = Mesh(8.0 * np.array(shape), shape)
    k = length(mesh.octant)
    met, target = (k > 0) & (k < 0.2), 9 * late(k) * (k < 0.25)
    assert mesh.power(np.log1p(mesh.correlation(target)))[k > 0].min() < 0
    gaussian = gaussianise(mesh, target, met).gaussian
    assert gaussian.min() >= 0
    whole = gaussian[np.ix_(*(np.minimum(np.arange(n), n - np.arange(n)) for n in shape))]
    power = np.fft.fftn(np.expm1(np.fft.ifftn(whole) / 8**3)).real * 8**3
    np.testing.assert_allclose(power[tuple(map(slice, k.shape))][met], target[met], rtol=2e-3)


def test_a_tables_own_multipoles_are_the_redshift_space_target(late):
    table = late.kaiser(bias=2, growth_rate=0.7)
    found = TargetLognormalBox(table, **SETTINGS).expected_spectrum(redshift_space=True)
    k = NYQUIST * np.array([0.1, 0.4, 0.6])
    for multipole in (0, 2):
        np.testing.assert_allclose(found(k, multipole), table(k, multipole), rtol=0.02)
    with pytest.raises(InputError, match="in redshift space already"):
        TargetLognormalBox(table, growth_rate=0.7, **SETTINGS)


def test_a_mock_depends_on_seed_and_index_alone(late):
    one, two = (
        TargetLognormalBox(late, bias=2, growth_rate=0.7, threads=threads, **SETTINGS)
        for threads in (1, 3)
    )
    other, first, second = one.draw(7, 1), one.draw(7, 2), two.draw(7, 2)
    np.testing.assert_array_equal(first.velocity_offset, second.velocity_offset)
    for space in (False, True):
        np.testing.assert_array_equal(*(m.catalogue(space).positions for m in (first, second)))
    assert not np.isin(other.positions, first.positions).any()


def test_without_power_the_mocks_are_poisson():
    mock = TargetLognormalBox(Spectrum([1e-3, 10], [0, 0]), **SETTINGS).draw(0, 0)
    counts = np.histogramdd(mock.positions, 10, [(0, side) for side in SIDES])[0]
    assert counts.var() == pytest.approx(counts.mean(), rel=4 * np.sqrt(2 / 1000))


def test_it_says_when_no_lognormal_field_can(late):
    """A lognormal field's power cannot fall to nothing in some modes while others have much."""
    for k_low, expectation in (
        (0.02, pytest.warns(InputWarning)),
        (0.07, pytest.raises(InputError)),
    ):
        table = Spectrum(late.k, late.power * np.where(late.k < k_low, 1e-3, 1), name="notched")
        with expectation as caught:
            TargetLognormalBox(table, bias=2, **SETTINGS)
        message = caught.value if k_low > 0.02 else caught[0].message
        assert "notched: no lognormal field on this mesh" in str(message)
