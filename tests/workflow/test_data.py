"""A sample's data, from a catalogue to the tests of its patches."""

import json

import numpy as np
import pytest

import npcfcov
from npcfcov.mocks import uniform_box


def test_a_catalogue_is_measured_cut_into_patches_and_tested(workflow, reference):
    folder = reference / "encore"
    data = {"catalogue": str(folder / "survey.data.txt"), "jobs": 2}
    command = workflow.configure(
        mine={
            "bins": {"min": 10, "max": 50, "count": 4},
            "data": data | {"patches": 2, "stand_in": "toy"},
            "randoms": {"files": str(folder / "survey.ran.*.txt")},
            "spectrum": {"file": str(reference / "covariance" / "lognormal_power.txt")},
            "measure": {"order": 3},
        }
    )
    log = workflow.run(command)
    assert "has a stand-in: toy" in log and log.count("localrule measure_part:") == 2
    assert not list(workflow.results.glob("mine/data.parts/*"))
    whole, cut = (
        json.loads((workflow.results / f"{name}_chi2.json").read_text())
        for name in ("mine", "mine_patches")
    )
    covariance = npcfcov.read_covariance(workflow.results / "mine/real/main/data_model.h5")
    assert not covariance.settings["shared_randoms"]
    galaxies, *randoms = map(npcfcov.read_catalogue, sorted(folder.glob("survey.[dr]*.txt")))
    measured = npcfcov.measure_npcf(galaxies, covariance.layout, randoms=randoms, threads=1)
    (summed,) = npcfcov.read_mocks(workflow.results / "mine/real/measurements")
    expected = measured.vector()
    np.testing.assert_allclose(summed.vector(covariance.layout), expected, rtol=1e-5)
    assert whole["chi2"] == pytest.approx(npcfcov.chi_squared(measured, covariance)["chi2"], 1e-3)

    patches = npcfcov.SkyPatches(randoms, 2)
    last, *own = (patches.cut(one)[1] for one in (galaxies, *randoms))
    measured = npcfcov.measure_npcf(last, covariance.layout, randoms=own, threads=1)
    half = (vector := measured.vector()) @ np.linalg.solve(covariance.matrix, vector) / 2
    assert cut["patches"][1]["chi2"] == pytest.approx(half, rel=2e-3)
    assert "cross" in cut and (workflow.results / "figures/mine_patches_data_vector.pdf").exists()


@pytest.mark.parametrize(("r_max", "has_answer"), [(25, True), (90, False)])
def test_data_with_regions_get_the_figures_of_their_noise(workflow, reference, r_max, has_answer):
    np.save(
        workflow.folder / "data{1}.npy", uniform_box(box=200, nbar=1e-3, seed=0, index=0).positions
    )
    sample = {
        "box": 200,
        "bins": {"min": 5, "max": r_max, "count": 4},
        "data": {"catalogue": "data{1}.npy"},
        "spectrum": {"file": str(reference / "covariance" / "lognormal_power.txt"), "bias": 0.01},
        "measure": {"lmax": 1, "parity": "odd", "regions": 64},
    }
    text = workflow.run(workflow.configure(mine=sample))
    names = {path.stem for path in workflow.results.glob("figures/*.png")}
    assert names == {"mine_data_vector", "mine_noise", "mine_noise_map"}
    assert ("signal" in json.loads((workflow.results / "mine_chi2.json").read_text())) == has_answer
    first = text.partition("mine_chi2.json:\n")[2].splitlines()[0]
    assert ("from the data alone" in first and "p = " in first) == has_answer
