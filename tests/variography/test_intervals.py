"""Bootstrap and permutation intervals, and the robust estimators."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import nnls
from scipy.spatial.distance import pdist, squareform

import geogenvar as ggv
from geogenvar.inference.exchange import Exchange
from tests.support import random_calls, random_positions, to_samples
from tests.variography.landscapes import from_alleles, structured

BREAKS = np.arange(0, 61, 6)


def test_the_bootstrap_is_of_variograms_on_drawn_loci():
    rng = np.random.default_rng(1)
    alleles, xy = rng.integers(3, size=(40, 12, 2)), rng.uniform(0, 100, (40, 2))
    options = {"breaks": [0, 30, 60], "clones": np.arange(40) // 2, "locus_weights": 1}
    curve = ggv.variogram(from_alleles(alleles, xy), **options)
    table = curve.bootstrap(replicates=19, level=0.8, seed=4).table
    rng = np.random.default_rng(4)
    drawn = (from_alleles(alleles[:, rng.integers(12, size=12)], xy) for _ in range(19))
    values = [ggv.variogram(samples, **options).table["value"] for samples in drawn]
    assert_allclose(table[["low", "high"]].T, np.quantile(values, [0.1, 0.9], axis=0))


def test_the_band_surrounds_the_curve_when_calls_are_missing():
    rng = np.random.default_rng(2)
    samples = to_samples(random_calls(rng, 50, 15, missing=0.4), random_positions(rng, 50))
    table = ggv.variogram(samples).bootstrap(replicates=99, seed=1).table
    assert ((table["low"] < table["value"]) & (table["value"] < table["high"])).all()


@pytest.mark.long
def test_bootstrap_intervals_mostly_hold_the_truth():
    rng = np.random.default_rng(3)
    held = []
    for seed in range(20):
        fit = ggv.variogram(structured(rng, 120, 30), breaks=BREAKS).fit(weights="npairs")
        intervals = fit.bootstrap(replicates=39, seed=seed)
        truth = {"nugget": 0.255, "sill": 0.5, "practical_range": 30, "F_N": 0.49}
        held.append(
            [intervals[name][0] < value < intervals[name][1] for name, value in truth.items()]
        )
    assert (np.mean(held, axis=0) >= 0.75).all()  # Binomial error of 20 around 95% reaches 0.75.


@pytest.mark.parametrize("seed", range(5))
def test_manlys_bounds_are_where_the_correlation_becomes_significant(seed):
    samples = structured(np.random.default_rng(seed), 70, 60)
    curve = ggv.variogram(samples, breaks=BREAKS)
    fit, table = curve.fit(weights="npairs", small_classes=True), curve.table
    bounds = fit.range_interval(permutations=99, seed=5)["practical_range"]

    calls = samples.to_geodataframe()[list(samples.loci)]
    p = calls.map(lambda call: call.count("1") / 2).to_numpy()
    value = squareform((p @ (1 - p).T + (1 - p) @ p.T) / 60, checks=False)
    row = np.searchsorted(BREAKS, pdist(samples.frame.get_coordinates())) - 1
    r = np.append(table["distance"], np.full(1, np.nan))[np.minimum(row, len(table))]

    def correlation(residuals):
        known = ~np.isnan(residuals + r)
        return np.corrcoef(residuals[known], r[known])[0, 1]

    def residuals_at(reach):
        root, shape = np.sqrt(table["n_pairs"]), 1 - np.exp(-3 * table["distance"] / reach)
        (nugget, partial), _ = nnls(np.column_stack([root, root * shape]), root * table["value"])
        return value - nugget - partial * (1 - np.exp(-3 * r / reach))

    matrix = squareform(residuals_at(fit.practical_range), checks=False)
    orders = Exchange(70).orders(99, np.random.default_rng(5))[1:]
    null = [correlation(squareform(matrix[np.ix_(o, o)], checks=False)) for o in orders]
    least, most = np.quantile(null, [0.025, 0.975])
    assert correlation(residuals_at(bounds[0])) == pytest.approx(most, rel=0.02)
    if np.isnan(bounds[1]):  # No range that the classes could show is refused.
        longer = np.linspace(fit.practical_range, 1.5 * table["distance"].max(), 30)
        assert min(correlation(residuals_at(reach)) for reach in longer) > least
    else:
        assert correlation(residuals_at(bounds[1])) == pytest.approx(least, rel=0.02)


@pytest.fixture(scope="module")
def one_variable():
    """Haploids with normal allele sizes at one locus, of variance 400."""
    rng = np.random.default_rng(6)
    sizes, xy = rng.normal(100, 20, 200).round().astype(int), random_positions(rng, 200)
    return sizes, xy, {"measure": "molecular_variance", "motif": 1, "breaks": [0, 20, 50]}


def test_cressie_and_hawkins_formula(one_variable):
    sizes, xy, options = one_variable
    samples = to_samples([[(size,)] for size in sizes], xy)
    table = ggv.variogram(samples, estimator="cressie_hawkins", **options).table
    roots = np.array([abs(a - b) ** 0.5 for a, b in itertools.combinations(sizes, 2)])
    for row in table.itertuples():
        kept = roots[(pdist(xy) > row.lower) & (pdist(xy) <= row.upper)]
        assert row.value == pytest.approx(kept.mean() ** 4 / 2 / (0.457 + 0.494 / len(kept)))
    robust = ggv.variogram(samples, estimator="robust", **options).table
    assert_allclose(robust["value"], table["value"], rtol=0.1)  # Normal data give their constants.


def test_the_robust_curve_keeps_the_scale_of_diversity(plants):
    mean, robust = (ggv.variogram(plants, estimator=e, clones=True) for e in ("mean", "robust"))
    assert_allclose(robust.table["value"], mean.table["value"], rtol=0.01)
    with pytest.warns(ggv.GeogenvarWarning, match="one normal variable"):
        ggv.variogram(plants, estimator="cressie_hawkins")


def test_an_outlier_bends_the_robust_curve_less(one_variable):
    sizes, xy, options = one_variable
    sizes = np.where(np.arange(200) == xy.sum(axis=1).argmin(), 600, sizes)
    samples = to_samples([[(size,)] for size in sizes], xy)
    options = options | {"breaks": [0, 50, 150]}
    mean, robust = (
        ggv.variogram(samples, estimator=e, **options).table["value"] for e in ("mean", "robust")
    )
    assert abs(np.log(robust[1] / robust[0])) < np.log(mean[1] / mean[0]) / 3
