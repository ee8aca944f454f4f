import numpy as np
import pytest

from npcfcov import InputError, read_catalogue
from npcfcov.core.errors import SettingError

pytestmark = pytest.mark.filterwarnings("error")

# At N_side 2 the first ring has four pixels at sin(Dec) = 11/12, and the fourth is the equator.
POLAR = np.degrees(np.arcsin(11 / 12))
ANGLES = f"ra dec z\n45 {POLAR} 0.3\n315 {POLAR} 0.4\n22.5 0 0.5\n"
PIXELS = {"ring": "z pix\n0.3 0\n0.4 3\n0.5 20\n", "nested": "z pix\n0.3 3\n0.4 15\n0.5 17\n"}


@pytest.fixture
def read(tmp_path):
    def saved_and_read(text, **options):
        (tmp_path / "a").write_text(text)
        return read_catalogue(tmp_path / "a", **{"omega_m": 0.31} | options).positions

    return saved_and_read


@pytest.mark.parametrize("ordering", PIXELS)
def test_a_pixel_gives_its_centre(read, ordering):
    grid = {"nside": 2, "ordering": ordering}
    assert np.allclose(read(PIXELS[ordering], **grid), read(ANGLES))
    assert np.allclose(read(PIXELS[ordering], **grid, ra_range=[-50, 30]), read(ANGLES)[1:])


def test_a_range_of_ra_may_cross_zero(read):
    assert np.allclose(read(ANGLES, ra_range=[315, 405]), read(ANGLES)[1:])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nside": 2}, "both the options"),
        ({"columns": {"pixel": 1}}, "both the options"),
        ({"nside": 1, "ordering": "ring"}, "line 4: the pixel is not a whole number from 0 to 11"),
        ({"nside": 3, "ordering": "nested"}, "power of two"),
        ({"nside": 2, "ordering": "ring", "columns": {"ra": 1}}, "other positions"),
        ({"nside": 2, "ordering": "ring", "ra_range": [300, 60]}, r"\[low, high\]"),
    ],
)
def test_refusals(read, options, message):
    with pytest.raises(InputError, match=message):
        read(PIXELS["ring"], **options)


def test_a_command_can_name_its_own_flag_for_omega_m(read):
    with pytest.raises(SettingError) as caught:
        read(ANGLES, omega_m=None)
    assert caught.value.spelt({"reader.omega_m": "--omega-m"}).endswith("Set --omega-m")
