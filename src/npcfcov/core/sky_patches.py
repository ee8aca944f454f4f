"""Cut a survey into patches of sky."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.errors import InputError


class _Border(NamedTuple):
    """A meridian at longitude `angle`, where longitude runs from `centre` towards `along`."""

    centre: np.ndarray
    along: np.ndarray
    angle: float

    def depth(self, positions: np.ndarray) -> np.ndarray:
        """The distance to the other side in Mpc/h, negative at smaller longitudes."""
        x, y = positions @ self.centre, positions @ self.along
        longitude = np.arctan2(y, x)
        # The sides meet again at ±180°, if the survey reaches that far.
        nearest = np.minimum(abs(longitude - self.angle), np.pi - abs(longitude))
        distance = np.hypot(x, y) * np.sin(np.minimum(nearest, np.pi / 2))
        return np.copysign(distance, longitude - self.angle)


class SkyPatches:
    """Compact patches of sky with equal shares of a survey's weight.

    The footprint is divided across its longest direction, and then each part in turn. The borders
    depend on the randoms alone, so the data, the randoms and every mock are cut alike.

    Parameters
    ----------
    randoms : Catalogue, or a list of them
        With the observer at the origin.
    count : int
        The number of patches.
    gap : float
        The width in Mpc/h of a strip that is dropped along each border, so that neighbouring
        patches share less of their noise.

    Raises
    ------
    InputError
        If there are fewer than ten randoms for each patch, or the gap is negative.

    Examples
    --------
    >>> patches = SkyPatches(randoms, 3)
    >>> sum(len(part) for part in patches.cut(galaxies)) == len(galaxies)
    True
    """

    def __init__(
        self, randoms: Catalogue | Sequence[Catalogue], count: int, *, gap: float = 0.0
    ) -> None:
        sets = [randoms] if isinstance(randoms, Catalogue) else list(randoms)
        if not sets:
            raise InputError("patches are drawn on a survey's randoms, and there are none")
        if not 1 <= count <= sum(map(len, sets)) // 10:
            raise InputError(
                f"{sets[0].name}: {count} patches: there must be at least one, and ten randoms each"
            )
        if not 0 <= gap < np.inf:
            raise InputError(f"the gap between patches must be 0 or more, not {gap}")
        self.count, self.gap = count, gap
        positions = np.concatenate([one.positions for one in sets])
        directions = positions / np.linalg.norm(positions, axis=1, keepdims=True).clip(1e-300)
        weights = abs(np.concatenate([one.weights for one in sets]))
        self._sides = list(_divide(directions, weights, count))

    def cut(self, catalogue: Catalogue) -> list[Catalogue]:
        """The points of `catalogue` in each patch. An empty patch is an `InputError`."""
        parts = []
        for number, sides in enumerate(self._sides, 1):
            inside = np.ones(len(catalogue), dtype=bool)
            for border, beyond in sides:
                depth = border.depth(catalogue.positions)
                inside &= (np.signbit(depth) != beyond) & (abs(depth) >= self.gap / 2)
            name = f"{catalogue.name}, patch {number} of {self.count}"
            positions, weights = catalogue.positions[inside], catalogue.weights[inside]
            density = None if catalogue.density is None else catalogue.density[inside]
            parts.append(Catalogue(positions, weights, name=name, density=density))
        return parts


def _divide(
    directions: np.ndarray, weights: np.ndarray, count: int
) -> Iterator[list[tuple[_Border, bool]]]:
    """For each patch, its borders and whether it lies beyond each."""
    if count == 1:
        yield []
        return
    centre = weights @ directions
    centre = centre / np.linalg.norm(centre) if centre.any() else directions[0]
    across = directions - np.outer(directions @ centre, centre)
    along = np.linalg.eigh(across.T * weights @ across)[1][:, -1]
    along *= np.sign(along[np.argmax(abs(along))])
    longitude = np.arctan2(directions @ along, directions @ centre)
    first = count // 2
    angle = np.quantile(longitude, first / count, weights=weights, method="inverted_cdf")
    border = _Border(centre, along, float(angle))
    for beyond, share in ((False, first), (True, count - first)):
        chosen = (longitude >= angle) == beyond
        for sides in _divide(directions[chosen], weights[chosen], share):
            yield [(border, beyond), *sides]
