from pathlib import Path

import pytest
import yaml

from npcfcov.config.config_reader import read_config
from npcfcov.plots.model_names import model_name
from npcfcov.workflow.figure_sets import compared, figures_of


@pytest.fixture
def config():
    return yaml.safe_load((Path(__file__).parents[2] / "config/config.yaml").read_bytes())


def test_figure_10_has_our_model_beside_the_papers_and_says_that_it_is_a_stand_in(config):
    sample = read_config(config).samples["quijote_standin"]
    figure = figures_of("q", sample)["fig10_q_half_inverse"]
    assert list(figure["models"].values()) == ["joint/no_fit", "joint/model"]
    assert figure["note"].startswith("STAND-IN") and "Quijote" in figure["note"]


def test_the_steps_before_the_response_leave_out_the_terms_that_refine_it(config):
    config["samples"]["patchy_standin"]["no_fit"] |= {"tree_bias": 2}
    sample = read_config(config).samples["patchy_standin"]
    steps = (compared(sample, "steps", kind).model.given() for kind in ("box", "window", "no_fit"))
    assert list(map(model_name, steps)) == [
        "Gaussian box, P undamped",
        "Window, no response",
        "Our model, no fit + tree level",
    ]
