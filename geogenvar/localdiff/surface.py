"""The kriged surface as a raster, and the cells that it covers."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np

from geogenvar.analysis.results import RasterResult
from geogenvar.analysis.wording import label_of
from geogenvar.base.arrays import Flags, Floats
from geogenvar.base.errors import InputError, check_choice, check_positive
from geogenvar.localdiff.site_data import SiteData
from geogenvar.plotting.maps import draw_raster, draw_sites
from geogenvar.space.area import sampled_area
from geogenvar.space.extent import diameter, nearest_distances
from geogenvar.space.grid import Grid
from geogenvar.space.polygons import as_polygons, covers, elsewhere
from geogenvar.space.template import centres_in
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes, ColourScale


class MappedCells(NamedTuple):
    """The cells of a grid that get a value."""

    grid: Grid
    mapped: Flags  # For each cell, row by row.
    points: Floats  # The centres of those, on the plane of the analysis.
    mask_distance: float

    @classmethod
    def on(
        cls, grid: Grid, site_data: SiteData, within: Any, mask_distance: float | None
    ) -> "MappedCells":
        """Those in the area, and no farther than `mask_distance` from a site. There may be none."""
        from scipy.spatial import KDTree

        xy, crs = site_data.xy, site_data.provenance.crs
        if mask_distance is None:
            # Polygons say where values are wanted, so more of them is filled.
            reach = diameter(xy) / (6 if within is None else 2)
            mask_distance = max(reach, 2 * float(np.median(nearest_distances(xy))))
        elif mask_distance != np.inf:
            mask_distance = check_positive("mask_distance", mask_distance)
        centres = centres_in(grid, crs)
        mapped = np.isfinite(centres[:, 0]) & np.isfinite(centres[:, 1])
        mapped[mapped] = covers(area_of(site_data, within), centres[mapped], crs)
        mapped[mapped] = KDTree(xy).query(centres[mapped])[0] <= mask_distance
        return cls(grid, mapped, centres[mapped], float(mask_distance))

    def checked(self) -> "MappedCells":
        """These cells, if there are any."""
        if not len(self.points):
            raise InputError(
                "No cell has its centre in the area and near a site. Use a finer `resolution=` or "
                "a larger `mask_distance=`, and check that a raster in `like=` covers the sites."
            )
        return self

    def only(self, kept: Flags) -> "MappedCells":
        """Some of these cells."""
        mapped = self.mapped.copy()
        mapped[mapped] = kept
        return self._replace(mapped=mapped, points=self.points[kept])

    def band(self, values: Floats) -> Floats:
        """Lay a value for each point out in rows, with NaN elsewhere."""
        band = np.full(len(self.mapped), np.nan)
        band[self.mapped] = values
        return band.reshape(self.grid.shape)


def area_of(site_data: SiteData, within: Any) -> gpd.GeoDataFrame:
    """The user's polygons, or else the sampled area."""
    xy, crs = site_data.xy, site_data.provenance.crs
    if within is None:
        return sampled_area(xy, crs)
    area = as_polygons(within, site_data.own_crs)
    if not covers(area, xy, crs).any():
        raise elsewhere(area, xy, crs)
    return area


def relative_scale(relative: Floats, n_loci: int) -> ColourScale:
    """Colours for R. They span at least its noise on so many loci, so that noise stays pale."""
    return ColourScale.around(1, float(np.clip(3 * (2 / n_loci) ** 0.5, 0.5, 1.5)), relative)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Surface(RasterResult):
    """The map of local differentiation.

    The band `local_diff` is the map, on the scale of the paper, and `relative` is the same as a
    ratio that is 1 on a uniform landscape. `semivariance` is the kriged semivariance to the
    neighbours. `smoothed` is one minus the kriged correlation, which mostly follows diversity.
    Standard errors add a band `_se` for each.
    """

    _name = "local_diff"
    _title = "LocalDiff surface"

    _sites: Floats  # In the grid's CRS.
    _uniform: tuple[float, float]  # The map where R is 1, and its change for each unit of R.
    _scale: ColourScale  # That of R at the sites, which the map shares.

    def summary(self) -> str:
        relative = self._bands["relative"]
        text = (
            f"Local differentiation over {self._length(self._options['distance'])} is "
            f"{np.nanmin(relative):.2f} to {np.nanmax(relative):.2f} times that of a uniform "
            "landscape"
        )
        if "relative_se" in self._bands:
            error = np.nanmedian(self._bands["relative_se"])
            text += f", with a typical standard error of {error:.2g}"
        return f"{text}. Every such map has highs and lows: alone they are no proof of a barrier."

    def plot(self, ax: "Axes | None" = None, *, band: str = "local_diff") -> Axes:
        """Draw a `band` with the sites on top. The map itself is labelled by its ratio R."""
        check_choice("band", band, self._bands)
        ax, band = figures.axes(ax), "relative" if band == "local_diff" else band
        values = self._bands[band]
        style = (
            relative_scale(values, self._provenance.n_loci)._asdict() if band == "relative" else {}
        )
        image = draw_raster(ax, values, self._grid, label_of(band), **style)
        if band == "relative":
            ax.set_facecolor(figures.BLANK)
            if image.colorbar is not None:
                image.colorbar.ax.set_ylim(bottom=max(style["vmin"], min(0, np.nanmin(values))))
        draw_sites(ax, self._sites)
        return ax

    def _colour_scale(self) -> ColourScale:
        level, step = self._uniform
        ramp, *ends = self._scale
        return ColourScale(ramp, *(level + step * (float(end) - 1) for end in ends))

    def _legend_ends(self) -> tuple[str, str]:
        most = f"{self._scale.vmax:.2g} times a uniform landscape, or more"
        return "Less than on a uniform landscape", most
