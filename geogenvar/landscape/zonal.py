"""Sum up a raster by polygon."""

from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geogenvar.analysis.results import TableResult
from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.base.runtime import Compute, report_progress, resources
from geogenvar.landscape.clip import cut, missed, polygons_on, raster_provenance
from geogenvar.landscape.summaries import SUMMARIES, class_shares, share_columns, summarise
from geogenvar.samples.individuals import column_of
from geogenvar.space.plane import crs_name
from geogenvar.space.polygons import PolygonsLike
from geogenvar.space.rasters import RasterLike, open_raster
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ZonalSummary(TableResult):
    """A row for each zone and band.

    `table` has `zone`, `band`, `n_cells` (with a value) and `n_missing` (the raster's cells in the
    zone without one). Then come `mean`, `sd`, `min`, `median` and `max`, or for classes
    `commonest` and `share_<class>`.
    """

    _name = "zonal_summary"
    _title = "Zonal summary"
    _shown = "mean"

    _quantity: str

    @property
    def zones(self) -> gpd.GeoDataFrame:
        """The table with each zone's polygons, in the CRS that they came in."""
        return self._table.copy()

    @property
    def crs(self) -> CRS | None:
        """The CRS of the zones."""
        return self._table.crs

    def summary(self) -> str:
        rows = self._first_band().query("n_cells > 0")
        start = f"{len(rows):,} of {len(self._first_band()):,} zones hold cells with a value."
        if "mean" not in rows or rows.empty:
            return start
        low, high = (rows.iloc[i] for i in (rows["mean"].argmin(), rows["mean"].argmax()))
        return (
            f"{start} Their means run from {low['mean']:.4g} ({low['zone']}) to "
            f"{high['mean']:.4g} ({high['zone']})."
        )

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw each zone's mean, standard deviation and range, or its shares of classes."""
        ax, rows = figures.axes(ax), self._first_band()
        places = np.arange(len(rows))
        if "mean" in rows:
            ax.hlines(places, rows["min"], rows["max"], color=figures.GREY, lw=0.8, label="Range")
            style = {"fmt": "o", "color": figures.COLOURS[0], "elinewidth": 3, "markersize": 8}
            ax.errorbar(rows["mean"], places, xerr=rows["sd"], label="Mean ± sd", **style)
            ax.set_xlabel(figures.plain(self._quantity))
        else:
            left = np.zeros(len(rows))
            for index, (name, share) in enumerate(rows.filter(like="share_").fillna(0).items()):
                colour = figures.series_style(index)["color"]
                hatch = ("", "//", "..", "xx")[index // len(figures.COLOURS) % 4]
                label = name.removeprefix("share_")
                ax.barh(places, share, left=left, color=colour, hatch=hatch, label=label)
                left = left + share.to_numpy()
            ax.set_xlabel("Share of cells")
        ax.set_yticks(places, [figures.plain(zone) for zone in rows["zone"]])
        ax.set_ylim(len(rows) - 0.5, -0.5)
        ax.spines[["top", "right"]].set_visible(False)
        ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
        return ax

    def _first_band(self) -> pd.DataFrame:
        table = self.table
        return table[table["band"] == table["band"].iloc[0]]

    def _heading(self) -> str:
        return f"{self._title} of {self._options['raster']}, in {crs_name(self._provenance.crs)}"


def zonal_summary(
    raster: RasterLike,
    polygons: PolygonsLike,
    *,
    by: str | None = None,
    categorical: bool = False,
    **compute: Unpack[Compute],
) -> ZonalSummary:
    """Summarise a raster over the cells whose centres lie in or on each polygon.

    Parameters
    ----------
    raster : file, open rasterio dataset, or a map that geogenvar made
        In any CRS.
    polygons : GeoDataFrame, file or geometry
        In any CRS; those without one are taken to be in the raster's. They may overlap.
    by : str, optional
        An attribute. Polygons that share its value form one zone. By default each is a zone,
        named by its index.
    categorical : bool
        The raster holds classes: give the commonest, and the share of each.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    ZonalSummary
        A row for each zone and band.

    Notes
    -----
    Each cell counts once, and `sd` is that of the cells themselves (divided by their number).
    Cells are not independent, so it says nothing of whether two zones differ.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> zones = ggv.zonal_summary("data/elevation.tif", "data/habitats.gpkg", by="habitat")
    >>> zones.table[["zone", "n_cells", "median"]]
         zone  n_cells  median
    0  forest     2854   983.0
    1   heath     3800  1033.0
    """
    with resources(**compute), open_raster(raster) as opened:
        zones = _zones(polygons_on(opened, polygons), by)
        rows, shares = [], []
        for index, zone in enumerate(zones["zone"]):
            part = cut(opened, zones.iloc[[index]])
            cells = (
                np.empty((len(opened.bands), 0)) if part is None else part.values[:, part.inside]
            )
            for band, values in zip(opened.bands, cells, strict=True):
                known = values[~np.isnan(values)]
                counts = {"n_cells": len(known), "n_missing": len(values) - len(known)}
                rows.append({"zone": zone, "band": band} | counts)
                if categorical:
                    shares.append(class_shares(known, opened.name))
                else:
                    rows[-1] |= {name: summarise(known, name) for name in SUMMARIES}
            report_progress("Zones", index + 1, len(zones))
    table = pd.DataFrame(rows)
    if not table[["n_cells", "n_missing"]].any(axis=None):
        raise missed(opened, zones)
    if categorical:
        table["commonest"], columns = share_columns(shares)
        table = table.join(pd.DataFrame(columns).add_prefix("share_"))
    if len(empty := table["zone"][table["n_cells"] == 0].unique()):
        warn(
            f"{len(empty):,} of {len(zones):,} zones hold the centre of no cell of {opened.name} "
            f"that has a value: {format_names(empty)}."
        )
    shapes = np.repeat(zones.geometry.to_numpy(), len(opened.bands))
    quantity = Path(opened.name).stem if opened.bands[0].isdecimal() else opened.bands[0]
    return ZonalSummary(
        _provenance=raster_provenance(raster, opened, polygons),
        _options={"raster": opened.name, "by": by, "categorical": bool(categorical)},
        _quantity=quantity,
        _table=gpd.GeoDataFrame(table, geometry=shapes, crs=zones.crs),
    )


def _zones(shapes: gpd.GeoDataFrame, by: str | None) -> gpd.GeoDataFrame:
    geometry = shapes.geometry.to_numpy()
    if by is None:
        return gpd.GeoDataFrame({"zone": list(shapes.index)}, geometry=geometry, crs=shapes.crs)
    zone, names = pd.factorize(column_of(shapes, by, "by"))
    if not len(names):
        raise InputError(f"The column {by!r} is empty. Name another with `by=`.")
    if (zone < 0).any():
        warn(f"{(zone < 0).sum():,} of {len(zone):,} polygons have no {by!r}, and are in no zone.")
    merged = [shapely.union_all(geometry[zone == index]) for index in range(len(names))]
    return gpd.GeoDataFrame({"zone": names}, geometry=merged, crs=shapes.crs)
