"""Counts kept apart by the region of their primary, for a significance from the data alone."""
