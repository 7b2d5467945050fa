"""Reading rasters at points."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import Geod

import geogenvar as ggv
from geogenvar.base.errors import InputError, LimitError
from geogenvar.space.rasters import Raster
from tests.landscape.support import ELEVATION, points, write_raster

UTM = (30, 0, 500_000, 0, -30, 5_000_000)
GRID = np.arange(12.0).reshape(3, 4)


def at(xy, raster, crs=None, **options):
    return ggv.sample_rasters(points(xy, crs), {"v": raster}, **options)["v"].to_numpy()


def test_elevation_at_the_chamois_in_either_crs(reference):
    table = pd.read_csv(reference("real/chamois/chamois.csv"))
    frame, raster = (
        points(table[["x", "y"]].to_numpy(), 27572),
        reference("real/chamois/elevation.tif"),
    )
    heights = ggv.sample_rasters(frame, raster)["elevation"]
    assert [round(x) for x in (heights.min(), heights.max(), heights.mean())] == [701, 2084, 1636]
    assert heights.notna().all()
    assert_array_equal(ggv.sample_rasters(frame.to_crs(4326), raster)["elevation"], heights)


def test_lizards_outside_california_are_counted(reference):
    xy, path = (
        np.loadtxt(reference("real/lizards/lizards.coord")),
        reference("real/lizards/climate_pc1.tif"),
    )
    with rasterio.open(path) as raster:
        cells = np.ma.concatenate(list(raster.sample(xy, masked=True)))
    expected = cells.astype(float).filled(np.nan)
    assert 0 < np.isnan(expected).sum() < 101
    with pytest.warns(ggv.GeogenvarWarning, match=f"{np.isnan(expected).sum()} of 101 individuals"):
        assert_array_equal(at(xy, path, 4326), expected)


def test_samples_and_frames_agree_with_rasterio_and_stay_unchanged(plants):
    frame = plants.frame
    with rasterio.open(ELEVATION) as raster:
        expected = np.concatenate(list(raster.sample(frame.to_crs(2154).get_coordinates().values)))
        assert_array_equal(ggv.sample_rasters(frame, raster)["elevation"], expected)
        assert not raster.closed
    result = ggv.sample_rasters(plants, [ELEVATION])
    assert isinstance(result, gpd.GeoDataFrame) and result.crs == plants.crs
    assert list(result) == [*frame, "elevation"] and "elevation" not in frame
    assert_array_equal(result["elevation"], expected)


@pytest.mark.parametrize("transform", [UTM, (30, 0, 5e5, 0, 30, 5e6), (24, 9, 5e5, 7, -31, 5e6)])
def test_each_method_against_its_definition(tmp_path, transform):
    rng = np.random.default_rng(1)
    values = np.where(rng.random((300, 280)) < 0.2, np.nan, rng.normal(size=(300, 280)))
    path = write_raster(tmp_path / "r.tif", values, transform, 32632)
    cells = np.vstack([rng.uniform(0, values.shape, (40, 2)), [[0.1, 0.2], [299.9, 279.8]]])
    matrix = np.reshape(transform, (2, 3))
    xy = np.column_stack([cells[:, ::-1], np.ones(len(cells))]) @ matrix.T
    rows, columns = np.indices(values.shape) + 0.5
    x, y = np.tensordot(matrix, [columns, rows, np.ones_like(rows)], 1)
    nearest, bilinear, circles = values[*cells.astype(int).T], [], []
    for (row, column), (east, north), own in zip(cells, xy, nearest, strict=True):
        weights = np.maximum(0, 1 - abs(rows - row)) * np.maximum(0, 1 - abs(columns - column))
        weights[np.isnan(values)] = 0
        bilinear.append(np.nan if np.isnan(own) else np.nansum(weights * values) / weights.sum())
        circles.append(values[(np.hypot(x - east, y - north) <= 100) & ~np.isnan(values)])
    assert_array_equal(at(xy, path, 32632), nearest)
    assert_allclose(at(xy, path, 32632, method="bilinear"), bilinear, atol=1e-9)
    summaries = {"mean": np.mean, "median": np.median, "min": min, "max": max, "sd": np.std}
    for method, summary in summaries.items():
        found = at(xy, path, 32632, method=method, radius=100)
        assert_allclose(found, [summary(circle) for circle in circles], atol=1e-12)
    assert_array_equal(at(xy, path, 32632, radius=0.01), nearest)


@pytest.mark.parametrize(("lon", "lat"), [(179.7, 60.2), (-0.2, -10.1), (30.3, 88.6)])
def test_a_radius_is_on_the_ground_across_seams_and_poles(tmp_path, lon, lat):
    values = np.random.default_rng(2).normal(size=(180, 360))
    x, y = np.meshgrid(np.arange(360) + 0.5, 89.5 - np.arange(180))
    away = Geod(ellps="WGS84").inv(x, y, np.full(x.shape, lon), np.full(x.shape, lat))[2]
    for west in (0, -180):
        world = np.roll(values, -west, axis=1)
        path = write_raster(tmp_path / "r.tif", world, (1, 0, west, 0, -1, 90), 4326)
        assert_allclose(at([[lon, lat]], path, 4326, radius=3e5), values[away <= 3e5].mean())


def test_longitudes_may_run_from_0_or_from_minus_180(tmp_path):
    columns = np.tile(np.arange(360.0), (180, 1))
    from_zero = write_raster(tmp_path / "a.tif", columns, (1, 0, 0, 0, -1, 90), 4326)
    assert_array_equal(at([[-10.5, 0], [10.5, 0], [349.5, 0]], from_zero, 4326), [349, 10, 349])
    assert_allclose(at([[0, 0]], from_zero, 4326, method="bilinear"), 359 / 2)
    usual = write_raster(tmp_path / "b.tif", columns, (1, 0, -180, 0, -1, 90), 4326)
    assert_array_equal(at([[349.5, 0], [180, -90]], usual, 4326), [169, 0])
    pacific = write_raster(tmp_path / "c.tif", columns[:, :20], (1, 0, 170, 0, -1, 90), 4326)
    assert_array_equal(at([[-175.5, 0], [175.5, 0], [0, 0]], pacific, 4326), [14, 5, np.nan])


def test_nodata_masks_scale_and_offset(tmp_path):
    about = {"scales": [0.5], "offsets": [100]}
    path = write_raster(
        tmp_path / "r.tif", GRID.astype("int16"), mask=GRID != 2, nodata=1, about=about
    )
    xy = [[0.5, -0.5], [1.5, -0.5], [2.5, -0.5], [3.5, -0.5], [4, -3], [9, 9]]
    with pytest.warns(ggv.GeogenvarWarning, match="3 of 6 .* 1 outside it and 2 on cells without"):
        assert_array_equal(at(xy, path), [100, np.nan, np.nan, 101.5, 105.5, np.nan])


def test_bands_are_named_and_can_be_picked(tmp_path):
    about = {"descriptions": ["rain", "heat"]}
    path, frame = (
        write_raster(tmp_path / "bio.tif", [GRID, -GRID], about=about),
        points([[1.5, -1.5]]),
    )
    result = ggv.sample_rasters(frame, [path, f"{path}|band=2"])
    assert result.iloc[0, 1:].to_dict() == {"bio_rain": 5, "bio_heat": -5, "bio_2": -5}
    assert at([[1.5, -1.5]], f"{path}|band=heat") == -5
    with pytest.raises(InputError, match=r"no band '3'.*'rain', 'heat'"):
        at([[1.5, -1.5]], f"{path}|band=3")


def test_a_raster_in_a_geopackage_can_be_picked(plants, tmp_path):
    result = ggv.diversity_map(plants, resolution=1000)
    result.to_file(tmp_path / "maps.gpkg")
    expected = ggv.sample_rasters(plants, result)["diversity_allelic_richness"]
    picked = {"v": f"{tmp_path}/maps.gpkg|layername=diversity_allelic_richness"}
    known = expected.notna()
    assert_allclose(ggv.sample_rasters(plants, picked)["v"][known], expected[known], rtol=1e-6)
    for choice in ("", "|layername=absent"):
        with pytest.raises(InputError, match=r"holds the rasters 'diversity'.*layername="):
            ggv.sample_rasters(plants, f"{tmp_path}/maps.gpkg{choice}")


def test_classes_are_never_blended(tmp_path):
    path = write_raster(
        tmp_path / "cover.tif", np.uint8([[10, 10, 30], [10, 30, 20], [30, 10, 20]])
    )
    assert at([[1.2, -1.2]], path, method="bilinear", categorical="v") == 30
    result = ggv.sample_rasters(points([[1.5, -1.5], [7, 7]]), path, radius=1, categorical=True)
    assert result.iloc[0, 1:].to_dict() == {
        "cover": 10,
        "cover_10": 0.6,
        "cover_20": 0.2,
        "cover_30": 0.2,
    }
    assert result.iloc[1, 1:].isna().all()


def test_only_the_windows_around_the_points_are_read(tmp_path, monkeypatch):
    path = write_raster(tmp_path / "r.tif", np.zeros((2000, 2000), "uint8"), compress="deflate")
    sizes, read = [], Raster.read

    def counted(*arguments):
        window = read(*arguments)
        sizes.append(window.size)
        return window

    monkeypatch.setattr(Raster, "read", counted)
    at([[5, -5], [1990, -1990], [5, -1990]], path, method="bilinear")
    assert sizes == [9, 9, 9]


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_mistakes_are_explained(plants, tmp_path):
    bare = write_raster(tmp_path / "bare.tif", GRID, UTM)
    far = write_raster(tmp_path / "far.tif", GRID, (1, 0, 50, 0, -1, 10), 4326)
    picture = write_raster(tmp_path / "picture.tif", GRID, (1, 0, 0, 0, 1, 0))
    (tmp_path / "cut.tif").write_bytes(ELEVATION.read_bytes()[:100])
    (tmp_path / "text.tif").write_text("not a raster")
    for rasters, options, message in [
        (bare, {}, "bare.tif has no CRS"),
        (picture, {}, "no CRS and no position"),
        (far, {}, r"far.tif does not overlap.*x 50 to 54, y 7 to 10.*x 3.5\d+ to 3.6\d+, y 44"),
        (tmp_path / "absent.tif", {}, "does not exist"),
        (tmp_path / "text.tif", {}, "Cannot open"),
        (tmp_path / "cut.tif", {}, "Cannot (open|read)"),
        (GRID, {}, "cannot come from a ndarray"),
        ([], {}, "No raster"),
        ([ELEVATION, ELEVATION], {}, "'elevation' would stand for two"),
        ({"genet": ELEVATION}, {}, "'genet' would stand for two"),
        (ELEVATION, {"method": "cubic"}, "Choose from"),
        (ELEVATION, {"method": "mean"}, "Give its `radius=`"),
        (ELEVATION, {"method": "bilinear", "radius": 5}, "Leave out `radius=`"),
        (ELEVATION, {"radius": -1}, "above zero"),
        (ELEVATION, {"categorical": "cover"}, "names 'cover'"),
        (ELEVATION, {"categorical": True, "radius": 9000}, "too many to be classes"),
    ]:
        with pytest.raises(InputError, match=message):
            ggv.sample_rasters(plants, rasters, **options)
    with pytest.raises(InputError, match="the points have no CRS"):
        at([[745_000, 6_365_000]], ELEVATION)
    with pytest.raises(LimitError, match="smaller `radius=`"):
        ggv.sample_rasters(plants, ELEVATION, radius=9000, memory="1MB")


def test_a_frame_with_genotypes_and_a_repeated_index_can_go_on_to_an_analysis(plants):
    frame = plants.to_geodataframe().set_axis(np.arange(len(plants)) // 2)
    found = ggv.environment_variogram(ggv.sample_rasters(frame, ELEVATION), "elevation").table
    pd.testing.assert_frame_equal(found, ggv.environment_variogram(plants, ELEVATION).table)
