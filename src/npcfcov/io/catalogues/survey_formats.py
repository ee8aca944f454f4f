"""Sky catalogues: Patchy's, BOSS's and DESI's columns and weights, and positions."""

import numpy as np

from npcfcov.core.cosmology import comoving_distance
from npcfcov.core.errors import InputError, warn
from npcfcov.io.catalogues.column_roles import Roles
from npcfcov.io.catalogues.density_tables import read_density as read_density
from npcfcov.io.tables.named_columns import Columns

FIDUCIAL_OMEGA_M = {"patchy": 0.31, "boss": 0.31, "desi": 0.3152}
PATCHY_FKP_POWER = 1e4

_PATCHY_GALAXIES = ["ra", "dec", "redshift", "stellar_mass", "nbar", "bias", "veto", "collision"]
_PATCHY_RANDOMS = ["ra", "dec", "redshift", "nbar", "bias", "veto", "collision"]
_BOSS_COMPLETENESS = ("WEIGHT_SYSTOT", "WEIGHT_CP", "WEIGHT_NOZ")


def label_patchy(columns: Columns) -> None:
    """Name the columns of a Patchy file; its randoms lack the stellar mass."""
    for labels in (_PATCHY_GALAXIES, _PATCHY_RANDOMS):
        if len(labels) == len(columns.labels):
            columns.labels = list(labels)
            return
    raise InputError(
        f"{columns.name}: Patchy galaxies have 8 columns and randoms 7, not {len(columns.labels)}"
    )


def weight_columns(survey: str, columns: Columns) -> tuple[str, ...]:
    """The columns that make the total weight of a survey's galaxies or randoms."""
    if survey == "patchy":
        return ("veto", "collision", "nbar")
    if survey == "desi":
        return ("WEIGHT", "WEIGHT_FKP")
    if columns.find(*_BOSS_COMPLETENESS) is not None:
        return (*_BOSS_COMPLETENESS, "WEIGHT_FKP")
    if others := [key for key in columns.keys if "weight" in key and key != "weight_fkp"]:
        raise InputError(
            f"{columns.name}: it is not laid out as BOSS's galaxies or randoms, as it has "
            f"{', '.join(others)}: list the weight's columns in the option 'columns'"
        )
    return ("WEIGHT_FKP",)


def survey_weights(
    survey: str, roles: Roles, factors: list[np.ndarray], fkp_power: float | None
) -> tuple[np.ndarray, str]:
    """The total weight, FKP included, from the values of `weight_columns`, and its formula."""
    if survey == "patchy":
        veto, collision, nbar = factors
        roles.require(
            np.isin(veto, (0, 1)) & (nbar >= 0) & (nbar < 1),
            "the columns are not Patchy's, whose veto flag is 0 or 1 and whose n̄ is in (h/Mpc)³; "
            "name them in the option 'columns'",
        )
        power = PATCHY_FKP_POWER if fkp_power is None else fkp_power
        return veto * collision / (1 + power * nbar), f"veto × collision / (1 + {power:g} nbar)"
    if len(factors) < 4:
        return np.prod(factors, axis=0), " × ".join(weight_columns(survey, roles.columns))
    systematic, close_pair, failure, fkp = factors
    # In BOSS both count the galaxies that an object stands for, so they are whole, and add.
    added, multiplied = close_pair + failure - 1, close_pair * failure
    counts = all(np.allclose(one, one.round(), atol=1e-5) for one in (close_pair, failure))
    if (counts and added.min() >= 0) or np.array_equal(added.round(9), multiplied.round(9)):
        formula = "WEIGHT_SYSTOT × (WEIGHT_CP + WEIGHT_NOZ − 1) × WEIGHT_FKP"
        return systematic * added * fkp, formula
    warn(
        f"{roles.name}: WEIGHT_CP and WEIGHT_NOZ are not whole counts of galaxies as in BOSS, so "
        "the four weights were multiplied, as in eBOSS. To confirm that, list them in the option "
        "'columns'"
    )
    return systematic * multiplied * fkp, " × ".join(weight_columns(survey, roles.columns))


def sky_to_cartesian(
    ra: np.ndarray, dec: np.ndarray, redshift: np.ndarray, omega_m: float
) -> np.ndarray:
    """Comoving positions in Mpc/h from degrees and redshifts, in flat ΛCDM without radiation.

    The observer is at the origin, with x towards RA = Dec = 0 and z towards Dec = 90°.
    """
    # Interpolating in ln(1 + z) is good to 1e-5 Mpc/h, and far cheaper for millions of randoms.
    grid = np.linspace(0, np.log1p(redshift.max()) + 1e-6, 16384)
    distances = comoving_distance(omega_m, np.expm1(grid))
    distance = np.interp(np.log1p(redshift), grid, distances)
    ra, dec = np.radians(ra), np.radians(dec)
    across = distance * np.cos(dec)
    return np.column_stack([across * np.cos(ra), across * np.sin(ra), distance * np.sin(dec)])
