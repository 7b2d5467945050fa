"""Circuit distances between individuals: the effective resistance of all the paths together."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Literal, Unpack

import numpy as np

from geogenvar.analysis.matrix import MatrixResult, matrix_table
from geogenvar.base.choices import CircuitAverage, words
from geogenvar.base.errors import InputError, check_choice, warn
from geogenvar.base.runtime import Compute, resources
from geogenvar.landscape.resistance import CostsLike
from geogenvar.landscape.terrain import Terrain, TerrainMap, warn_of_parts
from geogenvar.samples.samples import SamplesLike
from geogenvar.space.circuits import Circuit, memory_needed
from geogenvar.space.polygons import PolygonsLike
from geogenvar.space.rasters import RasterLike
from geogenvar.writers.figures import Axes

DISTORTION_WARNING = 0.05
# Of the distinct positions. Where more of them than this share a cell, the cells are too coarse.
_CROWDED = 0.25
# Beyond this ratio of resistances, rounding spoils the sixth digit of a distance, or more.
_WIDEST_RATIO = 1e10


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CurrentMap(TerrainMap):
    """The current through each cell, summed over a unit current between each two sampled cells."""

    _name = "cumulative_current"
    _title = "Cumulative current"

    def summary(self) -> str:
        return (
            f"The cumulative current runs from {np.nanmin(self.values):.3g} to "
            f"{np.nanmax(self.values):.3g}. It is high in narrow passages, and also wherever "
            "individuals were sampled."
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CircuitDistances(MatrixResult):
    """The effective resistance between each two individuals, which analyses take as `distances`.

    It is in the units of the raster's resistance, 0 within a cell, and infinite where no path joins
    a pair. `table` is `matrix` with the IDs as its first column, and as a CSV file it is what
    ``--distances`` reads.
    """

    _name = "circuit_distances"
    _title = "Circuit distances"
    _unit: ClassVar[str] = "resistance units"

    _resistance: TerrainMap
    _current: CurrentMap | None

    @property
    def current(self) -> CurrentMap:
        """The map of cumulative current, if it was asked for."""
        if self._current is None:
            raise InputError("No map of current was computed. Ask for it with `current=True`.")
        return self._current

    def summary(self) -> str:
        pairs = np.array(self)[np.triu_indices(len(self._table), 1)]
        joined = pairs[np.isfinite(pairs)]
        text = f"Paths join {len(joined):,} of {len(pairs):,} pairs."
        if len(joined):
            low, median, high = np.quantile(joined, [0, 0.5, 1])
            text += (
                f" Their effective resistance runs from {low:.3g} to {high:.3g}, with a median of "
                f"{median:.3g}."
            )
        return text

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Map the resistances that were used, with the individuals on top."""
        return self._resistance.plot(ax)


def circuit_distances(
    samples: SamplesLike,
    resistance: RasterLike,
    *,
    neighbours: Literal[4, 8] = 8,
    average: CircuitAverage = "conductance",
    current: bool = False,
    costs: CostsLike | None = None,
    barriers: PolygonsLike | None = None,
    snap: float | None = None,
    resolution: float | None = None,
    margin: float | None = None,
    **compute: Unpack[Compute],
) -> CircuitDistances:
    """Find the effective resistance between each two individuals, with a raster as the circuit.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        Points in any CRS, with or without genotypes.
    resistance : file, open rasterio dataset, or a map that geogenvar made
        The resistance of each cell, above 0, in any CRS. Nodata cannot be crossed.
    neighbours : {8, 4}
        The cells that each cell is linked to. With 8, current passes between two impassable cells
        that meet only at a corner.
    average : {"conductance", "resistance"}
        What a link takes the mean of, over its two cells. With "conductance", a costly line that is
        one cell wide hardly resists.
    current : bool
        Also map the cumulative current, as the result's `current`.
    costs, barriers, snap, resolution, margin : optional
        As for `cost_distances`: the resistance of each class, polygons that cannot be crossed, how
        far individuals may be moved off those, the size of merged cells, and how far around the
        individuals the raster is used.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    CircuitDistances
        A matrix that any analysis takes as `distances`.

    Notes
    -----
    Links allow for the shape of cells on the ground. On square cells the distances are those of
    Circuitscape (McRae 2006). They depend on the size of the cells, so compare only those that were
    computed on one grid.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> circuit = ggv.circuit_distances(plants, "data/elevation.tif", costs=lambda m: m / 1000)
    >>> circuit.matrix.shape == (len(plants), len(plants))
    True
    """
    if neighbours not in (4, 8):
        raise InputError(f"`neighbours=` cannot be {neighbours!r}. Choose 4 or 8.")
    check_choice("average", average, words(CircuitAverage))
    lengths = {"snap": snap, "resolution": resolution, "margin": margin}
    bytes_for = partial(memory_needed, with_current=bool(current))
    with resources(**compute):
        terrain = Terrain.read(samples, resistance, costs, barriers, lengths, bytes_for)
        _check_resistances(terrain)
        circuit = Circuit.of(terrain.resistance, terrain.places, neighbours, average)
        numbers = terrain.cells.astype(np.int64) @ [terrain.grid.shape[1], 1]
        cells, position = np.unique(numbers, return_inverse=True)
        between, flows = circuit.solve(cells, bool(current))
    matrix = between[np.ix_(position, position)]
    _warn_of_cells(terrain, circuit.distortion, len(cells))
    warn_of_parts(terrain.points, matrix)
    options = terrain.options | {"neighbours": int(neighbours), "average": average}
    mapped = None
    if flows is not None:
        mapped = CurrentMap(_options=options, **terrain.map_fields("cumulative_current", flows))
    return CircuitDistances(
        _provenance=terrain.provenance,
        _options=options,
        _table=matrix_table(matrix, terrain.points.ids),
        _resistance=terrain.resistance_map(),
        _current=mapped,
    )


def _check_resistances(terrain: Terrain) -> None:
    known = terrain.resistance[np.isfinite(terrain.resistance)]
    if not known.all():
        raise InputError(
            f"{(known == 0).sum():,} cells of {terrain.name} have a resistance of 0, which "
            "a circuit cannot have. Give them a small one with `costs=` or, if 0 means no data, "
            "make "
            "it the raster's nodata value."
        )
    if known.max() / _WIDEST_RATIO > known.min():
        raise InputError(
            f"The resistances of {terrain.name} run from {known.min():.3g} to {known.max():.3g}, "
            f"and beyond a ratio of {_WIDEST_RATIO:g} rounding spoils the distances. Narrow them, "
            "or make the highest impassable, with nodata or an infinite cost."
        )


def _warn_of_cells(terrain: Terrain, distortion: float, occupied: int) -> None:
    if distortion > DISTORTION_WARNING:
        warn(
            f"The cells of {terrain.name} are so slanted on the ground that current passes more "
            "easily in some directions. Reproject the raster to square cells."
        )
    positions = len(np.unique(terrain.points.xy, axis=0))
    if occupied < (1 - _CROWDED) * positions:
        warn(
            f"The {positions:,} positions fall in only {occupied:,} cells, and individuals in one "
            "cell are at distance 0. Use finer cells to tell them apart."
        )
