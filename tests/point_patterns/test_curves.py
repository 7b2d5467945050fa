"""Shimatani and Takahashi (2003): their matrices and identities, and the plain definitions."""

import json

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import geogenvar as ggv
from tests.correlograms import naive, simulate
from tests.support import assert_calibrated, random_calls, random_positions, to_samples

SQUARE = (0, 0, 100, 100)
PRINTED = {
    0.3: [4.67, 1.33, -2, 0.38, -0.57, 0.86],
    0.5: [2, 0, -2, 0, 0, 2],
    0.7: [0.86, -0.57, -2, 0.38, 1.33, 4.67],
    0.9: [0.22, -0.89, -2, 3.56, 8, 18],
    0.95: [0.11, -0.95, -2, 8.53, 18, 38],
    0.99: [0.02, -0.99, -2, 48.51, 98, 198],
}
L_SHAPE = shapely.box(0, 0, 100, 100).difference(shapely.box(40, 40, 100, 100))


def weights_for(counts):
    alleles = np.repeat([[0, 0], [0, 1], [1, 1]], counts, axis=0)[:, None]
    samples = simulate.as_samples(alleles, random_positions(np.random.default_rng(0), sum(counts)))
    result = ggv.point_process(samples, window=SQUARE, r=0.1, bandwidth=0.1, allele="1")
    return {k: w.to_numpy()[np.triu_indices(3)] for k, w in result.joins.weights.items()}


@pytest.mark.parametrize("a", PRINTED)
def test_printed_weight_matrices(a):
    n = 10_000 if a == 0.99 else 400
    weights = weights_for([round(n * p) for p in (a**2, 2 * a * (1 - a), (1 - a) ** 2)])
    # The printed ones use the variance of an infinite population, and eq. 17 divides by n − 1.
    assert_allclose((weights["moran"] * n / (n - 1)).round(2), PRINTED[a], atol=1e-12)
    assert_allclose(2 * weights["coancestry"], weights["moran"] * n / (n - 1), atol=1e-12)
    assert weights["alleles_in_common"].tolist() == [2, 1, 0, 2, 1, 2]
    assert_allclose(weights["mark_correlation"] * a**2, [1, 0.5, 0, 0.25, 0, 0])


@pytest.mark.parametrize("allele", [None, 12])
@pytest.mark.parametrize("ploidies", [(1,), (2,), (2, 4)])
def test_components_add_up(allele, ploidies):
    rng = np.random.default_rng(1)
    calls = random_calls(rng, 90, 2, ploidies=ploidies, alleles=3, missing=0.1, half_missing=0.1)
    samples = to_samples(calls, random_positions(rng, 90))
    result = ggv.point_process(samples, window=SQUARE, bandwidth=4, locus="L1", allele=allele)
    sums = result.joins.table.groupby("r").sum(numeric_only=True)
    for curve in ("moran", "coancestry", "alleles_in_common"):
        assert_allclose(sums[curve], result.table[curve], atol=1e-13)
    assert_allclose(sums["share"], 1)
    if allele and ploidies == (2,):
        assert len(result.joins.table) == 6 * len(sums)


def kernel_sums(xy, values, r, delta=3):
    """Σ w · value over the ordered pairs that have a value."""
    terms = [(values[i, j], d - r) for i, j, d, _ in naive.pairs(xy) if abs(d - r) < delta]
    return 2 * np.nansum([value * 3 / (4 * delta) * (1 - z**2 / delta**2) for value, z in terms])


def kernel_means(xy, values, radii):
    return [kernel_sums(xy, values, r) / kernel_sums(xy, values * 0 + 1, r) for r in radii]


def test_equations_7_to_21():
    rng = np.random.default_rng(2)
    calls, xy = random_calls(rng, 70, 1, alleles=3), random_positions(rng, 70, shared=0.1)
    radii = np.array([3, 4, 4.5, 20, 60])
    options = {"window": (0, -10, 100, 130), "r": radii, "bandwidth": 3, "allele": 12}
    result = ggv.point_process(to_samples(calls, xy), **options)
    table, area = result.table, 100 * 140
    ring = 2 * np.pi * radii * (area - radii * (2 * 100 + 2 * 140 - radii) / np.pi)

    def product_density(values):
        return np.array([kernel_sums(xy, values, r) for r in radii]) / ring

    assert_allclose(table["product_density"], product_density(np.ones((70, 70))))
    assert_allclose(table["pair_correlation"], table["product_density"] / (70 / area) ** 2)
    one = naive.one_allele(calls, 0, 12)
    assert_allclose(table["moran"], kernel_means(xy, naive.matrix(one, "unbiased_moran"), radii))
    a = np.array([naive.share(row[0], 12) for row in calls])
    for column, mark in (("mark_correlation", a), ("mark_correlation_others", 1 - a)):
        marks = np.outer(mark, mark) / mark.mean() ** 2
        assert_allclose(table[column], kernel_means(xy, marks, radii))
    kinds = {"12/12": a == 1, "12/*": a == 0.5, "*/*": a == 0}
    for (first, second), rows in result.joins.table.groupby(["first", "second"]):
        joined = np.outer(kinds[first], kinds[second])
        assert_allclose(rows["product_density"], product_density(1.0 * (joined | joined.T)))
        poisson = kinds[first].sum() * kinds[second].sum() / area**2 * (2 - (first == second))
        assert_allclose(rows["pair_correlation"], rows["product_density"] / (poisson or np.nan))
    total = result.joins.table.groupby("r")["product_density"].sum()
    assert_allclose(total, table["product_density"])


def test_many_loci_with_missing_calls():
    rng = np.random.default_rng(3)
    calls, xy = random_calls(rng, 40, 3, missing=0.3), random_positions(rng, 40)
    table = ggv.point_process(
        to_samples(calls, xy), window=SQUARE, r=[9, 11, 30], bandwidth=3
    ).table
    for curve in ("unbiased_moran", "coancestry", "alleles_in_common"):
        expected = kernel_means(xy, naive.matrix(calls, curve), table["r"])
        assert_allclose(table[curve.removeprefix("unbiased_")], expected)


def poisson(rng, window, expected=900):
    xy = rng.uniform(0, 100, (rng.poisson(expected * 1e4 / window.area), 2))
    xy = xy[shapely.contains_xy(window, *xy.T)]
    return simulate.as_samples(rng.integers(2, size=(len(xy), 1, 2)), xy)


@pytest.mark.parametrize("window", [shapely.box(0, 0, 100, 60), L_SHAPE], ids=["box", "L"])
def test_poisson_points_have_a_pair_correlation_of_one(window):
    rng, options = np.random.default_rng(4), {"r": [3, 10, 25, 45], "bandwidth": 2, "allele": "1"}
    results = [ggv.point_process(poisson(rng, window), window=window, **options) for _ in range(20)]
    overall = np.mean([result.table["pair_correlation"] for result in results], axis=0)
    by_join = np.mean([result.joins.table["pair_correlation"] for result in results], axis=0)
    print(f"g is {overall}; by join, {by_join.min():.3f} to {by_join.max():.3f}")
    assert_allclose(overall, 1, atol=0.02)
    assert_allclose(by_join, 1, atol=0.06)


def test_a_clustered_allele_has_a_mark_correlation_above_one():
    rng = np.random.default_rng(5)
    xy = random_positions(rng, 200)
    alleles = (rng.random((200, 1, 2)) > np.where(xy[:, :1, None] < 30, 0.7, 0.05)).astype(int)
    options = {"window": SQUARE, "r": [5, 10], "bandwidth": 4, "permutations": 99, "seed": 1}
    result = ggv.point_process(simulate.as_samples(alleles, xy), allele="1", **options)
    assert (result.table["mark_correlation"] > result.table["mark_correlation_null_high"]).all()
    assert (result.table["mark_correlation_null_high"] > 1).all()
    assert result.p_values["moran"] <= 0.02
    joins = result.joins.table.query("first == '1/1' and second == '1/1'")
    assert (joins["pair_correlation"] > joins["pair_correlation_null_high"]).all()
    again = ggv.point_process(simulate.as_samples(alleles, xy), allele="1", threads=1, **options)
    assert_frame_equal(again.table, result.table, check_exact=True)


def test_envelopes_from_the_joins_are_those_from_the_pairs():
    rng = np.random.default_rng(7)
    xy = random_positions(rng, 60)
    alleles = simulate.mask(rng, rng.integers(2, size=(60, 1, 2)), 0.1)
    options = {"window": SQUARE, "r": [8, 12], "bandwidth": 5, "permutations": 99, "seed": 1}
    once, twice = (
        ggv.point_process(simulate.as_samples(alleles.repeat(k, axis=1), xy), **options)
        for k in (1, 2)
    )
    assert_frame_equal(once.table, twice.table)


@pytest.mark.long
def test_random_labelling_is_calibrated():
    rng, whole, pointwise = np.random.default_rng(6), [], []
    for seed in range(120):
        samples = simulate.population(rng, 50, 3)
        options = {"r": [8, 12, 16, 20], "bandwidth": 6, "permutations": 99, "seed": seed}
        result = ggv.point_process(samples, window=SQUARE, threads=1, **options)
        whole.append(result.p_values["moran"])
        pointwise.append(result.table["coancestry_p_value"][0])
    assert_calibrated(whole)
    assert_calibrated(pointwise)


def test_spatstat(reference):
    (case,) = json.loads(reference("reference/point_process.json").read_text())["cases"]
    options = {name: case[name] for name in ("window", "r", "bandwidth", "locus", "allele")}
    table = ggv.point_process(ggv.read(reference(case["data"]), crs="planar"), **options).table
    assert_allclose(table["mark_correlation"], case["mark_correlation"], rtol=0, atol=1e-4)
    assert_allclose(table["pair_correlation"], case["pair_correlation"], rtol=0.02)
