"""Count a survey's randoms once, for the edge correction of all its mocks."""

import shutil
from pathlib import Path

from job import logged, sample_of

from npcfcov.io.hdf5_store import write_window
from npcfcov.sample.digests import recipe
from npcfcov.sample.points import typical_size

with logged(snakemake):
    sample = sample_of(snakemake)
    checkpoints = Path(snakemake.output[0]).with_suffix(".steps")  # so that a killed job resumes
    estimator = sample.estimator(threads=snakemake.threads)
    window = estimator.window(typical_size(sample), checkpoints=checkpoints)
    window.settings["recipe"] = recipe(sample)
    write_window(snakemake.output[0], window)
    shutil.rmtree(checkpoints, ignore_errors=True)
