"""Recognise a value that stands for "no data" in a raster that does not declare it."""

import numpy as np

from geogenvar.base.arrays import Flags, Floats

_USUAL = (
    -999,
    -9999,
    -99999,
    -999999,
    -32768,
    -32767,
    -(2**31),
    32767,
    65535,
    2**31 - 1,
    2**32 - 1,
)
_HUGE = 1e19


def usual_fills(values: Floats) -> list[float]:
    """Those of the values that programs write in empty cells."""
    odd = values[np.isfinite(values) & (np.abs(values) >= 999)]
    usual = np.isin(np.trunc(odd), _USUAL) | (np.abs(odd) >= _HUGE)
    return np.unique(odd[usual]).tolist()


def stands_apart(fill: float, values: Floats) -> bool:
    """Whether it lies well beyond all the other values, as a real depth of -999 m would not."""
    others: Flags = np.isfinite(values) & ~np.isin(values, usual_fills(values))
    return not (values[others] / fill > 0.7).any()
