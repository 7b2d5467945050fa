"""How well each individual's genotype suits each population, at the place where it was found."""

import numpy as np

from geogenvar.base.arrays import Floats, Ints
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.kriging.model import Kriging

# The chance that an individual is of another population than all its neighbours.
MIGRANTS = 0.01


def log_likelihoods(model: Kriging, genotypes: Genotypes, site: Ints, fitted: Ints) -> Floats:
    """(individuals, populations), up to a constant in each row. The design is the populations.

    Each individual is at a `site` of the model. Those in the rows `fitted` are the model's own, and
    are predicted without themselves. Each has a noise of its own size, as inbreeding gives.
    """
    field, (precision, effects, _, _) = model.field, model.inverse
    noise = model.covariance.noise / field.totals.copies
    # The share of a site's values that its own individuals have in each population's prediction.
    change = effects.T - (effects.T * model.design).sum(axis=1, keepdims=True)
    pull = (1 - noise * precision.diagonal())[:, None] + change
    leverage = np.zeros((len(genotypes), len(effects)))
    leverage[fitted] = (pull / field.sites.sizes[:, None])[site[fitted]]
    own = model.design.argmax(axis=1)[site]
    leverage /= np.maximum(1 - leverage[np.arange(len(own)), own], 1e-6)[:, None]
    squares, alleles = np.zeros(leverage.shape), np.zeros(len(genotypes))
    for span, run in zip(field.spans(), field.runs(), strict=True):
        values = model.filled(run)
        means, seen = effects @ values, field.of_individuals(span, genotypes)
        residual = seen - (values - noise[:, None] * (precision @ values))[site]
        alleles += ~np.isnan(seen) @ run.columns.weight
        for k, mean in enumerate(means):
            error = residual * (1 + leverage[:, k, None]) + (means - mean)[own]
            squares[:, k] += np.nansum(error**2, axis=1)
    return -alleles[:, None] / 2 * np.log(np.maximum(squares, 1e-12))


def probabilities(likelihoods: Floats, votes: Floats) -> Floats:
    """Join log likelihoods to the `votes` of each individual's neighbours for each population."""
    shares = votes / np.maximum(votes.sum(axis=1, keepdims=True), 1e-12)
    odds = (shares + MIGRANTS) * np.exp(likelihoods - likelihoods.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)
