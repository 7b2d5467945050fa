"""Cut a raster to polygons."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Unpack

import geopandas as gpd
import numpy as np
import shapely

from geogenvar.analysis.inputs import Provenance
from geogenvar.analysis.results import RasterResult, Result
from geogenvar.base.arrays import Flags, Floats
from geogenvar.base.errors import InputError
from geogenvar.base.runtime import Compute, require_memory, resources
from geogenvar.plotting.maps import draw_raster
from geogenvar.space.grid import Grid, check_cells
from geogenvar.space.ground import centres_of, map_xy, strips, window_around, window_grid
from geogenvar.space.plane import LON_LAT, crs_name, on_earth
from geogenvar.space.polygons import PolygonsLike, as_polygons, covers, polygon_file
from geogenvar.space.rasters import Raster, RasterLike, cell_coordinates, check_crs, open_raster
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ClippedRaster(RasterResult):
    """Part of a raster, on the same cells and in the same CRS."""

    _name = "clipped"
    _title = "Clipped raster"

    def summary(self) -> str:
        known, (rows, columns) = self.values[np.isfinite(self.values)], self._grid.shape
        span = f", from {known.min():.6g} to {known.max():.6g}" if len(known) else ""
        return f"{len(known):,} of its {rows:,} by {columns:,} cells have a value{span}."

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the first band."""
        ax = figures.axes(ax)
        draw_raster(ax, self.values, self._grid, figures.plain(next(iter(self._bands))))
        return ax

    def _heading(self) -> str:
        return f"{self._title} in {crs_name(self.crs)}"


class Cut(NamedTuple):
    """The smallest window around the cells whose centres lie in some polygons."""

    grid: Grid
    values: Floats  # (bands, rows, columns), NaN outside the polygons
    inside: Flags


def clip_raster(
    raster: RasterLike, polygons: PolygonsLike, **compute: Unpack[Compute]
) -> ClippedRaster:
    """Keep the cells of a raster whose centres lie in or on the polygons.

    Nothing is resampled, so the result stacks with the original. Other cells become NaN, and scale
    and offset are applied. Only the window around the polygons is read.

    Parameters
    ----------
    raster : file, open rasterio dataset, or a map that geogenvar made
        In any CRS.
    polygons : GeoDataFrame, file or geometry
        In any CRS; those without one are taken to be in the raster's.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    ClippedRaster
        The part of the raster around the polygons.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> part = ggv.clip_raster("data/elevation.tif", "data/habitats.gpkg")
    >>> list(part.bands)
    ['elevation']
    """
    with resources(**compute), open_raster(raster) as opened:
        shapes = polygons_on(opened, polygons)
        part = cut(opened, shapes)
    if part is None:
        raise missed(opened, shapes)
    names = opened.bands if opened.bands != ["1"] else [Path(opened.name).stem]
    return ClippedRaster(
        _provenance=raster_provenance(raster, opened, polygons),
        _options={"raster": opened.name},
        _grid=part.grid,
        _bands=dict(zip(names, part.values, strict=True)),
    )


def polygons_on(raster: Raster, polygons: Any) -> gpd.GeoDataFrame:
    """Gather polygons that can be matched with a raster."""
    try:
        return as_polygons(polygons, raster.grid.crs)
    except InputError:
        # If they can be read otherwise, the fault is the raster's lack of a CRS.
        check_crs(raster.grid, as_polygons(polygons, LON_LAT).crs, raster.name, "polygons")
        raise


def raster_provenance(source: Any, raster: Raster, polygons: Any) -> Provenance:
    """What a result of a raster and polygons came from."""
    files = raster.files + polygon_file(polygons)
    if isinstance(source, Result):
        files += source._provenance.sources
    crs = raster.grid.crs
    return Provenance(0, 0, crs, 0.0, "m" if on_earth(crs) else "map units", files)


def outline(shapes: gpd.GeoDataFrame) -> Floats:
    """Points along the polygons' edges, close enough together to follow them into another CRS."""
    west, south, east, north = shapes.total_bounds
    step = np.hypot(east - west, north - south) / 1000
    return shapely.get_coordinates(shapely.segmentize(shapes.geometry.to_numpy(), step))


def cut(raster: Raster, shapes: gpd.GeoDataFrame) -> Cut | None:
    """Read the cells in the polygons; None if there are none."""
    grid = raster.grid
    # A polygon may hold a pole, or all of the raster, with its edges nowhere near.
    marks = (np.indices((5, 5)).reshape(2, -1).T * np.subtract(grid.shape, 1) // 4) + 0.5
    marks = marks[covers(shapes, map_xy(grid, marks), grid.crs)]
    cells = np.vstack([cell_coordinates(grid, outline(shapes), shapes.crs), marks])
    if np.isnan(cells).any():
        cells = np.array([[0, 0], grid.shape], float)
    rows, columns = window_around(grid, cells, 2)
    shape = (rows.stop - rows.start, columns.stop - columns.start)
    if not all(shape):
        return None
    check_cells(*shape, "smaller polygons, or a coarser raster")
    what = f"A window of {shape[0]:,} by {shape[1]:,} cells of {raster.name}"
    require_memory(24 * len(raster.bands) * shape[0] * shape[1], what, "Use smaller polygons")
    centres = (map_xy(grid, centres_of(strip, columns)) for strip in strips(rows, columns))
    inside = np.concatenate([covers(shapes, xy, grid.crs) for xy in centres]).reshape(shape)
    if not inside.any():
        return None
    (top, bottom), (left, right) = (
        (np.flatnonzero(inside.any(axis=axis))[[0, -1]] + np.array([0, 1])).tolist()
        for axis in (1, 0)
    )
    inside = inside[top:bottom, left:right]
    rows = slice(rows.start + top, rows.start + bottom)
    columns = slice(columns.start + left, columns.start + right)
    values = raster.read(rows, columns)
    values[:, ~inside] = np.nan
    return Cut(window_grid(grid, rows, columns), values, inside)


def missed(raster: Raster, shapes: gpd.GeoDataFrame) -> InputError:
    """The error for polygons that hold no cell's centre."""
    edges = outline(shapes)
    cells = cell_coordinates(raster.grid, edges, shapes.crs)
    if ((cells > 0) & (cells < raster.grid.shape)).all(axis=1).any():
        return InputError(
            f"No cell of {raster.name} has its centre in the polygons. Use larger polygons, or a "
            "finer raster."
        )
    return raster.elsewhere(edges, shapes.crs, "polygons")
