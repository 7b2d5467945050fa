"""The MLPE model against a dense twin, and its tests where they should hold."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.spatial.distance import pdist, squareform
from scipy.stats import multivariate_normal, norm

import geogenvar as ggv
from geogenvar.base.errors import InputError
from geogenvar.landscape.mlpe import Mlpe
from tests.landscape.support import isolated_by_distance, scattered
from tests.support import DATA, assert_calibrated


def test_the_fit_is_the_peak_of_the_dense_likelihood():
    rng = np.random.default_rng(1)
    used = np.triu(rng.random((9, 9)) < 0.85, 1)
    pairs, own = [set(pair) for pair in np.argwhere(used)], rng.normal(size=9)
    design = np.column_stack([np.ones(len(pairs)), rng.normal(5, 3, (len(pairs), 2))])
    y = design @ [1, 0.5, -0.2] + [own[list(p)].sum() + rng.normal() for p in pairs]
    shared = np.array([[len(p & q) == 1 for q in pairs] for p in pairs])

    def covariance(x):
        return np.exp(x[3]) * (np.eye(len(pairs)) + x[4] * shared)

    def loss(x):
        return -multivariate_normal.logpdf(y, design @ x[:3], covariance(x))

    peak = minimize(loss, [0, 0, 0, 1, 0.2], bounds=[(-9, 9)] * 4 + [(0, 0.49)], tol=1e-13)
    fit = Mlpe(used).fit(y, list(design.T[1:]))
    assert_allclose([fit.intercept, *fit.slopes, fit.rho], peak.x[[0, 1, 2, 4]], atol=1e-4)
    assert fit.aic == pytest.approx(2 * peak.fun + 2 * 5)
    variances = np.linalg.inv(design.T @ np.linalg.solve(covariance(peak.x), design)).diagonal()
    assert_allclose(fit.standard_errors, np.sqrt(variances[1:]), rtol=1e-3)


def test_standard_errors_hold_on_genotypes_without_spatial_structure():
    rng, p_values = np.random.default_rng(2), []
    model = Mlpe(np.triu(np.ones((30, 30), bool), 1))
    for _ in range(200):
        genetic = pdist(rng.binomial(2, 0.3, (30, 100)), "sqeuclidean")
        fit = model.fit(genetic, [pdist(scattered(rng, 30))])
        p_values.append(2 * norm.sf(abs(fit.slopes[0] / fit.standard_errors[0])))
    assert_calibrated(p_values)


def test_aic_finds_the_true_distance_and_both_functions_agree():
    rng = np.random.default_rng(3)
    xy = scattered(rng, 50)
    east = xy[:, :1] > 0.5
    samples = isolated_by_distance(rng, xy, logits=east * rng.normal(0, 2, 100))
    walled = {"wall": squareform(pdist(np.hstack([xy, east])))}
    compared = ggv.compare_distances(samples, walled, model="mlpe", permutations=0)
    assert list(compared.table["akaike_weight"].round(3)) == [0, 1]
    assert "lowest AIC is that of wall" in compared.summary()
    alone = ggv.matrix_regression(samples, model="mlpe", seed=1)
    assert alone.aic == pytest.approx(compared.table["aic"][0])
    assert alone.table["coefficient"][0] == pytest.approx(compared.table["coefficient"][0])
    plain = ggv.matrix_regression(samples, seed=1)
    assert plain.aic is None
    assert plain.table["p_value"][0] == alone.table["p_value"][0]
    assert 0 < alone.r_squared < plain.r_squared
    with pytest.raises(InputError, match="least_squares, mlpe"):
        ggv.matrix_regression(samples, model="lme")


def test_the_command_takes_the_model(cli):
    options = ("--model", "mlpe", "--permutations", 0, "--quiet")
    printed = cli("matrix-regression", DATA / "plants.csv", *options).stdout
    assert pd.read_csv(io.StringIO(printed))["standard_error"][0] > 0
