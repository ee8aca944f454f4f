"""The signal from far regions, on toy parts whose noise is shared between neighbours."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from npcfcov import Covariance, InputWarning, Layout, Measurement, chi_squared
from npcfcov.core.region_parts import RegionParts
from npcfcov.plots.significance_figures import figures

pytestmark = pytest.mark.filterwarnings("ignore::npcfcov.InputWarning")

ODD = Layout.create(np.linspace(10, 70, 7), multiplets=["111", "122"])
KEYS = {"signal", "signal_error", "signal_p", "noise_per_row", "far_share"}
CELLS = 6


def unit(layout=ODD, factor=1.0):
    return Covariance(factor * np.eye(layout.size), layout, layout)


def drawn(rng, signal=0.0, scale=1.0, layout=ODD, side=100.0):
    """A periodic box of cubic regions, whose whole noise has the standard deviation `scale`."""
    count = CELLS**3
    noise = rng.normal(size=(CELLS, CELLS, CELLS, layout.size))
    noise = (noise + 0.3 * np.roll(noise, 1, axis=0)).reshape(count, -1) / 1.3
    parts = (scale * noise / np.sqrt(count) + signal / count).reshape(count, *layout.shape)
    regions = RegionParts(
        side * np.indices(3 * [CELLS]).reshape(3, -1).T,
        np.tile(np.eye(3) * side**2 / 12, (count, 1, 1)),
        np.full((count, len(layout.bins)), 1 / count),
        parts.astype(np.float32),
        box=np.full(3, CELLS * side),
    )
    return Measurement(layout, parts.sum(axis=0), np.zeros(layout.shape), regions=regions)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_the_signal_is_the_sum_over_far_pairs(rng):
    root = rng.normal(size=(ODD.size, 2 * ODD.size))
    data, model, matrix = drawn(rng), rng.normal(size=ODD.size), root @ root.T
    result = chi_squared(data, Covariance(matrix, ODD, ODD), model=model)
    parts = data.regions.zeta.reshape(CELLS**3, -1) - model / CELLS**3
    steps = abs(data.regions.centres[:, None] - data.regions.centres) / 100
    far = np.linalg.norm(np.minimum(steps, CELLS - steps), axis=-1) > 1.7  # r_max and a side
    signal = (parts @ np.linalg.solve(matrix, parts.T))[far].sum() / far.mean()
    assert result["far_share"] == pytest.approx(far.mean())
    assert result["signal"] == pytest.approx(signal, rel=1e-5)
    assert result["noise_per_row"] == pytest.approx((result["chi2"] - signal) / ODD.size, rel=1e-5)


def test_a_covariance_that_is_too_small_fools_chi_squared_alone(rng):
    results = [chi_squared(drawn(rng), unit(factor=0.4)) for _ in range(150)]
    found = {key: np.array([one[key] for one in results]) for key in (*KEYS, "sigma_one_sided")}
    assert found["sigma_one_sided"].mean() > 4
    assert stats.kstest(found["signal_p"], "uniform").pvalue > 1e-3
    assert np.std(found["signal"] / found["signal_error"]) == pytest.approx(1, abs=0.2)
    assert found["noise_per_row"].mean() == pytest.approx(2.5, rel=0.03)
    assert "times the noise" in results[0]["warnings"][0]
    assert "from the data alone" in str(results[0]).splitlines()[0]


def test_large_parts_that_cancel_between_neighbours_give_no_false_signal(rng):
    """As those of dense peaks do, in a few rows. Their far products dwarf the other noise."""
    results = []
    for _ in range(200):
        data = drawn(rng)
        parts = data.regions.zeta.reshape(3 * [CELLS] + [ODD.size])
        for place in rng.integers(CELLS, size=(30, 3)):
            peak = 1.5 * rng.normal(size=2) @ np.eye(2, ODD.size)
            parts[*place] += peak
            parts[*(place + np.eye(3, dtype=int)[rng.integers(3)]) % CELLS] -= peak
        results.append(chi_squared(data, unit()))
    assert max(abs(one["signal"]) / one["signal_error"] for one in results) < 4
    assert sum(one["signal_p"] < 0.02 for one in results) <= stats.binom.ppf(0.99, 200, 0.02)


def test_a_signal_and_its_amplitude_come_back_from_two_patches(rng):
    template = rng.normal(size=ODD.size)
    results = [
        chi_squared(
            [drawn(rng, template, scale) for scale in (1, 2)], [unit(), unit()], template=template
        )
        for _ in range(80)
    ]
    signals, amplitudes, errors, noise = (
        np.array([one[key] for one in results])
        for key in ("signal", "amplitude", "amplitude_data_error", "noise_per_row")
    )
    assert signals.mean() == pytest.approx(2 * template @ template, abs=3 * signals.std() / 9)
    assert noise.mean() == pytest.approx(2.5, rel=0.05)
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(np.sqrt(5 / 4 / (template @ template)), 0.1)
    assert amplitudes.std() > 1.3 * results[0]["amplitude_error"]


def test_a_strong_signal_leaves_the_error_of_the_noise_and_has_its_own(rng):
    results = [chi_squared(drawn(rng, 8.0), unit()) for _ in range(50)]
    error, if_real = (
        np.mean([one[key] for one in results]) for key in ("signal_error", "signal_error_if_real")
    )
    assert error == pytest.approx(np.sqrt(2 * ODD.size / results[0]["far_share"]), rel=0.1)
    assert if_real == pytest.approx(np.sqrt(error**2 + 4 * 64 * ODD.size), rel=0.1)


def test_the_noise_is_found_where_it_lies(rng):
    louder = np.where(np.array(ODD.bins)[:, 0] == 0, 2, 1) * np.array([[1], [3]])
    patch = chi_squared(drawn(rng, scale=louder.ravel()), unit())["patches"][0]
    for table, expected in (("multiplet", [2.5, 22.5]), ("innermost_bin", [20, 5, 5, 5])):
        for row, truth in zip(patch[f"noise_by_{table}"], expected, strict=True):
            assert row["noise_per_row"] == pytest.approx(truth, abs=5 * row["error"])


def test_both_parities_give_the_answer_of_the_odd_rows(rng):
    both = Layout.create(ODD.edges, multiplets=["000", "111", "122"])
    data = drawn(rng, layout=both)
    odd = chi_squared(data, unit())
    with pytest.warns(InputWarning, match="odd rows alone"):
        mixed = chi_squared(data, unit(both))
    assert {key: mixed[key] for key in KEYS} == pytest.approx({key: odd[key] for key in KEYS})
    assert (mixed["rows"], mixed["signal_rows"]) == (60, 40)


def test_what_cannot_be_tested_is_told_why(rng):
    even, good = Layout.create(ODD.edges), drawn(rng)
    for data, covariances, cause in (
        ([drawn(rng, side=20.0)], [unit()], "too small"),
        ([drawn(rng, layout=even)], [unit(even)], "even rows"),
        ([replace(good, zeta=2 * good.zeta)], [unit()], "do not sum"),
        ([good, replace(drawn(rng), regions=None)], [unit()] * 2, "patch 2: it was not measured"),
        ([drawn(rng, scale=0)], [unit()], "no noise"),
    ):
        with pytest.warns(InputWarning, match=cause):
            result = chi_squared(data, covariances)
        assert not KEYS & result.keys() and cause in str(result)


def test_without_regions_the_sigma_is_said_to_rest_on_the_covariance(rng):
    data = rng.normal(size=ODD.size)
    result = chi_squared(data, unit())
    assert "rests on the covariance" in str(result) and not result["warnings"]
    assert "far below" in chi_squared(data, unit(factor=4))["warnings"][0]


def test_the_figures_show_a_loud_region_where_it_lies(rng):
    data, loud = drawn(rng), 5 * CELLS**2 + 2 * CELLS
    data.regions.zeta[loud] *= 6
    data.zeta = data.regions.zeta.sum(axis=0, dtype=float)
    sky = replace(data.regions, centres=data.regions.centres + np.array([900, -250, 0]), box=None)
    drawings = dict(figures(chi_squared([data, replace(data, regions=sky)], [unit()] * 2)))
    assert len(drawings["noise"].axes[0].containers) == 2
    for ax, place in ((0, (500, 200)), (4, (-2.05, 0))):
        found = [panel.collections[0] for panel in drawings["noise_map"].axes[ax : ax + 3]]
        reddest = max(found, key=lambda points: points.get_array().max())
        np.testing.assert_allclose(reddest.get_offsets()[-1], place, atol=0.01)


def test_a_noisy_disconnected_part_of_odd_rows_is_noise_and_no_signal(rng):
    data, template = drawn(rng), np.ones(ODD.size)
    quiet = chi_squared(data, unit(), template=template)
    noisy = chi_squared(
        replace(data, disconnected=3 + data.disconnected), unit(), template=template
    )
    assert [noisy[key] for key in ("signal", "signal_p")] == [quiet["signal"], quiet["signal_p"]]
    assert noisy["noise_per_row"] > 8 and noisy["amplitude_data_error"] > 3


def test_even_rows_are_tested_less_the_parts_of_their_disconnected_function(rng):
    even = Layout.create(ODD.edges, multiplets=["000", "011"])
    connected, other = drawn(rng, layout=even), drawn(rng, 5, layout=even)
    kept = {"zeta": connected.regions.zeta + other.regions.zeta, "disconnected": other.regions.zeta}
    regions = replace(connected.regions, **kept)
    data = Measurement(even, connected.zeta + other.zeta, other.zeta, regions=regions)
    expected = chi_squared(replace(connected, layout=ODD), unit())
    found = chi_squared(data, unit(even))
    assert {key: found[key] for key in KEYS} == pytest.approx({k: expected[k] for k in KEYS}, 1e-4)
    full = replace(unit(even), settings={"terms": "full"})
    assert "even rows" in chi_squared(data, full)["no_signal_because"]
