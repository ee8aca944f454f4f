"""What moves the mean diagonal of the half-inverse test: the spectrum and the shot noise (§5.2)."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np

from npcfcov.compare.half_inverse_test import half_inverse, summary
from npcfcov.core.results import Covariance
from npcfcov.core.spectrum import Spectrum
from npcfcov.model import GaussianModel

SHOT_NOISE_MODELS: dict[str, dict[str, Any]] = {
    "exact, P undamped": {"damping": None},
    "exact": {},
    "cut": {"shot_noise": "cut"},
    "damped": {"shot_noise": "damped"},
}


def residuals(
    mocks: Covariance, spectra: Mapping[str, Spectrum], **options: Any
) -> Iterator[dict[str, Any]]:
    """A row for each spectrum and shot noise, for `mocks` of a periodic box.

    It has the mean diagonal of all bin tuples, of those with the innermost bin, and of the
    others. `options` go to `GaussianModel`.
    """
    innermost = np.array(mocks.layout.bins)[:, 0] == 0
    nbar, volume = mocks.settings["nbar"], mocks.settings["volume"]
    for (power, spectrum), (noise, choices) in product(spectra.items(), SHOT_NOISE_MODELS.items()):
        model = GaussianModel(spectrum, **choices, **options)
        covariance = model.covariance(mocks.layout, nbar=nbar, volume=volume)
        statistics = summary(covariance, mocks)
        diagonal = np.diag(half_inverse(covariance, mocks)).reshape(mocks.layout.shape)
        yield {
            "power": power,
            "shot_noise": noise,
            **{key: statistics[key] for key in ("mean_diagonal", "mean_diagonal_error", "mean")},
            "with_first_bin": diagonal[:, innermost].mean(),
            "without_first_bin": diagonal[:, ~innermost].mean(),
        }
