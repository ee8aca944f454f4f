"""What a real sample adds to the Gaussian box: a window, a finite size and the response."""

from npcfcov.model.corrected.box_model import BoxModel
from npcfcov.model.corrected.survey_model import SurveyModel

__all__ = ["BoxModel", "SurveyModel"]
