"""How strong a barrier a flat map could be hiding: plant one in the data, and look for it."""

from dataclasses import replace

import numpy as np

from geogenvar.base.arrays import Flags, Floats, Ints
from geogenvar.migration.fitting import Model
from geogenvar.migration.likelihood import Likelihood
from geogenvar.migration.validation import CLEAR, Trial, Validation

# Each planting is followed by a weaker one if it was found, and by a stronger one if not, by these
# factors in turn. The first makes about the first step, and none makes much more than the second.
_FACTORS, _FIRST_STEP, _LARGEST_STEP = (2, 2, 2, 2, 1.5, 1.5, 1.5, 1.5), 0.1, 1.0
_SETTLING = 2  # The first plantings only find the scale.
# A deviate that is this much above the bar passes it four times in five.
_USUALLY = CLEAR + 0.84


def least_step(uniform: Trial, xy: Floats, folds: Ints) -> float:
    """The least `step_across` a straight barrier through the middle that would usually show.

    `xy` places the sites in steps of the lattice, whose first axis is the long one. The result is
    infinite if even a strong barrier would often be missed.
    """
    model, likelihood = uniform.model, uniform.model.likelihood
    lattice, state = likelihood.lattice, model.split(uniform.parameters)
    line = np.floor(np.median(xy[:, 0])) + 0.5
    beyond, sides = lattice.steps[:, 0] > line, xy[:, 0] > line
    if sides.all() or not sides.any():
        return np.inf
    # The land around the habitat may conduct far better, and the barrier must close it too.
    weights = likelihood.weights(state[0])
    cut = np.not_equal(*beyond[lattice.links.T]) * weights / np.median(weights)
    plain = likelihood.covariance(*state)
    noise, rng = _power(plain, -0.5) @ likelihood.features, np.random.default_rng(0)
    order = np.lexsort(xy.round(6).T)

    def walled(resistance: float) -> tuple[Floats, float]:
        """The covariance with a barrier that resists as much as so many links, and its step."""
        narrowed = replace(lattice, openness=lattice.openness / (1 + cut * resistance))
        covariance = Likelihood(narrowed, likelihood.stencil, noise).covariance(*state)
        return covariance, step_across(xy, sides, _dissimilarity(covariance), _dissimilarity(plain))

    # The step grows about in proportion to the resistance.
    length = float(np.ptp(xy[:, 0]))
    per_step, wanted, found = length / max(walled(length)[1], 1e-4), _FIRST_STEP, []
    for factor in _FACTORS:
        covariance, step = walled(wanted * per_step)
        # Shuffled, so that a barrier that was missed does not help the planted one.
        noise[order] = rng.permutation(noise[order])
        planted = Likelihood(lattice, likelihood.stencil, _power(covariance, 0.5) @ noise)
        try:
            deviate = _deviate(replace(model, likelihood=planted), folds)
        except np.linalg.LinAlgError:
            return np.inf
        found.append((step, deviate))
        wanted = min(wanted * (factor if deviate < _USUALLY else 1 / factor), _LARGEST_STEP)
    steps, deviates = np.transpose(found[_SETTLING:])
    if (deviates < _USUALLY).all() or (deviates[-3:] < CLEAR).all():
        return np.inf
    return float(steps.mean() * _USUALLY / max(deviates.mean(), CLEAR))


def step_across(xy: Floats, sides: Flags, divided: Floats, plain: Floats) -> float:
    """The share by which a barrier raises the dissimilarity of the nearest pairs across it."""
    across = np.ix_(sides, ~sides)
    distance = np.hypot.reduce(xy[sides, None] - xy[~sides], axis=2)
    near = distance <= np.quantile(distance, 0.05)
    return float(divided[across][near].mean() / plain[across][near].mean() - 1)


def _deviate(model: Model, folds: Ints) -> float:
    """At one smoothing, which is near the best for a barrier that can only just be found."""
    smooth = replace(model, smoothing=max(10, model.loci / 30))
    return Validation.of(model, folds[:1]).trial(smooth).deviate


def _dissimilarity(covariance: Floats) -> Floats:
    own = np.diagonal(covariance)
    return own[:, None] + own - 2 * covariance


def _power(covariance: Floats, exponent: float) -> Floats:
    """The symmetric power of a covariance matrix, among the contrasts between sites."""
    means = covariance.mean(axis=0)
    sizes, axes = np.linalg.eigh(covariance - means - means[:, None] + means.mean())
    return (axes[:, 1:] * np.maximum(sizes[1:], 1e-12 * sizes[-1]) ** exponent) @ axes[:, 1:].T
