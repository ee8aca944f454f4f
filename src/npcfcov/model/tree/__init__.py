"""The terms of a covariance that come from gravity's 3- and 4-point functions at tree level."""
