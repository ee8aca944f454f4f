"""Count what the model needs to know of a survey's geometry, density and weights."""

from job import logged, sample_of

from npcfcov.io.survey_window_files import write_survey_window

with logged(snakemake):
    window = sample_of(snakemake).survey_window(threads=snakemake.threads)
    write_survey_window(snakemake.output[0], window)
