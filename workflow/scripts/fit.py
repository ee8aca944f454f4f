"""Fit the model's density and volume to the mocks, and evaluate it there."""

from dataclasses import asdict

from job import logged
from reading import gaussian_model, mock_covariance
from recipe import layout_of, pick

from npcfcov.compare.fit import fit_covariance
from npcfcov.io.provenance import write_json
from npcfcov.io.store import read_settings, write_covariance

with logged(snakemake):
    rows, options = snakemake.params.rows, snakemake.params.fit
    before = read_settings(snakemake.input.model, "covariance")
    model = gaussian_model(snakemake, before)
    mocks = mock_covariance(snakemake, rows | pick(options, "multiplets"))
    best = fit_covariance(model, mocks, **pick(options, "joint", "nbar_range", "volume_range"))
    settings = {
        "fit": options,
        "multiplets": mocks.layout.labels,
        "model": before,
        "mocks": mocks.settings,
    }
    write_json(snakemake.output.fit, "fit", asdict(best), settings)

    layout = layout_of(snakemake.params.edges, rows)
    fitted = model.covariance(layout, nbar=best.nbar, volume=best.volume)
    fitted.settings = before | fitted.settings
    fitted.settings["fit"] = pick(asdict(best), "nbar_error", "volume_error", "on_bound")
    write_covariance(snakemake.output.model, fitted)
