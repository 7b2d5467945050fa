"""How far apart the members of a pair are: on a plane, on the ellipsoid, or by a given matrix."""

from typing import Protocol

import numpy as np

from geogenvar.base.arrays import Floats, Ints, kernel
from geogenvar.space.extent import diameter
from geogenvar.space.plane import ELLIPSOID, unit_vectors

# A distance this many ulps of the largest coordinate from a class edge is on the edge.
ROUNDING_ULPS = 8


class Separation(Protocol):
    """Distances between individuals. Infinity means not connected."""

    size: int
    rounding: float  # Distances closer together than this are the same distance.
    points: Floats | None  # Coordinates whose straight distances never exceed the true ones.

    def tile(self, rows: Ints, columns: Ints) -> Floats:
        """The distance from each of `rows` to each of `columns`."""

    def largest(self) -> float:
        """The largest finite distance."""


class Planar:
    """Straight lines."""

    def __init__(self, xy: Floats) -> None:
        self.size = len(xy)
        self.xy = np.array(xy, float)
        self.points: Floats | None = self.xy
        self.rounding = ROUNDING_ULPS * float(np.spacing(np.abs(self.xy).max()))

    def ends(self, rows: Ints, columns: Ints) -> tuple[Floats, Floats]:
        """The coordinates of the rows and of the columns, each shaped (2, count)."""
        return np.ascontiguousarray(self.xy[rows].T), np.ascontiguousarray(self.xy[columns].T)

    def tile(self, rows: Ints, columns: Ints) -> Floats:
        return _straight(*self.ends(rows, columns))

    def largest(self) -> float:
        return diameter(self.xy)


class Geodesic:
    """Shortest paths on the WGS 84 ellipsoid, in metres."""

    def __init__(self, lon_lat: Floats) -> None:
        self.size = len(lon_lat)
        self.lon_lat = lon_lat
        # No radius of curvature is smaller, so these chords are lower bounds.
        self.points: Floats | None = unit_vectors(lon_lat) * ELLIPSOID.b**2 / ELLIPSOID.a
        self.rounding = 1e-7

    def tile(self, rows: Ints, columns: Ints) -> Floats:
        first, second = self.lon_lat[rows].T[:, :, None], self.lon_lat[columns].T[:, None, :]
        lengths = ELLIPSOID.inv(*map(np.array, np.broadcast_arrays(*first, *second)))[2]
        return np.reshape(lengths, (len(rows), len(columns)))

    def largest(self) -> float:
        everyone = np.arange(self.size)
        directions = unit_vectors(self.lon_lat)
        # Flattening changes a distance by under 1%, so the longest is among the longest chords.
        chords = np.array([np.sqrt(max(0, 2 - 2 * (directions @ d).min())) for d in directions])
        ends = everyone[chords >= 0.98 * chords.max()]
        return max(float(self.tile(ends[[i]], ends).max()) for i in range(len(ends)))


class Given:
    """A symmetric matrix, such as distances along a stream or least-cost distances."""

    def __init__(self, matrix: Floats) -> None:
        self.size = len(matrix)
        self.matrix = matrix
        self.points: Floats | None = None
        self.rounding = ROUNDING_ULPS * float(np.spacing(self.largest()))

    def tile(self, rows: Ints, columns: Ints) -> Floats:
        return self.matrix[np.ix_(rows, columns)]

    def largest(self) -> float:
        return float(self.matrix.max(where=np.isfinite(self.matrix), initial=0))


def straight_distances(first: Floats, second: Floats) -> Floats:
    """The distance from each (x, y) row of `first` to each of `second`."""
    return _straight(np.array(first.T, float, order="C"), np.array(second.T, float, order="C"))


def _straight(first: Floats, second: Floats) -> Floats:
    out = np.empty((first.shape[1], second.shape[1]))
    _fill_distances(first, second, out)
    return out


@kernel
def _fill_distances(first: Floats, second: Floats, out: Floats) -> None:
    for i in range(first.shape[1]):
        x, y = first[0, i], first[1, i]
        for j in range(second.shape[1]):
            dx, dy = second[0, j] - x, second[1, j] - y
            out[i, j] = np.sqrt(dx * dx + dy * dy)
