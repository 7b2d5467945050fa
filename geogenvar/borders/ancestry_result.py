"""What `ancestry` returns, and its map."""

from dataclasses import dataclass, replace
from typing import ClassVar

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from geogenvar.analysis.results import RasterResult, TableResult
from geogenvar.analysis.wording import in_words
from geogenvar.base.arrays import Floats
from geogenvar.base.errors import InputError, check_choice, format_names
from geogenvar.base.runtime import serially
from geogenvar.kriging.field import pooled_sites, straight
from geogenvar.kriging.means import KrigedMeans
from geogenvar.plotting.maps import draw_raster, draw_sites
from geogenvar.plotting.shares import draw_bars, draw_main_share, draw_pies
from geogenvar.sampling.sites import SiteLabels
from geogenvar.space.habitat import Habitat
from geogenvar.space.habitat_paths import unfolded
from geogenvar.space.map_cells import map_cells
from geogenvar.space.plane import transform
from geogenvar.space.polygons import PolygonsLike, as_polygons, polygon_file
from geogenvar.space.rasters import RasterLike, raster_file
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes

# An individual with less than this from any one source is called admixed.
_MOSTLY = 0.8


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AncestrySurface(RasterResult):
    """A band for each source, `Q1`, `Q2` and so on: its kriged share. They add up to 1."""

    _name = "ancestry_map"
    _title = "Map of ancestry"

    _xy: Floats

    def summary(self) -> str:
        main = np.array(list(self._bands.values()))[:, np.isfinite(self.values)].argmax(axis=0)
        areas = np.bincount(main, minlength=len(self._bands)) / len(main)
        parts = [f"{name} in {area:.0%}" for name, area in zip(self._bands, areas, strict=True)]
        return f"The largest share of ancestry is {in_words(parts)} of the mapped area."

    def plot(self, ax: "Axes | None" = None, *, band: str | None = None) -> Axes:
        """Draw the largest share in each cell, or the share of one `band`."""
        ax = figures.axes(ax)
        if band is None:
            draw_main_share(ax, np.array(list(self._bands.values())), list(self._bands), self._grid)
        else:
            values = self._bands[check_choice("band", band, self._bands)]
            draw_raster(ax, values, self._grid, f"Share of {band}", vmin=0, vmax=1)
        draw_sites(ax, self._xy)
        return ax

    def _colour_scale(self) -> figures.ColourScale:
        return figures.ColourScale(figures.RAMP, 0, 1)

    def _legend_ends(self) -> tuple[str, str]:
        return "None from source 1", "All from source 1"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Ancestry(TableResult):
    """A point for each individual, with its `id` and its shares `Q1`, `Q2` and so on."""

    _name = "ancestry"
    _title = "Ancestry"
    _shown: ClassVar[str] = "Q1"

    _errors: pd.DataFrame
    _runs: dict[int, Floats]
    _sites: SiteLabels
    _habitat: Habitat | None
    _own_crs: CRS | None

    @property
    def k(self) -> int:
        """The number of sources."""
        return int(self._options["k"])

    @property
    def errors(self) -> pd.DataFrame:
        """For a range of `k`: each one's cross-validated `error`, and its standard error `se`."""
        return self._errors.copy()

    def for_k(self, k: int) -> "Ancestry":
        """The result for another `k` of the range. A source keeps its number in each."""
        if k not in self._runs:
            raise InputError(
                f"There is no fit for `k={k}`. Choose from {format_names(self._runs)}."
            )
        table = ancestry_table(self._runs[k], self._table)
        return replace(self, _table=table, _options=self._options | {"k": k})

    def summary(self) -> str:
        shares = self._shares
        if self.k == 1:
            text = "With one source, every individual has all of its ancestry from it."
        else:
            counts = (shares >= _MOSTLY).sum(axis=0)
            parts = [f"{n:,} from {name}" for n, name in zip(counts, self._names, strict=True)]
            text = (
                f"Of {len(shares):,} individuals, those with at least {_MOSTLY:.0%} of their "
                f"ancestry from one source are {in_words(parts)}. The other "
                f"{len(shares) - counts.sum():,} are admixed."
            )
        if len(self._errors):
            best = self._errors["k"][self._errors["error"].idxmin()]
            text += f" The cross-validated error is least for k = {best}."
        if self._options["k_from"] == "populations":
            return f"{text} k is the number of populations found beyond isolation by distance."
        return (
            f"{text} Isolation by distance alone also gives such sources; find_populations tells "
            "which are real steps."
        )

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw a bar for each individual, by site if sites were sampled."""
        ax, sites = figures.axes(ax), self._sites
        draw_bars(ax, self._shares, self._names, sites.as_groups if sites.are_populations else None)
        return ax

    def plot_pies(self, ax: "Axes | None" = None) -> Axes:
        """Map the mean shares of each site as a pie, on `ax` or in a new figure."""
        ax, means = figures.axes(ax), site_shares(self)
        draw_pies(
            ax, means[["x", "y"]].to_numpy(), means[self._names].to_numpy(), self._names, self.crs
        )
        return ax

    def plot_errors(self, ax: "Axes | None" = None) -> Axes:
        """Draw the cross-validated error of each k, on `ax` or in a new figure."""
        if self._errors.empty:
            raise InputError("Errors are found for a range of k. Give one, such as `k=1..6`.")
        ax, errors = figures.axes(ax), self._errors
        ax.errorbar(errors["k"], errors["error"], errors["se"], fmt="o-", color=figures.COLOURS[0])
        ax.set(xlabel="Number of sources, k", ylabel="Cross-validated error", xticks=errors["k"])
        ax.spines[["top", "right"]].set_visible(False)
        return ax

    def surface(
        self,
        resolution: float | None = None,
        *,
        within: PolygonsLike | None = None,
        like: RasterLike | None = None,
    ) -> AncestrySurface:
        """Krige the shares to a map, which is blank far from the samples and outside the habitat.

        Parameters
        ----------
        resolution : float, optional
            The side of a cell, in metres.
        within : polygons, optional
            The area to map, in place of the samples' surroundings.
        like : raster, optional
            Take the grid and the CRS of this raster.
        """
        xy, habitat = self._table.get_coordinates().to_numpy(), self._habitat
        sites = pooled_sites(xy, self._sites.labels)
        if len(np.unique(sites.xy, axis=0)) < 3:
            raise InputError("A map of ancestry needs three separate sites. Draw the pies instead.")
        area = None if within is None else as_polygons(within, self._own_crs)
        grid, centres, inside = map_cells(xy, self.crs, area, habitat, resolution, like)
        between = straight if habitat is None else unfolded(habitat).between
        values = serially(lambda: KrigedMeans.fit(sites, self._shares, between).at(centres).clip(0))
        bands = np.full((self.k, len(inside)), np.nan)
        bands[:, inside] = (values / values.sum(axis=1, keepdims=True)).T
        files = self._provenance.sources + polygon_file(within) + raster_file(like)
        return AncestrySurface(
            _provenance=replace(self._provenance, sources=files),
            _options=self._options | {"resolution": grid.resolution},
            _grid=grid,
            _bands=dict(zip(self._names, bands.reshape(-1, *grid.shape), strict=True)),
            _xy=transform(sites.xy, self.crs, grid.crs),
        )

    @property
    def _names(self) -> list[str]:
        return [f"Q{number}" for number in range(1, self.k + 1)]

    @property
    def _shares(self) -> Floats:
        return self._table[self._names].to_numpy()


def ancestry_table(shares: Floats, points: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The points' `id`, and a column for each row of the shares."""
    columns = {f"Q{number}": row for number, row in enumerate(shares, 1)}
    return gpd.GeoDataFrame({"id": points["id"]} | columns, geometry=points.geometry)


def site_shares(found: Ancestry) -> pd.DataFrame:
    """A row for each `site`, with its `n` individuals, their mean shares and their centre."""
    sites = found._sites
    means = found.table.drop(columns="id").groupby(sites.labels).mean()
    return pd.DataFrame({"site": sites.names, "n": np.bincount(sites.labels)}).join(means)
