"""Each option of the estimator is used or refused, and the randoms are split once."""

import numpy as np
import pytest
from oracles import random_catalogue

from npcfcov.core.errors import InputError
from npcfcov.core.layout import Layout
from npcfcov.core.results import Window
from npcfcov.measure import Estimator, default_random_sets

BOX, EDGES = 110, [15, 24, 33, 42, 50]
LAYOUT = Layout.create(EDGES)
DATA, RANDOMS = random_catalogue(0, 100, BOX), random_catalogue(1, 900, BOX)
WINDOW = Window(Layout.create(EDGES, lmax=1), {}, {"random_sets": 6})
SURVEY, PERIODIC = {"randoms": [RANDOMS]}, {"box": BOX}


@pytest.mark.parametrize(
    ("geometry", "option"),
    [
        (PERIODIC, {"random_sets": 2}),
        (PERIODIC, {"edge_lmax": 0}),
        (PERIODIC, {"window": WINDOW}),
        (PERIODIC | SURVEY, {"encore_disconnected": True}),
        (PERIODIC | SURVEY, {"volume_term": "lattice"}),
        (PERIODIC | SURVEY, {"disconnected": "counts"}),
        (SURVEY | {"disconnected": "counts"}, {"encore_disconnected": True}),
        (SURVEY, {"disconnected": "ratio"}),
        (SURVEY, {"volume_term": "lattice"}),
        (SURVEY, {"k_max": 1.0}),
        (SURVEY | {"window": WINDOW}, {"random_sets": 3}),
        (SURVEY | {"window": WINDOW}, {"method": "pooled"}),
        (SURVEY | {"method": "pooled"}, {"random_sets": 2}),
        (PERIODIC | SURVEY, {"method": "pooled"}),
        (SURVEY, {"method": "pool"}),
    ],
)
def test_an_option_that_does_not_apply_is_refused(geometry, option):
    with pytest.raises(InputError, match=next(iter(option))):
        Estimator(LAYOUT, **geometry, **option)


@pytest.mark.parametrize(("randoms", "sets"), [(150, 1), (400, 1), (401, 3), (4800, 32)])
def test_the_default_number_of_sets(randoms, sets):
    assert default_random_sets(randoms, 100) == sets


@pytest.mark.parametrize(("first", "sets"), [(100, 6), (300, 1)])
def test_the_first_catalogue_decides_the_split_for_good(first, sets):
    estimator = Estimator(LAYOUT, **PERIODIC, **SURVEY)
    estimator.measure([random_catalogue(2, first, BOX)])
    one, two = (estimator.measure([DATA])[0] for _ in range(2))
    assert (one.settings["random_sets"], one.settings["method"]) == (sets, "sets")
    np.testing.assert_array_equal(one.zeta, two.zeta)


def test_an_edge_correction_that_cannot_fit_is_refused_at_once():
    with pytest.raises(InputError, match=r"5PCF to ℓ = 11.* GB.*reduce lmax"):
        Estimator(Layout.create(EDGES, order=5, multiplets=["10-10-0-0-0"]), **SURVEY)
