"""Manly's permutation interval for the range of a model, as Wagner et al. (2005) describe it."""

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Floats, Ints, ratio
from geogenvar.base.errors import InputError
from geogenvar.base.seeds import seeded
from geogenvar.inference.resampling import checked_draws
from geogenvar.pairs.selection import Selection
from geogenvar.pairs.values import PairValue
from geogenvar.variography.estimator import Power
from geogenvar.variography.fitted_model import FittedModel
from geogenvar.variography.intervals import Intervals
from geogenvar.variography.least_squares import profile
from geogenvar.variography.models import LONGEST_RANGE, SHAPES

_STEPS = 2000


class ModelResidual:
    """A pair's value less the model's value for its class; NaN outside the fitted classes."""

    def __init__(self, value: PairValue, selection: Selection, bins: Ints, model: Floats) -> None:
        self.value, self.selection = value, selection
        self.size, self.tile_size, self.depth = value.size, value.tile_size, value.depth
        self.by_bin = np.full(selection.n_bins + 1, np.nan)  # The last is for NO_BIN.
        self.by_bin[bins] = model

    def tile(self, rows: Ints, columns: Ints) -> Floats:
        distance = self.selection.separation.tile(rows, columns)
        (layer,) = self.selection.layers(rows, columns, distance)
        return self.value.tile(rows, columns) - self.by_bin[layer.bins]


def range_interval(
    fit: FittedModel, permutations: int, level: float, seed: int | None
) -> Intervals:
    """Find the ranges whose residuals correlate with distance no more than permuted ones do."""
    checked_draws("permutations", permutations, level)
    seed, rng = seeded(seed)
    method, selection, bins = fit._curve._source
    if method.name != "mean":
        raise InputError("Manly's interval is for `estimator=mean`. Fit that curve.")
    if fit.options["model"] not in LONGEST_RANGE:
        # A fitted line would leave the residuals uncorrelated with distance at every range.
        raise InputError(
            "Manly's interval is for a model with one range and no line. Fit one to the nearer "
            "classes, or use the bootstrap."
        )
    low, high, note = np.nan, np.nan, ""
    if fit.status == "estimated":
        bins, distance = bins[fit._rows], fit._points.distance
        fitted = fit.predict(distance)
        residual = ModelResidual(
            method.measure.pair_value(), method.exchange.between_sites(selection), bins, fitted
        )
        sums = method.exchange.sums([residual, Power(residual, 2)], selection, permutations, rng)
        pairs, (total, squares) = sums.weight[:, 0, bins], sums.total[:, :, bins].swapaxes(0, 1)
        null = _correlation(distance, pairs[1:], total[1:], squares[1:])
        least, most = np.nanquantile(null, [(1 - level) / 2, (1 + level) / 2])
        ranges, models = _other_ranges(fit)
        shift = fitted - models
        moved = total[0] + pairs[0] * shift, squares[0] + shift * (2 * total[0] + pairs[0] * shift)
        correlation = _correlation(distance, pairs[0], *moved)
        refused = np.flatnonzero((correlation < least) | (correlation > most))
        low = ranges[refused[refused < _STEPS]].max(initial=0) or np.nan
        high = np.fmin.reduce(ranges[refused[refused > _STEPS]], initial=np.nan)
        note = "Such intervals are often too narrow; a bootstrap over loci is more reliable."
        if _STEPS in refused:
            low, high = np.nan, np.nan
            note = "The model's own residuals correlate with distance, so it fits too poorly."
    row = {
        "parameter": "practical_range",
        "estimate": fit.practical_range,
        "low": low,
        "high": high,
    }
    return Intervals(
        _provenance=fit._provenance,
        _options=fit._options | {"permutations": permutations, "level": level, "seed": seed},
        _table=pd.DataFrame([row]).assign(method="permutation"),
        _fit=fit,
        _note=note,
    )


def _other_ranges(fit: FittedModel) -> tuple[Floats, Floats]:
    """Ranges on both sides of the estimate, which is the middle one, and the best model at each."""
    distance, estimate = fit._points.distance, fit.practical_range
    shortest = min(distance[distance > 0].min(), estimate)
    shape = fit.options["model"]
    below = np.geomspace(shortest, estimate, _STEPS, endpoint=False)
    above = np.geomspace(estimate, LONGEST_RANGE[shape] * distance.max(), _STEPS + 1)
    ranges = np.append(below, above)
    shapes = SHAPES[shape](distance / ranges[:, None])
    _, coefficients = profile(fit._points, shapes[..., None])
    return ranges, coefficients[:, :1] + coefficients[:, 1:] * shapes


def _correlation(distance: Floats, pairs: Floats, total: Floats, squares: Floats) -> Floats:
    """Pearson's correlation over pairs of a value with its class's distance, from sums by class."""
    count = pairs.sum(axis=-1)
    centred = distance - ratio((pairs * distance).sum(axis=-1), count)[..., None]
    scatter = np.maximum(0, squares.sum(axis=-1) - ratio(total.sum(axis=-1) ** 2, count))
    return ratio(
        (total * centred).sum(axis=-1), np.sqrt(scatter * (pairs * centred**2).sum(axis=-1))
    )
