"""P-values from simulated statistics."""

from typing import Literal, NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats

# Sums of the same numbers in another order differ by far less than this share of their size.
TIE = 1e-11


def tail_probability(
    observed: Floats, null: Floats, tail: Literal["low", "high"], scale: float = 0.0
) -> Floats:
    """(1 + as extreme) / (1 + simulations), for the "low" or the "high" tail.

    `null` has a row for each simulation. Ties count as extreme whatever the rounding. A simulation
    without a value is left out, and an observation without one gets NaN. Values that are
    differences of larger numbers give the size of those as `scale`.
    """
    observed = np.asarray(observed, float)
    known = ~np.isnan(null)
    size = np.abs(null).max(axis=0, where=np.isfinite(null), initial=scale)
    gap = (null - observed) * (1 if tail == "high" else -1)
    extreme = (gap >= -TIE * size).sum(axis=0)
    return np.where(np.isnan(observed), np.nan, (1 + extreme) / (1 + known.sum(axis=0)))


def usually_shown(null: Floats) -> float:
    """How far above its null's mean a statistic must lie for a one-sided test to show it 4 in 5."""
    return float(np.nanquantile(null, 0.95) - np.nanmean(null) + 0.84 * np.nanstd(null))


class WholeTest(NamedTuple):
    """A test of a whole curve."""

    statistic: float
    p_value: float


def upper_tail_test(statistics: Floats) -> WholeTest:
    """Test whether the first statistic is high among them all."""
    p_value = tail_probability(statistics[0], statistics[1:], "high")
    return WholeTest(float(statistics[0]), float(p_value))


def p_text(p_value: float) -> str:
    """A p-value for a sentence."""
    return f"p = {p_value:.3g}"


def mahalanobis_p_value(contrasts: Floats) -> float:
    """The p-value of the first row's Mahalanobis length among all rows."""
    # Measured from zero, which is the observed contrasts' mean even if the model is wrong.
    inverse = np.linalg.pinv(contrasts.T @ contrasts, rcond=1e-10, hermitian=True)
    lengths = np.einsum("pa,ab,pb->p", contrasts, inverse, contrasts)
    return float(tail_probability(lengths[0], lengths[1:], "high"))
