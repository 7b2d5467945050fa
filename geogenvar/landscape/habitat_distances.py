"""Distances between individuals that stay on land, at sea, or within polygons."""

from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np

from geogenvar.analysis.inputs import as_samples, on_plane, positions_of
from geogenvar.analysis.matrix import matrix_table
from geogenvar.base.runtime import Compute, require_memory, resources
from geogenvar.landscape.cost import CostDistances, per_length
from geogenvar.landscape.points import as_points
from geogenvar.landscape.terrain import TerrainMap, warn_of_parts
from geogenvar.plotting.maps import draw_sites
from geogenvar.samples.samples import Samples, SamplesLike
from geogenvar.space.habitat import Habitat, HabitatLike
from geogenvar.space.habitat_paths import HabitatGrid
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes


def habitat_distances(
    samples: SamplesLike, habitat: HabitatLike, **compute: Unpack[Compute]
) -> CostDistances:
    """Find the shortest way between each two individuals that never leaves the habitat.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual. Any just outside the habitat are moved in.
    habitat : "land", "sea" or polygons
        Where the species can go. Lakes are neither land nor sea.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    CostDistances
        In metres, and infinite where no way joins a pair. Any analysis takes it as `distances`.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")[:30]
    >>> ggv.habitat_distances(plants, "land").matrix.shape
    (30, 30)
    """
    with resources(**compute):
        samples = as_samples(samples)
        plane, _ = positions_of(samples)
        return distances_in(Habitat.of(habitat, plane, samples.crs, samples.ids), samples)


def distances_in(habitat: Habitat, samples: Samples) -> CostDistances:
    """The same, in a habitat that is known already."""
    n, provenance = len(samples), on_plane(samples)[1]
    require_memory(24 * n * n, f"A matrix of {n:,} by {n:,} distances", "Use fewer individuals")
    cells = HabitatGrid.for_distances(habitat)
    matrix = cells.distances(habitat.xy)
    warn_of_parts(as_points(samples), matrix)
    provenance = replace(provenance, sources=provenance.sources + habitat.files)
    picture = TerrainMap(
        _provenance=provenance,
        _options={},
        _grid=cells.grid,
        _bands={"habitat": np.where(cells.inside, 1.0, np.nan)},
        _xy=habitat.xy,
    )
    first = np.unique(habitat.xy, axis=0, return_index=True)[1]
    return _HabitatDistances(
        _provenance=provenance,
        _options={"habitat": habitat.option, "resolution": cells.grid.resolution},
        _table=matrix_table(matrix, samples.ids),
        _resistance=picture,
        _per_length=per_length(matrix[np.ix_(first, first)], habitat.xy[first]),
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _HabitatDistances(CostDistances):
    _name = "habitat_distances"
    _title = "Distances within the habitat"
    _verb = "are"

    @property
    def _unit(self) -> str:  # type: ignore[override]
        return self._provenance.unit

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Map the cells that ways may cross, with the individuals on top."""
        ax, cells = figures.axes(ax), self._resistance
        west, south, east, north = cells._grid.bounds
        ax.imshow(cells.values, "summer", vmin=0, vmax=3, extent=(west, east, south, north))
        figures.map_axes(ax, self.crs)
        draw_sites(ax, cells._xy)
        return ax
