"""The galaxies' spectrum in linear theory: bias, and Kaiser's multipoles in redshift space."""

from job import logged
from recipe import growth

from npcfcov.io.spectra import read_spectrum, write_spectrum

with logged(snakemake):
    settings, spectrum = snakemake.params.spectrum, read_spectrum(snakemake.input[0])
    # A table with neither a bias nor a growth rate is the galaxies' spectrum already.
    if settings.keys() & {"cosmology", "bias", "growth_rate"}:
        rate = growth(settings) if snakemake.wildcards.space == "redshift" else 0.0
        spectrum = spectrum.kaiser(bias=settings.get("bias", 1.0), growth_rate=rate)
    write_spectrum(snakemake.output[0], spectrum, settings)
