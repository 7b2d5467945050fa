"""Differentiation against the environment."""

import itertools

import numpy as np
import pandas as pd
import pytest
import rasterio
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from scipy.stats import f_oneway, pearsonr

import geogenvar as ggv
from geogenvar.base.errors import InputError
from geogenvar.inference.adjustment import holm
from geogenvar.inference.spectral import explained_squares, matrix_products, moran_basis
from tests.landscape.support import (
    ELEVATION,
    fields,
    points,
    scattered,
    smooth_surface,
    write_raster,
)
from tests.support import assert_calibrated


@pytest.fixture(scope="module")
def diff(plants):
    return ggv.local_diff(plants)


def test_the_ridge_is_found(diff):
    result = ggv.environment_correlation(diff, ELEVATION, seed=1)
    sites = ggv.sample_rasters(diff.sites, ELEVATION)
    (row,) = result.table.itertuples()
    assert_allclose(row.correlation, pearsonr(sites["relative"], sites["elevation"]).statistic)
    assert row.correlation > 0.5 and row.p_value < 0.05
    assert "is related to elevation" in result.summary()


@pytest.mark.long
def test_unrelated_smooth_rasters_are_rarely_significant(diff, tmp_path):
    rng = np.random.default_rng(1)
    surfaces = [smooth_surface(rng, (28, 35), reach) for reach in (3, 6, 12) for _ in range(200)]
    with rasterio.open(ELEVATION) as raster:
        transform = (400, 0, raster.bounds.left, 0, -400, raster.bounds.top)
    path = write_raster(tmp_path / "r.tif", surfaces, transform, 2154, interleave="band")
    result = ggv.environment_correlation(diff, path, seed=1)
    assert_calibrated(result.table["p_value"])
    values = ggv.sample_rasters(diff.sites[["geometry"]], path).iloc[:, 1:]
    assert (pearsonr(values, diff.sites[["smoothed"]]).pvalue <= 0.05).mean() > 0.4


@pytest.mark.long
def test_classes_at_clustered_sites_are_calibrated():
    rng, p_values = np.random.default_rng(2), []
    for seed in range(200):
        xy = scattered(rng, 50, clustered=True)
        y, x = fields(rng, xy, 0.3, 2).T
        sites = points(xy, smoothed=y, soil=pd.qcut(x, 3, ["clay", "loam", "sand"]))
        result = ggv.environment_correlation(sites, "soil", permutations=99, seed=seed)
        p_values.append(result.table["p_value"][0])
    assert_calibrated(p_values)


def test_randomisation_keeps_mean_variance_and_autocorrelation():
    rng = np.random.default_rng(3)
    xy, values, design = scattered(rng, 7), rng.normal(size=7), rng.normal(size=(7, 2))
    basis, weights = moran_basis(xy), np.exp(-3 * cdist(xy, xy) / cdist(xy, xy).max())
    signs = np.array([[1, *rest] for rest in itertools.product((1, -1), repeat=6)])
    flips = [basis @ np.diag(row) @ basis.T for row in signs]
    maps = np.array([flip @ values for flip in flips])
    centred = maps - values.mean()
    assert_allclose(maps[0], values)
    for kept in (maps.mean(axis=1), maps.var(axis=1), (centred @ weights * centred).sum(axis=1)):
        assert_allclose(kept, kept[0])
    squares = ((maps @ design) ** 2).sum(axis=1)
    assert_allclose(explained_squares(basis, values, design, [signs[:9], signs[9:]]), squares)
    first, second = (m + m.T for m in rng.normal(size=(2, 7, 7)))
    products = [(flip @ first @ flip * second).sum() for flip in flips]
    assert_allclose(matrix_products(basis, first, second, [signs]), products)


def test_holm():
    adjusted = holm(np.array([0.04, np.nan, 0.01, 0.03, 0.6]))
    assert_allclose(adjusted, [0.09, np.nan, 0.04, 0.09, 0.6])


def test_gaps_classes_and_constants(tmp_path):
    rng = np.random.default_rng(4)
    y, x, cover = rng.normal(size=30), rng.normal(size=30), np.arange(30) % 3 * 10
    x[:4] = np.nan
    sites = points(scattered(rng, 30), h=y, **{"$x": x, "cover": cover, "flat": 1})
    options = {"column": "h", "categorical": "cover", "seed": 5}
    with pytest.warns(ggv.GeogenvarWarning, match="'flat' cannot be correlated"):
        result = ggv.environment_correlation(sites, ["$x", "cover", "flat"], threads=2, **options)
    f = f_oneway(*(y[cover == code] for code in (0, 10, 20))).statistic
    expected = [pearsonr(x[4:], y[4:]).statistic, np.sqrt(2 * f / (2 * f + 27)), np.nan]
    assert_allclose(result.table["correlation"], expected)
    assert result.table["n_sites"].tolist() == [26, 30, 30]
    alone = ggv.environment_correlation(sites, "cover", threads=1, **options)
    assert alone.table["p_value"][0] == result.table["p_value"][1]
    assert [len(result.plot(variable=name).lines) for name in ("$x", "cover")] == [1, 0]
    untested = ggv.environment_correlation(sites, "$x", column="h", permutations=0)
    assert "p_value" not in untested.table and untested.seed is None
    assert "No test" in untested.summary()


def test_tables_are_matched_by_their_labels():
    rng = np.random.default_rng(5)
    sites = points(scattered(rng, 12), smoothed=rng.normal(size=12), id=list("abcdefghijkl"))
    same = sites["smoothed"]
    for values in (same[::-1], same.set_axis(sites["id"])[::-1], same.to_frame(), same.to_numpy()):
        result = ggv.environment_correlation(sites, values, permutations=0)
        assert_allclose(result.table["correlation"], 1)


def test_mistakes_are_explained(diff, plants, tmp_path):
    for sites, environment, message in [
        (plants, ELEVATION, "no LocalDiff values"),
        (diff, "height", "neither a raster file nor a column"),
        (diff, diff.sites, "whole GeoDataFrame"),
        (diff, np.arange(7), r"shape \(7,\)"),
        (diff, pd.Series([1, 2], ["a", "b"]), "match neither"),
        (diff, {"v": ["n/a", *range(219)]}, "mixes numbers with text, such as 'n/a'"),
        (diff, np.ones(220), "cannot be correlated"),
    ]:
        with pytest.raises(InputError, match=message):
            ggv.environment_correlation(sites, environment)
    cover = np.arange(12, dtype="uint8").reshape(3, 4)
    path = write_raster(tmp_path / "cover.tif", cover, (4000, 0, 739e3, 0, -4000, 6370e3), 2154)
    with pytest.warns(ggv.GeogenvarWarning, match="give `categorical=cover`"):
        ggv.environment_correlation(diff, path, permutations=0)
