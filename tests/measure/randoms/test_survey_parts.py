import numpy as np
import pytest

from npcfcov import Catalogue, InputError, InputWarning, Layout, measure_npcf
from npcfcov.measure.randoms.survey_parts import join_parts

pytestmark = pytest.mark.filterwarnings("error")

NORTH, SOUTH = 0, 2000


def cap(seed, count, x, scale=1.0, length=400):
    rng = np.random.default_rng(seed)
    positions = rng.random((count, 3)) * [length, 400, 400] + [x, 1000, 0]
    weights = scale * rng.uniform(0.5, 1.5, count)
    return Catalogue(positions, weights, name=f"file{seed}", density=1e-7 * positions[:, 1])


def both(*parts):
    return Catalogue(
        np.concatenate([one.positions for one in parts]),
        np.concatenate([one.weights for one in parts]),
    )


def northern_share(catalogue, border=1000):
    return catalogue.weights[catalogue.positions[:, 0] < border].sum() / catalogue.weights.sum()


DATA = [cap(1, 3000, NORTH), cap(2, 1000, SOUTH, 1.3)]


@pytest.mark.parametrize("count", [20, 200, 20_000])
def test_ordinary_sets_are_untouched(count):
    sets = [cap(seed, count, NORTH, seed) for seed in range(3, 35)]
    data, found = join_parts(DATA[:1], sets)
    assert data is DATA[0] and found == sets


@pytest.mark.parametrize("galaxies", [DATA, DATA[::-1], [both(*DATA)]])
@pytest.mark.parametrize(("north", "south", "sets"), [(1, 1, 1), (3, 3, 3), (1, 2, 1)])
def test_each_cap_is_scaled_to_its_galaxies(galaxies, north, south, sets):
    randoms = [cap(10 + i, 5000, SOUTH, -(10.0**i)) for i in range(south)]
    randoms += [cap(20 + i, 4000, NORTH, 0.01) for i in range(north)]
    data, found = join_parts(galaxies, randoms)
    assert len(data) == 4000 and len(found) == sets
    assert sum(map(len, found)) == sum(map(len, randoms))
    for one in found:
        assert northern_share(one) == pytest.approx(northern_share(data), rel=1e-12)
        assert one.weights.min() > 0 and one.weights.max() < 10 * one.weights.mean()
        assert np.array_equal(one.density, 1e-7 * one.positions[:, 1])


@pytest.mark.parametrize("start", [400, 200])
def test_parts_may_touch_or_overlap(start):
    galaxies = [cap(1, 3000, 0), cap(2, 1000, start)]
    _, (found,) = join_parts(galaxies, [cap(3, 9000, start), cap(4, 6000, 0)])
    ratio = found.weights[:9000].sum() / found.weights[9000:].sum()
    assert ratio == pytest.approx(galaxies[1].weights.sum() / galaxies[0].weights.sum())


def test_data_files_need_not_be_split_as_the_randoms_are():
    halves = [both(cap(seed, 1000, NORTH), cap(seed + 2, 1000, SOUTH)) for seed in (1, 2)]
    data, (found,) = join_parts(halves, [cap(5, 3000, NORTH), cap(6, 9000, SOUTH)])
    assert northern_share(found) == pytest.approx(northern_share(data), rel=1e-12)


def test_randoms_that_cover_every_data_file_stay_sets():
    sets = [both(cap(seed, 6000, NORTH), cap(seed + 2, 2600, SOUTH)) for seed in (3, 4)]
    data, found = join_parts(DATA, sets)
    assert found == sets and np.array_equal(data.weights, both(*DATA).weights)
    assert join_parts(DATA, [])[1] == []


def test_a_set_with_a_wrong_cut_is_not_taken_for_a_part():
    sets = [cap(3, 5000, NORTH), cap(4, 5000, NORTH, length=40)]
    assert join_parts(DATA[:1], sets)[1] == sets


@pytest.mark.parametrize("method", ["sets", "pooled"])
def test_caps_with_unequal_randoms_have_no_false_clustering(method):
    data, sets = join_parts(DATA, [cap(3, 6000, NORTH), cap(4, 9000, SOUTH, 50)])
    found = measure_npcf(data, Layout.create([40, 80], order=2), randoms=sets, method=method)
    assert abs(found.zeta).max() < 0.02


def test_what_cannot_be_joined():
    rounded = Catalogue(DATA[0].positions[:20].round(3))
    with pytest.raises(InputError, match=r"2\.0% of its objects are also in file1"):
        join_parts([DATA[0], both(DATA[1], rounded)], [])
    with pytest.raises(InputError, match="file4: these randoms lie where file1 has no objects"):
        join_parts(DATA[:1], [cap(3, 3000, NORTH), cap(4, 3000, SOUTH)])
    whole = both(cap(5, 3000, NORTH), cap(6, 3000, SOUTH))
    with pytest.raises(InputError, match="overlap but differ"):
        join_parts(DATA, [cap(3, 3000, NORTH), cap(4, 3000, SOUTH), whole])
    with pytest.raises(InputError, match="file of randoms"):
        join_parts([DATA[0], cap(3, 3000, NORTH, -1)], [])


def test_doubtful_parts():
    with pytest.warns(InputWarning, match="one scale"):
        join_parts([DATA[0], cap(2, 1000, SOUTH, 1e3)], [])
    with pytest.warns(InputWarning, match="8 parts"):
        join_parts(DATA[:1], [cap(3 + i, 9000, 50 * i, length=50) for i in range(8)])
