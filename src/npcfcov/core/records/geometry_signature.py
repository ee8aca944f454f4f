"""Where a sample lies: a box's sides, or a *signature* of a survey's randoms.

The signature is the weighted mean of exp(i k·x) at fixed wave vectors, with the volume that the
points fill. Two draws of one footprint agree in both to their Poisson noise. Another patch of sky
or cut in redshift changes the first, and a mask of holes the second.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from npcfcov.core.catalogue import Catalogue

_MOST_POINTS = 100_000
_CELL = 20.0  # Mpc/h: holes of this size count against the volume
_SCALE = 32_000  # a mean is stored as a 16-bit integer
# Beyond the noise. Randoms that borrow their redshifts from galaxies differ by about half of these.
_LEAST_SHIFT, _LEAST_VOLUME = 0.03, 0.08


def _wave_vectors(count: int = 48) -> np.ndarray:
    """Wavelengths from 20,000 down to 150 Mpc/h, each turned far from the one before."""
    steps = np.arange(count)
    z, phi = (steps * np.sqrt(2)) % 1, steps * np.pi * (3 - np.sqrt(5))
    directions = np.c_[np.sqrt(1 - z**2) * np.cos(phi), np.sqrt(1 - z**2) * np.sin(phi), z]
    return directions * (2 * np.pi / np.geomspace(20_000, 150, count))[:, None]


@dataclass(frozen=True, kw_only=True)
class Geometry:
    """A sample's place and size. What is None is not known.

    Attributes
    ----------
    periodic : bool or None
        None for the paper's model, whose box may stand for a survey.
    sides : tuple of float or None
        Of a box, in Mpc/h.
    volume, volume_error : float
        In (Mpc/h)³, and its relative error. A survey's is (∫ n w)² / ∫ n² w².
    waves, wave_error : str, float
        A survey's signature in hexadecimal, and the noise of each of its means.
    """

    periodic: bool | None = None
    sides: tuple[float, ...] | None = None
    volume: float | None = None
    volume_error: float = 0.0
    waves: str | None = None
    wave_error: float = 0.0

    @classmethod
    def of_box(cls, sides: Sequence[float]) -> "Geometry":
        """A periodic box with three `sides`."""
        return cls(periodic=True, sides=tuple(map(float, sides)), volume=float(np.prod(sides)))

    @classmethod
    def of_survey(cls, randoms: Sequence[Catalogue]) -> "Geometry":
        """The survey that these sets of `randoms` each cover."""
        rng, share = np.random.default_rng(0), _MOST_POINTS / sum(map(len, randoms))
        drawn = []
        for one in randoms:
            rows = rng.choice(len(one), min(len(one), 1 + int(share * len(one))), replace=False)
            drawn.append(np.c_[one.positions[rows], one.weights[rows] / one.weights.mean()])
        points = np.concatenate(drawn)
        positions, weights = points[:, :3], points[:, 3] / points[:, 3].sum()
        phases = (positions @ _wave_vectors().T).astype(np.float32)
        means = np.append(weights @ np.cos(phases), weights @ np.sin(phases))
        volume, error = _volume(positions, weights)
        return cls(
            periodic=False,
            volume=volume,
            volume_error=error,
            waves=np.rint(_SCALE * means.clip(-1, 1)).astype(">i2").tobytes().hex(),
            wave_error=float(np.sqrt(weights @ weights)),
        )

    def is_like(self, other: "Geometry") -> bool | None:
        """Whether both can be of one sample, or None if too little is known to say."""
        kinds = {self.periodic, other.periodic}
        if kinds == {True, False}:
            return False
        if False not in kinds:
            if self.sides and other.sides:
                return bool(np.allclose(sorted(self.sides), sorted(other.sides), rtol=3e-3))
            return self._has_volume_of(other, 0.01)
        if not (self.waves and other.waves):
            return None
        ours, theirs = (np.frombuffer(bytes.fromhex(g.waves or ""), ">i2") for g in (self, other))
        shift = abs(ours / _SCALE - theirs / _SCALE).max()
        noise = np.hypot(self.wave_error, other.wave_error)
        is_in_place = shift < _LEAST_SHIFT + 3.5 * noise
        return bool(is_in_place) and self._has_volume_of(other, _LEAST_VOLUME) is not False

    def _has_volume_of(self, other: "Geometry", within: float) -> bool | None:
        if not (self.volume and other.volume):
            return None
        noise = np.hypot(self.volume_error, other.volume_error)
        return bool(abs(np.log(self.volume / other.volume)) < within + 4 * noise)

    def __str__(self) -> str:
        if self.sides:
            return f"a periodic box of {' × '.join(f'{side:g}' for side in self.sides)} Mpc/h"
        size = f" of {self.volume:.3g} (Mpc/h)³" if self.volume else ""
        return {True: "a periodic box", False: "a footprint", None: "a volume"}[
            self.periodic
        ] + size


def _volume(positions: np.ndarray, weights: np.ndarray) -> tuple[float | None, float]:
    """The volume of a cell over the chance that two points share one, and its relative error."""
    keys = np.floor(positions / _CELL).astype(np.int64) @ np.array([1 << 42, 1 << 21, 1])
    cell = np.unique(keys, return_inverse=True)[1]
    mates, squares = (np.bincount(cell, w)[cell] - w for w in (weights, weights**2))
    if (chance := weights @ mates) <= 0:
        return None, 0.0
    variance = 2 * weights**2 @ squares + 4 * np.sum((weights * (mates - chance)) ** 2)
    return float(_CELL**3 / chance), float(np.sqrt(variance) / chance)
