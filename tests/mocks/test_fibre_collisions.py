import numpy as np
import pytest
from scipy.spatial.distance import cdist

from npcfcov.mocks.fibre_collisions import ARCSECOND, chance_double_weights, neighbour_weights

ANGLE = 62


def targets(count, side):
    """Unclustered points on `side`² square degrees, at all distances."""
    rng = np.random.default_rng(0)
    ra, z = np.radians(side) * (rng.random((2, count)) - 0.5)
    across = np.sqrt(1 - z**2)
    return np.column_stack([across * np.cos(ra), across * np.sin(ra), z]) * rng.uniform(
        1000, 1800, (count, 1)
    )


@pytest.mark.parametrize("share", [None, 0.02])
def test_a_lost_target_collided_and_its_nearest_neighbour_has_its_weight(share):
    points = targets(2000, 2.5)
    weights = neighbour_weights(points, ANGLE, share, np.random.default_rng(1))
    directions = points / np.linalg.norm(points, axis=1, keepdims=True)
    apart, kept = cdist(directions, directions) / ARCSECOND, weights > 0
    to_kept = apart[~kept][:, kept]
    assert to_kept.min(axis=1).max() < ANGLE
    expected = 1 + np.bincount(to_kept.argmin(axis=1), minlength=kept.sum())
    np.testing.assert_array_equal(weights[kept], expected)
    close_pairs = np.sum(apart[kept][:, kept] < ANGLE) - kept.sum()
    assert (close_pairs == 0) == (share is None)


@pytest.mark.parametrize(("angle", "share"), [(None, 0.07), (None, 0.5), (62, 0.02), (62, 0.1)])
def test_a_share_is_met_and_no_weight_is_lost(angle, share):
    weights = neighbour_weights(targets(9000, 10), angle, share, np.random.default_rng(1))
    assert weights.sum() == 9000
    assert weights[weights > 0].mean() == pytest.approx(1 + share, abs=2e-4)
    assert angle or weights.max() == 2


def test_the_share_that_collides_by_chance():
    weights = neighbour_weights(targets(100_000, 20), ANGLE, None, np.random.default_rng(1))
    lost, kept = np.sum(weights == 0), np.sum(weights > 0)
    for count, observed in ((100_000, False), (kept, True)):
        expected = chance_double_weights(count / 400, ANGLE, observed=observed)
        assert lost / kept == pytest.approx(expected, rel=4 / np.sqrt(lost))
