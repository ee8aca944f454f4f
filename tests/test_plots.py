import numpy as np
import pytest
from oracles import smooth_spectrum

from npcfcov.compare import sample_covariance
from npcfcov.layout import Layout
from npcfcov.model import GaussianModel
from npcfcov.plots import figures
from npcfcov.plots.style import journal_style, save
from npcfcov.results import Measurement

LAYOUT = Layout.create([20, 35, 50, 65, 80], multiplets=["000", "101"])


@pytest.fixture(scope="module")
def compared():
    model = GaussianModel(smooth_spectrum()).covariance(LAYOUT, nbar=1e-4, volume=1e9)
    draws = np.random.default_rng(0).multivariate_normal(model.mean.ravel(), model.matrix, 20)
    mocks = (Measurement(LAYOUT, d.reshape(LAYOUT.shape), np.zeros(LAYOUT.shape)) for d in draws)
    return sample_covariance(mocks, LAYOUT), {"Model": model}


def test_a_cross_block_shows_that_block_on_a_scale_centred_on_zero(compared):
    with journal_style():
        figure = figures.matrices(*compared, block=("000", "101"), half_inverse=True)
    images = [image for ax in figure.axes for image in ax.images]
    assert len(images) == 3
    assert all(sum(image.get_clim()) == 0 for image in images)
    np.testing.assert_allclose(images[1].get_array(), np.corrcoef(compared[0].samples.T)[:4, 4:])


def test_a_heading_stays_text(compared, tmp_path):
    with journal_style():
        figure = figures.many_multiplets(*compared)
        save(figure, [tmp_path / "a.pdf"], heading=r"$\nonsense{$", settings={"seed": 7})
    assert rb'"seed": 7' in (tmp_path / "a.pdf").read_bytes()
