"""A catalogue's directions on the sky: from RA and Dec, or from HEALPix pixels."""

from typing import NamedTuple

import numpy as np

from npcfcov.core.errors import InputError, require_choice
from npcfcov.io.catalogues.column_roles import Roles
from npcfcov.io.tables.column_units import angle_scale

ORDERINGS = ("ring", "nested")
_FINEST = 2**24  # beyond it, double precision cannot hold a pixel's number


class Pixels(NamedTuple):
    """The HEALPix grid that a column of pixel numbers refers to, in equatorial coordinates."""

    nside: int
    ordering: str


def pixel_grid(nside: int | None, ordering: str | None, *, mapped: bool) -> Pixels | None:
    """The grid of the reader's options, or None if there are no pixels. Nothing is guessed."""
    if nside is None and ordering is None and not mapped:
        return None
    if nside is None or ordering is None:
        raise InputError("HEALPix pixels need both the options nside and ordering (ring or nested)")
    require_choice("ordering", ordering, ORDERINGS)
    if (
        isinstance(nside, bool)
        or not isinstance(nside, int | np.integer)
        or not 0 < nside <= _FINEST
    ):
        raise InputError(f"nside must be a whole number from 1 to {_FINEST}, not {nside!r}")
    if ordering == "nested" and nside & (nside - 1):
        raise InputError(f"nested pixels need an nside that is a power of two, not {nside}")
    return Pixels(int(nside), ordering)


def sky_angles(roles: Roles, pixels: Pixels | None) -> tuple[np.ndarray, np.ndarray]:
    """RA and Dec in degrees, of the rows kept. A pixel gives its centre."""
    if pixels is None:
        ra, dec = (roles.read(role) * angle_scale(roles.label(role)) for role in ("ra", "dec"))
        return ra, dec
    from ducc0.healpix import Healpix_Base

    numbers, count = roles.read("pixel"), 12 * pixels.nside**2
    roles.require(
        (numbers % 1 == 0) & (numbers >= 0) & (numbers < count),
        f"the pixel is not a whole number from 0 to {count - 1}: check nside and the column",
    )
    roles.used["pixel"] += f" (N_side {pixels.nside}, {pixels.ordering})"
    grid = Healpix_Base(pixels.nside, pixels.ordering[:4].upper())
    colatitude, ra = np.degrees(grid.pix2ang(numbers.astype(np.int64))).T
    return ra, 90 - colatitude
