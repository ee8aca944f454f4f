"""The linear spectrum: from a cosmology, from the user's table, or from a sample with the same."""

from job import logged

from npcfcov.config.sample_sections import SpectrumSource
from npcfcov.io.spectra.spectrum_files import read_spectrum, write_spectrum
from npcfcov.sample.input_spectrum import base_spectrum

with logged(snakemake):
    settings, twin = snakemake.params.spectrum, snakemake.input.twin
    spectrum = read_spectrum(twin[0]) if twin else base_spectrum(SpectrumSource.restore(settings))
    write_spectrum(snakemake.output[0], spectrum, settings)
