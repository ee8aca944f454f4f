"""The estimator of a periodic box, which needs no randoms."""
