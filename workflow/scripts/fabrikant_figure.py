"""Figure D1."""

from job import logged

from npcfcov.plots.method_figures import FABRIKANT_BINS, fabrikant
from npcfcov.plots.style import journal_style, save

with logged(snakemake), journal_style():
    settings = {"bins": FABRIKANT_BINS}
    save(fabrikant(), snakemake.output, heading="The bin-averaged f-integral", settings=settings)
