"""The settings that every lognormal generator takes, and their checks."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from npcfcov.core.errors import InputError, require_positive, warn
from npcfcov.core.spectrum import Spectrum
from npcfcov.mocks.box_mock import BYTES_PER_GALAXY, Mock, per_axis
from npcfcov.mocks.mesh_fields import Mesh, length
from npcfcov.runtime.memory import require_memory

_LARGE_SCALE = 0.05  # h/Mpc
_LARGEST_QUIET_EXCESS = 1.1  # of the mocks' power there, over b² P


class Generator(ABC):
    """An ensemble of lognormal mocks in a periodic box. `LognormalBox` describes the settings."""

    _BYTES_PER_CELL: ClassVar[int] = 24  # at the peak of a draw on one thread

    def __init__(
        self,
        linear: Spectrum,
        *,
        box: ArrayLike,
        mesh: ArrayLike,
        nbar: float,
        bias: float,
        growth_rate: float,
        threads: int = 1,
    ) -> None:
        require_positive(nbar=nbar, bias=bias, threads=threads)
        if not 0 <= growth_rate < np.inf:
            raise InputError(f"growth_rate must be finite and not negative, not {growth_rate}")
        cells = per_axis("mesh", mesh)
        if (cells % 1).any() or cells.min() < 2:
            raise InputError(f"mesh must be a whole number of cells, two or more, not {mesh!r}")
        negative = linear.power[0] < 0
        if negative.any():
            raise InputError(
                f"{linear.name}: mocks need a spectrum that is nowhere negative, "
                f"but it is at k = {linear.k[negative][0]:g}"
            )
        self.linear = linear
        self.box = per_axis("box", box)
        self.mesh = tuple(int(count) for count in cells)
        self.nbar = nbar
        self.bias = bias
        self.growth_rate = growth_rate
        self.threads = threads
        self._grid = Mesh(self.box, self.mesh)
        self._require_memory()
        nyquist = np.pi * np.max(cells / self.box)
        if linear.k[-1] < nyquist:
            warn(
                f"{linear.name}: the table ends at k = {linear.k[-1]:.3g}, below the mesh's "
                f"Nyquist frequency of {nyquist:.3g}; the mocks assume no linear power beyond it"
            )
        self._prepare()

    @abstractmethod
    def _prepare(self) -> None:
        """Check and set up what is particular to this recipe."""

    def _require_memory(self) -> None:
        galaxies = self.nbar * self.box.prod()
        # Each further thread holds the modes and the field of one component of ψ.
        per_cell = self._BYTES_PER_CELL + 8 * (min(self.threads, 3) - 1)
        for_mesh, for_galaxies = per_cell * math.prod(self.mesh), BYTES_PER_GALAXY * galaxies
        require_memory(
            for_mesh + for_galaxies,
            f"a mock of {galaxies:.3g} galaxies on a mesh of {' × '.join(map(str, self.mesh))}",
            "reduce mesh, or enlarge cell" if for_mesh > for_galaxies else "reduce nbar or box",
        )

    @abstractmethod
    def draw(self, seed: int, index: int) -> Mock:
        """Mock number `index` of the ensemble `seed`."""


class ZeldovichGenerator(Generator):
    """nbodykit's recipe: galaxies sample exp[(b − 1) δ] and move by the Zel'dovich displacement.

    It warns where that gives over 10% more power than b² P on large scales.
    """

    def _prepare(self) -> None:
        k, excess = large_scale_excess(self.linear, self._grid, self.bias)
        if excess > _LARGEST_QUIET_EXCESS:
            warn(
                f"{self.linear.name}: with bias {self.bias:g} and cells of "
                f"{self._grid.cell.min():.3g} Mpc/h, nbodykit's lognormal recipe is out of its "
                f"range: the mocks average {excess:.3g} times the power b² P at k = {k:.2g} h/Mpc. "
                "Use the generator that meets a target spectrum (target, or TargetLognormalBox), "
                "or larger cells"
            )


def large_scale_excess(linear: Spectrum, mesh: Mesh, bias: float) -> tuple[float, float]:
    """A wavenumber near 0.05 h/Mpc, and the mean power of nbodykit's recipe there over b² P.

    Both (b − 1) δ and ψ are Gaussian, so the mean over two cells of exp[(b − 1) δ − i k·ψ] is known
    exactly. The excess comes from nearby cells, so a small box of the same cells serves.
    """
    shape, cell = np.minimum(mesh.shape, 48), mesh.cell
    axes = np.ix_(*(2 * np.pi * np.fft.fftfreq(n, d) for n, d in zip(shape, cell, strict=True)))
    step = int(np.clip(round(_LARGE_SCALE / abs(axes[2].flat[1])), 1, max(shape[2] // 4, 1)))
    size = length(axes)
    k, power = float(size[0, 0, step]), linear(size) / cell.prod()
    if not power[0, 0, step]:
        return k, 1.0
    size[0, 0, 0] = np.inf
    # −i k·ψ is δ times this slope, mode by mode, for a k along z.
    slope = k * axes[2] / size**2 * (2 * np.arange(shape[2]) != shape[2])
    exponent = np.fft.ifftn(power * (bias - 1 + slope) ** 2) - np.mean(power * slope**2)
    pairs = np.exp(np.minimum(exponent.real, 100) + 1j * exponent.imag)
    found = np.fft.fft(pairs.sum(axis=(0, 1)))[step].real * np.sinc(step / shape[2]) ** 2
    return k, float(found / (bias**2 * power[0, 0, step]))
