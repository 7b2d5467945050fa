"""Confidence intervals for a curve and for the parameters of a model."""

from dataclasses import dataclass

import numpy as np

from geogenvar.analysis.results import TableResult
from geogenvar.base.errors import InputError, format_names
from geogenvar.genetics.measures import MEASURES
from geogenvar.plotting.curves import draw_band, draw_classes, finish_variogram
from geogenvar.variography.fitted_model import FittedModel
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CurveIntervals(TableResult):
    """A variogram's table with `low` and `high`, the bootstrap interval of each class."""

    _name = "variogram_bootstrap"
    _title = "Variogram with intervals over loci"

    def summary(self) -> str:
        widths = (self._table["high"] - self._table["low"]).dropna()
        if widths.empty:
            return "No class has a value."
        return (
            f"The {100 * self._options['level']:g}% intervals from resampling "
            f"{self._provenance.n_loci:,} loci are {widths.median():.3g} wide at the median. Loci "
            "differ in overall diversity, which moves all classes together, so overlapping "
            "intervals do not mean that the curve is flat."
        )

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the curve in its band."""
        ax, table = figures.axes(ax), self._table
        colour = draw_classes(ax, table, "All loci")
        label = f"{100 * self._options['level']:g}% bootstrap interval over loci"
        draw_band(ax, table["distance"], table["low"], table["high"], label, colour)
        finish_variogram(
            ax, table, None, MEASURES[self._options["measure"]].label, self._provenance.unit
        )
        return ax


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Intervals(TableResult):
    """A row for each `parameter`: its `estimate`, `low`, `high` and the `method`.

    ``result["practical_range"]`` is (low, high). A bound that the data do not set is NaN.
    """

    _name = "variogram_intervals"
    _title = "Intervals of a variogram model"

    _fit: FittedModel
    _note: str = ""

    def __getitem__(self, parameter: str) -> tuple[float, float]:
        row = self._table[self._table["parameter"] == parameter]
        if row.empty:
            known = format_names(self._table["parameter"], 10)
            raise InputError(f"There is no interval for {parameter!r}. Choose from {known}.")
        return float(row["low"].iloc[0]), float(row["high"].iloc[0])

    def summary(self) -> str:
        if self._fit.status != "estimated":
            return self._fit.summary()
        low, high = self["practical_range"]
        if np.isnan([low, high]).all():
            bounds = "is not bounded by these data"
        elif np.isnan(high):
            bounds = f"runs from {self._length(low)}, and the data set no upper limit"
        elif np.isnan(low):
            bounds = f"runs up to {self._length(high)}, and the data set no lower limit"
        else:
            bounds = f"runs from {self._length(low)} to {self._length(high)}"
        return (
            f"The practical range is {self._length(self._fit.practical_range)}. Its "
            f"{self._label()} {bounds}. {self._note}"
        ).strip()

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the fit, with the interval of its range."""
        ax = self._fit.plot(ax)
        low, high = self["practical_range"]
        if not np.isnan([low, high]).all():
            span = np.nan_to_num(low), ax.get_xlim()[1] if np.isnan(high) else high
            label = self._label() + (" (open)" if np.isnan([low, high]).any() else "")
            ax.axvspan(*span, color=figures.GREY, alpha=0.12, linewidth=0, label=label)
            ax.legend(frameon=False, fontsize="small")
        return ax

    def _label(self) -> str:
        return f"{100 * self._options['level']:g}% {self._table['method'].iloc[0]} interval"
