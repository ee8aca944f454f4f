"""Fit the model's density and volume to the mocks, and evaluate it there."""

from dataclasses import asdict

from job import logged, model_inputs, sample_of

from npcfcov.io.hdf5_store import write_covariance
from npcfcov.io.provenance import write_json
from npcfcov.sample.digests import recipe
from npcfcov.sample.sections import pick

with logged(snakemake):
    sample = sample_of(snakemake)
    inputs = model_inputs(snakemake, sample)
    model, mocks = sample.covariance_model(**inputs), inputs["mocks"]
    fitted_to = sample.mocks_to_fit(mocks, inputs["measurements"])
    best = asdict(sample.fitted(model, fitted_to))
    settings = {
        "fit": sample.fit.given(),
        "multiplets": fitted_to.layout.labels,
        "model": model.settings | {"recipe": recipe(sample)},
        "mocks": fitted_to.settings,
    }
    write_json(snakemake.output.fit, "fit", best, settings)

    fitted = model.covariance(mocks.layout, **pick(best, "nbar", "volume"))
    fitted.settings["recipe"] = recipe(sample)
    fitted.settings["fit"] = pick(best, "nbar_error", "volume_error", "on_bound")
    write_covariance(snakemake.output.model, fitted)
