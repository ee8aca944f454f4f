"""How fast a survey's edges and holes decorrelate two points a distance s apart.

A leg of signal joins a vertex x of one tuple to a vertex x + s of the other, and carries
W(x) W(x + s) ξ(s). The window's counts put S(x) there. The *overlap* q(s) is the ratio of the two,
averaged over the vertices of all tuples. It also undoes any error in the amplitude of S.
"""

import numpy as np

from npcfcov.core.catalogue import Catalogue
from npcfcov.core.layout import Layout, shell_volumes
from npcfcov.measure.window.neighbour_sums import Neighbours
from npcfcov.measure.window.selection_fields import Selection
from npcfcov.numerics.radial_integrals import gauss_rule

_DENSE_GROUPS = 4
_FIRST_SHELL_PAIRS = (30_000, 600_000)  # at least, and if the shell can stay small
_MOST_NEIGHBOURS = 2000
_SMOOTHNESS = 0.001  # the misfit allowed in a shell beyond its noise
_VOLUME_ERROR = 0.05  # the misfit allowed in ∫ q d³s


def _dense_part(selection: Selection) -> slice:
    """The groups that serve as neighbours in the plain pair sums."""
    size = len(selection.positions) // selection.groups
    return slice(size * min(selection.groups, _DENSE_GROUPS))


def vertex_importance(
    selection: Selection, layout: Layout, near: Neighbours
) -> dict[int, np.ndarray]:
    """By order, how much S the other vertices of a random's tuples hold, up to a factor.

    A ball stands for the bins. The random is the primary of a tuple once, and an endpoint
    N − 1 times.
    """
    positions, part = selection.positions, _dense_part(selection)
    signal = selection.weights[1, part]
    radius = min(4 / 3 * float(np.mean(layout.edges)), layout.edges[-1])
    around = near.within(positions, positions[part], signal, radius)
    importance = {2: around}
    for order in range(3, layout.order + 1):
        primaries = signal * around[part] ** (order - 2)
        as_endpoint = near.within(positions, positions[part], primaries, radius)
        importance[order] = around ** (order - 1) + (order - 1) * as_endpoint
    return importance


def overlaps(
    selection: Selection,
    randoms: Catalogue,
    importance: dict[int, np.ndarray],
    r_max: float,
    near: Neighbours,
) -> dict[int, np.ndarray]:
    """`TupleCounts.overlap` for each order.

    A sum of Gaussians with positive amplitudes is smooth, and keeps any spectrum positive. Outside
    a periodic box it ends, and its integral is the survey's volume as the vertices see it.
    """
    from scipy.optimize import nnls

    positions, part = selection.positions, _dense_part(selection)
    mean, signal = selection.weights[:2]
    # Each random has about this times r³ of the others within a small radius r.
    per_cube = 4 * np.pi / 3 * len(randoms) * signal.sum() / mean.sum() ** 2
    last = min(1.5 * r_max, near.reach)
    least, best = np.cbrt(np.array(_FIRST_SHELL_PAIRS) / (per_cube * len(positions)))
    first = min(max(min(best, last / 10), least, last / 60), last / 3)
    edges = np.append(0, np.geomspace(first, last, 8))
    # Small shells need every random, and large ones can afford only some.
    split = int(np.clip(np.searchsorted(per_cube * edges**3, _MOST_NEIGHBOURS) - 1, 1, 7))
    densities, pairs = [], []
    for radii, rows in ((edges[: split + 1], slice(None)), (edges[split:], part)):
        points, own = randoms.positions[rows], randoms.weights[rows]
        sums = near.in_shells(positions, points, own * mean.sum() / own.sum(), radii)
        densities += list(sums / shell_volumes(radii)[:, None])
        pairs += list(per_cube * np.diff(radii**3) * len(positions) * len(own) / len(randoms))
    errors = np.sqrt(2 / np.array(pairs) + _SMOOTHNESS**2)

    widest = max(8 * last, 2 * np.cbrt(mean.sum() ** 2 / signal.sum()))
    widths = np.geomspace(1.2 * first, widest, 24)
    if near.box is not None:
        widths = np.append(widths, np.inf)
    s, weights = gauss_rule(edges[:-1], edges[1:], 12)
    shares = weights * s**2 / (np.diff(edges**3) / 3)[:, None]
    design = np.einsum("bs,bsw->bw", shares, np.exp(-((s[..., None] / widths) ** 2)))
    fits = {}
    for order, others in importance.items():
        measured = np.array(densities) @ (mean * others) / (signal @ others)
        system, wanted = design / errors[:, None], measured / errors
        if near.box is None:
            volume = mean.sum() * (mean @ others) / (signal @ others)
            system = np.vstack([system, np.pi**1.5 * widths**3 / volume / _VOLUME_ERROR])
            wanted = np.append(wanted, 1 / _VOLUME_ERROR)
        amplitudes = nnls(system, wanted, maxiter=1000)[0]
        fits[order] = np.array([amplitudes, widths])[:, amplitudes > 0]
    return fits
