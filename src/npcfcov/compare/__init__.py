"""The model against mocks: sample covariances, the KL fit and the half-inverse test."""

from npcfcov.compare.half_inverse_test import half_inverse, summary
from npcfcov.compare.kl_fit import Fit, fit_covariance
from npcfcov.compare.mock_ensemble import mean_spectrum, sample_covariance

__all__ = ["Fit", "fit_covariance", "half_inverse", "mean_spectrum", "sample_covariance", "summary"]
