"""Variables over a simulated population, and loci that follow them."""

import numpy as np
from scipy.special import expit

from tests.population import SIDE, Field


def variable(kind, xy, rng):
    """Small patches, the same with a long tail or as classes, broad patches, or one trend."""
    waves = rng.normal(0, 1 / (0.08 * SIDE), (2, 200))
    patches = np.cos(xy @ waves + rng.uniform(0, 2 * np.pi, 200)).sum(axis=1) / 10
    turn = rng.uniform(0, 2 * np.pi)
    trend = xy @ [np.cos(turn), np.sin(turn)] / (0.29 * SIDE) + 0.1 * patches
    classes = np.array(["wet", "dry", "bare"])[np.digitize(patches, [0, 1])]
    broad = np.cos(xy @ waves / 3 + rng.uniform(0, 2 * np.pi, 200)).sum(axis=1) / 10
    others = {"skewed": np.exp(patches), "trend": trend, "classes": classes, "broad": broad}
    return patches if kind == "patchy" else others[kind]


def planted(field, values, count, rng, slope=1.0):
    """The first loci, drawn again with log odds that rise by `slope` a standard deviation.

    Each keeps the drift of the neutral locus that it replaces, from the six nearest individuals.
    """
    near = np.argsort(np.linalg.norm(field.xy[:, None] - field.xy, axis=2), axis=1)[:, :6]
    shares = np.where(field.calls < 0, 0.5, field.calls).mean(axis=2)
    loci = np.flatnonzero(np.abs(shares.mean(axis=0) - 0.5) < 0.3)[:count]
    local = (shares[:, loci][near].sum(axis=1) + 0.5) / 7
    odds = np.log(local / (1 - local)) + slope * ((values - values.mean()) / values.std())[:, None]
    calls = field.calls.copy()
    drawn = rng.random((*odds.shape, 2)) < expit(odds)[..., None]
    calls[:, loci] = np.where(calls[:, loci] < 0, -1, drawn)
    return Field(field.xy, calls, field.site), loci
