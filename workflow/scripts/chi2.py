"""Test data for a signal, and draw the figures of that test."""

from job import logged

from npcfcov.config.settings_base import pick
from npcfcov.core.errors import warn
from npcfcov.io.hdf5_store import read_covariance
from npcfcov.io.measurement_files import read_mocks
from npcfcov.io.provenance import read_json, write_json
from npcfcov.io.vector_files import read_data, read_theory
from npcfcov.plots.significance_figures import figures
from npcfcov.plots.style import journal_style, save
from npcfcov.significance import chi_squared


def files(patch: dict, key: str) -> list[str]:
    """A patch's data or mocks, with each batch's list replaced by the files that it names."""
    return [
        file
        for path in patch[key]
        for file in (
            read_json(path, "batch")["files"][patch["space"]] if path.endswith(".json") else [path]
        )
    ]


with logged(snakemake), journal_style():
    patches, settings = snakemake.params.test["patches"], snakemake.params.test["settings"]
    covariances = [read_covariance(patch["covariance"]) for patch in patches]
    data, mocks = [], {}
    for index, (patch, covariance) in enumerate(zip(patches, covariances, strict=True)):
        layout, periodic = covariance.layout, patch["periodic"]
        data.append(read_data(files(patch, "data")[0], layout, periodic=periodic))
        if paths := files(patch, "mocks"):
            mocks[index] = read_mocks(
                paths, order=layout.order, edges=layout.edges, periodic=periodic
            )
    theories = pick(settings, "model", "template")
    result = chi_squared(
        data,
        covariances,
        mocks=list(mocks.values()) or None,
        mocks_of=next(iter(mocks)) if len(mocks) == 1 else None,
        names=[patch["name"] for patch in patches],
        **{key: read_theory(path, covariances[0].layout) for key, path in theories.items()},
        **pick(settings, "modes", "compression", "covariance_error"),
    )
    heading, values = snakemake.params.label, result.record()
    if stand_in := settings.get("stand_in"):
        warn(f"the test '{heading}' has a stand-in: {stand_in}")
        heading, values = f"{heading}\nSTAND-IN: {stand_in}", values | {"stand_in": stand_in}
    record = settings | {"patches": patches}
    record["covariance_settings"] = [one.settings for one in covariances]
    write_json(snakemake.output.json, "chi2", values, record)
    print(result)
    outputs = zip(snakemake.output.png, snakemake.output.pdf, strict=True)
    for (_, figure), paths in zip(figures(result), outputs, strict=True):
        save(figure, paths, heading=heading, settings=record)
