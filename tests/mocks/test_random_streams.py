import pytest

from npcfcov.core.errors import InputError
from npcfcov.mocks.random_streams import Stream, nbodykit_seed, random_stream


def test_every_use_seed_and_index_has_its_own_stream():
    keys = [(use, seed, index) for use in Stream for seed in range(8) for index in range(8)]
    assert len({random_stream(*key).random() for key in keys}) == len(keys)


def test_nbodykit_seeds_are_distinct_and_fit_31_bits():
    seeds = {nbodykit_seed(seed, index) for seed in (0, 1, 2**70) for index in range(100)}
    assert len(seeds) == 300
    assert 0 < min(seeds) < max(seeds) < 2**31


@pytest.mark.parametrize("bad", [-1, 1.5, None])
def test_bad_seeds_and_indices_are_named(bad):
    with pytest.raises(InputError, match="seed"):
        random_stream(Stream.FIELD, bad, 0)
    with pytest.raises(InputError, match="index"):
        random_stream(Stream.FIELD, 0, bad)
    with pytest.raises(InputError, match="index"):
        nbodykit_seed(0, bad)
