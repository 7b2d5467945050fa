"""Find the coordinates among a table's columns, and turn them into points."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geogenvar.base.arrays import Floats
from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.readers.degrees import marks_of, parse_coordinate, split_pair
from geogenvar.readers.tables import calls
from geogenvar.readers.tables.headers import axis_of, qualified_axes, squeezed
from geogenvar.samples.positions import declared_crs, utm
from geogenvar.space.plane import LON_LAT, transform

_BOTH = re.compile(r"(gps|coords?|coordinates|wkt|geom|geometry|xy|latlong?|long?lat|latlng)+")


@dataclass(frozen=True)
class Placing:
    """The options of `read` that say how to understand coordinates."""

    crs: Any = None
    xy: Sequence[str] | None = None
    swap_xy: bool = False
    decimal: str | None = None
    delimiter: str | None = None


def coordinate_columns(table: pd.DataFrame, placing: Placing) -> list[Any]:
    """The columns of x and y, or the one that holds both; none if the headers name none."""
    if placing.xy is not None:
        names = list(placing.xy)
        if len(set(names)) != len(names) or len(names) > 2 or not set(names) <= set(table.columns):
            raise InputError(
                f"`xy=` must name the columns of x and y, not {format_names(names)}. "
                f"The columns are {format_names(table.columns, 12)}."
            )
        return names
    found: dict[str | None, list[Any]] = {}
    for column in table.columns:
        found.setdefault(axis_of(column), []).append(column)
    pairs = [("longitude", "latitude"), ("x", "y")]
    crs = declared_crs(placing.crs)
    if placing.crs is not None and not (crs and crs.is_geographic):
        pairs.reverse()
    for x, y in pairs:
        if x in found and y in found:
            if len(found[x]) > 1 or len(found[y]) > 1:
                warn(
                    f"Of {format_names(found[x] + found[y])}, {found[x][0]!r} and {found[y][0]!r} "
                    "were taken as the coordinates. Name others with `xy=`."
                )
            return [found[x][0], found[y][0]]
    if qualified := qualified_axes(table.columns):
        if len(qualified) > 1:
            warn(
                f"Of {format_names(chain(*qualified))}, the first two were taken as the "
                "coordinates. Name others with `xy=`."
            )
        return list(qualified[0])
    return [column for column in table.columns if _BOTH.fullmatch(squeezed(column))][:1]


def with_points(table: pd.DataFrame, placing: Placing) -> tuple[gpd.GeoDataFrame, bool, list[str]]:
    """Give a table its points; also say whether it declares a local plane, and what was done.

    Rows with blank coordinates get no geometry.
    """
    if isinstance(table, gpd.GeoDataFrame) and placing.xy is None:
        if placing.swap_xy:
            table = table.set_geometry(table.geometry.transform(lambda xy: xy[:, ::-1]))
        return table, False, []
    if isinstance(table, gpd.GeoDataFrame):
        table = pd.DataFrame(table.drop(columns=table.active_geometry_name))
    columns = coordinate_columns(table, placing)
    if not columns:
        among = f" among {format_names(table.columns, 12)}" if table.shape[1] else ""
        raise InputError(
            f"There are no coordinates{among}. "
            "Give a file of them with `coords=`, or name their columns with `xy=`."
        )
    cells = table[columns] if len(columns) == 2 else _two_columns(table[columns], placing)
    cells = cells.iloc[:, ::-1] if placing.swap_xy else cells
    xy, in_degrees = _numbers(cells, placing)
    in_degrees |= all(re.search("lat|lon|lng", squeezed(name)) for name in columns)
    notes = [f"x and y are {' and '.join(repr(str(name)) for name in cells.columns)}."]
    table = table.drop(columns=columns)
    crs, planar = (LON_LAT if in_degrees and placing.crs is None else None), False
    if not in_degrees and (stated := _crs_column(table)) is not None:
        table, crs, planar = table.drop(columns=stated[0]), stated[1], stated[1] is None
    elif not in_degrees:
        xy, crs = _from_zones(table, columns, xy, placing)
    meant = declared_crs(placing.crs) or crs
    if meant is not None and meant.is_geographic:
        _warn_if_coarse(xy)
        beyond = (xy[:, 0] > 180) & (xy[:, 0] <= 360)
        xy[beyond, 0] -= 360
        notes += ["Longitudes from 180 to 360 were made negative."] * bool(beyond.any())
    points = np.where(np.isnan(xy).any(axis=1), None, shapely.points(xy))
    table = table.rename(columns={"geometry": "geometry_text"})
    return gpd.GeoDataFrame(table, geometry=points, crs=crs), planar, notes


def _two_columns(table: pd.DataFrame, placing: Placing) -> pd.DataFrame:
    """Cut a column that holds both coordinates, and put x first."""
    name, texts = str(table.columns[0]), [calls.cell_text(cell) for cell in table.iloc[:, 0]]
    pairs = [split_pair(text) for text in texts]
    if None in pairs:
        faulty = np.array([pair is None for pair in pairs])[:, None]
        raise calls.cell_error(table, faulty, "is not two coordinates. Correct it, or give `xy=`.")
    both = pd.DataFrame(pairs, table.index, [f"{name}, first", f"{name}, second"], dtype=object)
    first = " ".join(both.iloc[:, 0]).upper()
    if re.match(r"(gps)?lat", squeezed(name)) or re.search(r"[NS]", first):
        return both.iloc[:, ::-1]
    stated = re.search(r"lon|xy|wkt|geom", squeezed(name)) or re.search(r"W|E(?![-+\d])", first)
    if not stated and not placing.swap_xy:
        warn(f"{name!r} was read with x (longitude) first. If y is first, give `swap_xy=True`.")
    return both


def _numbers(table: pd.DataFrame, placing: Placing) -> tuple[Floats, bool]:
    """The coordinates, and whether their spelling shows them to be degrees."""
    cells, texts = calls.distinct_cells(table)
    degrees = "latitude" in map(axis_of, table.columns)
    marks = marks_of(texts, placing.decimal, placing.delimiter, degrees)
    parsed = [parse_coordinate(text, marks) for text in texts]
    faulty = np.array([p is None or bool(np.isinf(p.value)) for p in parsed])[cells]
    if faulty.any():
        raise calls.cell_error(
            table,
            faulty,
            "is not a coordinate. Write it as 46.2233 or 46°13'24\"N; see `decimal=`.",
        )
    values, hemispheres, angles = map(np.array, zip(*filter(None, parsed), strict=True))
    astray = np.column_stack(
        [
            np.isin(hemispheres[axis], list(other))
            for axis, other in zip(cells.T, ("NS", "EW"), strict=True)
        ]
    )
    if astray.any():
        raise calls.cell_error(
            table, astray, "belongs to the other axis. If all rows do, give `swap_xy=True`."
        )
    xy = values[cells].astype(float)
    if rounded := next(filter(_lost_digits, texts), None):
        warn(
            f"Coordinates such as {rounded} were rounded by a spreadsheet. Widen their columns or "
            "format them as numbers, and save the file again."
        )
    for name, axis in zip(table.columns, xy.T, strict=True):
        if re.search(r"(?<![a-z])(w|s|west|south)\W*$", str(name).lower()) and (axis > 0).any():
            warn(f"{name!r} was read as it stands. West and south must be negative: check that.")
    return xy, bool(angles.any())


def _lost_digits(text: str) -> bool:
    """Whether a number is written as a spreadsheet shows one that is too wide: 5.70E+06."""
    match = re.fullmatch(r"-?\d(?:[.,](\d+))?E\+(\d\d)", text)
    return match is not None and int(match[2]) > len(match[1] or "")


def _warn_if_coarse(degrees: Floats) -> None:
    """Point out degrees whose last decimal is a large part of the study area."""
    degrees = degrees[~np.isnan(degrees).any(axis=1)]
    if len(degrees) < 10 or len(np.unique(degrees, axis=0)) < 6:
        return
    for decimals in range(4):
        if (np.round(degrees, decimals) == degrees).all():
            if np.ptp(degrees, axis=0).max() < 20 * 10.0**-decimals:
                warn(
                    f"The coordinates have only {decimals} decimals, or steps of about "
                    f"{111 * 10.0**-decimals:.3g} km, which is coarse for this area. If a "
                    "spreadsheet rounded them, show all decimals and save the file again."
                )
            return


def _crs_column(table: pd.DataFrame) -> tuple[Any, CRS | None] | None:
    """A column named crs or epsg, and the one CRS that it gives."""
    for column in table.columns:
        if squeezed(column) in ("crs", "epsg"):
            stated = {calls.cell_text(cell) for cell in table[column]} - {""}
            if len(stated) > 1:
                raise InputError(
                    f"{column!r} gives several CRS ({format_names(sorted(stated))}). Use one."
                )
            if stated:
                return column, declared_crs(stated.pop())
    return None


def _from_zones(
    table: pd.DataFrame, columns: list[Any], xy: Floats, placing: Placing
) -> tuple[Floats, CRS | None]:
    """Bring UTM coordinates with a column of zones into their commonest zone."""
    named = ("utmzone", "zoneutm") + ("zone",) * bool(re.search("utm|east", squeezed(columns[0])))
    column = next((name for name in table.columns if squeezed(name) in named), None)
    located = ~np.isnan(xy).any(axis=1)
    if column is None or not located.any():
        return xy, None
    texts = table[column].map(calls.cell_text).str.upper().to_numpy(object)[located]
    zones = {text: re.fullmatch(r"([1-5]?\d|60) ?([C-X]?)", text.lstrip("0")) for text in texts}
    if not all(zones.values()):
        return xy, None
    declared = declared_crs(placing.crs)
    single = len({match[1] for match in zones.values() if match}) == 1
    if placing.crs is not None and single:
        return xy, None
    systems = {}
    for text, match in zones.items():
        assert match is not None
        if declared is not None and declared.utm_zone:
            north = declared.utm_zone.endswith("N") if match[2] in ("", "S") else match[2] >= "N"
        elif match[2] in ("", "S"):
            doubt = (
                f"The UTM zone {text!r} leaves the hemisphere open (S is also a band in the "
                f"north). Give `crs=UTM{match[1]}N` or `crs=UTM{match[1]}S`."
            )
            if not single:
                raise InputError(doubt)
            warn(f"{doubt} The coordinates were taken as a local plane.")
            return xy, None
        else:
            north = match[2] >= "N"
        systems[text] = utm(int(match[1]), north)
    target = declared or systems[pd.Series(texts).mode()[0]]
    moved = xy[located]
    for text, system in systems.items():
        moved[texts == text] = transform(moved[texts == text], system, target)
    xy[located] = moved
    if declared is None:
        warn(f"The zones in {column!r} were taken to be on WGS 84. For another datum, give `crs=`.")
    return xy, target
