"""What the models of a survey and of a finite box share."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from npcfcov.core.errors import InputError
from npcfcov.core.layout import Layout, Multiplet, is_odd
from npcfcov.core.results import Covariance
from npcfcov.core.spectrum import MULTIPOLES
from npcfcov.model.corrected.attachment_term import add_attached
from npcfcov.model.corrected.inherited_noise import InheritedNoise, LowerWindow
from npcfcov.model.corrected.multiplet_mixing import Mixing, mixed
from npcfcov.model.corrected.response_term import LARGEST_RESPONSE, Response
from npcfcov.model.corrected.shot_noise_powers import response_of
from npcfcov.model.gaussian.gaussian_field import Field
from npcfcov.model.gaussian.gaussian_model import GaussianModel
from npcfcov.model.gaussian.model_checks import check_matrix, check_spectrum
from npcfcov.model.gaussian.partial_terms import PairProducts
from npcfcov.model.tree.dressed_legs import dressings
from npcfcov.model.tree.tree_vertices import Gravity
from npcfcov.runtime.memory import require_room_for
from npcfcov.runtime.threads import serial_blas

_AMPLITUDE = 0.75  # Q, which hardly depends on the bias; chosen on the Nseries mocks' mean 3PCF
_GROWTH_RATE = 0.8  # f is within 15% of this from z = 0.35 to 1.5
_COHERENT = 0.25  # h/Mpc; chosen on the Nseries mocks and Patchy North
_BIASES = 1.0, 10.0

# One parity's block of one term: p, its rows and columns in the whole matrix, and its values.
_Term = tuple[int, tuple[np.ndarray, ...], np.ndarray]


class CorrectedModel(ABC):
    """Σ_p T_p C_p T_pᵀ of `multiplet_mixing`, one parity at a time to save memory."""

    gaussian: GaussianModel
    response: float | None
    tree_bias: float | None

    @abstractmethod
    def _mixing(self, layout: Layout, parity: str, field: Field) -> Mixing:
        """T_p for a layout of one parity."""

    @abstractmethod
    def _by_shot_legs(
        self, field: Field, rows: Layout, columns: Layout, minor: Collection[Multiplet] = ()
    ) -> np.ndarray:
        """The C_p that T_p acts on; see `by_shot_legs`."""

    @abstractmethod
    def _lower_window(self, layout: Layout) -> LowerWindow:
        """The window of the pairs and triplets within the layout's tuples."""

    @abstractmethod
    def _check(self, layout: Layout) -> None:
        """Refuse a layout that this model cannot serve."""

    @property
    def progress(self) -> bool:
        """Whether long work shows a bar."""
        return self.gaussian.progress

    @property
    def _tree_settings(self) -> dict[str, float]:
        return {} if self.tree_bias is None else {"tree_bias": self.tree_bias}

    def _check_response(self) -> None:
        if self.response is not None and not 0 <= self.response <= LARGEST_RESPONSE:
            raise InputError(
                f"the response must be from 0 to {LARGEST_RESPONSE:g} (1.5 suits galaxies), "
                f"not {self.response}"
            )
        if self.tree_bias is not None and not _BIASES[0] <= self.tree_bias <= _BIASES[1]:
            raise InputError(
                f"tree_bias is the galaxies' linear bias, from {_BIASES[0]:g} to {_BIASES[1]:g} "
                f"(2 suits CMASS), not {self.tree_bias}"
            )
        if self.tree_bias is not None and self.response is None:
            raise InputError("tree_bias refines the response, so it needs one (1.65 suits it)")

    def _gravity(self, order: int) -> Gravity | None:
        """None where there are no terms at tree level, as for the 2PCF."""
        if self.tree_bias is None or order == 2:
            return None
        if order > 4:
            raise InputError(f"the terms of tree_bias stop at N = 4: leave it out for N = {order}")
        return Gravity(_AMPLITUDE, self.tree_bias, _GROWTH_RATE, _COHERENT)

    def _dressings(
        self, field: Field, rows: Layout, columns: Layout
    ) -> dict[int, np.ndarray] | None:
        if (gravity := self._gravity(rows.order)) is None:
            return None
        ells = range(max(rows.lmax, columns.lmax) + 1)
        return dressings(field, ells, gravity, self.response or 0)

    def _inherited(self, field: Field, layout: Layout) -> InheritedNoise | None:
        gravity, response = self._gravity(layout.order), self.response
        if not gravity or response is None or is_odd(layout.multiplets[0]):
            return None
        window = self._lower_window(layout)
        return InheritedNoise(self.gaussian, field, layout, gravity, response, window)

    def _response(self, order: int) -> Response | None:
        return None if self.response is None else response_of(self.gaussian, order, self.response)

    def _with_anisotropy(self, field: Field, order: int, parity: str) -> Field:
        """Gravity's P₂ and P₄, unless the table's are used. They move odd rows by 1% at most."""
        gravity = self._gravity(order)
        if not gravity or self.gaussian.rsd or parity == "odd":
            return field
        spectrum = field.spectrum.with_power(
            gravity.multipoles(field.spectrum.k) * field.spectrum.power[0]
        )
        return replace(field, spectrum=spectrum, multipoles=MULTIPOLES)

    def _field(self, layout: Layout, inverse_density: float | None) -> Field:
        self._check(layout)
        self._gravity(layout.order)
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
            minor = (
                {*left.source.multiplets, *right.source.multiplets} - left.major() - right.major()
            )
            seen = self._with_anisotropy(field, rows.order, parity)
            uniform = self._by_shot_legs(seen, left.source, right.source, minor)
            first = self._inherited(field, parts[0])
            second = first if rows == columns else self._inherited(field, parts[1])
            response = None if first else self._response(rows.order - 1)
            if left.attached and right.attached and response:
                # It is mostly shot noise, which has no anisotropy.
                isotropic = replace(field, multipoles=MULTIPOLES[:1])
                lower = self._by_shot_legs(isotropic, left.attached[0], right.attached[0])
                add_attached(uniform, left.attached[1], lower, right.attached[1], response)
            for p in range(rows.order + 1):
                term = mixed(left.matrices[p], uniform[p], right.matrices[p])
                if first and second:
                    roots = first.roots(p)
                    others = roots if second is first else second.roots(p)
                    for root, other in zip(roots, others, strict=True):
                        term += root @ other.T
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
