"""A resistance surface with individuals on it: what least-cost and circuit distances start from."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from geogenvar.analysis.inputs import Provenance
from geogenvar.analysis.results import RasterResult
from geogenvar.base.arrays import Floats
from geogenvar.base.errors import InputError, check_positive, warn
from geogenvar.base.runtime import memory_budget, require_memory
from geogenvar.landscape.clip import polygons_on
from geogenvar.landscape.points import Points, as_points
from geogenvar.landscape.resistance import Costs, CostsLike, read_resistance
from geogenvar.plotting.maps import draw_raster, draw_sites
from geogenvar.samples.samples import SamplesLike
from geogenvar.space.grid import MAX_CELLS, Grid, check_cells
from geogenvar.space.ground import Ground, centres_of, map_xy, window_around, window_grid
from geogenvar.space.polygons import PolygonsLike, polygon_file
from geogenvar.space.raster_cells import touched
from geogenvar.space.rasters import (
    Raster,
    RasterLike,
    cell_coordinates,
    check_crs,
    containing_cells,
    open_raster,
)
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TerrainMap(RasterResult):
    """One band over the terrain, blank where it cannot be crossed."""

    _xy: Floats

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the band with the individuals on top, on a log scale if it varies widely."""
        from matplotlib import colormaps

        ax, values = figures.axes(ax), self.values
        low, high = np.nanmin(values), np.nanmax(values)
        label = next(iter(self._bands)).replace("_", " ").capitalize()
        label += " (grey: impassable)" if np.isnan(values).any() else ""
        ramp = colormaps[figures.RAMP].with_extremes(bad="#bbbbbb")
        norm = "log" if 0 < 30 * low < high else "linear"
        draw_raster(ax, values, self._grid, label, cmap=ramp, norm=norm)
        draw_sites(ax, self._xy)
        return ax


@dataclass(frozen=True, eq=False)
class Terrain:
    """The part of a raster that is used, and where the individuals stand on it."""

    name: str  # The raster's, for messages.
    grid: Grid
    resistance: Floats  # Infinite where a cell cannot be crossed.
    places: Floats  # (rows, columns, 3): the cells' centres on the ground.
    ground: Ground
    points: Points
    cells: Floats  # The (row, column) coordinates of each individual, inside a passable cell.
    provenance: Provenance
    options: dict[str, Any]

    @classmethod
    def read(
        cls,
        samples: SamplesLike,
        resistance: RasterLike,
        costs: CostsLike | None,
        barriers: PolygonsLike | None,
        lengths: dict[str, float | None],
        bytes_for: Callable[[int, int], float],
    ) -> "Terrain":
        """Check the options of `cost_distances`, of which `lengths` are the last three.

        `bytes_for` gives the memory that the work will need, from the cells and the individuals.
        """
        lengths = {name: x if x is None else check_positive(name, x) for name, x in lengths.items()}
        with open_raster(resistance) as raster:
            points, table = as_points(samples), Costs(costs)
            n = len(points.xy)
            what = f"A matrix of {n:,} by {n:,} costs"
            require_memory(48 * n * n, what, "Use fewer individuals")
            raster.one_band("a resistance surface")
            shapes = None if barriers is None else polygons_on(raster, barriers)
            window = _window(raster, points, lengths, lambda cells: bytes_for(cells, n))
            grid = window_grid(raster.grid, *window)
            values = read_resistance(raster, *window, table)
        if shapes is not None:
            blocked = touched(shapes, grid)
            if not blocked.any():
                warn(f"The barriers touch no cell of {raster.name} that is used. Check their CRS.")
            values[blocked] = np.inf
        cells = cell_coordinates(grid, points.xy, points.crs)
        cells = np.minimum(cells, containing_cells(grid, cells) + 1 - 1e-9)
        ground = Ground(grid, cells)
        places = ground.places(centres_of(*(slice(0, size) for size in grid.shape)))
        places = places.reshape(*grid.shape, 3)
        values[np.isnan(places).any(axis=2)] = np.inf
        cells = _on_passable(points, cells, values, places, ground, lengths["snap"], raster.name)
        provenance = points.provenance(grid.crs, raster.files + polygon_file(barriers))
        options: dict[str, Any] = {"raster": raster.name, "costs": table.option}
        options |= {"barriers": shapes is not None, **lengths}
        return cls(raster.name, grid, values, places, ground, points, cells, provenance, options)

    def map_fields(self, band: str, values: Floats) -> dict[str, Any]:
        """The fields of a `TerrainMap` with a value for each cell."""
        return {
            "_provenance": self.provenance,
            "_grid": self.grid,
            "_bands": {band: np.where(np.isinf(self.resistance), np.nan, values)},
            "_xy": map_xy(self.grid, self.cells),
        }

    def resistance_map(self) -> TerrainMap:
        """The resistances that are used."""
        return TerrainMap(_options={}, **self.map_fields("resistance", self.resistance))


def _window(
    raster: Raster,
    points: Points,
    lengths: dict[str, float | None],
    bytes_for: Callable[[int], float],
) -> tuple[slice, slice, int]:
    """The rows and columns that paths may use, and the cells along the side of a block."""
    check_crs(raster.grid, points.crs, raster.name)
    cells = cell_coordinates(raster.grid, points.xy, points.crs)
    outside = containing_cells(raster.grid, cells)[:, 0] < 0
    if outside.all():
        raise raster.elsewhere(points.xy, points.crs)
    if outside.any():
        raise InputError(
            f"{outside.sum():,} of {len(outside):,} individuals lie outside {raster.name} "
            f"({points.who(outside)}). Remove them, or use a raster that covers them."
        )
    ground, margin, resolution = (
        Ground(raster.grid, cells),
        lengths["margin"],
        lengths["resolution"],
    )
    reach = np.inf if margin is None else ground.reach(cells, margin).max(axis=0)
    rows, columns = window_around(raster.grid, cells, reach)
    side = np.sqrt(np.median(np.linalg.norm(ground.steps(cells), axis=2).prod(axis=1)))

    def count(factor: int) -> int:
        return math.prod(window_grid(raster.grid, rows, columns, factor).shape)

    fitting = factor = 1 if resolution is None else max(1, round(resolution / side))
    while count(fitting) > 1 and (
        count(fitting) > MAX_CELLS or bytes_for(count(fitting)) > memory_budget()
    ):
        fitting += 1 + fitting // 100
    remedy = f"`resolution={float(f'{fitting * side:.4g}'):.10g}` or coarser"
    remedy += ", or a `margin=` around the individuals"
    check_cells(count(factor), 1, remedy)
    what = f"Finding paths over {count(factor):,} cells"
    require_memory(bytes_for(count(factor)), what, f"Use {remedy}")
    return rows, columns, factor


def _on_passable(
    points: Points,
    cells: Floats,
    resistance: Floats,
    places: Floats,
    ground: Ground,
    snap: float | None,
    name: str,
) -> Floats:
    """Where the individuals stand, once those on impassable cells have been moved."""
    from scipy.spatial import KDTree

    passable = np.isfinite(resistance)
    stuck = ~passable[*cells.astype(int).T]
    if not stuck.any():
        return cells
    if not passable.any():
        raise InputError(f"No cell of {name} can be crossed. Check its nodata, costs and barriers.")
    tree = KDTree(places[passable], balanced_tree=False)
    away, nearest = tree.query(ground.places(cells[stuck]))
    unit = points.provenance(points.crs).unit
    fault = f"{stuck.sum():,} of {len(stuck):,} individuals stand on impassable cells of {name}"
    if snap is None or away.max() > snap:
        raise InputError(
            f"{fault} ({points.who(stuck)}): nodata, an infinite cost, or a cell that a barrier "
            f"touches. The farthest is {away.max():.4g} {unit} from a passable one. Remove them, "
            "or give a `snap=` distance that reaches it."
        )
    warn(f"{fault} ({points.who(stuck)}), and were moved by up to {away.max():.4g} {unit}.")
    moved = cells.copy()
    moved[stuck] = np.argwhere(passable)[nearest] + 0.5
    return moved


def warn_of_parts(points: Points, distances: Floats) -> None:
    """Name the individuals that an infinite distance cuts off."""
    joined = np.isfinite(distances)
    if not joined.all():
        apart = ~joined[joined.sum(axis=1).argmax()]
        warn(
            f"No path joins {(~joined).sum() // 2:,} pairs, whose distance is infinite: "
            f"{apart.sum():,} individuals ({points.who(apart)}) are cut off from the "
            "largest group."
        )
