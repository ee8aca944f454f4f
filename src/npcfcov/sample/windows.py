"""A sample's survey window: from its footprint or its randoms, with its galaxies and n(z)."""

from typing import TYPE_CHECKING, Any

from npcfcov.core.errors import SettingError
from npcfcov.sample.sections import Settings, without

if TYPE_CHECKING:
    import numpy as np

    from npcfcov.core.survey_window import SurveyWindow
    from npcfcov.sample.description import Sample


def density_table(table: Settings) -> "tuple[np.ndarray, np.ndarray]":
    """The redshifts and densities in the file that a ``density_table`` names."""
    from npcfcov.io.catalogues.density_tables import read_density

    return read_density(table["file"], **without(table, "file", "area", "omega_m", "fkp_power"))


def survey_window(sample: "Sample", **options: Any) -> "SurveyWindow":
    """The window that serves the rows of the sample's model and of its fit."""
    from npcfcov.core.effective_volume import radial_density
    from npcfcov.core.layout import Layout
    from npcfcov.io.survey_window_files import read_survey_window
    from npcfcov.measure.window.window_counts import count_window

    model = sample.model
    if isinstance(model.window, str):
        return read_survey_window(model.window)
    first = next(sample.read_measurements()) if sample.measurements else None
    rows = sample.layout(first.of_order(sample.order).layout if first else None)
    lmax = max(rows.lmax, rows.select(sample.fit.multiplets or rows.multiplets).lmax)

    size: Settings = model.given("galaxies")
    if not size and sample.catalogues:
        size = {"data": sample.first_catalogue}
    elif not size and not sample.survey:
        if first is None or "points" not in first.settings:
            cause = "the window needs it, and the measurements do not record it"
            raise SettingError("model.galaxies", cause)
        size = {"galaxies": first.settings["points"]}
    density: Any = model.local_density or "auto"
    if table := model.density_table:
        density = radial_density(*density_table(table), omega_m=table["omega_m"])
    return count_window(
        sample.footprint if sample.survey else sample.random_catalogues,
        Layout.create(rows.edges, order=rows.order, lmax=lmax),
        density=density,
        box=sample.box,
        **size,
        **options,
    )
