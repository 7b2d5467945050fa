"""Least-cost distances between individuals."""

from dataclasses import dataclass
from typing import ClassVar, Unpack

import numpy as np

from geogenvar.analysis.matrix import MatrixResult, matrix_table
from geogenvar.base.arrays import Floats, ratio
from geogenvar.base.errors import warn
from geogenvar.base.runtime import Compute, resources, thread_count
from geogenvar.landscape.resistance import CostsLike
from geogenvar.landscape.terrain import Terrain, TerrainMap, warn_of_parts
from geogenvar.samples.samples import SamplesLike
from geogenvar.space.paths import choose_moves, least_costs
from geogenvar.space.polygons import PolygonsLike
from geogenvar.space.rasters import (
    RasterLike,
)
from geogenvar.writers.figures import Axes

DETOUR_WARNING = 0.03


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CostDistances(MatrixResult):
    """The least cost between each two individuals, which any analysis takes as `distances`.

    A cost is metres times resistance, and infinite where no path joins a pair. `table` is `matrix`
    with the IDs as its first column, and as a CSV file it is what ``--distances`` reads.
    """

    _name = "cost_distances"
    _title = "Least-cost distances"
    _unit: ClassVar[str] = "cost units"
    _verb: ClassVar[str] = "cost"

    _resistance: TerrainMap
    _per_length: tuple[float, ...]  # The least, median and greatest cost over straight distance.

    def summary(self) -> str:
        costs = np.array(self)
        pairs, apart = len(costs) * (len(costs) - 1) // 2, int(np.isinf(costs).sum()) // 2
        text = f"Paths join {pairs - apart:,} of {pairs:,} pairs."
        if self._per_length:
            low, median, high = (f"{float(f'{rate:.3g}'):,g}" for rate in self._per_length)
            text += (
                f" They {self._verb} from {low} to {high} times the straight distance, with a "
                f"median of {median}."
            )
        return text

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Map the resistances that were used, with the individuals on top."""
        return self._resistance.plot(ax)


def cost_distances(
    samples: SamplesLike,
    resistance: RasterLike,
    *,
    costs: CostsLike | None = None,
    barriers: PolygonsLike | None = None,
    snap: float | None = None,
    resolution: float | None = None,
    margin: float | None = None,
    **compute: Unpack[Compute],
) -> CostDistances:
    """Find the cheapest path between each two individuals over a raster.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        Points in any CRS, with or without genotypes.
    resistance : file, open rasterio dataset, or a map that geogenvar made
        The cost of a metre in each cell, from 0 up, in any CRS. Nodata cannot be crossed.
    costs : mapping or function, optional
        The resistance of each class of the raster, infinity being impassable; or a function from
        an array of its values to resistances.
    barriers : polygons, optional
        No path crosses a cell that they touch.
    snap : float, optional
        Move individuals on impassable cells to the nearest passable centre within this many
        metres, with a warning. By default they are an error.
    resolution : float, optional
        Merge cells into blocks about this many metres wide, which is faster. A block has the mean
        resistance of its cells, and is impassable if any of them is.
    margin : float, optional
        Use only the part of the raster within about this many metres of the box around the
        individuals. By default paths may go anywhere on it.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    CostDistances
        A matrix that any analysis takes as `distances`.

    Notes
    -----
    Paths run between the individuals' own positions. With a resistance of 1 everywhere they are
    at most 1.4% longer than straight lines between cell centres.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> costs = ggv.cost_distances(plants[:5], "data/elevation.tif", costs=lambda m: m / 1000)
    >>> costs.matrix.shape
    (5, 5)
    """
    lengths = {"snap": snap, "resolution": resolution, "margin": margin}
    with resources(**compute):
        terrain = Terrain.read(samples, resistance, costs, barriers, lengths, _bytes_for)
        cells, position = np.unique(terrain.cells, axis=0, return_inverse=True)
        moves, detour = choose_moves(terrain.ground.steps(cells))
        own = terrain.ground.places(cells)
        between = least_costs(terrain.resistance, terrain.places, moves, cells, own)
    matrix = between[np.ix_(position.ravel(), position.ravel())]
    if detour > DETOUR_WARNING:
        warn(
            f"The cells of {terrain.name} are so long and thin here that paths may be {detour:.0%} "
            "too long. Reproject the raster to square cells."
        )
    warn_of_parts(terrain.points, matrix)
    return CostDistances(
        _provenance=terrain.provenance,
        _options=terrain.options,
        _table=matrix_table(matrix, terrain.points.ids),
        _resistance=terrain.resistance_map(),
        _per_length=per_length(between, own),
    )


def _bytes_for(cells: int, individuals: int) -> float:
    return cells * (80 + 17 * thread_count())


def per_length(costs: Floats, places: Floats) -> tuple[float, ...]:
    """The least, median and greatest cost over the straight distance."""
    from scipy.spatial.distance import pdist, squareform

    rates = ratio(squareform(costs, checks=False), pdist(places))
    rates = rates[np.isfinite(rates)]
    return tuple(np.quantile(rates, [0, 0.5, 1]).tolist()) if len(rates) else ()
