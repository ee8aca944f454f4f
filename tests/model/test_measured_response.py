import numpy as np
import pytest
from oracles import NO_CLUSTERING

from npcfcov.core.errors import InputError
from npcfcov.core.layout import Layout
from npcfcov.core.results import Measurement
from npcfcov.core.spectrum import Spectrum
from npcfcov.model.measured_response import measure_response
from npcfcov.numerics.radial_integrals import gauss_rule

LAYOUT = Layout.create(np.linspace(20, 100, 11), order=3)
K, SCALE = np.geomspace(1e-5, 10, 600), 25.0
SPECTRUM = Spectrum(K, 8 * np.pi * SCALE**3 * 0.4 / (1 + (K * SCALE) ** 2) ** 2)


def hierarchical(amplitude, constraint=0.0):
    """The monopole for ξ = 0.4 exp(−r/25), by quadrature over both radii and the angle."""
    r, weights = gauss_rule(LAYOUT.edges[:-1], LAYOUT.edges[1:], 4)
    cosine, angular = gauss_rule(-1, 1, 24)
    values = []
    for first, second in LAYOUT.bins:
        x, y, mu = np.meshgrid(r[first], r[second], cosine, indexing="ij")
        a, b, c = 0.4 * np.exp(-np.array([x, y, np.sqrt(x**2 + y**2 - 2 * x * y * mu)]) / SCALE)
        volume = np.einsum("i,j,k->ijk", weights[first], weights[second], angular) * (x * y) ** 2
        zeta = amplitude * (a * b + a * c + b * c) - constraint * (a + b + c)
        values.append(4 * np.pi * np.average(zeta, weights=volume))
    return Measurement(LAYOUT, np.array([values]))


@pytest.mark.parametrize(("amplitude", "constraint"), [(0.75, 0), (0.4, 0.005)])
def test_the_response_is_twice_the_hierarchical_amplitude(amplitude, constraint):
    found = measure_response(SPECTRUM, [hierarchical(amplitude, constraint)])
    assert found == pytest.approx(2 * amplitude, rel=0.02)


def test_what_gives_no_response_is_refused():
    noise = np.random.default_rng(0).normal(size=LAYOUT.shape)
    narrow = Layout.create([40, 50, 60, 70], order=3)
    for spectrum, measurements, message in (
        (SPECTRUM, [Measurement(LAYOUT, noise)], "too noisy"),
        (SPECTRUM, [hierarchical(-1)], "this sample's spectrum"),
        (SPECTRUM, [Measurement(narrow, np.zeros(narrow.shape))], "twice as large"),
        (SPECTRUM, [], "at least one"),
        (NO_CLUSTERING, [hierarchical(1)], "it is zero"),
    ):
        with pytest.raises(InputError, match=message):
            measure_response(spectrum, measurements)
