"""The result of the test of stationarity: its p-values, its map, and the zones on that."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geogenvar.analysis.inputs import Provenance
from geogenvar.analysis.results import RasterResult, TableResult, Writer
from geogenvar.analysis.wording import counted
from geogenvar.base.arrays import Floats
from geogenvar.base.errors import check_choice
from geogenvar.localdiff.stationarity import TEST_STATISTICS, Outcome
from geogenvar.localdiff.surface import MappedCells
from geogenvar.plotting.maps import draw_raster, draw_sites
from geogenvar.simulation.ms import ms_command
from geogenvar.writers import figures
from geogenvar.writers.atomic import staged_file
from geogenvar.writers.figures import Axes
from geogenvar.writers.geopackage import staged_package
from geogenvar.writers.layers import put_layer

_AXES = ("Coefficient of variation", "Distance correlation", "Largest |z| on the map")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SignificanceMap(RasterResult):
    """The bands `z`, and `p_value`, which is corrected for looking at every cell."""

    _name = "stationarity_map"
    _title = "Departures from stationarity"

    _sites: Floats

    @property
    def zones(self) -> gpd.GeoDataFrame:
        """A polygon for each run of significant cells: `kind` (high or low), `z` and `p_value`.

        These two are of its most extreme cell, and `area` is in square metres.
        """
        from rasterio.features import shapes
        from scipy.ndimage import label

        z, p_value, rows = self._bands["z"], self._bands["p_value"], []
        for kind, sign in (("high", 1), ("low", -1)):
            patches = label((p_value <= self._options["level"]) & (sign * z > 0))[0].astype("int32")
            for outline, number in shapes(patches, patches > 0, transform=self.transform):
                shape, own = shapely.geometry.shape(outline), patches == number
                rows.append((kind, sign * abs(z[own]).max(), p_value[own].min(), shape.area, shape))
        rows.sort(key=lambda row: -abs(row[1]))
        types = {"kind": object, "z": float, "p_value": float, "area": float}
        table = pd.DataFrame([row[:-1] for row in rows], columns=list(types)).astype(types)
        return gpd.GeoDataFrame(table, geometry=[row[-1] for row in rows], crs=self.crs)

    def summary(self) -> str:
        zones, level = self.zones, f"at the {100 * self._options['level']:g}% level over the map"
        if zones.empty:
            return f"Nowhere is differentiation significantly high or low, {level}."
        mapped, parts = np.isfinite(self.values).sum() * self._grid.resolution**2, []
        for kind, own in zones.groupby("kind"):
            count = counted(len(own), "zone")
            parts.append(f"{kind} in {count} ({own['area'].sum() / mapped:.1%} of the area)")
        return f"Differentiation is significantly {' and '.join(parts)}, {level}."

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw z, with high zones in a solid outline and low ones in a dashed one."""
        ax, reach = figures.axes(ax), max(4, np.nanmax(np.abs(self.values)))
        draw_raster(
            ax,
            self.values,
            self._grid,
            "Departure from stationarity (z)",
            cmap="RdBu_r",
            vmin=-reach,
            vmax=reach,
        )
        for kind, shape in self.zones[["kind", "geometry"]].itertuples(index=False):
            for ring in shapely.get_rings(shape):
                ax.plot(*ring.xy, "-" if kind == "high" else "--", color="black", linewidth=1)
        draw_sites(ax, self._sites)
        return ax


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StationarityTest(TableResult):
    """A row for each statistic: `observed`, the null's median and 95% point, and its `p_value`."""

    _name = "stationarity"
    _title = "Test of stationarity"

    _outcome: Outcome
    _map: SignificanceMap
    _of_individuals: bool

    @classmethod
    def of(
        cls,
        outcome: Outcome,
        cells: MappedCells,
        sites: Floats,
        single: bool,
        provenance: Provenance,
        options: dict,
    ) -> "StationarityTest":
        """Present an outcome. `single` says that most sites are one individual.

        :meta private:
        """
        null = outcome.null[list(TEST_STATISTICS)].to_numpy()
        columns = {
            "statistic": TEST_STATISTICS,
            "observed": outcome.observed,
            "null_median": np.median(null, axis=0),
            "null_high": np.quantile(null, 0.95, axis=0),
            "p_value": outcome.p_values,
        }
        common: dict[str, Any] = {"_provenance": provenance, "_options": options | outcome.options}
        bands = {"z": cells.band(outcome.z), "p_value": cells.band(outcome.cell_p_values)}
        return cls(
            _table=pd.DataFrame(columns),
            _outcome=outcome,
            _map=SignificanceMap(_grid=cells.grid, _bands=bands, _sites=sites, **common),
            _of_individuals=single,
            **common,
        )

    @property
    def p_value(self) -> float:
        """The paper's test: the smaller p-value of its two statistics, doubled (Bonferroni)."""
        return float(min(1, 2 * self._outcome.p_values[:2].min()))

    @property
    def map_p_value(self) -> float:
        """The test of the map's peak, which is the one to use for scattered individuals."""
        return float(self._outcome.p_values[2])

    @property
    def map(self) -> SignificanceMap:
        """Where the semivariance is higher or lower than on a stationary landscape."""
        return self._map

    @property
    def zones(self) -> gpd.GeoDataFrame:
        """The significant parts of `map`, as polygons."""
        return self._map.zones

    @property
    def null(self) -> pd.DataFrame:
        """A row for each null data set: its `lattice`, its `migration` (4Nm) and its statistics."""
        return self._outcome.null.copy()

    @property
    def ms_commands(self) -> list[str]:
        """For each row of `null`, the ms command that simulates its lattice and sampling."""
        outcome, loci = self._outcome, self._options["null_loci"]
        lines = [
            ms_command(w.lattice, w.migration, outcome.copies, loci) for w in outcome.landscapes
        ]
        return [lines[number - 1] for number in outcome.null["lattice"]]

    def summary(self) -> str:
        rates, level = self._outcome.null["migration"], self._options["level"]
        paper, peak = (
            f"{'rejects' if p <= level else 'does not reject'} stationarity (p = {p:.2g})"
            for p in (self.p_value, self.map_p_value)
        )
        span = "–".join(dict.fromkeys(f"{rate:.3g}" for rate in (rates.min(), rates.max())))
        caution = " A departure need not be a barrier: uneven density or history can cause one too"
        unknown = ", as can the habitat's outline, which was not given."
        caution += "." if self._options["habitat"] else unknown
        if self._outcome.p_values[0] <= level / 2 < self._outcome.p_values[1]:
            caution += (
                " The sites' values vary too much but follow no trend, which sites that differ in "
                "their own diversity or size are enough to cause."
            )
        weak = ", which has little power on single individuals," if self._of_individuals else ""
        return (
            f"Against {len(rates):,} data sets from uniform stepping stones with 4Nm of {span}, "
            f"the test of Duforet-Frebourg and Blum{weak} {paper}, and the test of the map's peak "
            f"{peak}. {self._map.summary()}"
            + caution
            * (min(self.p_value, self.map_p_value) <= level)
        )

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw `map`."""
        return self._map.plot(ax)

    def plot_null(self, ax: "Axes | None" = None, *, statistic: str = "peak") -> Axes:
        """Draw the null distribution of a `statistic` and its observed value, on the axes `ax`."""
        row = TEST_STATISTICS.index(check_choice("statistic", statistic, TEST_STATISTICS))
        ax = figures.axes(ax)
        ax.hist(self._outcome.null[statistic], 15, color=figures.GREY, label="Stationary null")
        ax.axvline(self._outcome.observed[row], color=figures.COLOURS[1], label="Observed")
        ax.set(xlabel=_AXES[row], ylabel="Null data sets")
        ax.spines[["top", "right"]].set_visible(False)
        ax.legend(frameon=False)
        return ax

    def _writers(self) -> dict[str, Writer]:
        """A GeoPackage also gets the zones, a GeoTIFF the map, and a .txt the ms commands."""
        writers, inputs = super()._writers(), self._provenance.sources

        def package(path: Path, layer: str, overwrite: bool) -> None:
            tables = {layer: self._table, f"{layer}_zones": self.zones}
            with staged_package(path, list(tables), overwrite, inputs) as scratch:
                for name, table in tables.items():
                    put_layer(scratch, name, table, self._metadata(), "z")

        def commands(path: Path, layer: str, overwrite: bool) -> None:
            with staged_file(path, overwrite, inputs) as scratch:
                scratch.write_bytes("\n".join([*self.ms_commands, ""]).encode())

        rasters = {suffix: self._map._writers()[suffix] for suffix in (".tif", ".tiff")}
        return writers | rasters | {".gpkg": package, ".txt": commands}
