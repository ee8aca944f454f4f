"""The variance ratio of each multiplet, for every model that was compared with mocks."""

import json

from job import logged

from npcfcov.io.result_tables import read_rows
from npcfcov.plots.multiplet_figures import summarised_ratios
from npcfcov.plots.style import journal_style, save

with logged(snakemake), journal_style():
    rows = read_rows(snakemake.input.table)
    settings = {
        "/".join(row[key] for key in ("sample", "space", "comparison", "model")): json.loads(
            row["settings"]
        )
        for row in rows
    }
    heading = "The mocks' variance over the model's, by multiplet"
    save(summarised_ratios(rows), snakemake.output, heading=heading, settings=settings)
