"""Fourier modes of weighted points: spread onto a mesh, transform, divide by the kernel.

This is a type-1 non-uniform FFT with a Kaiser–Bessel kernel, good to about 1e-5. Because the
weights are real it needs half the mesh of a general one, and takes a third of the time.
"""

import numpy as np
from ducc0 import fft

from npcfcov.measure.kernels import simd
from npcfcov.measure.kernels.spatial_cells import Cells
from npcfcov.runtime.jit import kernel
from npcfcov.runtime.threads import Workers

_WIDTH = 8  # cells
_OVERSAMPLING = 1.3
_STEPS = 1024  # table rows per cell
_SHAPE = 0.97 * np.pi * _WIDTH * (1 - 0.5 / _OVERSAMPLING)
_NORM = np.i0(_SHAPE)
_OFFSETS = np.arange(_WIDTH) - (_WIDTH / 2 - 1) - np.arange(_STEPS + 2)[:, None] / _STEPS
_TABLE = np.i0(_SHAPE * np.sqrt((1 - (2 * _OFFSETS / _WIDTH) ** 2).clip(0))) / _NORM


def _kernel_transform(steps: np.ndarray, cells: int) -> np.ndarray:
    """The kernel's Fourier transform, with the phase of its start `_WIDTH`/2 − 1 cells early."""
    root = np.sqrt(_SHAPE**2 - (np.pi * _WIDTH * steps / cells) ** 2)
    phase = np.exp(-2j * np.pi * (_WIDTH / 2 - 1) * steps / cells)
    return (phase * _WIDTH * np.sinh(root) / root / _NORM).astype(np.complex64)


@kernel(allocates=False)
def _spread(
    cells: Cells, weights: np.ndarray, table: np.ndarray, values: np.ndarray, mesh: np.ndarray
) -> None:
    """Add each point's kernel to `mesh`, whose sides run `_WIDTH` cells past the box.

    `values` is room for the kernel along each axis.
    """
    _, rows, columns = mesh.shape
    for point in range(cells.starts[-1]):
        corner = 0
        for axis in range(3):
            side = cells.spacing[axis] * cells.shape[axis]
            place = cells.coordinates[axis, point] / side * (mesh.shape[axis] - _WIDTH)
            corner, step = corner * mesh.shape[axis] + int(place), (place - int(place)) * _STEPS
            low = simd.load(table, int(step) * _WIDTH, _WIDTH)
            high = simd.load(table, (int(step) + 1) * _WIDTH, _WIDTH)
            between = low + (high - low) * simd.splat(step - int(step), _WIDTH)
            simd.store(values, axis * _WIDTH, between)
        along_z = simd.load(values, 2 * _WIDTH, _WIDTH) * simd.splat(weights[point], _WIDTH)
        for i in range(_WIDTH):
            line = along_z * simd.splat(values[0, i], _WIDTH)
            at = corner + i * rows * columns
            for j in range(_WIDTH):
                added = line * simd.splat(values[1, j], _WIDTH)
                simd.store(mesh, at, simd.load(mesh, at, _WIDTH) + added)
                at += columns


def point_modes(
    cells: Cells, weights: np.ndarray, reach: np.ndarray, workers: Workers
) -> np.ndarray:
    """Σ w exp(−ik·x) / Σ w for the points of a periodic box, with zero at k = 0.

    The complex64 result runs from −`reach` to `reach` steps in k_x and k_y, and from 0 in k_z.
    """
    shape = [fft.good_size(max(int(2 * _OVERSAMPLING * n) + 2, 2 * _WIDTH), True) for n in reach]
    mesh = np.zeros([n + _WIDTH for n in shape], np.float32)
    _spread(cells, weights, _TABLE.astype(np.float32), np.empty((3, _WIDTH), np.float32), mesh)
    mesh[:_WIDTH] += mesh[-_WIDTH:]
    x, y, z = (np.arange(-n, n + 1) for n in reach)
    z = z[reach[2] :]
    to_x, to_y, to_z = (1 / _kernel_transform(*a) for a in zip((x, y, z), shape, strict=True))
    to_x /= weights.sum(dtype=float)
    halfway = np.empty((shape[0], len(y), len(z)), np.complex64)
    modes = np.empty((len(x), len(y), len(z)), np.complex64)

    def along_z_and_y(i: int) -> None:
        plane = mesh[i]
        plane[:_WIDTH] += plane[-_WIDTH:]
        plane[:, :_WIDTH] += plane[:, -_WIDTH:]
        lines = fft.r2c(plane[:-_WIDTH, :-_WIDTH], axes=(1,))[:, : len(z)]
        halfway[i] = fft.c2c(lines, axes=(0,))[y]

    def along_x(j: int) -> None:
        modes[:, j] = fft.c2c(halfway[:, j], axes=(0,))[x] * (to_x[:, None] * (to_y[j] * to_z))

    workers.run(along_z_and_y, range(shape[0]))
    workers.run(along_x, range(len(y)))
    modes[reach[0], reach[1], 0] = 0
    return modes
