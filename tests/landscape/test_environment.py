"""Variograms over the environment and of residuals, and regressions on distances."""

import itertools
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist, pdist, squareform

import geogenvar as ggv
from geogenvar.base.errors import InputError, LimitError
from tests.landscape.support import ELEVATION, fields, isolated_by_distance, scattered
from tests.support import (
    assert_calibrated,
    mean_over_pairs,
    random_calls,
    random_positions,
    to_samples,
    typed,
)
from tests.variography import naive

N = 36
BREAKS = [0, 30, 60, 150]
PAIRS = list(itertools.combinations(range(N), 2))


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(1)
    calls = random_calls(rng, N, 5, ploidies=(2, 4), missing=0.1, half_missing=0.05)
    xy = random_positions(rng, N, shared=0.1)
    about = {"rain": rng.normal(800, 90, N), "soil": rng.choice(["clay", "loam", "sand"], N)}
    return calls, xy, about, to_samples(calls, xy, genet=rng.integers(25, size=N), **about)


def gene_diversities(calls):
    means = naive.locus_means("gene_diversity", calls)
    pairs = [(calls[i], calls[j]) for i, j in PAIRS]
    return np.array(
        [naive.adjusted_value("gene_diversity", *pair, means, None) for pair in pairs], float
    )


def left_by(design, values):
    return values - design @ np.linalg.lstsq(design, values)[0]


def naive_residual_values(calls, design, measure, weights):
    sums, loci, usual = np.zeros(len(PAIRS)), np.zeros(len(PAIRS)), []
    for locus in zip(*calls, strict=True):
        usual.append(mean_over_pairs(partial(naive.at_locus, measure), locus, weights))
        known = [i for i, call in enumerate(locus) if typed(call)]
        copies = [np.array(typed(locus[i])) for i in known]
        if measure == "molecular_variance":
            features, within = np.array([[c.mean()] for c in copies]), [c.var() for c in copies]
        else:
            features = np.array([[(c == a).mean() for a in range(10, 20, 2)] for c in copies])
            within = (1 - (features**2).sum(axis=1)) * (measure == "gene_diversity")
        root = np.sqrt(weights[known])[:, None]
        residuals = left_by(design[known] * root, features * root) / root
        for a, b in itertools.combinations(range(len(known)), 2):
            pair = PAIRS.index((known[a], known[b]))
            sums[pair] += (((residuals[a] - residuals[b]) ** 2).sum() + within[a] + within[b]) / 2
            loci[pair] += usual[-1]
    return np.mean(usual) * sums / np.where(loci, loci, np.nan)


@pytest.mark.parametrize("clones", [False, "genet"])
@pytest.mark.parametrize("measure", ["gene_diversity", "allele_frequency", "molecular_variance"])
def test_residual_variogram_against_its_definition(data, measure, clones):
    calls, xy, about, samples = data
    genets = samples.frame["genet"].to_numpy() if clones else np.arange(N)
    weights = 1 / np.bincount(genets)[genets]
    design = np.column_stack([about["rain"], about["soil"][:, None] == np.unique(about["soil"])])
    values = naive_residual_values(calls, design, measure, weights)
    by_pair = np.array([weights[i] * weights[j] * (genets[i] != genets[j]) for i, j in PAIRS])
    by_pair, values = by_pair * ~np.isnan(values), np.nan_to_num(values)
    classes = np.searchsorted(BREAKS, pdist(xy))
    expected = np.bincount(classes, values * by_pair) / np.bincount(classes, by_pair)
    options = {"breaks": BREAKS, "clones": clones}
    result = ggv.residual_variogram(samples, ["rain", "soil"], measure, **options)
    assert_allclose(result.table["residual"], expected, rtol=1e-10)
    assert_allclose(
        result.table["value"], ggv.variogram(samples, measure, **options).table["value"]
    )


def test_regression_flattens_a_cline_that_the_environment_makes():
    rng = np.random.default_rng(2)
    xy = scattered(rng, 150)
    x = xy[:, :1] - 0.5
    samples = isolated_by_distance(rng, xy, 600, 1e-6, logits=3 * x * rng.normal(size=600))
    result = ggv.residual_variogram(samples, x[:, 0], "allele_frequency")
    raw, residual = np.polyfit(result.table["distance"], result.table[["value", "residual"]], 1)[0]
    assert abs(residual) < raw / 8
    whole = ggv.residual_variogram(samples, x[:, 0], "allele_frequency", breaks=[0, 2]).table
    assert_allclose(result.explained, 1 - whole["residual"][0] / whole["value"][0])
    streamed = ggv.residual_variogram(samples, x[:, 0], "allele_frequency", memory="2MB")
    pd.testing.assert_frame_equal(streamed.table, result.table)


def test_environment_variogram_is_a_variogram_over_differences(data):
    _, _, about, samples = data
    rain, differs = about["rain"][:, None], about["soil"][:, None] != about["soil"]
    squares = ((rain - rain.T) / rain.std(ddof=1)) ** 2 + 2 * differs / squareform(differs).mean()
    for variables, matrix, options in [
        ("rain", abs(rain - rain.T), {}),
        (["rain", "soil"], np.sqrt(squares), {}),
        ("soil", differs * 1.0, {"breaks": [0, 1]}),
    ]:
        table = ggv.environment_variogram(samples, variables).table.drop(columns="expected")
        expected = ggv.variogram(samples, distances=matrix, **options).table
        pd.testing.assert_frame_equal(table, expected[table.columns])


def test_expected_is_what_distance_alone_gives():
    rng = np.random.default_rng(3)
    xy = scattered(rng, 120)
    x = fields(rng, xy, 0.5, 1)
    gaps = []
    for effect in (0, 1):
        samples = isolated_by_distance(rng, xy, 1000, logits=effect * x * rng.normal(size=1000))
        table = ggv.environment_variogram(samples, x[:, 0], n_classes=4, equal_counts=True).table
        gaps.append(np.abs(table["value"] - table["expected"]).max() / np.ptp(table["value"]))
    assert gaps[0] < 0.15 < gaps[1]


def test_individuals_without_a_value_are_left_out_and_named(data):
    _, xy, about, samples = data
    rain = np.where(np.arange(N) < 3, np.nan, about["rain"])
    matrix = cdist(xy, xy, "cityblock")
    for function, whole, part in [
        (ggv.environment_variogram, {}, {}),
        (ggv.residual_variogram, {"distances": matrix}, {"distances": matrix[3:, 3:]}),
        (ggv.matrix_regression, {"permutations": 0}, {"permutations": 0}),
    ]:
        with pytest.warns(ggv.GeogenvarWarning, match=r"3 of 36 .* left out \('0', '1', '2'\)"):
            table = function(samples, {"rain": rain}, **whole).table
        pd.testing.assert_frame_equal(table, function(samples[3:], "rain", **part).table)


def test_matrix_regression_against_least_squares(data):
    calls, xy, about, samples = data
    cost = cdist(xy, xy, "cityblock")
    cost[0, 1:9] = cost[1:9, 0] = np.inf
    with pytest.warns(
        ggv.GeogenvarWarning, match="10 of 630 pairs .* no typed locus .* not connected in 'cost'"
    ):
        result = ggv.matrix_regression(samples, ["rain", "soil"], distances=cost, permutations=0)
    soil = [about["soil"][i] != about["soil"][j] for i, j in PAIRS]
    columns = [np.ones(630), pdist(xy), pdist(about["rain"][:, None]), soil, squareform(cost)]
    x, y = np.column_stack(columns), gene_diversities(calls)
    x, y = x[np.isfinite(x[:, 4] + y)], y[np.isfinite(x[:, 4] + y)]
    slopes = np.linalg.lstsq(x, y)[0]
    assert result.table["term"].tolist() == ["geographic", "rain", "soil", "cost"]
    assert_allclose([result.intercept, *result.table["coefficient"]], slopes)
    assert_allclose(result.table["standardised"], (slopes * x.std(axis=0) / y.std())[1:])
    assert_allclose(result.r_squared, 1 - left_by(x, y).var() / y.var())
    knots = np.quantile(x[:, 1], [0.005, 0.02, 0.06, 0.15, 0.3, 0.5, 0.75])
    bends = np.maximum(0, x[:, [1]] - knots)
    for term in range(1, 5):
        held = np.hstack([np.delete(x, term, axis=1), bends * (term > 1)])
        expected = np.corrcoef(left_by(held, y), left_by(held, x[:, term]))[0, 1]
        assert_allclose(result.table["partial_correlation"][term - 1], expected)


@pytest.mark.long
def test_an_unrelated_environment_is_calibrated_under_isolation_by_distance():
    rng, p_values = np.random.default_rng(4), []
    for seed in range(200):
        xy = scattered(rng, 40, clustered=seed % 2)
        samples, x = isolated_by_distance(rng, xy, 60), fields(rng, xy, 0.3, 1)[:, 0]
        result = ggv.matrix_regression(samples, x, permutations=99, seed=seed, threads=1)
        p_values.append(result.table["p_value"])
    geographic, environment = np.transpose(p_values)
    assert_calibrated(environment)
    assert (geographic <= 0.05).mean() > 0.9


def test_distance_is_calibrated_when_only_the_environment_matters():
    rng, p_values = np.random.default_rng(5), []
    for seed in range(150):
        xy, x = scattered(rng, 30), rng.normal(size=(30, 1))
        samples = isolated_by_distance(rng, xy, 60, 1e-6, logits=x * rng.normal(size=60))
        result = ggv.matrix_regression(samples, x[:, 0], permutations=99, seed=seed, threads=1)
        p_values.append(result.table["p_value"])
    geographic, environment = np.transpose(p_values)
    assert_calibrated(geographic)
    assert (environment <= 0.05).mean() > 0.9


def test_the_ridge_explains_more_than_straight_lines_and_a_flat_surface_does_not(plants):
    rules = {"ridge": lambda h: np.where(h > 1350, 20, 1), "flat": np.ones_like}
    costs = {
        name: ggv.cost_distances(plants, ELEVATION, costs=rule, resolution=300)
        for name, rule in rules.items()
    }
    result = ggv.compare_distances(plants, costs, clones=True, seed=1, threads=2)
    table = result.table.set_index("distance")
    assert table["r_squared"]["ridge"] > 1.4 * table["r_squared"]["geographic"]
    assert_allclose(table["r_squared"]["flat"], table["r_squared"]["geographic"], rtol=0.02)
    assert table["p_adjusted"]["ridge"] < 0.05 < table["p_adjusted"]["flat"]
    assert result.n_pairs == 220 * 219 // 2 and "rises with ridge" in result.summary()
    again = ggv.compare_distances(plants, costs, clones=True, seed=1, threads=1)
    assert_array_equal(again.table["p_value"], table["p_value"])


def test_a_multiple_of_straight_distance_adds_nothing(data):
    calls, xy, _, samples = data
    table = ggv.compare_distances(samples, 3 * cdist(xy, xy), seed=1).table
    assert_allclose(
        table["correlation"], pd.Series(pdist(xy)).corr(pd.Series(gene_diversities(calls)))
    )
    assert np.isnan(table["p_value"][1])
    with pytest.raises(InputError, match="'geographic', 'cost' hold the same information"):
        ggv.matrix_regression(samples, distances=3 * cdist(xy, xy))


def test_mistakes_are_explained(data, plants):
    samples = data[3]
    for call, message in [
        (lambda: ggv.residual_variogram(samples, "rain", "genotypic_diversity"), "regressed"),
        (lambda: ggv.residual_variogram(samples, "rain", categorical=True), "no residual"),
        (lambda: ggv.environment_variogram(samples, np.ones(N)), "same value at every"),
        (lambda: ggv.environment_variogram(samples, np.full(N, np.nan)), "Only 0 individuals"),
        (lambda: ggv.matrix_regression(samples[:6], "rain"), "needs 10 individuals"),
        (lambda: ggv.matrix_regression(samples, {"geographic": "rain"}), "two things"),
        (lambda: ggv.matrix_regression(samples, distances="geodesic"), "takes matrices"),
        (lambda: ggv.compare_distances(samples, np.ones((3, 3))), "does not match"),
        (lambda: ggv.compare_distances(samples, {}), "Nothing to compare"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
    with pytest.raises(LimitError, match="220 individuals"):
        ggv.matrix_regression(plants, memory="1MB")
