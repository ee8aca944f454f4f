"""Count what the model needs to know of a survey's geometry, density and weights."""

from job import logged, stamp_of

from npcfcov.io.survey_window_files import write_survey_window
from npcfcov.sample import Sample

with logged(snakemake):
    sample = Sample.restore(stamp_of(snakemake)["windows"][snakemake.wildcards.comparison])
    write_survey_window(snakemake.output[0], sample.survey_window(threads=snakemake.threads))
