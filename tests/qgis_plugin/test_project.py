"""results.qgz, after its folder was moved."""

import shutil
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio
from matplotlib import colors, image
from pyproj import CRS

import geogenvar as ggv
from geogenvar.space.display import display_crs
from geogenvar.space.plane import to_plane
from geogenvar.writers.project import Layer, write_project
from geogenvar.writers.styles import layer_style
from tests.support import DATA

HOSTILE = '</layername>"&<b>é'
# So few plants show the ridge as a border, and their map of gene flow is flat.
BORDER = ("Populations", "Populations: borders", "Populations: regions")


def test_every_layer_is_valid_styled_and_in_its_place(qgis, plants, tmp_path, monkeypatch):
    monkeypatch.setattr("geogenvar.writers.figures._drawn", lambda *_: bytes)
    raster = shutil.copy(DATA / "elevation.tif", tmp_path / "mine.tif")
    options = {"within": DATA / "habitats.gpkg", "permutations": 0, "resolution": 400}
    study = ggv.analyze(plants[::4], rasters={HOSTILE: raster}, **options)
    study.to_folder(tmp_path / "first")
    raster.unlink()
    moved = (tmp_path / "first").rename(tmp_path / "déplacé & co")
    project = qgis("open_project", path=moved / "results.qgz", picture=tmp_path / "map.png")
    layers, crs = project["layers"], study["local_diff"].crs
    assert CRS(project["crs"]).equals(crs)
    assert all(layer["valid"] and layer["source"].startswith(str(moved)) for layer in layers)
    sources = {Path(layer["source"].rpartition("=")[2]).stem for layer in layers}
    filled = {name for name in study if len(study[name].table)}
    assert sources >= {*filled, "samples", "study_area", "background_1"}
    shown = [layer["name"] for layer in layers if layer["shown"]]
    assert shown == [*BORDER[:2], "Samples", "Study area", BORDER[2], HOSTILE]
    names = [layer["name"] for layer in layers]
    assert names.index("Principal components") < names.index("Samples")
    assert names.index("Samples") < names.index("Diversity map") < names.index(BORDER[2])

    samples = study.samples.frame.to_crs(crs).total_bounds
    view = np.array(project["view"])
    assert (view[:2] < samples[:2]).all() and (view[2:] > samples[2:]).all()
    assert layers[names.index("Samples")]["colours"] == [["#ffffff"]] * len(study.samples)
    for layer in (layer for layer in layers if layer["group"] != "Tables"):
        if layer["source"].endswith(".tif"):
            assert layer["renderer"] == "singlebandpseudocolor" and len(layer["legend"]) > 10
            with rasterio.open(layer["source"]) as file:
                np.testing.assert_allclose(layer["bounds"], file.bounds, atol=0.01)
        else:
            assert all(layer["colours"]), layer["name"]
            assert (layer["renderer"] == "singleSymbol") == (layer["group"] == "Samples")
            file, _, name = layer["source"].partition("|layername=")
            stored = gpd.read_file(file, layer=name).to_crs(crs).total_bounds
            # QGIS reprojects the box around a layer, which is a little wider than its points.
            np.testing.assert_allclose(layer["bounds"], stored, atol=200)

    picture = image.imread(tmp_path / "map.png")[..., :3]
    across, up = (
        ((study.samples.frame.to_crs(crs).get_coordinates() - view[:2]) / (view[2:] - view[:2]))
        .to_numpy()
        .T
    )
    rows, columns = (1 - up) * picture.shape[0], across * picture.shape[1]
    seen = [colors.to_hex(pixel) for pixel in picture[rows.astype(int), columns.astype(int)]]
    painted = [colour for (colour,) in layers[names.index("Populations")]["colours"]]
    assert len(set(painted)) > 1 and np.mean(np.array(seen) == painted) > 0.8


def test_text_that_xml_cannot_hold_and_a_plane_without_a_crs(qgis, wagner, tmp_path):
    wagner.to_file(tmp_path / "s.gpkg")
    layers = [Layer("a\x01b", "./s.gpkg|layername=samples")]
    write_project(tmp_path / "p.qgz", HOSTILE, {HOSTILE: layers}, None, (0, 0, 3, 3))
    project = qgis("open_project", path=tmp_path / "p.qgz", picture=tmp_path / "map.png")
    (layer,) = project["layers"]
    assert (project["title"], layer["group"], layer["name"]) == (HOSTILE, HOSTILE, "a\ufffdb")
    assert layer["valid"] and not project["crs"]


def test_degrees_are_placed_on_the_plane_of_a_continent(qgis, plants, tmp_path):
    plants.to_file(tmp_path / "s.gpkg")
    plane = CRS("+proj=aeqd +lon_0=20 +lat_0=60 +datum=WGS84")
    bounds = plants.frame.to_crs(plane).total_bounds
    layers = [Layer("Samples", "./s.gpkg|layername=samples", plants.crs, layer_style(0))]
    write_project(tmp_path / "p.qgz", "", {"All": layers}, plane, bounds)
    (layer,) = qgis("open_project", path=tmp_path / "p.qgz", picture=tmp_path / "m.png")["layers"]
    west, south, east, north = plants.frame.total_bounds
    corners = gpd.points_from_xy([west, east] * 2, [south] * 2 + [north] * 2, crs=4326)
    np.testing.assert_allclose(layer["bounds"], corners.to_crs(plane).total_bounds, atol=5)


@pytest.mark.parametrize(
    ("corners", "code"),
    [
        ([(3, 44), (3.5, 44.5)], "EPSG:32631"),
        ([(-9, 37), (25, 40), (10, 62)], "EPSG:3035"),
        ([(-150, 62), (-70, 60), (-85, 78)], "EPSG:3573"),
        ([(-170, -50), (0, 0), (100, 50)], None),
    ],
)
def test_a_continent_is_shown_in_a_crs_that_qgis_can_name(corners, code):
    plane = to_plane(np.array(corners, float), CRS(4326), None)
    assert display_crs(plane.crs, plane.xy) == (CRS(code) if code else plane.crs)
