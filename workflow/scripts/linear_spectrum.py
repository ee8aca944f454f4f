"""The linear spectrum, from a cosmology or from the user's table."""

from job import logged
from recipe import pick

from npcfcov.cosmology import Cosmology, linear_spectrum
from npcfcov.io.spectra import read_spectrum, write_spectrum

with logged(snakemake):
    settings = snakemake.params.spectrum
    if "file" in settings:
        spectrum = read_spectrum(snakemake.input[0], **pick(settings, "format", "shot_noise"))
    else:
        spectrum = linear_spectrum(Cosmology(**settings["cosmology"]), settings["redshift"])
    write_spectrum(snakemake.output[0], spectrum, settings)
