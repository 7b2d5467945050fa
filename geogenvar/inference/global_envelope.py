"""One test for a whole curve: the studentised global envelope (Myllymäki et al. 2017)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats, ratio
from geogenvar.inference.significance import tail_probability


class GlobalEnvelope(NamedTuple):
    """A curve leaves the band between `low` and `high` only if `p_value` is at most the level."""

    p_value: float
    low: Floats
    high: Floats


def global_envelope(curves: Floats, centre: Floats, spread: Floats, alpha: float) -> GlobalEnvelope:
    """Test the first curve against the others, by its largest departure in units of `spread`.

    Points where `spread` is NaN are left out, and get no band.
    """
    used = ~np.isnan(spread)
    if not used.any():
        return GlobalEnvelope(np.nan, spread, spread)
    scores = np.nan_to_num(ratio(np.abs(curves - centre)[:, used], spread[used])).max(axis=1)
    p_value = tail_probability(scores[0], scores[1:], "high", 1e3)
    # The largest score that is not significant.
    limit = np.sort(scores)[::-1][int(alpha * len(scores) * (1 + 1e-12))]
    return GlobalEnvelope(float(p_value), centre - limit * spread, centre + limit * spread)


def pointwise_quantiles(null: Floats, quantiles: Floats) -> Floats:
    """A row for each quantile, over the simulations that have a value at each point."""
    out = np.full((len(quantiles), null.shape[1]), np.nan)
    known = ~np.isnan(null).all(axis=0)
    if known.any():
        quantile = np.nanquantile if np.isnan(null[:, known]).any() else np.quantile
        out[:, known] = quantile(null[:, known], quantiles, axis=0)
    return out


def central_range(curves: Floats, quantiles: Sequence[float] = (0.025, 0.975)) -> Floats:
    """Two quantiles over the first axis, leaving out NaN."""
    ends = pointwise_quantiles(curves.reshape(len(curves), -1), np.array(quantiles))
    return ends.reshape(2, *curves.shape[1:])
