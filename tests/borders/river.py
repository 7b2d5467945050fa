"""Populations cut by a winding river, simulated forward, and ways to sample them."""

import os
from functools import cache
from pathlib import Path

import numpy as np
import shapely

from tests.population import SIDE, Field, barrier_at, east_of_barrier, population

WINDING = 0.12
_Y = np.linspace(0, SIDE, 101)
RIVER = shapely.LineString(np.column_stack([barrier_at(_Y, WINDING), _Y]))
DESIGNS = ("scattered", "sites", "relatives", "uneven", "gaps")


def east(xy):
    return east_of_barrier(xy, WINDING)


@cache
def landscape(seed, permeability=None, markers="repeat", shores=True):
    """2,500 diploids on a square 33 steps wide, with 20 microsatellites or 1,000 SNPs.

    GEOGENVAR_POPULATIONS may name a folder that keeps them from run to run.
    """
    folder = os.environ.get("GEOGENVAR_POPULATIONS")
    path = Path(folder or "", f"river-{markers}-{permeability}-{shores}-{seed}.npz")
    if folder and path.exists():
        return Field(**np.load(path))
    rng = np.random.default_rng([seed, markers == "snp", round(1000 * (permeability or 1))])
    options = {"size": 2500, "sigma": 0.03, "generations": 250, "winding": WINDING}
    n_loci = 1000 if markers == "snp" else 20
    field = population(rng, n_loci, markers=markers, barrier=permeability, shores=shores, **options)
    if folder:
        np.savez_compressed(path, xy=field.xy, calls=field.calls)
    return field


def drawn(whole, design, n, n_loci, rng):
    """About `n` individuals, sampled in one of the `DESIGNS`, at some of the loci."""
    whole = Field(whole.xy, whole.calls[:, rng.permutation(whole.calls.shape[1])[:n_loci]])
    if design == "sites":
        return whole.at_sites(n // 6, rng.integers(2, 11, n // 6), rng)
    if design == "uneven":
        centres = rng.uniform(0.1, 0.9, (4, 1, 2)) * SIDE
        effort = 0.03 + np.exp(-(((whole.xy - centres) / (0.1 * SIDE)) ** 2).sum(2) / 2).sum(0)
        return whole[rng.choice(len(whole), n, replace=False, p=effort / effort.sum())]
    field = whole.scattered(n, rng)
    if design == "relatives":
        return field.with_litters(n // 15, whole, rng).with_repeats(n // 20, rng)
    if design == "gaps":
        field = field.with_gaps(rng)
        lost = rng.random((*field.calls.shape[:2], 1)) < 0.1
        return Field(field.xy, np.where(lost, -1, field.calls).astype(np.int8))
    return field
