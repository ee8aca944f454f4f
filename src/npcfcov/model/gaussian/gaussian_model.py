"""The Gaussian covariance model: the paper's Eq. 36, for any N.

`legs` makes the contraction of two legs (Eq. 28), `pairings` sums the products of N of them (for
N = 4, Cases I and II: Eqs. 41 and 49), and `partial` adds the partially-coupled terms
(Eqs. C10 to C22).
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, ClassVar

import numpy as np

from npcfcov.core.errors import InputError, require_choice, require_positive
from npcfcov.core.layout import Layout, leg_ells
from npcfcov.core.results import Covariance
from npcfcov.core.spectrum import MULTIPOLES, Spectrum
from npcfcov.model.gaussian.gaussian_field import SHOT_NOISE, Field
from npcfcov.model.gaussian.leg_kernels import KernelBuilder
from npcfcov.model.gaussian.memory_estimate import require_room_for_model
from npcfcov.model.gaussian.model_checks import check_matrix, check_sample, check_spectrum
from npcfcov.model.gaussian.pairings import Pairings
from npcfcov.model.gaussian.partial_terms import PairProducts
from npcfcov.model.gaussian.separations import separations
from npcfcov.model.gaussian.two_point import two_point_terms
from npcfcov.runtime.memory import require_room_for
from npcfcov.runtime.threads import Workers, serial_blas

TERMS = ("connected", "partial", "full")
_MANY_BINS = 30  # above this, a 2PCF's covariance is integrated over k alone


@dataclass(frozen=True)
class GaussianModel:
    """The covariance of N-point functions of a Gaussian field, for N = 2 to 6.

    It is the paper's Eq. 36; for N = 4, the sum of its Cases I and II (Eqs. 41 and 49).

    Parameters
    ----------
    spectrum : Spectrum
        Without shot noise.
    damping : float or None
        k0 in h/Mpc: the spectrum is multiplied by exp(−k²/k0²).
    shot_noise : {"exact", "damped", "cut"}
        1/n̄ at every k; damped like the spectrum; or undamped up to k = 5 h/Mpc and zero beyond.
    rsd : bool
        Use P2 and P4 as well as P0, about a fixed line of sight.
    terms : {"connected", "partial", "full"}
        The fully-coupled pairings, which are the covariance of the connected estimator; the
        partially-coupled ones; or both, for the full estimator. The last two stop at N = 4.
    random_sets : float
        The number of random sets that the D − R counts were averaged over; 0 for no such noise.
        Where mocks differ in it, give its harmonic mean.
    random_density : float
        The density of one set over n̄.
    shared_randoms : bool
        Whether all mocks used the same sets.
    threads : int, optional
        All cores by default.
    progress : bool
        Show a bar on long work.

    Raises
    ------
    InputError
        If an option is unknown or out of range, or `rsd` lacks P2 and P4.

    Examples
    --------
    >>> covariance = GaussianModel(spectrum).covariance(layout, volume=2e9, nbar=3e-4)
    >>> covariance.block("000", "111").shape
    (10, 10)
    """

    rescales: ClassVar[bool] = False  # nbar and volume are physical, not factors near 1

    spectrum: Spectrum
    _: KW_ONLY
    damping: float | None = 1.0
    shot_noise: str = "exact"
    rsd: bool = False
    terms: str = "connected"
    random_sets: float = 0
    random_density: float = 1.5
    shared_randoms: bool = False
    threads: int | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        require_positive(damping=self.damping, random_density=self.random_density)
        require_choice("shot_noise", self.shot_noise, SHOT_NOISE)
        require_choice("terms", self.terms, TERMS)
        if not (self.random_sets == 0 or self.random_sets >= 1):
            raise InputError(f"random_sets must be 0, or 1 or more, not {self.random_sets}")
        if self.rsd and len(self.spectrum.power) == 1:
            raise InputError(
                f"{self.spectrum.name}: redshift space needs the columns k, P0, P2 and P4, or a "
                "growth rate for Kaiser's formula"
            )

    @property
    def settings(self) -> dict[str, Any]:
        """What the results depend on, as plain values."""
        skipped = ("spectrum", "threads", "progress")
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in skipped}
        return {"power": self.spectrum.name} | values

    def covariance(
        self,
        layout: Layout,
        *,
        volume: float,
        nbar: float | None = None,
        columns: Layout | None = None,
    ) -> Covariance:
        """⟨ζ ζ*⟩ for a `volume` in (Mpc/h)³ and a density `nbar` in (h/Mpc)³, or no shot noise.

        This is the paper's Cov_ΛΛ' (Eq. 36), with each f-integral averaged over its bins.

        Returns
        -------
        Covariance
            With `columns`, only the cross block between `layout` and those. For N = 4 its `mean`
            is the Gaussian disconnected 4PCF.

        Raises
        ------
        InputError
            If the work cannot fit in memory, or a variance comes out negative. A matrix that is
            not positive definite, and inputs that look senseless, draw a warning.
        """
        require_positive(volume=volume, nbar=nbar)
        columns = columns or layout
        if columns.order != layout.order or columns.edges != layout.edges:
            raise InputError("the rows and columns must have the same order and bin edges")
        require_room_for(layout.size, columns.size)
        field = self.field(layout, noisy=nbar is not None)
        inverse_density = 1 / nbar if nbar else 0.0
        with serial_blas():
            check_sample(layout.edges, volume, nbar)
            field.warn_if_table_is_short(inverse_density)
            check_spectrum(field, inverse_density)
            matrix = self._evaluator(field, layout, columns, 1)(inverse_density, volume)
            # The partially-coupled terms alone are of low rank.
            if columns == layout and self.terms != "partial":
                check_matrix(matrix, layout, self.spectrum.name)
            mean = (
                PairProducts(field, layout.lmax, 1, 0).mean(layout) if layout.order == 4 else None
            )
        settings = self.settings | {"nbar": nbar, "volume": volume}
        return Covariance(matrix, layout, columns, settings, mean)

    def polynomial(self, layout: Layout) -> np.ndarray:
        """The N + 1 matrices C_p of V × covariance = Σ C_p / n̄^p; shape (N + 1, size, size).

        Raises
        ------
        InputError
            If the work cannot fit in memory.
        """
        require_room_for(layout.size, layout.size, layout.order + 3)
        field, powers = self.field(layout, noisy=True), np.arange(layout.order + 1)
        result = np.zeros((len(powers), layout.size, layout.size))
        with serial_blas():
            scale = field.typical_power()
            field.warn_if_table_is_short(scale)
            evaluate = self._evaluator(field, layout, layout, layout.order + 3)
            # A polynomial is known exactly from as many values as it has coefficients.
            points = np.cos(np.pi * powers / layout.order)
            to_coefficients = (
                np.linalg.inv(np.vander(points, increasing=True)) / scale ** powers[:, None]
            )
            for point, weights in zip(points, to_coefficients.T, strict=True):
                value = evaluate(point * scale, 1.0)
                for coefficient, weight in zip(result, weights, strict=True):
                    coefficient += weight * value
        return result

    def field(self, layout: Layout, *, noisy: bool) -> Field:
        """For other models: the spectrum as the `layout`'s bins see it, with shot noise or not."""
        if self.terms != "connected" and layout.order > 4:
            raise InputError(f"the partially-coupled terms stop at N = 4: '{self.terms}' has them")
        undamped = self.shot_noise == "damped" and self.damping is None
        noise = ("exact" if undamped else self.shot_noise) if noisy else None
        multipoles = MULTIPOLES if self.rsd else MULTIPOLES[:1]
        return Field(self.spectrum, layout.edges, self.damping, noise, multipoles)

    def mixtures(self, inverse_density: float) -> list[tuple[float, float, float]]:
        """For other models: the fields to sum over, as (weight, share of the signal, 1/n̄).

        One random set adds its own shot noise to the field; different sets are independent.
        """
        if not self.random_sets or not inverse_density:
            return [(1, 1, inverse_density)]
        share, randoms = 1 / self.random_sets, inverse_density / self.random_density
        mixtures = [(1 - share, 1.0, inverse_density), (share, 1.0, inverse_density + randoms)]
        mixtures.append((-share * self.shared_randoms, 0.0, randoms))
        return [mixture for mixture in mixtures if mixture[0]]

    def _evaluator(
        self, field: Field, rows: Layout, columns: Layout, matrices: int
    ) -> Callable[[float, float], np.ndarray]:
        """The covariance as a function of 1/n̄ and V, with the integrals over k done once.

        The caller will hold so many `matrices` of that size.
        """
        if rows.order == 2 and len(rows.edges) - 1 > _MANY_BINS and self.terms != "partial":
            return self._two_point_evaluator(field, rows, columns)
        workers = Workers(self.threads, progress=self.progress)
        ells = {ell for m in rows.multiplets + columns.multiplets for ell in leg_ells(m)}
        if self.terms != "partial":
            rule = separations(field, rows.order, max(ells))
            require_room_for_model(
                field, rule, rows, columns, matrices=matrices, threads=workers.threads
            )
            builder = KernelBuilder(field, rule, rows.order + 1, ells, workers)
            signal, noise = builder.signal(), builder.noise() if field.shot_noise else None
            pairings = Pairings(rows, columns)

        def evaluate(inverse_density: float, volume: float) -> np.ndarray:
            matrix = np.zeros((rows.size, columns.size))
            for weight, own, shot in self.mixtures(inverse_density):
                if self.terms != "partial":
                    pairings.add_to(
                        matrix, signal.mixed(own, noise, shot), weight / volume, workers
                    )
                # Below N = 4 these pairings hold δ at k = 0, which is zero.
                if self.terms != "connected" and rows.order == 4:
                    PairProducts(field, max(ells), own, shot).add_to(
                        matrix, rows, columns, weight / volume
                    )
            return matrix

        return evaluate

    def _two_point_evaluator(
        self, field: Field, rows: Layout, columns: Layout
    ) -> Callable[[float, float], np.ndarray]:
        bins = len(rows.edges) - 1
        require_room_for(bins, bins, 12)
        signal, both, noise = two_point_terms(field, rows, columns)

        def evaluate(inverse_density: float, volume: float) -> np.ndarray:
            parts = [
                weight * (own**2 * signal + own * shot * both + shot**2 * noise)
                for weight, own, shot in self.mixtures(inverse_density)
            ]
            return np.sum(parts, axis=0) / volume

        return evaluate
