"""What `locate` returns, and its maps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geogenvar.analysis.results import RasterResult, TableResult, Writer
from geogenvar.analysis.wording import counted
from geogenvar.base.arrays import Flags, Floats, Ints
from geogenvar.base.errors import InputError, format_names
from geogenvar.base.runtime import require_memory
from geogenvar.plotting.maps import draw_raster, draw_sites
from geogenvar.readers.tables.headers import distinct_names
from geogenvar.space.grid import Grid
from geogenvar.space.habitat import Habitat
from geogenvar.space.polygons import reproject
from geogenvar.writers import figures
from geogenvar.writers.atomic import all_or_nothing
from geogenvar.writers.figures import Axes
from geogenvar.writers.geopackage import write_layer

LEVEL = 0.95
_MOST_DRAWN = 8
# With an error above this share of a blind guess's, the genotypes tell next to nothing.
_BLIND = 0.85


class Accuracy(NamedTuple):
    """Of samples that were left out."""

    median: float
    ninth_decile: float
    covered: float  # By their regions at `LEVEL`.
    guess: float  # The median error of always naming the middle of the samples.


def region_cells(chances: Floats, level: float) -> Flags:
    """In each row, the fewest cells that hold this share of the chance, and any that tie."""
    falling = -np.sort(-chances, axis=1)
    last = (falling.cumsum(axis=1, dtype=float) < level).sum(axis=1).clip(max=chances.shape[1] - 1)
    return chances >= falling[np.arange(len(last)), last, None]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OriginSurface(RasterResult):
    """A band for each genotype, by its ID: the chance that each cell is its origin."""

    _name = "origin_map"
    _title = "Map of origin"

    _xy: Floats

    def summary(self) -> str:
        return f"The chances of origin of {format_names(self._bands)}. Each band adds up to 1."

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the first band."""
        ax, name = figures.axes(ax), figures.plain(next(iter(self._bands)))
        draw_raster(ax, self.values, self._grid, f"Chance that {name} is from the cell", vmin=0)
        draw_sites(ax, self._xy)
        return ax


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Origins(TableResult):
    """Where each genotype is from.

    `table` has its `id`, its best point `x`, `y` in the samples' CRS, and the `area` of its 95%
    region (km², or square map units). With several populations it has the likeliest `population`
    and the chance of each, as `p1`, `p2` and so on. `fits` is False for an unknown that suits no
    sampled place. A sample that was placed from the rest has instead its `error` in a straight
    line, `log_odds` (to base 10) against its recorded place, and whether it is a clear `misfit`.

    A GeoPackage gets the best points, and the 95% regions of the unknowns or the misfits.
    """

    _name = "origins"
    _title = "Origins"

    _grid: Grid
    _inside: Flags
    _chances: Floats  # (genotypes, cells inside)
    _best: Floats  # On the plane, as are the samples' `_xy`.
    _xy: Floats
    _accuracy: tuple[Accuracy, ...]  # Without each sample, and then without each site.
    _habitat: Habitat | None

    @property
    def table(self) -> pd.DataFrame:
        """A row for each genotype."""
        table, points = pd.DataFrame(self._table.drop(columns="geometry")), self._table.geometry
        table.insert(1, "x", points.x)
        table.insert(2, "y", points.y)
        return table

    def regions(self, level: float = LEVEL) -> gpd.GeoDataFrame:
        """For each `id`, the smallest area that holds its origin with this chance.

        Parameters
        ----------
        level : float
            The chance, between 0 and 1.
        """
        return self._regions(np.arange(len(self._table)), level)

    def surface(self, ids: str | Sequence[str] | None = None) -> OriginSurface:
        """Map the chance of each cell, with a band for each genotype.

        Parameters
        ----------
        ids : str or list of str, optional
            The genotypes to map. By default, all.
        """
        names = distinct_names(self._table["id"].tolist())[0]
        wanted = names if ids is None else [ids] if isinstance(ids, str) else list(map(str, ids))
        if not wanted or set(wanted) - set(names):
            raise InputError(f"`ids=` cannot be {ids!r}. Choose from {format_names(names)}.")
        require_memory(8 * len(wanted) * len(self._inside), "The map", "Name fewer `ids=`")
        bands = np.full((len(wanted), len(self._inside)), np.nan)
        bands[:, self._inside] = self._chances[pd.Index(names).get_indexer(wanted)]
        return OriginSurface(
            _provenance=self._provenance,
            _options=self._options,
            _grid=self._grid,
            _bands=dict(zip(wanted, bands.reshape(-1, *self._grid.shape), strict=True)),
            _xy=np.unique(self._xy, axis=0),
        )

    def summary(self) -> str:
        table, (own, *between) = self._table, self._accuracy
        text = (
            f"Placed from the rest, half of the samples fall within {self._length(own.median)} of "
            f"their recorded position, and nine in ten within {self._length(own.ninth_decile)}."
        )
        if own.median > _BLIND * own.guess:
            text += " Naming the middle of the area would do about as well."
        for other in between:
            text += f" Without their whole site, half fall within {self._length(other.median)}."
        covered = self._accuracy[-1].covered
        text += f" Their {LEVEL:.0%} regions hold the position for {covered:.0%}."
        if "misfit" in table:
            return f"{text} {misfit_sentence(self) or 'No sample clearly belongs elsewhere.'}"
        lead = f"Placed {counted(len(table), 'unknown')}."
        if len(odd := table["id"][~table["fits"]]):
            lead += f" No sampled place fits {format_names(odd)}."
        return f"{lead} {text}"

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Map the unknowns with their regions, or each sample's way to where it was placed."""
        from matplotlib.collections import LineCollection

        from geogenvar.writers.map_decorations import draw_shapes

        ax, table, rows = figures.axes(ax), self._table, self._noted
        ax.scatter(*self._xy.T, s=6, color="0.55", lw=0, label="Samples")
        if "misfit" in table:
            ways = np.stack([self._xy, self._best], axis=1)
            look: dict[str, Any] = {
                "color": "0.6",
                "lw": 0.4,
                "alpha": min(1, 20 / len(ways) ** 0.6),
            }
            ax.add_collection(LineCollection(list(ways), label="To where placed", **look))
            for start, end in ways[rows]:
                arrow = {"arrowstyle": "->", "color": figures.COLOURS[1], "shrinkA": 0}
                ax.annotate("", end, start, arrowprops=arrow)
            if len(rows):
                ax.scatter(*self._xy[rows].T, s=20, color=figures.COLOURS[1], label="Misfits")
        elif len(rows) > _MOST_DRAWN:
            fits = table["fits"].to_numpy()
            ax.scatter(*self._best[fits].T, s=20, color=figures.COLOURS[0], label="Best points")
            if not fits.all():
                ax.scatter(*self._best[~fits].T, marker="x", color="black", label="Fit nowhere")
        else:
            for row, shape in zip(rows, self._shapes(rows, self._options["level"]), strict=True):
                style, name = figures.series_style(row), figures.plain(table["id"][row])
                draw_shapes(ax, [shape], color=style["color"], alpha=0.22, lw=0, zorder=0.9)
                name += "" if table["fits"][row] else " (fits nowhere)"
                ax.scatter(*self._best[row], 45, edgecolors="white", label=name, **style)
        ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
        figures.map_axes(ax, self.crs)
        return ax

    @property
    def _noted(self) -> Ints:
        """The unknowns, or the misfits."""
        return np.flatnonzero(self._table.get("misfit", np.ones(len(self._table))))

    def _shapes(self, rows: Ints, level: float) -> list[shapely.Geometry | None]:
        """The regions on the plane."""
        from rasterio.features import shapes

        grid, cells = self._grid, np.zeros(len(self._inside), np.uint8)
        regions: list[shapely.Geometry | None] = []
        habitat = self._habitat and shapely.clip_by_rect(self._habitat.shape, *grid.bounds)
        habitat = None if habitat is None else shapely.make_valid(habitat)
        for row in rows:
            cells[self._inside] = region_cells(self._chances[[row]], level)[0]
            image = cells.reshape(grid.shape)
            outlines = shapes(image, image > 0, transform=grid.transform)
            region = shapely.MultiPolygon([shapely.geometry.shape(it) for it, _ in outlines])
            if habitat is not None:
                parts = shapely.get_parts(region & habitat)
                region = shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))
            regions.append(None if np.isnan(self._best[row, 0]) else region)
        return regions

    def _regions(self, rows: Ints, level: float) -> gpd.GeoDataFrame:
        check_level(level)
        about = pd.DataFrame(self._table.iloc[rows].filter(["id", "fits"])).reset_index(drop=True)
        regions = gpd.GeoDataFrame(geometry=self._shapes(rows, level), crs=self.crs)
        drawn, crs = regions[~(regions.geometry.isna() | regions.is_empty)], self._table.crs
        shapes = reproject(drawn, crs).geometry if len(drawn) else gpd.GeoSeries([], crs=crs)
        return gpd.GeoDataFrame(about.assign(level=level), geometry=shapes.reindex(about.index))

    def _writers(self) -> dict[str, Writer]:
        def package(path: Path, layer: str, overwrite: bool) -> None:
            flag = "misfit" if "misfit" in self._table else "fits"
            # As text, the two kinds get a colour each, and not a ramp.
            points = self._table.assign(**{flag: np.where(self._table[flag], "yes", "no")})
            regions = self._regions(self._noted, self._options["level"])
            about: dict[str, Any] = {"metadata": self._metadata(), "overwrite": overwrite}
            about["inputs"] = self._provenance.sources
            with all_or_nothing():
                write_layer(path, layer, points, shown=flag, **about)
                write_layer(path, f"{layer}_regions", regions, shown="id", **about)

        return super()._writers() | {".gpkg": package}


def misfit_sentence(placed: Origins) -> str:
    """Names the samples that clearly belong elsewhere, the clearest first; empty if none does."""
    table = placed._table.iloc[placed._noted].sort_values("log_odds", ascending=False)
    if table.empty:
        return ""
    return (
        f"The genotypes place {counted(len(table), 'sample')} far from the recorded position: "
        f"{format_names(table['id'], 12)}. Look for migrants, swapped labels or wrong coordinates."
    )


def check_level(level: float) -> None:
    """Refuse what is no chance."""
    if not isinstance(level, float) or not 0 < level < 1:
        raise InputError(f"`level=` cannot be {level!r}. Give a share, such as 0.95.")


def at_level(placed: Origins, level: float) -> Origins:
    """The same result, which draws and writes its regions at this level."""
    return replace(placed, _options=placed._options | {"level": level})
