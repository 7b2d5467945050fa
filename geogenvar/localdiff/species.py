"""`combine_species`: where several species agree that differentiation is high."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
import pandas as pd

from geogenvar.analysis.results import RasterResult
from geogenvar.base.arrays import ratio
from geogenvar.base.errors import InputError, check_choice, check_integer
from geogenvar.base.runtime import Compute, resources
from geogenvar.localdiff.result import LocalDiff
from geogenvar.localdiff.surface import MappedCells, area_of
from geogenvar.localdiff.zones import StationarityTest
from geogenvar.plotting.maps import draw_raster
from geogenvar.space.area import grid_over
from geogenvar.space.plane import on_earth
from geogenvar.space.polygons import PolygonsLike, polygon_file
from geogenvar.space.rasters import RasterLike, raster_file
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes

_BANDS = ("local_diff", "smoothed", "semivariance")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SpeciesRanks(RasterResult):
    """The bands `mean_rank`, from 0 to 1, and `n_species`."""

    _name = "species_ranks"
    _title = "LocalDiff across species"

    def summary(self) -> str:
        return (
            f"Over {len(self._options['species'])} species, the mean rank of local differentiation "
            f"runs from {np.nanmin(self.values):.2f} to {np.nanmax(self.values):.2f}. Unrelated "
            "maps give about 0.5, and stray further from it where fewer species are mapped."
        )

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the mean rank."""
        ax = figures.axes(ax)
        draw_raster(
            ax, self.values, self._grid, "Mean rank of local differentiation", vmin=0, vmax=1
        )
        return ax


def combine_species(
    results: Iterable[LocalDiff] | Mapping[str, LocalDiff],
    *,
    resolution: float | None = None,
    within: PolygonsLike | None = None,
    like: RasterLike | None = None,
    mask_distance: float | None = None,
    band: str = "local_diff",
    min_species: int | None = None,
    tests: Iterable[StationarityTest] | Mapping[str, StationarityTest] | None = None,
    **compute: Unpack[Compute],
) -> SpeciesRanks:
    """Average the ranks of local differentiation over species, on one grid.

    Each species' cells are ranked from 0, its lowest, to 1, its highest. The grid is on the first
    species' plane, and the options that shape it are those of `LocalDiff.surface`.

    Parameters
    ----------
    results : results of `local_diff`, in a list or by name
        One for each species.
    resolution, within, like, mask_distance : optional
        The cells and the area of the map, as for `LocalDiff.surface`.
    band : {"local_diff", "semivariance", "smoothed"}
        The band of each surface to rank.
    min_species : int, optional
        By default a third of the species, and at least two.
        A cell that fewer species cover gets no value. A species covers only the cells that its
        sites tell enough about.
    tests : results of `test_stationarity`, in the same order or by the same names, optional
        Combine only the species whose `p_value` rejects stationarity, as the paper does.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    SpeciesRanks
        A raster of the mean rank, and of the number of species.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> halves = [ggv.local_diff(plants[i::2], pool=2000, clones=False) for i in (0, 1)]
    >>> list(ggv.combine_species(halves, resolution=500).bands)
    ['mean_rank', 'n_species']
    """
    if not isinstance(results, Mapping):
        listed = results if isinstance(results, Iterable) else [results]
        results = {f"species {number}": result for number, result in enumerate(listed, 1)}
    if tests is not None:
        results = _rejecting(results, tests)
    diffs = list(results.values())
    if len(diffs) < 2 or not all(isinstance(diff, LocalDiff) for diff in diffs):
        raise InputError("Combining species takes at least two results of local_diff. Give them.")
    if len({on_earth(diff.crs) for diff in diffs}) > 1:
        raise InputError("Some species have a CRS and others none. Give each its `crs=`.")
    check_choice("band", band, _BANDS)
    if min_species is None:  # A mean of a few ranks is extreme by chance.
        min_species = max(2, len(diffs) // 3)
    min_species = check_integer("min_species", min_species, 1)
    grid = grid_over([area_of(d._site_data, within) for d in diffs], diffs[0].crs, resolution, like)
    total, count = np.zeros((2, *grid.shape))
    with resources(**compute):
        for name, diff in results.items():
            cells = MappedCells.on(grid, diff._site_data, within, mask_distance)
            cells, (values, _) = diff._informed(cells, mask_distance)
            if len(cells.points) < 2:
                raise InputError(
                    f"{name!r} covers under two cells of the grid. Check its coordinates, or use a "
                    "finer `resolution=`."
                )
            if band != "local_diff":
                values = diff._averager.surface(cells.points)[_BANDS.index(band) - 1]
            ranks = pd.Series(values).rank().to_numpy()
            total += np.nan_to_num(cells.band((ranks - 1) / (len(ranks) - 1)))
            count += cells.mapped.reshape(grid.shape)
    if count.max() < min_species:
        raise InputError(
            f"No cell is covered by {min_species} species. Check their coordinates, or lower "
            "`min_species=`."
        )
    provenances = [diff._provenance for diff in diffs]
    provenance = replace(
        provenances[0],
        n_individuals=sum(provenance.n_individuals for provenance in provenances),
        n_loci=sum(provenance.n_loci for provenance in provenances),
        distance_error=max(provenance.distance_error for provenance in provenances),
        sources=sum((o.sources for o in provenances), polygon_file(within) + raster_file(like)),
    )
    options = {"band": band, "min_species": min_species, "resolution": grid.resolution}
    mean = np.where(count >= min_species, ratio(total, count), np.nan)
    return SpeciesRanks(
        _provenance=provenance,
        _options={"species": tuple(map(str, results))} | options,
        _grid=grid,
        _bands={"mean_rank": mean, "n_species": count},
    )


def _rejecting(
    results: Mapping[str, LocalDiff],
    tests: Iterable[StationarityTest] | Mapping[str, StationarityTest],
) -> dict[str, LocalDiff]:
    ordered = [tests.get(name) for name in results] if isinstance(tests, Mapping) else list(tests)
    given = [test for test in ordered if isinstance(test, StationarityTest)]
    if len(ordered) != len(results) or len(given) != len(results):
        raise InputError("`tests=` needs a result of test_stationarity for each species.")
    kept = {
        name: diff
        for (name, diff), test in zip(results.items(), given, strict=True)
        if test.p_value <= test.options["level"]
    }
    if len(kept) < 2:
        raise InputError(
            f"{len(kept)} of {len(results)} species reject stationarity, too few to combine. Leave "
            "out `tests=` to combine all."
        )
    return kept
