"""Count a survey's randoms once, for the edge correction of all its mocks."""

from job import logged
from recipe import estimator_of

from npcfcov.io.catalogues import read_catalogue
from npcfcov.io.store import write_window

with logged(snakemake):
    recipe, example = snakemake.params.recipe, snakemake.input.example
    galaxies = len(read_catalogue(example[0], **recipe["reader"])) if example else None
    window = estimator_of(recipe, threads=snakemake.threads).window(galaxies)
    window.settings["recipe"] = recipe
    write_window(snakemake.output[0], window)
