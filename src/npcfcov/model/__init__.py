"""The analytic covariance."""

from npcfcov.model.gaussian import GaussianModel

__all__ = ["GaussianModel"]
