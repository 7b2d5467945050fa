"""Tests reject 5% of null data sets, find what is there, and are not misled by missing calls."""

import numpy as np
import pytest

import geogenvar as ggv
from tests.correlograms import simulate
from tests.support import assert_calibrated

BREAKS = [0, 15, 30, 50, 80]
QUICK = {"breaks": BREAKS, "permutations": 99, "threads": 1}


def calibrated(name, p_values):
    print(f"{name}: {np.mean(np.array(p_values) <= 0.05):.1%} of {len(p_values)} rejected")
    assert_calibrated(p_values)


def null_sets(count, seed, **options):
    rng = np.random.default_rng(seed)
    return enumerate(simulate.population(rng, **options) for _ in range(count))


@pytest.mark.long
def test_t_squared_and_the_tests_of_a_class():
    sets = null_sets(300, 1, n=40, missing=0.2)
    results = [ggv.correlogram(samples, seed=seed, **QUICK) for seed, samples in sets]
    calibrated("T²", [result.p_value for result in results])
    for column in ("p_value", "p_negative", "p_two_tailed"):
        calibrated(column, [result.table[column][0] for result in results])


@pytest.mark.long
def test_t_squared_with_clones():
    rng, p_values = np.random.default_rng(2), []
    for seed in range(200):
        genets = np.repeat(np.arange(25), rng.integers(1, 5, 25))
        xy = rng.uniform(0, 100, (25, 2))
        ramets = xy[genets] + rng.normal(0, 3, (len(genets), 2))
        samples = simulate.as_samples(simulate.genes(rng, xy, 8)[genets], ramets)
        p_values.append(ggv.correlogram(samples, clones=True, seed=seed, **QUICK).p_value)
    calibrated("T² with clones", p_values)


@pytest.mark.long
def test_slope():
    sets = null_sets(200, 3, n=40, n_loci=3, missing=0.2)
    calibrated("Slope", [ggv.kinship_slope(s, seed=seed, **QUICK).p_value for seed, s in sets])


@pytest.mark.parametrize(("by", "permute"), [("sex", "individuals"), ("side", "loci")])
@pytest.mark.long
def test_groups_that_share_a_spatial_structure(by, permute):
    sets = null_sets(150, 4, n=60, n_loci=10, strength=1.0)
    results = [ggv.group_correlograms(samples, by=by, seed=seed, **QUICK) for seed, samples in sets]
    assert {result.options["permute"] for result in results} == {permute}
    calibrated(f"Groups by {by}", [result.p_value for result in results])
    calibrated("in a class", [result.table["p_difference"][0] for result in results])


@pytest.mark.parametrize("apart", [False, True])
def test_groups_that_differ(apart):
    rng = np.random.default_rng(5)
    xy = rng.uniform(0, 100, (2, 80, 2))
    alleles = np.vstack([simulate.genes(rng, xy[k], 15, strength=k) for k in (0, 1)])
    xy[1] += 200 * apart
    samples = simulate.as_samples(alleles, np.vstack(xy), sex=np.repeat(["m", "f"], 80))
    result = ggv.group_correlograms(samples, by="sex", seed=1, **QUICK)
    assert result.options["permute"] == "loci"
    assert result.p_value <= 0.02
    assert "correlograms differ" in result.summary()


def test_one_sex_that_stays_near_its_kin():
    rng = np.random.default_rng(9)
    xy = rng.uniform(0, 100, (200, 2))
    alleles = simulate.genes(rng, xy, 15, strength=1.0)
    xy[100:] = rng.permutation(xy[100:])
    samples = simulate.as_samples(alleles, xy, sex=np.repeat(["f", "m"], 100))
    for statistic in ("smouse_peakall", "loiselle", "geary", "alleles_in_common"):
        result = ggv.group_correlograms(samples, statistic, by="sex", seed=1, **QUICK)
        assert (result.options["permute"], result.p_value) == ("individuals", 0.01)


def test_join_deviates():
    sets = null_sets(150, 6, n=80, n_loci=1)
    tables = [
        ggv.join_counts(samples, allele=1, breaks=[0, 25], threads=1).table for _, samples in sets
    ]
    calibrated("Joins", np.array([t["p_two_tailed"][4] for t in tables if t["expected"][4] >= 5]))


@pytest.mark.long
def test_local_r():
    sets = null_sets(200, 7, n=20)
    tables = [ggv.local_autocorrelation(s, permutations=999, seed=seed).table for seed, s in sets]
    calibrated("Local r", [table["p_value"][0] for table in tables])
    calibrated("any after correction", [table["p_adjusted"].min() for table in tables])


@pytest.mark.long
def test_masking_calls_does_not_shrink_r_or_kinship():
    rng = np.random.default_rng(8)
    xy = rng.uniform(0, 100, (200, 2))
    alleles = simulate.genes(rng, xy, 12, strength=1.0)

    def estimates(share):
        samples = simulate.as_samples(simulate.mask(rng, alleles, share), xy)
        names = ("smouse_peakall", "loiselle")
        return [ggv.correlogram(samples, name, breaks=[0, 10]).table["value"][0] for name in names]

    kept = np.mean([estimates(0.3) for _ in range(60)], axis=0) / estimates(0)
    print(f"r and kinship keep {kept} of their values")
    # Filling gaps with the mean would keep 70% of r and 49% of kinship.
    np.testing.assert_allclose(kept, 1, atol=0.03)
