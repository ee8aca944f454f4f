"""The estimator's randoms: as separate sets, or pooled into one."""
