"""One figure that compares models with mocks."""

from job import logged

from npcfcov.io.hdf5_store import read_covariance
from npcfcov.io.provenance import read_json
from npcfcov.plots import figures
from npcfcov.plots.style import journal_style, save

with logged(snakemake), journal_style():
    wanted, mocks = snakemake.params.figure, read_covariance(snakemake.input.mocks)
    models = dict(zip(wanted["models"], map(read_covariance, snakemake.input.models), strict=True))
    if snakemake.input.fit:
        before = next(iter(models.values())).settings
        figure = figures.likelihood(read_json(snakemake.input.fit[0], "fit"), before)
    elif wanted["draw"] == "chi2_by_innermost_bin":
        from npcfcov.plots.chi2_figures import chi2_by_innermost_bin

        figure = chi2_by_innermost_bin(models, mocks)
    else:
        options = dict(wanted["options"])
        if options.get("block") == "first":
            options["block"] = (mocks.layout.labels[0],) * 2
        figure = getattr(figures, wanted["draw"])(mocks, models, **options)
    settings = {name: one.settings for name, one in (models | {"Mocks": mocks}).items()}
    save(
        figure,
        snakemake.output,
        heading=f"{wanted['heading']}, {mocks.layout.order}PCF",
        settings=settings,
    )
