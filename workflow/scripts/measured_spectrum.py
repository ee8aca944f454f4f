"""The mean spectrum of the mocks."""

from itertools import chain

from job import logged
from sample_job import SampleJob

from npcfcov.compare.mock_ensemble import mean_spectrum
from npcfcov.io.spectra.spectrum_files import write_spectrum

with logged(snakemake):
    job = SampleJob(snakemake)
    mocks = job.measurements(job.sample, snakemake.wildcards.space)
    first = next(mocks)
    spectrum = mean_spectrum(chain([first], mocks))
    write_spectrum(snakemake.output[0], spectrum, {"of": spectrum.name, "first": first.settings})
