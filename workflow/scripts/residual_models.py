"""The mean diagonal of the half-inverse matrix under each choice of spectrum and shot noise."""

from itertools import product

from job import logged
from sampling import random_noise

from npcfcov.compare.statistics import summary
from npcfcov.errors import InputError
from npcfcov.io.provenance import write_json
from npcfcov.io.spectra import read_spectrum
from npcfcov.io.store import read_covariance
from npcfcov.model import GaussianModel

with logged(snakemake):
    recipe, mocks = snakemake.params.recipe, read_covariance(snakemake.input.mocks)
    if not recipe.keys() >= {"mocks", "box"}:
        raise InputError(
            f"{snakemake.wildcards.sample}: 'residual' is for generated mocks in a box"
        )
    side = mocks.settings["volume"] ** (1 / 3)
    cell = recipe["mocks"].get("cell") or side / recipe["mocks"]["mesh"]
    count, space = mocks.settings["mocks"], snakemake.wildcards.space
    ensemble = f"{count} mocks, box {side:.0f}, {space} space; cell {cell:.1f}"
    treatments = {"no randoms": {}}
    if noise := random_noise(mocks.settings):
        sets = f"{noise['random_sets']} random sets"
        treatments = {f"{sets}, not modelled": {}, f"{sets}, modelled": noise}
    rows = []
    for randoms, power, shot_noise in product(
        treatments, ("input", "measured"), ("exact", "cut", "damped")
    ):
        spectrum = read_spectrum(snakemake.input[power])
        model = GaussianModel(
            spectrum, shot_noise=shot_noise, threads=snakemake.threads, **treatments[randoms]
        )
        nbar, volume = mocks.settings["nbar"], mocks.settings["volume"]
        values = summary(model.covariance(mocks.layout, nbar=nbar, volume=volume), mocks)
        row = {"ensemble": f"{ensemble}, {randoms}", "power": power, "shot_noise": shot_noise}
        row |= {name: values[name] for name in ("mean_diagonal", "mean_diagonal_error", "mean")}
        rows.append(row | {"seed": recipe["seed"]})
    write_json(snakemake.output[0], "residual", {"rows": rows}, recipe)
