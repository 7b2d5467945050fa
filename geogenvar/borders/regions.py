"""Regions as polygons and borders as lines, from the population of each site."""

from itertools import combinations

import numpy as np
import shapely

from geogenvar.base.arrays import Floats, Ints
from geogenvar.space.habitat import Habitat
from geogenvar.space.habitat_paths import unfolded


def regions_of(
    xy: Floats, labels: Ints, area: shapely.Geometry | Habitat
) -> dict[int, shapely.Geometry]:
    """The part of the area that is nearest to the sites of each label."""
    cells, shape = _divided(xy, labels, area)
    return {label: _polygons(own.intersection(shape)) for label, own in cells}


def borders_of(
    xy: Floats, labels: Ints, area: shapely.Geometry | Habitat
) -> dict[tuple[int, int], shapely.Geometry]:
    """The lines halfway between the sites of each two labels that are neighbours in the area."""
    borders, (cells, shape) = {}, _divided(xy, labels, area)
    for (one, first), (other, second) in combinations(cells, 2):
        parts = shapely.get_parts(first.boundary.intersection(second.boundary).intersection(shape))
        if len(lines := parts[shapely.length(parts) > 0]):
            merged = shapely.line_merge(shapely.multilinestrings(lines))
            borders[one, other] = shapely.multilinestrings(shapely.get_parts(merged))
    return borders


def _divided(
    xy: Floats, labels: Ints, area: shapely.Geometry | Habitat
) -> tuple[list[tuple[int, shapely.Geometry]], shapely.Geometry]:
    """The cells of each label, and the shape that they are cut to."""
    if isinstance(area, Habitat):
        return _cells_in_habitat(xy, labels, area), area.shape
    return _cells(xy, labels, area), area


def _cells_in_habitat(
    xy: Floats, labels: Ints, habitat: Habitat
) -> list[tuple[int, shapely.Geometry]]:
    """Nearest by the ways within it, and no farther out than it takes to join all the sites."""
    from rasterio.features import shapes
    from scipy.cluster.hierarchy import linkage
    from scipy.spatial import KDTree

    unfold = unfolded(habitat)
    grid, sites = unfold.cells.grid, unfold(xy)
    away, nearest = KDTree(sites).query(unfold(grid.centres()))
    widest = linkage(sites)[-1, 2] if len(sites) > 1 else 0
    near = (away <= max(0.6 * widest, max(grid.shape) * grid.resolution / 12)).reshape(grid.shape)
    owners = labels[nearest].astype(np.int32).reshape(grid.shape)
    parts: dict[int, list[shapely.Geometry]] = {}
    for outline, label in shapes(owners, near & unfold.cells.inside, transform=grid.transform):
        parts.setdefault(int(label), []).append(shapely.geometry.shape(outline))
    return [(label, shapely.union_all(parts[label])) for label in sorted(parts)]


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
