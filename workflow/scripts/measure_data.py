"""Measure a sample's data as its mocks are: whole, a patch of sky, or a part of the counts."""

from dataclasses import replace
from pathlib import Path

from job import logged
from sample_job import SampleJob

from npcfcov.config.data_settings import as_source
from npcfcov.io.hdf5_store import write_measurement
from npcfcov.sample.data_covariance import PatchSample

with logged(snakemake):
    job, path = SampleJob(snakemake), Path(snakemake.output[0])
    sample = job.sample
    if number := snakemake.wildcards.get("patch"):  # which has no room for regions
        whole = replace(sample, measure=replace(sample.measure, regions=None))
        sample = PatchSample.of(whole, int(number) - 1)
    galaxies = (sample if number else as_source(sample)).first_catalogue
    estimator = job.estimator(sample)
    if part := snakemake.wildcards.get("part"):
        estimator.count_part(galaxies, int(part), job.stamp["parts"], path.parent)
    else:
        write_measurement(path, *estimator.measure([galaxies], **job.counted_parts()))
