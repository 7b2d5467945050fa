"""Products of large matrices on all threads, rounded the same for any number of them."""

import numpy as np

from geogenvar.arrays import Floats
from geogenvar.runtime import map_tasks

_STRIP = 192


def sandwich(outer: Floats, symmetric: Floats) -> Floats:
    """``outer.T @ symmetric @ outer``, of which only half is computed."""
    size = outer.shape[1]
    out = np.empty((size, size))
    map_tasks(_fill_strip, (outer, symmetric, out), range(0, size, _STRIP), local=True)
    return out


def _fill_strip(shared: tuple[Floats, Floats, Floats], start: int) -> None:
    (outer, symmetric, out), strip = shared, slice(start, start + _STRIP)
    rows = outer[:, strip].T @ symmetric @ outer[:, start:]
    out[start:, strip], out[strip, start:] = rows.T, rows
