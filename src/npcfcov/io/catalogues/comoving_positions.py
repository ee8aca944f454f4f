"""A catalogue's comoving positions, from a box's coordinates or from the sky."""

import math
import re

import numpy as np

from npcfcov.core.errors import InputError, SettingError, warn
from npcfcov.io.catalogues import survey_formats as surveys
from npcfcov.io.catalogues.column_roles import CARTESIAN, KNOWN_KEYS, SKY, Roles
from npcfcov.io.catalogues.sky_angles import Pixels, sky_angles
from npcfcov.io.tables.column_units import (
    angle_scale,
    is_plain_megaparsec,
    length_scale,
    speed_scale,
)
from npcfcov.io.tables.named_columns import Snapshot

_LIGHT_SPEED = 299792.458  # km/s
_AS_SKY = "columns: {ra: 0, dec: 1, redshift: 2}"
_FILL_VALUES = (99, 999, 9999, 99999, 999999)


def position_roles(roles: Roles, format: str, *, has_range: bool, by_pixel: bool) -> list[str]:
    """The roles that give the positions. A file with both kinds is read as Cartesian."""
    keys = set(roles.columns.keys)
    if by_pixel and roles.mapping.keys() & {*CARTESIAN, "ra", "dec"}:
        raise InputError(f"{roles.name}: nside is for pixels, but 'columns' names other positions")
    if roles.mapping.keys() & CARTESIAN:
        on_sky = False
    elif by_pixel or roles.mapping.keys() & SKY or format in surveys.FIDUCIAL_OMEGA_M:
        on_sky = True
    elif roles.has("x", "y") or roles.has("position"):
        # Here a column z is a coordinate, so it cannot stand for the redshift.
        on_sky = has_range and {"ra", "dec"} <= keys and bool({"redshift", "cz"} & keys)
    elif not (on_sky := roles.has("ra", "dec")):
        _assume_plain(roles)
    if has_range and not on_sky:
        raise InputError(
            f"{roles.name}: ra_range or redshift_range needs positions as ra, dec and redshift"
        )
    if on_sky:
        beside_x = "x" in keys and "redshift" not in keys and "redshift" not in roles.mapping
        by_cz = "cz" in roles.mapping or ((beside_x or not roles.has("redshift")) and "cz" in keys)
        return [*(["pixel"] if by_pixel else ["ra", "dec"]), "cz" if by_cz else "redshift"]
    by_axis = roles.mapping.keys() & {"x", "y", "z"} or not roles.has("position")
    return ["x", "y", "z"] if by_axis else ["position"]


def _assume_plain(roles: Roles) -> None:
    """Read a file whose labels say nothing as ``x y z [weight]``, or as one vector."""
    source, width = roles.columns, len(roles.columns.labels)
    if width == 1 and source.load(0).ndim == 2:
        roles.mapping["position"] = 0
        return
    text = " ".join(source.preamble + source.labels)
    on_sky = re.search(r"(?i)(?<![a-z])(ra(j2000)?|right asc\w*|g?lon\w*)(?![a-z]).*", text)
    on_sky = on_sky and re.search(r"(?i)(?<![a-z])(dec?(j2000|lination)?|g?lat\w*)(?![a-z])", text)
    if on_sky or width not in (3, 4) or KNOWN_KEYS & set(source.keys):
        raise InputError(
            f"{roles.name}: cannot tell where the positions are: {source.describe()}. Set the "
            "option 'format', or 'columns' as in {x: 0, y: 1, z: 2}"
        )
    x, y, z = (source.read(i) for i in range(3))
    if width == 4 and len(x) > 3 and (np.diff(x) == 1).all():
        raise InputError(
            f"{roles.name}: its first column counts the rows. Name the others in the option "
            "'columns', as in {x: 1, y: 2, z: 3}"
        )
    assumed = dict(zip(("x", "y", "z", "weight"), range(width), strict=False))
    if 3 in roles.mapped_columns():
        assumed.pop("weight", None)
    roles.mapping = {**assumed, **roles.mapping}
    if any(source.labels):
        warn(f"{roles.name}: {source.describe()}; they were taken as {', '.join(assumed)}")
    elif "weight" in assumed and re.search(r"(?i)\bx\b.*\by\b.*\bz\b(?!.*\bw)", text):
        warn(f"{roles.name}: its header does not fit its 4 columns; the last was taken as weight")
    elif order := re.search(r"(?i)\b(x\W+z\W+y|y\W+[xz]\W+[xz]|z\W+[xy]\W+[xy])\b", text):
        warn(f"{roles.name}: its header says {order[0]!r}, but the columns were taken as x, y, z")
    if third := _looks_like_sky(x, y, z) or _looks_like_sky(y, x, z):
        warn(
            f"{roles.name}: the columns were taken as x, y, z but look like RA, Dec and {third}; "
            f"if they are, say so, as in {_AS_SKY.replace('redshift', third.split()[0])}"
        )


def _looks_like_sky(ra: np.ndarray, dec: np.ndarray, third: np.ndarray) -> str | None:
    """What the third column would be, if the first two can be angles and it is unlike them."""
    if not len(ra) or not (ra.min() >= -180 and ra.max() <= 360 and abs(dec).max() <= 90):
        return None
    if len(ra) > 20 and -0.01 < third.min() <= third.max() < 10:
        return "redshift" if ra.max() > 10 or np.ptp(third) < np.ptp(ra) / 2 else None
    # A narrow beam along z in Cartesian coordinates is centred on x = y = 0.
    beam = max(abs(ra.mean()) / (ra.std() or 1), abs(dec.mean()) / (dec.std() or 1)) < 0.2
    return "cz or a distance" if third.max() > 500 and not beam else None


def redshift_scale(roles: Roles, role: str) -> float:
    """What turns the column of ``redshift`` or ``cz`` into a redshift."""
    speed = speed_scale(roles.label(role))
    return 1.0 if speed is None and role == "redshift" else (speed or 1) / _LIGHT_SPEED


def sky_positions(
    roles: Roles, radial: str, omega_m: float | None, pixels: Pixels | None
) -> np.ndarray:
    """Positions from the angles and the role `radial`, which is ``redshift`` or ``cz``."""
    ra, dec = sky_angles(roles, pixels)
    redshift = roles.read(radial) * redshift_scale(roles, radial)
    if omega_m is None:
        raise SettingError(
            "",
            f"{roles.name}: turning redshifts into distances needs the option omega_m. "
            "Set `reader.omega_m`",
        )
    roles.require(abs(dec) <= 90 + 1e-5, "the declination is not between -90 and 90 degrees")
    roles.require(abs(ra) <= 720, "the right ascension is not an angle in degrees")
    roles.require(
        (redshift >= 0) & (redshift < 30),
        "the redshift is not between 0 and 30; leave such objects out with redshift_range, or if "
        "the column is in km/s, name it as cz in the option 'columns'",
    )
    stated = pixels or "deg" in roles.label("ra").lower() or angle_scale(roles.label("ra")) != 1
    if not stated and len(ra) > 20 and abs(ra).max() <= 2 * np.pi and abs(dec).max() <= np.pi / 2:
        warn(f"{roles.name}: RA and Dec were taken as degrees, but look like radians")
    if radial == "cz" and redshift.max() < 10 / _LIGHT_SPEED:
        raise InputError(f"{roles.name}: cz is under 10 km/s throughout; name it as redshift")
    if np.median(redshift[:10_000]) > 12:
        warn(f"{roles.name}: the redshift {roles.used[radial]} looks like a magnitude")
    roles.used["Ω_m"] = f"{omega_m:g}"
    return surveys.sky_to_cartesian(ra, dec, redshift, omega_m)


def file_length_unit(roles: Roles, axes: list[str]) -> float:
    """The unit in Mpc/h that the file states for its positions."""
    stated = [roles.unit(axis, "positions?|coordinates|x,? y,? (?:and )?z") for axis in axes]
    scales = [length_scale(label, 1) for label in stated]
    if len(set(scales)) == 1 and scales[0] is not None:
        return scales[0] * roles.columns.snapshot.length_unit
    label = next(label for label, scale in zip(stated, scales, strict=True) if scale != 1)
    if set(scales) == {None} and not is_plain_megaparsec(label):
        raise InputError(
            f"{roles.name}: {label!r} is not in comoving Mpc/h; give its unit in Mpc/h as the "
            "option length_unit"
        )
    warn(f"{roles.name}: {label!r} was taken to be in Mpc/h; if it is not, set length_unit")
    return 1.0


def box_positions(roles: Roles, axes: list[str], length_unit: float) -> np.ndarray:
    """Positions in Mpc/h from the roles `axes`."""
    positions = np.column_stack([roles.read(a, (3,) if a == "position" else (1,)) for a in axes])
    if len(positions) > 20:
        _check_box(roles, positions)
    if length_unit != 1:
        roles.used["unit"] = f"{length_unit:g} Mpc/h"
    positions *= length_unit
    return positions


def _check_box(roles: Roles, positions: np.ndarray) -> None:
    """Warn of coordinates that stand for something else."""
    x, _, z = positions.T
    if "z" not in roles.mapping and abs(z).max() < 10 and np.ptp(x) > 20 * np.ptp(z) > 0:
        warn(
            f"{roles.name}: {roles.used.get('z', 'z')} was taken as a coordinate, but looks like "
            "a redshift. Name the positions in the option 'columns'"
        )
    for axis, values in zip("xyz", positions.T, strict=True):
        for extreme in (values.min(), values.max()):
            rest = values[values != extreme]
            if len(rest) < len(values) / 2:
                continue
            beyond = max(rest.min() - extreme, extreme - rest.max())
            if beyond > (0.4 if abs(extreme) in _FILL_VALUES else 10) * np.ptp(rest) > 0:
                warn(
                    f"{roles.name}, {roles.place(int(np.argmax(values == extreme)))}: {axis} = "
                    f"{extreme:g} is far from all other values, like a mark for a missing one"
                )
                return


def velocity_role(roles: Roles) -> str | None:
    """The role that would move objects to redshift space, if the file has one."""
    order = sorted(("velocity_offset", "velocity"), key=lambda role: role not in roles.mapping)
    return next((role for role in order if roles.has(role)), None)


def move_to_redshift_space(
    roles: Roles, role: str, positions: np.ndarray, snapshot: Snapshot
) -> None:
    """Shift `positions` along z by the column of `role`, and wrap them if the box is known."""
    values = roles.read(role, (1, 3))
    along_z = values if values.ndim == 1 else values[:, 2]
    if role == "velocity_offset":
        shift = along_z * snapshot.length_unit
    else:
        shift = _shift_of_velocity(roles, along_z, snapshot)
    side = (snapshot.box or 0) * snapshot.length_unit
    if side and np.ptp(positions[:, 2]) > 1.05 * side:
        raise InputError(
            f"{roles.name}: z spans {np.ptp(positions[:, 2]):.4g} Mpc/h, more than the box's side "
            f"of {side:g}; set the option box or length_unit"
        )
    positions[:, 2] += shift
    if side:
        # Rounding takes a tiny negative coordinate to the side itself the first time.
        positions[:, 2] = positions[:, 2] % side % side


def _shift_of_velocity(roles: Roles, velocity: np.ndarray, snapshot: Snapshot) -> np.ndarray:
    """v (1 + z) / H(z) in Mpc/h."""
    if snapshot.redshift is None:
        raise InputError(f"{roles.name}: redshift space needs the option snapshot_redshift")
    if snapshot.omega_m is None and snapshot.redshift != 0:
        raise InputError(f"{roles.name}: redshift space needs the option omega_m, for H(z)")
    label = roles.label("velocity")
    if "pc" in label.lower():
        raise InputError(
            f"{roles.name}: {label!r} is not in km/s; if it is a displacement, name it as "
            "velocity_offset in the option 'columns'"
        )
    if snapshot.doubt and snapshot.redshift != 0:
        warn(f"{roles.name}: {snapshot.doubt}")
    expansion = 1 + snapshot.redshift
    velocity = (
        velocity * (speed_scale(label) or 1) * (expansion if snapshot.velocities_scaled else 1)
    )
    roles.require(abs(velocity) < _LIGHT_SPEED / 3, "the velocity is not a peculiar one in km/s")
    roles.used["snapshot"] = f"z {snapshot.redshift:g}"
    return (
        velocity * expansion / (100 * math.sqrt(1 + (snapshot.omega_m or 0) * (expansion**3 - 1)))
    )
