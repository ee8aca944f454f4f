"""Covariances of galaxy N-point correlation functions.

The names listed here, `npcfcov.basis` and `npcfcov.mocks` are the public interface. Each is
imported on first use, so that a command loads only what it needs.
"""

from importlib import import_module
from typing import Any

from npcfcov._version import __version__

_HOMES = {
    "catalogue": ["Catalogue"],
    "compare": [
        "Fit",
        "fit_covariance",
        "half_inverse",
        "mean_spectrum",
        "sample_covariance",
        "summary",
    ],
    "cosmology": ["Cosmology", "growth_rate", "linear_spectrum"],
    "effective": ["effective_from_density", "effective_from_randoms"],
    "errors": ["InputError", "InputWarning"],
    "io.catalogues": ["read_catalogue"],
    "io.encore": ["read_encore", "write_encore"],
    "io.export": ["write_blocks", "write_matrix_text"],
    "io.mocks": ["read_mocks"],
    "io.spectra": ["read_spectrum"],
    "io.store": ["read_covariance", "read_measurement", "write_covariance", "write_measurement"],
    "layout": ["Layout"],
    "measure": ["Estimator", "measure_npcf"],
    "model": ["GaussianModel"],
    "results": ["Covariance", "Measurement"],
    "spectrum": ["Spectrum"],
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}

__all__ = ["__version__", *_HOME_OF]


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'npcfcov' has no attribute {name!r}")
    return getattr(import_module(f"npcfcov.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
