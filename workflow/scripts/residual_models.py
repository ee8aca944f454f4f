"""The mean diagonal of the half-inverse matrix under each choice of spectrum and shot noise."""

from itertools import product

import numpy as np
from job import logged
from recipe import pick
from sampling import random_noise

from npcfcov.compare.statistics import half_inverse, summary
from npcfcov.errors import InputError
from npcfcov.io.provenance import write_json
from npcfcov.io.spectra import read_spectrum
from npcfcov.io.store import read_covariance
from npcfcov.model import GaussianModel

MODELS = {
    "exact, P undamped": {"damping": None},
    "exact": {},
    "cut": {"shot_noise": "cut"},
    "damped": {"shot_noise": "damped"},
}


def statistics(power: str, options: dict) -> dict[str, float]:
    """The mean diagonal: of all rows, of those with the innermost bin, and of the others."""
    model = GaussianModel(read_spectrum(snakemake.input[power]), threads=1, **options)
    covariance = model.covariance(mocks.layout, **pick(mocks.settings, "nbar", "volume"))
    diagonal = np.diag(half_inverse(covariance, mocks)).reshape(mocks.layout.shape)
    innermost = np.array(mocks.layout.bins)[:, 0] == 0
    return pick(summary(covariance, mocks), "mean_diagonal", "mean_diagonal_error", "mean") | {
        "with_first_bin": diagonal[:, innermost].mean(),
        "without_first_bin": diagonal[:, ~innermost].mean(),
    }


with logged(snakemake):
    sample, space = snakemake.wildcards.sample, snakemake.wildcards.space
    recipe, mocks = snakemake.params.recipe, read_covariance(snakemake.input.mocks)
    if not recipe.keys() >= {"mocks", "box"}:
        raise InputError(f"{sample}: 'residual' is for generated mocks in a box")
    side = mocks.settings["volume"] ** (1 / 3)
    cell = recipe["mocks"].get("cell") or side / recipe["mocks"]["mesh"]
    size = f"{mocks.settings['mocks']} mocks, box {side:.0f}, cell {cell:.1f}"
    treatments = {f"{sample}, {space}": {}}
    if noise := random_noise(mocks.settings):
        sets = f"{sample}: {noise['random_sets']} sets"
        treatments = {f"{sets}, not modelled": {}, f"{sets}, modelled": noise}
    rows = [
        {"ensemble": f"{name}; {size}", "power": power, "shot_noise": model}
        | statistics(power, MODELS[model] | treatments[name])
        | {"seed": recipe["seed"]}
        for name, power, model in product(treatments, ("input", "measured"), MODELS)
    ]
    write_json(snakemake.output[0], "residual", {"rows": rows}, recipe)
