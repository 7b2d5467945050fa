"""The covariance of allele frequencies over space, and prediction from it."""
