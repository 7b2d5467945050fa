"""Diploids with or without spatial structure, built quickly enough to calibrate tests."""

import geopandas as gpd
import numpy as np
from scipy.spatial.distance import cdist

import geogenvar as ggv
from geogenvar.genotypes.genotypes import MISSING, Genotypes

ALLELES = tuple("12345")


def genes(rng, xy, n_loci, strength=0.0, scale=15.0):
    """Alleles shaped (individuals, loci, 2), whose log frequencies are smooth random fields."""
    logs = np.tile(rng.normal(size=(n_loci, len(ALLELES))) / 2, (len(xy), 1, 1))
    if strength:
        root = np.linalg.cholesky(np.exp(-cdist(xy, xy) / scale) + 1e-9 * np.eye(len(xy)))
        logs += strength * np.tensordot(root, rng.normal(size=logs.shape), 1)
    return (logs[:, :, None] + rng.gumbel(size=(len(xy), n_loci, 2, len(ALLELES)))).argmax(axis=3)


def mask(rng, alleles, share):
    return np.where(rng.random((*alleles.shape[:2], 1)) < share, MISSING, alleles)


def as_samples(alleles, xy, **attributes):
    loci = [f"L{locus}" for locus in range(alleles.shape[1])]
    frame = gpd.GeoDataFrame(attributes, geometry=gpd.points_from_xy(*xy.T))
    return ggv.Samples(frame, Genotypes.from_calls(alleles, loci, [ALLELES] * len(loci)))


def population(rng, n=60, n_loci=8, strength=0.0, missing=0.0):
    """Uniform points in a square of 100, with a random `sex` and the `side` that they are on."""
    xy = rng.uniform(0, 100, (n, 2))
    alleles = mask(rng, genes(rng, xy, n_loci, strength), missing)
    sex, side = rng.choice(["f", "m"], n, p=[0.6, 0.4]), np.where(xy[:, 0] < 50, "west", "east")
    return as_samples(alleles, xy, sex=sex, side=side)
