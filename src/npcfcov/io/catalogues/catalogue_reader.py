"""Read a catalogue of galaxies, halos or randoms from the files people hold."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from pathlib import Path

import numpy as np

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import InputError, require_choice, require_positive, warn
from npcfcov.io.catalogues import halo_formats as halos
from npcfcov.io.catalogues import row_cuts as cuts
from npcfcov.io.catalogues import survey_formats as surveys
from npcfcov.io.catalogues.column_roles import KNOWN_KEYS, ColumnMap, Roles, check_mapping
from npcfcov.io.catalogues.comoving_positions import (
    box_positions,
    file_length_unit,
    move_to_redshift_space,
    position_roles,
    sky_positions,
    velocity_role,
)
from npcfcov.io.catalogues.sky_angles import pixel_grid, sky_angles
from npcfcov.io.catalogues.weight_columns import read_weights, weight_columns
from npcfcov.io.tables.column_containers import OPENERS, open_columns
from npcfcov.io.tables.column_labels import column_key
from npcfcov.io.tables.column_units import length_scale
from npcfcov.io.tables.named_columns import Columns
from npcfcov.runtime.atomic_files import PathLike

FORMATS = ("auto", "text", *OPENERS, "quijote_fof", "rockstar", *surveys.FIDUCIAL_OMEGA_M)


def read_catalogue(
    path: PathLike,
    *,
    format: str = "auto",
    table: str | int | None = None,
    columns: ColumnMap | None = None,
    length_unit: float | None = None,
    min_mass: float | None = None,
    min_particles: int | None = None,
    hosts_only: bool = False,
    redshift_space: bool = False,
    snapshot_redshift: float | None = None,
    box: float | None = None,
    omega_m: float | None = None,
    redshift_range: Sequence[float] | None = None,
    ra_range: Sequence[float] | None = None,
    nside: int | None = None,
    ordering: str | None = None,
    fkp_power: float | None = None,
    select: cuts.Selection | None = None,
    drop_missing: bool = False,
) -> Catalogue:
    """Read positions in Mpc/h and weights. Objects of zero weight are left out.

    One line on the logger ``npcfcov`` says which columns became what, and how many rows were kept.

    Parameters
    ----------
    path : path
        A file, or the folder of a bigfile or of a Quijote ``group_tab`` set.
    format : str
        One of `FORMATS`. ``auto`` recognises all but the surveys, whose weights it never guesses.
    table : str or int, optional
        The FITS HDU, the HDF5 or bigfile group, or the array of an ``.npz``.
    columns : dict, optional
        By role (see `roles.USUAL_NAMES`), a column's name or its index from 0. ``weight`` may be
        a list of columns to multiply; an empty one gives unit weights.
    length_unit : float, optional
        The file's unit of length in Mpc/h: 0.001 for kpc/h. It overrides what the file states.
    min_mass, min_particles : optional
        Keep halos with at least this mass (M☉/h for Quijote and Rockstar) or particle count.
    hosts_only : bool
        Keep the halos whose column ``PID`` is −1.
    redshift_space : bool
        Move objects along z by the file's ``VelocityOffset``, or else by v_z (1 + z) / H(z) for
        peculiar velocities in km/s.
    snapshot_redshift, box : float, optional
        The z of that formula, and the side in Mpc/h at which moved objects wrap around. The
        defaults are the file's; without a side, nothing is wrapped.
    omega_m : float, optional
        Of the flat ΛCDM model that gives H(z) and distances. The default is the file's, or the
        survey's fiducial value.
    redshift_range : (float, float), optional
        Keep objects on the sky with low ≤ redshift < high.
    ra_range : (float, float), optional
        Keep objects with low ≤ RA < high, in degrees. ``[-60, 60]`` crosses RA = 0.
    nside : int, optional
        The resolution of the HEALPix grid that a column ``pixel`` is on.
    ordering : {"ring", "nested"}, optional
        The HEALPix grid, if a column ``pixel`` stands in place of RA and Dec. Each object is put at
        the centre of its pixel.
    fkp_power : float, optional
        P0 of Patchy's FKP weight 1 / (1 + n̄ P0), in (Mpc/h)³; 10⁴ by default.
    select : dict, optional
        By column, the value or list of values to keep, as in ``{"ZWARN": 0}``. ``{}`` keeps every
        row, whatever flags the file has.
    drop_missing : bool
        Leave out the rows that lack a value that is needed, where the default is to refuse them.

    Returns
    -------
    Catalogue
        Cartesian positions and weights, and the density at each object if the file has it.

    Raises
    ------
    InputError
        If the file cannot be read, could mean two things, or does not fit an option.

    Examples
    --------
    >>> read_catalogue("galaxies.fits", format="boss", redshift_range=[0.43, 0.7])  # doctest: +SKIP
    """
    require_choice("catalogue format", format, FORMATS)
    check_mapping(columns or {})
    _check_numbers(
        positive={"length_unit": length_unit, "box": box, "omega_m": omega_m},
        from_zero={
            "min_mass": min_mass,
            "min_particles": min_particles,
            "snapshot_redshift": snapshot_redshift,
            "fkp_power": fkp_power,
        },
    )
    if omega_m is not None and omega_m > 1:
        raise InputError(f"omega_m must be at most 1, not {omega_m}")
    if fkp_power is not None and (format != "patchy" or "weight" in (columns or {})):
        raise InputError("fkp_power applies only to the weights of the format 'patchy'")

    for name, switch in {"hosts_only": hosts_only, "drop_missing": drop_missing}.items():
        if not isinstance(switch, int | np.bool_):
            raise InputError(f"{name} must be true or false, not {switch!r}")
    cuts.check_selection({} if select is None else select)
    pixels = pixel_grid(nside, ordering, mapped="pixel" in (columns or {}))
    has_range = redshift_range is not None or ra_range is not None

    with _opened(Path(path), format, table, columns or {}) as source:
        roles = Roles(source, columns or {}, drop_missing=drop_missing)
        axes = position_roles(roles, format, has_range=has_range, by_pixel=pixels is not None)
        on_sky = axes[0] in ("ra", "pixel")
        snapshot = {"snapshot_redshift": snapshot_redshift, "box": box}
        if on_sky:
            _refuse_on_sky(roles, length_unit=length_unit, redshift_space=redshift_space or None)
            _refuse_on_sky(roles, **snapshot)
        moved_by = None if on_sky else _motion(roles, redshift_space, omega_m=omega_m, **snapshot)
        factors = weight_columns(roles, format, on_sky=on_sky)

        if redshift_range is not None:
            cuts.cut_redshifts(roles, axes[-1], redshift_range)
        cuts.cut_selection(roles, select)
        cuts.cut_halos(roles, min_mass, min_particles, hosts_only=hosts_only)
        if drop_missing:
            needed = [roles.references(role)[0] for role in (*axes, moved_by) if role]
            roles.keep_complete(needed + factors)
        if ra_range is not None:
            cuts.cut_right_ascensions(roles, sky_angles(roles, pixels)[0], ra_range)
        weights = read_weights(roles, factors, format, fkp_power)

        if on_sky:
            omega_m = omega_m or surveys.FIDUCIAL_OMEGA_M.get(format)
            positions = sky_positions(roles, axes[-1], omega_m, pixels)
        else:
            length_unit = length_unit or file_length_unit(roles, axes)
            positions = box_positions(roles, axes, length_unit)
            if moved_by:
                stated = source.snapshot
                if stated.guess and snapshot_redshift is None:
                    warn(f"{path}: {stated.guess}")
                settled = replace(
                    stated,
                    redshift=stated.redshift if snapshot_redshift is None else snapshot_redshift,
                    omega_m=omega_m or stated.omega_m,
                    box=box / length_unit if box else stated.box,
                    length_unit=length_unit,
                )
                move_to_redshift_space(roles, moved_by, positions, settled)
        catalogue = Catalogue(positions, weights, name=str(path), density=_density(roles))
        # A survey's clustering catalogue has had its flags applied.
        if select is None and format not in surveys.FIDUCIAL_OMEGA_M:
            cuts.warn_of_flags(roles)
        _warn_of_repeats(roles, catalogue.positions)
        _warn_of_row_count(source)
        source.report(roles.used, len(catalogue), *roles.cuts)
        return catalogue


def _check_numbers(positive: dict[str, float | None], from_zero: dict[str, float | None]) -> None:
    for name, value in (positive | from_zero).items():
        if value is not None and (isinstance(value, bool) or not isinstance(value, Real)):
            raise InputError(f"{name} must be a number, not {value!r}")
    require_positive(**positive)
    for name, value in from_zero.items():
        if value is not None and not 0 <= value < math.inf:
            raise InputError(f"{name} must be zero or more, not {value}")


@contextmanager
def _opened(
    path: Path, format: str, table: str | int | None, mapping: ColumnMap
) -> Iterator[Columns]:
    if format == "quijote_fof" or (format == "auto" and halos.is_quijote_fof(path)):
        if table is not None:
            raise InputError(f"{path}: the option 'table' does not apply to group_tab files")
        yield halos.quijote_fof_columns(path)
        return
    known = KNOWN_KEYS | {column_key(name) for name in mapping.values() if isinstance(name, str)}
    container = format if format == "text" or format in OPENERS else None
    with open_columns(path, table, known, container=container, allow_blanks=True) as source:
        if format == "patchy":
            surveys.label_patchy(source)
        elif source.preamble and (format == "rockstar" or halos.is_rockstar(source)):
            source.snapshot = halos.rockstar_snapshot(source)
        yield source


def _refuse_on_sky(roles: Roles, **options: float | None) -> None:
    given = [name for name, value in options.items() if value is not None]
    for name in (*given, *roles.mapping.keys() & {"velocity", "velocity_offset"}):
        raise InputError(f"{roles.name}: {name} does not apply to RA, Dec and observed redshifts")


def _motion(roles: Roles, redshift_space: bool, **options: float | None) -> str | None:
    """The role that moves objects to redshift space, if they are to be moved.

    The same `options` may serve for both spaces, so they are idle only in a file that cannot move.
    """
    given = [name for name, value in options.items() if value is not None]
    if not redshift_space and not given:
        return None
    role = velocity_role(roles)
    if role is None and redshift_space:
        raise InputError(
            f"{roles.name}: redshift space needs velocities, but {roles.columns.describe()}. "
            "Name a velocity or velocity_offset in the option 'columns'"
        )
    if role is None:
        warn(
            f"{roles.name}: {' and '.join(given)} had no effect on Cartesian positions without "
            "velocities. If the file holds RA, Dec and redshift, name them in the option 'columns'"
        )
    return role if redshift_space else None


def _density(roles: Roles) -> np.ndarray | None:
    """The number density at each object. A column that nobody asked for may be unusable."""
    try:
        # Beside ny, the columns nx and nz are those of a vector.
        if "density" not in roles.mapping and (
            "ny" in roles.columns.keys or not roles.has("density")
        ):
            return None
        label, reference = roles.label("density"), roles.references("density")[0]
        if (unit := length_scale(label, -3)) is None:
            raise InputError(f"{roles.name}: the density {label!r} is not in (h/Mpc)³")
        density = roles.column(reference) * unit
        roles.require((density >= 0) & (density < 1), f"the density {label} is not in (h/Mpc)³")
        if not density.any():
            raise InputError(f"{roles.name}: the density {label} is zero throughout")
    except InputError:
        if "density" in roles.mapping:
            raise
        roles.used["density"] = "none usable"
        return None
    roles.used["density"] = roles.title(reference)
    return density


def _warn_of_repeats(roles: Roles, positions: np.ndarray) -> None:
    """Warn if the first rows come again, as when a file has been appended to itself."""
    for row in np.flatnonzero(positions[:, 0] == positions[0, 0])[:50]:
        if row >= 10 and np.array_equal(positions[row : row + 10], positions[:10]):
            warn(f"{roles.name}, {roles.place(int(row))}: the objects repeat from here on")
            return


def _warn_of_row_count(source: Columns) -> None:
    """Warn if the comments count other rows than there are, as when a copy was cut short."""
    pattern = (
        r"(?im)^\s*(?:n_?|(?:num|number)[ _](?:of )?)(?:rows|gal|obj|halo)\w*\s*[=:]\s*(\d+)\s*$"
    )
    match = re.search(pattern, "\n".join(source.preamble))
    if match and int(match[1]) != source.length:
        warn(
            f"{source.name}: its header says {match[0].strip()!r}, but it has {source.length} rows"
        )
