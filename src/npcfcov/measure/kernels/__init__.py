"""The compiled loops of the estimator."""
