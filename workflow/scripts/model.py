"""The model covariance, at the density and volume that the config or the mocks give."""

from job import logged
from reading import gaussian_model
from recipe import layout_of
from sampling import density_and_volume, random_noise

from npcfcov.io.store import read_settings, write_covariance

with logged(snakemake):
    recipe, settings = snakemake.params.recipe, snakemake.params.settings
    mocks = read_settings(snakemake.input.mocks[0], "covariance") if snakemake.input.mocks else {}
    settings = density_and_volume(recipe, settings, mocks) | random_noise(mocks) | settings
    layout = layout_of(recipe["edges"], settings)
    covariance = gaussian_model(snakemake, settings).covariance(
        layout,
        volume=settings["volume"],
        nbar=settings.get("nbar"),
        columns=layout.select(settings["cross"]) if "cross" in settings else None,
    )
    covariance.settings["recipe"] = recipe
    write_covariance(snakemake.output[0], covariance)
