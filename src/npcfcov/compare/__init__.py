"""The model against mocks: sample covariances, the KL fit and the half-inverse test."""

from npcfcov.compare.ensemble import mean_spectrum, sample_covariance
from npcfcov.compare.fit import Fit, fit_covariance
from npcfcov.compare.statistics import half_inverse, summary

__all__ = ["Fit", "fit_covariance", "half_inverse", "mean_spectrum", "sample_covariance", "summary"]
