"""Trials of `locate` on a simulated population."""

from dataclasses import replace

import numpy as np
import shapely

import geogenvar as ggv
from tests.population import SIDE


def nearest_genotypes(field, unknown, count=5):
    """The mean position of the references with the most similar allele counts."""

    def counts(calls):
        alleles = calls[..., None] == np.arange(max(field.calls.max(), unknown.calls.max()) + 1)
        known = np.where(calls[..., :1] < 0, np.nan, alleles.sum(axis=2))
        return known.reshape(len(calls), -1)

    known = counts(field.calls)
    apart = np.array([np.nanmean((known - row) ** 2, axis=1) for row in counts(unknown.calls)])
    return field.xy[np.argsort(apart, axis=1)[:, :count]].mean(axis=1)


def placed_and_true(field, whole, count, rng):
    """For unsampled individuals: errors, those of the nearest genotypes, cover, and fit."""
    unknown = whole[~np.isin(whole.xy[:, 0], field.xy[:, 0])].scattered(count, rng)
    placed = ggv.locate(field.samples(), unknown.samples())
    points = placed.table[["x", "y"]].to_numpy(), nearest_genotypes(field, unknown)
    covered = shapely.intersects_xy(placed.regions(0.95).geometry.to_numpy(), *unknown.xy.T)
    return *(np.hypot(*(xy - unknown.xy).T) for xy in points), covered, placed.table["fits"]


def swapped(field, rng):
    """With the positions of two individuals exchanged, over half the side apart; and their rows."""
    one = rng.integers(len(field))
    other = rng.choice(np.flatnonzero(np.hypot(*(field.xy - field.xy[one]).T) > SIDE / 2))
    calls = field.calls.copy()
    calls[[one, other]] = calls[[other, one]]
    return replace(field, calls=calls), [one, other]
