"""The covariance of a real sample: a survey with its window, or a finite box."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from math import prod
from typing import Any, ClassVar

import numpy as np

from npcfcov.errors import InputError, require_choice, require_positive, warn
from npcfcov.layout import Layout, is_odd
from npcfcov.memory import require_room_for
from npcfcov.model.attachment import add_attached
from npcfcov.model.checks import check_matrix, check_sample, check_spectrum
from npcfcov.model.convolution import convolved
from npcfcov.model.field import Field
from npcfcov.model.gaussian import GaussianModel
from npcfcov.model.mixing import Mixing, mixed, mixing
from npcfcov.model.partial import PairProducts
from npcfcov.model.powers import by_shot_legs, noise_gains
from npcfcov.model.response import LARGEST_RESPONSE, Response
from npcfcov.parallel import serial_blas
from npcfcov.results import Covariance
from npcfcov.window import SurveyWindow

_SAFE_REACH = 2 / 3  # of a survey's thickness, for the even multiplets; found on a thin patch
_LARGEST_FACTOR = 1e5  # more is a volume in (Mpc/h)³

# One parity's block of one term: p, its rows and columns in the whole matrix, and its values.
_Term = tuple[int, tuple[np.ndarray, ...], np.ndarray]


class _SampleModel(ABC):
    """Σ_p T_p C_p T_pᵀ of `npcfcov.model.mixing`, one parity at a time to save memory."""

    gaussian: GaussianModel
    response: float | None

    @abstractmethod
    def _mixing(self, layout: Layout, parity: str, field: Field) -> Mixing:
        """T_p for a layout of one parity."""

    @abstractmethod
    def _by_shot_legs(self, field: Field, rows: Layout, columns: Layout) -> np.ndarray:
        """The C_p that T_p acts on."""

    @abstractmethod
    def _check(self, layout: Layout) -> None:
        """Refuse a layout that this model cannot serve."""

    @property
    def progress(self) -> bool:
        """Whether long work shows a bar."""
        return self.gaussian.progress

    def _check_response(self) -> None:
        if self.response is not None and not 0 <= self.response <= LARGEST_RESPONSE:
            raise InputError(
                f"the response must be from 0 to {LARGEST_RESPONSE:g} (1.5 suits galaxies), "
                f"not {self.response}"
            )

    def _response(self, order: int) -> Response | None:
        if self.response is None:
            return None
        gains, of_galaxies = noise_gains(self.gaussian, order)
        return Response(self.response, of_galaxies, gains / gains.sum(axis=0))

    def _field(self, layout: Layout, inverse_density: float | None) -> Field:
        self._check(layout)
        field = self.gaussian.field(layout, noisy=True)
        field.warn_if_table_is_short(
            field.typical_power() if inverse_density is None else inverse_density
        )
        return field

    def _terms(self, field: Field, rows: Layout, columns: Layout) -> Iterator[_Term]:
        for parity in ("even", "odd"):
            parts = [
                one.select(m for m in one.multiplets if is_odd(m) == (parity == "odd"))
                for one in (rows, columns)
            ]
            if not all(part.multiplets for part in parts):
                continue
            left = self._mixing(parts[0], parity, field)
            right = left if rows == columns else self._mixing(parts[1], parity, field)
            at = np.ix_(rows.rows(parts[0]), columns.rows(parts[1]))
            uniform = self._by_shot_legs(field, left.source, right.source)
            if left.attached and right.attached and (response := self._response(rows.order - 1)):
                lower = self._by_shot_legs(field, left.attached[0], right.attached[0])
                add_attached(uniform, left.attached[1], lower, right.attached[1], response)
            for p in range(rows.order + 1):
                term = mixed(left.matrices[p], uniform[p], right.matrices[p])
                yield p, at, (term + term.T) / 2 if rows == columns else term
            del uniform

    def _polynomial(self, layout: Layout) -> np.ndarray:
        require_room_for(layout.size, layout.size, layout.order + 3)
        result = np.zeros((layout.order + 1, layout.size, layout.size))
        with serial_blas():
            for p, at, term in self._terms(self._field(layout, None), layout, layout):
                result[p][at] += term
        return result

    def _covariance(
        self, layout: Layout, columns: Layout, volume: float, inverse_density: float, noise: float
    ) -> Covariance:
        """`noise` is the sample's 1/n̄ in (Mpc/h)³, which a survey's `inverse_density` is not."""
        if columns.order != layout.order or columns.edges != layout.edges:
            raise InputError("the rows and columns must have the same order and bin edges")
        self._check(columns)
        require_room_for(layout.size, columns.size)
        matrix, mean = np.zeros((layout.size, columns.size)), None
        with serial_blas():
            field = self._field(layout, noise)
            check_spectrum(field, noise)
            for p, at, term in self._terms(field, layout, columns):
                matrix[at] += inverse_density**p / volume * term
            if columns == layout:
                check_matrix(matrix, layout, field.spectrum.name)
            if layout.order == 4:
                mean = PairProducts(field, layout.lmax, 1, 0).mean(layout)
        return Covariance(matrix, layout, columns, {}, mean)


@dataclass(frozen=True)
class SurveyModel(_SampleModel):
    """The covariance of a survey's edge-corrected N-point function, for N = 2 to 5, with no fit.

    Parameters
    ----------
    gaussian : GaussianModel
        The spectrum, its damping, the kind of shot noise and the random sets. From N = 4 on its
        `terms` must be "connected". With `rsd` the line of sight is taken as fixed within a tuple.
    window : SurveyWindow
        From `count_window`. It holds the density and the volume.
    response : float, optional
        R of the leading non-Gaussian term: a long mode δ scales the local spectrum by 1 + R δ.
        1.5 suits galaxies, and `measure_response` finds a sample's own. None leaves the term out.
    edge_lmax : int, optional
        The ℓ up to which the measurements were edge-corrected, if below the window's ℓ + 1. It
        matters only in surveys about as thin as the largest bin.
    disconnected : {"means", "counts"}
        The `Estimator`'s option of that name. With "means", bins beyond two thirds of the survey's
        thickness draw a warning: the measurements then have noise that the model lacks.

    Examples
    --------
    >>> window = count_window(randoms, layout, data=galaxies)
    >>> gaussian = GaussianModel(spectrum, damping=None, random_sets=32)
    >>> model = SurveyModel(gaussian, window, response=1.5)
    >>> covariance = model.covariance(layout)  # doctest: +SKIP
    """

    gaussian: GaussianModel
    window: SurveyWindow
    _: KW_ONLY
    response: float | None = None
    edge_lmax: int | None = None
    disconnected: str = "means"

    rescales: ClassVar[bool] = True

    def __post_init__(self) -> None:
        self._check_response()
        require_choice("disconnected", self.disconnected, ("means", "counts"))
        if not 0 <= self._lmax <= self.window.lmax + 1:
            raise InputError(
                f"edge_lmax must be from 0 to {self.window.lmax + 1}, as far as "
                f"{self.window.name} was counted, not {self.edge_lmax}"
            )

    @property
    def settings(self) -> dict[str, Any]:
        """What the results depend on, as plain values."""
        own = {"window": self.window.settings, "response": self.response, "edge_lmax": self._lmax}
        return self.gaussian.settings | own | {"disconnected": self.disconnected}

    def covariance(
        self,
        layout: Layout,
        *,
        volume: float = 1.0,
        nbar: float = 1.0,
        columns: Layout | None = None,
    ) -> Covariance:
        """⟨ζ ζ*⟩, or with `columns` the cross block between `layout` and those.

        `volume` and `nbar` are pure factors on the survey's own, as a fit to mocks finds them.

        Raises
        ------
        InputError
            If the window was counted for other edges, a lower order or a lower ℓ.
        """
        require_positive(volume=volume, nbar=nbar)
        if volume is None or nbar is None or volume > _LARGEST_FACTOR:
            raise InputError(
                "a survey's window holds its volume and density, so volume and nbar are pure "
                f"factors on them, 1 by default: not {volume} and {nbar}"
            )
        pairs = self.window.counts[2].variance[:, 0].sum(axis=1)
        noise = float(pairs[1] / pairs[0]) / nbar
        result = self._covariance(layout, columns or layout, volume, 1 / nbar, noise)
        result.settings = self.settings | {"nbar": nbar, "volume": volume}
        return result

    def polynomial(self, layout: Layout) -> np.ndarray:
        """The N + 1 matrices of `volume` × covariance = Σ C_p / `nbar`^p, for those two factors."""
        return self._polynomial(layout)

    @property
    def _lmax(self) -> int:
        return self.window.lmax + 1 if self.edge_lmax is None else self.edge_lmax

    def _check(self, layout: Layout) -> None:
        self.window.counts_for(layout)
        if layout.lmax > self._lmax:
            raise InputError(f"edge_lmax = {self._lmax} is below the ℓ = {layout.lmax} asked for")
        terms = self.gaussian.terms
        if terms == "partial" or (terms == "full" and layout.order > 3):
            raise InputError(
                f"a survey's model has no partially-coupled terms, which '{terms}' asks for: "
                "use 'connected'"
            )
        reach = layout.edges[max(bins[-1] for bins in layout.bins) + 1]
        thickness = self.window.settings.get("thickness") or np.inf
        limit = thickness * (1 if all(map(is_odd, layout.multiplets)) else _SAFE_REACH)
        if layout.order > 3 and self.disconnected == "means" and reach > limit:
            warn(
                f"the survey is about {thickness:.0f} Mpc/h thick and the bins reach {reach:g}. "
                f"Beyond {limit:.0f} the disconnected part adds noise that the model lacks, unless "
                "it is measured with 'disconnected: counts' (--disconnected counts)"
            )

    def _mixing(self, layout: Layout, parity: str, field: Field) -> Mixing:
        counts = self.window.counts_for(layout)
        return mixing(layout, parity, self._lmax, counts, field, self._response(layout.order))

    def _by_shot_legs(self, field: Field, rows: Layout, columns: Layout) -> np.ndarray:
        overlap = self.window.counts[rows.order].overlap
        field = replace(field, spectrum=convolved(field.spectrum, overlap, len(field.multipoles)))
        if sides := self.window.settings.get("box"):
            return by_shot_legs(self.gaussian, field, rows, columns, box_volume=prod(sides))
        return by_shot_legs(self.gaussian, field, rows, columns, overlap=overlap)


@dataclass(frozen=True)
class BoxModel(_SampleModel):
    """The covariance in a periodic box, with two corrections to the Gaussian one.

    Parameters
    ----------
    gaussian : GaussianModel
        The spectrum and every setting. Its partially-coupled terms, if asked for, are not changed.
    response : float, optional
        R of the leading non-Gaussian term, for N up to 5; see `SurveyModel`.
    box_volume : float, optional
        The box's volume in (Mpc/h)³. With it the field has no k = 0 mode, as in any box whose
        mean density is taken from its own galaxies. Without either, the model is `gaussian`.

    Examples
    --------
    >>> model = BoxModel(GaussianModel(spectrum, damping=None), response=1.5, box_volume=1e9)
    >>> covariance = model.covariance(layout, volume=1e9, nbar=3e-4)  # doctest: +SKIP
    """

    gaussian: GaussianModel
    _: KW_ONLY
    response: float | None = None
    box_volume: float | None = None

    rescales: ClassVar[bool] = False

    def __post_init__(self) -> None:
        self._check_response()
        require_positive(box_volume=self.box_volume)
        if self.gaussian.terms == "partial" and not self._plain:
            raise InputError(
                "the response and the missing k = 0 mode belong to the fully-coupled terms, "
                "which terms = 'partial' leaves out"
            )

    @property
    def settings(self) -> dict[str, Any]:
        """What the results depend on, as plain values."""
        return self.gaussian.settings | {"response": self.response, "box_volume": self.box_volume}

    def covariance(
        self,
        layout: Layout,
        *,
        volume: float,
        nbar: float | None = None,
        columns: Layout | None = None,
    ) -> Covariance:
        """⟨ζ ζ*⟩, as `GaussianModel.covariance` gives it."""
        options: dict[str, Any] = {"volume": volume, "nbar": nbar, "columns": columns}
        if self._plain:
            result = self.gaussian.covariance(layout, **options)
        else:
            require_positive(volume=volume, nbar=nbar)
            check_sample(layout.edges, volume, nbar)
            noise = 1 / nbar if nbar else 0.0
            result = self._covariance(layout, columns or layout, volume, noise, noise)
            if partial := self._partial(layout):
                result.matrix += partial.covariance(layout, **options).matrix
        result.settings = self.settings | {"nbar": nbar, "volume": volume}
        return result

    def polynomial(self, layout: Layout) -> np.ndarray:
        """The N + 1 matrices C_p of V × covariance = Σ C_p / n̄^p, at a fixed `box_volume`."""
        if self._plain:
            return self.gaussian.polynomial(layout)
        result = self._polynomial(layout)
        if partial := self._partial(layout):
            result += partial.polynomial(layout)
        return result

    @property
    def _plain(self) -> bool:
        return self.response is None and self.box_volume is None

    def _partial(self, layout: Layout) -> GaussianModel | None:
        wanted = self.gaussian.terms == "full" and layout.order > 3
        return replace(self.gaussian, terms="partial") if wanted else None

    def _check(self, layout: Layout) -> None:
        if self.response is not None and layout.order > 5:
            raise InputError("the response term stops at N = 5")
        if self.box_volume is not None and np.cbrt(self.box_volume) < 2 * layout.edges[-1] - 1e-6:
            raise InputError(
                f"a box of {self.box_volume:.3g} (Mpc/h)³ is too small for bins that reach "
                f"{layout.edges[-1]:g} Mpc/h: its side must be at least twice that"
            )

    def _mixing(self, layout: Layout, parity: str, field: Field) -> Mixing:
        if self.response is not None:
            return mixing(
                layout, parity, layout.lmax + 1, None, field, self._response(layout.order)
            )
        identity = np.eye(len(layout.multiplets))
        shape = (layout.order + 1, len(layout.bins), *identity.shape)
        return Mixing(layout, layout, np.broadcast_to(identity, shape))

    def _by_shot_legs(self, field: Field, rows: Layout, columns: Layout) -> np.ndarray:
        return by_shot_legs(self.gaussian, field, rows, columns, self.box_volume)
