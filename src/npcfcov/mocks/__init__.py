"""Mock catalogues: lognormal and Poisson boxes, their randoms, and cuts to a survey's footprint."""

from npcfcov.mocks.box import Mock
from npcfcov.mocks.lognormal import LognormalBox
from npcfcov.mocks.uniform import box_randoms, uniform_box

__all__ = ["LognormalBox", "Mock", "box_randoms", "uniform_box"]
