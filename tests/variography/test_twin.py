"""The engine against the definitions, and what must not change a result."""

from collections import defaultdict

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import geogenvar as ggv
from geogenvar.genetics.pair_measure import PairMeasure
from geogenvar.genotypes.genotypes import ABSENT, Genotypes
from geogenvar.pairs.bits import Bits
from geogenvar.pairs.selection import Classes
from geogenvar.pairs.separation import Planar
from geogenvar.pairs.sums import sum_pairs
from geogenvar.pairs.tiles import Tiling
from geogenvar.pairs.values import to_matrix
from geogenvar.samples.individuals import genotypes_of
from tests.support import random_calls, random_positions, to_samples, typed
from tests.variography import naive

MEASURES = ["gene_diversity", "allele_frequency", "molecular_variance", "genotypic_diversity"]
COLUMNS = ["lower", "upper", "distance", "n_pairs", "value"]
BREAKS = [0, 1e-6, 15, 30, 55, 90]


def messy(seed, n=70, n_loci=4):
    """Mixed ploidy, gaps, half calls, clones, shared positions and an untyped individual."""
    rng = np.random.default_rng(seed)
    calls = random_calls(rng, n, n_loci, ploidies=(1, 2, 3, 4), missing=0.3, half_missing=0.1)
    calls[1], calls[2], calls[3] = calls[0], calls[0], [(None, None)] * n_loci
    return calls, random_positions(rng, n, shared=0.2)


def numbers(result):
    return result.table[COLUMNS].to_numpy()


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("measure", MEASURES)
def test_variogram(measure, seed):
    calls, xy = messy(seed)
    result = ggv.variogram(to_samples(calls, xy), measure, breaks=BREAKS)
    assert_allclose(numbers(result), naive.variogram(measure, calls, xy, BREAKS), rtol=1e-12)


@pytest.mark.parametrize("measure", MEASURES[:3])
@pytest.mark.parametrize("complete", [False, True])
def test_locus_weights_and_values_by_locus(measure, complete):
    calls, xy = messy(2, n=66, n_loci=3)
    if complete:
        calls = random_calls(np.random.default_rng(2), 66, 3, ploidies=(2, 3))
    weights = [0.5, 0, 3]
    samples = to_samples(calls, xy)
    result = ggv.variogram(samples, measure, breaks=BREAKS, locus_weights=weights, by_locus=True)
    assert_allclose(numbers(result), naive.variogram(measure, calls, xy, BREAKS, weights), 1e-12)
    for locus, name in enumerate(samples.loci):
        alone = naive.variogram(measure, [[row[locus]] for row in calls], xy, BREAKS)
        rows = result.by_locus[result.by_locus["locus"] == name]
        assert_allclose(rows[["n_pairs", "value"]], alone[:, 3:], rtol=1e-12)


@pytest.mark.parametrize("measure", MEASURES[:2])
@pytest.mark.parametrize("n_loci", [1, 63, 64, 65, 200])
@pytest.mark.parametrize("missing", [0, 0.2])
def test_snps_on_bit_planes(measure, n_loci, missing):
    rng = np.random.default_rng(n_loci)
    calls = random_calls(
        rng, 16, n_loci, ploidies=(1, 2), alleles=2, missing=missing, half_missing=missing / 2
    )
    xy = random_positions(rng, 16, shared=0.2)
    samples = to_samples(calls, xy)
    assert isinstance(PairMeasure(genotypes_of(samples), measure)._value(), Bits)
    result = ggv.variogram(samples, measure, breaks=BREAKS)
    assert_allclose(numbers(result), naive.variogram(measure, calls, xy, BREAKS), rtol=1e-12)


@pytest.mark.parametrize("measure", MEASURES[:2])
def test_a_million_loci_lose_no_digit(measure):
    rng = np.random.default_rng(12)
    dosage = rng.integers(3, size=(1_000_000, 4), dtype=np.uint8)
    dosage[rng.integers(500_000, size=9999), rng.integers(4, size=9999)] = 3
    patterns = [[0, 0], [0, 1], [1, 1], [ABSENT, ABSENT]]
    genotypes = Genotypes.from_codes(dosage.copy(), patterns, ["s"] * 10**6, [("A", "G")] * 10**6)
    a, b = dosage[(dosage[:, :2] < 3).all(axis=1), :2].astype(np.int64).T
    quarters = a * (2 - b) + b * (2 - a) if measure == "gene_diversity" else (a - b) ** 2
    chosen = PairMeasure(genotypes, measure, gaps="plain")
    for value in (chosen.pair_value(), chosen.products()):
        assert to_matrix(value)[0, 1] == quarters.sum() / 4 / len(a)


def test_triploid_snps_are_not_forced_onto_bit_planes():
    rng = np.random.default_rng(3)
    calls, xy = random_calls(rng, 20, 9, ploidies=(3,), alleles=2), random_positions(rng, 20)
    result = ggv.variogram(to_samples(calls, xy), breaks=BREAKS)
    assert_allclose(numbers(result), naive.variogram("gene_diversity", calls, xy, BREAKS), 1e-12)


def test_overlapping_directions():
    calls, xy = messy(4)
    directions = [0, 37, 100, 350]
    options = {"directions": directions, "tolerance": 40, "breaks": BREAKS}
    result = ggv.directional_variograms(to_samples(calls, xy), **options)
    for direction in directions:
        expected = naive.variogram("gene_diversity", calls, xy, BREAKS, None, direction, 40)
        assert_allclose(numbers(result[direction]), expected, rtol=1e-12)


def test_map():
    calls, xy = messy(5)
    cells = defaultdict(list)
    for dx, dy, value in naive.pairs("gene_diversity", calls, xy):
        for sign in (1, -1):
            cells[round(sign * dx / 12), round(sign * dy / 12)].append(value)
    result = ggv.variogram_map(to_samples(calls, xy), cutoff=50, width=12, min_pairs=20)
    assert result.values.shape == (9, 9)
    assert np.isnan(result.values).any()
    for row, column in np.ndindex(9, 9):
        members = cells[column - 4, 4 - row]
        assert result.bands["pairs"][row, column] == len(members)
        expected = np.mean(members) if len(members) >= 20 else np.nan
        assert_allclose(result.values[row, column], expected, rtol=1e-12)


def test_conventional_estimates():
    calls, xy = messy(6)
    samples = to_samples(calls, xy)
    expected = defaultdict(list)
    for locus in zip(*calls, strict=True):
        copies = np.array([allele for call in locus for allele in typed(call)])
        p = np.unique(copies, return_counts=True)[1] / len(copies)
        expected["gene_diversity"].append(len(copies) / (len(copies) - 1) * (1 - p @ p))
        expected["molecular_variance"].append(copies.var(ddof=1))
        known = [typed(call) for call in locus if typed(call)]
        shares = [[call.count(allele) / len(call) for allele in set(copies)] for call in known]
        expected["allele_frequency"].append(np.var(shares, axis=0, ddof=1).sum())
    expected["genotypic_diversity"] = [v for *_, v in naive.pairs("genotypic_diversity", calls, xy)]
    for measure, values in expected.items():
        assert_allclose(ggv.variogram(samples, measure).conventional, np.mean(values), rtol=1e-12)


@pytest.mark.parametrize("measure", MEASURES)
def test_row_order_and_allele_labels_change_nothing(measure):
    calls, xy = messy(7, n=150)
    order = np.random.default_rng(7).permutation(150)
    relabelled = [[tuple(a and 40 - a for a in call) for call in calls[i]] for i in order]
    before = ggv.variogram(to_samples(calls, xy), measure)
    after = ggv.variogram(to_samples(relabelled, xy[order]), measure)
    assert_allclose(numbers(after), numbers(before), rtol=1e-12)


@pytest.mark.parametrize("measure", MEASURES)
def test_tile_size_changes_nothing(measure):
    calls, xy = messy(8)
    value = PairMeasure(genotypes_of(to_samples(calls, xy)), measure).pair_value()
    classes = Classes(Planar(xy), np.array([0, 5, 20.0]))
    whole = sum_pairs([value], classes)
    for value.tile_size in (1, 3, 17):
        sums = sum_pairs([value], classes)
        assert_array_equal(sums.n_pairs, whole.n_pairs)
        assert_allclose(sums.total, whole.total, rtol=1e-12)


def test_threads_change_no_digit_and_a_tight_budget_only_the_rounding():
    samples = to_samples(*messy(9, n=300, n_loci=230))
    one, two = (ggv.variogram(samples, threads=threads) for threads in (1, 2))
    assert_array_equal(numbers(one), numbers(two))
    assert_allclose(numbers(ggv.variogram(samples, memory="1MB")), numbers(one), rtol=1e-12)


def test_tiles_out_of_reach_are_skipped():
    plane = Planar(random_positions(np.random.default_rng(10), 4096))
    near, everything = (Tiling(Classes(plane, np.array([0, d])), 64) for d in (5.0, 200.0))
    assert sum(map(len, everything.partners)) == 64 * 65 / 2
    assert sum(map(len, near.partners)) <= 64 * 5


def test_polyploid_clones_are_exactly_zero_apart():
    calls = random_calls(np.random.default_rng(11), 5, 40, ploidies=(3, 5, 7))
    genotypes = genotypes_of(to_samples(calls * 2, np.zeros((10, 2))))
    matrix = to_matrix(PairMeasure(genotypes, "allele_frequency").pair_value())
    assert_array_equal(np.diagonal(matrix, 5), 0)
    assert (np.diagonal(matrix, 1) > 0).all()
