"""The N-point function estimator."""

from npcfcov.measure.estimator import Estimator
from npcfcov.measure.one_catalogue import measure_npcf
from npcfcov.measure.randoms.random_sets import default_random_sets

__all__ = ["Estimator", "default_random_sets", "measure_npcf"]
