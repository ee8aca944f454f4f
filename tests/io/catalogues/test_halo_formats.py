import struct

import numpy as np
import pytest

from npcfcov.core.errors import InputError, InputWarning
from npcfcov.io.catalogues.catalogue_reader import read_catalogue

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(3)
PARTICLES = np.arange(20, 320, 10, dtype="<i4")
POSITIONS = RNG.uniform(0, 1e6, (30, 3)).astype("<f4")
VELOCITIES = RNG.normal(0, 10000, (30, 3)).astype("<f4")

ROCKSTAR = """\
#ID DescID Mvir Vmax Vrms Rvir Rs Np X Y Z VX VY VZ A[x] A[x](500c) T/|U| PID
#a = 0.250000
#Om = 1.000000; Ol = 0.000000; h = 0.700000
#Particle mass: 4.00000e+10 Msun/h
#Np is an internal debugging quantity.
#Box size: 100.000000 Mpc/h
#Units: Positions in Mpc / h (comoving)
0 -1 2.0e+13 1 1 1 1 200 10 20 99 7 8 400 0 0 0.5 -1
1 -1 5.0e+12 1 1 1 1 50 11 21 98 7 8 -200 0 0 0.5 0
2 -1 1.0e+12 1 1 1 1 10 60 70 80 7 8 0 0 0 0.5 -1
"""


def write_fof(simulation, snapshot=2):
    """A set of three pieces, one of them empty."""
    folder = simulation / f"groups_{snapshot:03d}"
    folder.mkdir(parents=True)
    for piece, rows in enumerate([slice(0, 12), slice(12, 12), slice(12, 30)]):
        sizes = PARTICLES[rows]
        header = struct.pack("<iiiQI", len(sizes), 30, sizes.sum(), PARTICLES.sum(), 3)
        masses, by_type = (65.0 * sizes).astype("<f4"), np.zeros((len(sizes), 12), "<f4")
        blocks = [sizes, 0 * sizes, masses, POSITIONS[rows], VELOCITIES[rows], by_type]
        data = header + b"".join(block.tobytes() for block in blocks)
        (folder / f"group_tab_{snapshot:03d}.{piece}").write_bytes(data)
    return folder


def test_quijote_by_simulation_folder_or_first_piece(tmp_path):
    folder = write_fof(tmp_path)
    for path in (tmp_path, folder, folder / "group_tab_002.0"):
        np.testing.assert_allclose(read_catalogue(path).positions, POSITIONS / 1e3, rtol=1e-6)


def test_quijote_cuts(tmp_path):
    folder = write_fof(tmp_path)
    assert len(read_catalogue(folder, min_particles=150)) == (PARTICLES >= 150).sum()
    assert len(read_catalogue(folder, min_mass=1e14)) == (PARTICLES * 6.5e11 >= 1e14).sum()


def test_quijote_redshift_space(tmp_path):
    """Snapshot 2 is at z = 1, and its velocities lack a factor 1 + z."""
    catalogue = read_catalogue(
        write_fof(tmp_path / "fiducial"), redshift_space=True, omega_m=0.3175
    )
    hubble = 100 * np.sqrt(0.3175 * 8 + 0.6825)
    moved = POSITIONS[:, 2] / 1e3 + 2 * VELOCITIES[:, 2] * 2 / hubble
    assert ((moved < 0) | (moved > 1000)).any()
    np.testing.assert_allclose(catalogue.positions[:, 2], moved % 1000, atol=1e-3)


def test_quijote_damaged_or_ambiguous_sets(tmp_path):
    folder = write_fof(tmp_path)
    last = folder / "group_tab_002.2"
    with pytest.raises(InputError, match=r"the one that ends in \.0"):
        read_catalogue(last)
    last.write_bytes(last.read_bytes()[:-4])
    with pytest.raises(InputError, match=r"002\.2: it is truncated"):
        read_catalogue(folder)
    last.write_bytes((folder / "group_tab_002.0").read_bytes())
    with pytest.raises(InputError, match="should hold 30 halos, but its pieces hold 24"):
        read_catalogue(folder)
    last.unlink()
    with pytest.raises(InputError, match=r"002\.2: cannot read this piece"):
        read_catalogue(folder)
    write_fof(tmp_path, snapshot=3)
    with pytest.raises(InputError, match="several snapshots"):
        read_catalogue(tmp_path)


@pytest.mark.parametrize("format", ["auto", "rockstar"])
@pytest.mark.parametrize(
    ("options", "z"),
    [
        ({}, [99, 98, 80]),
        ({"min_mass": 5e12}, [99, 98]),
        ({"min_particles": 125}, [99, 98]),
        ({"min_particles": 125, "columns": {"particles": "Np"}}, [99]),
        ({"hosts_only": True}, [99, 80]),
        ({"redshift_space": True}, [1, 97, 80]),
        ({"redshift_space": True, "snapshot_redshift": 0, "min_mass": 2e12}, [3, 96]),
    ],
)
def test_rockstar(tmp_path, format, options, z):
    path = tmp_path / "out_4_pid.list"
    path.write_text(ROCKSTAR)
    catalogue = read_catalogue(path, format=format, **options)
    np.testing.assert_allclose(catalogue.positions[:, 2], z)
    assert catalogue.positions[0, :2].tolist() == [10, 20]


def test_rockstar_np_draws_a_warning_if_nothing_better_is_there(tmp_path):
    path = tmp_path / "out_4.list"
    path.write_text(ROCKSTAR.replace("Particle mass", "Other"))
    with pytest.warns(InputWarning, match="Np, which Rockstar calls a debugging quantity"):
        assert len(read_catalogue(path, min_particles=125)) == 1


def test_consistent_trees_gives_its_scale_factor_in_a_column(tmp_path):
    path = tmp_path / "hlist"
    path.write_text("#scale(0) mvir(1) x(2) y(3) z(4) vz(5)\n#Omega_M = 1\n.25 1e13 1 2 3 400\n")
    assert read_catalogue(path, redshift_space=True).positions.tolist() == [[1, 2, 5]]


@pytest.mark.parametrize(
    ("suite", "number", "z"), [("ODD_p", 1, 0), ("BSQ", 4, 2), ("BSQ", 8, 0.5), ("Mnu_pp", 3, 0.5)]
)
def test_each_quijote_suite_has_its_own_redshifts(tmp_path, suite, number, z):
    folder = write_fof(tmp_path / suite / "0", number)
    options = {"redshift_space": True, "omega_m": 0.3}
    np.testing.assert_array_equal(
        read_catalogue(folder, **options).positions,
        read_catalogue(folder, snapshot_redshift=z, **options).positions,
    )


def test_a_quijote_redshift_is_not_guessed_in_silence(tmp_path):
    options = {"redshift_space": True, "omega_m": 0.3}
    with pytest.warns(InputWarning, match="snapshot 3 was taken to be at z = 0.5"):
        read_catalogue(write_fof(tmp_path / "mine", 3), **options)
    with pytest.warns(InputWarning, match="which the suite w_p is not"):
        read_catalogue(write_fof(tmp_path / "w_p", 3), **options)
    with pytest.raises(InputError, match="needs the option snapshot_redshift"):
        read_catalogue(write_fof(tmp_path / "latin_hypercube_LC", 3), **options)
