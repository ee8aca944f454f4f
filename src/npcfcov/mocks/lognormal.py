"""Lognormal mocks by the recipe of nbodykit's `LogNormalCatalog`, in NumPy."""

from functools import cached_property

import numpy as np

from npcfcov.mocks.box_mock import Mock, wrap
from npcfcov.mocks.mesh_fields import exponential, length
from npcfcov.mocks.mock_generator import ZeldovichGenerator
from npcfcov.mocks.random_streams import Stream, random_stream


class LognormalBox(ZeldovichGenerator):
    """Lognormal mocks in a periodic box.

    A Gaussian field δ is drawn from the linear spectrum. Galaxies Poisson-sample
    exp[(b − 1) δ], normalised to its mean over the box, lie uniformly within their cells, and
    move by their cell's Zel'dovich displacement ψ. While (b − 1) δ is small in a cell, their
    spectrum is b² P on large scales and falls below it as k nears the mesh's Nyquist frequency.
    Otherwise it is above b² P, which draws a warning: `TargetLognormalBox` has no such limit.

    The first draw tabulates the spectrum on the mesh, so keep one object for many mocks.

    Parameters
    ----------
    linear : Spectrum
        The linear matter spectrum at the mocks' redshift, without bias.
    box : float or three floats
        The sides in Mpc/h.
    mesh : int or three ints
        The number of cells along each side.
    nbar : float
        The mean number density in (h/Mpc)³.
    bias : float
        The linear Eulerian bias.
    growth_rate : float
        f at the mocks' redshift.
    threads : int
        How many threads a draw may use. The mocks do not depend on it.

    Raises
    ------
    InputError
        If a setting is senseless, or the mesh and the galaxies cannot fit in memory.

    Examples
    --------
    >>> box = LognormalBox(spectrum, box=300, mesh=16, nbar=1e-4, bias=1.2, growth_rate=0.8)
    >>> catalogue = box.draw(seed=1, index=0).catalogue(redshift_space=False)
    """

    def draw(self, seed: int, index: int) -> Mock:
        """Mock number `index` of the ensemble `seed`: the same whatever else was drawn."""
        grid = self._grid
        modes = grid.gaussian_modes(self._amplitude, random_stream(Stream.FIELD, seed, index))
        rng = random_stream(Stream.GALAXIES, seed, index)
        delta = grid.field(modes.copy())
        delta *= np.float32(self.bias - 1)
        cells = grid.host_cells(exponential(delta), self.nbar, rng)
        del delta
        displacement = grid.displacement(modes, cells, self.threads)
        positions = wrap(grid.scatter(cells, rng) + displacement, self.box)
        displacement *= self.growth_rate
        return Mock(positions, displacement, self.box, name=f"lognormal mock {index}")

    @cached_property
    def _amplitude(self) -> np.ndarray:
        return self._grid.amplitude(self.linear(length(self._grid.octant)))
