"""The variance ratio of each multiplet, for every model that was compared with mocks."""

import csv
from pathlib import Path

from job import logged

from npcfcov.plots.multiplet_figures import summarised_ratios
from npcfcov.plots.style import journal_style, save

with logged(snakemake), journal_style():
    with Path(snakemake.input.table).open(encoding="utf-8", newline="") as table:
        figure = summarised_ratios(csv.DictReader(table, delimiter="\t"))
    heading = "The mocks' variance over the model's, by multiplet; the band is 1 ± 0.1"
    save(figure, snakemake.output, heading=heading, settings={"table": snakemake.input.table})
