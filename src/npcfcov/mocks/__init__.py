"""Mock catalogues: lognormal and Poisson boxes, their randoms, and cuts to a survey's footprint.

Importing this package needs NumPy alone, so that it loads in nbodykit's environment too.
"""

from npcfcov.mocks.box_mock import Mock
from npcfcov.mocks.footprint import Footprint
from npcfcov.mocks.lognormal import LognormalBox
from npcfcov.mocks.nbodykit_box import NbodykitBox
from npcfcov.mocks.target_lognormal import TargetLognormalBox
from npcfcov.mocks.uniform_points import box_randoms, uniform_box

__all__ = [
    "Footprint",
    "LognormalBox",
    "Mock",
    "NbodykitBox",
    "TargetLognormalBox",
    "box_randoms",
    "uniform_box",
]
