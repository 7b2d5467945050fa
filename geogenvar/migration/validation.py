"""Choose the smoothing by predicting held-out sites, beside a uniform landscape."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats, Ints
from geogenvar.migration.fitting import Model, solver_of

FOLDS, DEALINGS = 5, 3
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
    fits: Floats  # (dealings × folds, parameters): the model without each fold.
    errors: Floats  # (dealings, sites): each site's squared error when it was held out.
    gains: Floats  # For each site, the log of the uniform model's squared error over this one's.
    information: Floats  # Near the fits, to start the next ones with.

    @property
    def parameters(self) -> Floats:
        """The mean over the folds, from which a fit to all sites can start."""
        return self.fits.mean(axis=0)

    @property
    def gain(self) -> float:
        """About the share by which the squared error falls."""
        return float(self.gains.mean())

    @property
    def standard_error(self) -> float:
        """Of the gain, as if the sites were independent."""
        return float(self.gains.std(ddof=1) / np.sqrt(len(self.gains)))

    @property
    def deviate(self) -> float:
        """How far the sites gain, by Wilcoxon's signed ranks, which a few wild ones cannot hide."""
        ranks = np.argsort(np.argsort(np.abs(self.gains))) + 1.0
        return float(np.sign(self.gains) @ ranks / np.linalg.norm(ranks))


class Validation(NamedTuple):
    """The folds, and the uniform landscape that every model is measured against."""

    folds: Ints
    uniform: Trial

    @classmethod
    def of(cls, model: Model, folds: Ints) -> "Validation":
        """For a `model` without rasters or a field."""
        start = np.zeros(model.mapping.shape[1])
        start[0] = 1
        start = model.fit(start).parameters
        starts = np.tile(start, (len(folds) * FOLDS, 1))
        found = _held_out(model, starts, model.information(start), folds)
        return cls(folds, found)

    def trial(self, model: Model, previous: Trial | None = None) -> Trial:
        """Predict with a model, starting from the fits of a simpler one."""
        previous = previous or self.uniform
        starts = np.array([model.adopt(previous.model, fit) for fit in previous.fits])
        found = _held_out(model, starts, previous.information, self.folds)
        return found._replace(gains=np.log(self.uniform.errors / found.errors).mean(axis=0))

    def path(self) -> list[Trial]:
        """The uniform landscape, and then ever less smoothing until little more is gained."""
        trials, model = [self.uniform], self.uniform.model
        # The likelihood grows with the loci, so the smoothing that balances it does too.
        loci = min(model.loci, 4 * SMOOTHINGS[0])
        for value in (value for value in SMOOTHINGS if loci / 3000 <= value <= max(30, loci / 4)):
            trials.append(self.trial(replace(model, smoothing=value), trials[-1]))
            last, before = trials[-1].gain, trials[-2].gain
            if len(trials) > 3 and (last <= 0 or ENOUGH * last < before):
                break
        return trials


def folds_of(xy: Floats) -> Ints:
    """(dealings, sites): deal neighbours into different folds, so that no fold leaves a hole.

    The folds follow from the positions alone, which are in steps of the lattice.
    """
    from scipy.spatial import KDTree

    xy = xy.round(6)
    order = np.lexsort(xy.T)
    order = order[KDTree(xy[order], leafsize=1).indices]
    hands = np.tile(np.arange(FOLDS), (DEALINGS, -(-len(xy) // FOLDS), 1))
    dealt = np.random.default_rng(0).permuted(hands, axis=2)
    return dealt.reshape(DEALINGS, -1)[:, np.argsort(order)]


def chosen(trials: list[Trial]) -> tuple[float, Trial]:
    """The most smoothing that predicts nearly as well as the best, and the trial next below it.

    It is interpolated between the trials, so that a small change in the data changes it little.
    """
    best, short = max(trials, key=lambda trial: trial.gain), 0.0
    for before, trial in zip([trials[0], *trials], trials, strict=False):
        noise = best._replace(gains=best.gains - trial.gains).standard_error
        least = np.clip(best.gain - 1.5 * noise, _LEAST * best.gain, ENOUGH * best.gain)
        if trial.gain >= least:
            own, smoother = trial.model.smoothing, before.model.smoothing
            if smoother == np.inf:
                return own, trial
            spare = (trial.gain - least) / (trial.gain - least + short)
            return float(f"{own * (smoother / own) ** spare:.3g}"), trial
        short = least - trial.gain
    return np.inf, trials[0]


def _held_out(model: Model, starts: Floats, information: Floats, folds: Ints) -> Trial:
    """Fit without each fold. The gains are left at 0."""
    solver = solver_of(model.curvature(information))
    # Gains are small, so an unfinished fit of the model that all are measured against would show.
    tolerance = max(1, model.loci / 1000) * (0.1 if model.smoothing < np.inf else 0.01)
    held = (folds[:, None] == np.arange(FOLDS)[:, None]).reshape(len(starts), -1)
    fits = [
        model.search(start, solver, tolerance, ~out, most=40)
        for out, start in zip(held, starts, strict=True)
    ]
    errors = held * [fit.evaluation.errors for fit in fits]
    parameters = np.array([fit.parameters for fit in fits])
    if np.mean([fit.steps for fit in fits]) > 8:
        information = model.information(parameters.mean(axis=0))
    errors = errors.reshape(len(folds), FOLDS, -1).sum(axis=1) + 1e-12
    return Trial(model, parameters, errors, np.zeros(folds.shape[1]), information)
