"""Products with a symmetric matrix, at half the cost. Their rounding never depends on threads."""

import numpy as np

from geogenvar.base.arrays import Floats
from geogenvar.base.runtime import map_tasks

_STRIP, _HALVED_STRIP = 192, 128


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


def halved(symmetric: Floats, kind: type = float) -> list[Floats]:
    """Strips of columns down to the diagonal, doubled above it, for `quadratic_forms`."""
    strips: list[Floats] = []
    for start in range(0, len(symmetric), _HALVED_STRIP):
        stop = start + _HALVED_STRIP
        strips.append(symmetric[:stop, start:stop].astype(kind))
        strips[-1][:start] *= 2
    return strips


def quadratic_forms(strips: list[Floats], rows: Floats) -> Floats:
    """``row @ symmetric @ row`` for each row, at about half the cost of the whole matrix."""
    total = np.zeros(len(rows))
    for strip in strips:
        end, width = strip.shape
        total += np.einsum("ji,ij->i", strip.T @ rows[:, :end].T, rows[:, end - width : end])
    return total
