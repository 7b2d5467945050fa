"""The quick whole matrices of many loci equal the tiles, which have naive twins of their own."""

import gc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import geogenvar as ggv
from geogenvar.genetics.statistics import STATISTICS
from geogenvar.landscape import windows
from geogenvar.localdiff import averaging
from geogenvar.pairs import matrices
from tests.population import population
from tests.support import random_calls, random_positions, to_samples


@pytest.fixture(scope="module", params=[0, 0.3])
def snps(request):
    rng = np.random.default_rng(0)
    gaps = {"missing": request.param, "half_missing": request.param / 3}
    return to_samples(random_calls(rng, 30, 230, alleles=2, **gaps), random_positions(rng, 30))


def both_ways(monkeypatch, compute):
    quick = compute()
    monkeypatch.setattr(matrices, "_MANY_LOCI", np.inf)
    return quick, compute()


@pytest.mark.parametrize("statistic", STATISTICS)
def test_correlograms(snps, statistic, monkeypatch):
    options = {"breaks": [0, 40, 80], "permutations": 9, "seed": 1, "clones": np.arange(30) // 2}
    tables = both_ways(monkeypatch, lambda: ggv.correlogram(snps, statistic, **options).table)
    assert_allclose(*tables, atol=1e-12)


def test_the_jackknife(snps, monkeypatch):
    tables = both_ways(monkeypatch, lambda: ggv.kinship_slope(snps, permutations=0).table)
    assert_allclose(*tables, rtol=1e-8)


def test_the_similarity_of_individuals(snps, monkeypatch):
    def similarity():
        return ggv.local_diff(snps, average="prior")._site_data.similarity.matrix

    assert_allclose(*both_ways(monkeypatch, similarity), rtol=1e-10)


def test_options_do_not_share_a_matrix_and_none_outlives_its_genotypes():
    rng = np.random.default_rng(1)
    samples = to_samples(
        random_calls(rng, 20, 200, alleles=2, missing=0.2), random_positions(rng, 20)
    )
    matrices._kept.clear()
    values = [ggv.variogram(samples, gaps=gaps).table["value"] for gaps in ("plain", "adjusted")]
    assert not np.allclose(*values)
    assert len(matrices._kept) == 2
    del samples
    gc.collect()
    assert not matrices._kept


def test_a_wide_posterior_is_averaged_at_some_cells_and_carried_to_the_rest(monkeypatch):
    rng = np.random.default_rng(2)
    field = population(rng, 10, markers="microsatellite", size=800, generations=60, shores=True)
    diff = ggv.local_diff(field.scattered(40, rng).samples())
    exact = diff.surface(200).table
    monkeypatch.setattr(averaging, "_EXACT_UP_TO", 0)
    carried = diff.surface(200).table
    for band, tolerance in zip(
        ("smoothed", "semivariance"), averaging.SURFACE_TOLERANCE, strict=True
    ):
        assert 0 < np.abs(carried[band] - exact[band]).max() < tolerance * exact[band].mean()


@pytest.mark.parametrize("copies", [2, 7])
def test_the_table_of_window_diversities(snps, copies, monkeypatch):
    options = {"radius": 25, "resolution": 4, "copies": copies, "min_individuals": 2}
    quick = ggv.diversity_map(snps, **options).table
    monkeypatch.setattr(windows, "_MANY_LOCI", np.inf)
    assert_allclose(quick, ggv.diversity_map(snps, **options).table, rtol=1e-12)


def test_products_kept_from_another_statistic_change_no_digit(snps):
    def kinship():
        return ggv.correlogram(snps, "loiselle", permutations=0).table["value"].tolist()

    matrices._kept.clear()
    alone = kinship()
    matrices._kept.clear()
    ggv.correlogram(snps, permutations=0)
    before = len(matrices._kept)
    assert kinship() == alone and len(matrices._kept) == before + 1
