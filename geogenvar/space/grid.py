"""The grid of a raster."""

import math
from dataclasses import dataclass

import numpy as np
from affine import Affine
from pyproj import CRS

from geogenvar.base.arrays import Floats
from geogenvar.base.errors import LimitError, check_positive

MAX_CELLS = 25_000_000
DEFAULT_CELLS_ACROSS = 150


@dataclass(frozen=True)
class Grid:
    """Rows and columns of cells, placed by the affine transform that GDAL uses."""

    transform: Affine
    shape: tuple[int, int]
    crs: CRS | None

    @classmethod
    def covering(cls, bounds: Floats, resolution: float | None, crs: CRS | None) -> "Grid":
        """Cover (xmin, ymin, xmax, ymax) north-up, with cell edges on multiples of `resolution`."""
        west, south, east, north = map(float, bounds)
        if resolution is None:
            resolution = round_number(max(east - west, north - south) / DEFAULT_CELLS_ACROSS)
        size = check_positive("resolution", resolution)
        check_cells((north - south) / size + 2, (east - west) / size + 2, "a coarser `resolution=`")
        left, top = math.floor(west / size), math.ceil(north / size)
        shape = (top - math.floor(south / size) or 1, math.ceil(east / size) - left or 1)
        return cls(Affine(size, 0, left * size, 0, -size, top * size), shape, crs)

    @property
    def resolution(self) -> float:
        """The width of a cell."""
        return math.hypot(self.transform.a, self.transform.d)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """(xmin, ymin, xmax, ymax)."""
        rows, columns = self.shape
        x, y = self._place(np.array([0, columns, 0, columns]), np.array([0, 0, rows, rows])).T
        return float(x.min()), float(y.min()), float(x.max()), float(y.max())

    def centres(self) -> Floats:
        """The (x, y) of each cell's centre, row by row."""
        rows, columns = np.indices(self.shape).reshape(2, -1) + 0.5
        return self._place(columns, rows)

    def _place(self, columns: Floats, rows: Floats) -> Floats:
        t = self.transform
        return np.column_stack([t.a * columns + t.b * rows + t.c, t.d * columns + t.e * rows + t.f])


def check_cells(rows: float, columns: float, remedy: str, limit: int = MAX_CELLS) -> None:
    """Refuse a raster too large to hold."""
    if rows * columns > limit:
        raise LimitError(
            f"The raster would have {rows * columns:,.0f} cells, and the limit is {limit:,}. "
            f"Use {remedy}."
        )


def round_number(length: float) -> float:
    """The round length nearest to `length`: 1, 1.5, 2, 2.5, 3, 4, 5, 6 or 8 times a power of 10."""
    power = math.floor(math.log10(length))
    steps = [float(f"{step}e{power}") for step in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)]
    return min(steps, key=lambda step: abs(math.log(step / length)))
