"""Means of products of endpoint fields over the volume of a periodic box, from Fourier modes.

The fields are cut at a wavenumber, which smears a galaxy over several bins. Without the cut no
galaxy is in two legs at once, so the terms in which one is are subtracted.
"""

import numpy as np
from ducc0 import fft
from scipy.special import spherical_jn

from npcfcov.core.layout import Layout, is_odd
from npcfcov.measure.box.fourier_modes import ModeGrid, ShellSums
from npcfcov.measure.kernels.fourier_transform import point_modes
from npcfcov.measure.kernels.isotropic_products import Products, padded_width
from npcfcov.measure.kernels.spatial_cells import Cells
from npcfcov.measure.primary_sums import Moments
from npcfcov.numerics.harmonics import ell_slice, harmonic_ells, real_gaunt, real_harmonics
from npcfcov.numerics.isotropic_basis import basis_function, real_coupling
from npcfcov.numerics.radial_integrals import gauss_panels, shell_averaged_bessel
from npcfcov.runtime.memory import memory_limit, require_memory
from npcfcov.runtime.threads import Workers

_SLAB_BYTES = 2e9  # or this many per galaxy, for large catalogues:
_SLAB_BYTES_PER_GALAXY = 1500
_CACHED_POINTS = 2**16  # of the planes that are transformed together


def grid_shape(box: np.ndarray, k_cut: float) -> list[int]:
    """The shape of two interlaced grids on which a product of three cut fields has no alias.

    Together they form a body-centred lattice, whose shortest wave vector is √2 times that of
    either grid; it must exceed 3 `k_cut`.
    """
    steps = k_cut * box / (2 * np.pi)
    return [fft.good_size(max(int(3 / np.sqrt(2) * n), 2 * int(n)) + 1, True) for n in steps]


class FourierVolume:
    """Volume means for the layouts of one pass, up to N = 4.

    Two-leg means use every mode of `grid`; three-leg means use those below `k_cut`.
    """

    def __init__(self, layouts: dict[int, Layout], grid: ModeGrid, k_cut: float) -> None:
        self.layouts, self.grid = layouts, grid
        top = layouts[max(layouts)]
        self.lmax = top.lmax
        # A_bℓm(k) = δ_k i^ℓ window[ℓ, b, |k|] Y_ℓm(k̂)
        self.window = 4 * np.pi * np.array(
            [shell_averaged_bessel(ell, grid.shell_k, top.edges) for ell in range(self.lmax + 1)]
        )  # fmt: skip
        # Three wave vectors that sum to zero lie in a plane, so odd multiplets have no mean.
        even = [m for m in top.multiplets if not is_odd(m)]
        self.three_leg = _ThreeLeg(top.select(even), self, k_cut) if 4 in layouts and even else None

    def means(self, cells: Cells, delta: np.ndarray, sums: ShellSums, workers: Workers) -> Moments:
        """The means for a catalogue, from its modes `delta` and their shell `sums`."""
        two_leg = self._two_leg(sums)
        means = {str(n): np.zeros(layout.shape) for n, layout in self.layouts.items()}
        if 3 in self.layouts:
            first, second = np.array(self.layouts[3].bins).T
            for row, multiplet in zip(means["3"], self.layouts[3].multiplets, strict=True):
                part = ell_slice(multiplet[0])
                row[:] = np.tensordot(two_leg[first, part, second, part], real_coupling(multiplet))
        if self.three_leg:
            rows = self.layouts[4].rows(self.three_leg.layout)
            means["4"].flat[rows] = self.three_leg.mean(cells, delta, workers).ravel()
        return means | {"two_leg": two_leg}

    def _two_leg(self, sums: ShellSums) -> np.ndarray:
        gaunt = real_gaunt(self.lmax, 2 * self.lmax)
        result = np.zeros(2 * (self.window.shape[1], len(gaunt)))
        for ell, window in enumerate(self.window):
            for other in range(ell % 2, self.lmax + 1, 2):
                radial = np.array([(row * self.window[other]) @ sums.harmonic.T for row in window])
                rows, columns = ell_slice(ell), ell_slice(other)
                sign = (-1) ** (abs(ell - other) // 2)
                result[:, rows, :, columns] = sign * np.einsum(
                    "bcL,mnL->bmcn", radial, gaunt[rows, columns], optimize=True
                )
        return result


class _ThreeLeg:
    """The volume mean of the product of three cut fields, for even multiplets."""

    def __init__(self, layout: Layout, volume: FourierVolume, k_cut: float) -> None:
        self.layout, self.grid, self.products = layout, volume.grid, Products(layout)
        self.kept = kept = int(k_cut / self.grid.shell_width)
        self.reach, self.shape = self.grid.reach_of(k_cut), grid_shape(self.grid.box, k_cut)
        self.part = self.grid.inner(self.reach)
        self.window = volume.window[: layout.lmax + 1, :, :kept]
        self.shell = np.minimum(self.grid.shell[self.part], kept)
        # What one galaxy adds to a cut field at distance r, for the self terms.
        k, extent = self.grid.shell_k[:kept], 3 * layout.edges[-1]
        r, weights = gauss_panels(np.linspace(0, extent, int(k_cut * extent / 6) + 2), 12)
        self.measure = 4 * np.pi * r**2 * weights
        self.bessel = spherical_jn(np.arange(layout.lmax + 1)[:, None, None], np.outer(k, r))
        # Each shell stands for the wavenumbers that are nearer to its own than to the next.
        steps = np.diff([0, *(k[1:] + k[:-1]) / 2, kept * self.grid.shell_width])
        self.profile = (self.window * k**2 * steps / (2 * np.pi**2)) @ self.bessel

    def mean(self, cells: Cells, delta: np.ndarray, workers: Workers) -> np.ndarray:
        """Shape (multiplets, bin tuples), with the self terms removed."""
        delta = delta[self.part]
        fields = self.window.shape[1], len(self.window) ** 2
        budget = min(max(_SLAB_BYTES, _SLAB_BYTES_PER_GALAXY * cells.size), memory_limit() / 3)
        plane = 4.0 * np.prod(fields) * self.shape[1] * self.shape[2]
        require_memory(
            (workers.threads + 1) * plane + 64.0 * len(self.layout.bins) * len(self.measure),
            f"the volume term, with {np.prod(fields):,} fields of {max(self.shape)} cells a side,",
            "reduce lmax, the number of bins or the threads",
        )
        slabs = int(np.ceil(8 * np.prod(fields) * self.shape[0] * delta[0].size / budget))
        slabs, total = min(slabs, self.shape[0]), np.zeros(self.layout.shape)
        slab = np.empty((-(-self.shape[0] // slabs), *fields, *delta.shape[1:]), np.complex64)
        for modes in (delta, self._moved_by_half_a_cell(delta)):
            for first in range(slabs):
                planes = range(first, self.shape[0], slabs)
                self._along_x(modes, planes, slab[: len(planes)], workers)
                total += sum(
                    workers.map(self._over_plane, list(slab[: len(planes)]), "volume term")
                )
        return total / (2 * np.prod(self.shape)) - self._self_terms(cells, delta, workers)

    def _moved_by_half_a_cell(self, delta: np.ndarray) -> np.ndarray:
        steps = zip(self.grid.axes, self.part, self.grid.box / self.shape, strict=True)
        x, y, z = np.ix_(*(np.exp(0.5j * k[p] * cell).astype(np.complex64) for k, p, cell in steps))
        return delta * (x * y) * z

    def _along_x(
        self, modes: np.ndarray, planes: range, slab: np.ndarray, workers: Workers
    ) -> None:
        """Fill `slab` (planes, bins, harmonics, k_y, k_z) with every field on some planes of x."""
        lmax, bins, (nx, ny, _) = self.layout.lmax, self.window.shape[1], self.reach
        ells, tables = harmonic_ells(lmax), np.pad(self.window, [(0, 0), (0, 0), (0, 1)])
        tables = tables.astype(np.complex64)

        def transform(first: int) -> None:
            rows = slice(first, min(first + 4, 2 * ny + 1))
            shift = self.part[1].start
            part = self.part[0], slice(rows.start + shift, rows.stop + shift), self.part[2]
            harmonics = real_harmonics(lmax, self.grid.directions(part))
            shell = self.shell[nx:, None, rows].astype(np.intp)  # it is even in k_x
            for ell in range(lmax + 1):
                angular = harmonics[ells == ell] * (modes[:, rows] * np.complex64(1j**ell))
                angular = angular.swapaxes(0, 1)
                padded = np.zeros((self.shape[0], *angular.shape[1:]), np.complex64)
                for b in range(bins):
                    radial = tables[ell, b].take(shell, mode="clip")
                    out = slab[:, b, ell_slice(ell), rows]
                    np.multiply(angular[nx:], radial, out=padded[: nx + 1])
                    np.multiply(angular[:nx], radial[:0:-1], out=padded[len(padded) - nx :])
                    if planes.step == 1:
                        fft.c2c(padded, axes=(0,), forward=False, out=out)
                    else:
                        lines = fft.c2c(padded, axes=(0,), forward=False)
                        out[:] = lines[planes.start :: planes.step]

        workers.run(transform, range(0, 2 * ny + 1, 4))

    def _over_plane(self, modes: np.ndarray) -> np.ndarray:
        """The sum of the products over one plane, from its modes (bins, harmonics, k_y, k_z)."""
        (_, rows, columns), (_, ny, nz) = self.shape, self.reach
        weights = np.zeros(padded_width(rows * columns), np.float32)
        weights[: rows * columns] = 1
        fields = np.empty((*modes.shape[:2], len(weights)), np.float32)
        fields[..., rows * columns :] = 0
        modes, flat = modes.reshape(-1, *modes.shape[2:]), fields.reshape(-1, len(weights))
        count = min(max(_CACHED_POINTS // (rows * columns), 1), len(flat))
        room = np.zeros((count, rows, columns // 2 + 1), np.complex64)
        for first in range(0, len(flat), count):
            some, lines = modes[first : first + count], room[: len(flat) - first]
            padded = lines[..., : nz + 1]
            padded[:, : ny + 1], padded[:, rows - ny :] = some[:, ny:], some[:, :ny]
            padded[:, ny + 1 : rows - ny] = 0
            fft.c2c(padded, axes=(1,), forward=False, out=padded)
            planes = flat[first : first + count, : rows * columns].reshape(-1, rows, columns)
            fft.c2r(lines, axes=(2,), lastsize=columns, forward=False, out=planes)
        return self.products(fields, weights)

    def _self_terms(self, cells: Cells, delta: np.ndarray, workers: Workers) -> np.ndarray:
        """The terms with one galaxy in two legs, less twice those with one galaxy in all three."""
        volume, weights = self.grid.box.prod(), cells.weights[: cells.size] / np.float64(cells.size)
        equal = np.ptp(weights) == 0
        squared = delta if equal else point_modes(cells, cells.weights**2, self.reach, workers)
        cross = self.grid.shell_sum((squared * delta.conj()).real, self.part)[: self.kept]
        cross *= weights @ weights
        # A leg's mean around the galaxies, with the all-three term shared among the three pairs.
        around = volume * (self.window * cross) @ self.bessel
        around -= 2 / 3 * volume**2 * np.sum(weights**3) * self.profile
        result, bins = np.zeros(self.layout.shape), np.array(self.layout.bins).T
        for row, ells in zip(result, self.layout.multiplets, strict=True):
            one, two, three = (self.profile[ell, b] for ell, b in zip(ells, bins, strict=True))
            others = two * three, one * three, one * two
            terms = sum(around[ell, b] * o for ell, b, o in zip(ells, bins, others, strict=True))
            row[:] = terms @ self.measure * basis_function(ells, [[0, 0, 1]] * 3).real
        return result
