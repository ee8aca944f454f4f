import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import NO_CLUSTERING, periodic_zeta, random_catalogue, tuplet_sums
from scipy.spatial.transform import Rotation

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import InputError, InputWarning
from npcfcov.core.layout import Layout, is_odd
from npcfcov.measure import Estimator, measure_npcf
from npcfcov.measure import primary_sums as moments
from npcfcov.measure.box import periodic_estimator as periodic
from npcfcov.measure.box import volume_term as volume
from npcfcov.measure.randoms.random_sets import split_randoms
from npcfcov.model import GaussianModel
from npcfcov.numerics.isotropic_basis import generalized_gaunt

EDGES, BOX = [0, 22, 30, 41, 50], np.array([100.0, 110, 120])
DATA, RANDOMS = random_catalogue(0, 100, BOX), random_catalogue(1, 150, BOX)
WIDE = [15, 24, 33, 42, 50]


def assert_same(found, expected, tolerance=1e-5):
    np.testing.assert_allclose(found, expected, atol=tolerance * abs(expected).max())


def moved(catalogue, move):
    return Catalogue(move(catalogue.positions), catalogue.weights)


def parts(result):
    """Each array of a measurement, with the sign that a mirror gives its rows."""
    for one in (result, *result.lower.values()):
        sign = np.array([[-1 if is_odd(m) else 1] for m in one.layout.multiplets])
        yield from ((values, sign) for values in (one.zeta, one.disconnected) if values is not None)


@pytest.mark.parametrize(
    ("order", "multiplets"),
    [
        (2, ["0"]),
        (3, ["00", "11", "55"]),
        (4, ["000", "111", "213", "455"]),
        (5, ["00000", "11101", "11211", "12221"]),
        (6, ["0000000", "1111111", "2110112", "1232321"]),
    ],
)
def test_against_a_loop_over_tuplets(order, multiplets):
    edges = EDGES if order < 6 else [0, 18, 22, 25, 27.5, 29.5, 31]
    bins = None if order < 6 else [(0, 1, 2, 3, 4), (0, 1, 2, 3, 5), (1, 2, 3, 4, 5)]
    layout = Layout.create(edges, order=order, multiplets=multiplets, bins=bins)
    found = measure_npcf(DATA, layout, box=BOX, randoms=[RANDOMS]).zeta
    for row, expected in zip(found, periodic_zeta(DATA, RANDOMS, layout, BOX), strict=True):
        assert_same(row, expected, 1e-4)


@pytest.mark.parametrize("order", [4, 5])
def test_edge_correction_is_the_gaunt_product_rule(order):
    layout = Layout.create(WIDE, order=order, lmax=1, bins=[range(order - 1)])
    scaled = RANDOMS.weights * DATA.weights.sum() / RANDOMS.weights.sum()
    both = np.vstack([DATA.positions, RANDOMS.positions]), np.append(DATA.weights, -scaled)
    # Back from the stored −iζ to the paper's coefficients.
    phase = np.array([1j if is_odd(m) else 1 for m in layout.multiplets])
    counts = phase * tuplet_sums(*both, layout)[:, 0]
    window = phase * tuplet_sums(RANDOMS.positions, scaled, layout)[:, 0]
    labels = layout.multiplets
    gaunt = np.array(
        [[[generalized_gaunt(a, b, c) for c in labels] for b in labels] for a in labels]
    )
    expected = np.linalg.solve((phase**2)[:, None] * (gaunt @ window), counts) / phase
    found = measure_npcf(DATA, layout, randoms=[RANDOMS], edge_lmax=1).zeta[:, 0]
    assert_same(found, expected.real, 1e-4)


@settings(max_examples=5)
@given(st.integers(0, 10_000), st.sampled_from([4, 5]), st.booleans())
def test_a_survey_does_not_depend_on_its_frame_or_order(seed, order, mirrored):
    rng, layout = np.random.default_rng(seed), Layout.create(WIDE, order=order, lmax=1)
    turn, shift = Rotation.random(rng=rng), rng.normal(size=3) * 3000

    def changed(catalogue):
        rows = rng.permutation(len(catalogue))
        positions = turn.apply(catalogue.positions[rows]) * (-1 if mirrored else 1) + shift
        return Catalogue(positions, catalogue.weights[rows])

    before = measure_npcf(DATA, layout, randoms=[RANDOMS], threads=1)
    after = measure_npcf(changed(DATA), layout, randoms=[changed(RANDOMS)], threads=2)
    for (one, sign), (two, _) in zip(parts(before), parts(after), strict=True):
        assert_same(two, one * sign if mirrored else one, 1e-4)


def test_encores_disconnected_part_depends_on_the_frame():
    """Which is why it is not the default."""
    layout, turn = Layout.create(WIDE, lmax=1), Rotation.from_rotvec([0.3, 0.5, 0.7]).apply
    one, two = (
        measure_npcf(
            moved(DATA, move), layout, randoms=[moved(RANDOMS, move)], encore_disconnected=True
        ).disconnected
        for move in (np.copy, turn)
    )
    assert abs(one - two).max() > 1e-3 * abs(one).max()


@settings(max_examples=4)
@given(st.integers(0, 10_000), st.sampled_from([4, 5]), st.permutations(range(3)))
def test_a_box_does_not_depend_on_its_origin_or_axes(seed, order, axes):
    layout, shift = (
        Layout.create(WIDE, order=order, lmax=1),
        np.random.default_rng(seed).normal(size=3) * 200,
    )
    mirrored = np.linalg.det(np.eye(3)[axes]) < 0
    before = measure_npcf(DATA, layout, box=BOX, threads=1)
    after = measure_npcf(
        moved(DATA, lambda x: x[:, axes] + shift), layout, box=BOX[axes], threads=2
    )
    for (one, sign), (two, _) in zip(parts(before), parts(after), strict=True):
        assert_same(two, one * sign if mirrored else one, 1e-4)


def clustered(seed, box):
    rng = np.random.default_rng(seed)
    centres = rng.random((200, 3)) * box
    return Catalogue(
        (centres.repeat(5, axis=0) + rng.normal(size=(1000, 3)) * 9) % box,
        rng.uniform(0.5, 1.5, 1000),
    )


def test_fourier_volume_term_against_primaries_on_a_fine_lattice(monkeypatch):
    """The two are exact but for their own noise, which is in proportion to the Poisson error."""
    layout, box = Layout.create(WIDE, lmax=2), np.array([150.0, 160, 170])
    monkeypatch.setattr(periodic, "cut_wavenumber", lambda *_: 0.9)
    fourier, lattice = (
        measure_npcf(clustered(3, box), layout, box=box, volume_term=v)
        for v in periodic.VOLUME_TERMS
    )
    model = GaussianModel(NO_CLUSTERING)
    for order, part in ((3, "zeta"), (4, "zeta"), (4, "disconnected")):
        one, two = fourier.of_order(order), lattice.of_order(order)
        poisson = model.covariance(one.layout, nbar=one.settings["nbar"], volume=box.prod())
        difference = (getattr(one, part) - getattr(two, part)).ravel()
        assert np.max(abs(difference) / np.sqrt(np.diag(poisson.matrix))) < 0.05


def test_slabs_change_nothing(monkeypatch):
    layout = Layout.create(WIDE, lmax=1)
    whole = measure_npcf(DATA, layout, box=BOX).zeta
    monkeypatch.setattr(volume, "_SLAB_BYTES", 1e5)
    monkeypatch.setattr(volume, "_SLAB_BYTES_PER_GALAXY", 0)
    assert_same(measure_npcf(DATA, layout, box=BOX).zeta, whole)


def test_the_monopole_kernel_agrees_with_the_general_one(monkeypatch):
    points, layout = random_catalogue(4, 6000, 250), Layout.create(WIDE)
    fast = measure_npcf(points, layout, box=250)
    monkeypatch.setattr(moments, "_FAST_COUNTS_FROM", np.inf)
    assert_same(fast.connected, measure_npcf(points, layout, box=250).connected, 2e-3)


@pytest.mark.parametrize("randoms", [[], [RANDOMS]])
def test_spectrum_against_a_direct_sum(randoms):
    found = measure_npcf(DATA, Layout.create(WIDE), box=BOX, randoms=randoms).power
    steps = np.indices((9, 9, 9)).reshape(3, -1).T - 4
    vectors = 2 * np.pi * steps / BOX
    k, weights = np.linalg.norm(vectors, axis=1), DATA.weights / DATA.weights.sum()
    power = BOX.prod() * (
        abs(np.exp(-1j * vectors @ DATA.positions.T) @ weights) ** 2 - weights @ weights
    )
    for i in range(2):
        inside = np.rint(k * BOX.min() / (2 * np.pi)) == i + 1
        mu = vectors[inside, 2] / k[inside]
        expected = [
            (2 * n + 1) * np.mean(power[inside] * np.polynomial.Legendre.basis(n)(mu))
            for n in (0, 2, 4)
        ]
        assert found.k[i] == pytest.approx(k[inside].mean(), rel=2e-3)
        assert_same(found.power[:, i], np.array(expected), 1e-4)


def test_several_catalogues_and_a_stored_window_give_the_same_numbers():
    layout, other = Layout.create(WIDE, lmax=1), random_catalogue(5, 90, BOX)
    sets = [RANDOMS, random_catalogue(6, 140, BOX)]
    window = Estimator(layout, randoms=sets).window()
    together = Estimator(layout, randoms=sets, window=window).measure([DATA, other])
    for catalogue, result in zip([DATA, other], together, strict=True):
        assert_same(result.connected, measure_npcf(catalogue, layout, randoms=sets).connected)


def test_one_large_random_catalogue_is_split_even_if_sorted():
    large = random_catalogue(7, 900, BOX)
    large = moved(large, lambda x: x[x[:, 0].argsort()])
    sets = split_randoms(large, len(DATA))
    assert [len(one) for one in sets] == [150] * 6
    assert all(abs(one.positions[:, 0].mean() - 50) < 10 for one in sets)
    layout = Layout.create(WIDE)
    result = measure_npcf(DATA, layout, box=BOX, randoms=[large])
    assert result.settings["random_sets"] == 6
    assert_same(result.zeta, measure_npcf(DATA, layout, box=BOX, randoms=sets).zeta)


@pytest.mark.parametrize("scale", [1e-3, 1.5])
def test_a_wrong_unit_gets_a_warning(scale):
    with pytest.warns(InputWarning, match="check the units and the box"):
        measure_npcf(
            moved(random_catalogue(8, 500, BOX), lambda x: x * scale), Layout.create(WIDE), box=BOX
        )


def test_narrow_bins_fall_back_to_a_lattice_and_say_so(monkeypatch):
    monkeypatch.setattr(periodic, "_MOST_LATTICE_POINTS", 1e4)
    with pytest.warns(InputWarning, match="adds noise to bins narrower"):
        result = measure_npcf(DATA, Layout.create([10, 10.1, 20, 30]), box=BOX)
    assert result.settings["volume_term"] == "lattice"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"box": 90}, "beyond half the box"),
        ({"box": [100, 200]}, "one or three"),
        ({}, "box, or the randoms"),
        ({"randoms": [moved(RANDOMS, lambda x: x + 500)]}, "do not cover the data"),
        ({"randoms": [random_catalogue(9, 350, BOX * [0.5, 1, 1])]}, "do not cover the data"),
        ({"randoms": [random_catalogue(9, 4, BOX)]}, "more randoms"),
        ({"box": BOX, "threads": 0}, "threads"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        measure_npcf(DATA, Layout.create(WIDE), **options)


@pytest.mark.parametrize(
    ("positions", "weights", "message"),
    [
        ([], None, "empty"),
        ([[0, 0, 0], [1, np.nan, 2]], None, "object 2 has a NaN"),
        ([[0, 0, 0]], [0], "sum to zero"),
    ],
)
def test_bad_catalogues(positions, weights, message):
    with pytest.raises(InputError, match=f"mine: .*{message}"):
        Catalogue(positions, weights, name="mine")
