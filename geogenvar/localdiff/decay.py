"""Exponential decay with distance. NumPy's `exp` takes one double at a time without AVX-512."""

import math

import numpy as np

from geogenvar.base.arrays import Floats, kernel

# Taylor's series of 2 ** x from its highest term, which is exact in double precision for |x| ≤ ½.
_SERIES = tuple(math.log(2) ** k / math.factorial(k) for k in range(13, -1, -1))
# Adding this rounds a number, and leaves the exponent of 2 to that power in its lowest bits.
_ROUNDER = 1.5 * 2.0**52 + 1023
# Less than 2 to this power is as good as nothing, and its products could be slow subnormal numbers.
_LEAST_POWER = -60.0


def decayed(distances: Floats, r: float, height: float = 1.0, level: float = 0.0) -> Floats:
    """`level` + `height` × exp(−distance / `r`). It may overwrite the distances."""
    values = np.ascontiguousarray(distances, float)
    _decay(values.reshape(-1), -1 / (r * math.log(2)), float(height), float(level))
    return values


@kernel
def _decay(values: Floats, rate: float, height: float, level: float) -> None:
    for i in range(len(values)):
        power = values[i] * rate
        power = _LEAST_POWER if power < _LEAST_POWER else power
        rounded = np.float64(power + _ROUNDER)
        rest, total = power - (rounded - _ROUNDER), 0.0
        for k in range(len(_SERIES)):
            total = total * rest + _SERIES[k]
        values[i] = level + height * total * np.int64(rounded.view(np.int64) << 52).view(np.float64)
