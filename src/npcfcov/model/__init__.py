"""The analytic covariance."""

from npcfcov.model.gaussian.gaussian_model import GaussianModel

__all__ = ["GaussianModel"]
