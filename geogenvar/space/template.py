"""The grid of a template raster, on which a map stacks with it cell for cell."""

from typing import Any

from pyproj import CRS

from geogenvar.base.arrays import Floats
from geogenvar.space.grid import Grid, check_cells
from geogenvar.space.plane import transform
from geogenvar.space.rasters import check_crs, open_raster

TEMPLATE = "The template raster"


def grid_like(raster: Any) -> Grid:
    """The transform, shape and CRS of a file, an open rasterio dataset or a raster result."""
    with open_raster(raster) as opened:
        grid = opened.grid
    check_cells(*grid.shape, "a template cut to the study area, which clip_raster makes")
    return grid


def centres_in(grid: Grid, crs: CRS | None) -> Floats:
    """The centres of a template's cells in the points' `crs`; infinite where it has no place."""
    check_crs(grid, crs, TEMPLATE)
    return transform(grid.centres(), grid.crs, crs)
