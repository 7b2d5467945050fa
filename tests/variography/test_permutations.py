"""Permutation tests of curves, directions and maps."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import geogenvar as ggv
from geogenvar.inference.exchange import Exchange
from geogenvar.inference.global_envelope import global_envelope
from geogenvar.plotting.curves import small_classes
from tests.support import assert_calibrated, random_calls, random_positions, to_samples
from tests.variography.landscapes import (
    clonal_patches,
    from_alleles,
    seed_from,
    structured,
    unstructured,
)

BREAKS = [0, 12, 24, 36, 48, 60]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"direction": 30},
        {"estimator": "robust"},
        {"measure": "molecular_variance"},
        {"measure": "genotypic_diversity"},
        {"distances": "geodesic"},
    ],
    ids=str,
)
def test_simulations_are_variograms_of_moved_genotypes(options):
    rng, options = np.random.default_rng(5), options | {"sites": False}
    calls = random_calls(rng, 40, 3, alleles=3, missing=0.3)
    xy = random_positions(rng, 40, shared=0.1) + np.array([5e5, 5e6])
    curve = ggv.variogram(
        to_samples(calls, xy, 32631), breaks=BREAKS, permutations=3, seed=9, **options
    )
    orders = Exchange(40).orders(3, np.random.default_rng(9))[1:]
    for order, simulated in zip(orders, curve.simulations, strict=True):
        moved = to_samples([calls[i] for i in order], xy, 32631)
        assert_allclose(simulated, ggv.variogram(moved, breaks=BREAKS, **options).table["value"])


def test_genotypes_move_among_genets_and_patches_stay():
    rng = np.random.default_rng(5)
    calls, genet = random_calls(rng, 12, 6), np.sort(np.r_[:12, rng.integers(12, size=30)])
    xy = random_positions(rng, 42)

    def placed(order):
        return to_samples([calls[order[g]] for g in genet], xy, genet=genet)

    options = {"cutoff": 40, "width": 20, "clones": "genet"}
    result = ggv.variogram_map(placed(range(12)), permutations=3, seed=2, **options)
    orders = Exchange(12).orders(3, np.random.default_rng(2))[1:]
    for order, simulated in zip(orders, result.simulations, strict=True):
        assert_allclose(simulated, ggv.variogram_map(placed(order), **options).values)


def test_columns_follow_from_the_simulations():
    samples = structured(np.random.default_rng(1), 80, 10)
    curve = ggv.variogram(samples, lag=4, permutations=199, seed=1, quantiles=(0.1, 0.8))
    table, null = curve.table, curve.simulations
    assert_allclose(table[["null_low", "null_high"]].T, np.quantile(null, [0.1, 0.8], axis=0))
    assert_allclose(curve.envelope([0, 0.5])[["q0", "q0.5"]].T, [null.min(0), np.median(null, 0)])
    as_low = (null <= table["value"].to_numpy() + 1e-12).sum(axis=0)
    assert_allclose(table["p_value"], (1 + as_low) / 200)
    assert not table["significant"][small_classes(table)].any()
    table = table[~small_classes(table)]
    passed = next(k for k, p in enumerate(table["p_value"]) if p > 0.05 / (k + 1))
    assert passed > 0
    assert table["significant"].tolist() == [k < passed for k in range(len(table))]


@pytest.mark.parametrize("seed", range(20))
def test_global_envelope_matches_its_definition(seed):
    rng = np.random.default_rng(seed)
    curves = rng.integers(30, size=(40, 4)) / 10
    curves[0] -= seed % 3

    centre, spread = np.full(4, 1.45), rng.uniform(0.5, 2, 4)

    def extremeness(curve):
        return round(max(abs(curve - centre) / spread), 9)

    expected = np.mean([extremeness(curve) >= extremeness(curves[0]) for curve in curves])
    test = global_envelope(curves, centre, spread, 0.1)
    assert test.p_value == pytest.approx(expected)
    inside = ((test.low - 1e-9 <= curves[0]) & (curves[0] <= test.high + 1e-9)).all()
    assert inside == (expected > 0.1)


@pytest.mark.long
def test_curves_are_calibrated():
    rng = np.random.default_rng(10)
    curves = [
        ggv.variogram(unstructured(rng), breaks=BREAKS, permutations=199, seed=seed_from(rng))
        for _ in range(300)
    ]
    assert_calibrated([curve.p_value for curve in curves])
    assert_calibrated([curve.table["p_value"][2] for curve in curves])
    assert_calibrated([not curve.table["significant"].any() for curve in curves])
    fits = [curve.fit() for curve in curves]
    assert_calibrated([fit.p_value for fit in fits])
    assert_calibrated([fit.status == "flat" for fit in fits], 0.01)


@pytest.mark.long
def test_clonal_patches_fool_only_the_unweighted_test():
    rng = np.random.default_rng(11)
    sets = [clonal_patches(rng) for _ in range(250)]
    options = {"breaks": BREAKS, "permutations": 99}
    weighted = [ggv.variogram(s, clones=True, seed=seed_from(rng), **options) for s in sets]
    assert_calibrated([curve.p_value for curve in weighted])
    assert_calibrated([curve.table["p_value"][0] for curve in weighted])
    assert all(ggv.variogram(s, seed=1, **options).table["significant"][0] for s in sets[:10])


@pytest.mark.long
def test_directions_and_maps_are_calibrated():
    rng = np.random.default_rng(12)
    p_values = []
    for _ in range(200):
        samples, options = clonal_patches(rng), {"permutations": 99, "seed": seed_from(rng)}
        curves = ggv.directional_variograms(
            samples, directions=[0, 90], breaks=BREAKS, clones=True, **options
        )
        cells = ggv.variogram_map(samples, cutoff=40, width=20, clones=True, **options)
        p_values.append(
            (curves.p_value, curves[90].p_value, cells.p_value, cells.bands["p_value"][1, 2])
        )
    for column in np.transpose(p_values):
        assert_calibrated(column)


@pytest.mark.long
def test_strata_remove_differences_between_them():
    rng = np.random.default_rng(13)

    def two_populations():
        xy = rng.uniform(0, 100, (60, 2))
        east = xy[:, 0] > 50
        alleles = rng.random((60, 8, 2)) < np.where(east, 0.8, 0.3)[:, None, None]
        return from_alleles(alleles.astype(int), xy, east=east)

    options = {"breaks": BREAKS, "permutations": 99}
    curves = [
        ggv.variogram(two_populations(), strata="east", seed=seed_from(rng), **options)
        for _ in range(200)
    ]
    assert_calibrated([curve.p_value for curve in curves])
    assert ggv.variogram(two_populations(), seed=1, **options).p_value <= 0.02


def test_a_genet_in_two_strata_stays_apart_from_the_others():
    rng = np.random.default_rng(4)
    genet = np.array([0, 0, 1, 2, 3, 4])
    alleles = np.array([0, 0, 1, 1, 2, 2])[:, None, None] * np.ones((1, 2, 2), int)
    samples = from_alleles(alleles, rng.uniform(0, 40, (6, 2)))
    curve = ggv.variogram(
        samples, breaks=BREAKS, clones=genet, strata=list("abaabb"), permutations=30
    )
    assert_allclose(curve.simulations, np.tile(curve.table["value"], (30, 1)))
    assert curve.p_value == 1


def test_one_seed_gives_one_result_on_any_number_of_threads(plants):
    def everything(threads):
        with ggv.resources(threads=threads):
            options = {"permutations": 49, "seed": 7, "clones": True}
            curve = ggv.variogram(plants, **options)
            fit = ggv.variogram(structured(np.random.default_rng(0))).fit()
            return [
                curve.simulations,
                curve.bootstrap(replicates=49, seed=7).table,
                ggv.directional_variograms(plants, **options).simulations,
                ggv.variogram_map(plants, **options).simulations,
                ggv.anisotropy(plants, directions=[0], n_classes=5, **options).table,
                fit.bootstrap(replicates=49, seed=7).table[["estimate", "low", "high"]],
                fit.range_interval(permutations=49, seed=7)["practical_range"],
            ]

    for one, two in zip(everything(1), everything(2), strict=True):
        assert_array_equal(one, two)


def test_a_drawn_seed_repeats_the_result(wagner):
    curve = ggv.variogram(wagner, permutations=19)
    again = ggv.variogram(wagner, permutations=19, seed=curve.seed)
    assert_array_equal(curve.simulations, again.simulations)
    assert ggv.variogram(wagner).seed is None
