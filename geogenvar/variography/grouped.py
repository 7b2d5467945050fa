"""Several variograms on the same classes, and their fits."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Unpack

import pandas as pd

from geogenvar.analysis.grouped import GroupedCurves, GroupedResult, stacked
from geogenvar.base.choices import FitWeights
from geogenvar.base.runtime import Compute, resources
from geogenvar.genetics.measures import MEASURES
from geogenvar.plotting.curves import (
    draw_classes,
    draw_envelope,
    finish_variogram,
    small_classes,
)
from geogenvar.variography.fit import VariogramFit, fit_curve
from geogenvar.variography.result import Variogram
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes

NO_RANGE = {
    "flat": "no clear rise",
    "no_sill": "no sill",
    "unresolved": "too short to resolve",
    "too_few_classes": "too few classes",
    "monomorphic": "monomorphic",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VariogramFits(GroupedResult[VariogramFit]):
    """A model for each direction or group: ``result[key]`` is one, and `table` has a row each."""

    _name = "variogram_fits"
    _title = "Variogram models"

    def summary(self) -> str:
        ranges = {
            key: NO_RANGE.get(fit.status) or self._length(fit.practical_range)
            for key, fit in self._parts.items()
        }
        return f"Practical range by {self._table.columns[0]}: {self._listed(ranges)}."

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw each curve's classes and model."""
        ax = figures.axes(ax)
        for key, fit in self._parts.items():
            reading = NO_RANGE.get(fit.status) or f"range {self._length(fit.practical_range)}"
            fit._draw(ax, f"{figures.plain(self._called(key))}: {reading}")
        classes = pd.concat([fit._curve._table for fit in self._parts.values()])
        classes = classes.drop(columns="significant", errors="ignore")
        finish_variogram(
            ax, classes, None, MEASURES[self._options["measure"]].label, self._provenance.unit
        )
        return ax


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Variograms(GroupedCurves[Variogram]):
    """Curves that are tabulated, fitted and drawn together."""

    _key: ClassVar[str]

    def fit(
        self,
        model: str = "exponential",
        *,
        weights: FitWeights = "cressie",
        nugget: float | Literal["first"] | None = None,
        max_distance: float | None = None,
        midpoints: bool = False,
        small_classes: bool = False,
        **compute: Unpack[Compute],
    ) -> VariogramFits:
        """Fit each curve on its own, as `Variogram.fit` does. See each one's `status`.

        Parameters
        ----------
        model, weights, nugget, max_distance, midpoints, small_classes : optional
            As for `Variogram.fit`.
        **compute
            `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

        Returns
        -------
        VariogramFits
            A model for each curve.
        """
        with resources(**compute):
            fits = {
                key: fit_curve(
                    curve, model, weights, nugget, max_distance, midpoints, small_classes
                )
                for key, curve in self._parts.items()
            }
        first = next(iter(fits.values())).options
        asked = ("model", "weights", "nugget", "max_distance", "midpoints", "small_classes")
        return VariogramFits(
            _provenance=self._provenance,
            _options=self._options | {name: first[name] for name in asked},
            _table=stacked(fits, self._key),
            _parts=fits,
        )

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the curves together, with their raw forms if they are weighted for clones."""
        ax = figures.axes(ax)
        for key, curve in self._parts.items():
            table, label = curve._table, figures.plain(self._called(key))
            colour = draw_classes(ax, table, label)
            if self._options["clones"]:
                raw = curve.raw._table[~small_classes(table)]
                ax.plot(raw["distance"], raw["value"], ls=":", lw=1, color=colour)
            if curve._null is not None and len(self) <= 2:  # More would hide each other.
                if self._options["clones"]:
                    bounds = raw[["null_low", "null_high"]]
                    ax.plot(raw["distance"], bounds, ls=":", lw=0.5, alpha=0.6, color=colour)
                draw_envelope(ax, table, f"{label}, permutations", colour)
        if self._options["clones"]:
            ax.plot([], [], ls=":", lw=1, color=figures.GREY, label="Not weighted for clones")
        shared = curve.conventional if self._key == "direction" else None
        finish_variogram(
            ax, self._table, shared, MEASURES[self._options["measure"]].label, self._provenance.unit
        )
        return ax


def with_raw(result: Variogram | Variograms) -> Variogram | Variograms:
    """The result with the columns of the unweighted curves in its table, for writing out."""
    curves = [result] if isinstance(result, Variogram) else result._parts.values()
    raw = pd.concat([curve.raw._table for curve in curves], ignore_index=True)
    raw = raw.filter(["distance", "value", "null_low", "null_high", "p_value"]).add_prefix("raw_")
    return replace(result, _table=pd.concat([result._table, raw], axis=1))


def with_simulations(result: Variogram | Variograms) -> Variogram | Variograms:
    """The result with a column in its table for each permutation, for writing out."""
    names = [f"permutation_{number}" for number in range(1, len(result.simulations) + 1)]
    columns = pd.DataFrame(result.simulations.T, columns=names)
    return replace(result, _table=pd.concat([result._table, columns], axis=1))
