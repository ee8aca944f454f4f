"""Bring the measurements of a batch up to date, and list their files."""

from pathlib import Path

import numpy as np
from job import logged, sample_of

from npcfcov.core.catalogue import Catalogue
from npcfcov.io.hdf5_store import read_window
from npcfcov.io.provenance import write_json
from npcfcov.io.spectra.spectrum_files import read_spectrum
from npcfcov.sample.mock_batch import Batch


def drawn(name: str, space: str) -> Catalogue:
    table = np.load(Path(snakemake.input.catalogues[0], f"{name}_{space}.npy"))
    return Catalogue(table[:, :3], table[:, 3], name=f"{name} in {space} space")


def estimator():
    window = read_window(snakemake.input.window[0]) if snakemake.input.window else None
    return sample.estimator(window=window, threads=snakemake.threads)


with logged(snakemake):
    sample = sample_of(snakemake)
    linear = read_spectrum(snakemake.input.linear[0]) if sample.mocks else None
    batch = Batch(sample, **snakemake.params.batch, linear=linear)
    batch.measure(drawn, estimator)
    write_json(snakemake.output[0], "batch", batch.listing(), batch.recipe)
