"""The area that a map covers, and the grid over it."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from geogenvar.base.arrays import Floats
from geogenvar.base.errors import InputError
from geogenvar.space.extent import diameter, nearest_distances
from geogenvar.space.grid import DEFAULT_CELLS_ACROSS, Grid, round_number
from geogenvar.space.polygons import reproject
from geogenvar.space.template import grid_like


def grid_over(
    areas: list[gpd.GeoDataFrame],
    crs: CRS | None,
    resolution: float | None,
    like: Any,
    across: int = DEFAULT_CELLS_ACROSS,
) -> Grid:
    """The grid of the raster `like`, or one that covers the areas."""
    if like is not None:
        if resolution is not None:
            raise InputError("`like=` sets the size of the cells. Leave out `resolution=`.")
        return grid_like(like)
    corners = np.reshape([reproject(area, crs).total_bounds for area in areas], (-1, 2))
    if resolution is None:
        resolution = round_number(np.ptp(corners, axis=0).max() / across)
    return Grid.covering(np.append(corners.min(axis=0), corners.max(axis=0)), resolution, crs)


def sampled_area(xy: Floats, crs: CRS | None) -> gpd.GeoDataFrame:
    """The convex hull of the sites, with a margin of half their spacing, or 2% of their extent."""
    extent = diameter(xy)
    margin = np.clip(np.median(nearest_distances(xy)) / 2, extent / 50, extent / 10)
    return gpd.GeoDataFrame(geometry=[shapely.multipoints(xy).convex_hull.buffer(margin)], crs=crs)
