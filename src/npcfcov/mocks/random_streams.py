"""Random numbers that depend only on a seed, a mock's index and what they are for."""

from enum import IntEnum, unique
from numbers import Integral

import numpy as np

from npcfcov.core.errors import InputError


@unique
class Stream(IntEnum):
    """The independent uses of one seed. Changing a value changes every catalogue drawn with it."""

    FIELD = 0
    GALAXIES = 1
    UNIFORM = 2
    BOX_RANDOMS = 3
    THINNING = 4
    SURVEY_RANDOMS = 5
    NBODYKIT = 6
    FIBRES = 7


def random_stream(stream: Stream, seed: int, index: int) -> np.random.Generator:
    """The generator for one use in mock `index` of the ensemble `seed`."""
    _require_whole(seed=seed, index=index)
    sequence = np.random.SeedSequence(int(seed), spawn_key=(int(stream), int(index)))
    return np.random.Generator(np.random.PCG64(sequence))


def nbodykit_seed(seed: int, index: int) -> int:
    """A positive 31-bit seed for mock `index` of the ensemble `seed`.

    The seeds of an ensemble count up from a random start: among thousands of independent 31-bit
    numbers, two could well be equal.
    """
    _require_whole(index=index)
    largest = 2**31 - 1
    start = int(random_stream(Stream.NBODYKIT, seed, 0).integers(largest))
    return 1 + (start + int(index)) % largest


def _require_whole(**values: int) -> None:
    for name, value in values.items():
        if not isinstance(value, Integral) or value < 0:
            raise InputError(f"{name} must be a whole number, zero or more, not {value!r}")
