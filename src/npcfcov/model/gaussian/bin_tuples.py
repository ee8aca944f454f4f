"""How increasing tuples of bins lose one leg at a time."""

from typing import NamedTuple

import numpy as np

from npcfcov.core.layout import Layout


def splits(layout: Layout, *, every_leg: bool) -> dict[int, np.ndarray]:
    """For each length k, an array (leg, tuple, 2) over the tuples of k bins that a layout needs.

    It holds the index of the tuple that is left without that leg, and the leg's bin. Shorter tuples
    are sorted by their last bin first. Without `every_leg`, only the last leg is ever taken out.
    """
    tuples, levels = list(layout.bins), {}
    while size := len(tuples[0]):
        legs = range(size) if every_leg else [size - 1]
        parts = [[(bins[:j] + bins[j + 1 :], bins[j]) for bins in tuples] for j in legs]
        tuples = sorted({rest for part in parts for rest, _ in part}, key=lambda bins: bins[::-1])
        index = {bins: i for i, bins in enumerate(tuples)}
        levels[size] = np.array([[(index[rest], b) for rest, b in part] for part in parts])
    return levels


class RowGroup(NamedTuple):
    """Bin tuples that share their last bin but one, and so one matrix product."""

    members: np.ndarray  # in the layout
    rests: slice  # the shorter tuples that they start with
    first_bin: int  # the least of their last bins
    rest_of: np.ndarray  # for each member, counted from the start of `rests`
    bin_of: np.ndarray  # and from `first_bin`


def row_groups(layout: Layout) -> list[RowGroup]:
    """The layout's bin tuples in groups."""
    rests, bins = splits(layout, every_leg=False)[layout.order - 1][0].T
    before_last = np.array([(0, *one)[-2] for one in layout.bins])
    groups = []
    for members in (np.flatnonzero(before_last == b) for b in np.unique(before_last)):
        rest, last = rests[members], bins[members]
        span = slice(rest.min(), rest.max() + 1)
        groups.append(RowGroup(members, span, last.min(), rest - rest.min(), last - last.min()))
    return groups
