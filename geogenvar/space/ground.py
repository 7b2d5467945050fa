"""Measure lengths on a raster in metres on the ground, whatever its CRS."""

import numpy as np

from geogenvar.base.arrays import Floats
from geogenvar.space.grid import Grid
from geogenvar.space.plane import ELLIPSOID, LON_LAT, to_plane, transform
from geogenvar.space.rasters import circles_globe

_POINTS_AT_ONCE = 250_000


class Ground:
    """Places in space for a grid's (row, column) coordinates, a straight line apart if near.

    A CRS whose distances are true to 0.2% across `cells` is kept, as it is for the individuals.
    With any other, the places lie on the ellipsoid.
    """

    def __init__(self, grid: Grid, cells: Floats) -> None:
        self.grid = grid
        self.flat = grid.crs is None or (
            grid.crs.is_projected and to_plane(map_xy(grid, cells), grid.crs).crs == grid.crs
        )

    def places(self, cells: Floats) -> Floats:
        """(x, y, z) for each (row, column); NaN where the CRS has no ground."""
        places = np.zeros((len(cells), 3))
        for start in range(0, len(cells), _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            xy = map_xy(self.grid, cells[part])
            if self.flat:
                places[part, :2] = xy
            else:
                places[part] = _geocentric(transform(xy, self.grid.crs, LON_LAT))
        return places

    def steps(self, cells: Floats) -> Floats:
        """The vectors of one row and one column at each point, shaped (points, 2, 3)."""
        centres = np.minimum(np.floor(cells), np.subtract(self.grid.shape, 1)) + 0.5
        halves = np.eye(2) / 4
        ends = [self.places(centres + half) - self.places(centres - half) for half in halves]
        return 2 * np.stack(ends, axis=1)

    def reach(self, cells: Floats, length: float) -> Floats:
        """About how many rows and columns a circle of this radius spans on each side of a point."""
        steps = self.steps(cells)
        inverse = np.linalg.pinv(steps @ steps.swapaxes(1, 2))
        return length * np.sqrt(np.diagonal(inverse, axis1=1, axis2=2))


def map_xy(grid: Grid, cells: Floats) -> Floats:
    """The map coordinates of (row, column) coordinates."""
    t, (rows, columns) = grid.transform, cells.T
    return np.column_stack([t.a * columns + t.b * rows + t.c, t.d * columns + t.e * rows + t.f])


def centres_of(rows: slice, columns: slice) -> Floats:
    """The (row, column) coordinates of the centres of a window's cells, row by row."""
    return np.mgrid[rows, columns].reshape(2, -1).T + 0.5


def window_grid(grid: Grid, rows: slice, columns: slice, factor: int = 1) -> Grid:
    """The grid of a window, whose cells are `factor` by `factor` of the original's."""
    t, ((x, y),) = grid.transform, map_xy(grid, np.array([[rows.start, columns.start]]))
    moved = type(t)(t.a * factor, t.b * factor, float(x), t.d * factor, t.e * factor, float(y))
    height, width = (-((side.start - side.stop) // factor) for side in (rows, columns))
    return Grid(moved, (height, width), grid.crs)


def window_around(grid: Grid, cells: Floats, margin: Floats | float = 1) -> tuple[slice, slice]:
    """The rows and columns that hold the points with a margin of cells, cut to the raster.

    On a raster that circles the globe the columns take the short way round, past an edge if need
    be. The window is empty if the points miss the raster.
    """
    low, high = cells.min(axis=0), cells.max(axis=0)
    first, last = np.zeros(2), np.array(grid.shape, float)
    if circles_globe(grid):
        width, columns = grid.shape[1], np.sort(cells[:, 1])
        gaps = np.diff(columns)
        if gaps.max(initial=0) > max(columns[0] + width - columns[-1], width / 100):
            low[1], high[1] = columns[gaps.argmax() + 1] - width, columns[gaps.argmax()]
        first[1] = np.round((low[1] + high[1] - width) / 2)
        last[1] = first[1] + width
    start = np.clip(np.floor(low - margin), first, last).astype(int).tolist()
    stop = np.clip(np.ceil(high + margin), first, last).astype(int).tolist()
    return slice(start[0], stop[0]), slice(start[1], stop[1])


def strips(rows: slice, columns: slice, multiple: int = 1) -> list[slice]:
    """Cut a window's rows into runs of about a million cells."""
    step = max(1, 10**6 // max(1, columns.stop - columns.start) // multiple) * multiple
    return [slice(top, min(top + step, rows.stop)) for top in range(rows.start, rows.stop, step)]


def _geocentric(lon_lat: Floats) -> Floats:
    lon, lat = np.radians(np.where(np.isfinite(lon_lat), lon_lat, np.nan)).T
    normal = ELLIPSOID.a / np.sqrt(1 - ELLIPSOID.es * np.sin(lat) ** 2)
    across, up = normal * np.cos(lat), normal * (1 - ELLIPSOID.es) * np.sin(lat)
    return np.column_stack([across * np.cos(lon), across * np.sin(lon), up])
