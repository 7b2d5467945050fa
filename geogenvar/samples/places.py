"""Points that carry no genotypes: the sites of a matrix, or of a planned survey."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd

from geogenvar.base.arrays import Ints, MatrixLike, SupportsArray
from geogenvar.base.errors import InputError
from geogenvar.samples.individuals import column_of, find_id_column, plane_of, sources_of
from geogenvar.samples.positions import point_coordinates, settle_crs
from geogenvar.samples.samples import Samples, SamplesLike
from geogenvar.space.plane import Plane, to_plane

_SITE_NAMES = ("site", "population", "pop", "deme")


class Places(NamedTuple):
    """Named points, in their own CRS and on a plane."""

    frame: gpd.GeoDataFrame
    ids: list[str]
    plane: Plane
    sources: tuple[Path, ...]


PlacesLike: TypeAlias = SamplesLike | gpd.GeoSeries | MatrixLike | Places
# One number for all sites, one for each, or a column's name.
CountsLike: TypeAlias = int | str | Sequence[int] | SupportsArray


def as_places(points: Any, option: str) -> Places:
    """Accept Samples, a GeoDataFrame or GeoSeries of points, or (x, y) rows on a local plane."""
    if isinstance(points, Places):
        return points
    if isinstance(points, Samples):
        return Places(points.frame, points.ids, plane_of(points), sources_of(points))
    if isinstance(points, gpd.GeoSeries):
        points = gpd.GeoDataFrame(geometry=points)
    if not isinstance(points, gpd.GeoDataFrame):
        try:
            x, y = np.array(points, float).T
            points = gpd.GeoDataFrame(geometry=gpd.points_from_xy(x, y))
        except (TypeError, ValueError) as error:
            raise InputError(
                f"`{option}=` takes a GeoDataFrame of points, or rows of x and y."
            ) from error
        return places_in(points, "planar")
    return places_in(points, None)


def places_in(frame: gpd.GeoDataFrame, crs: Any, sources: tuple[Path, ...] = ()) -> Places:
    """The points of a frame, named by its ID or site column, else by its index."""
    if frame.empty:
        raise InputError("There are no positions. Give a point for each site.")
    frame = settle_crs(frame, crs)
    column = name_column(frame)
    ids = [str(name) for name in (frame.index if column is None else frame[column])]
    return Places(frame, ids, to_plane(point_coordinates(frame, ids), frame.crs), sources)


def name_column(table: pd.DataFrame) -> Any:
    """The column whose header says that it names the sites, if there is one."""
    named = (column for column in table if str(column).strip().lower() in _SITE_NAMES)
    return find_id_column(table) or next(named, None)


def counts_for(counts: Any, places: Places, option: str) -> Ints:
    """A whole number from 1 up for each place, from one number, one for each, or a column."""
    given = column_of(places.frame, counts, option) if isinstance(counts, str) else counts
    try:
        values = np.broadcast_to(np.asarray(given, float), len(places.ids))
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if not ((values >= 1) & (values < 2**31) & (values == np.rint(values))).all():
        raise InputError(
            f"`{option}=` must be a whole number from 1 up, one for each of the "
            f"{len(places.ids):,} sites, or the name of a column that holds them."
        )
    return values.astype(np.int64)
