from dataclasses import replace

import numpy as np
import pytest
from matplotlib.colors import same_color
from oracles import smooth_spectrum
from PIL import Image

from npcfcov.compare import sample_covariance
from npcfcov.compare.half_inverse_test import eigenvalues, expected_eigenvalues
from npcfcov.core.layout import Layout
from npcfcov.core.results import Measurement
from npcfcov.model import GaussianModel
from npcfcov.plots import figures
from npcfcov.plots.chi2_figures import chi2_by_innermost_bin
from npcfcov.plots.model_names import FITTED, OURS, STYLES
from npcfcov.plots.style import journal_style, note_of, save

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


@pytest.mark.parametrize("count", [5, 30])
def test_expected_eigenvalues_are_those_of_sample_covariances(compared, count):
    model, rng = compared[1]["Model"], np.random.default_rng(1)
    fast = np.log(expected_eigenvalues(model, count))
    draws = rng.multivariate_normal(np.zeros(LAYOUT.size), model.matrix, (400, count))
    slow = np.log([np.linalg.eigvalsh(np.cov(one.T))[::-1][: count - 1] for one in draws])
    error = slow.std(axis=0) * np.sqrt(1 / len(fast) + 1 / len(slow))
    assert (abs(fast.mean(axis=0) - slow.mean(axis=0)) < 4 * error).all()
    assert slow.mean(axis=0)[-1] < np.log(eigenvalues(model)[slow.shape[1] - 1]) - 4 * error[-1]


def test_strips_show_the_mocks_over_each_model_whatever_its_name(compared, tmp_path):
    mocks, model = compared[0], compared[1]["Model"]
    models = {r"_my $\model{$": model, "b": model, r"$\last{$": model}
    with journal_style():
        figure = figures.matrices(mocks, models)
        save(figure, [tmp_path / "a.png"], heading="", settings={})
        spectra = figures.half_inverse_and_eigenvalues(mocks, models)
    assert [text.get_text() for text in figure.axes[2].get_legend().get_texts()][:3] == list(models)
    ratio = np.diag(mocks.matrix) / np.diag(model.matrix)
    np.testing.assert_allclose(figure.axes[-1].lines[2].get_ydata(), ratio)
    typical = np.exp(np.log(expected_eigenvalues(model, 20)).mean(axis=0))
    np.testing.assert_allclose(spectra.axes[-1].lines[0].get_ydata(), eigenvalues(mocks) / typical)


def test_a_rescaling_is_drawn_without_units():
    grid = {"nbar": [0.5, 1, 2], "volume": [0.5, 2], "delta": [[9, 8], [0, 1], [7, 9]]}
    fit = {"nbar": 1.1, "volume": 0.9, "nbar_error": 0.1, "volume_error": 0.1, "on_bound": []}
    with journal_style():
        figure = figures.likelihood(fit | {"grid": grid, "zoom": grid, "rescales": True}, {})
    points = [line.get_xydata().tolist() for line in figure.axes[0].lines]
    assert points == [[[1, 1]], [[1.1, 0.9]]]


def right_and_wrong(model):
    return {OURS: model, FITTED: replace(model, matrix=model.matrix / 30)}


@pytest.mark.parametrize(
    "draw",
    [
        *(figures.matrices, figures.half_inverse_and_eigenvalues, figures.joint_half_inverse),
        *(figures.two_models, lambda mocks, models: chi2_by_innermost_bin(models, mocks)),
    ],
)
def test_each_model_has_its_verdict_and_its_colour_in_either_order(compared, draw):
    models = right_and_wrong(compared[1]["Model"])
    for order in (models, dict(reversed(models.items()))):
        with journal_style():
            figure = draw(compared[0], order)
        lines = {line.partition(":")[0]: line for line in note_of(figure)}
        assert "Passes" in lines[f"• {OURS}"] and "Fails" in lines[f"• {FITTED}"]
        for legend in filter(None, [*figure.legends, *(ax.get_legend() for ax in figure.axes)]):
            for text, handle in zip(legend.get_texts(), legend.legend_handles, strict=True):
                if (name := text.get_text().partition(" (")[0]) in models:
                    assert same_color(handle.get_color(), STYLES[name].colour)


def test_ratios_share_a_logarithmic_axis_and_the_note_is_saved(compared, tmp_path):
    with journal_style():
        figure = chi2_by_innermost_bin(right_and_wrong(compared[1]["Model"]), compared[0])
        save(figure, [tmp_path / "a.png"], heading="", settings={})
    assert {(ax.get_yscale(), ax.get_ylim()) for ax in figure.axes} == {
        ("log", figure.axes[0].get_ylim())
    }
    with Image.open(tmp_path / "a.png") as image:
        below = np.asarray(image.convert("L"))[round(200 * figure.get_figheight()) :] < 100
    assert below.any(axis=1).sum() > 8 * len(note_of(figure))
    assert not below[-4:].any() and not below[:, -4:].any()
