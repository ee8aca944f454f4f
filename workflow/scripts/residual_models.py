"""The mean diagonal of the half-inverse matrix under each choice of spectrum and shot noise."""

from job import logged
from sample_job import SampleJob

from npcfcov.compare.residual_causes import residuals
from npcfcov.config.setting_subsets import recipe
from npcfcov.core.records import record_of
from npcfcov.io.hdf5_store import read_covariance
from npcfcov.io.provenance import write_json
from npcfcov.io.spectra.spectrum_files import read_spectrum
from npcfcov.sample.sample_model import random_noise

with logged(snakemake):
    name, space = snakemake.wildcards.sample, snakemake.wildcards.space
    sample = SampleJob(snakemake).sample_for(snakemake.input.mocks)
    mocks = read_covariance(snakemake.input.mocks)
    spectra = {power: read_spectrum(snakemake.input[power]) for power in ("input", "measured")}
    side = mocks.settings["volume"] ** (1 / 3)
    cell = sample.mocks.cell or side / sample.mocks.mesh
    size = f"{mocks.settings['mocks']} mocks, box {side:.0f}, cell {cell:.1f}"
    treatments = {f"{name}, {space}": {}}
    if noise := random_noise(record_of(mocks.settings)):
        sets = f"{name}: {noise['random_sets']} sets"
        treatments = {f"{sets}, not modelled": {}, f"{sets}, modelled": noise}
    rows = [
        {"ensemble": f"{label}; {size}", **row, "seed": sample.seed}
        for label, options in treatments.items()
        for row in residuals(mocks, spectra, threads=snakemake.threads, **options)
    ]
    write_json(snakemake.output[0], "residual", {"rows": rows}, recipe(sample))
