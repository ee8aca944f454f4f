"""The covariance of the mocks."""

from job import logged, measurements, sample_of

from npcfcov.io.hdf5_store import write_covariance

with logged(snakemake):
    sample = sample_of(snakemake)
    write_covariance(snakemake.output[0], sample.mock_covariance(measurements(snakemake, sample)))
