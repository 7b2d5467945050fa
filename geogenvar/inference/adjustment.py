"""Adjust p-values for making several tests. NaN is a test that was not made, and stays NaN."""

from collections.abc import Callable

import numpy as np

from geogenvar.base.arrays import Floats


def holm(p_values: Floats) -> Floats:
    """Holm's step-down adjustment, which bounds the chance of any false rejection."""
    return _in_order(p_values, lambda p: np.maximum.accumulate(p * np.arange(len(p), 0, -1)))


def benjamini_hochberg(p_values: Floats) -> Floats:
    """The step-up adjustment that bounds the false discovery rate."""

    def adjust(p: Floats) -> Floats:
        return np.minimum.accumulate((p * len(p) / np.arange(1, len(p) + 1))[::-1])[::-1]

    return _in_order(p_values, adjust)


def _in_order(p_values: Floats, adjust: Callable[[Floats], Floats]) -> Floats:
    made = np.argsort(p_values, kind="stable")[: np.count_nonzero(~np.isnan(p_values))]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[made] = adjust(p_values[made])
    return np.minimum(adjusted, 1)
