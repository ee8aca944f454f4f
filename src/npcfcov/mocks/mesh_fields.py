"""Fields on a periodic mesh, and the galaxies that sample them."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Mesh:
    """A box with sides `box` in Mpc/h, cut into `shape` cells.

    A real field's modes are kept on the half mesh, which has k_z ≥ 0. A spectrum or a correlation
    function is even along every axis, so it is kept on the octant, where no coordinate is negative.
    """

    box: np.ndarray
    shape: tuple[int, ...]

    @property
    def cell(self) -> np.ndarray:
        """The sides of a cell in Mpc/h."""
        return self.box / self.shape

    @cached_property
    def wavenumbers(self) -> tuple[np.ndarray, ...]:
        """k_x, k_y and k_z in h/Mpc, shaped to broadcast over the half mesh."""
        spacing = self.cell / (2 * np.pi)
        return np.ix_(
            np.fft.fftfreq(self.shape[0], spacing[0]),
            np.fft.fftfreq(self.shape[1], spacing[1]),
            np.fft.rfftfreq(self.shape[2], spacing[2]),
        )

    @property
    def octant(self) -> tuple[np.ndarray, ...]:
        """k_x, k_y and k_z in h/Mpc, shaped to broadcast over the octant."""
        kx, ky, kz = self.wavenumbers
        return abs(kx[: self.shape[0] // 2 + 1]), abs(ky[:, : self.shape[1] // 2 + 1]), kz

    def correlation(self, power: np.ndarray) -> np.ndarray:
        """ξ between the nodes, from P in (Mpc/h)³; both on the octant."""
        for axis, count in enumerate(self.shape):
            power = np.fft.irfft(power, count, axis).take(range(count // 2 + 1), axis)
        return power / self.cell.prod()

    def power(self, correlation: np.ndarray) -> np.ndarray:
        """The inverse of `correlation`."""
        return self.correlation(correlation) * (self.box.prod() * self.cell.prod())

    def amplitude(self, power: np.ndarray) -> np.ndarray:
        """The rms √(P / 2V) of each part of δ(k) on the half mesh, from P on the octant."""
        variance = power / (2 * self.box.prod())
        # These planes hold both k and −k. The transform keeps their Hermitian part, which has
        # half the variance.
        variance[..., 0] *= 2
        if self.shape[2] % 2 == 0:
            variance[..., -1] *= 2
        folds = (np.minimum(np.arange(n), n - np.arange(n)) for n in self.shape[:2])
        return np.sqrt(variance).astype(np.float32)[np.ix_(*folds)]

    def gaussian_modes(self, amplitude: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """δ(k) of a Gaussian field."""
        parts = rng.standard_normal((*amplitude.shape, 2), dtype=np.float32)
        modes = parts.view(np.complex64)[..., 0]
        modes *= amplitude
        return modes

    def field(self, modes: np.ndarray) -> np.ndarray:
        """The real field Σ_k modes(k) exp(i k·x) at the nodes. Overwrites `modes`."""
        from ducc0.fft import c2r

        return c2r(
            modes, lastsize=self.shape[2], forward=False, nthreads=1, allow_overwriting_input=True
        )

    def modes(self, field: np.ndarray) -> np.ndarray:
        """The inverse of `field`."""
        from ducc0.fft import r2c

        return r2c(field, inorm=2, nthreads=1)

    def host_cells(self, density: np.ndarray, nbar: float, rng: np.random.Generator) -> np.ndarray:
        """Poisson-sample `density`, scaled to a mean of `nbar`: each galaxy's flat cell index.

        A Poisson total shared out in proportion to the density is distributed exactly as one
        Poisson count per cell, and costs a random number per galaxy, not per cell.
        """
        cumulative = density.ravel().astype(np.float64)
        np.cumsum(cumulative, out=cumulative)
        # Exponential gaps give uniform numbers that are already in order.
        arrivals = np.cumsum(rng.standard_exponential(rng.poisson(nbar * self.box.prod()) + 1))
        return np.searchsorted(cumulative, arrivals[:-1] / arrivals[-1] * cumulative[-1])

    def scatter(self, cells: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A uniform point in each of `cells`; shape (n, 3)."""
        positions = np.empty((len(cells), 3))
        for axis, corner in enumerate(np.unravel_index(cells, self.shape)):
            positions[:, axis] = (corner + rng.random(len(cells))) * self.cell[axis]
        return positions

    def displacement(self, modes: np.ndarray, cells: np.ndarray, threads: int) -> np.ndarray:
        """ψ in Mpc/h at `cells`, shape (n, 3), from ψ(k) = i k δ(k) / k². Overwrites `modes`."""
        modes *= self._inverse_k_squared

        def component(axis: int) -> np.ndarray:
            gradient = (1j * self.wavenumbers[axis]).astype(np.complex64)
            if self.shape[axis] % 2 == 0:
                # The Nyquist wave is a cosine, whose slope vanishes at every node.
                gradient.flat[self.shape[axis] // 2] = 0
            return self.field(modes * gradient).ravel()[cells]

        # A whole transform per thread, so that rounding cannot depend on their number.
        with ThreadPoolExecutor(threads) as pool:
            components = (map if threads == 1 else pool.map)(component, range(3))
            return np.stack(list(components), axis=1, dtype=np.float64)

    @cached_property
    def _inverse_k_squared(self) -> np.ndarray:
        """1 / k² on the half mesh, and zero at k = 0."""
        kx, ky, kz = (k.astype(np.float32) for k in self.wavenumbers)
        squared = kx**2 + ky**2 + kz**2
        squared[0, 0, 0] = np.inf
        return 1 / squared


def length(components: tuple[np.ndarray, ...]) -> np.ndarray:
    """|k| from three components that broadcast together."""
    return np.sqrt(components[0] ** 2 + components[1] ** 2 + components[2] ** 2)


def exponential(field: np.ndarray) -> np.ndarray:
    """exp(`field`) up to a constant factor, which keeps it from overflowing; in place."""
    field -= field.max()
    return np.exp(field, out=field)
