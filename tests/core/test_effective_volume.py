import numpy as np
import pytest
from scipy.integrate import quad

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.cosmology import comoving_distance
from npcfcov.core.effective_volume import (
    SQUARE_DEGREE,
    effective_from_density,
    effective_from_randoms,
)
from npcfcov.core.errors import InputError, InputWarning
from npcfcov.mocks import Footprint, box_randoms

pytestmark = pytest.mark.filterwarnings("error::npcfcov.core.errors.InputWarning")

PEAKED = {
    "redshift": [0.43, 0.47, 0.52, 0.6, 0.7],
    "density": [2e-5, 3e-4, 4e-4, 2e-4, 2e-5],
    "omega_m": 0.31,
}


@pytest.fixture(scope="module")
def survey():
    return Footprint(ra=(100, 140), dec=(0, 30), **PEAKED)


@pytest.fixture(scope="module")
def randoms(survey):
    """About 100,000 points at the data's density."""
    return survey.randoms(density_ratio=1, seed=0, index=0)


@pytest.mark.parametrize("fkp_power", [0, 1e4])
def test_a_constant_density_gives_itself_and_the_true_volume(fkp_power):
    result = effective_from_density(
        [0, 0.5], [3e-4, 3e-4], area=1000, omega_m=0.3, fkp_power=fkp_power
    )
    volume = 1000 * SQUARE_DEGREE * comoving_distance(0.3, 0.5) ** 3 / 3
    assert (result.nbar, result.volume) == pytest.approx((3e-4, volume), rel=1e-9)


def test_a_peaked_density_matches_quadrature_in_a_matter_only_universe():
    z, n = PEAKED["redshift"], PEAKED["density"]
    hubble_length = 2997.92458

    def integral(a, b):
        def integrand(x):
            density = 1e4 * np.interp(x, z, n)
            r = 2 * hubble_length * (1 - (1 + x) ** -0.5)
            return density**a / (1 + density) ** b * r**2 * hubble_length * (1 + x) ** -1.5

        return 1e-4**a * 500 * SQUARE_DEGREE * quad(integrand, z[0], z[-1], points=z[1:-1])[0]

    expected = integral(8, 8) / integral(7, 8), integral(4, 4) ** 2 / integral(8, 8)
    assert effective_from_density(z, n, area=500, omega_m=1) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("known", ["nothing", "area", "density"])
def test_randoms_agree_with_the_table(survey, randoms, known):
    extra = {"area": survey.area, "density": (1 / randoms.weights - 1) / 1e4}
    options = {known: extra[known]} if known in extra else {}
    result = effective_from_randoms(randoms, galaxies=len(randoms), **options)
    assert result == pytest.approx(survey.effective(), rel=0.02)


def test_sparse_randoms_are_not_biased(survey, randoms):
    sets = [survey.randoms(density_ratio=0.02, seed=0, index=index) for index in range(60)]
    results = [effective_from_randoms(points, galaxies=len(randoms)) for points in sets]
    assert np.mean(results, axis=0) == pytest.approx(survey.effective(), rel=0.03)


def test_two_patches_with_holes(survey, randoms):
    x, y, z = randoms.positions.T
    ra, dec = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    kept = (abs(ra - 120) > 5) & ((ra % 5 > 2) | (dec % 5 > 2))
    vetoed = Catalogue(randoms.positions, randoms.weights * kept)
    nbar, volume = survey.effective()
    result = effective_from_randoms(vetoed, galaxies=kept.sum())
    assert result == pytest.approx((nbar, volume * kept.mean()), rel=0.02)


def test_randoms_that_borrow_the_datas_redshifts_are_not_biased(survey, randoms):
    rng = np.random.default_rng(0)
    directions = randoms.positions / np.linalg.norm(randoms.positions, axis=1, keepdims=True)
    results = []
    for index in range(50):
        galaxies = survey.randoms(density_ratio=0.1, seed=1, index=index)
        donor = rng.integers(len(galaxies), size=len(randoms))
        distance = np.linalg.norm(galaxies.positions, axis=1, keepdims=True)[donor]
        shuffled = Catalogue(distance * directions, galaxies.weights[donor])
        results.append(effective_from_randoms(shuffled, galaxies=len(galaxies), area=survey.area))
    nbar, volume = survey.effective()
    assert np.mean(results, axis=0) == pytest.approx((0.1 * nbar, volume), rel=0.02)


def test_the_scale_and_sign_of_the_weights_do_not_matter(survey):
    points = survey.randoms(density_ratio=0.05, seed=0, index=0)
    rescaled = Catalogue(points.positions, -1e-60 * points.weights)
    expected = effective_from_randoms(points, galaxies=1e5)
    assert effective_from_randoms(rescaled, galaxies=1e5) == pytest.approx(expected)


def test_a_box_needs_the_density_column():
    points = box_randoms(box=500, nbar=2e-4, seed=0, index=0)
    with pytest.warns(InputWarning, match="one area was assumed"):
        effective_from_randoms(points, galaxies=12500)
    result = effective_from_randoms(points, galaxies=12500, density=np.full(len(points), 1e-4))
    assert result == pytest.approx((1e-4, 500**3))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"area": 0}, "area"),
        ({"area": 50000}, "41253"),
        ({"redshift": [0.5], "density": [1e-4]}, "two or more"),
        ({"density": [1e-4]}, "shapes"),
        ({"redshift": [0.1, 0.3, 0.2, 0.4, 0.5]}, "increase"),
        ({"redshift": [-0.1, 0.2, 0.3, 0.4, 0.5]}, "negative"),
        ({"density": [0] * 5}, "all zero"),
        ({"density": [1, 1, np.nan, 1, 1]}, "finite"),
    ],
)
def test_bad_tables_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        effective_from_density(**PEAKED | {"area": 100} | change)


def test_bad_randoms_are_refused(randoms):
    on_a_line = Catalogue(np.outer(np.arange(1, 501), [1, 0, 0]))
    for points, options, message in [
        (randoms, {"galaxies": 0}, "galaxies"),
        (randoms, {"density": [1e-4]}, "shape"),
        (randoms, {"density": -randoms.weights}, "negative"),
        (Catalogue(randoms.positions[:50]), {}, "too few"),
        (on_a_line, {}, "no area"),
        (Catalogue(np.ones((500, 3))), {"area": 10}, "one distance"),
    ]:
        with pytest.raises(InputError, match=message):
            effective_from_randoms(points, **{"galaxies": 1e5} | options)
