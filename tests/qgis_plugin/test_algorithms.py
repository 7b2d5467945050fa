"""Every algorithm, in QGIS, against the library."""

import json
import re
import subprocess
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
from pandas.testing import assert_frame_equal
from pyproj import CRS

import geogenvar as ggv
from geogenvar.errors import InputError
from tests.qgis_plugin.programs import PREFIX, program
from tests.support import DATA, random_calls, random_positions, to_samples

TEMPORARY = "TEMPORARY_OUTPUT"
BREAKS = [0, 1000, 2000, 4000]
CURVE = {"BREAKS": "0,1000,2000,4000", "PERMUTATIONS": 19, "SEED": "7", "OUTPUT": TEMPORARY}
TESTED = {"breaks": BREAKS, "permutations": 19, "seed": 7}
CSV = f"{(DATA / 'plants.csv').as_uri()}?xField=longitude&yField=latitude&crs=EPSG:4326"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("données d'été 100% & co")


@pytest.fixture(scope="module")
def stored(plants, folder):
    plants.to_file(folder / "les plantes à nous.gpkg")
    return f"{folder}/les plantes à nous.gpkg|layername=samples"


def table_of(source):
    path, _, layer = source.partition("|layername=")
    return pyogrio.read_dataframe(path, layer=layer)


def assert_same_table(answer, result, key="OUTPUT"):
    source = answer["results"][key]
    table = pd.DataFrame(table_of(source)).drop(columns="geometry", errors="ignore")
    expected = result.table.drop(columns=["x", "y"], errors="ignore")
    assert_frame_equal(table, expected, check_dtype=False, rtol=1e-12, atol=1e-15)
    assert source in [layer["source"] for layer in answer["loaded"].values() if layer["valid"]]


def assert_same_raster(answer, result, key="OUTPUT"):
    path = answer["results"][key]
    with rasterio.open(path) as raster:
        np.testing.assert_allclose(raster.read(1), result.values, rtol=1e-12)
    (layer,) = (layer for layer in answer["loaded"].values() if layer["source"] == path)
    assert layer["renderer"] == "singlebandpseudocolor"
    assert CRS(layer["crs"]).equals(result.crs)


def assert_same_samples(answer, samples, key="OUTPUT"):
    path, _, name = answer["results"][key].partition("|layername=")
    assert_frame_equal(
        ggv.read(path, layer=name).to_geodataframe(),
        samples.to_geodataframe().reset_index(drop=True),
        check_dtype=False,
    )
    (layer,) = (v for v in answer["loaded"].values() if v["source"] == answer["results"][key])
    assert CRS(layer["crs"]).to_epsg() == 4326
    assert layer["colours"] == [["#ffffff"]] * len(samples)


def test_the_plugin_loads_none_of_our_libraries(qgis, run):
    assert not {"geogenvar", "rasterio", "pyproj", "pyogrio"} & set(qgis("imported"))


def test_the_plugin_spells_enums_as_qt_6_needs(qgis):
    """compat.py is left out: from QGIS 3.36 it takes the scoped names."""
    files = set(Path(ggv.__file__).with_name("qgis_plugin").rglob("*.py"))
    code = "".join(file.read_text(encoding="utf-8") for file in files if file.stem != "compat")
    names = set(re.findall(r"(?<![.\w])(?:core|gui|Q\w+)(?:\.\w+)+", code)) - {"core.NULL"}
    assert len(names) > 30 and "exec_" not in code and "PyQt5" not in code
    assert qgis("unscoped", names=[*names, "Qt.Checked"]) == ["Qt.Checked"]


def test_import_into_a_package_that_holds_another_layer(run, plants, folder):
    target = folder / "tout à fait.gpkg"
    plants[:5].to_file(target, layer="earlier")
    answer = run("import", INPUT=DATA / "plants.csv", CRS="EPSG:4326", OUTPUT=target)
    assert_same_samples(answer, plants)
    assert len(ggv.read(target, layer="earlier")) == 5
    assert "Individuals: 240" in Path(answer["results"]["PAGE"]).read_text(encoding="utf-8")


def test_subset_by_selected_polygons(qgis, run, plants, stored):
    polygons = qgis("add_layer", source=DATA / "habitats.gpkg", select="$id = 1")
    answer = run("subset", ["WITHIN"], INPUT=stored, WITHIN=polygons, OUTPUT=TEMPORARY)
    assert_same_samples(answer, plants.subset(gpd.read_file(DATA / "habitats.gpkg")[:1]))


def test_imports_and_subsets_are_named_and_a_second_keeps_the_first(qgis, run, plants, tmp_path):
    imported = run("import", INPUT=DATA / "plants.csv", OUTPUT=tmp_path / "all.gpkg")
    assert list(imported["loaded"]) == ["plants"]
    target, habitats = tmp_path / "parts.gpkg", gpd.read_file(DATA / "habitats.gpkg")
    source, names = imported["results"]["OUTPUT"], []
    for number in (1, 2):
        polygons = qgis("add_layer", source=DATA / "habitats.gpkg", where=f"fid = {number}")
        names += run("subset", INPUT=source, WITHIN=polygons, OUTPUT=target)["loaded"]
    assert len(set(names)) == 2 and all(" in layer" in name for name in names)
    for row, layer in enumerate(("samples", "samples_2")):
        assert ggv.read(target, layer=layer).ids == plants.subset(habitats[row : row + 1]).ids


def test_a_result_is_not_taken_for_genotypes(qgis, run, plants, tmp_path):
    ggv.pca(plants).to_file(tmp_path / "pca.gpkg")
    layer = qgis("add_layer", source=tmp_path / "pca.gpkg", select="$id < 100")
    refused = run("variogram", ["INPUT"], INPUT=layer, fails=True, **CURVE)
    assert "is the result of an analysis" in refused["error"]
    with pytest.raises(InputError, match="is the result of an analysis"):
        ggv.read(tmp_path / "pca.gpkg")


def test_a_raster_keeps_the_crs_and_the_no_data_value_that_qgis_gave_it(
    qgis, run, plants, stored, tmp_path
):
    with rasterio.open(DATA / "elevation.tif") as raster:
        profile, values, crs = raster.profile, raster.read(1), raster.crs.to_string()
    with rasterio.open(tmp_path / "holes.tif", "w", **profile | {"crs": None}) as raster:
        raster.write(np.where(values > 1200, 7, values), 1)
    filled = {"INPUT": stored, "OUTPUT": TEMPORARY}
    refused = run("samplerasters", RASTERS=[tmp_path / "holes.tif"], fails=True, **filled)
    assert "“Assigned CRS”" in refused["error"] and "|crs" not in refused["error"]
    layer = qgis("add_raster", source=tmp_path / "holes.tif", no_data=7, crs=crs)
    found = table_of(run("samplerasters", RASTERS=[layer], **filled)["results"]["OUTPUT"])
    expected = ggv.sample_rasters(plants, DATA / "elevation.tif")["elevation"]
    assert (expected > 1200).any()
    np.testing.assert_array_equal(found["holes"], expected.mask(expected > 1200))


def test_a_map_goes_under_the_points_and_over_the_rasters(qgis, run, stored):
    raster = qgis("add_raster", source=DATA / "elevation.tif")
    points = qgis("add_layer", source=stored)
    qgis("keep_only", keys=[points, raster])
    (layer,) = run("diversitymap", INPUT=points, OUTPUT=TEMPORARY)["loaded"].values()
    assert layer["shown"] and layer["above"] == [points]
    (lags,) = run("variogrammap", INPUT=points, OUTPUT=TEMPORARY)["loaded"].values()
    assert not lags["shown"]


def test_sample_rasters(run, plants, stored):
    rasters = [DATA / "elevation.tif"]
    answer = run("samplerasters", INPUT=stored, RASTERS=rasters, METHOD=1, OUTPUT=TEMPORARY)
    expected = ggv.sample_rasters(plants, {"elevation": rasters[0]}, method="bilinear")
    found = table_of(answer["results"]["OUTPUT"])
    np.testing.assert_array_equal(found["elevation"], expected["elevation"])
    (layer,) = answer["loaded"].values()
    assert CRS(layer["crs"]).to_epsg() == 4326
    assert all(label.startswith("elevation: ") for label in layer["legend"])


def test_variogram_of_a_memory_layer(qgis, run, plants, folder):
    layer = qgis("add_layer", source=CSV, provider="delimitedtext", memory=True)
    figure = folder / "la courbe.png"
    answer = run("variogram", INPUT=layer, MEASURE=1, CLONES=True, FIGURE=figure, **CURVE)
    expected = ggv.variogram(plants, "allele_frequency", clones=True, **TESTED)
    assert_same_table(answer, expected)
    assert expected.summary() in answer["results"]["SUMMARY"]
    assert answer["steps"] and figure.stat().st_size
    assert "data:image/png" in Path(answer["results"]["PAGE"]).read_text(encoding="utf-8")


def test_directional_variograms_of_a_selection(qgis, run, plants):
    layer = qgis("add_layer", source=CSV, provider="delimitedtext", select="longitude < 3.6")
    answer = run("directionalvariograms", ["INPUT"], INPUT=layer, DIRECTIONS="0,90", **CURVE)
    west = plants[plants.frame.geometry.x < 3.6]
    assert 20 < len(west) < len(plants)
    assert_same_table(answer, ggv.directional_variograms(west, directions=[0, 90], **TESTED))


def test_correlogram_of_a_filtered_layer(qgis, run, plants, stored):
    layer = qgis("add_layer", source=stored, where="id > 'p100'")
    answer = run("correlogram", INPUT=layer, STATISTIC=1, **CURVE)
    assert_same_table(answer, ggv.correlogram(plants[100:], statistic="loiselle", **TESTED))


def test_a_selection_keeps_genotypes_that_are_not_columns(qgis, run, tmp_path):
    rng = np.random.default_rng(1)
    xy = random_positions(rng, 30, extent=4000)
    many = to_samples(random_calls(rng, 30, 950, alleles=2), xy, id=["twin"] * 30)
    many.to_file(tmp_path / "many.gpkg")
    layer = qgis("add_layer", source=tmp_path / "many.gpkg", select="$id % 3 != 0")
    answer = run("variogram", ["INPUT"], INPUT=layer, **CURVE)
    assert_same_table(answer, ggv.variogram(many[np.arange(1, 31) % 3 != 0], **TESTED))


def test_a_layer_without_a_crs_is_a_plane(qgis, run, wagner):
    source = f"{(DATA / 'wagner.csv').as_uri()}?xField=x&yField=y"
    layer = qgis("add_layer", source=source, provider="delimitedtext", crs="")
    answer = run("variogram", INPUT=layer, BREAKS="0,1,2,3", PERMUTATIONS=0, OUTPUT=TEMPORARY)
    assert_same_table(answer, ggv.variogram(wagner, breaks=[0, 1, 2, 3]))


def test_point_process(run, plants, stored, folder):
    box = shapely.box(*plants.frame.to_crs(32631).total_bounds).buffer(10, join_style="mitre")
    window = gpd.GeoDataFrame(geometry=[box], crs=32631)
    window.to_file(folder / "fenêtre.shp")
    options = {"WINDOW": folder / "fenêtre.shp", "R": "500,1000", "BANDWIDTH": 250.5}
    options |= {"PERMUTATIONS": 0, "CURVE": 3, "FIGURE": TEMPORARY}
    answer = run("pointprocess", INPUT=stored, OUTPUT=TEMPORARY, **options)
    expected = ggv.point_process(plants, window=window, r=[500, 1000], bandwidth=250.5)
    assert_same_table(answer, expected)


def test_variogram_map_in_the_crs_that_the_user_assigned(qgis, run, plants, folder):
    projected = plants.to_geodataframe().to_crs(32631)
    wrong = ggv.Samples.from_geodataframe(projected.set_crs(3857, allow_override=True))
    wrong.to_file(folder / "wrong.gpkg")
    layer = qgis("add_layer", source=folder / "wrong.gpkg", crs="EPSG:32631")
    answer = run("variogrammap", INPUT=layer, WIDTH=1000, OUTPUT=folder / "carte à voir.tif")
    assert_same_raster(answer, ggv.variogram_map(projected, width=1000))


def test_local_diff_with_its_test(qgis, run, plants, stored):
    layer = qgis("add_layer", source=stored, select="$id <= 40")
    options = {"DISTANCE": 500, "RESOLUTION": 400, "TEST": True, "REPLICATES": 39, "SEED": "3"}
    outputs = dict.fromkeys(["OUTPUT", "SITES", "TEST_TABLE", "TEST_MAP"], TEMPORARY)
    answer = run("localdiff", ["INPUT"], INPUT=layer, **outputs, **options)
    expected = ggv.local_diff(plants[:40], distance=500)
    assert_same_raster(answer, expected.surface(400))
    assert_same_table(answer, expected, "SITES")
    assert answer["loaded"]["Sites"]["renderer"] == "graduatedSymbol"
    test = expected.test_stationarity(replicates=39, seed=3)
    assert_same_table(answer, test, "TEST_TABLE")
    assert answer["loaded"]["Map of the test"]["renderer"] == "singlebandpseudocolor"
    assert test.summary() in answer["results"]["SUMMARY"]


def test_the_whole_analysis(qgis, run, plants, stored, folder):
    out = folder / "résultats"
    options = CURVE | {"OUTPUT": out, "RESOLUTION": 400, "RASTERS": [DATA / "elevation.tif"]}
    answer = run("analyze", INPUT=qgis("add_layer", source=stored, where="fid <= 60"), **options)
    assert_same_raster(answer, ggv.local_diff(plants[:60]).surface(400), "SURFACE")
    assert_same_samples(answer, plants[:60], "SAMPLES")
    expected = ggv.variogram(plants[:60], breaks=BREAKS).table
    np.testing.assert_allclose(pd.read_csv(out / "variogram.csv")["value"], expected["value"])
    assert Path(answer["results"]["REPORT"]).is_file()

    files = [*out.glob("*.tif"), out / "results.gpkg"]
    layers = [layer for file in files for layer in qgis("drop", path=file).values()]
    maps = [layer for layer in layers if "renderer" in layer]
    assert all(layer["valid"] for layer in layers) and len(maps) >= 4
    for layer in maps:
        assert layer["crs"], layer["name"]
        if layer["name"] != "samples":
            # Populations and misfits have a colour each, and amounts a ramp.
            ramps = "singlebandpseudocolor", "graduatedSymbol", "RuleRenderer"
            classes = layer["name"].startswith(("populations", "origins"))
            assert layer["renderer"] in (("categorizedSymbol",) if classes else ramps), layer[
                "name"
            ]

    again = run("analyze", INPUT=stored, OUTPUT=out, fails=True)
    assert "“Replace earlier results in the folder”" in again["error"]


def test_a_result_that_is_in_the_project_shows_its_new_numbers(qgis, run, plants, stored, tmp_path):
    curve, lag_map = tmp_path / "curve.gpkg", tmp_path / "map.tif"
    ggv.variogram(plants[:50], breaks=[0, 2000]).to_file(curve)
    ggv.variogram_map(plants[:50], width=2000).to_file(lag_map)
    table = qgis("add_layer", source=f"{curve}|layername=variogram")
    raster = qgis("add_raster", source=lag_map)
    assert qgis("shown", key=table) and qgis("shown", key=raster)
    run("variogram", INPUT=stored, **CURVE | {"OUTPUT": curve})
    run("variogrammap", INPUT=stored, WIDTH=1000, OUTPUT=lag_map)
    expected = ggv.variogram(plants, breaks=BREAKS).table["value"]
    np.testing.assert_allclose(qgis("shown", key=table), expected)
    expected = ggv.variogram_map(plants, width=1000).values.ravel()
    np.testing.assert_allclose(qgis("shown", key=raster), expected)


def test_a_model_passes_one_result_to_the_next_step(qgis, run, plants):
    first = {"INPUT": DATA / "plants.csv", "OUTPUT": TEMPORARY}
    answer = qgis("run_model", steps=[["import", first], ["variogrammap", {"WIDTH": 1000}]])
    assert_same_raster(answer, ggv.variogram_map(plants, width=1000))


def test_qgis_process_finds_the_installed_plugin(run, environment, plants, stored, tmp_path):
    arguments = [f"INPUT={stored}", "BREAKS=0,1000,2000,4000", "PERMUTATIONS=0"]
    command = [
        program(PREFIX / "bin/qgis_process.bin", PREFIX / "bin/qgis_process"),
        "--json",
        "run",
        "geogenvar:variogram",
    ]
    done = subprocess.run(
        [*command, "--", *arguments, f"OUTPUT={tmp_path / 'curve.csv'}"],
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    table = pd.read_csv(json.loads(done.stdout)["results"]["OUTPUT"])
    np.testing.assert_allclose(table["value"], ggv.variogram(plants, breaks=BREAKS).table["value"])


def test_a_dialog_runs_with_what_was_left_blank(qgis, run, plants, stored, tmp_path):
    filled = {"INPUT": qgis("add_layer", source=stored), "CUTOFF": 3000}
    answer = qgis("use_dialog", name="variogrammap", parameters=filled, picture=tmp_path / "d.png")
    assert {"Genotyped points", "Cell size (m) [optional]"} <= set(answer["labels"])
    assert_same_raster(answer, ggv.variogram_map(plants, cutoff=3000))
