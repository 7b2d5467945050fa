"""Simulated genotypes whose variogram is known exactly."""

import geopandas as gpd
import numpy as np
from scipy.spatial.distance import cdist

import geogenvar as ggv
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.variography.anisotropy import _test
from geogenvar.variography.fit import fit_curve


def from_alleles(alleles, xy, **attributes):
    """Samples from allele indices shaped (individuals, loci, ploidy)."""
    labels = tuple(str(allele + 1) for allele in range(alleles.max() + 1))
    loci = [f"L{locus}" for locus in range(alleles.shape[1])]
    frame = gpd.GeoDataFrame(attributes, geometry=gpd.points_from_xy(*xy.T))
    return ggv.Samples(frame, Genotypes.from_calls(alleles, loci, [labels] * len(loci)))


def unstructured(rng, n=60, n_loci=6, **attributes):
    """Diploids whose genotypes have nothing to do with their positions."""
    return from_alleles(
        rng.integers(4, size=(n, n_loci, 2)), rng.uniform(0, 100, (n, 2)), **attributes
    )


def clonal_patches(rng, n_genets=30, n_loci=8):
    """Compact clones of unequal size, each with a random genotype."""
    genet = np.repeat(np.arange(n_genets), rng.geometric(0.3, n_genets))
    xy = rng.uniform(0, 100, (n_genets, 2))[genet] + rng.normal(0, 3, (len(genet), 2))
    return from_alleles(rng.integers(4, size=(n_genets, n_loci, 2))[genet], xy, genet=genet)


def clumped(rng, n):
    """Positions in a dozen clumps, on a strip three times as long as it is wide."""
    centres = rng.uniform(0, [180, 60], (12, 2))
    return centres[rng.integers(12, size=n)] + rng.normal(0, 6, (n, 2))


def structured(rng, n=150, n_loci=20, reach=30.0, *, xy=None, local=0.7, axis=0.0, ratio=1.0):
    """Diploids whose gene diversity is exactly exponential, with the practical range `reach`.

    Each locus is the sign of a Gaussian field whose correlation is sin(π/2 · exp(−3r/reach)), so
    that signs have the correlation exp(−3r/reach). A gene copy follows the field with the
    probability `local`, and is random otherwise. The nugget is (1 − local²)/2 and the sill 1/2.
    Across `axis` the range is `ratio` times shorter.
    """
    xy = rng.uniform(0, 100, (n, 2)) if xy is None else xy
    east, north = np.sin(np.radians(axis)), np.cos(np.radians(axis))
    stretched = xy @ np.array([[east, north * ratio], [north, -east * ratio]])
    correlation = np.sin(np.pi / 2 * np.exp(-3 * cdist(stretched, stretched) / reach))
    spectrum, vectors = np.linalg.eigh(correlation)
    assert spectrum.min() > -1e-8
    root = vectors * np.sqrt(np.maximum(spectrum, 0)) @ vectors.T
    shape = (len(xy), n_loci, 2)
    field = (root @ rng.normal(size=shape[:2]) > 0)[..., None]
    return from_alleles(np.where(rng.random(shape) < local, field, rng.integers(2, size=shape)), xy)


def cline(rng, n=150, n_loci=20):
    """Allele frequencies that change steadily from west to east."""
    xy = rng.uniform(0, 100, (n, 2))
    alleles = rng.random((n, n_loci, 2)) < 0.1 + 0.008 * xy[:, :1, None]
    return from_alleles(alleles.astype(int), xy)


def isotropy_p_value(samples, rng, permutations=99, **options):
    """The p-value of `anisotropy`, without the time that its fits by direction take."""
    overall = fit_curve(ggv.variogram(samples, **options))
    plane = overall._curve._source.selection.separation
    return _test(overall, plane, permutations, seed_from(rng)).p_value


def seed_from(rng):
    return int(rng.integers(2**32))


def drifted(rng, n=100, n_loci=8, side=14, generations=40):
    """Diploids from a square lattice of small demes that drift and trade migrants."""
    p = np.broadcast_to(rng.dirichlet(np.ones(5), n_loci), (side, side, n_loci, 5))
    for _ in range(generations):
        around = np.pad(p, [(1, 1), (1, 1), (0, 0), (0, 0)], "edge")
        migrants = around[:-2, 1:-1] + around[2:, 1:-1] + around[1:-1, :-2] + around[1:-1, 2:]
        p = rng.multinomial(12, 0.6 * p + 0.1 * migrants) / 12
    xy = rng.uniform(0, side, (n, 2))
    here = p[tuple(xy.astype(int).T)].cumsum(axis=-1)[:, :, None, :-1]
    return from_alleles((rng.random((n, n_loci, 2, 1)) > here).sum(axis=-1), xy)
