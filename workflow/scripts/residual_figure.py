"""The table and the figure of what moves the half-inverse residual."""

import pandas as pd
from job import logged

from npcfcov.io.provenance import read_json
from npcfcov.io.result_tables import write_table
from npcfcov.plots.method_figures import residual
from npcfcov.plots.style import journal_style, save

with logged(snakemake), journal_style():
    records = [read_json(path, "residual") for path in snakemake.input.tables]
    rows = [row | {"settings": one["settings"]} for one in records for row in one["rows"]]
    write_table(snakemake.output.table, rows)
    save(
        residual(pd.DataFrame(rows)),
        snakemake.output.figure,
        heading="The half-inverse residual of lognormal mocks (lengths in Mpc/h)",
        settings={"ensembles": [record["settings"] for record in records]},
    )
