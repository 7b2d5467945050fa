"""Smouse and Peakall's tests on standardised curves. Row 0 is always the observed one."""

import numpy as np

from geogenvar.base.arrays import Floats, ratio
from geogenvar.inference.moments import Moments
from geogenvar.inference.significance import WholeTest, upper_tail_test

# These statistics are of the order of 1, so a smaller spread is only rounding.
_NO_SPREAD = 1e-12
_SINGULAR = 1e-10


def deviates(curves: Floats) -> Floats:
    """Standardise each column by its mean and deviation over all rows; 0 where it has none."""
    known = (~np.isnan(curves)).sum(axis=0)
    gaps = np.nan_to_num(curves - ratio(np.nansum(curves, axis=0), known))
    spread = np.sqrt((gaps**2).sum(axis=0) / np.maximum(known - 1, 1))
    return np.nan_to_num(ratio(gaps, np.where(spread > _NO_SPREAD, spread, 0)))


def hotelling(curves: Floats, moments: Moments) -> WholeTest:
    """T² of Smouse and Peakall (eq. 19), in the directions in which the curves vary at all."""
    spread = np.sqrt(np.maximum(0, np.diagonal(moments.covariance)))
    varies = spread > _NO_SPREAD
    if not varies.any():
        return WholeTest(np.nan, np.nan)
    spread = spread[varies]
    scores = np.nan_to_num((curves - moments.centre)[:, varies] / spread)
    sizes, axes = np.linalg.eigh(
        moments.covariance[np.ix_(varies, varies)] / np.outer(spread, spread)
    )
    kept = sizes > _SINGULAR * sizes[-1]
    return upper_tail_test(((scores @ axes[:, kept]) ** 2 / sizes[kept]).sum(axis=1))
