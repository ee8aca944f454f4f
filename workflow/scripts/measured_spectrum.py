"""The mean spectrum of the mocks."""

from itertools import chain

from job import logged
from reading import measurements

from npcfcov.compare.ensemble import mean_spectrum
from npcfcov.io.spectra import write_spectrum

with logged(snakemake):
    mocks = measurements(snakemake, order=4)
    first = next(mocks)
    spectrum = mean_spectrum(chain([first], mocks))
    write_spectrum(snakemake.output[0], spectrum, {"of": spectrum.name, "first": first.settings})
