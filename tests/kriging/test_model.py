"""The covariance, its fit and its predictions, against their definitions."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import null_space

from geogenvar.kriging import field as fields
from geogenvar.kriging.covariance import Covariance, deviance, fit_covariance
from geogenvar.kriging.field import pooled_sites, straight
from geogenvar.kriging.located import Located
from geogenvar.kriging.model import Kriging
from geogenvar.sampling.design import Sampling
from tests.population import SIDE, Field, population


@pytest.fixture(scope="module")
def drawn():
    rng = np.random.default_rng(1)
    whole = population(rng, 12, markers="repeat", size=600, generations=60)
    return whole.at_sites(25, rng.integers(1, 6, 25), rng).with_gaps(rng)


def field_of(drawn, between=straight):
    sampling = Sampling.of(drawn.samples(), False, "site")
    return Located.of(sampling)._replace(between=between).field()


def test_values_are_scaled_frequencies_at_sites(drawn, monkeypatch):
    monkeypatch.setattr(fields, "_VALUES_AT_ONCE", 1000)
    field = field_of(drawn)
    runs, expected = list(field.runs()), []
    for calls in drawn.calls.transpose(1, 0, 2):
        alleles, counts = np.unique(calls[calls >= 0], return_counts=True)
        kept = alleles[np.minimum(counts, counts.sum() - counts) >= 3]
        for allele in kept[-1:] if len(alleles) == 2 else kept:
            p = np.mean(calls[calls >= 0] == allele)
            at = [calls[field.sites.of_individual == k] for k in range(len(field))]
            shares = [np.mean(c[c >= 0] == allele) if (c >= 0).any() else np.nan for c in at]
            expected.append((shares - p) / np.sqrt(p * (1 - p) if len(alleles) == 2 else p))
    assert len(runs) > 1
    assert_allclose(np.hstack([run.values for run in runs]), np.transpose(expected), atol=1e-12)


def test_gaps_leave_what_the_typed_sites_alone_would(drawn):
    model = Kriging.fit(field_of(drawn))
    matrix, (run,) = model.covariance.among(model.field), model.field.runs()
    seen, expected = np.zeros((2, *matrix.shape))
    for column, weight in zip(run.values.T, run.columns.weight, strict=True):
        typed = ~np.isnan(column)
        contrasts = np.eye(len(column))[:, typed] @ null_space(np.ones((1, typed.sum())))
        own = contrasts @ np.linalg.inv(contrasts.T @ matrix @ contrasts) @ contrasts.T
        seen += np.outer(*[own @ np.nan_to_num(column)] * 2)
        expected += weight * own
    products, unknown, weight = (part.sum(axis=0) for part in model.moments)
    p = model.precision
    assert np.isnan(run.values).any()
    assert_allclose(p @ products @ p, seen, atol=1e-4)
    assert_allclose(weight * p - p @ unknown @ p, expected, atol=1e-4)


def warped(points, others):
    """No exponential of this is a covariance."""
    return straight(points, others) ** 4 / SIDE**3


@pytest.mark.parametrize("between", [straight, warped])
def test_the_gradient_is_that_of_the_deviance(drawn, between):
    field, logs = field_of(drawn, between), np.log([0.1, 3000, 0.02, 0.9])

    def at(logs):
        return deviance(Covariance(*np.exp(logs)), field, field.totals.gram, np.ones((25, 1)))

    slopes = [(at(logs + step)[0] - at(logs - step)[0]) / 2e-5 for step in 1e-5 * np.eye(4)]
    assert_allclose(at(logs)[1], slopes, atol=1e-5)


def test_the_fit_finds_the_covariance_that_made_the_data(drawn):
    field = field_of(drawn)
    truth = Covariance(0.2, 2500, 0.03, field.totals.within / field.totals.within_count)
    found = fit_covariance(field, truth.among(field) + 7, np.ones((25, 1)))
    assert_allclose(found, truth, rtol=0.02)


def test_predictions_solve_the_kriging_system(drawn):
    field, rng = field_of(drawn), np.random.default_rng(0)
    design, xy = np.eye(2)[np.arange(25) % 2], rng.uniform(0, SIDE, (7, 2))
    model, values = Kriging.fit(field, design), rng.normal(size=(25, 3))
    own, (sill, reach, nugget, _) = np.eye(2)[np.arange(7) % 2], model.covariance
    system = np.block([[model.covariance.among(field), design], [design.T, np.zeros((2, 2))]])
    targets = np.vstack([sill * np.exp(-straight(field.sites.xy, xy) / reach), own.T])
    weights, found = np.linalg.solve(system, targets), model.predict(values, xy, own)
    assert_allclose(found.values, weights[:25].T @ values)
    assert_allclose(found.variance, sill + nugget - (weights * targets).sum(axis=0))


def test_parts_that_are_not_connected_share_nothing(drawn):
    def apart(points, others):
        same = (points[:, :1] < SIDE / 2) == (others[:, 0] < SIDE / 2)
        return np.where(same, straight(points, others), np.inf)

    model = Kriging.fit(field_of(drawn, apart))
    assert not model.covariance.among(model.field)[0, -1]
    assert np.isfinite(model.precision).all()


def test_pooling_hangs_on_neither_order_nor_axes():
    rng = np.random.default_rng(2)
    xy, order = rng.random((400, 2)), rng.permutation(400)
    turned = xy[order] @ [[0.6, 0.8], [-0.8, 0.6]]
    one, other = (pooled_sites(it, np.arange(400), 50).of_individual for it in (xy, turned))
    assert len(set(one)) == len(set(zip(one[order], other, strict=True))) == 50


def test_too_few_sites_and_untyped_individuals_are_named(drawn):
    with pytest.raises(ValueError, match="needs 6 separate sites"):
        field_of(drawn[drawn.site < 5])
    calls = drawn.calls.copy()
    calls[3] = -1
    with pytest.warns(UserWarning, match="no typed locus.*i3"):
        assert len(field_of(replace(drawn, calls=calls)).genotypes) == len(drawn) - 1
    with pytest.raises(ValueError, match="hardly differ"):
        Kriging.fit(field_of(Field(drawn.xy, 0 * drawn.calls, drawn.site)))
