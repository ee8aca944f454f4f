"""The Gaussian field: its damped spectrum, its shot noise, and the k grid that they call for."""

from dataclasses import dataclass

import numpy as np

from npcfcov.core.errors import warn
from npcfcov.core.layout import shell_volumes
from npcfcov.core.spectrum import Spectrum
from npcfcov.numerics.radial_integrals import gauss_panels, shell_averaged_bessel
from npcfcov.runtime.memory import require_memory

SHOT_NOISE = ("exact", "damped", "cut")
NOISE_CUT = 5.0  # h/Mpc: where the paper's k integrals stop

_DAMPED_OUT = 4.5  # times k0
_BINNED_OUT = 70.0  # over the narrowest bin's width: the bins have averaged the spectrum away
_BAO_SCALE = 150.0  # Mpc/h; the spectrum's own wiggles are slower than this
_PANEL_NODES = 24


@dataclass(frozen=True)
class Field:
    """A spectrum as radial bins with `edges` see it: the P(k) of the f-integrals (Eq. 29).

    `refinement` scales how dense the k grid is and how far it goes, to test convergence.
    """

    spectrum: Spectrum
    edges: tuple[float, ...]
    damping: float | None
    shot_noise: str | None  # None if there is none
    multipoles: tuple[int, ...]
    refinement: float = 1.0

    @property
    def _k_binned(self) -> float:
        return self.refinement * _BINNED_OUT / np.diff(self.edges).min()

    @property
    def k_max(self) -> float:
        """Where `signal` and `noise` have both ended."""
        damped = self.refinement * _DAMPED_OUT * (self.damping or np.inf)
        signal = min(self.spectrum.k[-1], damped, 1.4 * self._k_binned)
        return max(signal, {"damped": damped, "cut": NOISE_CUT}.get(self.shot_noise or "", 0))

    @property
    def k_sharp(self) -> float:
        """The wavenumber of the finest detail in the kernels that is not a kink."""
        scale = self.k_max / _DAMPED_OUT
        return scale if self.shot_noise == "damped" else min(scale, 0.1)

    def _damped(self, k: np.ndarray) -> np.ndarray:
        return np.exp(-((k / (self.damping or np.inf)) ** 2))

    def signal(self, k: np.ndarray) -> np.ndarray:
        """The damped multipoles; shape (multipoles, k)."""
        taper = self._damped(k) * np.exp(-((k / self._k_binned) ** 8))
        return np.array([self.spectrum(k, multipole) * taper for multipole in self.multipoles])

    def noise(self, k: np.ndarray) -> np.ndarray:
        """The spectrum of the shot noise at unit density."""
        if self.shot_noise == "damped":
            return self._damped(k)
        return np.heaviside(NOISE_CUT - k, 0) if self.shot_noise == "cut" else np.ones_like(k)

    def k_grid(self, reach: float, *, whole_noise: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Nodes and weights for ∫ k² dk / 2π² of Bessel functions whose radii sum to `reach`.

        With `whole_noise` the grid goes on until the bins have averaged exact shot noise away.
        """
        k_max, width = self._k_panels(reach, whole_noise)
        size = _PANEL_NODES * k_max / width
        require_memory(
            8 * size * (6 * len(self.edges) + 30),
            f"a grid of {size:.3g} wavenumbers up to {k_max:.3g} h/Mpc",
            "reduce the damping's k0 or the largest radius, or widen the narrowest bin",
        )
        ends = np.array([self.spectrum.k[0], self.spectrum.k[-1], NOISE_CUT])
        breaks = np.concatenate([np.arange(0, k_max, width), width / 3.0 ** np.arange(1, 5), ends])
        k, weights = gauss_panels(np.unique(np.append(breaks[breaks < k_max], k_max)), _PANEL_NODES)
        return k, weights * k**2 / (2 * np.pi**2)

    def k_grid_size(self, reach: float) -> float:
        """About how many nodes `k_grid` has."""
        k_max, width = self._k_panels(reach, False)
        return _PANEL_NODES * (k_max / width + 7)

    def _k_panels(self, reach: float, whole_noise: bool) -> tuple[float, float]:
        """The grid's end, and the width of a panel."""
        k_max = max(self.k_max, self._k_binned if whole_noise else 0)
        return k_max, min(60 / (reach + _BAO_SCALE), k_max / 8) / self.refinement

    def typical_power(self) -> float:
        """The 1/n̄ at which shot noise would match the clustering in the bins."""
        k, weights = self.k_grid(2 * self.edges[-1])
        variance = shell_averaged_bessel(0, k, self.edges) ** 2 @ (weights * abs(self.signal(k)[0]))
        return float(np.mean(variance * shell_volumes(self.edges))) or 1e4

    def bin_response(self) -> tuple[np.ndarray, np.ndarray]:
        """Nodes k, and the weights (bins, k) that turn a spectrum into each bin's variance.

        They are good to a few per cent, which serves the checks, at a cost that no bins can raise.
        """
        first, last = self.spectrum.k[[0, -1]]
        lowest, highest = 0.01 / self.edges[-1], self._k_binned
        breaks = np.append(np.geomspace(lowest, min(highest, 1e5 / self.edges[-1]), 100), 0)
        ends = [end for end in (first, last) if end < breaks.max()]
        k, weights = gauss_panels(np.unique(np.append(breaks, ends)), 8)
        return k, shell_averaged_bessel(0, k, self.edges) ** 2 * weights * k**2 / (2 * np.pi**2)

    def warn_if_table_is_short(self, inverse_density: float) -> None:
        """Warn if the variance in some bin depends on wavenumbers outside the table."""
        spectrum = self.spectrum
        first, last = spectrum.k[[0, -1]]
        k, response = self.bin_response()
        power = abs(self.signal(k)[0])
        variance = response @ power + inverse_density / shell_volumes(self.edges) + 1e-300
        at_end = abs(spectrum.power[0, -2:]).mean()
        beyond = (k > last) * at_end * (last / k) ** 2 * self._damped(k)
        # A box has no modes below its table, and a measured table is noisy by more than 10⁻⁴.
        above, below = (1e-3, np.inf) if spectrum.from_box else (1e-4, 1e-3)
        further = ": measure it to a higher k_max" * spectrum.from_box
        for end, assumed, outside, tolerance in (
            (f"stops at k = {last:.3g}", f"P = 0 is assumed beyond it{further}", beyond, above),
            (f"starts at k = {first:.3g}", "P ∝ k is assumed below it", power * (k < first), below),
        ):
            if (share := np.max(response @ outside / variance)) > tolerance:
                warn(
                    f"{spectrum.name}: the table {end} h/Mpc, where the spectrum still "
                    f"matters (about {share:.2%} of a bin's variance); {assumed}"
                )
