from itertools import permutations

import pytest

from npcfcov.config.sample_settings import NO_FIT_MODEL
from npcfcov.plots.model_names import FITTED, OURS, STYLES, model_name, model_styles, told_apart

BOX = {"damping": 1.0, "shot_noise": "exact", "rsd": False, "terms": "connected"}
WINDOW, FIT = {"window": {"galaxies": 5}}, {"fit": {"on_bound": []}}
CHANGES = [
    *(NO_FIT_MODEL, FIT, {}, {"shot_noise": "damped"}, {"damping": None}, WINDOW),
    *({"shot_noise": "cut"}, {"rsd": True}, {"terms": "full"}, NO_FIT_MODEL | WINDOW | FIT),
    NO_FIT_MODEL | {"tree_bias": 2},
]


def test_each_model_has_a_name_and_a_colour_of_its_own():
    assert [model_name(BOX | one) for one in CHANGES] == list(STYLES)
    assert len({one.colour for one in STYLES.values()}) == len(STYLES)
    assert model_name(BOX | NO_FIT_MODEL | WINDOW) == OURS
    assert model_name(BOX | FIT | {"shot_noise": "damped"}) == FITTED


@pytest.mark.parametrize(
    "names", [*permutations([OURS, FITTED, "Mine", f"{OURS} (model)"], 3)][::4]
)
def test_a_colour_does_not_depend_on_the_order_and_is_not_shared(names):
    styles = model_styles(names)
    assert len({one.colour for one in styles.values()}) == 3
    assert all(styles[name] == STYLES[name] for name in names if name in STYLES)


def test_two_models_of_one_name_are_told_apart():
    assert told_apart({"a": "X", "b": "Y", "c": "X"}) == ["X (a)", "Y", "X (c)"]
