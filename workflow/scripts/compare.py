"""Make each output, by its name: the mocks' covariance, a model with no fit, or the KL fit."""

from dataclasses import asdict
from pathlib import Path

from job import logged
from sample_job import SampleJob

from npcfcov.config.setting_subsets import recipe
from npcfcov.io.hdf5_store import write_covariance
from npcfcov.io.provenance import write_json


def fitted(path: str):
    """Fit the model's density and volume to the mocks, and evaluate it there."""
    sample, inputs = job.sample_for(path), job.model_inputs(path)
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
    write_json(Path(path).with_name("fit.json"), "fit", asdict(best), settings)
    return sample.fitted_covariance(model, best, mocks)


with logged(snakemake):
    job = SampleJob(snakemake)
    for path in (one for one in snakemake.output if one.endswith(".h5")):
        sample, kind = job.sample_for(path), Path(path).stem
        if kind == "mocks":
            result = sample.mock_covariance(job.measurements(sample, Path(path).parts[-3]))
        else:
            result = (
                fitted(path) if kind == "fitted" else sample.covariance(**job.model_inputs(path))
            )
            result.settings["recipe"] = recipe(sample)
        write_covariance(path, result)
