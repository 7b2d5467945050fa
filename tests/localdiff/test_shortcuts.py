"""What makes LocalDiff quick on many sites gives what the long way does."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

import geogenvar as ggv
from geogenvar.base.matrix_products import halved, quadratic_forms, sandwich
from geogenvar.genetics.site_similarity import Similarity
from geogenvar.localdiff import patches, posterior
from geogenvar.localdiff.decay import decayed
from geogenvar.localdiff.kriging import Kriging, Layout
from geogenvar.localdiff.posterior import Parameters
from geogenvar.localdiff.priors import Prior
from tests.support import random_positions


def sampled(xy, model, n_loci, rng):
    """Correlations with a barrier across the middle, which no correlogram has."""
    covariance = model.correlations(cdist(xy, xy))
    np.fill_diagonal(covariance, 1)
    values = np.linalg.cholesky(covariance) @ rng.normal(size=(len(xy), n_loci))
    return np.corrcoef(values + 0.1 * (xy[:, :1] > 50) * rng.normal(size=n_loci))


@pytest.mark.parametrize(
    ("model", "squeeze"),
    [((0.3, 1, 15), 1), ((0.9, 0.01, 500), 1), ((0.5, 0.2, 2), 1), ((0.3, 0.5, 15), 0.02)],
)
def test_patches_give_the_map_of_all_sites(model, squeeze, monkeypatch):
    rng, model = np.random.default_rng(0), Parameters(*model)
    xy, points = (random_positions(rng, n) * [1, squeeze] for n in (400, 2500))
    kriging = Kriging(
        Layout.around(xy, 2.0, 4), Similarity(sampled(xy, model, 500, rng), True), model
    )
    quick = kriging.ratio_map(points), kriging.surface(points)
    with ggv.resources(threads=1):
        assert_array_equal(kriging.ratio_map(points), quick[0])
    monkeypatch.setattr(patches, "_EXACT_UP_TO", np.inf)
    exact = kriging.ratio_map(points)
    informed = exact[2] > 0.1 * np.median(exact[2])
    assert 0 < np.abs(quick[0][1] - exact[1])[informed].max() < 1e-3
    assert_allclose(quick[1], kriging.surface(points), rtol=1e-3)


@pytest.mark.parametrize("is_correlation", [True, False])
def test_a_few_sites_get_the_values_that_all_do(is_correlation):
    rng, model = np.random.default_rng(1), Parameters(0.4, 0.3, 20)
    xy = random_positions(rng, 40)
    similarity = Similarity(sampled(xy, model, 200, rng), is_correlation, rng.uniform(0, 0.1, 40))
    kriging, few = Kriging(Layout.around(xy, 3.0, 5), similarity, model), slice(None, None, 7)
    assert_allclose(kriging.at_a_few_sites(few), kriging.at_sites()[:, few], rtol=1e-10)
    assert_allclose(kriging.at_sites(), [kriging.site_values(), *kriging.surface(xy)], rtol=1e-10)


@pytest.mark.parametrize("n_loci", [30, 20_000])
def test_interpolating_between_ranges_leaves_the_posterior_as_it_is(n_loci, monkeypatch):
    rng = np.random.default_rng(2)
    xy = random_positions(rng, 120)
    data = cdist(xy, xy), sampled(xy, Parameters(0.3, 1, 15), n_loci, rng)
    exact = posterior.fit_posterior(*data, n_loci, Prior.chosen("wide", *data)).summary()
    monkeypatch.setattr(posterior, "_INTERPOLATED_ABOVE", 0)
    quick = posterior.fit_posterior(*data, n_loci, Prior.chosen("wide", *data)).summary()
    assert 0 < (quick - exact).abs().div(exact["sd"], axis=0).max(axis=None) < 0.02


def test_a_fine_grid_gets_the_same_values_a_slab_at_a_time(monkeypatch):
    rng, model = np.random.default_rng(5), Parameters(0.4, 0.3, 20)
    xy, points = random_positions(rng, 30), random_positions(rng, 100)
    similarity = Similarity(sampled(xy, model, 200, rng), True)
    kriging = Kriging(Layout.around(xy, 3.0, 4), similarity, model)
    whole = np.vstack([kriging.surface(points), kriging.ratio_map(points)])
    monkeypatch.setattr("geogenvar.localdiff.kriging._POINTS_AT_ONCE", 30)
    assert_allclose(np.vstack([kriging.surface(points), kriging.ratio_map(points)]), whole, 1e-10)


def test_products_by_halves_are_the_whole_products():
    rng = np.random.default_rng(3)
    outer, inner = rng.normal(size=(450, 400)), rng.normal(size=(450, 450))
    inner += inner.T
    assert_allclose(sandwich(outer, inner), outer.T @ inner @ outer, atol=1e-9)
    assert_allclose(quadratic_forms(halved(inner), outer.T), np.diagonal(outer.T @ inner @ outer))


def test_decay_is_the_exponential():
    distances = np.append(np.random.default_rng(4).uniform(0, 120, 999), [0, 1e-300, 1e300, np.inf])
    assert_allclose(decayed(distances.copy(), 3), np.exp(-distances / 3), 1e-14, 1e-18)
    assert_allclose(
        decayed(np.array([[0, 2]]), 4, 0.3, 0.5), [[0.8, 0.5 + 0.3 * np.exp(-0.5)]], 1e-15
    )
