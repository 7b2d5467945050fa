"""The likelihood, its derivatives and the dissimilarities, each against a plain twin."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.spatial.distance import pdist, squareform

from geogenvar.genetics.site_frequencies import Pooled
from geogenvar.migration.dissimilarity import RARE, Dissimilarity
from geogenvar.migration.fitting import Model
from geogenvar.migration.lattice import Lattice
from geogenvar.migration.likelihood import Likelihood
from geogenvar.migration.raster_tests import _inverted
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.sites import Sites
from tests.support import random_calls, random_positions, to_samples, typed

LAKE = shapely.box(3.2, 1.3, 6.1, 3.9)
SITES = 12


@pytest.fixture(params=[(9, 6), (7, 8)])
def case(request):
    """A likelihood on land with a lake, and log conductances and noise to evaluate it at."""
    rng, land = np.random.default_rng(request.param), shapely.box(0, 0, *request.param) - LAKE
    xy = rng.random((40, 2)) * request.param
    xy = xy[shapely.contains_xy(land, *xy.T)][:SITES]
    lattice = Lattice.over(land, xy, 0.9, surrounded=False)
    likelihood = Likelihood(lattice, lattice.stencil(xy), rng.normal(size=(SITES, 7)))
    return likelihood, rng.normal(size=len(lattice)), rng.normal(size=SITES)


def dense_covariance(likelihood, theta, log_noise):
    lattice = likelihood.lattice
    laplacian = np.zeros((len(lattice), len(lattice)))
    for (a, b), share in zip(lattice.links, lattice.openness, strict=True):
        weight = share * np.exp((theta[a] + theta[b]) / 2)
        laplacian[np.ix_([a, b], [a, b])] += weight * np.array([[1, -1], [-1, 1]])
    reader = likelihood.reader.toarray()
    return reader @ np.linalg.pinv(laplacian) @ reader.T + np.diag(np.exp(log_noise))


def dense_deviance(likelihood, theta, log_noise, used):
    """That of a Gaussian vector of each site's difference from the next."""
    contrasts = np.diff(np.eye(SITES)[used], axis=0)
    covariance = contrasts @ dense_covariance(likelihood, theta, log_noise) @ contrasts.T
    values = contrasts @ likelihood.features
    return np.linalg.slogdet(covariance)[1] + (values * np.linalg.solve(covariance, values)).sum()


def differences(function, x, step=1e-5):
    return np.array([function(x + e) - function(x - e) for e in step * np.eye(len(x))]) / (2 * step)


@pytest.mark.parametrize("used", [np.ones(SITES, bool), np.arange(SITES) % 4 > 0])
def test_the_likelihood_is_the_dense_one_and_has_its_gradient(case, used):
    likelihood, theta, noise = case
    found = likelihood(theta, noise, used)
    assert found.deviance == pytest.approx(dense_deviance(*case, used), rel=1e-10)
    by_node = differences(lambda x: likelihood(x, noise, used).deviance, theta)
    by_site = differences(lambda x: likelihood(theta, x, used).deviance, noise)
    assert_allclose(found.by_node, by_node, atol=1e-7)
    assert_allclose(found.by_site, by_site, atol=1e-7)


def test_held_out_sites_are_kriged_from_the_others(case):
    likelihood, used = case[0], np.arange(SITES) > 2
    covariance = dense_covariance(*case) + 1e6  # The mean is unknown.
    weights = np.linalg.solve(covariance[np.ix_(used, used)], covariance[np.ix_(used, ~used)])
    errors = likelihood.features[~used] - weights.T @ likelihood.features[used]
    assert_allclose(likelihood(*case[1:], used).errors[~used], (errors**2).sum(axis=1), rtol=1e-5)


def test_the_information_is_the_curvature_where_the_model_is_true(case):
    likelihood, theta, noise = case
    exact = np.linalg.cholesky(dense_covariance(*case))
    true = Likelihood(likelihood.lattice, likelihood.stencil, exact)
    curvature = differences(
        lambda x: np.concatenate(true(x[:-SITES], x[-SITES:])[1:3]), np.append(theta, noise)
    )
    assert_allclose(true.information(theta, noise), curvature, atol=1e-7)


def test_the_search_ends_where_scipys_does(case):
    likelihood, raster, _ = case
    # On data that are far from any model, the likelihood has several peaks.
    exact = np.linalg.cholesky(dense_covariance(*case))
    likelihood = Likelihood(likelihood.lattice, likelihood.stencil, exact)
    uniform = Model(likelihood, 20, np.arange(SITES) + 1.0, raster[:, None])
    model = replace(uniform, smoothing=3)
    start = model.adopt(uniform, np.zeros(uniform.mapping.shape[1]))
    expected = minimize(lambda x: model.objective(x)[:2], start, jac=True, method="BFGS")
    assert_allclose(model.fit(start, 1e-9).parameters, expected.x, atol=1e-3)


def test_points_read_a_plane_exactly_and_never_across_a_gap():
    xy = np.array([[0.4, 0.4], [2.3, 3.7], [4.4, 2.0], [5.6, 2.0]])
    land = shapely.box(0, 0, 10, 6) - shapely.box(4.9, 0, 5.1, 5)
    lattice = Lattice.over(land, xy, 1, surrounded=False)
    across = lattice.stencil(np.array([[2.3, 3.7], [4.8, 2], [5.2, 2]])).read(lattice.xy[:, 0])
    assert_allclose(across, [2.3, 4.5, 5.5])


def test_the_interval_holds_the_effects_that_the_test_accepts():
    rng = np.random.default_rng(1)
    scores, overlaps = rng.normal(size=199), rng.uniform(-0.6, 0.6, 199)
    low, high, p_value = _inverted(scores, overlaps, 1.5)

    def p_of(effect):
        t = 1.5 - effect
        return (1 + (np.abs(scores + overlaps * t) >= abs(t)).sum()) / 200

    assert p_value == p_of(0)
    assert min(p_of(low + 1e-9), p_of(high - 1e-9)) > 0.05
    assert max(p_of(low - 1e-9), p_of(high + 1e-9)) <= 0.05


def naive_dissimilarity(calls, site_of):
    n_sites = max(site_of) + 1
    observed, expected = np.zeros((2, n_sites, n_sites))
    for locus in zip(*calls, strict=True):
        copies = [[] for _ in range(n_sites)]
        for call, site in zip(locus, site_of, strict=True):
            copies[site] += typed(call)
        present = [site for site in range(n_sites) if copies[site]]
        gaps = dict.fromkeys(itertools.permutations(present, 2), 0.0)
        for allele in set().union(*copies):
            share = {site: copies[site].count(allele) / len(copies[site]) for site in present}
            for a, b in gaps:
                gaps[a, b] += (share[a] - share[b]) ** 2 / (np.mean([*share.values()]) + RARE)
        for pair, gap in gaps.items():
            observed[pair] += gap
            expected[pair] += np.mean([*gaps.values()])
    return 2 * observed / (expected + np.eye(n_sites))


@pytest.mark.parametrize(("alleles", "missing"), [(2, 0), (2, 0.3), (5, 0.3)])
def test_dissimilarities_use_only_the_loci_that_a_pair_shares(alleles, missing):
    rng = np.random.default_rng(alleles)
    calls = random_calls(rng, 16, 30, ploidies=(1, 2, 4), alleles=alleles, missing=missing)
    xy = random_positions(rng, 16, shared=0.4)
    sites = Sites.of(xy)
    found = Dissimilarity.of(Pooled(genotypes_of(to_samples(calls, xy)), sites))
    assert_allclose(found.matrix, naive_dissimilarity(calls, sites.of_individual), atol=1e-12)
    if not missing:
        assert_allclose(squareform(pdist(found.features(), "sqeuclidean")), found.matrix, atol=1e-9)
