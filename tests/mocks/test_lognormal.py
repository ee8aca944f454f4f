import inspect
import re
import warnings

import numpy as np
import pytest

from npcfcov import mocks
from npcfcov.core.errors import InputError, InputWarning
from npcfcov.core.spectrum import Spectrum
from npcfcov.mocks import LognormalBox, NbodykitBox, TargetLognormalBox, uniform_box
from npcfcov.mocks.mesh_fields import Mesh
from npcfcov.mocks.mock_generator import large_scale_excess
from npcfcov.runtime import memory


def test_mean_power_agrees_with_nbodykit(assert_reference_power):
    assert_reference_power(LognormalBox, count=12)


def test_a_mock_depends_on_seed_and_index_alone(linear, small):
    batch = LognormalBox(linear, **small)
    third = [batch.draw(7, index) for index in range(3)][-1]
    alone = LognormalBox(linear, **small, threads=3).draw(7, 2)
    np.testing.assert_array_equal(alone.positions, third.positions)
    np.testing.assert_array_equal(alone.velocity_offset, third.velocity_offset)
    for seed, index in [(7, 1), (8, 2), (2, 7)]:
        assert not np.isin(batch.draw(seed, index).positions, third.positions).any()


def test_without_power_the_counts_are_poisson(small):
    box = LognormalBox(Spectrum([1e-3, 10], [0, 0]), **small | {"mesh": 4, "nbar": 1e-5})
    counts = np.array(
        [
            np.histogramdd(box.draw(0, index).positions, bins=4, range=[(0, 400)] * 3)[0].ravel()
            for index in range(400)
        ]
    )
    np.testing.assert_allclose(counts.mean(axis=0), 10, atol=4.5 * np.sqrt(10 / 400))
    assert counts.var() == pytest.approx(10, rel=4 * np.sqrt(2.1 / counts.size))
    assert counts.sum(axis=1).var() == pytest.approx(640, rel=4 * np.sqrt(2 / 400))


@pytest.mark.parametrize("mesh", [(6, 8, 4), (7, 5, 3)])
def test_displacements_have_the_variance_of_the_mode_sum(mesh):
    """On so coarse a mesh the planes k_z = 0 and Nyquist hold much of the power."""
    sides, power, f, count = np.array([300.0, 200.0, 100.0]), 2000.0, 0.5, 500
    flat = Spectrum([1e-3, 10], [power, power])
    box = LognormalBox(flat, box=sides, mesh=mesh, nbar=1e-4, bias=1, growth_rate=f)
    measured = np.array(
        [np.mean(box.draw(0, i).velocity_offset ** 2, axis=0) for i in range(count)]
    )

    turns = np.meshgrid(*(np.fft.fftfreq(n) for n in mesh), indexing="ij")
    turns = np.reshape(turns, (3, -1)).T[1:]
    k = 2 * np.pi * turns * mesh / sides
    terms = np.where(turns == -0.5, 0, k**2) / np.sum(k**2, axis=1, keepdims=True) ** 2
    expected = f**2 * power / sides.prod() * terms.sum(axis=0)
    error = measured.std(axis=0) / np.sqrt(count)
    np.testing.assert_array_less(abs(measured.mean(axis=0) - expected), 4 * error)


def test_galaxies_fill_an_oblong_box(linear, small):
    sides = np.array([300, 400, 500])
    mock = LognormalBox(linear, **small | {"box": sides, "mesh": (24, 33, 41)}).draw(0, 0)
    assert len(mock.positions) == pytest.approx(18000, abs=4 * np.sqrt(18000))
    assert ((mock.positions >= 0) & (mock.positions < sides)).all()
    np.testing.assert_allclose(mock.positions.max(axis=0), sides, rtol=0.01)


@pytest.mark.parametrize(
    "change",
    [
        {"box": -1},
        {"box": (1, 2)},
        {"box": "large"},
        {"mesh": 1},
        {"mesh": 32.5},
        {"nbar": 0},
        {"bias": np.nan},
        {"growth_rate": -1},
        {"threads": 0},
    ],
)
def test_bad_settings_are_named(linear, small, change):
    with pytest.raises(InputError, match=next(iter(change))):
        LognormalBox(linear, **small | change)


def test_a_negative_spectrum_is_refused(small):
    with pytest.raises(InputError, match=r"noisy.*k = 0\.2"):
        LognormalBox(Spectrum([0.1, 0.2], [5, -1], name="noisy"), **small)


def test_a_spectrum_that_stops_before_nyquist_is_warned_of(small):
    with pytest.warns(InputWarning, match=r"short.*k = 0\.1.*0\.251"):
        LognormalBox(Spectrum([0.01, 0.1], [5, 5], name="short"), **small)


def test_the_recipe_warns_where_it_has_too_much_power(linear):
    """At z = 0.55 and b = 3 the mocks have about twice b² P; at b = 2 they are in range."""
    late = Spectrum(linear.k, 3.2 * linear.power)
    settings = {"box": 700, "mesh": 160, "nbar": 3e-4, "growth_rate": 0}
    with pytest.warns(InputWarning, match=r"bias 3 .* out of its range.*TargetLognormalBox"):
        LognormalBox(late, bias=3, **settings)
    with warnings.catch_warnings(action="error"):
        LognormalBox(late, bias=2, **settings)


def test_the_predicted_excess_is_that_of_the_mocks(linear):
    late, side = Spectrum(linear.k, 3.2 * linear.power), 240
    with pytest.warns(InputWarning):
        box = LognormalBox(late, box=side, mesh=20, nbar=2e-4, bias=3.2, growth_rate=0)
    k, excess = large_scale_excess(late, Mesh(box.box, box.mesh), 3.2)
    found = []
    for index in range(600):
        waves = np.exp(1j * k * box.draw(0, index).positions)
        count = len(waves)
        found.append(np.mean(abs(waves.sum(axis=0)) ** 2 - count) * side**3 / count**2)
    found = np.array(found) / (3.2**2 * late(k))
    assert excess > 1.25
    assert found.mean() == pytest.approx(excess, abs=3 * found.std() / np.sqrt(len(found)))


@pytest.mark.parametrize(
    ("change", "advice"), [({"mesh": 4096}, "4096 × 4096.*reduce mesh"), ({"nbar": 3e4}, "nbar")]
)
def test_a_mock_too_large_for_memory_is_refused(linear, small, change, advice, monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 6e9)
    for generator in (LognormalBox, NbodykitBox, TargetLognormalBox):
        with pytest.raises(InputError, match=advice):
            generator(linear, **small | change)
    with pytest.raises(InputError, match=r"GB.*reduce nbar"):
        uniform_box(box=1000, nbar=3, seed=0, index=0)


@pytest.mark.parametrize("name", ["LognormalBox", "NbodykitBox", "TargetLognormalBox"])
def test_every_parameter_is_spelt_out_and_described(name):
    generator = getattr(mocks, name)
    described = generator.__doc__.partition("Parameters")[2].partition("Raises")[0]
    names = set(re.findall(r"\w+", " ".join(re.findall(r"(?m)^ *(\w[\w, ]*) : ", described))))
    assert set(inspect.signature(generator).parameters) == names
    assert {"box", "mesh", "nbar", "bias", "growth_rate", "threads"} < names
