"""The *spot check*: whether a stored measurement is what today's code measures of the same mock.

A row is judged against its own noise, which is its scatter among stored mocks. Rows of outer bins
can be a million times smaller than those of inner ones, and weigh just as much in a χ².
"""

from collections.abc import Sequence

import numpy as np

from npcfcov.core.results import Measurement

OF_ITS_NOISE = 2e-3  # the most that a row may differ by; rounding in the quick preset is 1e-5
OF_THE_LARGEST = 2e-4  # nor by more than this: single precision rounds at a tenth of it
_ROUNDING = 1e-5  # of a number itself, which is all that holds for one with no scatter
_SETTINGS = ("nbar", "volume", "points", "random_sets", "random_points")

Numbers = dict[str, tuple[np.ndarray, np.ndarray | float]]


def _numbers(measurement: Measurement) -> Numbers:
    """By name, each array of a measurement and how shot noise falls along it."""
    found: Numbers = {}
    for order, one in {measurement.layout.order: measurement, **measurement.lower}.items():
        volumes = np.diff(np.power(one.layout.edges, 3))[np.array(one.layout.bins)]
        shot_noise = volumes.prod(axis=1) ** -0.5
        found[f"zeta {order}"] = one.zeta, shot_noise
        if one.disconnected is not None:
            found[f"connected {order}"] = one.connected, shot_noise
        if one.trusted is not None:
            found[f"trusted {order}"] = one.trusted.astype(float), 1.0
    if measurement.power:
        found |= {"k": (measurement.power.k, 1.0), "power": (measurement.power.power, 1.0)}
    settings = {key: measurement.settings.get(key) for key in _SETTINGS}
    return found | {k: (np.array([v], float), 1.0) for k, v in settings.items() if v is not None}


def _noise(values: np.ndarray, shot_noise: np.ndarray | float) -> np.ndarray:
    """Each row's scatter among the mocks, which lie along the first axis of `values`.

    A few mocks can agree by chance, so no row is given much less than is typical of its bins. One
    mock has no scatter, and its own size must do.
    """
    scatter = values.std(axis=0, ddof=1) if len(values) > 1 else abs(values[0])
    return np.maximum(scatter, 0.3 * np.quantile(scatter / shot_noise, 0.25) * shot_noise)


def is_same(stored: Measurement, fresh: Measurement, others: Sequence[Measurement] = ()) -> bool:
    """Whether `stored` holds all the numbers of `fresh`. `others` are more stored mocks like it."""
    old, new, rest = _numbers(stored), _numbers(fresh), list(map(_numbers, others))
    if not fresh.power:  # a survey's spectrum is not the estimator's
        old = {name: one for name, one in old.items() if name not in ("k", "power")}
    if stored.layout != fresh.layout or old.keys() != new.keys():
        return False
    for name, (values, shot_noise) in new.items():
        if old[name][0].shape != values.shape:
            return False
        mocks = [one[name][0] for one in rest if name in one and one[name][0].shape == values.shape]
        allowed = OF_ITS_NOISE * _noise(np.array([values, *mocks]), shot_noise)
        full = abs(new[name.replace("connected", "zeta")][0])
        allowed = np.clip(allowed, _ROUNDING * full, OF_THE_LARGEST * full.max())
        if not (abs(old[name][0] - values) <= allowed).all():
            return False
    return _same_regions(stored, fresh)


def _same_regions(stored: Measurement, fresh: Measurement) -> bool:
    """Here the noise of a row is its scatter among the regions."""
    old, new = stored.regions, fresh.regions
    if old is None or new is None or old.zeta.shape != new.zeta.shape:
        return old is None and new is None
    return bool((abs(old.zeta - new.zeta) <= OF_ITS_NOISE * new.zeta.std(axis=0)).all())
