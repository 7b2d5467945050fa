"""The values of rasters at points."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd

from geogenvar.analysis.results import TableResult
from geogenvar.base.arrays import Floats, Ints
from geogenvar.base.choices import RasterMethod, words
from geogenvar.base.errors import InputError, check_choice, check_positive, warn
from geogenvar.base.runtime import Compute, require_memory, resources
from geogenvar.landscape.points import Points, as_points
from geogenvar.landscape.summaries import SUMMARIES, class_shares, share_columns, summarise
from geogenvar.plotting.maps import draw_points
from geogenvar.samples.samples import SamplesLike
from geogenvar.space.ground import Ground, centres_of, window_around
from geogenvar.space.plane import to_plane
from geogenvar.space.raster_cells import by_block, values_at
from geogenvar.space.raster_names import Categorical, categorical_names, distinct, named
from geogenvar.space.rasters import (
    Raster,
    RastersLike,
    cell_coordinates,
    check_crs,
    containing_cells,
    open_raster,
    raster_file,
)
from geogenvar.writers import figures


class Reading(NamedTuple):
    """How a raster is read at a point."""

    method: str = "nearest"
    radius: float | None = None

    @classmethod
    def checked(cls, method: str | None, radius: float | None) -> "Reading":
        """Fill in the default, and refuse a method that does not go with the radius."""
        if method is None:
            method = "nearest" if radius is None else "mean"
        check_choice("method", method, words(RasterMethod))
        if radius is None and method in SUMMARIES:
            raise InputError(f"`method={method}` sums up a circle. Give its `radius=`.")
        if radius is not None and method not in SUMMARIES:
            raise InputError(f"`method={method}` reads at a point. Leave out `radius=`.")
        return cls(method, None if radius is None else check_positive("radius", radius))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RasterValues(TableResult):
    """The points with their new columns, in the form that a command writes."""

    _name = "raster_values"
    _title = "Raster values"

    _columns: tuple[str, ...]

    @property
    def _shown(self) -> str:  # type: ignore[override]
        return self._columns[0]

    def summary(self) -> str:
        sentences = []
        for name in self._columns[:8]:
            known = self._table[name].dropna()
            span = f", from {known.min():.6g} to {known.max():.6g}" if len(known) else ""
            sentences.append(
                f"{name} has a value at {len(known):,} of {len(self._table):,} individuals{span}."
            )
        return " ".join(sentences)

    def plot(self, ax: Any = None) -> Any:
        """Map the first column, with crosses where it has no value."""
        ax, values = figures.axes(ax), self._table[self._columns[0]].to_numpy()
        plane = to_plane(as_points(self._table).xy, self._table.crs)
        draw_points(ax, plane.xy, values, plane.crs, figures.plain(self._columns[0]))
        return ax


def sample_rasters(
    samples: SamplesLike,
    rasters: RastersLike,
    *,
    method: RasterMethod | None = None,
    radius: float | None = None,
    categorical: Categorical = None,
    **compute: Unpack[Compute],
) -> gpd.GeoDataFrame:
    """Read rasters at the individuals, and return a copy of their table with a column for each.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        Points in any CRS, with or without genotypes.
    rasters : raster, list of them, or mapping from column names
        Each is a file, an open rasterio dataset or a map that geogenvar made, in any CRS. One of
        several bands gives the columns `name_band`; "file.tif|band=2" picks one.
    method : str, optional
        "nearest" (the default: the cell that holds the point) or "bilinear". With `radius`, "mean"
        (the default), "median", "min", "max" or "sd".
    radius : float, optional
        Summarise the point's own cell and those whose centres lie within this many metres.
    categorical : name, list of names or True, optional
        Rasters that hold classes, which are never averaged or interpolated. With `radius` they
        give the commonest class, and a column `name_class` with the share of each.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    GeoDataFrame
        The individuals, with the new columns.

    Notes
    -----
    Scale and offset are applied. Nodata and masked cells have no value: a point on one gets NaN,
    unless a `radius` reaches other cells, and so does a point off the raster. A warning counts
    them. Only the windows around the points are read.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> points = ggv.sample_rasters(plants, {"height": "data/elevation.tif"})
    >>> points["height"].head(3).tolist()
    [1030.0, 976.0, 1033.0]
    """
    with resources(**compute):
        return sampled(samples, rasters, Reading.checked(method, radius), categorical)._table


def sampled(samples: Any, rasters: Any, reading: Reading, categorical: Any) -> RasterValues:
    """Do what `sample_rasters` does, and keep where the values came from."""
    points, sources = as_points(samples), named(rasters)
    with_classes = categorical_names(categorical, sources)
    columns: list[tuple[str, Floats]] = []
    for name, source in sources.items():
        columns += raster_columns(points, name, source, reading, name in with_classes).items()
    names = [name for name, _ in columns]
    distinct(names + [name for name in set(points.frame.columns) if name in names])
    frame = points.frame
    files = tuple(file for source in sources.values() for file in raster_file(source))
    return RasterValues(
        _provenance=points.provenance(points.crs, files),
        _options=reading._asdict() | {"categorical": tuple(sorted(with_classes))},
        _table=pd.concat([frame, pd.DataFrame(dict(columns), frame.index)], axis=1),
        _columns=tuple(names),
    )


def raster_columns(
    points: Points, name: str, source: Any, reading: Reading, categorical: bool
) -> dict[str, Floats]:
    """The columns that one raster gives, with a warning that counts the points without a value."""
    with open_raster(source) as raster:
        check_crs(raster.grid, points.crs, raster.name)
        cells = cell_coordinates(raster.grid, points.xy, points.crs)
        inside = containing_cells(raster.grid, cells)[:, 0] >= 0
        if not inside.any():
            raise raster.elsewhere(points.xy, points.crs)
        labels = [name] if len(raster.bands) == 1 else [f"{name}_{band}" for band in raster.bands]
        if reading.radius is None:
            bilinear = reading.method == "bilinear" and not categorical
            found = dict(zip(labels, values_at(raster, cells[inside], bilinear), strict=True))
        else:
            found = _in_circles(raster, cells[inside], labels, reading, categorical)
    columns = {label: np.full(len(cells), np.nan) for label in found}
    for label, values in found.items():
        columns[label][inside] = values
    blank = np.isnan(sum((columns[label] for label in labels), np.zeros(len(cells))))
    if blank.any():
        warn(
            f"{blank.sum():,} of {len(blank):,} individuals have no value in {raster.name}: "
            f"{(~inside).sum():,} outside it and {(blank & inside).sum():,} on cells without data "
            f"({points.who(blank)}).",
            "coverage",
        )
    return columns


def _in_circles(
    raster: Raster, cells: Floats, labels: list[str], reading: Reading, categorical: bool
) -> dict[str, Floats]:
    assert reading.radius is not None
    ground, own = Ground(raster.grid, cells), containing_cells(raster.grid, cells)
    reaches = ground.reach(cells, reading.radius) + 1
    summaries: list[list[Any]] = [[None] * len(cells) for _ in labels]
    for point in (point for group in by_block(own) for point in group):
        bands = _circle(raster, ground, cells[point], own[point], reaches[point], reading.radius)
        for band, summary in zip(bands, summaries, strict=True):
            known = band[~np.isnan(band)]
            summary[point] = (
                class_shares(known, raster.name)
                if categorical
                else summarise(known, reading.method)
            )
    columns = {}
    for label, summary in zip(labels, summaries, strict=True):
        columns[label], shares = share_columns(summary) if categorical else (np.array(summary), {})
        columns |= {f"{label}_{code}": share for code, share in shares.items()}
    return columns


def _circle(
    raster: Raster, ground: Ground, cell: Floats, own: Ints, reach: Floats, radius: float
) -> Floats:
    """(bands, cells): the point's own cell, and those whose centres lie within the radius."""
    rows, columns = window_around(raster.grid, cell[None], reach)
    count = (rows.stop - rows.start) * (columns.stop - columns.start)
    what = f"A circle of {count:,} cells of {raster.name}"
    require_memory(count * (100 + 24 * len(raster.bands)), what, "Use a smaller `radius=`")
    centres = centres_of(rows, columns)
    away = np.linalg.norm(ground.places(centres) - ground.places(cell[None]), axis=1)
    within = (away <= radius * (1 + 1e-9)) | (centres == own + 0.5).all(axis=1)
    # Cells shrink towards a pole, so a large circle may pass the window that was guessed.
    inside = within.reshape(rows.stop - rows.start, -1)
    wider = window_around(raster.grid, cell[None], 2 * reach)
    for side, now, grown in zip((inside, inside.T), (rows, columns), wider, strict=True):
        if (side[0].any() and grown.start < now.start) or (
            side[-1].any() and grown.stop > now.stop
        ):
            return _circle(raster, ground, cell, own, 2 * reach, radius)
    return raster.read(rows, columns).reshape(len(raster.bands), -1)[:, within]
