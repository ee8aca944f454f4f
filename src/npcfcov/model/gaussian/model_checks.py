"""Checks that a model's inputs make sense, and that its result is a covariance."""

from contextlib import suppress

import numpy as np

from npcfcov.core.errors import InputError, warn
from npcfcov.core.layout import Layout, label, shell_volumes
from npcfcov.model.gaussian.gaussian_field import Field

_LARGEST_QUIET_NEGATIVE = 0.01  # of a bin's variance
_HIGHEST_POWER = 1e7  # (Mpc/h)³ at k = 0.05 h/Mpc: thirty times that of the richest clusters
_MOST_ROWS = 1200  # of a matrix that is tested whole; more would slow the model down


def check_sample(edges: tuple[float, ...], volume: float, nbar: float | None) -> None:
    """Warn of a volume or a density that is probably in other units. A volume of 1 means V × C."""
    if volume != 1 and volume < shell_volumes([0, edges[-1]])[0] / 8:
        warn(
            f"a volume of {volume:.3g} (Mpc/h)³ cannot hold separations of {edges[-1]:g} Mpc/h: "
            "is it in (Gpc/h)³?"
        )
    if nbar is not None and nbar > 100:
        warn(f"nbar = {nbar:.3g} (h/Mpc)³ is no density of galaxies: is it 1/n̄, or their number?")


def check_spectrum(field: Field, inverse_density: float) -> None:
    """Warn of a table that cannot be the spectrum of galaxies with this shot noise."""
    spectrum, name = field.spectrum, field.spectrum.name
    k, response = field.bin_response()
    total = field.signal(k)[0] + inverse_density * field.noise(k)
    share = np.max(response @ (-total).clip(0) / (response @ abs(total) + 1e-300))
    if share > _LARGEST_QUIET_NEGATIVE:
        worst = k[np.argmin(total * response.sum(axis=0))]
        warn(
            f"{name}: the spectrum plus the shot noise 1/n̄ = {inverse_density:.4g} is negative "
            f"around k = {worst:.3g} h/Mpc, for {share:.0%} of a bin's variance. "
            "Was too much shot noise subtracted, or is nbar missing?"
        )
    if (spectrum.power[0] <= 0).any():
        return
    last = spectrum.k[-1]
    low, high = field.signal(np.array([0.05, 0.3]))[0]
    half, end = spectrum([last / 2, last])
    if low > _HIGHEST_POWER:
        warn(f"{name}: P = {low:.3g} (Mpc/h)³ at k = 0.05 h/Mpc is far too high: check its units")
    elif high > 2 * low and spectrum.k[0] < 0.05:
        warn(f"{name}: it rises from k = 0.05 to 0.3 h/Mpc, where P falls: is it Δ² or k³ P?")
    elif (
        last > 0.5
        and half < 1.2 * end < spectrum.power[0].max() / 2
        and 0.7 * inverse_density < end < 1.5 * inverse_density
    ):
        warn(
            f"{name}: it levels off at P = {end:.4g}, near 1/n̄ = {inverse_density:.4g}. If it "
            "still holds its shot noise, that is now counted twice: subtract it from the table"
        )


def check_matrix(matrix: np.ndarray, layout: Layout, name: str) -> None:
    """Refuse negative variances, and warn if the matrix is not positive definite.

    A large matrix is tested in blocks along its diagonal. `name` is the spectrum's.
    """
    variances = np.diag(matrix)
    if not np.isfinite(variances).all():
        raise InputError(f"{name}: the covariance overflows: check the units of P, nbar and volume")
    if variances.min() < 0:
        first = layout.multiplets[np.argmax(variances.reshape(layout.shape).min(axis=1) < 0)]
        raise InputError(
            f"{name}: {np.sum(variances < 0)} of {len(variances)} variances are negative, the "
            f"first in multiplet {label(first)}. The spectrum plus 1/n̄ must be positive at every "
            "k and angle: subtract less shot noise, give nbar, or check P2 and P4"
        )
    size = _MOST_ROWS if len(matrix) <= _MOST_ROWS else _MOST_ROWS // 4
    with suppress(np.linalg.LinAlgError):
        for start in range(0, len(matrix), size):
            np.linalg.cholesky(matrix[start : start + size, start : start + size])
        return
    warn(
        f"{name}: the covariance is not positive definite, so it cannot be inverted. Either the "
        "spectrum plus 1/n̄ is negative somewhere, or the bins are finer than it resolves: give "
        "nbar with exact shot noise, or widen the bins"
    )
