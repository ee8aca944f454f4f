"""Data never meet a covariance or mocks of something else in silence, and a match draws nothing."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import npcfcov
from npcfcov import Catalogue, Covariance, Estimator, InputError, InputWarning, chi_squared
from npcfcov.cli import main

pytestmark = pytest.mark.filterwarnings("error::npcfcov.InputWarning")
LAYOUT = npcfcov.Layout.create(np.linspace(20, 80, 6), lmax=0)
K = np.geomspace(1e-4, 50, 400)
NO_POWER = npcfcov.Spectrum(K, 1e-3 / K**0.5)


def cube(count, seed):
    return Catalogue(np.random.default_rng(seed).uniform(0, 300, (count, 3)), name=f"c{seed}")


def measured(catalogues, **options):
    return Estimator(LAYOUT, box=300, threads=1, **options).measure(catalogues)


def model(galaxies=2700, **options):
    gaussian = npcfcov.GaussianModel(NO_POWER, threads=1, **options)
    return gaussian.covariance(LAYOUT, volume=300**3, nbar=galaxies / 300**3)


@pytest.fixture(scope="module")
def mocks():
    return measured([cube(2700, seed) for seed in range(26)])


def test_a_match_is_silent_and_lists_what_was_not_checked(mocks):
    result = chi_squared(mocks[0], model(), mocks=mocks[1:])
    assert [gap.rpartition(": ")[2] for gap in result["unchecked"]] == ["space", "space"]
    bare = chi_squared(mocks[0], Covariance(model().matrix, LAYOUT, LAYOUT))
    assert bare["chi2"] == result["chi2"] and "geometry, galaxies" in str(bare)


def test_sparser_data(mocks):
    (sparse,) = measured([cube(1800, 99)])
    with pytest.warns(InputWarning, match="number of galaxies.*1,800.*2,700.*5.06.*--nbar"):
        chi_squared(sparse, model())
    with pytest.warns(InputWarning) as caught:
        chi_squared(sparse, npcfcov.sample_covariance(mocks, LAYOUT))
    assert any("number of galaxies" in str(one.message) for one in caught)
    with pytest.warns(InputWarning, match="the mocks differ in their number of galaxies"):
        npcfcov.sample_covariance([*mocks, sparse], LAYOUT)


def test_another_space(mocks):
    data, covariance = mocks[0].cut(LAYOUT), model()
    data.settings, covariance.settings["record"] = (
        data.settings | {"space": "redshift"},
        {"space": "real"},
    )
    with pytest.warns(InputWarning, match="has redshift space, but .* has real space"):
        chi_squared(data, covariance)


def test_other_random_sets():
    sets = [cube(2700, 100 + seed) for seed in range(4)]
    (data,) = measured([cube(2700, 0)], randoms=sets[:1])
    chi_squared(data, own := model(random_sets=1, random_density=1))
    for wrong in ({}, {"random_sets": 32}, {"random_sets": 1, "random_density": 50}):
        with pytest.warns(InputWarning, match="differ in their random sets.*--noise-of"):
            chi_squared(data, model(**wrong))
    with pytest.warns(InputWarning, match="the data and the mocks differ in their random sets"):
        chi_squared(data, own, mocks=measured([cube(2700, 1)], randoms=sets))


def test_mocks_serve_once(mocks):
    covariance = npcfcov.sample_covariance(mocks[1:14], LAYOUT)
    with pytest.warns(InputWarning) as caught:
        assert chi_squared(mocks[0], covariance, mocks=mocks[14:])["mocks"] == 12
    assert all("χ² law" in str(one.message) for one in caught)
    by_values = Covariance(covariance.matrix, LAYOUT, LAYOUT, samples=covariance.samples)
    by_galaxies = Covariance(covariance.matrix, LAYOUT, LAYOUT, covariance.settings)
    for one in (by_values, by_galaxies):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            with pytest.raises(InputError, match=r"the same mocks.*and 1 more"):
                chi_squared(mocks[0], one, mocks=mocks[12:])
            chi_squared(mocks[1], one)
        assert any("itself one of the mocks" in str(each.message) for each in caught)
    (again,) = measured([cube(2700, 0)], volume_term="lattice")
    with pytest.warns(InputWarning, match="left out of the mocks: it is the same as the data"):
        assert chi_squared(mocks[0], model(), mocks=[again, *mocks[1:]])["mocks"] == 25
    with pytest.warns(InputWarning, match="mock 27 has the same galaxies as mock 1"):
        npcfcov.sample_covariance([*mocks, again], LAYOUT)


def test_a_copy_without_a_record_is_found_by_its_values(mocks):
    bare = [npcfcov.Measurement(LAYOUT, one.zeta, one.disconnected) for one in mocks]
    with pytest.warns(InputWarning, match="mock 27 has the same galaxies as mock 3"):
        npcfcov.sample_covariance([*bare, bare[2]], LAYOUT)


def test_patches_that_share_galaxies(mocks):
    assert "cross" in chi_squared(mocks[:2], [model()] * 2)
    half = Catalogue(np.r_[cube(2700, 0).positions[:1350], cube(1350, 99).positions])
    with pytest.warns(InputWarning, match="galaxies in common"):
        assert "cross" not in chi_squared([mocks[0], *measured([half])], [model()] * 2)


def test_patches_that_share_few_randoms():
    pair = measured([cube(2700, 0), cube(2700, 1)], randoms=[cube(1000, 2)])
    with pytest.warns(InputWarning, match="against the same randoms"):
        chi_squared(pair, [model(random_sets=1, random_density=1000 / 2700)] * 2)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Two small surveys, g1 and g2 with randoms r1 and r2; and what a command warns of."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(1)
    np.savetxt("pk.txt", np.c_[K, NO_POWER.power[0]])
    for patch, count, x, width in (1, 4000, 900, 400), (2, 2400, -1200, 240):
        for name, size in ("g", count), ("r", 2 * count):
            np.save(f"{name}{patch}.npy", rng.random((size, 3)) * [300, width, 300] + [x, 0, 0])

    def run(line):
        rows = "" if line.startswith("chi2") else "--bins 20 80 6 --threads 1"
        assert main(f"{line} {rows}".split()) == 0
        return [one for one in capsys.readouterr().err.splitlines() if one.startswith("warning")]

    return run


def recipe(run, name, galaxies, randoms, more=""):
    """Measure, model and test. Returns the warnings, and χ² per row."""
    files = f"{galaxies} --randoms {randoms}"
    said = run(f"measure {files} --lmax 2 {more} -o z{name}.h5")
    said += run(f"model --power pk.txt --data {files} --noise-of z{name}.h5 --lmax 1 -o c{name}.h5")
    said += run(f"chi2 --data z{name}.h5 --covariance c{name}.h5 -o chi2.json")
    return said, json.loads(Path("chi2.json").read_text())["chi2"] / 100


def test_surveys_are_told_apart(run):
    for patch in "12":
        assert recipe(run, patch, f"g{patch}.npy", f"r{patch}.npy")[0] == []
    assert run("chi2 --data z1.h5 z2.h5 --covariance c1.h5 c2.h5 -o a.json") == []
    swapped = run("chi2 --data z1.h5 z2.h5 --covariance c2.h5 c1.h5 -o a.json")
    assert "footprint: z1.h5 has" in swapped[0] and "but c2.h5 has" in swapped[0]
    (other,) = run("model --power pk.txt --galaxies 4000 --randoms r1.npy --noise-of z2.h5 -o c.h5")
    assert "footprint: z2.h5" in other
    (fewer,) = run("model --power pk.txt --galaxies 2500 --randoms r1.npy --noise-of z1.h5 -o c.h5")
    assert "number of galaxies: z1.h5" in fewer
    first, second = (npcfcov.read_catalogue(f"r{patch}.npy") for patch in "12")
    window = Estimator(LAYOUT, randoms=[first], threads=1).window()
    with pytest.raises(InputError, match="the stored window differ in their footprint"):
        Estimator(LAYOUT, randoms=[second], window=window).measure(
            [npcfcov.read_catalogue("g2.npy")]
        )


def test_scattered_weights_leave_chi2_right(run):
    points = np.load("g1.npy")
    np.save("w.npy", np.c_[points, np.resize([1, 1, 1, 1, 5], len(points))])
    said, per_row = recipe(run, "w", "w.npy", "r1.npy")
    assert said == [] and per_row == pytest.approx(1, abs=3 * (2 / 100) ** 0.5)
    density = npcfcov.read_covariance("cw.h5").settings["random_density"]
    assert density == pytest.approx(2 * 5.8 / 1.8**2)


@pytest.mark.parametrize("method", ["sets", "pooled"])
def test_a_file_for_each_cap(run, method):
    np.save("g.npy", np.r_[np.load("g1.npy"), np.load("g2.npy")])
    np.save("r.npy", np.r_[np.load("r1.npy"), np.load("r2.npy")])
    np.save("r2.npy", np.c_[np.load("r2.npy"), np.full(4800, 50.0)])
    whole = recipe(run, "a", "g.npy", "r.npy", f"--method {method}")
    split = recipe(run, "b", "g1.npy g2.npy", "r2.npy r1.npy", f"--method {method}")
    assert whole[0] == split[0] == [] and split[1] == pytest.approx(whole[1], rel=0.02)


def test_a_grid_of_randoms_is_not_taken_for_poisson_points(run):
    np.save("g.npy", cube(2700, 0).positions)
    np.save("r.npy", (np.indices([20] * 3).reshape(3, -1).T + 0.5) * 15)
    assert run("measure g.npy --box 300 --randoms r.npy -o z.h5") == []
    (said,) = run("model --power pk.txt --box 300 --nbar 1e-4 --noise-of z.h5 -o c.h5")
    assert "more regular than Poisson" in said
