"""The endpoint fields of a dense set of randoms, from a mesh instead of from pairs.

Σ w Y_ℓm over the randoms in a shell about x is a convolution, so one Fourier transform gives it at
every mesh point. Quadratic splines carry the weights to the mesh and the fields back, and their
smoothing is divided out. Only the structure of the mask below about two cells is lost.
"""

from typing import NamedTuple

import numpy as np
from ducc0 import fft

from npcfcov.core.layout import shell_volumes
from npcfcov.measure.kernels import simd
from npcfcov.measure.kernels.isotropic_products import padded_width
from npcfcov.measure.kernels.pair_counter import PairCounter
from npcfcov.measure.kernels.simd import LANES
from npcfcov.measure.kernels.spatial_cells import Blocks, Cells, sort_into_blocks, sort_into_cells
from npcfcov.numerics.harmonics import harmonic_ells, real_harmonics
from npcfcov.numerics.radial_integrals import gauss_panels, shell_averaged_bessel
from npcfcov.runtime.jit import inlined, kernel
from npcfcov.runtime.memory import require_memory
from npcfcov.runtime.threads import Workers

_FLAT_UP_TO = 0.5  # of the Nyquist wavenumber
_TAIL = 4  # cells, for the shells' blurred edges to die out before they wrap around the mesh
_RADIAL_STEPS = 2**17
_CALIBRATED = 5.5  # cells


class Mesh(NamedTuple):
    """Weights on a cubic mesh, whose point (i, j, k) lies at ``origin + spacing × (i, j, k)``."""

    weights: np.ndarray  # float32
    origin: np.ndarray
    spacing: float


def taper(k: np.ndarray, spacing: float) -> np.ndarray:
    """The share of each mode that the fields keep: all at first, none at the Nyquist wavenumber."""
    beyond = (k * spacing / np.pi - _FLAT_UP_TO) / (1 - _FLAT_UP_TO)
    return np.cos(np.pi / 2 * beyond.clip(0, 1)) ** 2


def kept_modes(edges: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Wavenumbers and weights for ∫ d³k / (2π)³ up to the mesh's Nyquist wavenumber."""
    k, weights = gauss_panels(np.linspace(0, np.pi / spacing, 2 * int(edges[-1] / spacing) + 5), 8)
    return k, weights * k**2 / (2 * np.pi**2)


def own_field(edges: np.ndarray, spacing: float) -> np.ndarray:
    """The ℓ = 0 field that a unit weight has at its own place, as the mesh blurs each shell."""
    k, measure = kept_modes(edges, spacing)
    centre = shell_averaged_bessel(0, k, edges) @ (measure * taper(k, spacing))
    return shell_volumes(edges) * centre / np.sqrt(4 * np.pi)


@inlined
def _stencil(
    mesh: Mesh, points: np.ndarray, point: int, cells: np.ndarray, shares: np.ndarray
) -> bool:
    """Fill in the 27 mesh points about a point and their shares; False if it is off the mesh."""
    corner = 0
    for axis in range(3):
        place = (points[point, axis] - mesh.origin[axis]) / mesh.spacing
        if not 0.5 <= place < mesh.weights.shape[axis] - 1.5:
            return False
        nearest = int(place + 0.5)
        offset, corner = place - nearest, corner * mesh.weights.shape[axis] + nearest - 1
        shares[27 + 3 * axis] = (0.5 - offset) ** 2 / 2
        shares[28 + 3 * axis] = 0.75 - offset**2
        shares[29 + 3 * axis] = (0.5 + offset) ** 2 / 2
    _, rows, columns = mesh.weights.shape
    for i in range(3):
        for j in range(3):
            for k in range(3):
                cells[9 * i + 3 * j + k] = corner + (i * rows + j) * columns + k
                shares[9 * i + 3 * j + k] = shares[27 + i] * shares[30 + j] * shares[33 + k]
    return True


@kernel
def _paint(mesh: Mesh, points: np.ndarray, sums: np.ndarray) -> None:
    cells, shares = np.empty(27, np.int64), np.empty(36)
    for point in range(len(points)):
        if _stencil(mesh, points, point, cells, shares):
            for n in range(27):
                sums[cells[n]] += points[point, 3] * shares[n]


@kernel
def _interpolate(
    mesh: Mesh, rows: np.ndarray, table: np.ndarray, points: np.ndarray, fields: np.ndarray,
    missed: np.ndarray,
) -> None:  # fmt: skip
    """Fill `fields` (fields, points) from `table`, and mark the points that it has no rows for."""
    cells, shares = np.zeros((LANES, 27), np.int64), np.zeros((LANES, 36))
    tile = np.empty((LANES, LANES), np.float32)
    for first in range(0, len(points), LANES):
        count = min(LANES, len(points) - first)
        for p in range(count):
            inside = _stencil(mesh, points, first + p, cells[p], shares[p])
            for n in range(27):
                row = rows[cells[p, n]] if inside else -1
                missed[first + p] |= row < 0
                cells[p, n] = max(row, 0) * LANES
        for group in range(len(table)):
            at = group * table.shape[1] * LANES
            for p in range(count):
                total = simd.splat(0, LANES)
                for n in range(27):
                    values = simd.load(table, at + cells[p, n], LANES)
                    total += simd.splat(shares[p, n], LANES) * values
                simd.store(tile, p * LANES, total)
            for lane in range(min(LANES, len(fields) - group * LANES)):
                for p in range(count):
                    fields[np.uint64(group * LANES + lane), np.uint64(first + p)] = tile[p, lane]


def _require_room(cells: float, filled: float, fields: int, lmax: int, threads: int) -> None:
    require_memory(
        cells * (24 + 4 * (lmax + 1) ** 2 + 16 * threads) + 4 * filled * (fields + LANES * threads),
        f"pooling the randoms on a mesh of {cells:.3g} cells, with {fields} fields,",
        "reduce lmax, the number of bins or the randoms, or use the method 'sets'",
    )


def painted(points: np.ndarray, spacing: float, reach: float) -> Mesh:
    """Rows (x, y, z, weight) on a mesh with room for shells of radius `reach` about each."""
    low, high = np.array([(column.min(), column.max()) for column in points.T[:3]]).T
    sides = (high - low + reach) / spacing + _TAIL + 2
    _require_room(sides.prod(), 0, 0, 0, 1)
    shape = [fft.good_size(int(side) + 1, True) for side in sides]
    mesh, sums = Mesh(np.empty(shape, np.float32), low - spacing, spacing), np.zeros(shape)
    _paint(mesh, points, sums.ravel())
    mesh.weights[:] = sums
    return mesh


class ShellFields:
    """Σ w Y_ℓm over a `mesh`'s weights in each radial bin, anywhere among those weights."""

    def __init__(self, mesh: Mesh, edges: np.ndarray, lmax: int, workers: Workers) -> None:
        self._mesh, self._shape = mesh, (len(edges) - 1, (lmax + 1) ** 2)
        filled, count = np.flatnonzero(mesh.weights), int(np.prod(self._shape))
        _require_room(mesh.weights.size, len(filled), count, lmax, workers.threads)
        self._rows = np.full(mesh.weights.size, -1, np.int32)
        self._rows[filled] = np.arange(len(filled))
        self._table = np.empty((-(-count // LANES), len(filled), LANES), np.float32)
        spectral, radial = workers.both(
            lambda: _modes(mesh, lmax), lambda: _radial_tables(edges, lmax, mesh.spacing)
        )
        (modes, steps, harmonics), ells = spectral, harmonic_ells(lmax)

        def fill(group: int) -> None:
            values, last = np.zeros((LANES, len(filled)), np.float32), None
            for lane, field in enumerate(range(group * LANES, count)[:LANES]):
                b, n = divmod(field, len(ells))
                if last != (b, ells[n]):
                    last = b, ells[n]
                    in_shell = modes * np.complex64(1j ** ells[n]) * radial[ells[n], b].take(steps)
                line = in_shell * harmonics[n]
                fft.c2c(line, axes=(0, 1), forward=False, out=line)
                real = fft.c2r(line, axes=(2,), lastsize=mesh.weights.shape[2], forward=False)
                real.take(filled, out=values[lane], mode="clip")
            self._table[group] = values.T

        workers.run(fill, range(len(self._table)), "fields of the randoms")

    def __call__(self, positions: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
        """The fields (bins, harmonics, `width`), and the points too far out to have any."""
        fields, missed = np.zeros((*self._shape, width), np.float32), np.zeros(len(positions), bool)
        flat = fields.reshape(-1, width)
        _interpolate(self._mesh, self._rows, self._table, positions, flat, missed)
        return fields, np.flatnonzero(missed)


def calibration_cells(points: np.ndarray, edges: np.ndarray, spacing: float) -> Cells | None:
    """The `points` as neighbours for `calibration`, if any bin is close enough to need it."""
    edges = edges[edges < _CALIBRATED * spacing]
    if len(edges) < 2:
        return None
    return sort_into_cells(points[:, :3], points[:, 3], reach=edges[-1], box=None)


def calibration(
    mesh: Mesh, cells: Cells | None, sample: np.ndarray, edges: np.ndarray, workers: Workers
) -> np.ndarray:
    """For each bin, the exact pair counts about a `sample` of the points over the `mesh`'s.

    A finely ragged mask makes the counts steep in r, and the blur then moves a few pairs in a
    thousand between the innermost bins. The outer bins are left at one.
    """
    factors, edges = np.ones(len(edges) - 1), edges[edges < _CALIBRATED * mesh.spacing]
    if cells is None:
        return factors
    shells, own = ShellFields(mesh, edges, 0, workers), own_field(edges, mesh.spacing)
    pairs = PairCounter(edges, 0)

    def both(chunk: Blocks) -> np.ndarray:
        weights = chunk.weights.astype(float)
        smooth = shells(chunk.positions, len(weights))[0][:, 0] - np.outer(own, weights)
        exact = pairs(chunk, cells, padded_width(len(weights)))[:, 0, : len(weights)]
        return np.array([exact @ weights, smooth @ weights])

    blocks = sort_into_blocks(sample[:, :3], sample[:, 3], reach=edges[-1] / 2, size=LANES)
    exact, smooth = np.sum(list(workers.map(both, blocks.split(256), "calibration")), axis=0)
    # A bin that is far off has too few pairs to tell, or reaches past the survey.
    factors[: len(exact)] = np.where(abs(exact - smooth) < 0.1 * exact, exact / smooth, 1)
    return factors


def _modes(mesh: Mesh, lmax: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The density's modes less both splines, their places in the radial tables, and Y_ℓm(k̂)."""
    nx, ny, nz = mesh.weights.shape
    cycles = np.fft.fftfreq(nx), np.fft.fftfreq(ny), np.fft.rfftfreq(nz)
    axes = np.ix_(*(axis.astype(np.float32) for axis in cycles))
    modes = fft.r2c(mesh.weights, inorm=2) / np.float32(mesh.spacing**3)
    for axis in axes:
        modes /= np.sinc(axis) ** 6
    vectors = np.stack(np.broadcast_arrays(*axes), axis=-1)
    lengths = np.linalg.norm(vectors, axis=-1)
    steps = np.rint(np.minimum(2 * lengths, 1) * _RADIAL_STEPS).astype(np.intp)
    return modes, steps, real_harmonics(lmax, vectors / np.maximum(lengths, 1e-30)[..., None])


def _radial_tables(edges: np.ndarray, lmax: int, spacing: float) -> np.ndarray:
    """∫ d³r j_ℓ(kr) over each bin, tapered; shape (ℓ, bins, steps up to the Nyquist wavenumber)."""
    k = np.linspace(0, np.pi / spacing, _RADIAL_STEPS + 1)
    coarse = np.linspace(0, k[-1], int(200 * k[-1] * edges[-1]) + 200)
    factors = shell_volumes(edges)[:, None] * taper(coarse, spacing)
    exact = (factors * shell_averaged_bessel(ell, coarse, edges) for ell in range(lmax + 1))
    return np.array([[np.interp(k, coarse, row) for row in rows] for rows in exact], np.float32)
