"""A periodic box and the galaxies drawn in it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import InputError

BYTES_PER_GALAXY = 180  # at the peak of drawing a mock and making its catalogue


@dataclass(frozen=True, eq=False)
class Mock:
    """Galaxies in a periodic box, with what it takes to move them to redshift space.

    Attributes
    ----------
    positions : (n, 3) array
        Real-space coordinates in Mpc/h, from zero up to but excluding the box's sides.
    velocity_offset : (n, 3) array
        The peculiar velocity over aH, f ψ, in Mpc/h. Redshift space adds its component along
        the line of sight.
    box : (3,) array
        The sides in Mpc/h.
    name : str
        What messages call this mock.

    Examples
    --------
    >>> box = LognormalBox(spectrum, box=300, mesh=16, nbar=1e-4, bias=1.2, growth_rate=0.8)
    >>> mock = box.draw(seed=1, index=0)
    >>> real, redshift = (mock.catalogue(redshift_space=on) for on in (False, True))
    """

    positions: np.ndarray
    velocity_offset: np.ndarray
    box: np.ndarray
    name: str = "mock"

    def catalogue(self, redshift_space: bool) -> Catalogue:
        """The galaxies with unit weights, in real space or as seen from afar along the z axis."""
        positions = self.positions.copy()
        if redshift_space:
            positions[:, 2] = wrap(positions[:, 2] + self.velocity_offset[:, 2], self.box[2])
        return Catalogue(positions, name=self.name)


def wrap(coordinates: np.ndarray, side: ArrayLike) -> np.ndarray:
    """The periodic images of `coordinates` in [0, side)."""
    wrapped = coordinates - side * np.floor(coordinates / side)
    # Rounding can leave a point next to a face on its wrong side.
    wrapped[(wrapped < 0) | (wrapped >= side)] = 0.0
    return wrapped


def per_axis(name: str, value: ArrayLike) -> np.ndarray:
    """One positive number or three, as a (3,) array."""
    problem = InputError(f"{name} must be one positive number or three, not {value!r}")
    try:
        values = np.broadcast_to(np.asarray(value, dtype=float), 3).copy()
    except (TypeError, ValueError):
        raise problem from None
    if not (np.isfinite(values) & (values > 0)).all():
        raise problem
    return values
