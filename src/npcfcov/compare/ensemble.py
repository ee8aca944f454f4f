"""Statistics over a set of mocks."""

from collections.abc import Iterable

import numpy as np

from npcfcov.errors import InputError, warn
from npcfcov.layout import Layout
from npcfcov.memory import require_room_for
from npcfcov.results import Covariance, Measurement
from npcfcov.spectrum import Spectrum

_AVERAGED = ("nbar", "volume", "points", "random_points")


def sample_covariance(
    measurements: Iterable[Measurement], layout: Layout, *, connected: bool = True
) -> Covariance:
    """The unbiased covariance over mocks of the rows in `layout`.

    For N = 4 it is that of the `connected` function or of the full one; other orders have the
    full one only. The result keeps the data vectors, the mean full function, and the settings of
    the first mock with its density and size averaged over all.
    """
    require_room_for(layout.size, layout.size, 2)
    vectors, full, settings, untrusted = [], np.zeros(layout.size), [], set()
    for measurement in measurements:
        one = measurement.of_order(layout.order)
        try:
            rows = one.layout.rows(layout)
        except InputError as error:
            raise InputError(f"{one.name}: {error}") from None
        vectors.append((one.connected if connected else one.zeta).ravel()[rows])
        if not np.isfinite(vectors[-1]).all():
            raise InputError(f"{one.name}: it holds NaN or infinite values")
        full += one.zeta.ravel()[rows]
        settings.append(one.settings)
        if one.trusted is not None:
            untrusted |= set(np.array(one.layout.labels)[~one.trusted]) & set(layout.labels)
    if len(vectors) < 2:
        raise InputError(f"a covariance needs at least two mocks, not {len(vectors)}")
    if untrusted:
        warn(f"{', '.join(sorted(untrusted))}: not fully edge-corrected; measure one ℓ further")
    samples = np.array(vectors)
    deviations = samples - samples.mean(axis=0)
    shared = {k: v for k, v in settings[0].items() if all(s.get(k) == v for s in settings)}
    for key in _AVERAGED:
        if all(key in one for one in settings):
            shared[key] = float(np.mean([one[key] for one in settings]))
    return Covariance(
        deviations.T @ deviations / (len(samples) - 1),
        layout,
        layout,
        shared | {"mocks": len(samples), "connected": connected},
        full.reshape(layout.shape) / len(samples),
        samples,
    )


def mean_spectrum(measurements: Iterable[Measurement]) -> Spectrum:
    """The mean of the mocks' measured spectra."""
    spectra: list[Spectrum] = []
    for one in measurements:
        if one.power is None:
            raise InputError(f"{one.name}: it holds no spectrum; only our periodic boxes have one")
        first = spectra[0] if spectra else one.power
        if first.k.shape != one.power.k.shape or not np.allclose(first.k, one.power.k):
            raise InputError(f"{one.name}: its spectrum has other k bins than {first.name}")
        spectra.append(one.power)
    if not spectra:
        raise InputError("a mean spectrum needs at least one mock")
    mean = np.mean([one.power for one in spectra], axis=0)
    return Spectrum(spectra[0].k, mean, name=f"the mean spectrum of {len(spectra)} mocks")
