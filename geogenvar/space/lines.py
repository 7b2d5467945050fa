"""Lines, and points that lie along one."""

import os
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

from geogenvar.base.arrays import Floats
from geogenvar.base.errors import InputError
from geogenvar.space.networks import delaunay_links
from geogenvar.space.polygons import polygon_file
from geogenvar.space.vector_files import read_features

# A strip this narrow for its length is a line.
_THIN = 0.1
_FEWEST_ON_A_CURVE = 20


def principal_coordinates(xy: Floats) -> Floats:
    """Positions along and across the main axis. It points east, or north if it is steeper."""
    centred = xy - xy.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred)[1][:, ::-1]
    return centred @ (axes * np.sign(axes[np.abs(axes).argmax(axis=0), [0, 1]]))


def on_a_line(xy: Floats, reach: float = np.inf) -> bool:
    """Whether points form a strip that is thin at distances up to `reach`, or a winding chain."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path

    points = np.unique(xy, axis=0)
    length, width = np.ptp(principal_coordinates(points), axis=0)
    if width <= _THIN * min(length, reach):
        return True
    if len(points) < _FEWEST_ON_A_CURVE:
        return False
    ends = delaunay_links(points)
    lengths = np.hypot(*(points[ends[:, 0]] - points[ends[:, 1]]).T)
    links = coo_array((lengths, ends.T.astype(np.int32)), (len(points),) * 2)
    tree = minimum_spanning_tree(links)
    far = shortest_path(tree, directed=False, unweighted=True, indices=0).argmax()
    steps = shortest_path(tree, directed=False, unweighted=True, indices=far).max()
    return bool(steps >= 0.9 * len(points))


def as_shapes(given: Any, crs: CRS | None, option: str) -> gpd.GeoDataFrame:
    """Gather any geometries, as `as_polygons` gathers polygons."""
    if isinstance(given, str | os.PathLike):
        given = _read_lines(given, option)
    if isinstance(given, gpd.GeoSeries):
        given = gpd.GeoDataFrame(geometry=given)
    if not isinstance(given, gpd.GeoDataFrame):
        shapes = list(given) if isinstance(given, list | tuple) else [given]
        if not all(isinstance(shape, shapely.Geometry) for shape in shapes):
            raise InputError(f"`{option}=` takes a layer, or shapely geometries.")
        given = gpd.GeoDataFrame(geometry=shapes)
    if given.crs is not None and crs is None:
        raise InputError(f"`{option}=` has a CRS and the sites have none. Give the sites' `crs=`.")
    return given.set_crs(crs) if given.crs is None else given


def _read_lines(source: Any, option: str) -> gpd.GeoDataFrame:
    (path,) = polygon_file(source)
    if not path.exists():
        raise InputError(f"The file {path} of `{option}=` does not exist. Check the path.")
    try:
        table = read_features(path, os.fspath(source).partition("|layername=")[2] or None)
    except (DataLayerError, DataSourceError) as error:
        raise InputError(f"Cannot read `{option}=` in {path.name}: {error}") from error
    return table.reset_index(drop=True)
