"""Repeats, relatives, inbred lines and linkage, in forward simulations."""

import io
import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import geogenvar as ggv
from geogenvar.genetics.linkage import variance_inflation
from geogenvar.genetics.relatives import _Counts, _match_chances
from geogenvar.samples.individuals import genotypes_of
from geogenvar.sampling.clonality import Clonality
from tests.population import Field, population
from tests.support import DATA, random_calls, random_positions, to_samples


@pytest.fixture(scope="module")
def divided():
    """Two populations behind a closed barrier, in which neighbours are much alike."""
    return population(np.random.default_rng(0), 1500, barrier=0, generations=200)


def test_the_kinds_are_told_and_structure_makes_no_relatives(divided):
    rng = np.random.default_rng(1)
    adults = divided.scattered(40, rng)
    assert ggv.find_relatives(adults.samples()).table.empty
    family = ggv.find_relatives(adults.with_litters(1, divided, rng).samples())
    assert Counter(family.table["kind"]) == {"parent_offspring": 4, "full_sibs": 6}
    assert family.enough_loci
    repeats = ggv.find_relatives(adults.with_repeats(5, rng, error=0.03).samples())
    assert repeats.table["kind"].tolist() == ["repeat"] * 5
    assert set(repeats.table["second"]) == {f"i{k}" for k in range(40, 45)}


def test_kinship_equals_its_definition():
    rng = np.random.default_rng(2)
    calls = random_calls(rng, 30, 60, missing=0.1, half_missing=0.05)
    calls[1] = calls[0][:56] + calls[2][56:]
    (row,) = ggv.find_relatives(to_samples(calls, random_positions(rng, 30))).table.itertuples()
    both = [(a, b) for a, b in zip(calls[0], calls[1], strict=True) if None not in a + b]
    squares = sum((a.count(x) - b.count(x)) ** 2 / 2 for a, b in both for x in {*a, *b})
    heterozygous = min(sum(len(set(call)) - 1 for call in own) for own in zip(*both, strict=True))
    mismatch = np.mean([sorted(a) != sorted(b) for a, b in both])
    assert_allclose([row.kinship, row.mismatch], [0.5 - squares / (4 * heterozygous), mismatch])


def test_few_loci_are_said_to_be_too_few(divided, cli):
    field = divided.scattered(100, np.random.default_rng(3))
    found = ggv.find_relatives(Field(field.xy, field.calls[:, :12]).samples())
    assert not found.enough_loci
    assert "too few" in found.summary()
    printed = pd.read_csv(io.StringIO(cli("find-relatives", DATA / "plants.csv").stdout))
    assert list(printed)[:4] == ["first", "second", "kinship", "kind"]


def test_the_map_leaves_out_relatives_by_name(divided):
    rng = np.random.default_rng(4)
    adults = divided.scattered(40, rng)
    samples = adults.with_litters(1, divided, rng).samples()
    with pytest.warns(ggv.GeogenvarWarning, match="Left out: 'i40', 'i41', 'i42', 'i43'"):
        thinned = ggv.local_diff(samples)
    assert thinned.options["relatives_left_out"] == 4
    assert_allclose(thinned.sites["relative"], ggv.local_diff(adults.samples()).sites["relative"])
    assert len(ggv.local_diff(samples, relatives="keep").sites) == 44


@pytest.mark.parametrize("selfing", [0.5, 0.8, 0.95])
def test_inbred_lines_are_no_clones_but_clones_among_them_are(selfing):
    rng = np.random.default_rng(5)
    plants = population(
        rng, 10, markers="microsatellite", size=800, selfing=selfing, generations=40
    )
    for _ in range(10):
        assert Clonality.decided(plants.scattered(200, rng).samples(), None).genets is None
    if selfing == 0.5:
        clonal = plants.scattered(100, rng).with_repeats(60, rng, error=0)
        assert Clonality.decided(clonal.samples(), None).genets is not None
    else:
        assert "inbred lines" in ggv.find_clones(plants.samples()).summary()


@pytest.mark.parametrize("shuffled", [False, True])
def test_copies_of_loci_count_once_in_any_order(divided, shuffled):
    rng = np.random.default_rng(6)
    field = divided.scattered(150, rng)
    loci = np.repeat(np.arange(200), 5)
    copied = Field(field.xy, field.calls[:, rng.permutation(loci) if shuffled else loci]).samples()
    assert effective_loci(genotypes_of(copied), field.xy) == pytest.approx(200, rel=0.15)
    unlinked = population(rng, 500, sigma=None, generations=5).scattered(150, rng)
    assert effective_loci(genotypes_of(unlinked.samples()), unlinked.xy) == 500
    fixed = np.count_nonzero(field.calls[:, :200].sum(axis=2).std(axis=0) == 0)
    assert copied.filter(max_r2=0.9).n_loci == 200 + 4 * fixed

    once = Field(field.xy, field.calls[:, :200]).samples()
    errors = [ggv.kinship_slope(s, permutations=0).slope_se for s in (once, copied)]
    bands = [ggv.variogram(s).bootstrap(replicates=199, seed=1).table for s in (once, copied)]
    widths = [(band["high"] - band["low"]).mean() for band in bands]
    assert_allclose([errors[1], widths[1]], [errors[0], widths[0]], rtol=0.25)


def test_thinning_equals_its_definition():
    rng = np.random.default_rng(7)
    field = population(rng, 90, size=100, generations=60, chromosomes=2).scattered(60, rng)
    dosage, kept = field.calls.sum(axis=2), []
    for locus in range(90):
        varied = [k for k in kept if dosage[:, k].std() and dosage[:, locus].std()]
        if all(np.corrcoef(dosage[:, k], dosage[:, locus])[0, 1] ** 2 <= 0.3 for k in varied):
            kept.append(locus)
    assert len(kept) < 80
    assert field.samples().filter(max_r2=0.3).loci == tuple(f"L{k}" for k in kept)


@pytest.mark.parametrize(("missing", "least_found"), [(0.6, 0), (0.5, 0), (0.2, 6)])
def test_gaps_make_no_repeats(missing, least_found):
    rng = np.random.default_rng(25)
    whole = population(rng, 15, markers="microsatellite", size=1500, generations=40)
    field = whole.scattered(120, rng).with_repeats(10, rng, error=0)
    calls = np.where(rng.random((130, 15, 1)) < missing, -1, field.calls)
    table = ggv.find_relatives(replace(field, calls=calls).samples()).table
    first, second = (table[end].str[1:].to_numpy(int) for end in ("first", "second"))
    true = (field.calls[first] == field.calls[second]).all(axis=(1, 2))
    assert true.sum() >= least_found and (~true).sum() <= 2


def test_the_chance_of_a_match_is_that_at_the_shared_loci():
    rng = np.random.default_rng(26)
    calls = np.sort(rng.integers(3, size=(12, 6, 2)))
    calls[rng.random((12, 6)) < 0.3] = -1
    genotypes = genotypes_of(Field(rng.random((12, 2)), calls).samples())
    pairs = np.column_stack(np.triu_indices(12, 1))
    found = _match_chances(genotypes, pairs, _Counts.of(genotypes, pairs))
    columns = [[tuple(call) for call in locus if call[0] >= 0] for locus in calls.swapaxes(0, 1)]
    alike = [np.mean([a == b for a in column for b in column]) for column in columns]
    for (i, j), as_well, wholly in zip(pairs, *found, strict=True):
        shared = [k for k in range(6) if min(calls[i, k, 0], calls[j, k, 0]) >= 0]
        same = [k for k in shared if (calls[i, k] == calls[j, k]).all()]
        bound = math.comb(len(shared), len(same)) * math.prod(alike[k] for k in same)
        assert (as_well, wholly) == pytest.approx(
            (min(1, bound), math.prod(alike[k] for k in shared))
        )


def effective_loci(genotypes, xy):
    return round(genotypes.n_loci / variance_inflation(genotypes, xy))
