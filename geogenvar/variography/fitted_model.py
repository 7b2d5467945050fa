"""A fitted variogram model, as numbers, words and a plot."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geogenvar.analysis.results import TableResult
from geogenvar.base.arrays import Floats, Ints
from geogenvar.genetics.measures import MEASURES
from geogenvar.inference.significance import p_text
from geogenvar.inference.verdict import significant
from geogenvar.plotting.curves import draw_classes, finish_variogram
from geogenvar.variography.curve import MONOMORPHIC, EmpiricalCurve
from geogenvar.variography.least_squares import FittedClasses
from geogenvar.variography.models import (
    STRUCTURE_LEVEL,
    Model,
    gap_around,
    n_parameters,
    parse_model,
)
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes

PARAMETERS = (
    "nugget",
    "partial_sill",
    "sill",
    "practical_range",
    "slope",
    "F_N",
    "b_F",
    "variogram_Sp",
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FittedModel(TableResult):
    """The numbers, words and plot of a `VariogramFit`, which is all that intervals need of it."""

    _name = "variogram_fit"
    _title = "Variogram model"

    status: str
    """"estimated", or "flat", "no_sill", "unresolved", "too_few_classes" or "monomorphic"."""
    nugget: float
    """C₀, the model at distance zero."""
    partial_sill: float
    """C₁, the part of the diversity that depends on distance."""
    sill: float
    """C₀ + C₁, the diversity among individuals that are far enough apart to be independent."""
    practical_range: float
    """b: where the model has made 95% of its rise (spherical, hole effect: meets the sill)."""
    slope: float
    """The linear term's rise for each unit of distance."""
    F_N: float
    """C₁ / (C₀ + C₁), the relatedness of immediate neighbours."""
    b_F: float
    """−3 / b, for an exponential model."""
    variogram_Sp: float
    """−b_F / (1 − F_N), per unit of distance. It is not the Sp of a kinship slope."""
    conventional: float
    """The estimate of diversity that ignores space, to set beside the sill."""
    loss: float
    """The weighted sum of squares that was minimised."""
    p_value: float
    """The chance that permuted genotypes rise as clearly over the fitted classes."""
    _model: Model
    _curve: EmpiricalCurve
    _rows: Ints
    _points: FittedClasses

    @property
    def structures(self) -> pd.DataFrame:
        """A row for each term: `model`, `partial_sill`, `practical_range` and `slope`."""
        known = 1 if self.status == "estimated" else np.nan
        rows = [(t.shape, t.size * known, t.range * known, np.nan) for t in self._model.bounded]
        rows += [("linear", np.nan, np.nan, self.slope)] * (self.slope > 0)
        return pd.DataFrame(rows, columns=["model", "partial_sill", "practical_range", "slope"])

    def predict(self, distance: ArrayLike) -> Floats:
        """The model's value at each `distance`."""
        return self._model(np.asarray(distance, float))

    def summary(self) -> str:
        if self.status != "estimated":
            return self._why_no_range()
        farthest, shapes = self._points.distance.max(), [t.shape for t in self._model.structures]
        text = (
            f"The {' + '.join(shapes).replace('_', ' ')} model has a practical range of "
            f"{self._length(self.practical_range)}, a nugget of {self.nugget:.4g} and a sill of "
            f"{self.sill:.4g}, beside a conventional estimate of {self.conventional:.4g}. "
            f"Distance accounts for {self.F_N:.1%} of the sill (F_N)."
        )
        if self.slope > 0:
            text += (
                " That is the local structure: beyond it the curve goes on rising, as on a cline."
            )
        if len(shapes) < len(parse_model(self._options["model"])):
            text += " The other terms did not clearly improve the fit, and were left out."
        if self.practical_range > farthest:
            text += (
                f" The range lies beyond the farthest class fitted, at {self._length(farthest)}, "
                "so it and the sill are extrapolated."
            )
        return text

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the classes and the model, with its range if that is estimated."""
        ax, table = figures.axes(ax), self._curve._table
        self._draw(ax, f"Classes{self._curve._weighted}", self._label())
        if self.status == "estimated":
            label = f"Range, {self._length(self.practical_range)}"
            ax.axvline(self.practical_range, color=figures.GREY, ls=":", lw=1, label=label)
        finish_variogram(
            ax,
            table,
            self.conventional,
            MEASURES[self._options["measure"]].label,
            self._provenance.unit,
        )
        return ax

    def _label(self) -> str:
        shapes = " + ".join(term.shape for term in self._model.structures).replace("_", " ")
        note = {"no_sill": " (no sill)", "unresolved": " (range unresolved)"}.get(self.status, "")
        return f"{(shapes or 'flat').capitalize()} model{note}"

    def _draw(self, ax: Any, classes: str, model: str | None = None) -> None:
        table = self._curve._table
        if self._options["midpoints"]:
            table = table.assign(distance=(table["lower"] + table["upper"]) / 2)
        colour = draw_classes(ax, table, classes, ls="")
        if not np.isnan(self._model.nugget):
            near = 0 if self.status != "unresolved" else self._points.distance.min()
            along = np.linspace(
                near, np.fmax(self._points.distance.max(), self.practical_range), 300
            )
            ax.plot(along, self.predict(along), color=colour, linewidth=1.5, label=model)

    def _why_no_range(self) -> str:
        distance = self._points.distance
        if self.status == "monomorphic":
            return MONOMORPHIC
        if self.status == "too_few_classes":
            needed = n_parameters(parse_model(self._options["model"]), self._points) + 1
            return (
                f"No model was fitted: it needs {needed} classes with a value, and has "
                f"{len(distance)}. Use narrower classes or a larger maximum distance."
            )
        if self.status == "no_sill":
            return (
                f"The variogram is still rising at {self._length(distance.max())}, the farthest "
                "class fitted, so it has no sill and no range is estimated. That is expected of a "
                "cline, or of isolation by distance on a larger scale."
            )
        if self.status == "unresolved":
            for near, far in filter(None, (gap_around(t, distance) for t in self._model.bounded)):
                return (
                    f"No class has pairs between {self._length(near)} and {self._length(far)}, and "
                    "the variogram levels off somewhere in that gap. The range is known only to "
                    "lie within it. Sample pairs at distances in between."
                )
            return (
                "The variogram levels off within its first classes, so the range is too short for "
                "them to estimate. Use narrower classes, or sample more close neighbours."
            )
        if self.p_value <= STRUCTURE_LEVEL:
            return "This model finds no rise with distance, so no range is estimated. Try another."
        weak = significant(self.p_value)
        reading = "rises too weakly to model" if weak else "shows no clear rise with distance"
        where = " between sites" if len(self._curve._quotable()[0]) else ""
        return (
            f"The variogram{where} {reading} ({p_text(self.p_value)} by permutation; a range needs "
            f"{STRUCTURE_LEVEL:g} or less), so it is taken as flat and no range is estimated."
        )


def parameters(model: Model, status: str) -> dict[str, float]:
    """What may be reported of a model with this status; the rest is NaN."""
    numbers = dict.fromkeys(PARAMETERS, np.nan)
    if status == "flat":
        return numbers | {"nugget": model.nugget, "partial_sill": 0.0, "sill": model.nugget}
    if any(term.shape == "linear" for term in model.structures):
        numbers["slope"] = model.slope
    if status == "no_sill":
        return numbers | {"nugget": model.nugget}
    terms = [term for term in model.bounded if term.size > 0]
    partial = sum(term.size for term in terms)
    if status == "unresolved":
        return numbers | {"sill": model.nugget + partial}
    if status == "estimated":
        sill, reach = model.nugget + partial, terms[-1].range
        numbers |= {"nugget": model.nugget, "partial_sill": partial, "sill": sill}
        numbers |= {"practical_range": reach, "F_N": partial / sill}
        if [term.shape for term in terms] == ["exponential"]:
            numbers["b_F"] = -3 / reach
            numbers["variogram_Sp"] = 3 / reach * sill / model.nugget if model.nugget else np.nan
    return numbers
