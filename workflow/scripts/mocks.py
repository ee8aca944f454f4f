"""Draw those mocks of a batch that may have to be measured."""

from pathlib import Path

import numpy as np
from job import logged
from sample_job import SampleJob

from npcfcov.sample.drawn_mocks import draw_galaxies, mock_generator

with logged(snakemake):
    batch = SampleJob(snakemake).batch()
    sample, generator = batch.sample, mock_generator(batch.sample, batch.linear)
    (folder := Path(snakemake.output[0])).mkdir(parents=True, exist_ok=True)
    for name, index in batch.mocks.items():
        if spaces := batch.spaces_to_draw(name):
            drawn = draw_galaxies(sample, generator, index, spaces)
            for space, points in zip(spaces, drawn, strict=True):
                np.save(folder / f"{name}_{space}.npy", np.c_[points.positions, points.weights])
            print(f"drew {name}")
