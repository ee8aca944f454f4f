"""The model covariance, with no fit."""

from job import logged, model_inputs, sample_of

from npcfcov.config.setting_subsets import recipe
from npcfcov.io.hdf5_store import write_covariance

with logged(snakemake):
    sample = sample_of(snakemake)
    covariance = sample.covariance(**model_inputs(snakemake, sample))
    covariance.settings["recipe"] = recipe(sample)
    write_covariance(snakemake.output[0], covariance)
