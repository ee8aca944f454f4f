"""Lognormal mocks from nbodykit itself, which runs in an environment of its own."""

from functools import partial
from types import SimpleNamespace

import numpy as np

from npcfcov.core.errors import InputError, warn
from npcfcov.core.spectrum import Spectrum
from npcfcov.mocks.box_mock import Mock, wrap
from npcfcov.mocks.mock_generator import ZeldovichGenerator
from npcfcov.mocks.random_streams import nbodykit_seed


class NbodykitBox(ZeldovichGenerator):
    """Mocks from nbodykit's `LogNormalCatalog`.

    They have the statistics of `LognormalBox` but other random numbers. Each is drawn whole by the
    calling process.

    Parameters
    ----------
    linear : Spectrum
        The linear matter spectrum at the mocks' redshift, without bias.
    box, mesh : one number or three each
        The sides in Mpc/h, and the number of cells along each. There must be as many cells along x
        as along y, and they should be cubes.
    nbar, bias, growth_rate : float
        The mean number density in (h/Mpc)³, the linear Eulerian bias, and f at the mocks' redshift.
    threads : int
        Accepted as by the other generators; nbodykit draws on one thread.

    Raises
    ------
    InputError
        If nbodykit cannot be imported or cannot use the mesh, or as `LognormalBox` does.

    Examples
    --------
    >>> recipe = dict(box=300, mesh=16, nbar=1e-4, bias=1.2, growth_rate=0.8)
    >>> box = NbodykitBox(spectrum, **recipe)  # doctest: +SKIP
    """

    def _prepare(self) -> None:
        super()._prepare()
        if self.mesh[0] != self.mesh[1]:
            raise InputError(
                f"nbodykit draws a wrong Gaussian field on the mesh {self.mesh}: it needs as many "
                "cells along x as along y; enlarge the box, or use the built-in lognormal generator"
            )
        cell = self.box / self.mesh
        if not np.allclose(cell, cell[2], rtol=0.05):
            warn(
                f"the mesh's cells measure {cell.round(2).tolist()} Mpc/h, but nbodykit scatters "
                f"galaxies within cubes of side {cell[2]:.2f}; choose a mesh with cubic cells"
            )
        try:
            from mpi4py import MPI
            from nbodykit.source.catalog import LogNormalCatalog
        except ImportError as error:
            raise InputError(
                f"the nbodykit generator needs nbodykit, which cannot be imported ({error}); "
                "use the environment in envs/nbodykit.yaml, or the built-in lognormal generator"
            ) from error
        self._lognormal_catalog = partial(LogNormalCatalog, comm=MPI.COMM_SELF)

    def draw(self, seed: int, index: int) -> Mock:
        """Mock number `index` of the ensemble `seed`: the same whatever else was drawn."""
        # The redshift and the expansion rate only scale velocities in km/s, which are not kept.
        background = SimpleNamespace(
            scale_independent_growth_rate=lambda _: self.growth_rate, efunc=lambda _: 1.0
        )
        source = self._lognormal_catalog(
            _LinearPower(self.linear),
            nbar=self.nbar,
            BoxSize=self.box,
            Nmesh=self.mesh,
            bias=self.bias,
            seed=nbodykit_seed(seed, index),
            cosmo=background,
            redshift=0.0,
        )
        positions, offset = (
            source[column].compute().astype(np.float64) for column in ("Position", "VelocityOffset")
        )
        return Mock(wrap(positions, self.box), offset, self.box, name=f"nbodykit mock {index}")


class _LinearPower:
    """A `Spectrum` with the `attrs` that keep nbodykit from asking for a full cosmology."""

    def __init__(self, spectrum: Spectrum) -> None:
        self.spectrum = spectrum
        self.attrs = {"spectrum": spectrum.name}

    def __call__(self, k: np.ndarray) -> np.ndarray:
        return self.spectrum(k)
