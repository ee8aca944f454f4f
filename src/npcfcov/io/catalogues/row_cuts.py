"""Which rows of a catalogue are kept: the user's cuts, and the file's own flags."""

import re
from collections.abc import Mapping, Sequence
from numbers import Real

import numpy as np

from npcfcov.core.errors import InputError, warn
from npcfcov.io.catalogues.column_roles import Roles
from npcfcov.io.catalogues.comoving_positions import redshift_scale
from npcfcov.io.tables.named_columns import Reference

Selection = Mapping[Reference, float | Sequence[float]]

_LIKE_A_FLAG = re.compile(
    r"(is_?)?(veto(ed)?|mask(ed)?|flag(s|ged)?|good|bad|valid|selected|selection|observed|keep|use)"
    r"|is_?(random|data)"
    r"|(veto|mask|quality|bad|z)_?(flag|mask)|z_?warn(ing)?|status|in_?(mask|footprint|survey)"
)


def check_selection(select: Selection) -> None:
    """Refuse anything but a number, or a list of them, for each column."""
    if not isinstance(select, Mapping) or not all(
        isinstance(value, Real)
        for values in select.values()
        for value in (values if isinstance(values, list | tuple) else [values])
    ):
        raise InputError(f"select must map columns to numbers, as in {{veto: 1}}, not {select!r}")


def cut_selection(roles: Roles, select: Selection | None) -> None:
    """Keep the rows with the values in `select`, or else those in nbodykit's ``Selection``."""
    if select is None and "Selection" in roles.columns.labels:
        flag = roles.attempt("Selection")
        select = {"Selection": 1} if flag is not None and np.isin(flag, (0, 1)).all() else {}
    for reference, values in (select or {}).items():
        passed = np.isin(roles.raw(reference), np.asarray(values, dtype=float))
        roles.keep(passed, f"{roles.title(reference)} = {values}")


def warn_of_flags(roles: Roles) -> None:
    """Warn of columns named like flags whose values differ among the rows kept."""
    for index, key in enumerate(roles.columns.keys):
        if _LIKE_A_FLAG.fullmatch(key.split("/")[-1]) and index not in roles.mapped_columns():
            values = roles.attempt(index)
            if values is not None and np.isfinite(values).any() and np.ptp(values) != 0:
                label = roles.columns.labels[index]
                warn(
                    f"{roles.name}: every row was kept, whatever its {label}. Choose with the "
                    f"option select, as in {{{label}: {np.nanmax(values):g}}}, or give {{}} for all"
                )


def _limits(name: str, given: Sequence[float]) -> list[float]:
    limits = list(given) if isinstance(given, list | tuple | np.ndarray) else []
    if len(limits) != 2 or not all(isinstance(z, Real) for z in limits) or limits[0] >= limits[1]:
        raise InputError(f"{name} must be [low, high], not {given!r}")
    return limits


def cut_right_ascensions(roles: Roles, ra: np.ndarray, ra_range: Sequence[float]) -> None:
    """Keep low ≤ RA < high, in degrees and around the circle."""
    low, high = _limits("ra_range", ra_range)
    roles.keep((ra - low) % 360 < high - low, f"{low:g} ≤ RA < {high:g}")


def cut_redshifts(roles: Roles, role: str, redshift_range: Sequence[float]) -> None:
    """Keep low ≤ redshift < high. Failed redshifts stored as NaN fall outside."""
    low, high = _limits("redshift_range", redshift_range)
    redshift = roles.raw(roles.references(role)[0]) * redshift_scale(roles, role)
    roles.keep((low <= redshift) & (redshift < high), f"{low:g} ≤ redshift < {high:g}")


def cut_halos(
    roles: Roles, min_mass: float | None, min_particles: int | None, *, hosts_only: bool
) -> None:
    """Keep the halos that are massive enough, and perhaps no subhalos."""
    if min_mass is not None:
        roles.keep(roles.read("mass") >= min_mass, f"mass ≥ {min_mass:g}")
    if min_particles is not None:
        roles.keep(_particles(roles) >= min_particles, f"particles ≥ {min_particles:g}")
    if hosts_only:
        roles.keep(roles.column("PID") == -1, "PID = -1")


def _particles(roles: Roles) -> np.ndarray:
    """Rockstar's ``Np`` is a debugging quantity: a halo's count is its mass over a particle's."""
    snapshot = roles.columns.snapshot
    if snapshot.from_rockstar and "particles" not in roles.mapping:
        if snapshot.particle_mass and roles.has("mass"):
            count = np.round(roles.read("mass") / snapshot.particle_mass)
            roles.used["particles"] = f"{roles.used['mass']} / {snapshot.particle_mass:g}"
            return count
        if roles.has("particles"):
            warn(
                f"{roles.name}: min_particles was applied to {roles.label('particles')}, which "
                "Rockstar calls a debugging quantity, for want of Mvir and the particle mass. Use "
                "min_mass, or name the particles in the option 'columns'"
            )
    return roles.read("particles")
