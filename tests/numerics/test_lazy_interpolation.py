import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from npcfcov.numerics.lazy_interpolation import LazyInterpolation


def test_a_smooth_function_is_seldom_called():
    called = []
    lazy = LazyInterpolation(lambda x: called.append(x) or [np.logaddexp(0, x)], 1e-12)
    points = np.random.default_rng(0).uniform(-2, 2, 300)
    found = [lazy(x)[0] for x in points]
    np.testing.assert_allclose(found, np.logaddexp(0, points), rtol=0, atol=1e-11)
    assert len(called) < 40


@given(st.floats(-1, 1), st.integers(0, 1000))
def test_a_singularity_is_not_smoothed_over(edge, seed):
    def function(x):
        return [np.log(x - edge) if x > edge else np.inf, np.sin(x)]

    lazy = LazyInterpolation(function, 1e-12)
    points = np.random.default_rng(seed).uniform(-1.5, 3, 100)
    np.testing.assert_allclose(list(map(lazy, points)), list(map(function, points)), atol=1e-10)
