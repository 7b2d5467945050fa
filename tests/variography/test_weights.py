"""Given weights, raw curves, the table of models for clonal data, and sexual repeats."""

import io
from itertools import permutations
from math import prod

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import geogenvar as ggv
from geogenvar.base.errors import GeogenvarWarning, InputError
from tests.correlograms import simulate
from tests.population import Field
from tests.support import DATA, random_calls, random_positions, to_samples


def test_the_matrix_of_clone_weights_gives_the_weighted_curve():
    rng, genets = np.random.default_rng(1), np.array([*range(30), 0, 0, 1, 2])
    calls = random_calls(rng, 30, 5, ploidies=(1, 2, 4), missing=0.1)
    samples = to_samples([calls[g] for g in genets], random_positions(rng, 34, shared=0.3))
    share = 1 / np.bincount(genets)[genets]
    weights = 7 * np.outer(share, share) * (genets[:, None] != genets)
    options = {"lag": 20, "gaps": "plain", "by_locus": True}
    for more in ({}, {"direction": 40}):
        found = ggv.variogram(samples, pair_weights=weights, **options, **more)
        expected = ggv.variogram(samples, clones=genets, **options, **more)
        pd.testing.assert_frame_equal(found.table, expected.table)
        pd.testing.assert_frame_equal(found.raw.table, expected.raw.table)
    with pytest.raises(InputError, match="not negative"):
        ggv.variogram(samples, pair_weights=-weights)


def test_permutations_leave_the_weights_with_the_positions():
    rng = np.random.default_rng(2)
    calls, xy, weights = random_calls(rng, 4, 6), random_positions(rng, 4), rng.random((4, 4))
    options = {"breaks": [0, 200], "pair_weights": weights + weights.T}
    every = [
        ggv.variogram(to_samples(order, xy), **options).table["value"].item()
        for order in permutations(calls)
    ]
    found = ggv.variogram(to_samples(calls, xy), permutations=300, seed=1, **options).simulations
    assert_allclose(np.unique(found.round(10)), np.unique(np.round(every, 10)))


def test_the_raw_curve_has_the_tests_of_an_unweighted_run(plants):
    options = {"permutations": 19, "seed": 1, "sites": np.arange(240) // 4}
    curve, plain = ggv.variogram(plants, clones=True, **options), ggv.variogram(plants, **options)
    assert curve.raw.table.equals(plain.table)
    assert curve.raw.p_value == plain.p_value
    assert "Permutations, raw" in curve.plot().get_legend_handles_labels()[1]


def test_the_table_of_measures_holds_the_single_fits(plants):
    fits = ggv.compare_measures(plants, motif=2, directions=[90], lag=500, seed=1)
    assert len(fits.table) == 6
    options = {"lag": 500, "permutations": 199, "seed": 1}
    for key, more in (
        (("molecular_variance", "weighted"), {"motif": 2, "clones": True}),
        (("gene_diversity", "raw"), {}),
        (("genotypic_diversity", 90), {"direction": 90}),
    ):
        assert fits[key].table.equals(ggv.variogram(plants, key[0], **options, **more).fit().table)
    assert "weighted for clones" in fits.summary()
    fits.plot(measure="molecular_variance")


def test_dispersal_follows_ggenes_formula_and_warns():
    fit = ggv.variogram(simulate.population(np.random.default_rng(3), 150, 20, 1.5)).fit()
    with pytest.warns(GeogenvarWarning, match="changes with the unit"):
        sigma = fit.dispersal(0.02).sigma
    assert 1 / (4 * np.pi * 0.02 * sigma**2) == pytest.approx(
        3 / fit.practical_range / (1 - fit.F_N)
    )


def test_the_chance_of_a_genotype_equals_its_twin():
    rng, rows = np.random.default_rng(4), [*range(20), 0, 0, 3]
    calls = random_calls(rng, 20, 6, ploidies=(1, 2, 4), missing=0.05, half_missing=0.05)
    calls = [
        [call[:1] * len(call) if rng.random() < 0.4 else call for call in row] for row in calls
    ]
    samples = to_samples([calls[row] for row in rows], random_positions(rng, 23))
    found = ggv.find_clones(samples)
    f = found.options["inbreeding"]
    assert f == pytest.approx(ggv.diversity(samples, clones=True).table["F_IS"].item()) and f > 0.1

    def chance(call, locus, f):
        genes = [a for row in calls for a in row[locus] if a is not None]
        return sum(
            prod(
                ((1 - f) * genes.count(a) / len(genes) + f * order[:k].count(a)) / (1 - f + f * k)
                for k, a in enumerate(order)
            )
            for order in set(permutations(call))
        )

    for suffix, own in (("", 0), ("_inbred", f)):
        p = [prod(chance(c, k, own) for k, c in enumerate(calls[i]) if None not in c) for i in rows]
        assert_allclose(found.table[f"p_gen{suffix}"], p)
        assert_allclose(found.table[f"p_sex{suffix}"], 1 - (1 - np.array(p)) ** 23, atol=1e-14)


def test_repeats_by_chance_are_pointed_out(plants):
    rng = np.random.default_rng(5)
    sexual = Field(rng.random((200, 2)), rng.integers(2, size=(200, 7, 2))).samples()
    assert "chance of a sexual repeat" in ggv.find_clones(sexual).summary()
    assert ggv.find_clones(plants).genets["p_sex_inbred"].max() < 1e-20


def test_commands(cli, tmp_path):
    source = DATA / "plants.csv"
    np.savetxt(tmp_path / "w.csv", np.ones((240, 240)), "%d", ",")
    done = cli("variogram", source, "--pair-weights", tmp_path / "w.csv", "--raw")
    table = pd.read_csv(io.StringIO(done.stdout))
    assert_allclose(table["value"], table["raw_value"])
    assert "sigma" in cli("variogram-fit", source, "--density", 1e-4).stdout
    assert cli("compare-measures", source, "--directions", "").stdout.count("\n") == 6
