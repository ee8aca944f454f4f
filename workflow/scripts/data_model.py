"""The covariance of a sample's data, or of one patch of sky of them."""

from job import logged, model_inputs, sample_of

from npcfcov.io.hdf5_store import read_covariance, read_measurement, write_covariance
from npcfcov.sample.data_covariance import PatchSample, data_covariance

with logged(snakemake):
    sample = sample_of(snakemake)
    inputs = model_inputs(snakemake, sample)
    mocks = inputs.pop("mocks")
    if number := snakemake.wildcards.get("patch"):
        whole, measured = read_covariance(snakemake.input.whole), snakemake.input.patch
        patch = PatchSample.of(sample, int(number) - 1)
        covariance = patch.patch_covariance(whole, read_measurement(measured), **inputs)
    else:
        like = mocks or next(inputs["measurements"](sample.order)).of_order(sample.order)
        covariance = data_covariance(sample, sample.layout(like.layout), like.settings, **inputs)
    write_covariance(snakemake.output[0], covariance)
