"""Unclustered points in a periodic box."""

import numpy as np
from numpy.typing import ArrayLike

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import require_positive
from npcfcov.mocks.box_mock import per_axis
from npcfcov.mocks.random_streams import Stream, random_stream
from npcfcov.runtime.memory import require_memory


def uniform_box(*, box: ArrayLike, nbar: float, seed: int, index: int) -> Catalogue:
    """Mock number `index` of the Poisson ensemble `seed`: shot noise and nothing else.

    `box` is one side or three in Mpc/h, and `nbar` the mean density in (h/Mpc)³.

    Returns
    -------
    Catalogue
        A Poisson number of points of unit weight.

    Raises
    ------
    InputError
        If the box or the density is not positive, or the points cannot fit in memory.

    Examples
    --------
    >>> points = uniform_box(box=300, nbar=1e-4, seed=1, index=0)
    """
    rng = random_stream(Stream.UNIFORM, seed, index)
    return Catalogue(_poisson_points(box, nbar, rng), name=f"Poisson mock {index}")


def box_randoms(*, box: ArrayLike, nbar: float, seed: int, index: int) -> Catalogue:
    """Random set number `index`: like `uniform_box`, but independent of every mock of any seed.

    Returns
    -------
    Catalogue
        A Poisson number of points of unit weight.

    Raises
    ------
    InputError
        As `uniform_box` does.

    Examples
    --------
    >>> first_set = box_randoms(box=300, nbar=1.5e-4, seed=1, index=0)
    """
    rng = random_stream(Stream.BOX_RANDOMS, seed, index)
    return Catalogue(_poisson_points(box, nbar, rng), name=f"random set {index}")


def _poisson_points(box: ArrayLike, nbar: float, rng: np.random.Generator) -> np.ndarray:
    require_positive(nbar=nbar)
    sides = per_axis("box", box)
    count = nbar * sides.prod()
    require_memory(56 * count, f"a catalogue of {count:.3g} points", "reduce nbar or box")
    return rng.random((rng.poisson(count), 3)) * sides
