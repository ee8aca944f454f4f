"""Weighted points in comoving Cartesian coordinates."""

import numpy as np
from numpy.typing import ArrayLike

from npcfcov.core.errors import InputError


def _refuse_what_arrays_lose(name: str, what: str, values: ArrayLike | None) -> None:
    """Conversion to a plain array drops a mask, an imaginary part, and Astropy's unit."""
    if values is not None and np.iscomplexobj(values) and np.imag(np.asarray(values)).any():
        raise InputError(f"{name}: each {what} must be real, not complex")
    mask = getattr(values, "mask", None)
    if isinstance(mask, np.ndarray) and mask.ndim and mask.any():
        raise InputError(
            f"{name}: object {np.argwhere(mask)[0, 0] + 1} has a masked {what}; leave out the "
            "masked objects, or fill in their values"
        )
    unit = str(getattr(values, "unit", None) or "Mpc")
    if what == "position" and not unit.startswith("Mpc"):
        raise InputError(f"{name}: positions are in {unit}; convert them to Mpc/h")


class Catalogue:
    """Weighted points, checked on construction.

    Parameters
    ----------
    positions : (n, 3) array
        Comoving coordinates in Mpc/h.
    weights : (n,) array, optional
        One by default.
    name : str
        What messages call this catalogue, usually its file.
    density : (n,) array, optional
        The mean number density of the *data* at each object, in (h/Mpc)³, for randoms too.
        It counts galaxies with their completeness weights but without FKP weights, as BOSS's
        ``NZ``, DESI's ``NX`` and Patchy's n̄ do.

    Raises
    ------
    InputError
        If a position or a weight is not finite or is masked, or their shapes differ.

    Examples
    --------
    >>> len(Catalogue(np.random.default_rng(1).uniform(0, 300, (1000, 3))))
    1000
    """

    def __init__(
        self,
        positions: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        name: str = "catalogue",
        density: ArrayLike | None = None,
    ) -> None:
        self.name = name
        for what, array in (("position", positions), ("weight", weights), ("density", density)):
            _refuse_what_arrays_lose(name, what, array)
        self.positions = np.ascontiguousarray(positions, dtype=np.float64)
        if self.positions.size == 0:
            raise InputError(f"{name}: the catalogue is empty")
        if self.positions.ndim != 2 or self.positions.shape[1] != 3:
            raise InputError(f"{name}: positions have shape {self.positions.shape}, not (n, 3)")
        count = len(self.positions)
        self.weights = np.ascontiguousarray(
            np.ones(count) if weights is None else weights, dtype=np.float64
        )
        if self.weights.shape != (count,):
            raise InputError(f"{name}: weights have shape {self.weights.shape}, not ({count},)")
        self.density = None if density is None else self._checked_density(density)
        for what, values in (("position", self.positions), ("weight", self.weights)):
            if not np.isfinite(values).all():
                row = np.argwhere(~np.isfinite(values))[0, 0]
                raise InputError(f"{name}: object {row + 1} has a NaN or infinite {what}")
        if self.weights.sum() == 0:
            raise InputError(f"{name}: the weights sum to zero")

    def _checked_density(self, density: ArrayLike) -> np.ndarray:
        values = np.ascontiguousarray(density, dtype=np.float64)
        if values.shape != (len(self),):
            raise InputError(
                f"{self.name}: densities have shape {values.shape}, not ({len(self)},)"
            )
        for row in np.flatnonzero(~(np.isfinite(values) & (values >= 0)))[:1]:
            raise InputError(f"{self.name}: object {row + 1} has the density {values[row]}")
        return values

    def __len__(self) -> int:
        return len(self.weights)


def sample_rows(catalogue: Catalogue, most: int) -> np.ndarray:
    """Up to `most` of a catalogue's rows, drawn at random but the same way every time."""
    return np.random.default_rng(0).choice(len(catalogue), min(most, len(catalogue)), replace=False)
