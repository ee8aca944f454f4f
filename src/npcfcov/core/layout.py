"""The order of multiplets and bins in a data vector. Nothing else computes an index."""

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from npcfcov.core.errors import InputError, require_choice

Multiplet = tuple[int, ...]
Label = str | Sequence[int]

ORDERS = range(2, 7)
PARITIES = ("all", "even", "odd")
_MOST_BIN_TUPLES = 2_000_000
_MOST_LABELS = 4_000_000  # before the triangle rule


def leg_ells(multiplet: Multiplet) -> Multiplet:
    """The angular momenta of the endpoints: the label without its intermediates."""
    if len(multiplet) <= 3:
        return multiplet
    return (multiplet[0], *multiplet[1:-1:2], multiplet[-1])


def is_odd(multiplet: Multiplet) -> bool:
    """Whether the multiplet changes sign in a mirror."""
    return sum(leg_ells(multiplet)) % 2 == 1


def label(multiplet: Multiplet) -> str:
    """``(1, 0, 1)`` as ``"101"``; with dashes once an entry has two digits."""
    return ("-" if max(multiplet) > 9 else "").join(map(str, multiplet))


def triangle(first: int, second: int) -> range:
    """The angular momenta that two others can add up to."""
    return range(abs(first - second), first + second + 1)


def all_multiplets(order: int, lmax: int, parity: str = "all") -> list[Multiplet]:
    """Every multiplet whose endpoints have ℓ ≤ `lmax`, in lexical order.

    Intermediate angular momenta take every value that the triangle rule allows.
    """
    if lmax < 0:
        raise InputError(f"lmax must be 0 or more, not {lmax}")
    if (size := (lmax + 1) ** max(2 * order - 5, 0)) > _MOST_LABELS:
        raise InputError(
            f"a {order}PCF to ℓ = {lmax} has about {size / 3:.0e} multiplets, and their covariance "
            f"would take over {8 * (size / 4) ** 2 / 1e9:,.0f} GB: reduce lmax, or name the "
            "multiplets"
        )
    ells = range(lmax + 1)
    found: list[Multiplet]
    if order <= 3:
        found = [(0,)] if order == 2 else [(ell, ell) for ell in ells]
    else:
        found = [(ell,) for ell in ells]
        for _ in range(order - 3):
            found = [(*m, ell, j) for m in found for ell in ells for j in triangle(m[-1], ell)]
        found = [m for m in found if m[-1] <= lmax]
    return _of_parity(found, parity)


def parse_multiplet(text: Label, order: int) -> Multiplet:
    """A label such as ``"101"``, ``"1 0 1"``, ``"11(0)11"`` or ``(1, 0, 1)``, checked."""
    if isinstance(text, str):
        if not re.fullmatch(r"[0-9()\s-]+", text):
            raise InputError(f"multiplet {text!r} is not a label such as 000 or 101")
        separated = re.search(r"[\s-]", text.strip())
        multiplet = tuple(map(int, re.findall(r"\d+" if separated else r"\d", text)))
    else:
        multiplet = tuple(int(ell) for ell in text)
    length = {2: 1, 3: 2}.get(order, 2 * order - 5)
    if len(multiplet) != length:
        raise InputError(
            f"multiplet {text!r} has {len(multiplet)} entries; a {order}PCF label has {length}"
        )
    chain = {2: (*multiplet, 0, 0), 3: (*multiplet, 0)}.get(order, multiplet)
    triads = (chain[i : i + 3] for i in range(0, len(chain) - 2, 2))
    if min(chain) < 0 or any(c not in triangle(a, b) for a, b, c in triads):
        raise InputError(f"multiplet {text!r} breaks the triangle rule for a {order}PCF")
    return multiplet


def _of_parity(multiplets: Iterable[Multiplet], parity: str) -> list[Multiplet]:
    require_choice("parity", parity, PARITIES)
    return [m for m in multiplets if parity == "all" or is_odd(m) == (parity == "odd")]


def _checked_edges(edges: ArrayLike) -> tuple[float, ...]:
    values = np.asarray(edges, dtype=float)
    valid = values.ndim == 1 and values.size > 1 and np.isfinite(values).all()
    if not valid or values[0] < 0 or (np.diff(values) <= 0).any():
        raise InputError(f"bin edges must increase from zero or above, not {values.tolist()}")
    return tuple(values.tolist())


def _bin_tuples(
    count: int, legs: int, min_gap: int, chosen: Iterable[Sequence[int]] | None
) -> list[tuple[int, ...]]:
    if min_gap < 1:
        raise InputError(f"the gap between bin indices must be 1 or more, not {min_gap}")
    if chosen is None:
        if math.comb(count, legs) > _MOST_BIN_TUPLES:
            raise InputError(
                f"{count} bins make {math.comb(count, legs):.3g} bin tuples, which cannot fit "
                "in memory: reduce the number of bins"
            )
        chosen = itertools.combinations(range(count), legs)
    kept = []
    for bins in (tuple(int(b) for b in row) for row in chosen):
        gap = min((b - a for a, b in itertools.pairwise(bins)), default=min_gap)
        if len(bins) != legs or gap < 1 or bins[0] < 0 or bins[-1] >= count:
            raise InputError(f"bins {bins} are not {legs} increasing indices below {count}")
        if gap >= min_gap:
            kept.append(bins)
    if not kept:
        raise InputError(f"{count} bins hold no {legs} bins {min_gap} or more apart: add bins")
    return kept


@dataclass(frozen=True)
class Layout:
    """The rows of a data vector: ``multiplet index × len(bins) + bin-tuple index``.

    Make one with `Layout.create`.

    Attributes
    ----------
    order : int
        The N of the N-point function.
    edges : tuple of float
        Radial bin edges in Mpc/h.
    multiplets : tuple of tuples
        Labels, intermediate angular momenta included.
    bins : tuple of tuples
        N − 1 increasing bin indices each, counted from 0.

    Examples
    --------
    >>> rows = Layout.create(np.linspace(20, 160, 11), lmax=1)
    >>> rows.shape, rows.bins[:2]
    ((5, 120), ((0, 1, 2), (0, 1, 3)))
    """

    order: int
    edges: tuple[float, ...]
    multiplets: tuple[Multiplet, ...]
    bins: tuple[tuple[int, ...], ...]

    @classmethod
    def create(
        cls,
        edges: ArrayLike,
        *,
        order: int = 4,
        lmax: int = 0,
        multiplets: Iterable[Label] | None = None,
        parity: str = "all",
        bins: Iterable[Sequence[int]] | None = None,
        min_gap: int = 1,
    ) -> Self:
        """The given `multiplets`, or else all up to `lmax`, of one `parity` or both.

        The bin tuples are `bins`, or else all in lexical order, less those with two indices
        closer than `min_gap`: 2 drops adjacent bins.

        Returns
        -------
        Layout
            With a row for each multiplet and bin tuple; the bin tuple varies fastest.

        Raises
        ------
        InputError
            If the edges do not increase, a multiplet cannot be formed, or no row is left.
        """
        if order not in ORDERS:
            raise InputError(f"the order must be {ORDERS[0]} to {ORDERS[-1]}, not {order}")
        if multiplets is None:
            labels = all_multiplets(order, lmax, parity)
        else:
            labels = _of_parity((parse_multiplet(m, order) for m in multiplets), parity)
        if not labels:
            raise InputError(f"no {order}PCF multiplet of parity '{parity}' is among those asked")
        radii = _checked_edges(edges)
        tuples = _bin_tuples(len(radii) - 1, order - 1, min_gap, bins)
        for what, rows in (("multiplet", labels), ("bin tuple", tuples)):
            if len(set(rows)) < len(rows):
                raise InputError(f"a {what} is listed twice")
        return cls(order, radii, tuple(labels), tuple(tuples))

    @property
    def shape(self) -> tuple[int, int]:
        """Multiplets × bin tuples."""
        return len(self.multiplets), len(self.bins)

    @property
    def size(self) -> int:
        """The length of the data vector."""
        return math.prod(self.shape)

    @property
    def lmax(self) -> int:
        """The largest angular momentum of an endpoint."""
        return max(max(leg_ells(m)) for m in self.multiplets)

    @property
    def labels(self) -> list[str]:
        """The multiplets as text."""
        return [label(m) for m in self.multiplets]

    def select(self, multiplets: Iterable[Label]) -> Self:
        """The same bins with other multiplets."""
        return replace(self, multiplets=tuple(parse_multiplet(m, self.order) for m in multiplets))

    def block(self, multiplet: Label) -> slice:
        """The rows of one multiplet.

        Raises
        ------
        InputError
            If this layout lacks it.
        """
        wanted = parse_multiplet(multiplet, self.order)
        if wanted not in self.multiplets:
            raise InputError(f"multiplet {label(wanted)} is not among {', '.join(self.labels)}")
        start = self.multiplets.index(wanted) * len(self.bins)
        return slice(start, start + len(self.bins))

    def has_edges_of(self, other: "Layout") -> bool:
        """Whether both have the same radial bins."""
        return len(self.edges) == len(other.edges) and np.allclose(self.edges, other.edges)

    def rows(self, part: "Layout") -> np.ndarray:
        """Where each row of `part` stands in this layout.

        Raises
        ------
        InputError
            If this layout lacks one of them.
        """
        if part.order != self.order or not self.has_edges_of(part):
            raise InputError(f"it holds {self.describe()}, not {part.describe()}")
        position = {bins: i for i, bins in enumerate(self.bins)}
        if missing := [bins for bins in part.bins if bins not in position]:
            raise InputError(f"it lacks the bin tuple {missing[0]}")
        within = np.array([position[bins] for bins in part.bins])
        return np.concatenate([self.block(m).start + within for m in part.multiplets])

    def describe(self) -> str:
        """The order and bins in words, for messages."""
        edges = ", ".join(f"{edge:g}" for edge in self.edges)
        return f"a {self.order}PCF in {len(self.edges) - 1} bins (edges {edges})"


def shell_volumes(edges: ArrayLike) -> np.ndarray:
    """The volume of each radial bin in (Mpc/h)³."""
    return 4 * np.pi / 3 * np.diff(np.asarray(edges, dtype=float) ** 3)
