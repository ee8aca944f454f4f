"""Figures that compare a sample's models with its mocks."""

from pathlib import Path

from job import logged, stamp_of

from npcfcov.io.hdf5_store import read_covariance
from npcfcov.io.provenance import read_json
from npcfcov.plots import figures
from npcfcov.plots.chi2_figures import chi2_by_innermost_bin
from npcfcov.plots.model_names import model_name, told_apart
from npcfcov.plots.style import explain, journal_style, save
from npcfcov.workflow.sample_folder import beside


def draw(wanted: dict, folder: str, paths: list[Path]) -> None:
    files = [f"{folder}/{wanted['space']}/{one}.h5" for one in wanted["models"].values()]
    stored = dict(zip(wanted["models"], map(read_covariance, files), strict=True))
    names = told_apart({key: model_name(one.settings) for key, one in stored.items()})
    models = dict(zip(names, stored.values(), strict=True))
    mocks, options = read_covariance(beside(files[-1])), wanted["options"]
    if options.get("block") == "first":
        options["block"] = (mocks.layout.labels[0],) * 2
    if wanted["draw"] == "likelihood":
        before = next(iter(models.values())).settings
        figure = figures.likelihood(read_json(beside(files[-1], "fit.json"), "fit"), before)
    elif wanted["draw"] == "chi2_by_innermost_bin":
        figure = chi2_by_innermost_bin(models, mocks)
    else:
        figure = getattr(figures, wanted["draw"])(mocks, models, **options)
    explain(figure, wanted["note"])
    settings = {name: one.settings for name, one in (models | {"Mocks": mocks}).items()}
    save(figure, paths, heading=f"{wanted['heading']}, {mocks.layout.order}PCF", settings=settings)


with logged(snakemake), journal_style():
    stamp = stamp_of(snakemake)
    for png in (Path(one) for one in snakemake.output if one.endswith(".png")):
        draw(stamp["figures"][png.stem], stamp["folder"], [png, png.with_suffix(".pdf")])
