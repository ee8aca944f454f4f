"""A sample's footprint and n(z), from their settings and files."""

import numpy as np

from npcfcov.config.survey_section import DensityFile, Survey
from npcfcov.core.errors import SettingError
from npcfcov.io.catalogues.density_tables import read_density
from npcfcov.mocks import Footprint


def density_table(table: DensityFile) -> tuple[np.ndarray, np.ndarray]:
    """The redshifts and densities in the file that `table` names."""
    assert table.file
    return read_density(table.file, **table.given(*table.READER))


def footprint(survey: Survey) -> Footprint:
    """The `Footprint` of a sample's ``survey``."""
    if survey.file is None:
        return Footprint(**survey.given())
    table = density_table(survey)
    low, high = survey.redshift_range or table[0][[0, -1]]
    if not table[0][0] <= low < high <= table[0][-1]:
        cause = f"it must increase, within the {table[0][0]:g} to {table[0][-1]:g} of {survey.file}"
        raise SettingError("survey.redshift_range", cause)
    redshift = np.unique(np.clip(table[0], low, high))
    sky = survey.given("ra", "dec", "omega_m", "fkp_power")
    return Footprint(**sky, redshift=redshift, density=np.interp(redshift, *table))
