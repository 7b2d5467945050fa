"""Priors, uncertainty, surfaces, the Mantel test and several species."""

import itertools

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist, pdist, squareform
from scipy.stats import linregress, rankdata

import geogenvar as ggv
from geogenvar.genetics.site_similarity import Similarity
from geogenvar.localdiff.kriging import Kriging, Layout
from geogenvar.localdiff.likelihood import Likelihood
from geogenvar.localdiff.posterior import Parameters
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.samples import Samples
from tests.localdiff.scenarios import DEMES, simulate
from tests.support import assert_calibrated, random_calls, random_positions, to_samples

VALUES = ["local_diff", "smoothed", "semivariance"]


@pytest.mark.parametrize(("n", "n_points"), [(15, 5), (200, 3000)])
def test_the_surface_equals_dense_kriging_with_unequal_nuggets(n, n_points):
    rng = np.random.default_rng(0)
    xy, points = random_positions(rng, n), random_positions(rng, n_points)
    noise = rng.uniform(-0.1, 0.2, n)

    def psi(a, b):
        return (0.6 + 0.4 * np.exp(-cdist(a, b) / 30)) / 1.25

    model = psi(xy, xy) + np.diag(0.2 + noise)
    observed = np.corrcoef(np.linalg.cholesky(model) @ rng.normal(size=(n, 500)))
    layout = Layout.around(xy, 3.0, 4)
    kriging = Kriging(layout, Similarity(observed, True, noise), Parameters(0.4, 0.25, 30))
    tau = [psi(points + step, xy) @ np.linalg.inv(model) for step in [0, *layout.offsets]]
    excess = observed + np.diag(noise) - model
    variance = [1 + (t @ excess * t).sum(axis=1) for t in tau]
    covariance = np.array([psi([[0, 0]], [[0, 3]])[0] + (tau[0] @ excess * t).sum(1) for t in tau])
    smoothed = 1 - (covariance / np.sqrt(variance[0] * np.array(variance)))[1:].mean(axis=0)
    halves = ((variance[0] + np.array(variance)) / 2 - covariance)[1:].mean(axis=0) - 0.2
    assert_allclose(kriging.surface(points), [smoothed, halves], 1e-6)
    quick = kriging.excess_semivariance(kriging.contrasts(points))
    assert_allclose(quick + 0.32 * (1 - np.exp(-0.1)), halves, 1e-5)
    expected = np.mean([((t - tau[0]) @ model * (t - tau[0])).sum(axis=1) for t in tau[1:]], 0) / 2
    assert_allclose(kriging.expected_semivariance(kriging.contrasts(points)), expected, 1e-5)


@pytest.mark.parametrize("r", [0.5, 30, 3000])
def test_the_likelihood_equals_eq_9_all_over_the_prior(r):
    rng = np.random.default_rng(1)
    xy, observed = (
        random_positions(rng, 50),
        np.corrcoef(rng.normal(size=(50, 80)) + rng.random(80)),
    )
    alpha, nugget = np.append(rng.random(40), [1e-9, 1]), 10 ** rng.uniform(-4, 1, 42)
    nugget[-1], distances, expected = 1e-4, cdist(xy, xy), []
    for a, own in zip(alpha, nugget, strict=True):
        psi = (1 - a + a * np.exp(-distances / r) + own * np.eye(50)) / (1 + own)
        trace = np.trace(np.linalg.solve(psi, observed))
        expected.append(-79 / 2 * np.linalg.slogdet(psi)[1] - 40 * trace)
    assert_allclose(Likelihood.at(distances, observed, 80, r, 1e-4)(alpha, nugget), expected, 1e-9)


def test_the_papers_prior_holds_the_posterior_and_says_so(plants):
    with pytest.warns(ggv.GeogenvarWarning, match="lambda at its upper bound of 0.1"):
        alone = ggv.local_diff(plants[:80], prior="paper")
    wide = ggv.local_diff(plants[:80])
    assert alone.posterior.loc["lambda", "high"] <= 0.1 < wide.posterior.loc["lambda", "low"]


def test_a_posterior_well_inside_its_prior_gives_no_warning(recwarn):
    xy = DEMES[::2]
    exact = (0.5 + 0.5 * np.exp(-cdist(xy, xy) / 3) + 0.1 * np.eye(50)) / 1.1
    fit = ggv.local_diff_from_matrix(exact, xy, n_loci=5000, kind="correlation").posterior
    assert_allclose(fit["mean"], [0.5, 0.1, 3], 0.03)
    assert not [w for w in recwarn if w.category is ggv.GeogenvarWarning]


def test_the_average_over_a_prior_is_the_mean_of_fixed_correlograms(demes):
    fixed = {"alpha": 0.2, "lambda": 0.05}
    mean = ggv.local_diff(demes, prior=fixed | {"range": (3, 9)}, average="prior")
    each = [ggv.local_diff(demes, prior=fixed | {"range": r}) for r in np.arange(3.25, 9, 0.5)]
    assert_allclose(mean.table[VALUES], np.mean([d.table[VALUES] for d in each], axis=0), 3e-3)
    assert_allclose(each[0].posterior["mean"], [0.2, 0.05, 3.25])
    assert_allclose(mean.posterior.loc["range"], [6, 3**0.5, 3.15, 8.85], 0.01)


@pytest.mark.parametrize(
    "prior", ["flat", {"nugget": 1}, {"alpha": 2}, {"lambda": 0}, {"range": (5, 1)}, {"range": "x"}]
)
def test_a_faulty_prior_is_refused(demes, prior):
    with pytest.raises(ggv.GeogenvarError, match="prior="):
        ggv.local_diff(demes, prior=prior)


def test_standard_errors_are_those_of_leaving_loci_out(demes):
    options, calls = {"prior": {"range": 5}, "neighbours": 3}, genotypes_of(demes)
    diff = ggv.local_diff(demes, standard_errors=True, **options)
    kept = [np.flatnonzero(np.arange(300) // 15 != run) for run in range(20)]
    refits = [ggv.local_diff(Samples(demes.frame, calls.take(loci=k)), **options) for k in kept]
    spread = 19**0.5 * np.std([refit.table[VALUES] for refit in refits], axis=0)
    assert_allclose(diff.table[[f"{name}_se" for name in VALUES]], spread, 0.05)
    spread = 19**0.5 * np.std([refit.surface(1).values for refit in refits], axis=0)
    assert_allclose(diff.surface(1).bands["local_diff_se"], spread, 0.05)
    sites = diff.table
    assert_allclose(sites["smoothed_high"] - sites["smoothed"], 2.093 * sites["smoothed_se"], 1e-4)


def test_cells_far_from_any_site_are_masked():
    xy = DEMES[np.isin(DEMES, (0, 9)).any(axis=1)]
    diff = ggv.local_diff(simulate(xy, np.random.default_rng(1), n_loci=100, migration=1))
    for option, reach in ((None, 1.5), (1, 1), (np.inf, np.inf)):
        cells = diff.surface(0.5, mask_distance=option).table
        gaps = cdist(cells[["x", "y"]], xy).min(axis=1)
        assert min(reach, 4.2) - 0.5 < gaps.max() <= reach


def test_a_surface_takes_a_templates_grid_and_crs(plants, tmp_path):
    west, _, _, north = plants.frame.total_bounds
    placed = Affine(0.006, 0.0004, west - 0.01, 0.0003, -0.004, north + 0.01)
    profile = {"width": 31, "height": 27, "count": 1, "dtype": "uint8", "crs": "EPSG:4326"}
    with rasterio.open(tmp_path / "like.tif", "w", transform=placed, **profile) as raster:
        raster.write(np.zeros((1, 27, 31), "uint8"))
    diff = ggv.local_diff(plants[::3], prior={"alpha": 0.7, "lambda": 5, "range": 8000})
    surface = diff.surface(like=tmp_path / "like.tif")
    surface.to_file(tmp_path / "diff.tif")
    with rasterio.open(tmp_path / "diff.tif") as raster:
        assert (raster.transform, raster.shape, raster.crs.to_epsg()) == (placed, (27, 31), 4326)
    cell = surface.table.iloc[150]
    point = gpd.GeoSeries.from_xy([cell["x"]], [cell["y"]], crs=4326).to_crs(diff.crs)[0]
    plain = diff.surface(60).table
    nearest = plain.iloc[np.hypot(plain["x"] - point.x, plain["y"] - point.y).argmin()]
    assert cell["local_diff"] == pytest.approx(
        nearest["local_diff"], abs=0.02 * np.ptp(plain["local_diff"])
    )
    with pytest.raises(ggv.GeogenvarError, match="input"):
        surface.to_file(tmp_path / "like.tif", overwrite=True)


def test_mantel_equals_regression_and_enumeration():
    rng = np.random.default_rng(2)
    xy = random_positions(rng, 6)
    samples = to_samples(random_calls(rng, 18, 10), np.repeat(xy, 3, axis=0))
    fst, x = ggv.pairwise_fst(samples).matrix.to_numpy(), np.log(pdist(xy))
    options = {"similarity": "fst", "log": True, "centred": False, "permutations": 9999, "seed": 1}
    row = ggv.isolation_by_distance(samples, **options).table.iloc[0]
    line = linregress(x, squareform(fst))
    assert_allclose(row[["slope", "intercept", "correlation"]], line[:3])
    orders = itertools.permutations(range(6))
    null = np.array([np.corrcoef(x, squareform(fst[np.ix_(o, o)]))[0, 1] for o in orders])
    assert row["p_value"] == pytest.approx(np.mean(null >= line.rvalue - 1e-12), abs=0.02)


def test_mantel_is_calibrated_and_finds_isolation(demes):
    rng, calls = np.random.default_rng(3), genotypes_of(demes)
    shuffled = (Samples(demes.frame, calls.take(rng.permutation(100))) for _ in range(150))
    options = {"permutations": 99, "clones": False}
    tests = [ggv.isolation_by_distance(s, seed=k, **options) for k, s in enumerate(shuffled)]
    assert_calibrated([test.p_value for test in tests])
    assert ggv.isolation_by_distance(demes, seed=1).p_value == 0.001
    assert "not tested" in ggv.isolation_by_distance(demes, permutations=0).summary()


def test_species_ranks_are_averaged_where_enough_are_mapped(demes):
    west = demes[demes.frame.geometry.x <= 4]
    diffs, area = [ggv.local_diff(demes), ggv.local_diff(west[::2])], shapely.box(-1, -1, 9, 9)
    options = {"resolution": 1, "within": area, "mask_distance": 2}
    ranks = []
    for diff in diffs:
        values = diff.surface(**options).values
        order = rankdata(values, nan_policy="omit").reshape(values.shape) - 1
        ranks.append(order / np.nanmax(order))
    assert_allclose(ggv.combine_species(diffs, **options).values, np.mean(ranks, axis=0))
    loose = ggv.combine_species(diffs, min_species=1, **options)
    assert_allclose(loose.values, np.nanmean(ranks, axis=0))
    assert_array_equal(loose.bands["n_species"], np.isfinite(ranks).sum(axis=0))
    with pytest.raises(ggv.GeogenvarError, match="at least two"):
        ggv.combine_species(diffs[0])
