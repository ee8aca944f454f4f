"""What the models of a survey and of a finite box share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from npcfcov.core.errors import InputError
from npcfcov.core.layout import Layout, is_odd
from npcfcov.core.results import Covariance
from npcfcov.model.corrected.attachment_term import add_attached
from npcfcov.model.corrected.multiplet_mixing import Mixing, mixed
from npcfcov.model.corrected.response_term import LARGEST_RESPONSE, Response
from npcfcov.model.corrected.shot_noise_powers import noise_gains
from npcfcov.model.gaussian.gaussian_field import Field
from npcfcov.model.gaussian.gaussian_model import GaussianModel
from npcfcov.model.gaussian.model_checks import check_matrix, check_spectrum
from npcfcov.model.gaussian.partial_terms import PairProducts
from npcfcov.runtime.memory import require_room_for
from npcfcov.runtime.threads import serial_blas

# One parity's block of one term: p, its rows and columns in the whole matrix, and its values.
_Term = tuple[int, tuple[np.ndarray, ...], np.ndarray]


class CorrectedModel(ABC):
    """Σ_p T_p C_p T_pᵀ of `multiplet_mixing`, one parity at a time to save memory."""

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
