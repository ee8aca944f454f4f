"""Fit the model's density and volume to the mocks, and evaluate it there."""

from dataclasses import asdict

from job import logged, model_inputs, sample_of

from npcfcov.config.setting_subsets import recipe
from npcfcov.io.hdf5_store import write_covariance
from npcfcov.io.provenance import write_json

with logged(snakemake):
    sample = sample_of(snakemake)
    inputs = model_inputs(snakemake, sample)
    model, mocks = sample.covariance_model(**inputs), inputs["mocks"]
    fitted_to = sample.mocks_to_fit(mocks, inputs["measurements"])
    best = sample.fitted(model, fitted_to)
    settings = {
        "fit": sample.fit.given(),
        "multiplets": fitted_to.layout.labels,
        "model": model.settings | {"recipe": recipe(sample)},
        "connected": fitted_to.settings["connected"],
        "mocks": fitted_to.settings,
    }
    write_json(snakemake.output.fit, "fit", asdict(best), settings)

    fitted = sample.fitted_covariance(model, best, mocks)
    fitted.settings["recipe"] = recipe(sample)
    write_covariance(snakemake.output.model, fitted)
