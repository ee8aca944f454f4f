"""Draw those mocks of a batch that may have to be measured."""

from pathlib import Path

import numpy as np
from job import logged, sample_of

from npcfcov.io.spectra.spectrum_files import read_spectrum
from npcfcov.sample.drawn_mocks import draw_galaxies, mock_generator
from npcfcov.sample.mock_batch import Batch

with logged(snakemake):
    sample, linear = sample_of(snakemake), read_spectrum(snakemake.input.linear[0])
    batch = Batch(sample, **snakemake.params.batch, linear=linear)
    generator = mock_generator(sample, linear)
    (folder := Path(snakemake.output[0])).mkdir(parents=True, exist_ok=True)
    for name, index in batch.mocks.items():
        if spaces := batch.spaces_to_draw(name):
            drawn = draw_galaxies(sample, generator, index, spaces)
            for space, points in zip(spaces, drawn, strict=True):
                np.save(folder / f"{name}_{space}.npy", np.c_[points.positions, points.weights])
            print(f"drew {name}")
