"""A survey's power spectrum monopole, with its window taken out.

The power of the weighted field D − αR (Feldman, Kaiser & Peacock 1994) is the transform of ξ Q,
where Q(r) counts the pairs of randoms. So transform it to separations, divide by Q, and transform
back. This is the edge-corrected 2PCF in bins as fine as one likes, for the price of one FFT.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import InputError, require_positive, warn
from npcfcov.core.layout import Layout
from npcfcov.core.spectrum import Spectrum
from npcfcov.measure.box.fourier_modes import ModeGrid
from npcfcov.measure.kernels.fourier_transform import point_modes
from npcfcov.measure.kernels.spatial_cells import sort_into_cells
from npcfcov.measure.randoms.random_coverage import check_coverage
from npcfcov.numerics.radial_integrals import gauss_panels
from npcfcov.runtime.threads import Workers, serial_blas

_FARTHEST = 250.0  # Mpc/h: ξ is taken to end by here, so it is also the gap to periodic images
_LEAST_OVERLAP = 0.1  # or it ends where Q has fallen to this share of its value at r = 0
_FEWEST_MODES = 10  # below the wavenumber that encloses this many, the survey measures nothing
_MOST_RANDOMS = 10_000_000
_K_MIN, _K_MAX = 1e-4, 10.0  # h/Mpc: the ends of the table


class SurveySpectrum:
    """Measures the spectra of catalogues that share their randoms, whose work is done once.

    Every result has the same wavenumbers, from 10⁻⁴ to 10 h/Mpc, and is linear in the measured
    power, so a mean over mocks is unbiased. Between the two values of `k_range` it is measured.
    Above them it falls as k⁻². Below them, where the survey has too few modes and the integral
    constraint takes their power, it has a typical shape, scaled to the lowest measured ones.

    Parameters
    ----------
    randoms : Catalogue or several
        Poisson points with the survey's weights, FKP included. Several sets are taken together.
    edges : array, optional
        The radial bins of the covariance that the spectrum is for, in Mpc/h. They set `k_max`.
    k_max : float, optional
        How far to measure, in h/Mpc. By default 6 over the narrowest bin, within 0.3 to 1, or 0.45
        without `edges`; and no more than about 2.5 GB allows.
    threads : int, optional
        All cores by default.

    Attributes
    ----------
    k_range : (float, float)
        The measured wavenumbers, in h/Mpc.

    Raises
    ------
    InputError
        If the randoms are too few or too small a survey, or `k_max` takes too much memory.

    Examples
    --------
    >>> spectrum_of = SurveySpectrum(randoms, edges=layout.edges)
    >>> measured = spectrum_of(galaxies)
    """

    def __init__(
        self,
        randoms: Catalogue | Sequence[Catalogue],
        *,
        edges: ArrayLike | None = None,
        k_max: float | None = None,
        threads: int | None = None,
    ) -> None:
        require_positive(k_max=k_max)
        self._workers, self._randoms = Workers(threads), _together(randoms)
        with serial_blas():
            # Along its principal axes, a survey fits in a smaller box.
            self._axes = np.linalg.eigh(np.cov(self._randoms.positions.T, bias=True))[1]
            box = np.ptp(self._randoms.positions @ self._axes, axis=0) + _FARTHEST
            k_max = k_max or _default_k_max(box, edges, self._randoms.name)
            self._grid = ModeGrid(box, k_max)
            self._random_modes, self._random_noise = self._modes(self._randoms)
            pairs = self._shell_sums(self._random_modes, self._random_noise)
            pairs[0] += 1  # the mean, which the modes leave out
            self._k, self._to_power, self.k_range = _deconvolution(
                self._grid.shell_k, pairs, box.prod(), self._randoms.name
            )

    def __call__(self, catalogue: Catalogue) -> Spectrum:
        """The monopole of `catalogue`, without its shot noise or the randoms'."""
        check_coverage([catalogue], [self._randoms], None)
        with serial_blas():
            modes, noise = self._modes(catalogue)
            modes -= self._random_modes
            power = self._to_power @ self._shell_sums(modes, noise + self._random_noise)
        return Spectrum(self._k, power, name=f"the spectrum of {catalogue.name}")

    def _modes(self, catalogue: Catalogue) -> tuple[np.ndarray, float]:
        """The modes per unit weight, and their shot noise."""
        box, weights = self._grid.box, catalogue.weights / catalogue.weights.mean()
        # The second remainder is for what the first rounds up to the side itself.
        positions = catalogue.positions @ self._axes % box % box
        cells = sort_into_cells(positions, weights, reach=_FARTHEST, box=box)
        modes = point_modes(cells, cells.weights, self._grid.reach, self._workers)
        return modes, float(weights @ weights) / len(weights) ** 2

    def _shell_sums(self, modes: np.ndarray, noise: float) -> np.ndarray:
        """|modes|² less the `noise`, summed over each thin shell of |k|."""
        sums = -noise * self._grid.count
        for first in range(0, len(modes), 8):
            part = np.s_[first : first + 8, :, :]
            sums += self._grid.shell_sum(modes[part].real ** 2 + modes[part].imag ** 2, part)
        return sums


def survey_spectrum(
    catalogue: Catalogue,
    randoms: Catalogue | Sequence[Catalogue],
    *,
    edges: ArrayLike | None = None,
    k_max: float | None = None,
    threads: int | None = None,
) -> Spectrum:
    """The monopole of one survey, free of its window. `SurveySpectrum` describes the rest.

    Returns
    -------
    Spectrum
        P0 without shot noise, from 10⁻⁴ to 10 h/Mpc.

    Examples
    --------
    >>> model = GaussianModel(survey_spectrum(galaxies, randoms), damping=None)
    """
    return SurveySpectrum(randoms, edges=edges, k_max=k_max, threads=threads)(catalogue)


def _together(randoms: Catalogue | Sequence[Catalogue]) -> Catalogue:
    """All the sets as one, each with a mean weight of 1; thinned if they are very many."""
    sets = [randoms] if isinstance(randoms, Catalogue) else list(randoms)
    if not sets:
        raise InputError("a survey's spectrum needs its randoms")
    share, rng = _MOST_RANDOMS / sum(map(len, sets)), np.random.default_rng(0)
    parts = [(one, rng.random(len(one)) < share) for one in sets]
    return Catalogue(
        np.concatenate([one.positions[kept] for one, kept in parts]),
        np.concatenate([one.weights[kept] / one.weights.mean() for one, kept in parts]),
        name=sets[0].name,
    )


def _default_k_max(box: np.ndarray, edges: ArrayLike | None, name: str) -> float:
    widths = np.diff(Layout.create([0, 40 / 3] if edges is None else edges, order=2).edges)
    wanted, affordable = np.clip(6 / widths.min(), 0.3, 1), 1500 / np.cbrt(box.prod())
    if affordable < wanted / 2:
        warn(
            f"{name}: the survey is so large that its spectrum is measured only to k = "
            f"{affordable:.2g} h/Mpc, and taken to fall as k⁻² beyond; k_max can raise that"
        )
    return float(min(wanted, affordable))


def _deconvolution(
    shell_k: np.ndarray, pairs: np.ndarray, volume: float, name: str
) -> tuple[np.ndarray, np.ndarray, tuple[float, float]]:
    """The table's k, the matrix from sums over shells to its P, and the measured range of k.

    `pairs` is the randoms' own power, summed over the shells of a box of this `volume`.
    """
    k_max = shell_k[-1]
    r, weights = gauss_panels(np.linspace(0, _FARTHEST, 8 + int(_FARTHEST * k_max / 4)), 8)
    to_r = np.sinc(np.outer(r, shell_k) / np.pi) / volume
    overlap = to_r @ (pairs * np.exp(-((1.5 * shell_k / k_max) ** 6)))  # Q(r)
    peak = np.interp(10, r, overlap)
    ended = r[overlap < _LEAST_OVERLAP * abs(peak)]
    farthest = ended[0] if len(ended) else _FARTHEST
    # The window's total is 1, so its height gives the survey's volume.
    low = np.cbrt(6 * np.pi**2 * _FEWEST_MODES * abs(peak))
    # Ending ξ mixes wavenumbers this far apart, so the highest lack a part of their power.
    high = k_max - 2 * np.pi / max(farthest, 1)
    if 2 * low > high:
        raise InputError(
            f"{name}: the randoms are too few, or the survey too small, for a spectrum up to "
            f"k = {k_max:.2g} h/Mpc: add randoms, raise k_max, or give a table"
        )
    taper = np.sin(np.pi / 2 * np.clip(2.5 * (1 - r / farthest), 0, 1)) ** 2
    weights *= 4 * np.pi * r**2 * taper / np.where(taper > 0, overlap, 1)
    measured = np.linspace(low, high, 8 + int((high - low) * farthest))
    matrix = np.sinc(np.outer(measured, r) / np.pi) * weights @ to_r
    return *_continued(measured, matrix), (float(low), float(high))


def _continued(k: np.ndarray, matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The wavenumbers `k` and the rows of `matrix` that give P at them, with more at both ends."""

    def typical(k: np.ndarray) -> np.ndarray:
        """Roughly the shape of ΛCDM around its turnover."""
        return k / (1 + (k / 0.017) ** 2) ** 1.1

    lowest, highest = k <= 2 * k[0], k >= 0.8 * k[-1]
    below = np.geomspace(_K_MIN, k[0], 40, endpoint=False)
    above = np.geomspace(k[-1], max(_K_MAX, 2 * k[-1]), 30)[1:]
    level_below = k[lowest] ** 2 @ matrix[lowest] / (k[lowest] ** 2 @ typical(k[lowest]))
    level_above = k[highest] ** 2 @ matrix[highest] / highest.sum()
    own = np.clip(k / k[0] - 1, 0, 1)[:, None]  # the measured power takes over gradually
    rows = (
        np.outer(typical(below), level_below),
        own * matrix + (1 - own) * np.outer(typical(k), level_below),
        np.outer(above**-2.0, level_above),
    )
    return np.concatenate([below, k, above]), np.vstack(rows)
