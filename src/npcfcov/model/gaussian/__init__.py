"""The Gaussian covariance of a uniform box, which is the paper's model."""

from npcfcov.model.gaussian.gaussian_model import GaussianModel

__all__ = ["GaussianModel"]
