"""From a model to the map that is reported: its smoothing, its values and their errors."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Flags, Floats
from geogenvar.inference.verdict import significant
from geogenvar.migration.covariates import Covariates
from geogenvar.migration.effects import COLUMNS, effects_table
from geogenvar.migration.fitting import Model, solver_of
from geogenvar.migration.validation import chosen, cross_validate, folds_of


class Request(NamedTuple):
    """What to estimate."""

    model: Model
    xy: Floats  # Of the sites.
    covariates: Covariates
    informed: Flags  # The nodes whose mean is the typical gene flow.
    smoothing: float | None
    permutations: int


class Estimate(NamedTuple):
    """What was found."""

    values: Floats  # Log2 of relative gene flow at each node.
    errors: Floats
    noise: Floats
    fitted: Floats  # The dissimilarity between each two sites.
    smoothing: float
    beats_uniform: bool
    converged: bool
    validation: pd.DataFrame
    effects: pd.DataFrame


def estimate(request: Request, rng: np.random.Generator) -> Estimate:
    """Choose the smoothing, fit to all the sites, and test the rasters."""
    trials = cross_validate(request.model, folds_of(request.xy, rng), request.smoothing)
    best = chosen(trials) if request.smoothing is None else trials[-1]
    model, effects = best.model, pd.DataFrame(columns=COLUMNS)
    clear = any(trial.is_clear for trial in (trials if request.smoothing is None else [best]))
    if model.rasters.size:
        fit = model.fit(best.parameters)
        information = model.information(fit.parameters)
        test = (request.covariates, request.permutations, rng)
        effects = effects_table(model, fit, information, *test)
        # A thin barrier's gain lies in a few sites, which the test of its raster sees better.
        clear |= bool(significant(effects["p_adjusted"]).any())
    better = clear and best.gain > 0
    if not better and request.smoothing is None:
        model = replace(trials[0].model, rasters=model.rasters[:, :0])
        best = best._replace(parameters=np.delete(trials[0].parameters, trials[0].model.effects))
    if not model.rasters.size:
        fit = model.fit(best.parameters)
        information = model.information(fit.parameters)
    theta, log_noise = model.split(fit.parameters)
    covariance = model.likelihood.covariance(theta, log_noise)
    own = np.diagonal(covariance)
    values = _relative(model, request.informed) @ fit.parameters
    # Without a field of its own, a map is as unsure as the field that it could be hiding.
    unsure = model if model.smoothing < np.inf else trials[-1].model
    reader = _relative(unsure, request.informed)
    variances = (reader * solver_of(unsure.curvature(information))(reader.T).T).sum(axis=1)
    rows = [(t.model.smoothing, t.gain, t.standard_error) for t in trials]
    return Estimate(
        values=values,
        errors=np.sqrt(variances),
        noise=np.exp(log_noise),
        fitted=own[:, None] + own - 2 * covariance,
        smoothing=model.smoothing,
        beats_uniform=better,
        converged=fit.converged,
        validation=pd.DataFrame(rows, columns=["smoothing", "gain", "gain_se"]),
        effects=effects,
    )


def _relative(model: Model, informed: Flags) -> Floats:
    """The matrix that turns parameters into log2 of relative gene flow at the nodes."""
    matrix = model.mapping[: len(informed)].toarray()
    matrix[:, : model.effects.start] = 0
    return (matrix - matrix[informed].mean(axis=0)) / np.log(2)
