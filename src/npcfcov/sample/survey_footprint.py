"""A sample's footprint and n(z), from their settings and files."""

import numpy as np

from npcfcov.config.settings_base import without
from npcfcov.config.survey_section import DensityFile, Survey
from npcfcov.core.errors import SettingError
from npcfcov.io.catalogues.density_tables import read_counts, read_density
from npcfcov.io.catalogues.healpix_files import read_sky_map
from npcfcov.mocks import Footprint


def density_table(table: DensityFile) -> tuple[np.ndarray, np.ndarray]:
    """The redshifts and densities in the file that `table` names."""
    assert table.file
    return read_density(table.file, **table.given(*table.READER))


def footprint(survey: Survey) -> Footprint:
    """The `Footprint` of a sample's ``survey``."""
    options = without(survey.given(), "file", "counts_file", "mask_reader", *survey.READER)
    if survey.mask:
        options["mask"] = read_sky_map(survey.mask, **survey.mask_reader or {})
    if survey.file:
        options["redshift"], options["density"] = density_table(survey)
    if survey.counts_file:
        options["redshift"], options["counts"] = read_counts(
            survey.counts_file, edges=survey.redshift, **survey.given(*survey.READER)
        )
    if survey.redshift_range:
        first, last = options["redshift"][0], options["redshift"][-1]
        if not first <= survey.redshift_range[0] < survey.redshift_range[1] <= last:
            table = survey.file or survey.counts_file or "`survey.redshift`"
            cause = f"it must increase, within the {first:g} to {last:g} of {table}"
            raise SettingError("survey.redshift_range", cause)
    return Footprint(**options)
