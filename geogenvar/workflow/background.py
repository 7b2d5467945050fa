"""The user's rasters and study area, as they lie under the maps of a study."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats
from geogenvar.base.errors import GeogenvarError, warn
from geogenvar.plotting.maps import draw_background
from geogenvar.samples.individuals import plane_of
from geogenvar.space.grid import Grid
from geogenvar.space.polygons import as_polygons, reproject
from geogenvar.space.raster_cells import resampled
from geogenvar.workflow.job import Job
from geogenvar.writers.figures import ColourScale
from geogenvar.writers.geopackage import write_layer
from geogenvar.writers.raster import write_geotiff

OUTLINE = "study_area"
_CELLS_ACROSS = 600
_MARGIN = 0.15


class Background(NamedTuple):
    """Small copies on the samples' plane, so that a folder of results stands alone when moved."""

    grid: Grid
    rasters: dict[str, Floats]  # The first band of each.
    categorical: list[str]
    outline: Any  # A GeoDataFrame, or None.

    @classmethod
    def of(cls, job: Job) -> "Background":
        """The part of each raster around the samples and the study area."""
        plane, outline = plane_of(job.samples), None
        corners = plane.xy
        if job.within is not None:
            with _if_readable("The study area"):
                outline = reproject(as_polygons(job.within, job.samples.crs), plane.crs)
                outline = outline.geometry.to_frame("geometry").reset_index(drop=True)
                corners = np.vstack([corners, outline.total_bounds.reshape(2, 2)])
        corners = corners[np.isfinite(corners).all(axis=1)]
        size = np.ptp(corners, axis=0).max() or 1.0
        bounds = np.r_[corners.min(axis=0) - _MARGIN * size, corners.max(axis=0) + _MARGIN * size]
        grid = Grid.covering(bounds, size / _CELLS_ACROSS, plane.crs)
        rasters = {}
        for name, source in job.rasters.items():
            with _if_readable(f"The raster {name}"):
                rasters[name] = resampled(source, grid)
        rasters = {name: values for name, values in rasters.items() if np.isfinite(values).any()}
        return cls(grid, rasters, job.categorical, outline)

    @property
    def files(self) -> dict[str, str]:
        """The file of each raster, by the raster's name."""
        return {name: f"background_{i}.tif" for i, name in enumerate(self.rasters, 1)}

    def write(self, package: Path) -> None:
        """Write the rasters beside a GeoPackage, and the study area into it."""
        for name, file in self.files.items():
            low, high = np.nanmin(self.rasters[name]), np.nanmax(self.rasters[name])
            ramp = "tab20" if name in self.categorical else "gray"
            scale = ColourScale(ramp, float(low), float(high if high > low else low + 1))
            raster = {"value": self.rasters[name]}, self.grid.transform, self.grid.crs
            write_geotiff(package.with_name(file), *raster, metadata={}, scale=scale)
        if self.outline is not None:
            write_layer(package, OUTLINE, self.outline, metadata={}, overwrite=True)

    def draw(self, ax: Any, crs: Any) -> None:
        """Draw the first raster and the outline under a map, if that is on the same plane."""
        if crs == self.grid.crs:
            draw_background(ax, next(iter(self.rasters.values()), None), self.grid, self.outline)


@contextmanager
def _if_readable(what: str) -> Iterator[None]:
    """An input that was moved or closed since the analyses must not cost them their files."""
    try:
        yield
    except GeogenvarError as error:
        warn(f"{what} is not drawn on the maps. {error}")
