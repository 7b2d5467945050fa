"""The result of a point-process analysis, and its figures."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from geogenvar.analysis.results import TableResult
from geogenvar.analysis.wording import subject
from geogenvar.base.arrays import Floats
from geogenvar.base.errors import InputError, check_choice
from geogenvar.genetics.recoding import Types
from geogenvar.inference.verdict import significant
from geogenvar.plotting.curves import (
    MAX_JOINS,
    draw_band,
    draw_curve,
    envelope_label,
    finish_curves,
)
from geogenvar.point_patterns import joins
from geogenvar.space.window import Window
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes

CURVES = {name: label for name, label in joins.FIGURES.items() if name != "share"} | {
    "mark_correlation": "Mark correlation"
}
FIGURES = (*CURVES, "map")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PointProcess(TableResult):
    """Smooth curves of how individuals and their genes cluster.

    `table` has `r`, `n_pairs` (within a bandwidth of r), `pair_correlation`, `product_density`,
    `moran`, `coancestry` and `alleles_in_common`. An allele adds `mark_correlation`, and
    `mark_correlation_others` for the other alleles as one. Permutations give each genetic curve a
    `_null_low`, `_null_high` and one-tailed `_p_value` (as high by chance). They are NaN where
    there is no pair.
    """

    _name = "point_process"
    _title = "Point process"

    density: float
    """Individuals per square metre, or per square unit of a local plane."""
    _p_values: dict[str, float]
    _joins: joins.JoinCurves | None
    _types: Types | None
    _window: Window
    _xy: Floats
    _figure: str = "moran"

    @property
    def p_values(self) -> Mapping[str, float]:
        """For each genetic curve, the two-sided global envelope test over all distances."""
        return MappingProxyType(self._p_values)

    @property
    def joins(self) -> joins.JoinCurves:
        """The curves for each two genotypes at the locus, with the weight matrices."""
        if self._joins is None:
            raise InputError("Joins are between the genotypes of one locus. Name a `locus=`.")
        return self._joins

    @property
    def window(self) -> gpd.GeoDataFrame:
        """The window, on the plane of the analysis."""
        return gpd.GeoDataFrame(geometry=[self._window.shape], crs=self.crs)

    def summary(self) -> str:
        filled = self._table.dropna(subset="moran")
        if filled.empty:
            return "No pair of typed individuals is within a bandwidth of any distance."
        ends = filled.iloc[[0, -1]].drop_duplicates("r")

        def along(curve: str) -> str:
            values = zip(ends[curve], ends["r"], strict=True)
            return " and ".join(f"{value:.3g} at {self._length(r)}" for value, r in values)

        text = (
            f"The pair correlation, which is 1 for random positions, is {along('pair_correlation')}"
            f". Moran's I{subject(self._options)} is {along('moran')}"
        )
        if np.isnan(p_value := self._p_values.get("moran", np.nan)):
            return f"{text}. Neither was tested."
        verdict = "departs from" if significant(p_value) else "is consistent with"
        return (
            f"{text}; as a whole it {verdict} genotypes placed at random on these positions "
            f"(p = {p_value:.3g}, {self._options['permutations']:,} permutations)."
        )

    def plot(self, ax: "Axes | None" = None, curve: str | None = None) -> Axes:
        """Draw a `curve`, "moran" by default, with its envelope; or the "map" of the window."""
        curve = check_choice("curve", curve or self._figure, FIGURES)
        if curve == "map":
            return self._map(figures.axes(ax))
        if curve not in self._table:
            raise InputError("The mark correlation is that of one allele. Name an `allele=`.")
        ax, table, label = figures.axes(ax), self._table, CURVES[curve]
        if curve == "product_density":
            label += f" ({self._provenance.unit}⁻⁴)"
        elif curve != "pair_correlation":
            label += subject(self._options)
        lines = {curve: f"Bandwidth {self._length(self._options['bandwidth'])}"}
        if curve == "mark_correlation":
            lines = {curve: f"Allele {self._options['allele']}", f"{curve}_others": "Other alleles"}
            label = f"{CURVES[curve]} at {self._options['locus']}"
        for column, name in lines.items():
            style = joins.SMOOTH if len(table) > 1 else {}
            colour = draw_curve(ax, table["r"], table[column], figures.plain(name), **style)
            if f"{column}_null_low" in table:
                low, high = table[f"{column}_null_low"], table[f"{column}_null_high"]
                note = (
                    envelope_label(self._options["quantiles"])
                    if column == list(lines)[-1]
                    else None
                )
                draw_band(ax, table["r"], low, high, note, colour)
        baselines = {"moran": 0, "coancestry": 0, "pair_correlation": 1, "mark_correlation": 1}
        finish_curves(ax, figures.plain(label), self._provenance.unit, baselines.get(curve))
        return ax

    def _map(self, ax: Any) -> Any:
        for ring in shapely.get_rings(shapely.get_parts(self._window.shape)):
            ax.plot(*ring.xy, color=figures.GREY, linewidth=1)
        others = np.ones(len(self._xy), bool)
        if self._types is not None:
            sizes = self._types.sizes
            for index, kind in enumerate(np.argsort(-sizes, kind="stable")[:MAX_JOINS]):
                chosen = self._types.of == kind
                label = figures.plain(f"{self._types.labels[kind]} ({sizes[kind]:,})")
                ax.scatter(
                    *self._xy[chosen].T, 16, label=label, lw=0, **figures.series_style(index)
                )
                others &= ~chosen
        if others.any():
            ax.scatter(*self._xy[others].T, 9, "0.55", label="Other or untyped", lw=0, zorder=0.5)
        if self._types is not None:
            title = figures.plain(self._options["locus"])
            ax.legend(title=title, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        figures.map_axes(ax, self.crs)
        return ax
