"""What the model needs to know of a survey's geometry, counted from its randoms."""

from npcfcov.measure.window.window_counts import count_window

__all__ = ["count_window"]
