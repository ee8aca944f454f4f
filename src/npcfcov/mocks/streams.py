"""Random numbers that depend only on a seed, a mock's index and what they are for."""

from enum import IntEnum, unique
from numbers import Integral

import numpy as np

from npcfcov.errors import InputError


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


def random_stream(stream: Stream, seed: int, index: int) -> np.random.Generator:
    """The generator for one use in mock `index` of the ensemble `seed`."""
    for name, value in (("seed", seed), ("index", index)):
        if not isinstance(value, Integral) or value < 0:
            raise InputError(f"{name} must be a whole number, zero or more, not {value!r}")
    sequence = np.random.SeedSequence(int(seed), spawn_key=(int(stream), int(index)))
    return np.random.Generator(np.random.PCG64(sequence))
