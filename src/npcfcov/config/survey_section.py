"""The settings of a footprint on the sky, and of a table of n(z)."""

from collections.abc import Iterator
from dataclasses import dataclass

from npcfcov.config.settings_base import Section, names_files


@dataclass(frozen=True, kw_only=True)
class DensityFile(Section):
    """A table of n(z), how to read it, and what turns it into distances and weights."""

    file: str | None = names_files()
    table: str | int | None = None
    columns: list[str | int] | None = None
    density_unit: float | None = None
    omega_m: float
    fkp_power: float | None = None

    READER = ("table", "columns", "density_unit")


@dataclass(frozen=True, kw_only=True)
class DensityTable(DensityFile):
    """The model's n(z): for a window, or with an `area` in deg² for the effective volume."""

    area: float | None = None


@dataclass(frozen=True, kw_only=True)
class Survey(DensityFile):
    """A patch of sky and its n(z), which is in a `file` or given as `redshift` and `density`."""

    ra: list[float]
    dec: list[float]
    redshift: list[float] | None = None
    density: list[float] | None = None
    redshift_range: list[float] | None = None


def survey_checks(survey: Survey) -> Iterator[tuple[object, str, str]]:
    """As the checks of `setting_conflicts`."""
    inline = survey.given("redshift", "density")
    wanted = 0 if survey.file else 2
    yield len(inline) != wanted, "survey", "give its n(z) as redshift and density, or as a file"
    for name in survey.given(*survey.READER, "redshift_range"):
        yield inline, f"survey.{name}", "it is for `survey.file`"
