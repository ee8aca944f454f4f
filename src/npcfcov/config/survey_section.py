"""The settings of a footprint on the sky, and of a table of n(z)."""

from collections.abc import Iterator
from dataclasses import dataclass

from npcfcov.config.settings_base import Plain, Section, names_files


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
    """A part of the sky and its n(z).

    The sky is `ra` and `dec`, or the HEALPix file `mask`. The n(z) is a `density` or `counts`
    against `redshift`, or a table of either: in `file` or in `counts_file`.
    """

    ra: list[float] | None = None
    dec: list[float] | None = None
    mask: str | None = names_files()
    mask_reader: Plain | None = None
    redshift: list[float] | None = None
    density: list[float] | None = None
    counts: list[float] | None = None
    counts_file: str | None = names_files()
    redshift_range: list[float] | None = None
    collision_arcsec: float | None = None
    double_weights: float | None = None


def survey_checks(survey: Survey) -> Iterator[tuple[object, str, str]]:
    """As the checks of `setting_conflicts`."""
    sky = set(survey.given("ra", "dec", "mask"))
    yield sky not in ({"ra", "dec"}, {"mask"}), "survey", "give its sky as ra and dec, or as a mask"
    yield survey.mask_reader and not survey.mask, "survey.mask_reader", "it is for `survey.mask`"
    depth = set(survey.given("redshift", "density", "counts", "file", "counts_file"))
    forms = {"redshift", "density"}, {"redshift", "counts"}, {"file"}
    yield (
        depth not in (*forms, {"counts_file"}, {"counts_file", "redshift"}),
        "survey",
        "give its n(z) as redshift and density, or as a file; or as redshift and counts, or as a "
        "counts_file",
    )
    for name in survey.given(*survey.READER):
        is_read = survey.file or (survey.counts_file and name != "density_unit")
        yield not is_read, f"survey.{name}", "it is for `survey.file`"
