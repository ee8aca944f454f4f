"""The Gaussian disconnected 4PCF, and the partially-coupled covariance (Eqs. C10 to C22).

The disconnected 4PCF is a product of two pair statistics, each linear in |δ_k|². To first order
it changes by Σ_k u(k) Δ|δ_k|², so the 72 pairings of the appendix's Cases I to IV are the Gram
matrix (2/V) ∫ d³k/(2π)³ P² u u'.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import eval_legendre

from npcfcov.core.layout import Layout, Multiplet, is_odd, shell_volumes
from npcfcov.model.gaussian.gaussian_field import Field
from npcfcov.model.gaussian.symmetric_blocks import add_block
from npcfcov.numerics.harmonics import ell_slice, real_harmonics, sphere_quadrature
from npcfcov.numerics.isotropic_basis import real_coupling
from npcfcov.numerics.radial_integrals import shell_averaged_bessel


class _Factorisation(NamedTuple):
    """One of the three terms ⟨A₀A₁⟩⟨A₂A₃⟩. Each array has a first axis over the bin tuples."""

    ells: Multiplet  # of the lone leg, which is paired with the primary, and of the other two
    lone_bin: np.ndarray
    lone_radial: np.ndarray  # j̄(k)
    pair_radial: np.ndarray  # j̄(k) j̄(k)
    lone_mean: np.ndarray  # ⟨A₀A₁⟩ for each harmonic
    by_lone: np.ndarray  # the term's derivative with respect to ⟨A₀A₁⟩
    by_pair: np.ndarray  # and with respect to ⟨A₂A₃⟩


class PairProducts:
    """The pair statistics of `own` × a field's signal + `inverse_density` × its shot noise."""

    def __init__(self, field: Field, lmax: int, own: float, inverse_density: float) -> None:
        self.field, self.lmax, self.rsd = field, lmax, len(field.multipoles) > 1
        exact = field.shot_noise == "exact" and inverse_density != 0
        self.k, self.k_weights = field.k_grid(4 * field.edges[-1], whole_noise=exact)
        self.signal, self.noise = own * field.signal(self.k), inverse_density * field.noise(self.k)
        self.bessel = [shell_averaged_bessel(ell, self.k, field.edges) for ell in range(lmax + 1)]
        # Exact shot noise never ends: this is the part of Σ_k j̄ j̄' = δ_bb' / v_b beyond the grid.
        on_grid = self.bessel[0] * self.k_weights @ self.bessel[0].T
        whole = np.diag(1 / shell_volumes(field.edges))
        self.beyond_grid = exact * inverse_density**2 * (whole - on_grid)
        # It is absent from the means, since no galaxy is in two bins.
        self.mean_weights = self.signal * self.k_weights
        self.mean_weights[0] += 0 if exact else self.noise * self.k_weights
        directions, weights = sphere_quadrature(2 * lmax + 4)
        harmonics = real_harmonics(lmax, directions)
        legendre = eval_legendre(np.array(field.multipoles)[:, None], directions[:, 2]) * weights
        self.lone_angular = legendre @ harmonics.T
        self.pair_angular = 4 * np.pi * (legendre[:, None] * harmonics) @ harmonics.T

    def _factorisations(self, multiplet: Multiplet, layout: Layout) -> Iterator[_Factorisation]:
        bins = np.array(layout.bins).T
        for legs in ((0, 1, 2), (1, 0, 2), (2, 0, 1)):
            ells = a, b, c = tuple(multiplet[i] for i in legs)
            if a % 2:
                continue
            lone, second, third = (self.bessel[multiplet[i]][bins[i]] for i in legs)
            pair = second * third
            lone_mean = lone @ self.mean_weights.T @ self.lone_angular[:, ell_slice(a)]
            angular = self.pair_angular[:, ell_slice(b), ell_slice(c)]
            pair_mean = np.tensordot(pair @ self.mean_weights.T, angular, 1)
            tensor = real_coupling(multiplet).transpose(legs) * (-1) ** ((a + abs(b - c)) // 2)
            by_lone = np.tensordot(pair_mean, tensor, ((1, 2), (1, 2)))
            by_pair = np.tensordot(lone_mean, tensor, 1)
            yield _Factorisation(ells, bins[legs[0]], lone, pair, lone_mean, by_lone, by_pair)

    def mean(self, layout: Layout) -> np.ndarray:
        """The disconnected 4PCF; shape (multiplets, bin tuples)."""
        result = np.zeros(layout.shape)
        for row, multiplet in zip(result, layout.multiplets, strict=True):
            for term in self._factorisations(multiplet, layout) if self._counts(multiplet) else ():
                row += (term.lone_mean * term.by_lone).sum(axis=1)
        return result

    def _counts(self, multiplet: Multiplet) -> bool:
        """Whether a multiplet has a disconnected part; in an isotropic field it needs a zero."""
        return not is_odd(multiplet) and (self.rsd or 0 in multiplet)

    def _response(
        self, multiplet: Multiplet, layout: Layout, harmonics: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """u along one direction (bin tuples, k), and its weight on each bin's j̄_0 as k → ∞."""
        response = np.zeros((len(layout.bins), len(self.k)))
        limit = np.zeros((len(layout.bins), len(layout.edges) - 1))
        for term in self._factorisations(multiplet, layout):
            a, b, c = (4 * np.pi * harmonics[ell_slice(ell)] for ell in term.ells)
            response += (term.by_lone @ a)[:, None] * term.lone_radial
            response += (term.by_pair @ c @ b)[:, None] * term.pair_radial
            sign = (-1) ** (term.ells[0] // 2)
            limit[np.arange(len(limit)), term.lone_bin] += sign * term.by_lone @ a
        return response, limit

    def add_to(self, matrix: np.ndarray, rows: Layout, columns: Layout, factor: float) -> None:
        """``matrix += factor × V ×`` the partially-coupled covariance."""
        degree = 8 + 2 * max(self.lmax, 4) if self.rsd else 0
        for direction, weight in zip(*sphere_quadrature(degree, azimuths=False), strict=True):
            harmonics = real_harmonics(self.lmax, direction)
            power = eval_legendre(self.field.multipoles, direction[2]) @ self.signal + self.noise
            left, right = (
                {m: self._response(m, one, harmonics) for m in one.multiplets if self._counts(m)}
                for one in (rows, columns)
            )
            for row, column in product(left, right):
                if rows != columns or row <= column:
                    (response, limit), (other, other_limit) = left[row], right[column]
                    block = response * (self.k_weights * power**2) @ other.T
                    block += limit @ self.beyond_grid @ other_limit.T
                    block *= 2 * factor * weight / (4 * np.pi)
                    add_block(matrix, rows, columns, row, column, block)
