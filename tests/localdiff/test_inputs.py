"""Every way to give LocalDiff its sites and their similarity."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from scipy.stats import spearmanr

import geogenvar as ggv
from geogenvar.genetics.site_frequencies import Pooled
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.sites import Sites
from tests.localdiff.scenarios import DEMES, LANDSCAPES, beside_barrier, simulate
from tests.support import auc, random_calls, random_positions, to_samples, typed

VALUES = ["local_diff", "smoothed", "semivariance"]
FIXED = {"alpha": 0.3, "lambda": 0.05, "range": 4}


def frequencies_of(demes):
    shares = genotypes_of(demes).counts().shares[:, 1::2]
    xy = demes.frame.get_coordinates().to_numpy()[::4]
    return shares.reshape(25, 4, -1).mean(axis=1), xy


def naive_fst(first, second):
    """Draw two copies in every way: within each site, and one from each."""
    within = between = 0
    for locus in range(len(first[0])):
        a, b = ([x for row in site for x in typed(row[locus])] for site in (first, second))
        if min(len(a), len(b)) > 1:
            for own in (a, b):
                within += sum(x != y for x in own for y in own) / len(own) / (len(own) - 1) / 2
            between += np.mean([x != y for x in a for y in b])
    return 1 - within / between


def test_fst_equals_its_definition():
    rng = np.random.default_rng(1)
    calls = random_calls(rng, 24, 12, ploidies=(1, 2, 4), missing=0.2, half_missing=0.1)
    names = np.array(list("dbeca" * 5)[:24])
    fst = ggv.pairwise_fst(to_samples(calls, random_positions(rng, 24), pop=names), by="pop")
    groups = [[calls[i] for i in np.flatnonzero(names == name)] for name in "dbeca"]
    expected = [[0 if a is b else naive_fst(a, b) for a in groups] for b in groups]
    assert list(fst.matrix) == list(fst.sites["id"]) == list("dbeca")
    assert_allclose(fst.matrix, expected, atol=1e-12)


def test_frequencies_and_matrices_give_what_genotypes_give(demes):
    p, xy = frequencies_of(demes)
    expected = ggv.local_diff(demes).table[VALUES]
    alleles = {f"L{k}.{a}": abs(a - p[:, k]) for a in (0, 1) for k in range(300)}
    shuffled = pd.DataFrame(alleles).set_axis(map(str, range(25))).iloc[::-1]
    for table in (p, shuffled):
        assert_allclose(ggv.local_diff_from_frequencies(table, xy).table[VALUES], expected, 1e-6)
    covariances = np.cov(np.hstack([p, 1 - p]))
    given = ggv.local_diff_from_matrix(covariances, xy, n_loci=300, kind="correlation")
    assert_allclose(given.table[VALUES], expected, 1e-6)

    expected, fst = ggv.local_diff(demes, similarity="fst").table[VALUES], ggv.pairwise_fst(demes)
    for result in (
        ggv.local_diff_from_frequencies(p, xy, individuals=4, similarity="fst"),
        ggv.local_diff_from_matrix(fst.matrix.iloc[::-1], fst.sites, n_loci=300, kind="fst"),
        ggv.local_diff_from_matrix(1 - fst.matrix, fst.sites, n_loci=300),
    ):
        assert_allclose(result.table[VALUES], expected, 1e-6)


def test_a_matrix_need_not_be_positive_definite():
    rng = np.random.default_rng(2)
    xy = random_positions(rng, 30, extent=10)
    noise = np.triu(rng.normal(0, 0.01, (30, 30)), 1)
    fst = cdist(xy, xy) / 100 + noise + noise.T
    assert np.linalg.eigvalsh(1 - fst).min() < -0.01
    options = {"n_loci": 100, "distance": 0.5, "neighbours": 2}
    given = ggv.local_diff_from_matrix(fst, xy, kind="fst", prior=FIXED, **options)

    def psi(d):
        return (0.7 + 0.3 * np.exp(-d / 4) + 0.05 * (d == 0)) / 1.05

    tau = [psi(cdist(xy + np.array([0, dy]), xy)) for dy in (0.5, -0.5)]
    tau = np.mean(tau, axis=0) @ np.linalg.inv(psi(cdist(xy, xy)))
    assert_allclose(given.table["local_diff"], 1 - np.diag(tau @ (1 - fst)))
    for matrix, kind in (
        (fst, "fst"),
        (1000 * fst, "dissimilarity"),
        (1 - abs(fst), "correlation"),
    ):
        values = ggv.local_diff_from_matrix(matrix, xy, kind=kind, **options).table[VALUES]
        assert np.isfinite(values).all(axis=None)


def test_dissimilarities_keep_their_units(demes):
    fst = ggv.pairwise_fst(demes)
    small, large = (
        ggv.local_diff_from_matrix(k * fst.matrix, fst.sites, n_loci=300, kind="dissimilarity")
        for k in (100, 5000)
    )
    assert_allclose(large.table[VALUES], 50 * small.table[VALUES], 1e-6)


@pytest.mark.parametrize(
    ("change", "kind", "message"),
    [
        (lambda d: d[:, 1:], "fst", "not square"),
        (lambda d: d[1:, 1:], "fst", "does not match the 6 positions"),
        (np.triu, "fst", "not symmetric"),
        (lambda d: d, "similarity", "looks like distances"),
        (lambda d: d + 1, "correlation", "looks like distances"),
        (lambda d: 1 - d, "fst", "looks like similarities"),
        (lambda d: 1 - 9 * d, "correlation", "beyond ±1"),
        (lambda d: np.where(d > 0.2, np.nan, d), "fst", "no value"),
        (lambda d: np.where(d > 0.2, np.inf, d), "fst", "infinite"),
        (lambda d: pd.DataFrame(d, list("abcdef"), list("abcdef")), "fst", "no row and column"),
    ],
)
def test_a_faulty_matrix_is_refused(change, kind, message):
    xy = DEMES[::17]
    with pytest.raises(ggv.GeogenvarError, match=message):
        ggv.local_diff_from_matrix(change(cdist(xy, xy) / 20), xy, n_loci=9, kind=kind)


def test_faulty_frequencies_are_refused(demes):
    p, xy = frequencies_of(demes)
    gap = pd.DataFrame({"a.1": p[:, 0], "a.2": 1 - p[:, 0], "b.1": 0.5, "b.2": 0.5})
    gap.loc[3, "b.2"] = 0.2
    for table, options, message in (
        (100 * p, {}, "no frequency"),
        (p.T, {}, "300 rows of frequencies for 25"),
        (gap, {}, "'b' do not add up"),
        (p, {"similarity": "fst"}, "individuals="),
    ):
        with pytest.raises(ggv.GeogenvarError, match=message):
            ggv.local_diff_from_frequencies(table, xy, **options)


def test_a_column_polygons_and_a_grid_make_the_same_sites(demes):
    frame = demes.to_geodataframe()
    xy = frame.get_coordinates().to_numpy()
    spread = xy + 1 + np.tile([[0.2, 0], [-0.2, 0], [0, 0.3], [0, -0.3]], (25, 1))
    frame = frame.set_geometry(gpd.points_from_xy(*spread.T))
    moved = ggv.Samples.from_geodataframe(frame, demes.loci, crs="planar")
    boxes, expected = list(shapely.box(*xy[::4].T, *(xy[::4] + 2).T)), ggv.local_diff(demes).table
    for options in ({"by": "site"}, {"polygons": boxes}, {"pool": 2}):
        table = ggv.local_diff(moved, **options).table
        assert_allclose(table[VALUES], expected[VALUES], 1e-4)
        assert_allclose(table[["x", "y"]], expected[["x", "y"]] + 1)
    with pytest.warns(ggv.GeogenvarWarning, match="4 of 100 individuals lie in no site"):
        assert len(ggv.local_diff(moved, polygons=boxes[1:]).sites) == 24
    with pytest.raises(ggv.GeogenvarError, match="only one site"):
        ggv.local_diff(moved, polygons=[*boxes, boxes[0]])


def test_too_many_sites_are_pooled_on_a_grid_that_fits():
    rng = np.random.default_rng(3)
    samples = to_samples(random_calls(rng, 400, 8), random_positions(rng, 400))
    with pytest.raises(ggv.GeogenvarError, match="Pool the individuals") as refusal:
        ggv.local_diff(samples, pool=0.01, memory="1MB")
    cell = float(str(refusal.value).split("`pool=")[1].split("`")[0])
    with pytest.warns(ggv.GeogenvarWarning, match="pooled in squares"):
        pooled = ggv.local_diff(samples, memory="1MB")
    assert pooled.options["pool"] == pytest.approx(cell, rel=0.2)
    assert 20 < len(pooled.sites) <= 88


def test_sites_that_cannot_be_compared_are_left_out_by_name():
    rng = np.random.default_rng(8)
    table = simulate(DEMES[:30], rng, n_loci=12, markers="microsatellite").to_geodataframe()
    loci = list(table.columns[-12:])
    table["id"] = [f"p{row}" for row in range(30)]
    table.loc[3, loci] = ""
    table.loc[7, loci[1:]] = ""
    table.loc[[10, 11], loci[0]] = ""
    with pytest.warns(ggv.GeogenvarWarning, match=r"2 of 30 sites are left out.*'p3', 'p7'"):
        diff = ggv.local_diff(table, prior=FIXED)
    expected = ggv.local_diff(table.drop(index=[3, 7]), prior=FIXED)
    assert diff.table.equals(expected.table)
    table.loc[:14, loci[:6]] = table.loc[15:, loci[6:]] = ""
    with pytest.raises(ggv.GeogenvarError, match=r"cannot be compared.*max_missing_individual"):
        ggv.local_diff(table, prior=FIXED)


@pytest.mark.long
def test_small_sites_do_not_look_differentiated():
    rng, correlations = np.random.default_rng(4), []
    for _ in range(6):
        sizes = rng.integers(1, 11, 100)
        samples = simulate(DEMES, rng, individuals=sizes, n_loci=500, migration=rng.uniform(2, 20))
        sites = ggv.local_diff(samples).table
        correlations.append([spearmanr(sites[column], sizes).statistic for column in VALUES])
    print("Mean |Spearman|:", np.abs(correlations).mean(axis=0), np.mean(correlations, axis=0))
    assert (np.abs(correlations).mean(axis=0) < 0.2).all()


def test_unequal_sites_do_not_depend_on_row_order(demes):
    rng = np.random.default_rng(5)
    kept = np.flatnonzero(rng.random(100) < 0.7)
    one, other = (
        ggv.local_diff(demes[rows]).table.sort_values(["x", "y"])[VALUES]
        for rows in (kept, rng.permutation(kept))
    )
    assert_allclose(one, other, 1e-7)


@pytest.mark.parametrize("per_site", [1, 5])
def test_inbreeding_is_measured(per_site):
    rng = np.random.default_rng(6)
    calls = random_calls(rng, 60, 80, missing=0.1)
    calls = [[(a, a) if rng.random() < 0.6 else (a, b) for a, b in row] for row in calls]
    xy = np.repeat(random_positions(rng, 60 // per_site), per_site, axis=0)
    data = Pooled(genotypes_of(to_samples(calls, xy)), Sites.of(xy))
    assert data.inbreeding() == pytest.approx(0.6, abs=0.03)


def check_fst_finds_barriers(samples):
    xy = samples.frame.get_coordinates().to_numpy()
    sites = ggv.local_diff(samples, similarity="fst").table
    old, young = beside_barrier(sites[["x", "y"]].to_numpy())
    whole, rng, scores = auc(sites["local_diff"], old | young), np.random.default_rng(7), []
    for _ in range(10):
        chosen = np.isin(xy @ [10, 1], rng.choice(100, 25, replace=False))
        sites = ggv.local_diff(samples[chosen], similarity="fst").table
        old, young = beside_barrier(sites[["x", "y"]].to_numpy())
        if old.any():
            scores.append(auc(sites["local_diff"][~young], old[~young]))
    print("AUC:", whole, "and from 25 demes:", np.mean(scores), np.round(scores, 2))
    assert whole >= 0.95
    assert np.mean(scores) >= 0.8


@pytest.mark.long
def test_fst_finds_the_barriers_of_the_reference(shared_simulation):
    check_fst_finds_barriers(shared_simulation("barriers"))


@pytest.mark.long
def test_fst_finds_fresh_barriers():
    options = {"individuals": 10, "n_loci": 2000} | LANDSCAPES["barriers"]
    check_fst_finds_barriers(simulate(DEMES, np.random.default_rng(8), **options))


def test_arabis_is_most_differentiated_in_the_south(reference):
    folder = reference("real/arabis")
    coords = folder / "Arabis_alpina_locations.txt"
    samples = ggv.read(folder / "Arabis_alpina_AFLP.dat", coords=coords)
    sites = ggv.local_diff(samples, distance=8000).sites.to_crs(4326)
    south = [sites.geometry.y.mean() - sites.nlargest(10, c).geometry.y.mean() for c in VALUES]
    print("Degrees south:", south)
    assert south[0] >= 0.4
