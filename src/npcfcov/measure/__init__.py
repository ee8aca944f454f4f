"""The N-point function estimator."""

from npcfcov.measure.estimator import Estimator, measure_npcf

__all__ = ["Estimator", "measure_npcf"]
