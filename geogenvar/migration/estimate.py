"""From a model to the map that is reported: its smoothing, its values and their errors."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Flags, Floats
from geogenvar.base.errors import InputError
from geogenvar.inference.verdict import significant
from geogenvar.migration.covariates import Covariates
from geogenvar.migration.fitting import Model, solver_of
from geogenvar.migration.power import least_step
from geogenvar.migration.raster_tests import RasterTests, raster_tests
from geogenvar.migration.validation import CLEAR, FOLDS, Trial, Validation, chosen, folds_of


class Request(NamedTuple):
    """What to estimate."""

    model: Model  # Of a uniform landscape.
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
    detectable: float  # The `least_step` if the data left the map flat, and NaN otherwise.
    converged: bool
    validation: pd.DataFrame
    rasters: RasterTests


def estimate(request: Request, _: object = None) -> Estimate:
    """Choose the smoothing, fit to all the sites, and test the rasters.

    The map comes from the genotypes alone, so that no raster can make or erase a barrier. Only
    infinite smoothing asks for a map of the rasters.
    """
    uniform, given = request.model, request.smoothing
    places = uniform.likelihood.lattice.in_steps(request.xy)
    check = Validation.of(uniform, folds_of(places))
    if given is None:
        trials = check.path()
        smoothing, best = chosen(trials)
    else:
        rasters = request.covariates.values if given == np.inf else uniform.rasters
        smoothing, best = given, check.trial(replace(uniform, rasters=rasters, smoothing=given))
        trials = [best] if given == np.inf else [check.uniform, best]
    model = replace(best.model, smoothing=smoothing)
    fit = model.fit(best.parameters)
    tests = _tested(request, check, model, fit.parameters)
    clear = max(trial.deviate for trial in trials) > CLEAR
    clear |= bool(given == np.inf and significant(tests.ranking["p_adjusted"].to_numpy()).any())
    better, detectable = clear and best.gain > 0, np.nan
    if not better and given is None:
        model, fit = uniform, uniform.fit(check.uniform.parameters)
        detectable = least_step(check.uniform, places, check.folds)
    theta, log_noise = model.split(fit.parameters)
    covariance = model.likelihood.covariance(theta, log_noise)
    own = np.diagonal(covariance)
    # Without a field of its own, a map is as unsure as the field that it could be hiding.
    unsure = best._replace(model=model) if model.smoothing < np.inf else trials[-1]
    rows = [(t.model.smoothing, t.gain, t.standard_error) for t in trials]
    return Estimate(
        values=_relative(model, request.informed) @ fit.parameters,
        errors=_errors(unsure, model.information(fit.parameters), request.informed),
        noise=np.exp(log_noise),
        fitted=own[:, None] + own - 2 * covariance,
        smoothing=model.smoothing,
        beats_uniform=better,
        detectable=detectable,
        converged=fit.converged,
        validation=pd.DataFrame(rows, columns=["smoothing", "gain", "gain_se"]),
        rasters=tests,
    )


def _tested(request: Request, check: Validation, model: Model, parameters: Floats) -> RasterTests:
    """The rasters' effects beside the smooth field."""
    joint = replace(model, rasters=request.covariates.values)
    start = joint.adopt(model, parameters)
    try:
        return raster_tests(joint, start, check, request.covariates, request.permutations)
    except np.linalg.LinAlgError as error:
        raise InputError(
            "The effects of these rasters on gene flow cannot be fitted together. Give fewer "
            "rasters, or merge classes."
        ) from error


def _errors(trial: Trial, information: Floats, informed: Flags) -> Floats:
    """The model's own standard error, with a jackknife over the folds added to it.

    The first allows for the loci. With many loci it is small, and the choice of sites matters more.
    """
    reader = _relative(trial.model, informed)
    own = (reader * solver_of(trial.model.curvature(information))(reader.T).T).sum(axis=1)
    maps = (trial.fits @ reader.T).reshape(-1, FOLDS, len(reader))
    return np.sqrt(own + (FOLDS - 1) * maps.var(axis=1).mean(axis=0))


def _relative(model: Model, informed: Flags) -> Floats:
    """The matrix that turns parameters into log2 of relative gene flow at the nodes."""
    matrix = model.mapping[: len(informed)].toarray()
    matrix[:, : model.effects.start] = 0
    return (matrix - matrix[informed].mean(axis=0)) / np.log(2)
