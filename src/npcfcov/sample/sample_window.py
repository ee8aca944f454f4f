"""A sample's survey window: from its footprint or its randoms, with its galaxies and n(z)."""

from typing import Any

from npcfcov.core.effective_volume import radial_density
from npcfcov.core.errors import SettingError
from npcfcov.core.layout import Layout
from npcfcov.core.records import record_of
from npcfcov.core.survey_window import SurveyWindow
from npcfcov.io.survey_window_files import read_survey_window
from npcfcov.sample.sample_points import SamplePoints
from npcfcov.sample.sample_rows import model_rows
from npcfcov.sample.survey_footprint import density_table


def survey_window(sample: SamplePoints, threads: int | None, progress: bool) -> SurveyWindow:
    """The window that serves the rows of the sample's model and of its fit."""
    model = sample.model
    if isinstance(model.window, str):
        return read_survey_window(model.window)
    first = next(sample.read_measurements()) if sample.measurements else None
    rows = model_rows(sample, first.of_order(sample.order).layout if first else None)
    lmax = max(rows.lmax, rows.select(sample.fit.multiplets or rows.multiplets).lmax)

    galaxies, data = model.galaxies, None
    if galaxies is None and sample.catalogues:
        data = sample.first_catalogue
    elif galaxies is None and not sample.survey:
        galaxies = record_of(first.settings).galaxies if first else None
        if galaxies is None:
            cause = "the window needs it, and the measurements do not record it"
            raise SettingError("model.galaxies", cause)
    density: Any = model.local_density or "auto"
    if table := model.density_table:
        density = radial_density(*density_table(table), omega_m=table.omega_m)
    from npcfcov.measure.window import count_window

    return count_window(
        sample.footprint if sample.survey else sample.random_catalogues,
        Layout.create(rows.edges, order=rows.order, lmax=lmax),
        galaxies=galaxies,
        data=data,
        density=density,
        box=sample.box,
        threads=threads,
        progress=progress,
    )
