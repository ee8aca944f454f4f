"""The disconnected 5PCF and the 6PCF, against loops over tuplets."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from oracles import harmonics, random_catalogue, tuplet_sums

from npcfcov.core.errors import InputError
from npcfcov.core.layout import Layout, is_odd, leg_ells, shell_volumes
from npcfcov.measure import Estimator, measure_npcf
from npcfcov.measure.box import periodic_estimator as periodic
from npcfcov.numerics.isotropic_basis import coupling, generalized_gaunt

EDGES, BOX = [15, 24, 31, 38, 44, 50], np.array([100.0, 110, 120])
DATA, RANDOMS = random_catalogue(0, 60, BOX), random_catalogue(1, 90, BOX)
SCALED = RANDOMS.weights * DATA.weights.sum() / RANDOMS.weights.sum()
BOTH = np.vstack([DATA.positions, RANDOMS.positions]), np.append(DATA.weights, -SCALED)


def assert_same(found, expected):
    np.testing.assert_allclose(found, expected, atol=1e-4 * abs(expected).max())


def complex_fields(primaries, positions, weights, ell, b):
    """A_bℓm about each primary in the box; shape (primaries, m)."""
    offsets = positions - primaries[:, None]
    offsets -= BOX * np.round(offsets / BOX)
    inside = np.digitize(np.linalg.norm(offsets, axis=2), EDGES) - 1 == b
    values = np.zeros((*inside.shape, 2 * ell + 1), complex)
    values[inside] = harmonics(ell, offsets[inside]).conj().T
    return weights @ values * 4 * np.pi * BOX.prod() / DATA.weights.sum() / shell_volumes(EDGES)[b]


def ten_splits(layout, fields, one_leg, two_legs, volume):
    """Σ_M C^Λ_M ⟨A₀ …⟩⟨…⟩, from the `fields` of each (ℓ, bin) and the weights of each mean."""
    result = np.zeros(layout.shape)
    for i, j in np.ndindex(layout.shape):
        multiplet = layout.multiplets[i]
        legs = [fields(*leg) for leg in zip(leg_ells(multiplet), layout.bins[j], strict=True)]
        for near in (*combinations(range(4), 1), *combinations(range(4), 2)):
            own = one_leg if len(near) == 1 else two_legs
            terms = [coupling(multiplet), [0, 1, 2, 3], own, [4], volume, [5]]
            for leg, values in enumerate(legs):
                terms += values, [4 if leg in near else 5, leg]
            value = np.einsum(*terms, [], optimize=True)
            result[i, j] += value.imag if is_odd(multiplet) else value.real
    return result


FIVE = Layout.create(EDGES, order=5, multiplets=["00000", "11101", "20211"])


def test_the_disconnected_5pcf_with_randoms():
    total = DATA.weights.sum()
    expected = ten_splits(
        FIVE,
        lambda ell, b: complex_fields(BOTH[0], *BOTH, ell, b),
        BOTH[1] / total,
        BOTH[1] / total,
        np.append(0 * DATA.weights, SCALED) / total,
    )
    assert_same(measure_npcf(DATA, FIVE, box=BOX, randoms=[RANDOMS]).disconnected, expected)


def test_the_disconnected_5pcf_on_a_lattice(monkeypatch):
    nodes = RANDOMS.positions
    monkeypatch.setattr(
        periodic.PeriodicEstimator, "_lattice", lambda self, _: self.work.chunks(nodes, np.ones(90))
    )
    galaxies = np.append(DATA.weights / DATA.weights.sum(), np.zeros(90))
    volume = np.append(np.zeros(60), np.full(90, 1 / 90))

    def fields(ell, b):
        values = complex_fields(BOTH[0], DATA.positions, DATA.weights, ell, b)
        return values - (ell == 0) * np.sqrt(4 * np.pi)

    # One leg's volume mean is zero exactly, so the lattice's value for it is not subtracted.
    found = measure_npcf(DATA, FIVE, box=BOX).disconnected
    assert_same(found, ten_splits(FIVE, fields, galaxies, galaxies - volume, volume))


def test_one_catalogue_with_one_set_is_counted_like_several():
    estimator = Estimator(FIVE, box=BOX, randoms=[RANDOMS])
    (alone,), (among, _) = estimator.measure([DATA]), estimator.measure([DATA, DATA])
    for order in (3, 4, 5):
        assert_same(alone.of_order(order).zeta, among.of_order(order).zeta)
        assert_same(alone.of_order(order).connected, among.of_order(order).connected)


def test_a_window_without_three_legs_is_counted_again():
    layout = Layout.create(EDGES, order=5, bins=[range(4)])
    window = Estimator(layout, randoms=[RANDOMS]).window()
    counts = {name: window.counts[name] for name in ("2", "3", "4", "5", "one_leg", "two_leg")}
    found = measure_npcf(DATA, layout, randoms=[RANDOMS], window=replace(window, counts=counts))
    assert_same(found.disconnected, measure_npcf(DATA, layout, randoms=[RANDOMS]).disconnected)


def test_a_surveys_disconnected_monopole_divides_each_factor_by_its_own_window():
    layout = Layout.create(EDGES, order=5)
    found = measure_npcf(DATA, layout, randoms=[RANDOMS], edge_lmax=0).disconnected[0]
    shells = np.digitize(np.linalg.norm(BOTH[0] - BOTH[0][:, None], axis=2), EDGES) - 1
    randoms = np.append(0 * DATA.weights, SCALED)

    def mean(primaries, bins):
        counts, window = (np.prod([(shells == b) @ w for b in bins], 0) for w in (BOTH[1], randoms))
        return primaries @ counts / (randoms @ window)

    expected = [
        sum(
            mean(BOTH[1], near) * mean(randoms, set(bins) - set(near))
            for near in (*combinations(bins, 1), *combinations(bins, 2))
        )
        for bins in layout.bins
    ]
    assert_same(found, (4 * np.pi) ** 2 * np.array(expected))


def test_the_6pcfs_edge_correction_gives_back_the_counts():
    """By the product rule, for one even and one odd multiplet."""
    edges = [15, 23, 28, 32, 35, 38]
    layout = Layout.create(edges, order=6, lmax=1)
    found = measure_npcf(DATA, layout, randoms=[RANDOMS], edge_lmax=1).zeta[:, 0]
    labels = layout.multiplets
    phase = np.array([1j if is_odd(m) else 1 for m in labels])
    window = phase * tuplet_sums(RANDOMS.positions, SCALED, layout)[:, 0]
    some = layout.select(["1100000", "1111111"])
    for multiplet, count in zip(some.multiplets, tuplet_sums(*BOTH, some)[:, 0], strict=True):
        gaunt = np.array([[generalized_gaunt(multiplet, b, c) for c in labels] for b in labels])
        product = (phase * found) @ gaunt @ window
        assert count == pytest.approx(-product.imag if is_odd(multiplet) else product.real, 1e-3)


@pytest.mark.parametrize(
    ("layout", "options", "message"),
    [
        ({}, {"box": BOX, "k_max": 1000}, "GB.*reduce k_max"),
        ({}, {"box": BOX, "k_max": 1e300, "randoms": [RANDOMS]}, "GB.*reduce k_max"),
        ({"order": 6, "multiplets": ["0000055"]}, {"randoms": [RANDOMS]}, "6PCF.*reduce lmax"),
        (
            {"edges": range(51), "order": 5, "multiplets": ["99000"], "bins": [range(4)]},
            {"box": BOX},
            "sums.*GB.*reduce lmax",
        ),
    ],
)
def test_what_cannot_fit_is_refused(layout, options, message):
    with pytest.raises(InputError, match=message):
        measure_npcf(DATA, Layout.create(**{"edges": EDGES} | layout), **options)
