"""The window against brute force, against known fields, and under its symmetries."""

import numpy as np
import pytest
from oracles import random_catalogue, smooth_spectrum, tuplet_sums
from scipy.linalg import eigvalsh
from scipy.spatial.transform import Rotation

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.effective_volume import radial_density
from npcfcov.core.errors import InputError, InputWarning
from npcfcov.core.layout import Layout, shell_volumes
from npcfcov.io.hdf5_store import write_covariance
from npcfcov.io.survey_window_files import read_survey_window, write_survey_window
from npcfcov.measure.window import selection_fields as selection
from npcfcov.measure.window import window_counts as counting
from npcfcov.measure.window.neighbour_sums import Neighbours
from npcfcov.measure.window.window_counts import count_window
from npcfcov.mocks import Footprint
from npcfcov.model import GaussianModel
from npcfcov.model.corrected import BoxModel, SurveyModel
from npcfcov.runtime.threads import Workers

pytestmark = pytest.mark.filterwarnings("error")

EDGES = [20, 32, 44, 56]
LAYOUT = Layout.create(EDGES, order=3)
SIDE, NBAR = 400.0, 6e-4
GAUSSIAN = GaussianModel(smooth_spectrum(), threads=1)


def masked(seed, ratio=1.0):
    """A cube with a gradient, a less complete half and two holes; and its density."""
    rng = np.random.default_rng(seed)
    positions = rng.random((rng.poisson(ratio * NBAR * SIDE**3), 3)) * SIDE
    x, y, z = positions.T
    share = (1 - 0.6 * z / SIDE) * np.where(x < SIDE / 2, 1, 0.7)
    share[(np.hypot(x - 100, y - 100) < 40) | (np.hypot(x - 250, y - 300) < 25)] = 0
    kept = rng.random(len(share)) < share
    density = NBAR * share[kept]
    return Catalogue(positions[kept], 1 / (1 + 3e3 * density), density=density)


def window_of(randoms, layout=LAYOUT, **options):
    count = {} if "data" in options else {"galaxies": 21_700}
    return count_window(randoms, layout, threads=1, **count | options)


def ratios(one, other, layout=LAYOUT):
    """The range of variances under the first window over those under the second."""
    first, second = (SurveyModel(GAUSSIAN, w).covariance(layout).matrix for w in (one, other))
    return eigvalsh(first, second)


@pytest.fixture(scope="module")
def randoms():
    return masked(0)


@pytest.fixture(scope="module")
def window(randoms):
    return window_of(randoms, density="randoms")


def test_the_counts_are_sums_over_tuplets():
    points, rng = random_catalogue(0, 24, 50), np.random.default_rng(1)
    weights = rng.uniform(0.5, 2, (3, 24)) * [[1], [1e-4], [0.3]]
    chosen = selection.Selection(points.positions, weights, 1, 0)
    layout = Layout.create([5, 15, 25, 35, 50], order=5)
    found = counting._tuple_counts(chosen, layout, Neighbours(None, Workers(1)))
    for order, (rows, mean, variance) in found.items():
        factor = (4 * np.pi / shell_volumes(rows.edges))[np.array(rows.bins)].prod(axis=1)
        factor *= np.prod(24 / (24 - np.arange(order)))
        terms = np.polynomial.polynomial.polypow([1, 2e-4], order)
        for w, ours in (
            (weights[0], mean),
            (weights[1] + 2e-4 * weights[2], np.tensordot(terms, variance, 1)),
        ):
            expected = factor * tuplet_sums(points.positions, w, rows)
            np.testing.assert_allclose(ours, expected, atol=1e-4 * abs(expected).max())


@pytest.mark.parametrize("first_edge", [20, 2])
def test_uniform_randoms_in_a_periodic_box_give_the_box(first_edge):
    """From 2 Mpc/h the vertices' small balls overlap, so the density has to be smoothed."""
    layout = Layout.create([first_edge, *EDGES[1:]], order=3, lmax=1)
    points = Catalogue(np.random.default_rng(2).random((40_000, 3)) * 500)
    model = SurveyModel(GAUSSIAN, window_of(points, layout, galaxies=40_000, box=500))
    box = BoxModel(GAUSSIAN, box_volume=500**3)
    box = box.covariance(layout, volume=500**3, nbar=40_000 / 500**3)
    np.testing.assert_allclose(eigvalsh(model.covariance(layout).matrix, box.matrix), 1, atol=0.03)


def test_one_random_a_galaxy_measures_what_the_true_density_gives(window):
    dense = window_of(masked(1, 3))
    assert (window.settings["density"], dense.settings["density"]) == ("randoms", "column")
    np.testing.assert_allclose(ratios(window, dense), 1, atol=0.04)


def test_a_curved_shell_is_thin_and_its_overlap_sums_to_its_volume():
    rng = np.random.default_rng(0)
    positions = rng.uniform(-400, 400, (300_000, 3))
    shell = Catalogue(positions[abs(np.linalg.norm(positions, axis=1) - 380) < 20])
    window = window_of(shell)
    assert window.settings["thickness"] == pytest.approx(40, rel=0.1)
    assert window.settings["turn"] == pytest.approx(1, abs=0.01)  # it is seen in every direction
    amplitudes, widths = window.counts[3].overlap
    volume = shell_volumes([360, 400])[0]
    assert np.pi**1.5 * np.average(widths**3, weights=amplitudes) == pytest.approx(volume, rel=0.1)


def test_a_column_may_lack_the_completeness(randoms, window):
    radial = NBAR * (1 - 0.6 * randoms.positions[:, 2] / SIDE)
    lacking = Catalogue(randoms.positions, randoms.weights, density=radial)
    np.testing.assert_allclose(ratios(window_of(lacking), window), 1, atol=0.04)
    with pytest.warns(InputWarning, match="check the number of galaxies"):
        window_of(randoms, galaxies=2000)


def test_rotation_normalisation_and_files_change_nothing(randoms, window):
    turned = Rotation.from_rotvec([0.3, -1.1, 0.7]).apply(randoms.positions) + 1000
    rotated = window_of(Catalogue(turned, 7 * randoms.weights))
    np.testing.assert_allclose(ratios(rotated, window), 1, atol=1e-4)
    parts = zip(np.array_split(turned, 2), np.array_split(randoms.weights, 2), strict=True)
    split = window_of([Catalogue(p, f * w) for f, (p, w) in enumerate(parts, start=1)])
    np.testing.assert_allclose(ratios(split, window), 1, atol=1e-3)


def test_large_files_are_thinned(randoms, window, monkeypatch):
    monkeypatch.setattr(selection, "_MOST_COUNTED", 12_000)
    thinned = window_of(masked(3, 3), density="randoms")
    assert thinned.settings["counted_points"] < 15_000 < thinned.settings["random_points"] / 4
    np.testing.assert_allclose(ratios(thinned, window), 1, atol=0.06)


def test_the_datas_own_weights_set_the_shot_noise(randoms, window):
    """Scatter in the weights of one half raises Z there, and leaves W and S alone."""
    data = masked(4)
    scatter = np.random.default_rng(0).choice([0.2, 1.8], len(data))
    data.weights *= np.where(data.positions[:, 1] < SIDE / 2, scatter, 1)
    plain, noisy = (
        window_of(randoms, density="randoms", **options).counts[2].variance[:, 0, 0]
        for options in ({"galaxies": len(data)}, {"data": data})
    )
    np.testing.assert_allclose(noisy / plain, [1, (1 + 1.64) / 2, (1 + 1.64**2) / 2], rtol=0.02)


def test_a_footprint_its_table_and_its_randoms_agree(monkeypatch):
    monkeypatch.setattr(selection, "_MOST_COUNTED", 25_000)
    depth = {"redshift": [0.3, 0.35, 0.45], "density": [1e-4, 5e-4, 1e-4], "omega_m": 0.3}
    footprint = Footprint(ra=(0, 20), dec=(0, 20), **depth)
    whole = count_window(footprint, LAYOUT, threads=1)
    drawn = footprint.randoms(density_ratio=2, seed=5, index=0)
    for density in ("randoms", radial_density(**depth)):
        other = window_of(drawn, galaxies=footprint.galaxies, density=density)
        np.testing.assert_allclose(ratios(other, whole), 1, atol=0.05)
    with pytest.raises(InputError, match="lie where the n"):
        window_of(drawn, density=([0, 900], [1e-4, 1e-4]))


def test_a_stored_window_serves_lower_orders_and_other_rows(randoms, window, tmp_path):
    write_survey_window(tmp_path / "w.h5", window)
    stored = read_survey_window(tmp_path / "w.h5")
    assert stored.settings == window.settings
    np.testing.assert_allclose(ratios(stored, window), 1, atol=1e-12)
    pairs = Layout.create(EDGES, order=2, bins=[(2,), (0,)])
    own = window_of(randoms, pairs, density="randoms")
    np.testing.assert_allclose(ratios(stored, own, pairs), 1, atol=1e-3)
    model = SurveyModel(GAUSSIAN, stored)
    for other in ({"order": 4}, {"order": 3, "lmax": 1}, {"edges": [20, 30, 40], "order": 3}):
        with pytest.raises(InputError, match=r"w\.h5 was counted for"):
            model.covariance(Layout.create(**{"edges": EDGES} | other))
    write_covariance(tmp_path / "c.h5", model.covariance(LAYOUT))
    with pytest.raises(InputError, match="not a survey window"):
        read_survey_window(tmp_path / "c.h5")


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (lambda r: Catalogue(r.positions[:300]), {}, "300 randoms are too few"),
        (lambda r: Catalogue(r.positions[:700]), {}, "700 randoms are too few"),
        (lambda r: Catalogue(r.positions * 1000), {}, "in its units"),
        (lambda r: Catalogue(r.positions / 1000), {}, "in its units"),
        (lambda r: Catalogue(r.positions, r.weights - 0.4), {}, "negative weight"),
        (lambda r: Catalogue(r.positions), {"density": "column"}, "no column"),
        (lambda r: r, {"density": "colum"}, "did you mean"),
        (lambda r: r, {"galaxies": None}, "needs the number of galaxies"),
        (lambda r: [], {}, "at least one"),
    ],
)
def test_bad_input_is_named(randoms, points, options, message):
    with pytest.raises(InputError, match=message):
        window_of(points(randoms), **options)
