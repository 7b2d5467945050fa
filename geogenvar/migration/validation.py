"""Choose the smoothing by predicting held-out sites, beside a uniform landscape."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats, Ints
from geogenvar.migration.fitting import Model, solver_of

FOLDS = 5
SMOOTHINGS = (1e5, 3e4, 1e4, 3000.0, 1000.0, 300.0, 100.0, 30.0, 10.0, 3.0, 1.0)
# The smoothest map with the first share of the best gain is taken, or with the second where gains
# are noisy. The last of the gain is mostly local detail, which a second sample would not repeat.
ENOUGH, _LEAST = 0.85, 0.6
# The normal deviate from which a gain counts. It is high because the sites' errors are not
# independent, and several smoothings are tried.
CLEAR = 2.8


class Trial(NamedTuple):
    """How one model predicted."""

    model: Model
    parameters: Floats  # The mean over the folds, from which a fit to all sites can start.
    gains: Floats  # For each site, the log of the uniform model's squared error over this one's.

    @property
    def gain(self) -> float:
        """About the share by which the squared error falls."""
        return float(self.gains.mean())

    @property
    def standard_error(self) -> float:
        """Of the gain, as if the sites were independent."""
        return float(self.gains.std(ddof=1) / np.sqrt(len(self.gains)))

    @property
    def is_clear(self) -> bool:
        """Whether the sites gain, by Wilcoxon's signed ranks, which a few wild ones cannot hide."""
        ranks = np.argsort(np.argsort(np.abs(self.gains))) + 1.0
        return bool(np.sign(self.gains) @ ranks > CLEAR * np.linalg.norm(ranks))


def folds_of(xy: Floats, rng: np.random.Generator) -> Ints:
    """Deal the sites into folds, neighbours into different ones, so that no fold leaves a hole."""
    from scipy.spatial import KDTree

    dealt = rng.permuted(np.tile(np.arange(FOLDS), (-(-len(xy) // FOLDS), 1)), axis=1)
    return dealt.ravel()[np.argsort(KDTree(xy, leafsize=1).indices)]


def cross_validate(model: Model, folds: Ints, smoothing: float | None) -> list[Trial]:
    """Try the given smoothing, or ever less of it until little more is gained.

    The first trial is the model without a smooth field: the rasters alone, if there are any.
    """
    previous = uniform = replace(model, rasters=model.rasters[:, :0])
    start = np.zeros(uniform.mapping.shape[1])
    start[0] = 1
    starts = [uniform.fit(start).parameters] * FOLDS
    information = uniform.information(starts[0])
    starts, base, steps = _held_out(uniform, starts, information, folds)
    trials = [] if model.rasters.size else [Trial(uniform, np.mean(starts, axis=0), 0 * base)]
    # The likelihood grows with the loci, so the smoothing that balances it does too.
    loci = min(model.loci, 4 * SMOOTHINGS[0])
    path = [value for value in SMOOTHINGS if loci / 3000 <= value <= max(30, loci / 4)]
    if smoothing is not None:
        path = [smoothing] if smoothing < np.inf else []
    for value in path if trials else [np.inf, *path]:
        if steps > 8 * FOLDS:
            information = previous.information(np.mean(starts, axis=0))
        current = replace(model, smoothing=value)
        starts = [current.adopt(previous, parameters) for parameters in starts]
        starts, errors, steps = _held_out(current, starts, information, folds)
        previous = current
        trials.append(Trial(current, np.mean(starts, axis=0), np.log(base / errors)))
        if len(trials) > 3 and (trials[-1].gain <= 0 or ENOUGH * trials[-1].gain < trials[-2].gain):
            break
    return trials


def chosen(trials: list[Trial]) -> Trial:
    """The smoothest model that predicts nearly as well as the best, or not clearly worse."""
    best = max(trials, key=lambda trial: trial.gain)
    for trial in trials:
        noise = best._replace(gains=best.gains - trial.gains).standard_error
        least = np.clip(best.gain - 1.5 * noise, _LEAST * best.gain, ENOUGH * best.gain)
        if trial.gain >= least:
            return trial
    return trials[0]


def _held_out(
    model: Model, starts: list[Floats], information: Floats, folds: Ints
) -> tuple[list[Floats], Floats, int]:
    """Fit without each fold. Return the fits, each site's held-out error, and the steps taken."""
    solver = solver_of(model.curvature(information))
    # Gains are small, so an unfinished fit of the model that all are measured against would show.
    tolerance = max(1, model.loci / 1000) * (0.1 if model.smoothing < np.inf else 0.01)
    fits = [
        model.search(start, solver, tolerance, folds != fold, most=40)
        for fold, start in enumerate(starts)
    ]
    errors = np.choose(folds, [fit.evaluation.errors for fit in fits])
    return [fit.parameters for fit in fits], errors + 1e-12, sum(fit.steps for fit in fits)
