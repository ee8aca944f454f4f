"""A periodic box without randoms: ζ = (mean over the galaxies) − (mean over the volume)."""

from functools import partial

import numpy as np

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import require_choice, warn
from npcfcov.core.layout import shell_volumes
from npcfcov.core.spectrum import Spectrum
from npcfcov.measure.box.fourier_modes import ModeGrid, spectrum_reach
from npcfcov.measure.box.volume_term import FourierVolume, grid_shape
from npcfcov.measure.kernels.spatial_cells import Blocks, Cells
from npcfcov.measure.primary_sums import (
    OVER_VOLUME,
    Moments,
    Pass,
    per_unit_weight,
    summed,
    whole_of,
)
from npcfcov.runtime.memory import require_memory
from npcfcov.runtime.threads import Workers

VOLUME_TERMS = ("fourier", "lattice")

_LATTICE_CELL = 2.0  # over the cut, at which the lattice adds as little variance
_K_MAX = 1.5  # times the cut: two-leg means and the spectrum cost little, so they go further
_MOST_GRID_POINTS, _MOST_GRID_POINTS_PER_GALAXY = 1.5e8, 30
_MOST_LATTICE_POINTS, _MOST_LATTICE_POINTS_PER_GALAXY = 4e6, 50
_BYTES_PER_LATTICE_POINT = 160


def cut_wavenumber(edges: np.ndarray, lmax: int) -> float:
    """The k up to which the volume term must go to add under 1% to a multiplet's variance.

    It has to resolve each bin's width, and the harmonics around the inner bins. The factors are
    calibrated on Poisson points, which are the worst case.
    """
    across = (4.3 if lmax else 4.0) / np.diff(edges)
    around = np.sqrt(0.6 * lmax * (lmax + 1)) / (edges[:-1] + np.diff(edges) / 3)
    return float(np.hypot(across, around).max())


class PeriodicEstimator:
    """What every catalogue of about `points` points in one box shares.

    The volume mean comes from Fourier modes up to N = 4. For N ≥ 5, for bins too narrow for a
    grid, or on request, it comes from the pair kernel on a lattice of primaries.
    """

    def __init__(
        self, work: Pass, points: int, *, volume_term: str = "fourier", k_max: float | None = None
    ) -> None:
        require_choice("volume_term", volume_term, VOLUME_TERMS)
        assert work.box is not None
        self.work, self.box = work, work.box
        most = max(_MOST_GRID_POINTS, _MOST_GRID_POINTS_PER_GALAXY * points)
        affordable = np.cbrt(most / (2 * np.prod(grid_shape(self.box, 1.0), dtype=float)))
        k_cut = cut_wavenumber(work.edges, work.lmax)
        fourier = volume_term == "fourier" and max(work.layouts) <= 4 and k_cut <= affordable
        wanted = _K_MAX * k_cut if fourier else spectrum_reach(self.box, work.edges)
        self.grid = ModeGrid(self.box, max(wanted, k_max or 0))
        self.fourier = FourierVolume(work.layouts, self.grid, k_cut) if fourier else None
        self.settings = {"volume_term": "fourier", "k_cut": k_cut}
        if not fourier:
            most = max(_MOST_LATTICE_POINTS, _MOST_LATTICE_POINTS_PER_GALAXY * points)
            self.cell = max(_LATTICE_CELL / k_cut, np.cbrt(2 * self.box.prod() / most))
            nodes = 2 * np.ceil(self.box / self.cell).prod()
            require_memory(
                _BYTES_PER_LATTICE_POINT * nodes,
                f"the volume term's lattice of {nodes:,.0f} points",
                "widen the bins, reduce lmax, or give randoms",
            )
            self.settings = {"volume_term": "lattice", "lattice_cell": float(self.cell)}
            if self.cell > _LATTICE_CELL / k_cut and max(work.layouts) > 2:
                warn(
                    f"the volume term is sampled every {self.cell:.3g} Mpc/h, so it adds noise to "
                    f"bins narrower than about {2 * self.cell:.3g} Mpc/h; it adds no bias"
                )

    def __call__(self, catalogue: Catalogue, workers: Workers) -> tuple[Moments, Spectrum | None]:
        """The correlation functions and leg means, and the spectrum, of a wrapped catalogue."""
        points = catalogue.positions, catalogue.weights
        cells, chunks = workers.both(
            partial(self.work.cells, *points), partial(self.work.chunks, *points)
        )
        means = self._mean_over(chunks, cells, workers, two_leg=False)
        delta, sums = self.grid.transform(cells, 2 * self.work.lmax if self.fourier else 0, workers)
        if max(self.work.layouts) == 2:  # one leg has no volume mean
            return means, self.grid.spectrum(sums)
        if self.fourier:
            volume = self.fourier.means(cells, delta, sums, workers)
        else:
            volume = self._mean_over(self._lattice(catalogue), cells, workers, two_leg=True)
        for name in volume:
            if whole_of(name) in means.keys() - {"2", "one_leg"}:
                means[name] = means.get(name, 0.0) - volume[name]
        means |= {name: volume[name] for name in OVER_VOLUME if name in volume}
        return means, self.grid.spectrum(sums)

    def _mean_over(
        self, chunks: list[Blocks], cells: Cells, workers: Workers, *, two_leg: bool
    ) -> Moments:
        count = cells.size
        expected = count * shell_volumes(self.work.edges) / self.box.prod() / np.sqrt(4 * np.pi)

        def over_chunk(chunk: Blocks) -> Moments:
            fields = self.work.fields(chunk, cells)
            fields[:, 0] -= expected[:, None]
            return self.work.moments(chunk, fields, two_leg=two_leg)

        sums = per_unit_weight(summed(workers.map(over_chunk, chunks, "pairs")), count)
        primaries = sum(len(chunk.weights) for chunk in chunks)
        return self.work.over_uniform_window({n: s * count / primaries for n, s in sums.items()})

    def _lattice(self, catalogue: Catalogue) -> list[Blocks]:
        """A body-centred lattice that moves with the points: it follows their longest modes."""
        axes = []
        for side, column in zip(self.box, catalogue.positions.T, strict=True):
            phase = np.angle(catalogue.weights @ np.exp(2j * np.pi * column / side)) / (2 * np.pi)
            steps = 2 * int(np.ceil(side / self.cell))
            axes.append((phase + np.arange(steps) / steps) % 1 * side)
        corners, centres = (np.meshgrid(*(axis[i::2] for axis in axes)) for i in (0, 1))
        positions = np.stack([corners, centres], axis=-1).reshape(3, -1).T
        return self.work.chunks(positions, np.ones(len(positions)))
