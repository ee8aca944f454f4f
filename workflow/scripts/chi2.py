"""Test data for a signal, and draw the figures of that test."""

from pathlib import Path
from textwrap import fill

from job import listed_files, logged, stamp_of
from matplotlib.figure import Figure

from npcfcov.config.settings_base import pick
from npcfcov.core.errors import warn
from npcfcov.io.measurement_files import read_mocks
from npcfcov.io.provenance import write_json
from npcfcov.io.vector_files import read_any_covariance, read_data, read_theory
from npcfcov.plots.model_names import model_name
from npcfcov.plots.significance_figures import figures
from npcfcov.plots.style import PAGE_WIDTH, journal_style, save
from npcfcov.significance import chi_squared
from npcfcov.workflow.data_plan import TEST_FIGURES

with logged(snakemake), journal_style():
    stamp = stamp_of(snakemake)
    label, patches, settings = stamp["label"], stamp["test"]["patches"], stamp["test"]["settings"]
    covariances = [read_any_covariance(patch["covariance"]) for patch in patches]
    data, mocks = [], {}
    for index, (patch, covariance) in enumerate(zip(patches, covariances, strict=True)):
        layout, periodic = covariance.layout, patch["periodic"]
        (own,) = listed_files(patch["data"], patch["space"])
        data.append(read_data(own, layout, periodic=periodic))
        if paths := listed_files(patch["mocks"], patch["space"]):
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
    names, values = ", ".join(patch["name"] for patch in patches), result.record()
    heading = f"A test for a signal in the {layout.order}PCF of {names}"
    heading += f"\nCovariance: {model_name(covariances[0].settings)}"
    if stand_in := settings.get("stand_in"):
        warn(f"the test '{label}' has a stand-in: {stand_in}")
        heading, values = f"{heading}\nSTAND-IN: {stand_in}", values | {"stand_in": stand_in}
    record = settings | {"patches": patches}
    record["covariance_settings"] = [one.settings for one in covariances]
    write_json(snakemake.output.json, "chi2", values, record)
    print(result)
    drawn = dict(figures(result))
    for kind in (one for one in stamp["test"]["figures"] if one not in drawn):
        drawn[kind] = Figure((PAGE_WIDTH, 1.2))  # the run was planned with it, so say why not
        cause = fill(f"No figure: {result.get('no_signal_because', 'see the warnings')}", 120)
        drawn[kind].text(0.5, 0.4, cause, ha="center", va="center", parse_math=False)
    folder = Path(snakemake.output[0]).parent
    for kind in dict.fromkeys([*drawn, *TEST_FIGURES]):
        paths = [folder / f"{label}_{kind}.{ending}" for ending in ("png", "pdf")]
        if kind in drawn:
            save(drawn[kind], paths, heading=heading, settings=record)
        for path in paths if kind not in drawn else ():
            path.unlink(missing_ok=True)
