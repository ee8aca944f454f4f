"""Lognormal mocks that meet a target galaxy spectrum."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import InputError, warn
from npcfcov.core.spectrum import MULTIPOLES, Spectrum
from npcfcov.mocks.box_mock import Mock, wrap
from npcfcov.mocks.gaussianise import gaussianise
from npcfcov.mocks.mesh_fields import exponential, length
from npcfcov.mocks.mock_generator import Generator
from npcfcov.mocks.random_streams import Stream, random_stream

_TOLERANCE = 0.02  # of the target, in each mode up to half the Nyquist frequency
_MOST_MISSED = 0.05  # of those modes; beyond it the target is refused


class _Field(NamedTuple):
    amplitude: np.ndarray  # of the Gaussian field's modes
    power: np.ndarray  # of the lognormal field on the nodes, on the octant


class TargetLognormalBox(Generator):
    """Lognormal mocks whose spectrum meets a target, to 2% up to half the Nyquist frequency.

    Galaxies Poisson-sample exp(G) and lie uniformly within their cells. The Gaussian field G has
    the correlation function ln(1 + ξ), where ξ is the target's, sharpened to make up for the cells.

    What a mock's catalogues meet:

    - A box in real space, and any survey cut in real space: b² P0.
    - A box in redshift space: (b + f μ²)² P0, or the table's own P0, P2 and P4 if it has them.
      It is a second lognormal field with the same phases, as moved galaxies would miss the target.
    - A survey cut in redshift space moves galaxies by the linear velocities of δ / b. That gives
      Kaiser's formula on large scales only. To meet a redshift-space monopole, make it the target.

    Parameters
    ----------
    spectrum : Spectrum
        The target: the galaxies' own spectrum, or the matter's with a `bias` and a `growth_rate`.
    box, mesh : one number or three each
        The sides in Mpc/h, and the number of cells along each.
    nbar : float
        The mean number density in (h/Mpc)³.
    bias, growth_rate : float
        b and f above. The defaults leave `spectrum` as it is.
    threads : int
        How many threads a draw may use. The mocks do not depend on it.

    Raises
    ------
    InputError
        If no lognormal field on this mesh has the spectrum. If under 5% of the modes miss, as the
        longest do in a very large box, there is a warning instead.

    Examples
    --------
    >>> box = TargetLognormalBox(spectrum, box=300, mesh=16, nbar=1e-4)
    >>> catalogue = box.draw(seed=1, index=0).catalogue(redshift_space=False)
    """

    _BYTES_PER_CELL = 32

    def __init__(
        self,
        spectrum: Spectrum,
        *,
        box: ArrayLike,
        mesh: ArrayLike,
        nbar: float,
        bias: float = 1.0,
        growth_rate: float = 0.0,
        threads: int = 1,
    ) -> None:
        super().__init__(
            spectrum,
            box=box,
            mesh=mesh,
            nbar=nbar,
            bias=bias,
            growth_rate=growth_rate,
            threads=threads,
        )

    def _prepare(self) -> None:
        self._anisotropic = bool(self.linear.power[1:].any())
        if self._anisotropic and self.growth_rate:
            raise InputError(
                f"{self.linear.name}: it has P2 or P4, so it is in redshift space already: "
                "leave out the growth rate"
            )
        self._real = self._solve(redshift_space=False)

    def draw(self, seed: int, index: int) -> Mock:
        """Mock number `index` of the ensemble `seed`: the same whatever else was drawn."""
        density, cells, positions = self._sample(self._real, seed, index)
        offset = np.zeros_like(positions)
        if self.growth_rate:
            modes = self._grid.modes(density)
            modes *= np.float32(self.growth_rate / self.bias) / modes[0, 0, 0].real
            offset = self._grid.displacement(modes, cells, self.threads)
        name = f"lognormal mock {index}"
        if not (self.growth_rate or self._anisotropic):
            return Mock(positions, offset, self.box, name)
        return _TwoFieldMock(
            positions, offset, self.box, name, lambda: self._sample(self._redshift, seed, index)[2]
        )

    def expected_spectrum(self, *, redshift_space: bool = False) -> Spectrum:
        """The mean spectrum of a box's catalogues at every k, without shot noise.

        Above the Nyquist frequency it leaves the target: the modes repeat, and the cells damp them.
        """
        field = self._redshift if redshift_space else self._real
        nyquist = np.pi / self._grid.cell.max()
        steps = np.append(np.arange(0.5, 6, 0.02), np.geomspace(6, 60, 60)) * nyquist
        k = np.append(self.linear.k[self.linear.k < 0.49 * nyquist], steps)
        # Directions in one octant: Gauss–Legendre in μ, and evenly spaced in azimuth.
        mu, weights = (half[24:] for half in np.polynomial.legendre.leggauss(48))
        azimuth = (np.arange(24)[:, None] + 0.5) * np.pi / 48
        sine = np.sqrt(1 - mu**2)
        along = (sine * np.cos(azimuth), sine * np.sin(azimuth), mu + 0 * azimuth)
        vector = tuple(k[:, None, None] * component for component in along)
        turns = (np.rint(v * side / (2 * np.pi)) for v, side in zip(vector, self.box, strict=True))
        folded = (t.astype(int) % n for t, n in zip(turns, self.mesh, strict=True))
        nearest = tuple(np.minimum(i, n - i) for i, n in zip(folded, self.mesh, strict=True))
        power = field.power[nearest] * self._cell_window(vector)
        met = k <= steps[0]
        power[met] = self._target(tuple(v[met] for v in vector), redshift_space)
        poles = MULTIPOLES if field is not self._real else MULTIPOLES[:1]
        rows = [(2 * n + 1) * power.mean(axis=1) @ (weights * _legendre(n, mu)) for n in poles]
        return Spectrum(k, rows, name=f"the mocks' spectrum from {self.linear.name}")

    @cached_property
    def _redshift(self) -> _Field:
        differs = self.growth_rate or self._anisotropic
        return self._solve(redshift_space=True) if differs else self._real

    def _sample(
        self, field: _Field, seed: int, index: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The density up to a factor, and each galaxy's cell and position."""
        grid, rng = self._grid, random_stream(Stream.GALAXIES, seed, index)
        modes = grid.gaussian_modes(field.amplitude, random_stream(Stream.FIELD, seed, index))
        density = exponential(grid.field(modes))
        cells = grid.host_cells(density, self.nbar, rng)
        return density, cells, wrap(grid.scatter(cells, rng), self.box)

    def _target(self, vector: tuple[np.ndarray, ...], redshift_space: bool) -> np.ndarray:
        """The galaxies' spectrum at wave vectors given by their three components."""
        k = length(vector)
        if not redshift_space:
            return self.bias**2 * self.linear(k)
        mu = vector[2] / k.clip(1e-300)
        if self._anisotropic:
            poles = [self.linear(k, n) * _legendre(n, mu) for n in MULTIPOLES]
            return self.bias**2 * np.sum(poles, axis=0)
        return (self.bias + self.growth_rate * mu**2) ** 2 * self.linear(k)

    def _cell_window(self, vector: tuple[np.ndarray, ...]) -> np.ndarray:
        """By how much spreading galaxies over their cells lowers the power."""
        x, y, z = (
            np.sinc(k * d / (2 * np.pi)) for k, d in zip(vector, self._grid.cell, strict=True)
        )
        return (x * y * z) ** 2

    def _solve(self, *, redshift_space: bool) -> _Field:
        grid = self._grid
        k = length(grid.octant)
        target = self._target(grid.octant, redshift_space) / self._cell_window(grid.octant)
        met = (k > 0) & (k <= np.pi / grid.cell.max() / 2 * (1 + 1e-9))
        # Power that is given up at high k lets the field go lower at low k. Keep it if that fails.
        for share in (1, 0.5, 0, 1):
            solution = gaussianise(grid, target.clip(0), met, share)
            missed = met & (abs(solution.lognormal - target) > _TOLERANCE * target)
            if not missed.any():
                break
        else:
            with np.errstate(divide="ignore"):
                ratio = solution.lognormal[missed] / target[missed].clip(0)
            problem = (
                f"{self.linear.name}: no lognormal field on this mesh has this spectrum"
                f"{' in redshift space' * redshift_space}: {missed.sum() / met.sum():.2%} of the "
                f"modes below half the Nyquist frequency, from k = {k[missed].min():.3g} to "
                f"{k[missed].max():.3g} h/Mpc, get up to {ratio.max():.3g} times their power. "
                "Use larger cells, a smaller box or weaker clustering"
            )
            if missed.sum() > _MOST_MISSED * met.sum():
                raise InputError(problem)
            warn(problem)
        solution.lognormal[0, 0, 0] = 0
        return _Field(grid.amplitude(solution.gaussian), solution.lognormal.astype(np.float32))


@dataclass(frozen=True, eq=False)
class _TwoFieldMock(Mock):
    """A mock whose redshift-space box is drawn, when it is asked for, from a field of its own."""

    in_redshift_space: Callable[[], np.ndarray] | None = None

    def catalogue(self, redshift_space: bool) -> Catalogue:
        if redshift_space and self.in_redshift_space:
            return Catalogue(self.in_redshift_space(), name=self.name)
        return super().catalogue(redshift_space)


def _legendre(degree: int, mu: np.ndarray) -> np.ndarray:
    return np.polynomial.legendre.Legendre.basis(degree)(mu)
