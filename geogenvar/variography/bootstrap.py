"""Bootstrap over loci, for a curve and for the parameters of its model."""

from typing import Any

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Floats
from geogenvar.base.errors import InputError
from geogenvar.base.runtime import map_tasks
from geogenvar.base.seeds import seeded
from geogenvar.genetics.linkage import variance_inflation
from geogenvar.inference.global_envelope import pointwise_quantiles
from geogenvar.inference.resampling import checked_draws, resample_loci
from geogenvar.pairs.sums import sum_by_locus
from geogenvar.samples.individuals import plane_of
from geogenvar.variography.curve import EmpiricalCurve
from geogenvar.variography.fitted_model import PARAMETERS, FittedModel, parameters
from geogenvar.variography.intervals import CurveIntervals, Intervals
from geogenvar.variography.least_squares import FittedClasses
from geogenvar.variography.models import best_fit, status_of

_FITS_PER_TASK = 25
# A replicate without an estimate still says on which side of the others it falls.
_BEYOND = {
    "no_sill": dict.fromkeys(("practical_range", "b_F", "sill", "partial_sill", "F_N"), np.inf),
    "unresolved": dict.fromkeys(("practical_range", "b_F"), -np.inf),
}


def bootstrap_curve(
    curve: EmpiricalCurve, replicates: int, level: float, seed: int | None
) -> CurveIntervals:
    """Do the work of `Variogram.bootstrap`."""
    options = _checked(replicates, level, seed)
    curves = resampled_curves(curve, replicates, options["seed"])
    low, high = pointwise_quantiles(curves, np.array([1 - level, 1 + level]) / 2)
    kept = ["lower", "upper", "distance", "n_pairs", "value", "effective_pairs"]
    return CurveIntervals(
        _provenance=curve._provenance,
        _options=curve._options | options,
        _table=curve._table.filter(kept).assign(low=low, high=high),
    )


def bootstrap_fit(fit: FittedModel, replicates: int, level: float, seed: int | None) -> Intervals:
    """Do the work of `VariogramFit.bootstrap`."""
    options = _checked(replicates, level, seed)
    estimates = np.array([getattr(fit, name) for name in PARAMETERS])
    low, high = np.full((2, len(PARAMETERS)), np.nan)
    note = ""
    if fit.status in ("estimated", "no_sill", "unresolved"):
        curves = resampled_curves(fit._curve, replicates, options["seed"])
        curves += (fit._curve._between_sites["value"] - fit._curve._table["value"]).to_numpy()
        curves = curves[:, fit._rows]
        shapes = [term.shape for term in fit._model.structures]
        shared = (
            fit._points,
            shapes,
            fit._points.nugget == fit._points.value[0] and fit.options["nugget"] == "first",
        )
        tasks = np.array_split(curves, -(-replicates // _FITS_PER_TASK))
        draws = np.vstack(map_tasks(_refit, shared, tasks, "Bootstrap"))
        # A replicate that says nothing of a parameter counts against both bounds.
        tail = int((replicates + 1) * (1 - level) / 2 + 1e-9)
        low = np.sort(np.where(np.isnan(draws), -np.inf, draws), axis=0)[tail - 1]
        high = np.sort(np.where(np.isnan(draws), np.inf, draws), axis=0)[-tail]
        lost = np.count_nonzero(~np.isfinite(draws[:, PARAMETERS.index("practical_range")]))
        note = f"{lost:,} of {replicates:,} replicates gave no range." if lost else ""
    low, high = (np.where(np.isfinite(x) & ~np.isnan(estimates), x, np.nan) for x in (low, high))
    table = {"parameter": PARAMETERS, "estimate": estimates, "low": low, "high": high}
    return Intervals(
        _provenance=fit._provenance,
        _options=fit._options | options,
        _table=pd.DataFrame(table).assign(method="bootstrap"),
        _fit=fit,
        _note=note,
    )


def resampled_curves(curve: EmpiricalCurve, replicates: int, seed: int) -> Floats:
    """The curve for each draw of loci, shaped (replicates, classes)."""
    method, selection, bins = curve._source
    measure, n_loci = method.measure, method.samples.n_loci
    if method.name != "mean":
        raise InputError("A bootstrap over loci needs `estimator=mean`, which is a sum over them.")
    if n_loci < 2:
        raise InputError("A bootstrap over loci needs at least two of them. Type more loci.")
    by_locus = sum_by_locus(measure.products(weighted=False), selection, genets=method.genets)
    sums = np.array(by_locus)[:, bins] * measure.weights
    inflation = variance_inflation(measure.genotypes, plane_of(method.samples).xy)
    shift = measure.total * resample_loci(sums, replicates, np.random.default_rng(seed), inflation)
    return np.maximum(0, curve._table["value"].to_numpy() + shift)


def _refit(shared: tuple[FittedClasses, list[str], bool], curves: Floats) -> Floats:
    observed, shapes, nugget_is_first = shared
    out = np.full((len(curves), len(PARAMETERS)), np.nan)
    for row, value in zip(out, curves, strict=True):
        if np.isnan(value).any() or not value.any():
            continue
        points = observed._replace(
            value=value, nugget=value[0] if nugget_is_first else observed.nugget
        )
        model = best_fit(points, shapes)
        status = status_of(model, points)
        curved = status != "flat" and any(term.size > 0 for term in model.bounded)
        numbers = parameters(model, "estimated" if curved else status)
        if model.nugget == 0:
            numbers["variogram_Sp"] = np.inf
        numbers |= _BEYOND.get(status, {})
        row[:] = [numbers[name] for name in PARAMETERS]
    return out


def _checked(replicates: int, level: float, seed: int | None) -> dict[str, Any]:
    replicates = checked_draws("replicates", replicates, level)
    return {"replicates": replicates, "level": level, "seed": seeded(seed)[0]}
