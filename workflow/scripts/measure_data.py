"""Measure a sample's data as its mocks are measured, or one patch of sky of them."""

from dataclasses import replace

from job import logged
from sample_job import SampleJob

from npcfcov.config.data_settings import as_source
from npcfcov.io.hdf5_store import read_window, write_measurement
from npcfcov.sample.data_covariance import PatchSample

with logged(snakemake):
    sample, stored = SampleJob(snakemake).sample, snakemake.input.get("window")
    if number := snakemake.wildcards.get("patch"):
        whole = replace(sample, measure=replace(sample.measure, regions=None))  # no room for them
        sample = PatchSample.of(whole, int(number) - 1)
    galaxies = (sample if number else as_source(sample)).first_catalogue
    window = read_window(stored) if stored else None
    (result,) = sample.estimator(window=window, threads=snakemake.threads).measure([galaxies])
    write_measurement(snakemake.output[0], result)
