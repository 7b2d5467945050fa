"""Maps on a template's grid, rasters cut to polygons, and zonal summaries."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.mask import mask

import geogenvar as ggv
from geogenvar.base.errors import InputError, LimitError, OutputError
from geogenvar.space.template import grid_like
from tests.landscape.support import ELEVATION, HABITATS, write_raster

TEMPLATES = {
    2154: (400, 0, 739_013.7, 0, -400, 6_370_021.3),
    4326: (0.005, 0, 3.48, 0, -0.004, 44.43),
    3857: (500, 60, 387_000, 60, -500, 5_531_000),
}


@pytest.fixture(scope="module")
def diff(plants):
    return ggv.local_diff(plants[:80])


@pytest.mark.parametrize("crs", TEMPLATES)
@pytest.mark.parametrize("kind", ["local_diff", "diversity"])
def test_a_map_like_a_template_has_exactly_its_grid(plants, diff, tmp_path, crs, kind):
    path = write_raster(tmp_path / "like.tif", np.zeros((29, 37), "uint8"), TEMPLATES[crs], crs)
    made = diff.surface(like=path) if kind == "local_diff" else ggv.diversity_map(plants, like=path)
    made.to_file(tmp_path / "map.tif")
    with rasterio.open(path) as template, rasterio.open(tmp_path / "map.tif") as written:
        assert tuple(written.transform) == tuple(made.transform) == tuple(template.transform)
        assert written.shape == made.values.shape == template.shape
        assert written.crs == template.crs and written.crs.to_epsg() == crs
    assert np.isfinite(made.values).mean() > 0.3
    with pytest.raises(OutputError, match="is an input"):
        made.to_file(path, overwrite=True)


def test_a_surface_in_another_crs_lies_in_the_right_place(diff):
    found = ggv.sample_rasters(diff, {"v": diff.surface(like=ELEVATION)}, method="bilinear")
    assert_allclose(found["v_smoothed"], found["smoothed"], atol=np.ptp(found["smoothed"]) / 25)


def test_templates_of_each_kind_and_one_too_large(tmp_path):
    with rasterio.open(ELEVATION) as raster:
        assert grid_like(raster) == grid_like(ELEVATION)
    clipped = ggv.clip_raster(ELEVATION, HABITATS)
    assert grid_like(clipped).transform == clipped.transform
    size = {"width": 40_000, "height": 20_000, "count": 1, "dtype": "uint8", "tiled": True}
    placed = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.009, 0, -180, 0, -0.009, 90)}
    rasterio.open(tmp_path / "world.tif", "w", sparse_ok=True, **size, **placed).close()
    with pytest.raises(LimitError, match=r"800,000,000 cells.*clip_raster"):
        grid_like(tmp_path / "world.tif")
    study_area = ggv.clip_raster(tmp_path / "world.tif", HABITATS)
    assert grid_like(study_area).shape[1] < 30


def test_clip_and_zones_agree_with_gdal(tmp_path):
    habitats = gpd.read_file(HABITATS).to_crs(2154)
    clipped = ggv.clip_raster(ELEVATION, HABITATS)
    table = ggv.zonal_summary(ELEVATION, HABITATS, by="habitat").table
    with rasterio.open(ELEVATION) as raster:
        whole = mask(raster, habitats.geometry, filled=False)[0][0].astype(float).filled(np.nan)
        zones = [mask(raster, [shape], filled=False)[0].compressed() for shape in habitats.geometry]
    assert_array_equal(clipped.values, whole[10:100, 10:130])
    assert tuple(clipped.transform)[:6] == (100, 0, 740_000, 0, -100, 6_369_000)
    assert table["zone"].tolist() == ["forest", "heath"]
    expected = [[z.size, z.mean(), z.std(), z.min(), np.median(z), z.max()] for z in zones]
    assert_allclose(table[["n_cells", "mean", "sd", "min", "median", "max"]], expected)
    clipped.to_file(tmp_path / "clip.tif")
    assert_allclose(ggv.zonal_summary(tmp_path / "clip.tif", HABITATS).table["mean"], table["mean"])


def test_polygons_across_the_seam_and_around_the_pole(tmp_path):
    columns = np.tile(np.arange(360.0), (180, 1))
    path = write_raster(tmp_path / "world.tif", columns, (1, 0, 0, 0, -1, 90), 4326)
    europe = ggv.clip_raster(path, shapely.box(-2, 40, 3, 42))
    assert_array_equal(europe.values, [[358, 359, 0, 1, 2]] * 2)
    assert (europe.transform.c, europe.transform.f) == (-2, 42)
    cap = gpd.GeoSeries([shapely.Point(0, 0).buffer(545_000, quad_segs=64)], crs=3995)
    assert ggv.zonal_summary(path, cap).table["n_cells"][0] == 5 * 360
    everywhere = gpd.GeoSeries([shapely.box(-180, -90, 180, 90)], crs=4326)
    assert np.isfinite(ggv.clip_raster(path, everywhere).values).sum() == 180 * 360
    assert np.isfinite(ggv.clip_raster(ELEVATION, everywhere).values).sum() == 110 * 140


def test_zones_merge_by_attribute_and_report_gaps(tmp_path):
    path = write_raster(tmp_path / "r.tif", np.uint8([[1, 1, 2, 0], [3, 2, 2, 2]]), nodata=0)
    boxes = [shapely.box(*b) for b in [(0, -1, 2, 0), (2, -2, 4, 0), (0, -2, 1, -1), (8, 8, 9, 9)]]
    zones = gpd.GeoDataFrame({"kind": ["a", "b", "a", "far"]}, geometry=boxes)
    with pytest.warns(ggv.GeogenvarWarning, match="1 of 3 zones .*'far'"):
        result = ggv.zonal_summary(path, zones, by="kind", categorical=True)
    columns = ["n_cells", "n_missing", "commonest", "share_1", "share_2", "share_3"]
    expected = [[3, 0, 1, 2 / 3, 0, 1 / 3], [3, 1, 2, 0, 1, 0], [0, 0, *[np.nan] * 4]]
    assert_allclose(result.table[columns], expected)
    result.to_file(tmp_path / "zones.gpkg")
    result.to_file(tmp_path / "zones.png")
    assert gpd.read_file(tmp_path / "zones.gpkg", layer="zonal_summary").area.tolist() == [3, 4, 1]


@pytest.mark.parametrize("function", [ggv.clip_raster, ggv.zonal_summary])
def test_mistakes_are_explained(tmp_path, function):
    with pytest.raises(InputError, match=r"does not overlap the polygons.*739000.*x 0 to 9"):
        function(ELEVATION, shapely.box(0, 0, 9, 9))
    with pytest.raises(InputError, match=r"No cell of elevation\.tif has its centre"):
        function(ELEVATION, shapely.box(745_001, 6_365_001, 745_009, 6_365_009))
    with pytest.raises(InputError, match=r"bare\.tif has no CRS"):
        function(write_raster(tmp_path / "bare.tif", np.ones((3, 3))), HABITATS)
    with pytest.raises(InputError, match="does not exist"):
        function(ELEVATION, tmp_path / "absent.gpkg")
