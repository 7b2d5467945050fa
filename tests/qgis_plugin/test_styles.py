"""What QGIS shows when one of our files is dragged in."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib import colormaps, colors, image
from pyproj import CRS

import geogenvar as ggv
from geogenvar.writers.database import read_only
from geogenvar.writers.geopackage import write_layer
from tests.support import DATA


@pytest.fixture(scope="module")
def sites(plants):
    return ggv.local_diff(plants[:90])


@pytest.fixture(scope="module")
def surface(sites):
    return sites.surface(200)


def assert_ramp(layer, result):
    assert layer["renderer"] == "singlebandpseudocolor"
    assert CRS(layer["crs"]).equals(result.crs)
    ramp, *ends = result._colour_scale() or (
        "viridis",
        np.nanmin(result.values),
        np.nanmax(result.values),
    )
    for entry, end, colour in zip(
        layer["legend"][:: len(layer["legend"]) - 1], ends, (0.0, 1.0), strict=True
    ):
        assert entry == [pytest.approx(end), colors.to_hex(colormaps[ramp](colour))]


def layer_of(qgis, path, column, geometry=None):
    geometry = geometry or shapely.points(np.arange(len(column)), 0)
    name = 'a "<b>" & é'
    frame = gpd.GeoDataFrame({name: column}, geometry=geometry, crs=32631)
    write_layer(path, "it's", frame, metadata={}, shown=name)
    return qgis("drop", path=path)["it's"]


def test_a_geotiff_opens_with_a_ramp_over_its_values(qgis, surface, tmp_path):
    surface.to_file(tmp_path / "carte été.v2.tif")
    (layer,) = qgis("drop", path=tmp_path / "carte été.v2.tif").values()
    assert_ramp(layer, surface)


def test_the_only_raster_of_a_package_needs_no_plugin(qgis, tmp_path):
    clipped = ggv.clip_raster(DATA / "elevation.tif", DATA / "habitats.gpkg")
    clipped.to_file(tmp_path / "map.gpkg")
    (layer,) = qgis("drop", path=tmp_path / "map.gpkg").values()
    assert_ramp(layer, clipped)


def test_layers_of_one_package_each_keep_their_style(qgis, run, plants, sites, surface, tmp_path):
    path = tmp_path / "all.gpkg"
    for result in (plants, sites, surface, ggv.variogram(plants)):
        result.to_file(path)
    sites.to_file(path, overwrite=True)
    layers = qgis("drop", path=path, into_project=True)
    assert layers["samples"]["colours"] == [["#ffffff"]] * len(plants)
    assert all(label.startswith("relative: ") for label in layers["local_diff_sites"]["legend"])
    assert layers["variogram"]["valid"]
    assert_ramp(layers["local_diff"], surface)
    second = layers["local_diff_semivariance"]["legend"][-1][0]
    assert second == pytest.approx(np.nanmax(surface.bands["semivariance"]))
    with read_only(path) as database:
        (count,) = database.execute("SELECT count(*) FROM layer_styles").fetchone()
    assert count == 2 + len(surface.bands)


def test_sites_have_the_colours_of_the_surface(qgis, sites, surface, tmp_path):
    sites.to_file(tmp_path / "sites.gpkg")
    (layer,) = qgis("drop", path=tmp_path / "sites.gpkg").values()
    ramp, low, high = surface._colour_scale()
    # The surface holds another measure than the sites' ratio, but one that is linear in it.
    line = np.polyfit(surface.table["relative"], surface.table["local_diff"], 1)
    for ratio, (colour,) in zip(sites.table["relative"], layer["colours"], strict=True):
        classes = (map(float, text.split()[1::2]) for text in layer["legend"])
        middle = next((a + b) / 2 for a, b in classes if ratio <= b)
        expected = colormaps[ramp]((np.polyval(line, middle) - low) / (high - low))
        np.testing.assert_allclose(colors.to_rgb(colour), expected[:3], atol=0.02)


@pytest.mark.parametrize(
    "values",
    [
        [0.1 + 0.2, 0.4, 0.55, 0.7000000000000001],
        [0.8213, 0.83, 0.8487],
        [1e-12, 3e-12, 9e-12],
        [-5, 2, 1_000_000],
        [-0.3, 0.0, 0.2],
        [2.0, 2.0],
        [0.0],
    ],
)
def test_every_point_falls_in_a_class_with_a_label_of_its_own(qgis, tmp_path, values):
    layer = layer_of(qgis, tmp_path / "points.gpkg", values)
    assert layer["renderer"] == "graduatedSymbol"
    assert [len(symbols) for symbols in layer["colours"]] == [1] * len(values)
    assert len({symbols[0] for symbols in layer["colours"]}) >= min(2, len(set(values)))
    assert 2 <= len(set(layer["legend"])) == len(layer["legend"]) <= 9


def test_signed_values_are_blue_below_zero_and_red_above(qgis, tmp_path):
    layer = layer_of(qgis, tmp_path / "points.gpkg", [-0.3, -0.01, 0.01, 0.2])
    red, _, blue = np.transpose([colors.to_rgb(colour) for (colour,) in layer["colours"]])
    assert list(red > blue) == [False, False, True, True]


def test_polygons_without_a_value_stay_visible(qgis, tmp_path):
    boxes = [shapely.box(x, 0, x + 1, 1) for x in range(3)]
    layer = layer_of(qgis, tmp_path / "zones.gpkg", [1.0, np.nan, 4.0], boxes)
    assert layer["colours"] == [["#440154"], ["#bbbbbb"], ["#fde725"]]
    assert layer["legend"][-1] == "No value"


def test_text_and_flags_become_categories(qgis, tmp_path):
    layer = layer_of(qgis, tmp_path / "text.gpkg", ["<b>", "a & b", None, "<b>", "\x01"])
    assert layer["legend"] == ["<b>", "a & b", "Other"]
    assert layer["colours"] == [["#0072b2"], ["#d55e00"], ["#bbbbbb"], ["#0072b2"], ["#bbbbbb"]]
    flags = layer_of(qgis, tmp_path / "flags.gpkg", pd.Series([True, False]))
    assert flags["colours"] == [["#d55e00"], ["#0072b2"]]


def test_the_drawn_map_has_the_samples_on_the_surface(qgis, plants, surface, tmp_path):
    surface.to_file(tmp_path / "surface.tif")
    plants[:90].to_file(tmp_path / "samples.gpkg")
    sources = [f"{tmp_path}/samples.gpkg|layername=samples", tmp_path / "surface.tif"]
    west, south, east, north = qgis("render", sources=sources, picture=tmp_path / "map.png")
    picture = image.imread(tmp_path / "map.png")[..., :3]

    def seen(x, y):
        rows = (north - y) / (north - south) * picture.shape[0]
        columns = (x - west) / (east - west) * picture.shape[1]
        return picture[rows.to_numpy(int), columns.to_numpy(int)]

    points = plants[:90].frame.to_crs(surface.crs).geometry
    assert (seen(points.x, points.y).min(axis=1) > 0.9).mean() > 0.8  # Some overlap.
    cells = surface.table
    cells = cells[~shapely.dwithin(shapely.points(cells.x, cells.y), points.union_all(), 150)]
    ramp, low, high = surface._colour_scale()
    expected = colormaps[ramp]((cells.local_diff - low) / (high - low))[:, :3]
    assert np.abs(seen(cells.x, cells.y) - expected).max() < 0.04
