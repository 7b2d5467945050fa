"""Diversity and the test of Hardy-Weinberg proportions, against their definitions."""

import io
from collections import Counter
from dataclasses import replace
from itertools import combinations, permutations, product
from math import comb

import numpy as np
import pandas as pd
import pyogrio
import pytest
from numpy.testing import assert_allclose
from scipy.stats import t

import geogenvar as ggv
from geogenvar.base.errors import InputError
from tests.population import Field, population
from tests.support import DATA, assert_calibrated, random_calls, random_positions, to_samples, typed


def differ(pairs):
    return np.mean([a != b for a, b in pairs])


def naive_locus(calls, others, size):
    calls = [typed(call) for call in calls if typed(call)]
    genes = [a for call in calls for a in call]
    n, counts = len(genes), Counter(genes)
    return {
        "alleles": len(counts),
        "allelic_richness": sum(1 - comb(n - c, size) / comb(n, size) for c in counts.values()),
        "private_alleles": len(set(genes) - {a for call in others for a in call}),
        "observed_heterozygosity": np.mean([differ(combinations(c, 2)) for c in calls if c[1:]]),
        "gene_diversity": differ(combinations(genes, 2)),
        "between": np.mean([differ(product(a, b)) for a, b in combinations(calls, 2)]),
    }


def test_the_table_equals_its_twin_with_gaps_clones_and_mixed_ploidy():
    rng = np.random.default_rng(1)
    calls = random_calls(rng, 36, 7, ploidies=(1, 2, 4), alleles=9, missing=0.1, half_missing=0.1)
    pond, genet = np.arange(36) % 3, np.append(np.arange(36), [0, 0, 4])
    samples = to_samples(
        [calls[g] for g in genet], random_positions(rng, 39), pond=pond[genet], genet=genet
    )
    result = ggv.diversity(samples, by="pond", clones="genet", gene_copies=6)
    for group, row in result.table.set_index("pond").iterrows():
        own, rest = (
            [c for c, p in zip(calls, pond, strict=True) if (p == group) == k] for k in (1, 0)
        )
        loci = pd.DataFrame(
            naive_locus([c[k] for c in own], [c[k] for c in rest], 6) for k in range(7)
        )
        observed, between = loci["observed_heterozygosity"], loci.pop("between")
        assert_allclose(row[list(loci)].astype(float), loci.mean())
        assert_allclose(result.by_locus.query("pond == @group")[list(loci)], loci)
        assert row["total_private_alleles"] == loci["private_alleles"].sum()
        assert row["n"] == 12
        assert_allclose(row["missing"], np.mean([not typed(call) for c in own for call in c]))
        without = np.array([observed.drop(k).sum() / between.drop(k).sum() for k in range(7)])
        f_is, reach = (
            1 - observed.sum() / between.sum(),
            t.ppf(0.975, 6) * (6 * without.var()) ** 0.5,
        )
        assert_allclose(row[["F_IS_low", "F_IS", "F_IS_high"]], f_is + reach * np.array([-1, 0, 1]))
    assert result.overall["n"].item() == 36
    assert_allclose(result.frequencies.groupby(["pond", "locus"])["frequency"].sum(), 1)


def test_a_tiny_group_or_a_failed_locus_does_not_set_the_size_of_rarefaction():
    rng = np.random.default_rng(2)
    calls = random_calls(rng, 21, 12)
    for row in calls[:10]:
        row[0] = (None, None)
    samples = to_samples(calls, random_positions(rng, 21), site=np.arange(21) // 10)
    result = ggv.diversity(samples, by="site")
    assert (result.options["gene_copies"], result.options["rarefied_loci"]) == (20, 11)
    assert result.table["allelic_richness"].isna().tolist() == [False, False, True]
    with pytest.raises(InputError, match="at most 20"):
        ggv.diversity(samples, by="site", gene_copies=50)


@pytest.mark.parametrize(
    "sites",
    [
        [["11", "11", "22"], ["12", "22", "11"]],
        [["11", "22", "13"], ["12", "33"]],
        [["1112", "22"], ["11", "2.", "12"]],
    ],
)
def test_hardy_weinberg_equals_a_count_of_all_pairings(sites):
    def total(genes, sizes):
        return sum(differ(combinations(c, 2)) for c in np.split(genes, np.cumsum(sizes)[:-1]))

    null, observed = np.zeros(1), 0
    for site in sites:
        calls = [call for call in site if "." not in call]
        genes, sizes = list("".join(calls)), list(map(len, calls))
        observed += total(np.array(genes), sizes)
        own = [total(np.array(order), sizes) for order in set(permutations(genes))]
        null = np.add.outer(null, own).ravel()
    exact = np.array([(null <= observed + 1e-9).mean(), (null >= observed - 1e-9).mean()])
    calls = [
        [tuple(None if a == "." else a for a in call)] * 200 for site in sites for call in site
    ]
    xy = [(k, 0) for k, site in enumerate(sites) for _ in site]
    found = ggv.hardy_weinberg(to_samples(calls, xy), seed=1).table[["p_deficit", "p_excess"]]
    is_exact = found["p_deficit"].nunique() == 1
    assert is_exact == (sites[0][2:] == ["22"])
    assert_allclose(found.mean(), exact, rtol=1e-9 if is_exact else 0.05)


def ponds(rng, n_loci, alleles):
    """Ten ponds with their own frequencies and random mating in each."""
    shares = rng.dirichlet(np.ones(alleles), (10, 1, n_loci, 1)).cumsum(axis=-1)
    calls = (rng.random((10, 20, n_loci, 2, 1)) > shares).sum(axis=-1).reshape(200, n_loci, 2)
    return Field(rng.uniform(0, 10_000, (10, 2)).repeat(20, axis=0), calls).with_gaps(rng)


@pytest.mark.parametrize("alleles", [2, 6])
def test_differences_between_sites_make_no_deficit(alleles):
    samples = ponds(np.random.default_rng(3), 400, alleles).samples()
    table = ggv.hardy_weinberg(samples, seed=1).table
    assert_calibrated(table["p_value"])
    assert not table["likely_null"].any()
    pooled = ggv.hardy_weinberg(samples, sites=False, permutations=99, seed=1).table
    assert (pooled["p_deficit"] <= 0.05).mean() > 0.5


@pytest.mark.parametrize("selfing", [0, 0.4])
def test_a_null_allele_is_told_from_inbreeding(selfing):
    rng = np.random.default_rng(4)
    field = population(rng, 15, markers="ssr", size=400, sigma=None, generations=6, selfing=selfing)
    calls, null = field.calls.copy(), rng.random((400, 2)) < 0.25
    calls[:, 3] = np.where(null, calls[:, 3, ::-1], calls[:, 3])
    calls[null.all(axis=1), 3] = -1
    result = ggv.hardy_weinberg(replace(field, calls=calls).samples(), permutations=999, seed=1)
    suspects = result.table.query("likely_null")
    assert suspects["locus"].tolist() == ["L3"]
    assert suspects["null_frequency"].item() == pytest.approx(0.25, abs=0.08)
    assert "'L3'" in result.summary()
    result.plot()


def test_sites_at_shared_positions_take_the_names_of_a_matching_column():
    calls, xy = random_calls(np.random.default_rng(5), 6, 3), [(9, 0)] * 3 + [(0, 0)] * 3
    for ponds, names in (("bbbaaa", ["b", "a"]), ("bbaaaa", [1, 2])):
        samples = to_samples(calls, xy, sex=list("fmfmfm"), pond=list(ponds))
        assert ggv.diversity(samples, by="site").table["site"].tolist() == names


def test_haploids_have_diversity_and_no_test(wagner):
    row = ggv.diversity(wagner).table.iloc[0]
    assert row["gene_diversity"] == pytest.approx(1.133 / 2, abs=1e-3)
    assert np.isnan(row[["observed_heterozygosity", "F_IS"]].astype(float)).all()
    with pytest.raises(InputError, match="codominant"):
        ggv.hardy_weinberg(wagner)


def test_commands(cli, tmp_path):
    areas = ["--by", "habitat", "--polygons", DATA / "habitats.gpkg"]
    package = tmp_path / "out.gpkg"
    files = ["-o", package, "-o", tmp_path / "a.png", "--frequencies", package]
    assert cli("diversity", DATA / "plants.csv", *areas, *files).exit_code == 0
    layers = {name for name, _ in pyogrio.list_layers(package)}
    assert layers >= {"diversity_table", "diversity_table_frequencies", "layer_styles"}
    assert set(pyogrio.read_dataframe(package, "diversity_table")["habitat"]) == {"forest", "heath"}
    for command in (["diversity", "--by-locus"], ["hardy-weinberg", "--permutations", 99]):
        printed = cli(command[0], DATA / "plants.csv", *command[1:]).stdout
        assert len(pd.read_csv(io.StringIO(printed))) == 40
