import os
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from ducc0.healpix import Healpix_Base

from npcfcov.core.errors import InputError, InputWarning
from npcfcov.core.sky_map import SkyMap
from npcfcov.io.catalogues.healpix_files import read_sky_map

pytestmark = pytest.mark.filterwarnings("error")

GRID = Healpix_Base(16, "RING")
RING = np.random.default_rng(0).uniform(-1, 1, GRID.npix()).clip(0).astype(np.float32)
NESTED = RING[GRID.nest2ring(np.arange(GRID.npix()))]
POINTS = np.random.default_rng(1).normal(size=(3000, 3))


def written(path, columns, **cards):
    """A file laid out as healpy's are."""
    cards = {"PIXTYPE": "HEALPIX", "ORDERING": "RING", "NSIDE": 16} | cards
    table = fits.table_to_hdu(Table(columns))
    table.header.update({key: value for key, value in cards.items() if value is not None})
    table.writeto(path)
    return path


@pytest.mark.parametrize(
    ("columns", "cards", "options"),
    [
        ({"T": RING.reshape(-1, 1024)}, {}, {}),
        ({"T": np.where(RING > 0, RING, np.float32(-1.6375e30))}, {"COORDSYS": "C"}, {}),
        ({"T": NESTED.reshape(-1, 1024)}, {"ORDERING": "NESTED"}, {}),
        ({"T": NESTED}, {"ORDERING": None, "NSIDE": None}, {"ordering": "nested"}),
        (
            {"PIXEL": np.flatnonzero(NESTED).astype(np.int16), "T": NESTED[NESTED > 0]},
            {"ORDERING": "NESTED", "INDXSCHM": "EXPLICIT", "OBJECT": "PARTIAL"},
            {},
        ),
        ({"DEPTH": RING + 20, "FRACGOOD": RING}, {}, {"column": "fracgood"}),
        ({"PIXEL": np.arange(len(RING)), "A": RING + 20, "B": RING}, {}, {"column": 1}),
    ],
)
@pytest.mark.parametrize("name", ["map.fits", "map.fits.gz"])
def test_every_layout_of_one_map(tmp_path, name, columns, cards, options):
    found = read_sky_map(written(tmp_path / name, columns, **cards), **options)
    np.testing.assert_array_equal(found.completeness(POINTS), RING[GRID.vec2pix(POINTS)])


@pytest.mark.parametrize(
    ("card", "meant"), [("G", "galactic"), ("E", "ecliptic"), ("EQUATORIAL", "equatorial")]
)
def test_the_header_says_which_coordinates(tmp_path, card, meant):
    path = written(tmp_path / "map.fits", {"T": RING}, COORDSYS=card)
    expected = SkyMap(RING, ordering="ring", coordinates=meant).completeness(POINTS)
    np.testing.assert_array_equal(read_sky_map(path).completeness(POINTS), expected)
    with pytest.warns(InputWarning, match="header says ring"):
        read_sky_map(path, ordering="nested")


@pytest.mark.parametrize(
    ("columns", "cards", "message"),
    [
        ({"T": RING}, {"ORDERING": None}, "no ORDERING"),
        ({"T": RING}, {"ORDERING": "NUNIQ"}, "NUNIQ"),
        ({"T": RING}, {"COORDSYS": "S"}, "COORDSYS is 'S'"),
        ({"T": RING}, {"PIXTYPE": "HEALSPARSE"}, "HEALSPARSE"),
        ({"T": RING}, {"NSIDE": 32}, "3072 values"),
        ({"T": RING * 100}, {}, "from 0 to 1"),
        ({"T": RING, "Q": RING}, {}, "its maps are T, Q"),
    ],
)
def test_what_cannot_be_understood_is_refused(tmp_path, columns, cards, message):
    with pytest.raises(InputError, match=rf"map\.fits.*{message}"):
        read_sky_map(written(tmp_path / "map.fits", columns, **cards))


def test_a_threshold_keeps_the_outline(tmp_path):
    found = read_sky_map(written(tmp_path / "map.fits", {"T": 100 * RING}), threshold=30)
    np.testing.assert_array_equal(found.completeness(POINTS), RING[GRID.vec2pix(POINTS)] > 0.3)


def test_a_file_that_is_cut_short_or_no_fits_is_refused(tmp_path):
    path = written(tmp_path / "map.fits", {"T": RING})
    for content, message in ((path.read_bytes()[:9000], "truncated"), (b"1\n0\n", "not FITS")):
        path.write_bytes(content)
        with pytest.raises(InputError, match=message):
            read_sky_map(path)


@pytest.mark.skipif("NPCFCOV_BOSS" not in os.environ, reason="needs the folder NPCFCOV_BOSS")
@pytest.mark.parametrize(("cap", "area"), [("North", 6839), ("South", 2518)])
def test_the_effective_areas_of_boss(cap, area):
    name = f"unified_DR12v5_CMASS_{cap}_completeness_n128.fits"
    assert round(read_sky_map(Path(os.environ["NPCFCOV_BOSS"], name)).area) == area
