"""Regions as polygons and borders as lines, from the population of each site."""

from itertools import combinations

import numpy as np
import shapely

from geogenvar.base.arrays import Floats, Ints


def regions_of(xy: Floats, labels: Ints, area: shapely.Geometry) -> dict[int, shapely.Geometry]:
    """The part of the area that is nearest to the sites of each label."""
    return {label: _polygons(cells.intersection(area)) for label, cells in _cells(xy, labels, area)}


def borders_of(
    xy: Floats, labels: Ints, area: shapely.Geometry
) -> dict[tuple[int, int], shapely.Geometry]:
    """The lines halfway between the sites of each two labels that are neighbours in the area."""
    borders = {}
    for (one, first), (other, second) in combinations(_cells(xy, labels, area), 2):
        parts = shapely.get_parts(first.boundary.intersection(second.boundary).intersection(area))
        if len(lines := parts[shapely.length(parts) > 0]):
            merged = shapely.line_merge(shapely.multilinestrings(lines))
            borders[one, other] = shapely.multilinestrings(shapely.get_parts(merged))
    return borders


def _cells(xy: Floats, labels: Ints, area: shapely.Geometry) -> list[tuple[int, shapely.Geometry]]:
    from scipy.spatial import KDTree

    frame = area.envelope.buffer(area.length)
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(xy), extend_to=frame))
    if len(cells) < 2:
        return [(int(labels[0]), frame)]
    owner = labels[KDTree(xy).query(shapely.get_coordinates(shapely.centroid(cells)))[1]]
    return [(int(k), shapely.union_all(cells[owner == k])) for k in np.unique(owner)]


def _polygons(shape: shapely.Geometry) -> shapely.MultiPolygon:
    parts = shapely.get_parts(shape)
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))
