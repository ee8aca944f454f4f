import numpy as np
import pytest

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import InputError, InputWarning
from npcfcov.measure.randoms.random_coverage import check_coverage

pytestmark = pytest.mark.filterwarnings("error")

BOX = np.full(3, 500.0)


def survey(seed, count, depth=(1200, 1500), ra=(-20, 40), keep=None, weight=None):
    rng = np.random.default_rng(seed)
    r = np.cbrt(rng.uniform(*np.power(depth, 3.0), count))
    ra, dec = rng.uniform(*ra, count), np.degrees(np.arcsin(rng.uniform(0, 0.5, count)))
    a, d = np.radians([ra, dec])
    positions = (r * [np.cos(d) * np.cos(a), np.cos(d) * np.sin(a), np.sin(d)]).T
    rows = keep(ra, dec) if keep else slice(None)
    weights = weight(r, ra) if weight else np.ones(count)
    return Catalogue(positions[rows], weights[rows], name=f"file{seed}")


def box(seed, count, top=BOX):
    return Catalogue(np.random.default_rng(seed).random((count, 3)) * top)


def fkp(r, ra):
    return (r / 1200) ** 5


def holed(ra, dec):
    return np.hypot(ra - 10, dec - 15) > 8


@pytest.mark.parametrize("count", [30, 300, 3000])
@pytest.mark.parametrize("options", [{}, {"weight": fkp}, {"keep": holed}])
def test_matching_randoms_pass(count, options):
    data = [survey(seed, count, **options) for seed in range(3)]
    check_coverage(data, [survey(seed, 3 * count, **options) for seed in (8, 9)], None)


@pytest.mark.parametrize("clumps", [30, 300, 3000])
@pytest.mark.parametrize("periodic", [BOX, None])
def test_clustering_is_no_mismatch(clumps, periodic):
    rng = np.random.default_rng(clumps)
    centres = rng.choice(rng.random((clumps, 3)) * BOX, 6000)
    data = Catalogue((centres + rng.normal(0, 5, centres.shape)) % BOX)
    check_coverage([data], [box(1, 9000)], periodic)


def test_a_lattice_and_negative_weights_serve_as_randoms():
    lattice = (np.indices((20, 20, 20)).reshape(3, -1).T + 0.5) * 25
    check_coverage([box(0, 5000)], [Catalogue(lattice, -np.ones(8000))], BOX)


@pytest.mark.parametrize(
    ("options", "place"), [({"depth": (1100, 1600)}, "distance"), ({"ra": (-20, 70)}, "RA")]
)
def test_much_wider_randoms_are_refused_in_any_set(options, place):
    with pytest.raises(InputError, match=f"file2: .* randoms lie where file0 .*< {place} <"):
        check_coverage([survey(0, 5000)], [survey(1, 9000), survey(2, 9000, **options)], None)


@pytest.mark.parametrize(
    ("data", "randoms", "message"),
    [
        ({}, {"depth": (1200, 1515)}, r"[56]% of the randoms .* 1500 < distance < 1515"),
        ({"depth": (1200, 1515)}, {}, r"do not cover the data: [56]%"),
        ({"keep": holed}, {}, "randoms lie where file0 has no objects, as near Dec"),
        ({"keep": lambda ra, dec: abs(ra - 10) > 2}, {}, "7% of the randoms .*< RA <"),
        ({"weight": fkp}, {}, "do not follow file0.* near distance"),
        ({}, {"weight": lambda r, ra: 1 + (ra > 10)}, "do not follow file0.* near Dec"),
    ],
)
def test_lesser_mismatches_are_placed(data, randoms, message):
    with pytest.warns(InputWarning, match=message):
        check_coverage([survey(0, 20000, **data)], [survey(1, 30000, **randoms)], None)


def test_boxes_both_ways():
    with pytest.raises(InputError, match=r"(49|50|51)% of the randoms .*< y <"):
        check_coverage([box(0, 3000, BOX * [1, 0.5, 1])], [box(1, 5000)], BOX)
    with pytest.raises(InputError, match="do not cover the data"):
        check_coverage([box(0, 3000)], [box(1, 5000, BOX * [1, 0.5, 1])], BOX)
    with pytest.warns(InputWarning, match="very points"):
        check_coverage([box(0, 3000)], [box(0, 3000)], BOX)
