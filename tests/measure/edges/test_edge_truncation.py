import numpy as np
import pytest

from npcfcov import Catalogue, InputWarning, Layout
from npcfcov.measure.edges.edge_truncation import (
    check_truncation,
    opening_angles,
    truncation_errors,
)

pytestmark = pytest.mark.filterwarnings("error")

EDGES = np.linspace(20, 80, 5)


def block(*sides):
    return Catalogue(np.random.default_rng(1).random((20_000, 3)) * sides + 1500)


def test_the_angles_are_even_in_a_volume_and_those_of_a_circle_in_a_plane():
    for randoms, cumulative in (
        (block(800, 800, 800), np.linspace(0, 1, 9)),
        (block(0.1, 3000, 3000), 1 - np.arccos(np.linspace(-1, 1, 9)) / np.pi),
    ):
        counts = opening_angles(randoms, 80).reshape(8, -1).sum(axis=1)
        assert counts / counts.sum() == pytest.approx(np.diff(cumulative), rel=0.08)


def test_even_angles_leave_no_error():
    assert truncation_errors(np.ones(64), 4, 2) == pytest.approx(0, abs=1e-12)


def test_a_thin_survey_is_told_how_far_to_count():
    with pytest.warns(InputWarning, match=r"stops at ℓ = 1 .* for ℓ = 0.*--lmax 2"):
        check_truncation(Layout.create(EDGES), 1, block(60, 1200, 1200))
    with pytest.warns(InputWarning, match=r"stops at ℓ = 3 .*2:"):
        check_truncation(Layout.create(EDGES, lmax=3), 3, block(30, 1200, 1200))


@pytest.mark.parametrize(
    ("sides", "options", "reach"),
    [
        ((60, 1200, 1200), {"lmax": 4}, 4),
        ((60, 1200, 1200), {"lmax": 0}, 0),  # which is not marked as trusted
        ((60, 1200, 1200), {"order": 2}, 1),
        ((60, 1200, 1200), {"order": 3, "bins": [(0, 1)]}, 1),
        ((300, 250, 400), {}, 1),
        ((200, 200, 200), {"order": 5, "lmax": 1}, 2),
        ((9000, 9000, 9000), {}, 1),
    ],
)
def test_otherwise_it_is_silent(sides, options, reach):
    check_truncation(Layout.create(EDGES, **options), reach, block(*sides))
