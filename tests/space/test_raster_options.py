"""A raster's nodata value and CRS, where its file does not give them."""

import warnings

import geopandas as gpd
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import geogenvar as ggv
from geogenvar.base.errors import InputError
from tests.landscape.support import write_raster

POINTS = gpd.GeoDataFrame(geometry=gpd.points_from_xy([0.5, 1.5], [9.5, 9.5]))


def heights(path, first, others=(100, 900)):
    values = np.linspace(*others, 100, dtype="float32").reshape(10, 10).round()
    values[0, 0] = first
    return write_raster(path, values, (1, 0, 0, 0, -1, 10))


def first_value(source):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value = ggv.sample_rasters(POINTS, source)["height"][0]
    return value, any("does not declare" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("fill", [-9999, -32768, -3.4e38, -9999.9])
def test_an_undeclared_fill_is_no_data(tmp_path, fill):
    file = heights(tmp_path / "height.tif", fill)
    assert_array_equal(first_value(file), (np.nan, True))
    assert_array_equal(first_value(f"{file}|nodata={fill}"), (np.nan, False))
    assert first_value(f"{file}|nodata=none") == (np.float32(fill), False)


def test_a_real_depth_is_kept_and_any_value_can_be_declared(tmp_path):
    file = heights(tmp_path / "height.tif", -999, (-10, -2000))
    assert first_value(file) == (-999, False)
    assert np.isnan(first_value(f"{file}|nodata=-999")[0])
    with pytest.raises(InputError, match="cannot be 'x'"):
        first_value(f"{file}|nodata=x")


def test_a_raster_without_a_crs_is_given_one(tmp_path):
    file, points = heights(tmp_path / "height.tif", 7), POINTS.set_crs(4326).to_crs(32631)
    with pytest.raises(InputError, match=r"height.tif\|crs=EPSG:4326"):
        ggv.sample_rasters(points, file)
    assert ggv.sample_rasters(points, f"{file}|crs=EPSG:4326")["height"][0] == 7
    with pytest.raises(InputError, match="none that PROJ knows"):
        ggv.sample_rasters(points, f"{file}|crs=nowhere")
