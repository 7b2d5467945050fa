"""The fitted gene flow as a raster, and as resistance."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geogenvar.analysis.results import RasterResult
from geogenvar.base.arrays import Flags, Floats
from geogenvar.base.errors import InputError, check_choice
from geogenvar.migration.habitat import FlowArea
from geogenvar.migration.lattice import Lattice
from geogenvar.plotting.maps import draw_raster, draw_sites
from geogenvar.space.grid import Grid
from geogenvar.space.polygons import covers
from geogenvar.space.raster_cells import touched
from geogenvar.space.template import centres_in
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes

_LABELS = {
    "gene_flow": "Relative gene flow (log$_2$)",
    "gene_flow_se": "Standard error of relative gene flow (log$_2$)",
    "resistance": "Relative resistance",
}
_CELLS_AT_ONCE = 250_000
Z_95 = 1.96


class FlowField(NamedTuple):
    """Log2 of relative gene flow at the nodes of a lattice."""

    lattice: Lattice
    habitat: FlowArea
    values: Floats
    errors: Floats
    sampled: Floats  # The positions of the individuals.

    def bands(self, grid: Grid, mask_distance: float) -> dict[str, Floats]:
        """Gene flow and its error in the cells that are in the habitat and near a sample."""
        from scipy.spatial import KDTree

        centres = centres_in(grid, self.habitat.crs)
        mapped: Flags = np.isfinite(centres.sum(axis=1))
        mapped[mapped] = covers(self.habitat.frame, centres[mapped], self.habitat.crs)
        mapped[mapped] = KDTree(self.sampled).query(centres[mapped])[0] <= mask_distance
        values, errors = self._read(grid, centres, mapped)
        return {"gene_flow": values, "gene_flow_se": errors}

    def resistance(self, grid: Grid) -> dict[str, Floats]:
        """The inverse of gene flow in every cell that the habitat touches, which leaves no gap."""
        centres = centres_in(grid, self.habitat.crs)
        mapped = touched(self.habitat.frame, grid).ravel() & np.isfinite(centres).all(axis=1)
        return {"resistance": 2 ** -self._read(grid, centres, mapped, everywhere=True)[0]}

    def _read(self, grid: Grid, centres: Floats, mapped: Flags, everywhere: bool = False) -> Floats:
        if not everywhere:  # An island without samples has no nodes.
            mapped[mapped] = self.lattice.covers(centres[mapped])
        if not mapped.any():
            raise InputError(
                "No cell lies in the habitat and near a sample. Use a finer `resolution=` or a "
                "larger `mask_distance=`, and check that a raster in `like=` covers the samples."
            )
        bands, cells = np.full((2, len(mapped)), np.nan), np.flatnonzero(mapped)
        for run in np.array_split(cells, -(-len(cells) // _CELLS_AT_ONCE)):
            stencil = self.lattice.stencil(centres[run])
            bands[:, run] = stencil.read(self.values), stencil.read(self.errors)
        return bands.reshape(2, *grid.shape)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GeneFlowSurface(RasterResult):
    """The bands `gene_flow`, as log2 of its ratio to the typical one, and `gene_flow_se`."""

    _name = "gene_flow"
    _title = "Gene flow"

    _sites: Floats  # In the grid's CRS.
    _verdict: str
    _detectable: float

    def summary(self) -> str:
        return self._verdict

    def plot(self, ax: "Axes | None" = None, *, band: str | None = None) -> Axes:
        """Draw a `band`, the first by default, with the sites on top."""
        first, ax = next(iter(self._bands)), figures.axes(ax)
        band = first if band is None else check_choice("band", band, self._bands)
        scale = self._colour_scale() if band == first else None
        style = {} if scale is None else scale._asdict()
        draw_raster(ax, self._bands[band], self._grid, _LABELS[band], **style)
        if band == "gene_flow":
            self._outline(ax)
        draw_sites(ax, self._sites)
        return ax

    def _outline(self, ax: Axes) -> None:
        """Ring the areas whose 95% interval lies wholly below, or above, the typical value."""
        deviates = self.values / np.maximum(self._bands["gene_flow_se"], 1e-12)
        levels = [z for z in (-Z_95, Z_95) if np.nanmin(deviates) < z < np.nanmax(deviates)]
        if levels and min(deviates.shape) > 1:
            x, y = self._grid.centres().T.reshape(2, *deviates.shape)
            ax.contour(x, y, deviates, levels, colors="0.2", linewidths=0.7, linestyles="dashed")

    def _colour_scale(self) -> figures.ColourScale | None:
        # Barriers are red, as on the maps of differentiation.
        return figures.ColourScale.around(0, 1, self.values, "RdBu")

    def _legend_ends(self) -> tuple[str, str] | None:
        if (scale := self._colour_scale()) is None:
            return None
        low, high = (f"{float(f'{2**end:.2g}'):g} times typical" for end in scale[1:])
        return f"Low: {low}", f"High: {high}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ResistanceSurface(GeneFlowSurface):
    """The band `resistance`: the inverse of relative gene flow, with no value off the habitat."""

    _name = "resistance"
    _title = "Fitted resistance"

    def _colour_scale(self) -> None:
        return None


def detectable_of(surface: GeneFlowSurface) -> float:
    """`GeneFlow.detectable`, from its map."""
    return surface._detectable


def clearest_low(surface: RasterResult) -> int:
    """The cell, counted row by row, whose 95% interval has the lowest upper limit."""
    return int(np.nanargmin(surface.values + Z_95 * surface.bands["gene_flow_se"]))


def varies(surface: RasterResult) -> bool:
    """The map of a study is flat unless it predicts better than a uniform landscape."""
    return bool(np.nanstd(surface.values) > 1e-9)
