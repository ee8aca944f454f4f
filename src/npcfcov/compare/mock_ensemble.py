"""Statistics over a set of mocks."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from npcfcov.core.errors import InputError, warn
from npcfcov.core.layout import Layout
from npcfcov.core.records import mean_record, record_of
from npcfcov.core.records.ensemble_checks import of_one_ensemble
from npcfcov.core.results import Covariance, Measurement
from npcfcov.core.spectrum import Spectrum
from npcfcov.runtime.memory import require_room_for

_AVERAGED = ("nbar", "volume", "points", "random_points")


def sample_covariance(
    measurements: Iterable[Measurement], layout: Layout, *, connected: bool = True
) -> Covariance:
    """The unbiased covariance over mocks of the rows in `layout`.

    It is that of the `connected` function or of the full one; below N = 4 they are the same.

    This is the paper's Eq. 51.

    Returns
    -------
    Covariance
        With the data vectors, the mean full function, and the settings that the mocks share,
        their density and size being averaged.

    Raises
    ------
    InputError
        For fewer than two mocks, or one that lacks a row or holds NaN.

    Examples
    --------
    >>> sample_covariance(read_mocks("mocks"), layout).samples.shape
    (30, 20)
    """
    require_room_for(layout.size, layout.size, 2)
    vectors, full, settings, kinds = [], np.zeros(layout.shape), [], {}
    for measurement in of_one_ensemble(measurements, layout):
        one = measurement.cut(layout)
        vectors.append(one.vector(connected=connected))
        full += one.zeta
        settings.append(one.settings)
        kinds[one.disconnected is None] = one.name
    if len(vectors) < 2:
        raise InputError(f"a covariance needs at least two mocks, not {len(vectors)}")
    if connected and len(kinds) > 1 and layout.order > 4:
        raise InputError(f"{kinds[True]}: it has no disconnected part, but {kinds[False]} has")
    samples = np.array(vectors)
    deviations = samples - samples.mean(axis=0)
    return Covariance(
        deviations.T @ deviations / (len(samples) - 1),
        layout,
        layout,
        _pooled_settings(settings) | {"mocks": len(samples), "connected": connected},
        full / len(samples),
        samples,
    )


def _pooled_settings(settings: list[dict[str, Any]]) -> dict[str, Any]:
    """What the mocks agree on, and the mean of what varies from one to the next by chance."""
    shared = {k: v for k, v in settings[0].items() if all(s.get(k) == v for s in settings)}
    recipes = [one["recipe"] for one in settings if "recipe" in one]
    if any(recipe != recipes[0] for recipe in recipes):
        warn("the mocks differ in their settings, so they may not be one ensemble")
    for key in _AVERAGED:
        if all(key in one for one in settings):
            shared[key] = float(np.mean([one[key] for one in settings]))
    against = [one for one in settings if "random_points" in one]
    record = mean_record(list(map(record_of, settings)))
    if against and (len(against) < len(settings) or "random_sets" not in shared):
        sizes = {key: np.mean([one[key] for one in against]) for key in ("points", "random_points")}
        shared |= {"random_sets": record.random_sets} | {k: float(v) for k, v in sizes.items()}
        counts = sorted({one["random_sets"] if "random_points" in one else 0 for one in settings})
        warn(
            f"the mocks record different numbers of random sets ({', '.join(map(str, counts))}): "
            f"their mean noise is that of {record.random_sets:.3g}"
        )
    return shared | {"record": record.plain()}


def mean_spectrum(measurements: Iterable[Measurement]) -> Spectrum:
    """The mean of the mocks' measured spectra.

    Returns
    -------
    Spectrum
        P0, P2 and P4 without shot noise.

    Raises
    ------
    InputError
        If there is no mock, or one has no spectrum or has it in other k bins.

    Examples
    --------
    >>> model = GaussianModel(mean_spectrum(read_mocks("boxes")), damping=None)  # doctest: +SKIP
    """
    spectra: list[Spectrum] = []
    for one in measurements:
        if one.power is None:
            raise InputError(
                f"{one.name}: it holds no spectrum. Our periodic boxes have one, and a "
                "survey's mocks do if measured with 'power: measured' or --spectrum"
            )
        first = spectra[0] if spectra else one.power
        if first.k.shape != one.power.k.shape or not np.allclose(first.k, one.power.k):
            raise InputError(f"{one.name}: its spectrum has other k bins than {first.name}")
        spectra.append(one.power)
    if not spectra:
        raise InputError("a mean spectrum needs at least one mock")
    mean = np.mean([one.power for one in spectra], axis=0)
    name, from_box = f"the mean spectrum of {len(spectra)} mocks", all(s.from_box for s in spectra)
    return Spectrum(spectra[0].k, mean, name=name, from_box=from_box)
