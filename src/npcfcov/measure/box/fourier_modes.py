"""The wave vectors of a periodic box, and sums over thin shells of |k|."""

from dataclasses import dataclass
from math import prod

import numpy as np

from npcfcov.core.spectrum import Spectrum
from npcfcov.measure.kernels.fourier_transform import point_modes
from npcfcov.measure.kernels.spatial_cells import Cells
from npcfcov.numerics.harmonics import harmonic_ells, real_harmonics
from npcfcov.runtime.memory import require_memory
from npcfcov.runtime.threads import Workers

SHELLS = 4096
_PLANES_AT_ONCE = 4
_BYTES_PER_MODE = 45  # with the mesh and the stages of `point_modes`


@dataclass(frozen=True)
class ShellSums:
    """Sums over all modes in each shell, of p = |δ_k|² less its shot noise."""

    legendre: np.ndarray  # (3, shells) p × L_0, L_2, L_4 about z
    harmonic: np.ndarray  # (harmonics, shells) p × real harmonic; zero for odd ℓ


def spectrum_reach(box: np.ndarray, edges: np.ndarray) -> float:
    """How far in k to measure the spectrum when nothing else needs the modes."""
    return float(min(6 / np.diff(edges).min(), 0.5, 1500 / np.cbrt(box.prod())))


class ModeGrid:
    """The modes with |k| < `k_max` and k_z ≥ 0, in arrays centred on k_x = k_y = 0."""

    def __init__(self, box: np.ndarray, k_max: float) -> None:
        self.box, self.shell_width = box, k_max / SHELLS
        modes = prod(float(k_max) * float(side) / np.pi + 1 for side in box) / 2
        require_memory(
            _BYTES_PER_MODE * modes,
            f"the Fourier transform to k = {k_max:.3g} h/Mpc, with {modes:.3g} modes,",
            "reduce k_max, or widen the bins if they set it",
        )
        self.reach = self.reach_of(k_max)
        nx, ny, nz = self.reach
        steps = np.arange(-nx, nx + 1), np.arange(-ny, ny + 1), np.arange(nz + 1)
        self.axes = [2 * np.pi * step / side for step, side in zip(steps, box, strict=True)]
        kx, ky, kz = self.axes
        self.shell = np.empty((len(kx), len(ky), len(kz)), np.int16)  # SHELLS beyond k_max
        self.copies = np.where(kz > 0, 2, 1).astype(np.float32)  # each mode stands for −k too
        self.count, total = np.zeros((2, SHELLS))
        for i in range(nx + 1):
            size = np.sqrt(kx[i] ** 2 + ky[:, None] ** 2 + kz**2)
            self.shell[i] = self.shell[-1 - i] = np.minimum(size / self.shell_width, SHELLS)
            part, planes = np.s_[i : i + 1, :, :], 2.0 if i < nx else 1.0
            self.count += self.shell_sum(np.full(size.shape, planes), part)
            total += self.shell_sum(planes * size, part)
        centres = (np.arange(SHELLS) + 0.5) * self.shell_width
        # The mean over a shell's modes, which is exact for the few long ones that matter most.
        self.shell_k = np.where(self.count > 0, total / self.count.clip(1), centres)

    def reach_of(self, k: float) -> np.ndarray:
        """How many steps along each axis stay below `k`."""
        return (k * self.box / (2 * np.pi)).astype(int)

    def inner(self, reach: np.ndarray) -> tuple[slice, slice, slice]:
        """The part of this grid's arrays within a smaller `reach`."""
        x, y = (slice(n - m, n + m + 1) for n, m in zip(self.reach[:2], reach[:2], strict=True))
        return x, y, slice(reach[2] + 1)

    def directions(self, part: tuple[slice, slice, slice]) -> np.ndarray:
        """Unit vectors of shape (..., 3) for a part of the grid; zero at k = 0."""
        x, y, z = np.ix_(*(k[p].astype(np.float32) for k, p in zip(self.axes, part, strict=True)))
        inverse = 1 / np.sqrt(x**2 + y**2 + (z**2 + np.float32(1e-30)))
        return np.moveaxis(np.stack([x * inverse, y * inverse, z * inverse]), 0, -1)

    def shell_sum(
        self, values: np.ndarray, part: tuple[slice, ...] = (slice(None),) * 3
    ) -> np.ndarray:
        """Sum `values`, given on a part of the grid and even in k, over each shell."""
        weighted = (values * self.copies[part[2]]).ravel()
        return np.bincount(self.shell[part].ravel(), weighted, SHELLS + 1)[:SHELLS]

    def _shell_sums(self, delta: np.ndarray, shot: float, lmax: int, workers: Workers) -> ShellSums:
        even = np.flatnonzero(harmonic_ells(lmax) % 2 == 0)

        def over_planes(first: int) -> np.ndarray:
            part = slice(first, first + _PLANES_AT_ONCE), slice(None), slice(None)
            power = delta[part].real ** 2 + delta[part].imag ** 2 - np.float32(shot)
            power *= self.copies
            kx, ky, kz = (
                k[p].astype(np.float32) ** 2 for k, p in zip(self.axes, part, strict=True)
            )
            mu2 = kz / (kx[:, None, None] + (ky[:, None] + kz + np.float32(1e-30)))
            rows = [power, power * mu2, power * mu2**2]
            if lmax:
                rows += list(real_harmonics(lmax, self.directions(part))[even[1:]] * power)
            shells = self.shell[part].ravel().astype(np.intp)
            return np.array([np.bincount(shells, row.ravel(), SHELLS + 1)[:SHELLS] for row in rows])

        sums = sum(workers.map(over_planes, range(0, len(delta), _PLANES_AT_ONCE)), np.zeros(1))
        legendre = np.array([[8, 0, 0], [-4, 12, 0], [3, -30, 35]]) / 8 @ sums[:3]
        harmonic = np.zeros(((lmax + 1) ** 2, SHELLS))
        harmonic[even] = np.vstack([sums[0] / np.sqrt(4 * np.pi), sums[3:]])
        return ShellSums(legendre, harmonic)

    def transform(self, cells: Cells, lmax: int, workers: Workers) -> tuple[np.ndarray, ShellSums]:
        """δ_k of the points in `cells`, and its sums over shells with harmonics up to `lmax`."""
        delta = point_modes(cells, cells.weights, self.reach, workers)
        shot = np.square(cells.weights, dtype=float).sum() / cells.size**2
        return delta, self._shell_sums(delta, shot, lmax, workers)

    def spectrum(self, sums: ShellSums) -> Spectrum | None:
        """P0, P2 and P4 in bins of one fundamental mode or 0.005 h/Mpc, whichever is wider."""
        step = max(0.005, 2 * np.pi / self.box.min())
        bins = np.rint(self.shell_k / step).astype(int)
        bins[self.shell_k < np.pi / self.box.max()] = 0
        modes, k, *poles = (
            np.bincount(bins, row)[1:]
            for row in (self.count, self.count * self.shell_k, *sums.legendre)
        )
        filled = modes > 0
        if filled.sum() < 2:
            return None
        power = self.box.prod() * np.array([[1], [5], [9]]) * np.array(poles)
        return Spectrum(k[filled] / modes[filled], power[:, filled] / modes[filled], from_box=True)
