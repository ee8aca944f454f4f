"""Count a survey's randoms once, for the edge correction of all its mocks."""

import shutil
from pathlib import Path

from job import logged
from sample_job import SampleJob

from npcfcov.config.setting_subsets import recipe
from npcfcov.io.hdf5_store import write_window

with logged(snakemake):
    sample = SampleJob(snakemake).sample
    checkpoints = Path(snakemake.output[0]).with_suffix(".steps")  # so that a killed job resumes
    estimator = sample.estimator(threads=snakemake.threads)
    window = estimator.window(sample.typical_size, checkpoints=checkpoints)
    window.settings["recipe"] = recipe(sample)
    write_window(snakemake.output[0], window)
    shutil.rmtree(checkpoints, ignore_errors=True)
