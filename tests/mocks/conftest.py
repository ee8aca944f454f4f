import numpy as np
import pytest
import scipy.fft
from scipy.stats import chi2

from npcfcov.core.spectrum import Spectrum

REFERENCE_MOCKS = 40


@pytest.fixture(scope="session")
def linear(reference):
    """The spectrum behind nbodykit's reference mocks."""
    return Spectrum(*np.loadtxt(reference / "nbodykit" / "linear_power_z2.txt", unpack=True))


@pytest.fixture
def small():
    """Settings for a mock of 20,000 galaxies."""
    return {"box": 400, "mesh": 32, "nbar": 3e-4, "bias": 1.8, "growth_rate": 0.957}


@pytest.fixture(scope="session")
def assert_reference_power(reference, linear):
    """Checks a generator's mean P(k) against that of 40 mocks by nbodykit."""
    table = np.loadtxt(reference / "nbodykit" / "lognormal_mean_power.txt")
    edges = np.append(table[:, 0], table[-1, 1])
    expected, error = table[:, 3::2].T, table[:, 4::2].T

    def check(generator, count):
        box = generator(linear, box=1574, mesh=128, nbar=1.5e-4, bias=1.8, growth_rate=0.957)
        multipoles = power_estimator(side=1574, edges=edges)
        measured = []
        for index in range(count):
            mock = box.draw(0, index)
            real, redshift = (
                multipoles(mock.catalogue(space).positions) for space in (False, True)
            )
            measured.append([real[0], redshift[0], redshift[1]])
        sigma = error * np.sqrt(1 + REFERENCE_MOCKS / count)
        pulls = (np.mean(measured, axis=0) - expected) / sigma
        # One value each for real space, the monopole and the quadrupole.
        np.testing.assert_array_less((pulls**2).sum(axis=1), chi2.isf(1e-3, len(table)))
        np.testing.assert_array_less(abs(pulls.sum(axis=1)) / np.sqrt(len(table)), 4)

    return check


def power_estimator(*, side, edges, mesh=240):
    """P0 and P2 about z, by cloud-in-cell assignment, with the aliased shot noise removed."""
    spacing = side / mesh
    full, half = (2 * np.pi * f(mesh, spacing) for f in (np.fft.fftfreq, np.fft.rfftfreq))
    grid = np.broadcast_arrays(*np.ix_(full, full, half))
    modulus = np.sqrt(sum(component**2 for component in grid))
    used = (modulus >= edges[0]) & (modulus < edges[-1])
    k, modulus = np.array([component[used] for component in grid]), modulus[used]
    bins = np.digitize(modulus, edges) - 1
    twins = np.where(k[2] > 0, 2, 1)
    legendre = [1, 2.5 * (3 * (k[2] / modulus) ** 2 - 1)]
    window = np.prod(np.sinc(k * spacing / (2 * np.pi)) ** 4, axis=0)
    shot = np.prod(1 - 2 / 3 * np.sin(k * spacing / 2) ** 2, axis=0)

    def multipoles(positions):
        scaled = np.ascontiguousarray(positions.T) / spacing
        cell = scaled.astype(int)
        x, y, z = (
            [(low % mesh, 1 - part), ((low + 1) % mesh, part)]
            for low, part in zip(cell, (scaled - cell).astype(np.float32), strict=True)
        )
        counts = np.zeros(mesh**3, dtype=np.float32)
        for i, a in x:
            for j, b in y:
                for m, c in z:
                    np.add.at(counts, (i * mesh + j) * mesh + m, a * b * c)
        modes = scipy.fft.rfftn(counts.reshape(mesh, mesh, mesh))[used]
        n = len(positions)
        power = (abs(modes) ** 2 - n * shot) / window * side**3 / n**2
        return [np.bincount(bins, twins * power * f) / np.bincount(bins, twins) for f in legendre]

    return multipoles
