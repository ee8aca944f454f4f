"""Sky catalogues: Patchy's, BOSS's and DESI's columns and weights, n(z), and positions."""

from collections.abc import Callable

import numpy as np

from npcfcov.cosmology import comoving_distance
from npcfcov.errors import InputError
from npcfcov.io.atomic import PathLike
from npcfcov.io.columns import Columns
from npcfcov.io.text import load_table

FIDUCIAL_OMEGA_M = {"patchy": 0.31, "boss": 0.31, "desi": 0.3152}
PATCHY_FKP_POWER = 1e4

_PATCHY_GALAXIES = ["ra", "dec", "redshift", "stellar_mass", "nbar", "bias", "veto", "collision"]
_PATCHY_RANDOMS = ["ra", "dec", "redshift", "nbar", "bias", "veto", "collision"]
_BOSS_COMPLETENESS = ("WEIGHT_SYSTOT", "WEIGHT_CP", "WEIGHT_NOZ")
_REDSHIFT_NAMES = ("z", "redshift", "zmid", "z_mid", "zcen", "z_cen")
_DENSITY_NAMES = ("nbar", "nz", "n_z", "density", "n")


def read_density(path: PathLike) -> tuple[np.ndarray, np.ndarray]:
    """Redshifts and the number density at each, from a text table, by increasing redshift.

    The columns are found by their names, such as ``z`` and ``nbar``, or are the only two.
    """
    columns = Columns.of_table(load_table(path), _REDSHIFT_NAMES + _DENSITY_NAMES)
    first, second = columns.find(*_REDSHIFT_NAMES), columns.find(*_DENSITY_NAMES)
    if first is None or second is None:
        if len(columns.labels) != 2:
            raise InputError(f"{path}: n(z) needs the columns z and nbar, but {columns.describe()}")
        first, second = (1, 0) if first == 1 or second == 0 else (0, 1)
    redshift, density = columns.read(first), columns.read(second)
    for row in np.flatnonzero(~np.isfinite(redshift + density))[:1]:
        raise InputError(f"{path}, {columns.place(int(row))}: a value is NaN or infinite")
    order = np.argsort(redshift)
    return redshift[order], density[order]


def label_patchy(columns: Columns) -> None:
    """Name the columns of a Patchy file; its randoms lack the stellar mass."""
    for labels in (_PATCHY_GALAXIES, _PATCHY_RANDOMS):
        if len(labels) == len(columns.labels):
            columns.labels = list(labels)
            return
    raise InputError(
        f"{columns.name}: Patchy galaxies have 8 columns and randoms 7, not {len(columns.labels)}"
    )


def survey_weights(
    survey: str, columns: Columns, read: Callable[[str], np.ndarray], fkp_power: float | None
) -> np.ndarray:
    """The total weight, FKP included, of a survey's galaxies or randoms."""
    if survey == "patchy":
        power = PATCHY_FKP_POWER if fkp_power is None else fkp_power
        return read("veto") * read("collision") / (1 + power * read("nbar"))
    if survey == "desi":
        return read("WEIGHT") * read("WEIGHT_FKP")
    if columns.find(*_BOSS_COMPLETENESS) is None:
        return read("WEIGHT_FKP")
    systematic, close_pair, failure = map(read, _BOSS_COMPLETENESS)
    return systematic * (close_pair + failure - 1) * read("WEIGHT_FKP")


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
