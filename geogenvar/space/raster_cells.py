"""Read a raster at points, and find the cells that polygons touch."""

from collections.abc import Iterator

import geopandas as gpd
import numpy as np
from rasterio.features import rasterize

from geogenvar.base.arrays import Flags, Floats, Ints, ratio
from geogenvar.base.runtime import report_progress
from geogenvar.space.grid import Grid
from geogenvar.space.polygons import reproject
from geogenvar.space.rasters import (
    Raster,
    RasterLike,
    cell_coordinates,
    containing_cells,
    open_raster,
    turn_of,
)

# Points in one block of this many cells a side are read together.
_BLOCK = 256


def by_block(own: Ints) -> Iterator[Ints]:
    """Group points by the block of the raster that holds them, in the order of the file."""
    block = np.unique(own // _BLOCK, axis=0, return_inverse=True)[1].ravel()
    groups = np.split(np.argsort(block, kind="stable"), np.cumsum(np.bincount(block))[:-1])
    for done, group in enumerate(groups, 1):
        yield group
        report_progress("Reading the raster", done, len(groups))


def values_at(raster: Raster, cells: Floats, bilinear: bool) -> Floats:
    """(bands, points). Interpolation shares the weight of a blank neighbour among the others."""
    own = containing_cells(raster.grid, cells)
    values = np.empty((len(raster.bands), len(cells)))
    for group in by_block(own):
        corner, end = own[group].min(axis=0) - bilinear, own[group].max(axis=0) + 1 + bilinear
        window = raster.read(*map(slice, corner.tolist(), end.tolist()))
        found = window[:, *(own[group] - corner).T]
        if bilinear:
            before, past = np.divmod(cells[group] - 0.5 - corner, 1)
            total, weight = np.zeros((2, *found.shape))
            for step in ((0, 0), (0, 1), (1, 0), (1, 1)):
                near = window[:, *(before.astype(int) + step).T]
                share = np.where(step, past, 1 - past).prod(axis=1) * ~np.isnan(near)
                total, weight = total + share * np.nan_to_num(near), weight + share
            found = np.where(np.isnan(found), np.nan, ratio(total, weight))
        values[:, group] = found
    return values


def touched(polygons: gpd.GeoDataFrame, grid: Grid) -> Flags:
    """Flag every cell that a polygon touches, so that a thin one leaves no gap."""
    shapes = reproject(polygons, grid.crs).geometry
    turn = turn_of(grid.crs)
    if turn and not turn_of(polygons.crs):
        # Longitudes jump at the antimeridian, which would smear a polygon that lies across it.
        middle = (grid.bounds[0] + grid.bounds[2]) / 2

        def unwrapped(xy: Floats) -> Floats:
            return xy - np.outer(np.round((xy[:, 0] - middle) / turn), [turn, 0])

        shapes = shapes.transform(unwrapped)
    copies = [shape for shift in {0, turn, -turn} for shape in shapes.translate(shift)]
    return rasterize(copies, grid.shape, transform=grid.transform, all_touched=True) > 0


def resampled(source: RasterLike, grid: Grid) -> Floats:
    """The first band at the centre of each cell of another grid."""
    with open_raster(source) as raster:
        cells = cell_coordinates(raster.grid, grid.centres(), grid.crs)
        inside = containing_cells(raster.grid, cells)[:, 0] >= 0
        values = np.full(len(cells), np.nan)
        if inside.any():
            values[inside] = values_at(raster, cells[inside], bilinear=False)[0]
    return values.reshape(grid.shape)
