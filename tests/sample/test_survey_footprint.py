import numpy as np
import pytest
from astropy.table import Table

from npcfcov.config.config_reader import read_config
from npcfcov.config.named_files import files_named
from npcfcov.core.errors import InputError
from npcfcov.core.sky_map import SkyMap
from npcfcov.mocks import Footprint
from npcfcov.sample.survey_footprint import footprint

VALUES = np.linspace(-1, 1, 48).clip(0)
COMMON = {"omega_m": 0.3, "redshift_range": [0.42, 0.6], "double_weights": 0.1}
ON_MAP = {"mask": "map.fits", "mask_reader": {"coordinates": "galactic"}}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Table({"T": VALUES}, meta={"ORDERING": "NESTED"}).write("map.fits")
    np.savetxt("alone.txt", [300, 200])
    np.savetxt("binned.txt", [[0.45, 300], [0.55, 200]])


def section(**keys):
    sample = {"spectrum": {"file": "alone.txt"}, "model": {"window": True}, "survey": COMMON | keys}
    config = {"name": "a", "bins": {"edges": [20, 30, 40, 50]}, "samples": {"a": sample}}
    return read_config(config).samples["a"].survey


@pytest.mark.parametrize(
    "depth",
    [
        {"redshift": [0.4, 0.5, 0.6], "counts": [300, 200]},
        {"redshift": [0.4, 0.6], "counts_file": "alone.txt"},
        {"counts_file": "binned.txt"},
    ],
)
def test_a_config_gives_the_footprint_of_the_library(depth):
    survey, mask = (
        section(**ON_MAP, **depth),
        SkyMap(VALUES, ordering="nested", coordinates="galactic"),
    )
    expected = Footprint(mask=mask, redshift=[0.4, 0.5, 0.6], counts=[300, 200], **COMMON)
    drawn = (one.randoms(density_ratio=1, seed=0, index=0) for one in (footprint(survey), expected))
    np.testing.assert_allclose(*(one.positions for one in drawn))
    assert set(files_named(survey)) == {"mask", *depth.keys() & {"counts_file"}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (ON_MAP | {"ra": [0, 9], "counts_file": "binned.txt"}, "its sky"),
        ({"ra": [0, 9], "counts_file": "binned.txt"}, "its sky"),
        ({"ra": [0, 9], "dec": [0, 9], "mask_reader": {"column": 1}, "file": "a"}, "mask_reader"),
        (ON_MAP | {"counts": [1, 2]}, r"its n\(z\)"),
        (ON_MAP | {"file": "binned.txt", "counts_file": "binned.txt"}, r"its n\(z\)"),
        (ON_MAP | {"counts_file": "binned.txt", "density_unit": 2}, "density_unit"),
        (ON_MAP | {"counts_file": "alone.txt"}, "neither"),
        (ON_MAP | {"counts_file": "alone.txt", "redshift": [0.5, 0.6]}, "redshift_range"),
    ],
)
def test_a_setting_is_used_or_refused(keys, message):
    with pytest.raises(InputError, match=message):
        footprint(section(**keys))
