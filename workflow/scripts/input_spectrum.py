"""The galaxies' spectrum in linear theory: bias, and Kaiser's multipoles in redshift space."""

from job import logged
from sample_job import SampleJob

from npcfcov.io.spectra.spectrum_files import read_spectrum, write_spectrum

with logged(snakemake):
    sample, linear = SampleJob(snakemake).sample, read_spectrum(snakemake.input.linear)
    spectrum = sample.input_spectrum(linear, snakemake.wildcards.space)
    write_spectrum(snakemake.output[0], spectrum, sample.spectrum.given())
