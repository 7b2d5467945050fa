"""LocalDiff's values along a linear habitat."""

from dataclasses import dataclass
from typing import Any, ClassVar

import geopandas as gpd
import numpy as np
import shapely

from geogenvar.analysis.results import TableResult
from geogenvar.analysis.wording import label_of
from geogenvar.base.errors import InputError, check_choice, warn
from geogenvar.localdiff.site_data import SiteData
from geogenvar.plotting.curves import draw_curve
from geogenvar.space.lines import as_shapes, principal_coordinates
from geogenvar.space.polygons import reproject
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Profile(TableResult):
    """The sites of a `LocalDiff` in order, with their place `along` a line and their `offset`."""

    _name = "local_diff_profile"
    _title = "LocalDiff along a line"
    _shown: ClassVar[str] = "relative"

    def summary(self) -> str:
        peak = self._table.loc[self._table["relative"].idxmax()]
        return (
            f"Along {self._length(np.ptp(self._table['along']))}, differentiation is highest at "
            f"{self._length(peak['along'])}, where it is {peak['relative']:.2f} times that of a "
            "uniform habitat. Every profile has a peak, so test it before you call it a barrier."
        )

    def plot(self, ax: "Axes | None" = None, *, column: str = "relative") -> Axes:
        """Draw a `column` against distance along the line. "local_diff" is the paper's value."""
        table = self._table
        check_choice("column", column, list(table.columns.drop(["id", "geometry"])))
        ax = figures.axes(ax)
        draw_curve(ax, table["along"], table[column], None)
        if column == "relative":
            ax.axhline(1, color=figures.GREY, linewidth=0.8, zorder=1)
        figures.curve_axes(ax, label_of(column), self._provenance.unit, "Distance along the line")
        return ax


def along_line(sites: gpd.GeoDataFrame, site_data: SiteData, line: Any) -> gpd.GeoDataFrame:
    """The sites, placed on a given line or else on their own main axis."""
    if line is None:
        along, offset = principal_coordinates(shapely.get_coordinates(sites.geometry)).T
        along, offset = along - along.min(), np.abs(offset)
    else:
        shapes = reproject(as_shapes(line, site_data.own_crs, "line"), sites.crs).geometry.array
        path = shapely.line_merge(shapely.GeometryCollection(list(shapes)))
        if path.geom_type != "LineString" or (shapely.get_dimensions(shapes) > 1).any():
            raise InputError("`line=` must be one line, without branches or gaps. Select one.")
        points = sites.geometry.array
        along, offset = shapely.line_locate_point(path, points), shapely.distance(path, points)
    if offset.max() > 0.1 * np.ptp(along):
        warn(
            f"Some sites lie far from the line (up to {offset.max():,.3g} "
            f"{site_data.provenance.unit}), so the profile mixes different places. Give the "
            "habitat's `line=`, or use the map."
        )
    table = sites.copy()
    table.insert(1, "along", along)
    table.insert(2, "offset", offset)
    return table.sort_values("along", kind="stable").reset_index(drop=True)
