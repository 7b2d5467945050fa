"""Polygons from a layer, a file or a geometry, and which points they hold."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

from geogenvar.base.arrays import Flags, Floats
from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.space.plane import crs_name, on_earth, real_crs, transform
from geogenvar.space.vector_files import list_layers, read_features
from geogenvar.writers.atomic import PathLike

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_VERTEX = re.compile(rf"({_NUMBER})[\s,;]+({_NUMBER})[\s,;]*")


CrsLike: TypeAlias = str | int | CRS
PolygonsLike: TypeAlias = (
    PathLike | gpd.GeoDataFrame | gpd.GeoSeries | shapely.Geometry | Sequence[shapely.Geometry]
)


def as_polygons(source: Any, crs: CRS | None) -> gpd.GeoDataFrame:
    """Gather polygons from a GeoDataFrame, a GeoSeries, geometries or a file.

    A file is a GDAL vector source ("file.gpkg|layername=name" picks a layer) or a text file of
    vertices, an "x y" pair a line. Polygons without a CRS are taken to be in `crs`, the points'.
    """
    if isinstance(source, str | os.PathLike):
        polygons = _read(os.fspath(source))
    elif isinstance(source, gpd.GeoDataFrame):
        polygons = source.copy()
    elif isinstance(source, gpd.GeoSeries):
        polygons = gpd.GeoDataFrame(geometry=source.copy())
    else:
        shapes = list(source) if isinstance(source, list | tuple) else [source]
        if not all(isinstance(shape, shapely.Geometry) for shape in shapes):
            raise InputError(
                f"Polygons cannot come from a {type(source).__name__}. "
                "Give a GeoDataFrame, a file or a shapely geometry."
            )
        polygons = gpd.GeoDataFrame(geometry=shapes)
    polygons = polygons[~(shapely.is_missing(polygons.geometry.array) | polygons.is_empty)]
    others = set(polygons.geom_type) - {"Polygon", "MultiPolygon"}
    if others or polygons.empty:
        found = f"holds {format_names(sorted(others))} geometries" if others else "is empty"
        raise InputError(f"The polygon layer {found}. Give a layer of polygons.")
    if real_crs(polygons.crs) is None:
        polygons = polygons.set_crs(crs, allow_override=True)
    elif on_earth(polygons.crs) and not on_earth(crs):
        raise InputError(
            f"The polygons are in {crs_name(polygons.crs)}, but the points have no CRS, so the "
            "two cannot be matched. Give the points' `crs=`."
        )
    if not polygons.is_valid.all():
        reason = shapely.is_valid_reason(polygons.geometry[~polygons.is_valid].iloc[0])
        warn(f"A polygon is not valid ({reason}). All the area that it encloses is used.")
        mended = shapely.make_valid(
            polygons.geometry.to_numpy(), method="structure", keep_collapsed=False
        )
        polygons[polygons.geometry.name] = gpd.array.from_shapely(mended, crs=polygons.crs)
    return polygons


def polygon_file(source: Any) -> tuple[Path, ...]:
    """The file behind a polygon source, if it has one."""
    if isinstance(source, str | os.PathLike):
        return (Path(os.fspath(source).partition("|layername=")[0]).expanduser().absolute(),)
    return ()


def covers(polygons: gpd.GeoDataFrame, xy: Floats, crs: CRS | None) -> Flags:
    """Flag the points in or on any polygon.

    The points go to the polygons' CRS, where edges are straight, so no edge is approximated.
    """
    x, y = transform(xy, crs, polygons.crs).T
    placed = np.isfinite(x) & np.isfinite(y)
    # Longitudes may run from -180 in one layer and from 0 in the other.
    turns = (0, 360, -360) if polygons.crs is not None and polygons.crs.is_geographic else (0,)
    shape = shapely.union_all(polygons.geometry.to_numpy())
    shapely.prepare(shape)
    inside = np.zeros(len(xy), bool)
    for turn in turns:
        inside[placed] |= shapely.intersects_xy(shape, x[placed] + turn, y[placed])
    return inside


def reproject(polygons: gpd.GeoDataFrame, crs: CRS | None) -> gpd.GeoDataFrame:
    """Move polygons to another CRS, first cutting long edges so that they bend as they should."""
    if crs is None or polygons.crs is None or polygons.crs == crs:
        return polygons
    bounds = polygons.bounds.to_numpy()
    pieces = np.hypot(*(bounds[:, 2:] - bounds[:, :2]).T) / 1000
    moved = polygons.set_geometry(polygons.segmentize(pieces)).to_crs(crs)
    if not np.isfinite(moved.total_bounds).all():
        raise InputError(
            f"The polygons ({extent(polygons.total_bounds, polygons.crs)}) reach beyond "
            f"{crs_name(crs)}. Check their CRS, or cut them to the study area."
        )
    return moved


def extent(bounds: Floats, crs: CRS | None) -> str:
    """Describe (xmin, ymin, xmax, ymax) for a message."""
    west, south, east, north = bounds
    return f"x {west:.8g} to {east:.8g}, y {south:.8g} to {north:.8g} in {crs_name(crs)}"


def elsewhere(polygons: gpd.GeoDataFrame, xy: Floats, crs: CRS | None) -> InputError:
    """The error for polygons that hold none of the points, with both extents in one CRS."""
    moved = transform(xy, crs, polygons.crs)
    if np.isfinite(moved).all():
        xy, crs = moved, polygons.crs
    points = np.concatenate([xy.min(axis=0), xy.max(axis=0)])
    return InputError(
        f"No individual lies within the polygons. The individuals span {extent(points, crs)}; the "
        f"polygons span {extent(polygons.total_bounds, polygons.crs)}. Check the CRS of both, "
        "and that x and y are not swapped."
    )


def _read(source: str) -> gpd.GeoDataFrame:
    (path,) = polygon_file(source)
    layer = source.partition("|layername=")[2] or None
    if not path.exists():
        raise InputError(f"The polygon file {path} does not exist. Check the path.")
    try:
        layers = [(name, kind) for name, kind in list_layers(path).items() if kind is not None]
        if not layers:
            return _read_vertices(path)
        areas = [name for name, kind in layers if "Polygon" in kind or kind == "Unknown"]
        if layer is None and len(areas) > 1:
            raise InputError(
                f"{path.name} has several polygon layers: {format_names(areas)}. "
                f'Pick one, as in "{path.name}|layername={areas[0]}".'
            )
        return read_features(path, layer or (areas or [layers[0][0]])[0]).reset_index(drop=True)
    except DataSourceError:
        return _read_vertices(path)
    except DataLayerError as error:
        raise InputError(f"Cannot read the polygons in {path}: {error}") from error


def _read_vertices(path: Path) -> gpd.GeoDataFrame:
    """Read one outline. Lines before the first vertex are a header."""
    if not path.is_file():
        raise InputError(f"{path} holds no polygon layer. Name a file.")
    raw = path.read_bytes()
    text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    vertices, header = [], ""
    for number, line in enumerate(text.replace('"', "").splitlines(), 1):
        if ";" in line or "\t" in line:
            line = line.replace(",", ".")
        if match := _VERTEX.fullmatch(line.strip()):
            vertices.append((float(match[1]), float(match[2])))
        elif line.strip(" \t,;") and vertices:
            raise InputError(
                f"{path.name}, line {number}: {line[:60]!r} is not a vertex. Give x and y alone."
            )
        elif line.strip(" \t,;"):
            header = line.strip().lower()
    if len(vertices) < 3:
        raise InputError(
            f"{path} is neither a vector file nor a list of at least three vertices. "
            "Give a polygon layer, or a text file with x and y on each line."
        )
    latitude_first = re.match(r"(lat|latitude|y|northing)\b", header)
    outline = np.array(vertices)[:, ::-1] if latitude_first else np.array(vertices)
    named_degrees = re.match(r"(lat|latitude|lon|long|longitude)\b", header)
    crs = "EPSG:4326" if named_degrees else None
    return gpd.GeoDataFrame(geometry=[shapely.Polygon(outline)], crs=crs)
