"""Fit a model to an empirical variogram."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Ints
from geogenvar.base.choices import FitWeights, words
from geogenvar.base.errors import InputError, check_choice, check_finite, check_positive
from geogenvar.base.runtime import Compute, resources
from geogenvar.plotting.curves import pair_counts, small_classes
from geogenvar.variography.bootstrap import bootstrap_fit
from geogenvar.variography.curve import EmpiricalCurve
from geogenvar.variography.dispersal import VariogramDispersal, dispersal_of
from geogenvar.variography.fitted_model import FittedModel, parameters
from geogenvar.variography.intervals import Intervals
from geogenvar.variography.least_squares import FittedClasses
from geogenvar.variography.manly import range_interval
from geogenvar.variography.models import (
    STRUCTURE_LEVEL,
    Model,
    best_fit,
    n_parameters,
    parse_model,
    rise_probability,
    simplest_fit,
    status_of,
)

WEIGHTS = words(FitWeights)
# A curve with fewer permutations than this gets them anew, from a fixed seed, to judge its rise.
RISE_PERMUTATIONS = 199
_NO_MODEL = Model(np.nan, (), np.nan)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VariogramFit(FittedModel):
    """A fitted model. What the data do not determine is NaN, and `status` says why.

    `table` is one row of the attributes below. In a sum of models they describe the terms that
    level off, taken together, and `structures` lists each term.
    """

    def range_interval(
        self,
        *,
        permutations: int = 999,
        level: float = 0.95,
        seed: int | None = None,
        **compute: Unpack[Compute],
    ) -> Intervals:
        """Manly's interval for the range, from permuting the residuals (Wagner et al. 2005).

        Parameters
        ----------
        permutations : int
            How often the residuals are shuffled.
        level : float
            The confidence level.
        seed : int, optional
            For the random numbers. The default is fixed, so the same call gives the same result.
        **compute
            `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

        Returns
        -------
        Intervals
            One row, for the range.
        """
        with resources(**compute):
            return range_interval(self, permutations, level, seed)

    def bootstrap(
        self,
        *,
        replicates: int = 999,
        level: float = 0.95,
        seed: int | None = None,
        **compute: Unpack[Compute],
    ) -> Intervals:
        """Percentile intervals for the parameters, refitting to loci drawn with replacement.

        Parameters
        ----------
        replicates : int
            How often the loci are drawn.
        level : float
            The confidence level.
        seed : int, optional
            For the random numbers. The default is fixed, so the same call gives the same result.
        **compute
            `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

        Returns
        -------
        Intervals
            A row for each parameter.
        """
        with resources(**compute):
            return bootstrap_fit(self, replicates, level, seed)

    def dispersal(self, density: float) -> VariogramDispersal:
        """σ from Sp = 1/(2kπ · density · σ²), as in ggene's manual, with k the mean ploidy.

        Parameters
        ----------
        density : float
            Effective individuals per square metre, or per square unit of a local plane.

        Returns
        -------
        VariogramDispersal
            Its `sigma` depends on the unit of distance, as `variogram_Sp` does, so a warning
            points to `kinship_slope`.

        Examples
        --------
        >>> import geogenvar as ggv
        >>> fit = ggv.variogram(ggv.read("data/plants.csv"), clones=True).fit()
        >>> list(fit.dispersal(density=1e-4).table)
        ['F_N', 'b_F', 'variogram_Sp', 'density', 'sigma']
        """
        return dispersal_of(self, density)


def fit_curve(
    curve: EmpiricalCurve,
    model: str = "exponential",
    weights: str = "cressie",
    nugget: float | str | None = None,
    max_distance: float | None = None,
    midpoints: bool = False,
    small: bool = False,
) -> VariogramFit:
    """Do the work of `Variogram.fit`, without its warning."""
    shapes = parse_model(model)
    table = curve._between_sites
    if not small:
        table = table.assign(value=table["value"].mask(small_classes(curve._table)))
    # The first class may be the one within sites, as in Wagner et al. (2005).
    first = curve._table["value"][small | ~small_classes(curve._table)].dropna()
    fixed = first.iloc[0] if nugget == "first" and len(first) else nugget
    rows, points = _points(table, weights, fixed, max_distance, midpoints)
    fitted, p_value = _NO_MODEL, np.nan
    if curve._source.method.monomorphic:
        status = "monomorphic"
    elif len(rows) <= n_parameters(shapes, points):
        status = "too_few_classes"
    else:
        p_value = rise_of(curve, rows)
        fitted = simplest_fit(points, shapes) if p_value <= STRUCTURE_LEVEL else _NO_MODEL
        status = "flat" if fitted is _NO_MODEL else status_of(fitted, points)
        if status == "flat":
            fitted = (
                best_fit(points._replace(nugget=None), ())
                if points.value.any()
                else Model(0, (), 0)
            )
    numbers = parameters(fitted, status) | {
        "conventional": curve.conventional,
        "loss": fitted.loss,
        "p_value": p_value,
    }
    options = {"model": "+".join(shapes), "weights": weights, "nugget": nugget}
    reach: dict[str, Any] = {
        "max_distance": max_distance,
        "midpoints": bool(midpoints),
        "small_classes": small,
    }
    return VariogramFit(
        _provenance=curve._provenance,
        _options=curve._options | options | reach,
        _table=pd.DataFrame([{"model": options["model"], "status": status} | numbers]),
        status=status,
        _model=fitted,
        _curve=curve,
        _rows=rows,
        _points=points,
        **numbers,
    )


def rise_of(curve: EmpiricalCurve, rows: Ints) -> float:
    """The p-value of a rise over some rows of a curve, from its own permutations if they do."""
    method, selection, bins = curve._source
    if curve._null is not None and len(curve.simulations) >= RISE_PERMUTATIONS:
        curves = np.vstack([curve._null.observed, curve.simulations])[:, rows]
    else:
        curves = method.permuted(selection, RISE_PERMUTATIONS, 0).curves[:, bins[rows]]
    table = curve._table.iloc[rows]
    counts = pair_counts(table).to_numpy(float)
    return rise_probability(table["distance"].to_numpy(), counts, curves[0], curves[1:])


def _points(
    table: pd.DataFrame, weights: str, nugget: Any, max_distance: float | None, midpoints: bool
) -> tuple[Ints, FittedClasses]:
    check_choice("weights", weights, WEIGHTS)
    distance = (
        (table["lower"] + table["upper"]) / 2 if midpoints else table["distance"]
    ).to_numpy()
    reach = np.inf if max_distance is None else check_positive("max_distance", max_distance)
    rows = np.flatnonzero(table["value"].notna() & (distance <= reach))
    distance, value = distance[rows], table["value"].to_numpy()[rows]
    if np.isinf(distance).any():
        raise InputError(
            "A class without an end has no midpoint. End it, or leave it out of the fit."
        )
    if isinstance(nugget, str):
        if nugget != "first":
            raise InputError(f"`nugget=` cannot be {nugget!r}. Give a number, or first.")
        nugget = value[0] if len(value) else 0
    elif nugget is not None and check_finite("nugget", nugget) < 0:
        raise InputError(f"`nugget=` cannot be negative, as {nugget!r} is.")
    if nugget == 0 and weights == "cressie" and value[distance == 0].any():
        raise InputError(
            "Individuals at one position differ, which Cressie's weights cannot fit with "
            "`nugget=0`. Free the nugget, or use `weights=npairs`."
        )
    pairs = pair_counts(table).to_numpy(float)[rows]
    weight = np.ones(len(rows)) if weights == "equal" else pairs
    return rows, FittedClasses(distance, value, weight, weights == "cressie", nugget, pairs)


def farthest_fitted(fit: VariogramFit) -> float:
    """The distance of the last class that a model was fitted to."""
    return float(fit._points.distance.max())
