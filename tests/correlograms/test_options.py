"""Given distances, panels, weights on loci and on clones, bands, and linear habitats."""

import io
from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.spatial.distance import cdist

import geogenvar as ggv
from geogenvar.base.errors import GeogenvarWarning, InputError
from geogenvar.space import lines
from tests.correlograms import naive
from tests.population import Field, as_bands, on_a_line, population
from tests.support import DATA, random_calls, random_positions, to_samples, typed

BREAKS = [0, 30, 60, 150]


def clonal(seed, n=24, n_loci=4, repeats=(0, 0, 1, 2), **options):
    rng = np.random.default_rng(seed)
    options = {"ploidies": (2, 4), "missing": 0.1} | options
    calls, genets = random_calls(rng, n, n_loci, **options), [*range(n), *repeats]
    calls, xy = [calls[g] for g in genets], random_positions(rng, len(genets))
    names = [f"p{k}" for k in range(len(genets))]
    return calls, xy, genets, to_samples(calls, xy, genet=genets, id=names)


@pytest.mark.parametrize("clones", [False, "genet"])
def test_a_matrix_gives_the_r_of_its_genotypes(clones):
    samples = clonal(1, missing=0)[3]
    options = {"breaks": BREAKS, "clones": clones, "permutations": 19, "seed": 1}
    expected, squares = ggv.correlogram(samples, **options), ggv.genetic_distances(samples)
    for matrix in (squares, squares.matrix.iloc[::-1, ::-1], np.asarray(squares)):
        found = ggv.correlogram(samples.frame, genetic_distances=matrix, **options)
        pd.testing.assert_frame_equal(found.table, expected.table)
        assert found.t_squared == pytest.approx(expected.t_squared)
    assert "loci" not in repr(found)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda d: d[1:, 1:], {}, "does not match"),
        (np.triu, {}, "not symmetric"),
        (lambda d: 1 - d, {}, "not similarities"),
        (lambda d: 0 * d, {}, "are zero"),
        (lambda d: np.where(d == d.max(), np.nan, d), {}, "no value"),
        (pd.DataFrame, {"by_locus": True}, "only r"),
        (pd.DataFrame, {"clones": True}, "needs genotypes"),
        (pd.DataFrame, {"bootstrap": 99, "resample": "loci"}, "no loci"),
    ],
)
def test_a_bad_matrix_is_refused(change, options, message):
    xy = random_positions(np.random.default_rng(1), 12)
    with pytest.raises(InputError, match=message):
        ggv.correlogram(xy, genetic_distances=change(cdist(xy, xy)), **options)


@pytest.mark.parametrize("name", ["smouse_peakall", "loiselle", "geary", "alleles_in_common"])
def test_a_weight_counts_a_locus_so_many_times(name):
    calls, xy, genets, samples = clonal(2)
    found = ggv.correlogram(
        samples, name, breaks=BREAKS, clones="genet", locus_weights=[3, 1, 0, 2]
    )
    repeated = [[row[k] for k in (0, 0, 0, 1, 3, 3)] for row in calls]
    expected = naive.correlogram(repeated, xy, name, naive.classes_of(found.table), genets)
    assert_allclose(found.table["value"], expected)


def test_each_panel_is_the_run_of_its_locus_or_allele():
    samples = clonal(3)[3]
    options = {"breaks": BREAKS, "clones": "genet", "permutations": 19, "seed": 1}
    whole = ggv.correlogram(samples, weight_alleles=True, **options)
    loci, alleles = whole.panels(), ggv.correlogram(samples, locus="L1", **options).panels()
    alone = ggv.correlogram(samples, locus="L2", weight_alleles=True, **options)
    assert loci["L2"].table.equals(alone.table)
    assert loci.tests["t_squared"][2] == alone.t_squared
    allele = alleles.tests["allele"][0]
    alone = ggv.correlogram(samples, locus="L1", allele=allele, **options)
    assert alleles.table.query("allele == @allele")[list(alone.table)].equals(alone.table)
    assert [ax.get_title().split(",")[0] for ax in loci.plot().figure.axes[1:]] == [
        *loci,
        "All loci",
    ]
    plain = ggv.correlogram(samples, weight_alleles=True, **options | {"clones": False})
    assert whole.raw.table.equals(plain.table)


def test_weighted_join_counts_have_the_moments_of_all_shuffles_of_genets():
    genets, types = (
        np.array([0, 0, 0, 1, 1, 2, 3, 4, 5, 5]),
        ["1/1", "1/1", "1/2", "1/2", "1/2", "2/2"],
    )
    xy = random_positions(np.random.default_rng(4), 11)
    calls = [[tuple(types[g].split("/"))] for g in genets] + [[(None, None)]]
    found = ggv.join_counts(to_samples(calls, xy), breaks=BREAKS, clones=[*genets, 0]).table
    pairs = naive.pairs(xy[:10], genets)
    for row in found.to_dict("records"):
        near = [
            (genets[i], genets[j], w) for i, j, d, w in pairs if row["lower"] < d <= row["upper"]
        ]
        join = sorted([row["first"], row["second"]])
        null = [
            sum(w for g, h, w in near if sorted([order[g], order[h]]) == join)
            for order in dict.fromkeys(permutations(types))
        ]
        ours = [row["count"], row["expected"], row["variance"]]
        assert_allclose(ours, [null[0], np.mean(null), np.var(null)], atol=1e-12)


def test_local_r_and_covariances_count_each_genet_once():
    calls, xy, genets, samples = clonal(5)
    above, below = (naive.matrix(calls, name, genets) for name in ("covariance", "variance"))
    assert_allclose(np.asarray(ggv.genetic_covariances(samples, clones="genet")), 4 * above)
    expected = []
    for i, distances in enumerate(cdist(xy, xy)):
        nearest = {}
        for j in np.argsort(distances):
            if genets[j] != genets[i] and not np.isnan(above[i, j]):
                nearest.setdefault(genets[j], j)
        near = list(nearest.values())[:3]
        expected.append(above[i, near].sum() / below[i, near].sum())
    found = ggv.local_autocorrelation(samples, neighbours=3, clones="genet", permutations=0)
    assert_allclose(found.table["value"], expected)


def test_dominant_kinship_equals_its_twin():
    rng, f = np.random.default_rng(6), 0.3
    genets = [*range(20), 0, 0]
    bands = np.where(rng.random((20, 6)) < 0.1, -1, rng.random((20, 6)) < 0.6)[genets]
    samples = as_bands(Field(random_positions(rng, 22), bands[..., None]))
    found = np.asarray(ggv.genetic_covariances(samples, "loiselle", inbreeding=f, clones=genets))
    loci = []
    for column in bands.T:
        known = column[:20][column[:20] >= 0]
        q = brentq(lambda q, known=known: q * q + f * q * (1 - q) - (1 - known.mean()), 0, 1)
        chances = np.array([q * q, 2 * q * (1 - q), (1 - q) ** 2]) * (1 - f) + [f * q, 0, f - f * q]
        moments = np.cov([0, 1, 2], [0, 1, 1], aweights=chances, ddof=0)
        loci.append((column, known, moments[0, 1] ** 2 / moments[0, 0]))
    for i, j in combinations(range(22), 2):
        above = below = 0
        for column, known, additive in loci:
            if min(column[[i, j]]) >= 0:
                above += np.prod(column[[i, j]] - known.mean()) + known.var() / (len(known) - 1)
                below += additive
        assert found[i, j] == pytest.approx((1 + f) / 2 * above / below)
    with pytest.raises(InputError, match="on bands"):
        ggv.kinship_slope(clonal(1)[3], inbreeding=0)


@pytest.mark.parametrize("selfing", [0, 0.5])
def test_bands_give_the_kinship_of_their_genotypes(selfing):
    rng = np.random.default_rng(7)
    field = population(rng, 640, size=1500, generations=30, selfing=selfing).scattered(200, rng)
    f = max(0, ggv.diversity(field.samples()).table["F_IS"].item())
    truth = ggv.kinship_slope(field.samples(), permutations=0)
    found = ggv.kinship_slope(as_bands(field), inbreeding=f, permutations=0)
    assert found.slope == pytest.approx(truth.slope, rel=0.1)
    assert found.first_kinship == pytest.approx(truth.first_kinship, rel=0.1)


def test_the_linear_slope_equals_its_twin():
    calls, xy, genets, samples = clonal(8)
    kinship = naive.matrix(calls, "loiselle", genets)
    rows = [(d, kinship[i, j], w) for i, j, d, w in naive.pairs(xy, genets)]
    d, value, w = np.array([row for row in rows if not np.isnan(row[1])]).T
    found = ggv.kinship_slope(samples, dimensions=1, clones="genet", permutations=0)
    assert_allclose([found.slope, found.intercept], np.polyfit(d, value, 1, w=w**0.5))
    assert any(typed(call) == [] for row in calls for call in row)


def test_the_slope_on_a_line_recovers_dispersal_and_the_default_warns():
    rng = np.random.default_rng(9)
    samples = on_a_line(rng, sigma=100).scattered(200, rng).samples()
    found = ggv.kinship_slope(samples, dimensions=1, density=0.1, lag=100, permutations=99, seed=1)
    assert found.sigma == pytest.approx(100, rel=0.25)
    assert "one dimension" in found.summary()
    assert found.plot().get_xscale() == "linear"
    with pytest.warns(GeogenvarWarning, match="along a line"):
        assert np.isnan(ggv.kinship_slope(samples, permutations=0).neighbourhood_size)
    assert ggv.kinship_slope(samples, dimensions=2, permutations=0).neighbourhood_size > 0


def test_a_winding_river_is_a_line_and_a_plot_is_not():
    rng, turns = np.random.default_rng(10), np.linspace(0, 5, 60)
    assert lines.on_a_line(np.column_stack([np.cos(turns), np.sin(turns)]))
    assert not any(lines.on_a_line(rng.random((n, 2))) for n in range(6, 60))
    assert not lines.on_a_line(1.0 * np.argwhere(np.ones((6, 6))))


def test_commands(cli, plants, tmp_path):
    def table(*arguments):
        done = cli(*arguments)
        assert done.exit_code == 0, done.stderr
        return pd.read_csv(io.StringIO(done.stdout))

    source, squares = DATA / "plants.csv", ggv.genetic_distances(plants)
    squares.to_file(tmp_path / "d.csv")
    found = table("correlogram-matrix", tmp_path / "d.csv", "--coords", source, "--genets", "genet")
    expected = ggv.correlogram(plants, genetic_distances=squares, clones="genet")
    assert_allclose(found["value"], expected.table["value"])
    panels = ["--locus", "ms01", "--panels", "alleles", "--permutations", 19]
    assert {"allele", "null_low", "p_whole"} <= set(table("correlogram", source, *panels))
    assert "effective_pairs" in table("join-counts", source, "--locus", "ms01", "--clones")
    assert (
        table("kinship-slope", source, "--dimensions", 1, "--permutations", 0)["sp"].item() < 1e-4
    )
