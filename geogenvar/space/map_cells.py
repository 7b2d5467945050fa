"""The cells that a kriged map fills."""

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from geogenvar.base.arrays import Flags, Floats
from geogenvar.base.errors import InputError
from geogenvar.space.area import grid_over, sampled_area
from geogenvar.space.extent import diameter, nearest_distances
from geogenvar.space.grid import Grid
from geogenvar.space.habitat import Habitat
from geogenvar.space.habitat_paths import unfolded
from geogenvar.space.polygons import covers, elsewhere
from geogenvar.space.rasters import RasterLike, cell_coordinates, containing_cells, no_overlap
from geogenvar.space.template import TEMPLATE, centres_in


def map_cells(
    xy: Floats,
    crs: CRS | None,
    area: gpd.GeoDataFrame | None,
    habitat: Habitat | None,
    resolution: float | None,
    like: RasterLike | None,
    margin: float = 0,
) -> tuple[Grid, Floats, Flags]:
    """A grid, the centres on the plane of the cells to fill, and which cells those are.

    They lie in the habitat, and in the `area` or else near the points `xy`. A `margin` widens
    what is near.
    """
    xy, reach = np.unique(xy, axis=0), np.inf
    if area is None:
        reach = max(diameter(xy) / 8, 2 * float(np.median(nearest_distances(xy))), margin)
        near = shapely.union_all(
            shapely.buffer(shapely.points(xy[:: 1 + len(xy) // 2000]), reach, quad_segs=6)
        )
        # Along a coast, the habitat lies outside the hull of the sites.
        if habitat is None:
            hull = sampled_area(xy, crs).geometry.iloc[0]
            near &= hull.buffer(margin) if margin else hull
        area = gpd.GeoDataFrame(geometry=[near], crs=crs)
    elif not covers(area, xy, crs).any():
        raise elsewhere(area, xy, crs)
    area = area if habitat is None else habitat.part_of(area)
    grid = grid_over([area], crs, resolution, like)
    centres = centres_in(grid, crs)
    inside = np.isfinite(centres.sum(axis=1))
    inside[inside] = covers(area, centres[inside], crs)
    if habitat is not None and reach < np.inf:  # A sea beyond an isthmus is not near.
        from scipy.spatial import KDTree

        unfold = unfolded(habitat)
        inside[inside] = KDTree(unfold(xy)).query(unfold(centres[inside]))[0] <= 1.25 * reach
    if not inside.any():
        if (containing_cells(grid, cell_coordinates(grid, xy, crs)) < 0).all():
            raise no_overlap(grid, xy, crs, TEMPLATE)
        raise InputError("No cell has its centre in the area. Use a finer grid.")
    return grid, centres[inside], inside
