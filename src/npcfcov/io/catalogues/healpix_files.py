"""Read a map of completeness from a HEALPix FITS file."""

import logging
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from npcfcov.core.errors import InputError, require_choice, warn
from npcfcov.core.sky_map import SkyMap
from npcfcov.io.tables.array_columns import blamed_on
from npcfcov.io.tables.column_containers import detect_container
from npcfcov.runtime.atomic_files import PathLike

_ORDERINGS = {"RING": "ring", "NEST": "nested", "NESTED": "nested"}
_COORDINATES = {
    **dict.fromkeys(("C", "Q", "CELESTIAL", "EQUATORIAL", "ICRS", "FK5", "J2000"), "equatorial"),
    **dict.fromkeys(("G", "GAL", "GALACTIC"), "galactic"),
    **dict.fromkeys(("E", "ECLIPTIC"), "ecliptic"),
}
_PIXEL_NAMES = ("PIXEL", "PIX", "IPIX", "HPXPIXEL", "HEALPIX")


def read_sky_map(
    path: PathLike,
    *,
    column: str | int | None = None,
    ordering: str | None = None,
    coordinates: str | None = None,
    threshold: float | None = None,
) -> SkyMap:
    """Read a HEALPix map of completeness, of the whole sky or part of it, as healpy writes it.

    Parameters
    ----------
    path : path
        A FITS file, which may be gzipped. Its first table is read.
    column : str or int, optional
        Which map, if the table has several: its name, or its index among them from 0.
    ordering : "ring" or "nested", optional
        Needed if the header has no ``ORDERING``.
    coordinates : "equatorial", "galactic" or "ecliptic", optional
        By default those of the header's ``COORDSYS``, and equatorial if it has none.
    threshold : float, optional
        Keep the outline alone: pixels above this value are complete, and the others are outside.

    Returns
    -------
    SkyMap
        Each pixel's completeness, from 0 to 1, for a `Footprint`'s `mask`.

    Raises
    ------
    InputError
        If the file is not such a map, or its ordering or coordinates are unknown.

    Examples
    --------
    >>> read_sky_map("completeness.fits").area  # doctest: +SKIP
    """
    if threshold is not None and not threshold >= 0:
        raise InputError(f"{path}: the threshold must be 0 or more, not {threshold}")
    header, columns = _first_table(Path(path))
    if (kind := _word(header, "PIXTYPE")) not in ("", "HEALPIX"):
        raise InputError(f"{path}: its PIXTYPE is {kind}, not HEALPIX; write it with healpy")
    ordering = _stated(path, header, "ORDERING", _ORDERINGS, ordering)
    if ordering is None:
        raise InputError(
            f"{path}: its header has no ORDERING. If it is a HEALPix map, set the option "
            "'ordering' to ring or nested"
        )
    coordinates = _stated(path, header, "COORDSYS", _COORDINATES, coordinates) or "equatorial"

    listed = next((name for name in columns if name.upper() in _PIXEL_NAMES), None)
    if _word(header, "INDXSCHM") == "EXPLICIT" or _word(header, "OBJECT") == "PARTIAL":
        listed = listed or (next(iter(columns)) if len(columns) > 1 else None)
    pixels = columns.pop(listed) if listed else None
    name = _chosen(path, list(columns), column)
    if pixels is None and (first := header.get("FIRSTPIX")):
        pixels = first + np.arange(len(columns[name]))
    found = SkyMap(
        columns[name] if threshold is None else columns[name] > threshold,
        ordering=ordering,
        pixels=pixels,
        nside=header.get("NSIDE"),
        coordinates=coordinates,
        name=str(path),
    )
    logging.getLogger("npcfcov").info(
        "%s: completeness = %s; N_side %d, %s, %s; %.0f deg²",
        *(path, name, found.nside, ordering, coordinates, found.area),
    )
    return found


def _first_table(path: Path) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The header, and each column as one list: healpy puts 1,024 pixels in a row."""
    from astropy.io import fits
    from astropy.utils.exceptions import AstropyWarning

    if detect_container(path) != "fits":
        raise InputError(f"{path}: it is not FITS; write the map with healpy's write_map")
    with warnings.catch_warnings(), blamed_on(path, "FITS"):
        warnings.simplefilter("ignore", AstropyWarning)  # of a truncated file, which then fails
        with fits.open(path) as file:
            table = next((unit for unit in file if not unit.is_image), None)
            if table is None:
                raise InputError(f"{path}: it has no table; write the map with healpy's write_map")
            columns = {name: np.array(table.data[name]).ravel() for name in table.columns.names}
            return dict(file[0].header) | dict(table.header), columns


def _word(header: Mapping[str, Any], key: str) -> str:
    return str(header.get(key) or "").strip().upper()


def _stated(
    path: PathLike, header: Mapping[str, Any], key: str, words: dict[str, str], given: str | None
) -> str | None:
    """What the header's `key` means, unless it is `given` instead."""
    word = _word(header, key)
    if given is None:
        if word and word not in words:
            raise InputError(f"{path}: its {key} is {word!r}, which is none of {', '.join(words)}")
        return words.get(word)
    require_choice(f"{key} for {path}:", given, dict.fromkeys(words.values()))
    if words.get(word, given) != given:
        warn(f"{path}: its header says {words[word]}, but it is read as {given}, as was asked")
    return given


def _chosen(path: PathLike, names: list[str], column: str | int | None) -> str:
    found = [
        name
        for index, name in enumerate(names)
        if column in (None, index) or str(column).upper() == name.upper()
    ]
    if len(found) != 1:
        raise InputError(
            f"{path}: its maps are {', '.join(names) or 'none'}; name one in the option 'column'"
            + ("" if column is None else f", not {column!r}")
        )
    return found[0]
