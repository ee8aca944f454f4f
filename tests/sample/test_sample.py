"""One sample gives the same answer in Python, on the command line and in a config."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import npcfcov
from npcfcov import InputError, InputWarning, Sample
from npcfcov.cli import main
from npcfcov.config.config_reader import read_config
from npcfcov.mocks import uniform_box
from npcfcov.sample.sample_rows import model_rows

BINS = {"min": 20, "max": 80, "count": 4}
POWER = {"file": "pk.txt"}


@pytest.fixture(autouse=True)
def folder(tmp_path, reference, monkeypatch):
    shutil.copy(reference / "covariance" / "lognormal_power.txt", tmp_path / "pk.txt")
    shutil.copy(reference / "covariance" / "toy_multipoles.txt", tmp_path / "poles.txt")
    monkeypatch.chdir(tmp_path)


def covariance(**settings):
    sample = Sample.create(bins=BINS, **settings)
    return sample.covariance(sample.input_spectrum())


def test_a_table_gives_the_density_beside_a_given_volume():
    Path("nz.txt").write_text("z nbar\n0.4 3e-4\n0.6 3e-4\n")
    table = {"file": "nz.txt", "area": 1000, "omega_m": 0.3}
    found = covariance(spectrum=POWER, model={"volume": 1e9, "density_table": table})
    expected = covariance(spectrum=POWER, model={"volume": 1e9, "nbar": 3e-4})
    np.testing.assert_allclose(found.matrix, expected.matrix, rtol=1e-6)


@pytest.mark.parametrize(
    ("top", "own", "labels"),
    [
        ({"multiplets": ["000"]}, {"lmax": 1}, ["000", "011", "101", "110", "111"]),
        ({"lmax": 2}, {"multiplets": ["101"]}, ["101"]),
        ({"lmax": 1}, {"parity": "odd"}, ["111"]),
    ],
)
def test_a_samples_own_rows_beat_the_top_levels(top, own, labels):
    sample = {"spectrum": POWER, "model": own | {"volume": 1e9}}
    assert (
        model_rows(read_config({"model": top, "samples": {"s": sample}}).samples["s"], None).labels
        == labels
    )


def test_a_default_must_apply_to_some_sample():
    bare, noisy = ({"spectrum": POWER, "model": {"volume": 1e9} | n} for n in ({}, {"nbar": 1e-4}))
    config = {"model": {"shot_noise": "damped"}, "samples": {"bare": bare}}
    with pytest.raises(InputError, match=r"shot_noise: without model\.nbar"):
        read_config(config)
    config["samples"]["noisy"] = noisy
    assert [s.model.shot_noise for s in read_config(config).samples.values()] == ["exact", "damped"]


def test_overrides_that_arrive_as_text_get_their_types():
    override = {
        "mocks": {"count": "6", "cell": "null"},
        "model": {"rsd": "false", "damping": "none", "bin_tuples": [["0", "1", "2"]]},
        "spectrum": {"columns": ["0", "1"]},
        "measure": {"multiplets": ["000"]},
    }
    own = {"box": 300, "mocks": {"nbar": 1e-4, "mesh": 8}, "spectrum": POWER}
    merged = own | {key: own.get(key, {}) | values for key, values in override.items()}
    found = read_config({"samples": {"s": merged}}, {"samples": {"s": override}}).samples["s"]
    assert (found.mocks.count, found.mocks.cell, found.spectrum.columns) == (6, None, [0, 1])
    assert (found.model.rsd, found.model.damping, model_rows(found, None).bins) == (
        False,
        None,
        ((0, 1, 2),),
    )


def test_a_bias_never_replaces_a_tables_multipoles():
    model = {"volume": 1e9}
    plain, biased = (
        covariance(spectrum={"file": "poles.txt"} | b, model=model) for b in ({}, {"bias": 2})
    )
    np.testing.assert_allclose(biased.matrix, 4**4 * plain.matrix, rtol=1e-6)
    for kaiser in ({"bias": 2}, {"growth_rate": 0.5}):
        with pytest.raises(InputError, match="P2"):
            covariance(
                spectrum={"file": "poles.txt"} | kaiser,
                spaces=["redshift"],
                model=model | {"rsd": True},
            )


@pytest.mark.parametrize("own", [{}, {"reader": {"format": "text"}}])
def test_a_surveys_randoms_are_cut_like_its_galaxies(own):
    rng = np.random.default_rng(0)
    for name in ("data.txt", "randoms.txt"):
        np.savetxt(
            name, rng.uniform([10, 10, 0.2], [20, 20, 0.8], (300, 3)), header="ra dec redshift"
        )
    reader = {"omega_m": 0.3, "redshift_range": [0.4, 0.6]}
    galaxies = {"files": "data.txt", "reader": reader}
    sample = Sample.create(catalogues=galaxies, randoms={"files": "randoms.txt"} | own)
    expected = npcfcov.read_catalogue("randoms.txt", **reader)
    np.testing.assert_array_equal(sample.random_catalogues[0].positions, expected.positions)

    np.save("plain.npy", expected.positions)
    sample = Sample.create(catalogues=galaxies, randoms={"files": "plain.npy"})
    with pytest.warns(InputWarning, match="read without the galaxies'"):
        assert len(sample.random_catalogues[0]) == len(expected)


def boxes(sizes):
    """Catalogues of these sizes, and randoms that some would split and some would not."""
    for name, size in [*zip("abcd", sizes, strict=False), ("randoms", 2000)]:
        points = uniform_box(box=200, nbar=1e-3, seed=1, index=size + ord(name[0])).positions
        np.save(f"{name}.npy", points[:size])
    return {"box": 200, "catalogues": {"files": "?.npy"}, "randoms": {"files": "randoms.npy"}}


def test_the_first_catalogue_splits_the_randoms_for_all():
    sample = Sample.create(bins=BINS, **boxes([450, 550]))
    alone = sample.estimator().measure([npcfcov.read_catalogue("b.npy")])[0]
    assert alone.settings["random_sets"] == 3


def test_the_fit_command_uses_the_recorded_random_sets():
    sample = Sample.create(bins=BINS, spectrum=POWER, **boxes([400] * 4))
    measured = sample.estimator().measure(
        list(map(npcfcov.read_catalogue, sample.catalogues.files))
    )
    for index, one in enumerate(measured):
        npcfcov.write_measurement(f"mocks/{index}.h5", one)
    mocks = sample.mock_covariance(measured)
    expected = sample.fitted(sample.covariance_model(sample.input_spectrum(), mocks), mocks)
    fits = []
    for flags in ("", "--random-sets 0"):
        assert main(f"fit --power pk.txt --mocks mocks -o fit.json {flags}".split()) == 0
        fits.append(json.loads(Path("fit.json").read_text()))
    assert [fit["settings"]["random_sets"] for fit in fits] == [3, 0]
    assert fits[0]["volume"] == pytest.approx(expected.volume, rel=1e-6)
    assert fits[1]["volume"] != pytest.approx(expected.volume, rel=1e-3)

    measured[0].settings = measured[0].settings | {"random_sets": 1}
    with pytest.warns(InputWarning, match=r"different numbers of random sets \(1, 3\)"):
        mixed = sample.mock_covariance(measured)
    assert sample.covariance_model(sample.input_spectrum(), mixed).random_sets == pytest.approx(2)
