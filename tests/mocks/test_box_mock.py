import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from npcfcov.mocks import Mock
from npcfcov.mocks.box_mock import wrap


def test_redshift_space_moves_galaxies_along_z_and_wraps():
    positions = np.array([[1.0, 2, 3], [4, 5, 29], [6, 7, 1]])
    offset = np.array([[9.0, 9, 2], [9, 9, 3], [9, 9, -4]])
    mock = Mock(positions.copy(), offset, np.array([10.0, 20, 30]))
    np.testing.assert_array_equal(
        mock.catalogue(True).positions, [[1, 2, 5], [4, 5, 2], [6, 7, 27]]
    )
    np.testing.assert_array_equal(mock.catalogue(False).positions, positions)
    np.testing.assert_array_equal(mock.catalogue(False).weights, 1)


@given(st.floats(-1e4, 1e4), st.floats(1, 2000))
@example(-1e-20, 1574.0)
@example(1574.0, 1574.0)
def test_wrap_gives_an_image_inside_the_box(coordinate, side):
    (wrapped,) = wrap(np.array([coordinate]), side)
    assert 0 <= wrapped < side
    periods = (coordinate - wrapped) / side
    assert abs(periods - round(periods)) < 1e-9
