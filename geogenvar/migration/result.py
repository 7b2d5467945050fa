"""The result of `gene_flow`."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from geogenvar.analysis.results import TableResult
from geogenvar.base.errors import InputError, check_positive
from geogenvar.migration.effects import GeneFlowEffects, RasterRanking
from geogenvar.migration.goodness import GeneFlowFit
from geogenvar.migration.surface import FlowField, GeneFlowSurface, ResistanceSurface
from geogenvar.space.area import grid_over
from geogenvar.space.grid import Grid
from geogenvar.space.plane import transform
from geogenvar.space.rasters import RasterLike, raster_file
from geogenvar.writers.figures import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GeneFlow(TableResult):
    """A fitted model of gene flow, from which `surface` makes a map.

    `table` has a row for each site, which may be one individual: its `id`, its `n` individuals,
    `gene_flow` and `gene_flow_se` there, its `noise` variance, and its `misfit`. That is the root
    mean square of observed less fitted dissimilarity, over its pairs.

    `beats_uniform` says whether the map predicts held-out sites clearly better than a uniform
    landscape does. `fit.plot()` draws observed against fitted dissimilarity.

    Where the data leave the map flat, `detectable` is the weakest barrier through the middle that
    they would usually show: the share by which it makes neighbours across it differ more. It is
    infinite if they would often miss even a strong one, and NaN for other maps.
    """

    _name = "gene_flow_sites"
    _title = "Gene flow"
    _shown: ClassVar[str] = "gene_flow"

    beats_uniform: bool
    detectable: float
    fit: GeneFlowFit
    _field: FlowField
    _validation: pd.DataFrame
    _effects: GeneFlowEffects

    @property
    def effects(self) -> pd.DataFrame:
        """A row for each `variable`, and none without rasters.

        `coefficient` is the change in the natural log of gene flow for one unit of the raster, or
        from its commonest class to this one. `low` and `high` bound its 95% interval. `p_value` is
        two-sided. `p_adjusted` is that of the raster in `ranking` or, if it is larger, Holm's over
        the raster's classes. `standardised` is the coefficient for one standard deviation.
        """
        return self._effects.table

    @property
    def ranking(self) -> pd.DataFrame:
        """A row for each `raster`, with the one that predicts held-out sites best at the top.

        `gain` and `gain_se` are as in `validation`, for that raster alone. `p_value` tests it given
        the others, with all its classes together, and `p_adjusted` is Holm's over the rows.
        `detectable` is the factor in gene flow that would usually show, for one standard deviation
        or between classes.
        """
        return ranking_of(self).table

    @property
    def validation(self) -> pd.DataFrame:
        """Each `smoothing` tried, with its `gain` over a uniform landscape and `gain_se`.

        The gain is the mean, over held-out sites, of the log ratio of the two squared errors.
        """
        return self._validation.copy()

    def surface(
        self,
        resolution: float | None = None,
        *,
        like: RasterLike | None = None,
        mask_distance: float | None = None,
    ) -> GeneFlowSurface:
        """Map log2 of relative gene flow, and its standard error.

        Parameters
        ----------
        resolution : float, optional
            The side of a cell, in metres. By default about 150 cells span the habitat.
        like : raster, optional
            Take exactly this raster's transform, shape and CRS.
        mask_distance : float, optional
            Cells farther than this from every individual get no value. By default it is an eighth
            of the largest distance between them, and at least twice the spacing of the sites.

        Returns
        -------
        GeneFlowSurface
            In its first band, -1 is half the typical gene flow, and 1 is twice it.
        """
        reach = self._options["mask_distance"] if mask_distance is None else mask_distance
        if reach != np.inf:
            check_positive("mask_distance", reach)
        grid = grid_over([self._field.habitat.frame], self.crs, resolution, like)
        fields = self._on(grid, like, mask_distance=reach if reach < np.inf else None)
        return GeneFlowSurface(_bands=self._field.bands(grid, reach), **fields)

    def resistance(
        self, resolution: float | None = None, *, like: RasterLike | None = None
    ) -> ResistanceSurface:
        """Map the inverse of relative gene flow, for `cost_distances` and `circuit_distances`.

        Parameters
        ----------
        resolution, like : optional
            As for `surface`.

        Returns
        -------
        ResistanceSurface
            It covers the whole habitat, also where the data say little, so that paths can cross.
        """
        grid = grid_over([self._field.habitat.frame], self.crs, resolution, like)
        fields = self._on(grid, like, mask_distance=None)
        return ResistanceSurface(_bands=self._field.resistance(grid), **fields)

    def summary(self) -> str:
        effects = [self._effects.summary()] if len(self.effects) else []
        return " ".join([self._verdict(), *effects, self.fit.summary()])

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the map, with the sites on top."""
        return self.surface().plot(ax)

    def plot_effects(self, ax: "Axes | None" = None) -> Axes:
        """Draw the effect of each raster, with its interval, on the axes `ax` or on new ones."""
        if not len(self.effects):
            raise InputError("There are no effects to draw. Give some `rasters=`.")
        return self._effects.plot(ax)

    def plot_response(self, ax: "Axes | None" = None, *, raster: str | None = None) -> Axes:
        """Draw gene flow against a `raster`, by default the best, on the axes `ax` or new ones."""
        if not len(self.effects):
            raise InputError("There is no response to draw. Give some `rasters=`.")
        return ranking_of(self).plot_response(ax, raster=raster)

    def _verdict(self) -> str:
        units = "individuals" if self._table["n"].median() == 1 else "sites"
        if not np.ptp(self._field.values):
            return (
                f"No map of gene flow predicts held-out {units} clearly better than a uniform "
                f"landscape, so the map is flat. {could_show(self.detectable)}"
            ).strip()
        low, high = 2 ** self._table["gene_flow"].quantile([0.05, 0.95])
        span = f"At nine in ten {units} it is {low:.2g} to {high:.2g} times the typical value."
        if self.beats_uniform:
            return (
                f"Gene flow varies: the map predicts held-out {units} better than a uniform "
                f"landscape. {span} Low values may mean little movement or low density."
            )
        return (
            f"With the smoothing that was given, the map of gene flow predicts held-out {units} "
            f"no better than a uniform landscape, so its pattern may be noise. {span}"
        )

    def _on(self, grid: Grid, like: RasterLike | None, **options: Any) -> dict[str, Any]:
        """The fields that every map has."""
        sources = self._provenance.sources + raster_file(like)
        xy = self._table.get_coordinates().to_numpy()
        return {
            "_provenance": replace(self._provenance, sources=sources),
            "_options": self._options | {"resolution": grid.resolution} | options,
            "_grid": grid,
            "_sites": transform(xy, self.crs, grid.crs),
            "_verdict": self._verdict(),
            "_detectable": self.detectable,
        }


def could_show(detectable: float) -> str:
    """What a flat map says of barriers, from `GeneFlow.detectable`."""
    if np.isnan(detectable):
        return ""
    if detectable == np.inf:
        return "These data would often miss even a strong barrier."
    return (
        "These data would usually show a barrier through the middle that made neighbours across it "
        f"differ about {max(detectable, 0.01):.0%} more than other neighbours."
    )


def ranking_of(flow: GeneFlow) -> RasterRanking:
    """The ranking of the rasters, as a result that can be drawn and written."""
    return flow._effects._ranking


def effects_of(flow: GeneFlow) -> GeneFlowEffects:
    """The effects of the rasters, as a result that can be drawn and written."""
    return flow._effects
