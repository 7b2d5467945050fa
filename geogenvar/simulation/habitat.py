"""The area that a simulation fills with demes."""

from typing import Any

import shapely
from pyproj import CRS

from geogenvar.base.arrays import Floats
from geogenvar.space.extent import diameter, line_direction
from geogenvar.space.polygons import as_polygons, covers, elsewhere, reproject


def habitat_shape(
    habitat: Any, xy: Floats, plane: CRS | None, own: CRS | None
) -> shapely.Geometry | None:
    """The user's polygons on the plane, else the hull of the sites, or None if they form a line.

    Polygons without a CRS are in `own`, the CRS that the sites came in.
    """
    if habitat is not None:
        polygons = as_polygons(habitat, own)
        if not covers(polygons, xy, plane).any():
            raise elsewhere(polygons, xy, plane)
        return shapely.union_all(reproject(polygons, plane).geometry.to_numpy())
    if line_direction(xy) is not None:
        return None
    return shapely.multipoints(xy).convex_hull.buffer(diameter(xy) / 100)
