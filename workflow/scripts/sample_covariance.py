"""The covariance of the mocks."""

from job import logged
from reading import mock_covariance

from npcfcov.io.store import write_covariance

with logged(snakemake):
    write_covariance(snakemake.output[0], mock_covariance(snakemake, snakemake.params.rows))
