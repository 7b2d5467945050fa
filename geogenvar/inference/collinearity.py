"""Predictors whose effects cannot be told apart."""

import numpy as np

from geogenvar.base.arrays import Floats
from geogenvar.base.errors import InputError, format_names, warn

# Predictors that the others explain beyond this share have unstable coefficients.
_COLLINEAR = 0.9


def check_collinearity(correlations: Floats, names: list[str]) -> None:
    """Refuse predictors that repeat each other, and warn of those that nearly do."""
    sizes, axes = np.linalg.eigh(correlations)
    if sizes[0] < 1e-10:
        raise InputError(
            f"The predictors {format_names(np.array(names)[np.abs(axes[:, 0]) > 1e-3])} hold "
            "the same information, so their effects cannot be told apart. Leave one out."
        )
    shared = 1 - 1 / np.diagonal(np.linalg.inv(correlations))
    if (shared > _COLLINEAR).any():
        warn(
            f"Over {_COLLINEAR:.0%} of the variance of "
            f"{format_names(np.array(names)[shared > _COLLINEAR])} is shared with other "
            "predictors, so their coefficients are unstable and may have the wrong sign."
        )
