"""A survey's edge correction."""
