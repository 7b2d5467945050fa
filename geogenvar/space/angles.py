"""The angle that a line fills, seen from a point.

It jumps by a full turn across the line and is smooth elsewhere, so it describes a step across any
line. A dead end or a network needs no sides.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely

from geogenvar.base.arrays import Flags, Floats, Ints, kernel

# Vertices that move a line by less than this share of a stretch's length are passed over.
_DETAIL = 0.002


class Stretches(NamedTuple):
    """A line in a few stretches, each of one or more pieces that run the same way."""

    vertices: Floats
    starts: Ints  # Of each piece among the vertices, and where the last one ends.
    stretch: Ints  # Of each piece.

    @classmethod
    def of(cls, lines: shapely.MultiLineString, length: float) -> "Stretches":
        """Stretches of about `length`, however the lines were cut into features and directed."""
        chains = shapely.get_parts(shapely.line_merge(shapely.union_all(lines)))
        chains = shapely.simplify(chains, _DETAIL * length)
        pieces = [piece for chain in chains for piece in _cut(chain, length)]
        ends = np.array([piece[[0, -1]] @ [1, 1j] for piece in pieces])
        middles, chords = ends.mean(axis=1), ends[:, 1] - ends[:, 0]
        stretch, backward = np.full(len(pieces), -1), np.zeros(len(pieces), bool)
        leaders: list[int] = []
        # Junctions and small gaps break a line. The longest piece gathers those that go on from it.
        for first in np.argsort(-np.abs(chords), kind="stable"):
            if stretch[first] >= 0:
                continue
            turn = chords * chords[first].conj()
            near = np.abs(middles - middles[first]) <= length / 2
            joining = (stretch < 0) & near & (np.abs(turn.real) >= np.abs(turn.imag))
            stretch[joining], backward[joining] = len(leaders), turn.real[joining] < 0
            leaders.append(first)
        backward ^= _head_to_tail(ends[leaders])[stretch]
        pieces = [it[::-1] if back else it for it, back in zip(pieces, backward, strict=True)]
        return cls(np.vstack(pieces), np.cumsum([0, *map(len, pieces)]), stretch)

    def angles(self, xy: Floats) -> Floats:
        """(points, stretches): the angle in turns, which rises by 1 from the right to the left.

        The stretches run head to tail, so their sum is the step across the whole line.
        """
        out = np.zeros((self.stretch.max() + 1, len(xy)))
        x, y = np.array(xy.T, float, order="C")
        _add_angles(self.vertices, self.starts, self.stretch, x, y, out)
        return out.T


def _cut(chain: shapely.LineString, length: float) -> list[Floats]:
    """The vertices of pieces of equal length. A ring has at least three."""
    points = shapely.get_coordinates(chain)
    along = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    count = max(3 if chain.is_closed else 1, round(along[-1] / length))
    cuts = np.linspace(0, along[-1], count + 1)
    ends = np.column_stack([np.interp(cuts, along, axis) for axis in points.T])
    return [
        np.vstack([ends[k], points[(cuts[k] < along) & (along < cuts[k + 1])], ends[k + 1]])
        for k in range(count)
    ]


def _head_to_tail(ends: Floats) -> Flags:
    """Which of some pieces to reverse, so that each runs on from the nearest."""
    backward, done = np.zeros((2, len(ends)), bool)
    gaps = np.abs(ends[:, None, :, None] - ends[None, :, None, :])
    done[0] = True
    while not done.all():
        free = np.where((done[:, None] & ~done)[..., None, None], gaps, np.inf)
        old, new, old_end, new_end = np.unravel_index(free.argmin(), free.shape)
        backward[new], done[new] = backward[old] ^ (old_end == new_end), True
    return backward


@kernel
def _add_angles(
    vertices: Floats, starts: Ints, stretch: Ints, x: Floats, y: Floats, out: Floats
) -> None:
    """The change in bearing from end to end, and a turn for each crossing of the ray westward."""
    for piece in range(len(stretch)):
        row, first, last = out[stretch[piece]], starts[piece], starts[piece + 1] - 1
        for i in range(len(x)):
            begin = math.atan2(vertices[first, 1] - y[i], vertices[first, 0] - x[i])
            end = math.atan2(vertices[last, 1] - y[i], vertices[last, 0] - x[i])
            row[i] += (end - begin) / (2 * math.pi)
        for v in range(first, last):
            x0, y0, x1, y1 = vertices[v, 0], vertices[v, 1], vertices[v + 1, 0], vertices[v + 1, 1]
            for i in range(len(x)):
                left = (x0 - x[i]) * (y1 - y[i]) - (y0 - y[i]) * (x1 - x[i])
                down = (y0 >= y[i]) & (y1 < y[i]) & (left > 0)
                up = (y0 < y[i]) & (y1 >= y[i]) & (left < 0)
                row[i] += 1.0 * down - 1.0 * up
