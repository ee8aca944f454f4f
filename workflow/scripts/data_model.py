"""The covariance of a sample's data, or of one patch of sky of them."""

from job import logged
from sample_job import SampleJob

from npcfcov.io.hdf5_store import read_covariance, read_measurement, write_covariance
from npcfcov.sample.data_covariance import PatchSample, data_covariance

with logged(snakemake):
    job, path = SampleJob(snakemake), snakemake.output[0]
    sample, inputs = job.sample_for(path), job.model_inputs(path)
    mocks = inputs.pop("mocks")
    if number := snakemake.wildcards.get("patch"):
        whole, measured = read_covariance(snakemake.input.whole), snakemake.input.patch
        patch = PatchSample.of(sample, int(number) - 1)
        covariance = patch.patch_covariance(whole, read_measurement(measured), **inputs)
    else:
        like = mocks or next(inputs["measurements"](sample.order)).of_order(sample.order)
        covariance = data_covariance(sample, sample.layout(like.layout), like.settings, **inputs)
    write_covariance(path, covariance)
