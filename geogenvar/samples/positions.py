"""Check that every individual has one position that makes sense in its CRS."""

import re
from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from geogenvar.base.arrays import Floats
from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.space.plane import LON_LAT, crs_name, parse_crs, real_crs, transform


def declared_crs(crs: Any) -> CRS | None:
    """Understand a `crs` option, which may also be a WGS 84 zone such as "UTM 32N"."""
    zone = re.fullmatch(r"utm\W*(?:zone)?\W*(\d\d?)\W*([ns])", str(crs).strip(), re.IGNORECASE)
    if zone and 1 <= int(zone[1]) <= 60:
        return utm(int(zone[1]), zone[2].upper() == "N")
    return parse_crs(crs)


def utm(zone: int, north: bool) -> CRS:
    """A UTM zone on WGS 84."""
    return CRS.from_epsg((32600 if north else 32700) + zone)


def settle_crs(frame: gpd.GeoDataFrame, crs: Any) -> gpd.GeoDataFrame:
    """Apply the CRS that the user declared, or warn of coordinates that could be degrees."""
    if frame.crs is not None and real_crs(frame.crs) is None:
        frame = frame.set_crs(None, allow_override=True)
    if crs is not None:
        declared = declared_crs(crs)
        if frame.crs is not None and not frame.crs.equals(declared, ignore_axis_order=True):
            warn(
                f"The points come in {crs_name(frame.crs)}, but `crs=` says that the same numbers "
                f"are in {crs_name(declared)}, so that is how they are read. To reproject them "
                "instead, use `projection=`."
            )
        return frame.set_crs(declared, allow_override=True)
    west, south, east, north = frame.total_bounds
    if frame.crs is None and west >= -180 and east <= 360 and south >= -90 and north <= 90:
        warn(
            "The coordinates have no CRS and were taken as a local plane, but they could be "
            "degrees. Give `crs=EPSG:4326` if they are, or `crs=planar` if they are not.",
            "plane",
        )
    elif frame.crs is None and west >= -90 and east <= 90 and south >= -180 and north <= 180:
        warn(
            "The coordinates have no CRS and were taken as a local plane, but they could be "
            "degrees with latitude first. Give `crs=EPSG:4326` and `swap_xy=True` if they are, "
            "or `crs=planar` if they are not.",
            "plane",
        )
    return frame


def point_coordinates(frame: gpd.GeoDataFrame, ids: Sequence[str]) -> Floats:
    """The (x, y) of each row, or an error naming the rows that have none."""
    shapes, names = frame.geometry.to_numpy(), np.asarray(ids, object)
    blank = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    others = ~blank & (shapely.get_num_coordinates(shapes) != 1)
    if others.any():
        raise InputError(
            f"{others.sum():,} of {len(frame):,} geometries are not single points (first: "
            f"{names[others][0]!r}, a {shapes[others][0].geom_type}). Give one point for each "
            "individual, such as the centroid."
        )
    xy = np.full((len(frame), 2), np.nan)
    xy[~blank] = shapely.get_coordinates(shapes[~blank])
    unlocated = ~np.isfinite(xy).all(axis=1)
    if unlocated.any():
        raise InputError(
            f"{unlocated.sum():,} of {len(frame):,} individuals have no coordinates "
            f"({format_names(names[unlocated])}). Add their coordinates, or read the file with "
            "`skip_unlocated=True`."
        )
    if frame.crs is not None and frame.crs.is_geographic:
        degrees = np.abs(xy) * np.degrees(frame.crs.axis_info[0].unit_conversion_factor)
        for axis, word, limit in ((1, "latitude", 90), (0, "longitude", 360)):
            if (beyond := degrees[:, axis] > limit * (1 + 1e-12)).any():
                raise InputError(
                    f"{beyond.sum():,} of {len(frame):,} individuals have a {word} beyond {limit}° "
                    f"(first: {names[beyond][0]!r}, at {xy[beyond][0, axis]:g}). Longitude and "
                    "latitude may be swapped (`swap_xy=True`), a decimal point may be lost, or "
                    "the coordinates may be projected: check `crs=`."
                )
    return xy


def warn_if_off_the_map(xy: Floats, crs: CRS | None) -> None:
    """Point out projected coordinates that lie far outside the area that their CRS is for."""
    if crs is None or not crs.is_projected or crs.area_of_use is None:
        return
    west, south, east, north = crs.area_of_use.bounds
    middle = np.median(xy, axis=0)
    lon, lat = np.nan_to_num(transform(np.array([middle, middle[::-1]]), crs, LON_LAT)).T
    margin, width = 5, (east - west) % 360 or 360
    inside = (lat > south - margin) & (lat < north + margin)
    inside &= (lon - west + margin) % 360 < width + 2 * margin
    if not inside[0]:
        remedy = "They fit with `swap_xy=True`." if inside[1] else "Check `crs=` and their units."
        warn(f"The coordinates lie far outside the area that {crs_name(crs)} is for. {remedy}")
