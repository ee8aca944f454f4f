"""Models beside a table of the standard deviations of mocks that are not at hand."""

from job import logged, stamp_of

from npcfcov.io.hdf5_store import read_covariance
from npcfcov.io.result_tables import write_table
from npcfcov.io.scatter_tables import read_scatter
from npcfcov.plots.multiplet_figures import standard_deviations
from npcfcov.plots.style import journal_style, save

with logged(snakemake), journal_style():
    wanted, output = stamp_of(snakemake)["figure"], snakemake.output
    scatter = read_scatter(wanted["file"])
    models = dict(zip(wanted["models"], map(read_covariance, snakemake.input.models), strict=True))
    rows = [
        {"model": name, **row, "settings": {"table": scatter.name, "model": one.settings}}
        for name, one in models.items()
        for row in scatter.ratios(one)
    ]
    write_table(output.ratios, rows)
    sigmas = {name: scatter.modelled(one) for name, one in models.items()}
    save(
        standard_deviations(scatter.measured(), sigmas, "Mocks"),
        output.figure,
        heading=f"{wanted['title']}: the scatter of the connected 4PCF",
        settings={"table": scatter.name} | {name: one.settings for name, one in models.items()},
    )
