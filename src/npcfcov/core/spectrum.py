"""Tabulated power spectra and Kaiser's formula."""

import numpy as np
from numpy.typing import ArrayLike

from npcfcov.core.complex_values import real_part
from npcfcov.core.errors import InputError, warn

MULTIPOLES = (0, 2, 4)


def kaiser_factors(bias: float, growth_rate: float) -> np.ndarray:
    """The `MULTIPOLES` of (b + f μ²)²."""
    b, f = bias, growth_rate
    return np.array([b**2 + 2 * b * f / 3 + f**2 / 5, 4 * b * f / 3 + 4 * f**2 / 7, 8 * f**2 / 35])


class Spectrum:
    """A power spectrum without shot noise: P0, and optionally P2 and P4.

    P(k) is defined by the paper's Eq. 26, and its multipoles by Eq. B6.

    Parameters
    ----------
    k : (n,) array
        Increasing wavenumbers in h/Mpc.
    power : (n,) or (1 to 3, n) array
        P0, or the rows P0, P2, P4, in (Mpc/h)³. Noisy and negative values are fine.
    name : str
        What messages call this spectrum, usually its file.
    from_box : bool
        Whether it was measured in a periodic box. The table then starts at the box's longest
        modes, so nothing is missing below it, and a model does not warn of that.

    Raises
    ------
    InputError
        If k does not increase, a value is not finite, or the shapes differ.

    Examples
    --------
    >>> k = np.geomspace(1e-3, 10, 200)
    >>> toy = Spectrum(k, 4e6 * k / (1 + (k / 0.02) ** 2) ** 1.3)
    """

    def __init__(
        self, k: ArrayLike, power: ArrayLike, *, name: str = "spectrum", from_box: bool = False
    ) -> None:
        self.name, self.from_box = name, from_box
        if np.ma.is_masked(k) or np.ma.is_masked(np.ma.asarray(power)):
            raise InputError(f"{name}: some entries are masked: leave them out, or fill them")
        self.k = real_part(k, f"{name}: k")
        self.power = np.atleast_2d(real_part(power, f"{name}: the power"))
        if self.k.ndim != 1 or self.k.size < 2:
            raise InputError(f"{name}: a spectrum needs at least two wavenumbers")
        if self.power.shape not in [(rows, self.k.size) for rows in (1, 2, 3)]:
            raise InputError(f"{name}: power of shape {self.power.shape} does not match k")
        finite = np.isfinite(self.k) & np.isfinite(self.power).all(axis=0)
        if not finite.all():
            raise InputError(f"{name}: entry {np.argmin(finite) + 1} is NaN or infinite")
        rising = np.diff(self.k, prepend=0) > 0
        if not rising.all():
            row = np.argmin(rising)
            raise InputError(
                f"{name}: k must be positive and increase, but entry {row + 1} is {self.k[row]:g}"
            )

    def __call__(self, k: ArrayLike, multipole: int = 0) -> np.ndarray:
        """One multipole at any `k`; zero if the table does not have it.

        The interpolation is a shape-preserving cubic in ln k, of ln P where the whole column is
        positive, so noise is never amplified. P ∝ k below the table and P = 0 above it.
        """
        from scipy.interpolate import PchipInterpolator

        k = np.asarray(k, dtype=float)
        row = MULTIPOLES.index(multipole)
        if row >= len(self.power):
            return np.zeros_like(k)
        column = self.power[row]
        positive = (column > 0).all()
        at = np.log(np.clip(k, self.k[0], self.k[-1]))
        inside = PchipInterpolator(np.log(self.k), np.log(column) if positive else column)(at)
        outside = np.minimum(k / self.k[0], 1) * (k <= self.k[-1])
        return (np.exp(inside) if positive else inside) * outside

    def with_power(self, power: ArrayLike) -> "Spectrum":
        """The same table with other values."""
        return Spectrum(self.k, power, name=self.name, from_box=self.from_box)

    @property
    def monopole(self) -> "Spectrum":
        """P0 alone."""
        return self.with_power(self.power[0])

    def continued(self, k_max: float) -> "Spectrum":
        """The table carried on to `k_max` as k⁻², at the level of its last two entries.

        That is roughly how galaxy spectra fall. A table that reaches `k_max` is returned as it is.
        """
        last = self.k[-1]
        if last >= k_max:
            return self
        k = np.geomspace(last, k_max, 2 + int(10 * np.log(k_max / last)))[1:]
        tail = np.outer(self.power[:, -2:] @ (self.k[-2:] ** 2 / 2), k**-2.0)
        return Spectrum(
            np.append(self.k, k),
            np.hstack([self.power, tail]),
            name=self.name,
            from_box=self.from_box,
        )

    def kaiser(self, *, bias: float = 1.0, growth_rate: float = 0.0) -> "Spectrum":
        """The multipoles of (b + f μ²)² P0, for a linear matter spectrum P0.

        Returns
        -------
        Spectrum
            P0, P2 and P4. The table's own P2 and P4 are dropped, with a warning.

        Raises
        ------
        InputError
            If the bias or the growth rate is not finite.
        """
        if not np.isfinite([bias, growth_rate]).all():
            raise InputError(f"the bias and growth rate must be numbers: {bias}, {growth_rate}")
        if self.power[1:].any():
            warn(f"{self.name}: Kaiser's formula uses P0 alone: the table's P2 and P4 are dropped")
        return self.with_power(np.outer(kaiser_factors(bias, growth_rate), self.power[0]))
