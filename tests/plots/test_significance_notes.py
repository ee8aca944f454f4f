import numpy as np
import pytest
from matplotlib.figure import Figure

from npcfcov import Covariance, Layout, chi_squared
from npcfcov.plots.significance_notes import with_note
from npcfcov.plots.style import note_of

LAYOUT = Layout.create([20, 35, 50, 65, 80], multiplets=["111", "122"])


@pytest.mark.filterwarnings("ignore::npcfcov.InputWarning")
def test_the_notes_follow_the_numbers():
    mocks = 3 * np.random.default_rng(0).standard_normal((19, 8))
    data = np.array([1, -1, 1, 1, -1, 1, 50, -50.0])
    result = chi_squared(
        data, Covariance(layout=LAYOUT, columns=LAYOUT, matrix=4 * np.eye(8)), mocks=mocks, modes=3
    )
    notes = {
        kind: " ".join(note_of(with_note(kind, Figure(), result)[1]))
        for kind in ("data_vector", "histogram", "modes")
    }
    assert "Here 75% do" in notes["data_vector"]
    assert f"Here it is {np.mean(mocks**2) / 4:.2f}" in notes["histogram"]
    assert "p = 0.05" in notes["histogram"]
    assert "of 3 points" in notes["modes"]
