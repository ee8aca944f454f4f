"""The Gaussian disconnected 4PCF, and the partially-coupled covariance (Appendix C).

The disconnected 4PCF is a product of two pair statistics, each linear in |δ_k|². To first order
it changes by Σ_k u(k) Δ|δ_k|², so the paper's 72 pairings are the Gram matrix
(2/V) ∫ d³k/(2π)³ P² u u'.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import eval_legendre

from npcfcov.basis import real_coupling
from npcfcov.harmonics import ell_slice, real_harmonics, sphere_quadrature
from npcfcov.layout import Layout, Multiplet, is_odd, shell_volumes
from npcfcov.model.blocks import add_block
from npcfcov.model.field import Field
from npcfcov.radial import shell_averaged_bessel


class PairProducts:
    """The pair statistics of `own` × a field's signal + `inverse_density` × its shot noise."""

    def __init__(self, field: Field, lmax: int, own: float, inverse_density: float) -> None:
        self.field, self.inverse_density = field, inverse_density
        self.exact = field.shot_noise == "exact"
        self.k, self.k_weights = field.k_grid(4 * field.edges[-1], whole_noise=self.exact)
        self.signal = own * field.signal(self.k)
        self.noise = inverse_density * field.noise(self.k)
        self.bessel = [shell_averaged_bessel(ell, self.k, field.edges) for ell in range(lmax + 1)]
        directions, weights = sphere_quadrature(2 * lmax + 4)
        harmonics = real_harmonics(lmax, directions)
        # Exact shot noise is absent here, since no galaxy is in two bins.
        power = self.signal.copy()
        power[0] += 0 if self.exact else self.noise
        self._radial = power * self.k_weights
        legendre = eval_legendre(np.array(field.multipoles)[:, None], directions[:, 2])
        self._one = 4 * np.pi * (legendre * weights / (4 * np.pi)) @ harmonics.T
        self._two = np.einsum("pq,aq,bq->pab", 4 * np.pi * legendre * weights, harmonics, harmonics)
        self.lmax = lmax

    def _choices(self, multiplet: Multiplet, bins: np.ndarray) -> Iterator[tuple]:
        """For each leg that can pair with the primary: the legs in that order, and both means."""
        for order in ((0, 1, 2), (1, 0, 2), (2, 0, 1)):
            ells = a, b, c = tuple(multiplet[i] for i in order)
            if a % 2 or is_odd(multiplet):
                continue
            first, second, third = (self.bessel[multiplet[i]][bins[i]] for i in order)
            pair = second * third
            tensor = real_coupling(multiplet).transpose(order) * (-1) ** ((a + abs(b - c)) // 2)
            one = first @ self._radial.T @ self._one[:, ell_slice(a)]
            two = np.tensordot(pair @ self._radial.T, self._two[:, ell_slice(b), ell_slice(c)], 1)
            yield (
                ells,
                bins[order[0]],
                first,
                pair,
                one,
                np.tensordot(one, tensor, 1),
                np.tensordot(two, tensor, ((1, 2), (1, 2))),
            )

    def mean(self, layout: Layout) -> np.ndarray:
        """The disconnected 4PCF; shape (multiplets, bin tuples)."""
        result = np.zeros(layout.shape)
        for row, multiplet in zip(result, layout.multiplets, strict=True):
            for *_, one, _, by_pair in self._choices(multiplet, np.array(layout.bins).T):
                row += (one * by_pair).sum(axis=1)
        return result

    def _response(
        self, multiplet: Multiplet, layout: Layout, harmonics: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """u along one direction (bin tuples, k), and its weight on each j̄_0 as k → ∞."""
        response = np.zeros((len(layout.bins), len(self.k)))
        limit = np.zeros((len(layout.bins), len(layout.edges) - 1))
        for ells, bins, first, pair, _, by_one, by_pair in self._choices(
            multiplet, np.array(layout.bins).T
        ):
            a, b, c = (4 * np.pi * harmonics[ell_slice(ell)] for ell in ells)
            response += (by_pair @ a)[:, None] * first + (by_one @ c @ b)[:, None] * pair
            limit[np.arange(len(bins)), bins] += (-1) ** (ells[0] // 2) * by_pair @ a
        return response, limit

    def add_to(self, matrix: np.ndarray, rows: Layout, columns: Layout, factor: float) -> None:
        """``matrix += factor × V ×`` the partially-coupled covariance."""
        rsd = len(self.field.multipoles) > 1
        directions, weights = sphere_quadrature(
            8 + 2 * max(self.lmax, 4) if rsd else 0, azimuths=False
        )
        # Exact shot noise never ends: add the part of Σ_k j̄ j̄' = δ_bb' / v_b beyond the grid.
        beyond = (
            np.diag(1 / shell_volumes(rows.edges))
            - self.bessel[0] * self.k_weights @ self.bessel[0].T
        )
        beyond *= self.exact * self.inverse_density**2
        for direction, weight in zip(directions, weights, strict=True):
            harmonics = real_harmonics(self.lmax, direction)
            power = eval_legendre(self.field.multipoles, direction[2]) @ self.signal + self.noise
            left, right = (
                {
                    m: self._response(m, layout, harmonics)
                    for m in layout.multiplets
                    if rsd or 0 in m
                }
                for layout in (rows, columns)
            )
            scale = 2 * factor * weight / (4 * np.pi)
            for row, (response, limit) in left.items():
                weighted = response * (self.k_weights * power**2)
                for column, (other, other_limit) in right.items():
                    if is_odd(row) or is_odd(column) or (rows == columns and row > column):
                        continue
                    block = scale * (weighted @ other.T + limit @ beyond @ other_limit.T)
                    add_block(matrix, rows, columns, row, column, block)
