"""Bring the measurements of a batch up to date, and list their files."""

from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from job import logged
from sample_job import SampleJob

from npcfcov.core.catalogue import Catalogue
from npcfcov.io.provenance import write_json
from npcfcov.sample.drawn_mocks import draw_galaxies, mock_generator


@cache
def generator():
    return mock_generator(sample, batch.linear)


@lru_cache(maxsize=1)
def in_each_space(name: str) -> dict[str, np.ndarray]:
    mocks = draw_galaxies(sample, generator(), batch.mocks[name], sample.spaces)
    return {s: np.c_[m.positions, m.weights] for s, m in zip(sample.spaces, mocks, strict=True)}


def drawn(name: str, space: str) -> Catalogue:
    folder = snakemake.input.drawn
    table = np.load(Path(folder, f"{name}_{space}.npy")) if folder else in_each_space(name)[space]
    return Catalogue(table[:, :3], table[:, 3], name=f"{name} in {space} space")


with logged(snakemake):
    job = SampleJob(snakemake)
    sample, batch = job.sample, job.batch()
    batch.measure(drawn, lambda: job.estimator(sample), **job.counted_parts())
    write_json(snakemake.output[0], "batch", batch.listing(), batch.recipe)
