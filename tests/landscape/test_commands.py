"""The landscape on the command line."""

import io

import numpy as np
import pandas as pd
import pytest
import rasterio
from numpy.testing import assert_allclose

import geogenvar as ggv
from tests.landscape.support import ELEVATION, HABITATS, write_raster
from tests.support import DATA


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Sixty of the plants, and the ridge as a raster of two classes."""
    folder = tmp_path_factory.mktemp("landscape")
    lines = (DATA / "plants.csv").read_text().splitlines()
    (folder / "few.csv").write_text("\n".join(lines[:61]))
    with rasterio.open(ELEVATION) as raster:
        cover = np.where(raster.read(1)[::2, ::2] > 1300, 2, 1).astype("uint8")
    write_raster(folder / "cover.tif", cover, (200, 0, 739e3, 0, -200, 6370e3), 2154)
    return folder


@pytest.fixture
def run(cli, folder, monkeypatch, tmp_path):
    """Run a command that must succeed and draw its figure, and parse the table that it prints."""
    monkeypatch.chdir(folder)

    def table(*arguments):
        picture = tmp_path / "figure.png"
        outcome = cli(*arguments, "-o", "-", "-o", picture, "--overwrite")
        assert outcome.exit_code == 0, outcome.stderr
        assert picture.stat().st_size > 5000
        return pd.read_csv(io.StringIO(outcome.stdout))

    return table


def same(found, result):
    expected = result.table.select_dtypes("number")
    assert_allclose(found[expected.columns], expected)


def test_sample_rasters(run):
    rasters = ("--raster", f"height={ELEVATION}", "--raster", "cover.tif", "--categorical", "cover")
    table = run("sample-rasters", "few.csv", *rasters, "--radius", 400)
    assert list(table) == ["id", "genet", "height", "cover", "cover_1", "cover_2", "x", "y"]
    expected = ggv.sample_rasters(ggv.read("few.csv"), ELEVATION, radius=400)["elevation"]
    assert_allclose(table["height"], expected)


def test_commands_give_the_numbers_of_the_library(run):
    few, raster, seed = ggv.read("few.csv"), ("--raster", ELEVATION), ("--seed", 3)
    same(run("clip-raster", ELEVATION, HABITATS), ggv.clip_raster(ELEVATION, HABITATS))
    zones = ggv.zonal_summary(ELEVATION, HABITATS, by="habitat")
    same(run("zonal-summary", ELEVATION, HABITATS, "--by", "habitat"), zones)
    correlation = ggv.environment_correlation(ggv.local_diff(few), ELEVATION, seed=3)
    same(run("environment-correlation", "few.csv", *raster, *seed), correlation)
    for name in ("environment_variogram", "residual_variogram"):
        result = getattr(ggv, name)(few, ELEVATION, n_classes=4)
        same(run(name.replace("_", "-"), "few.csv", *raster, "--n-classes", 4), result)
    diversity = ggv.diversity_map(few, like="cover.tif", radius=3000)
    same(run("diversity-map", "few.csv", "--like", "cover.tif", "--radius", 3000), diversity)


def test_costs_pass_between_commands_as_a_file(run, cli, tmp_path):
    few, matrix = ggv.read("few.csv"), tmp_path / "ridge.csv"
    costs = ggv.cost_distances(few, "cover.tif", costs={1: 1, 2: 20})
    (tmp_path / "table.csv").write_text("class,cost,name\n1,1,slopes\n2,20,crest\n")
    for table in ("1=1,2=20", tmp_path / "table.csv"):
        options = ("--resistance", "cover.tif", "--costs", table, "-o", matrix)
        same(run("cost-distances", "few.csv", *options), costs)
    given = ("few.csv", "--distances", matrix)
    assert "is an input" in cli("compare-distances", *given, "-o", matrix, "--overwrite").stderr
    same(run("variogram", *given), ggv.variogram(few, distances=costs))
    same(run("compare-distances", *given, "--seed", 3), ggv.compare_distances(few, costs, seed=3))
    table = run("matrix-regression", *given, "--raster", ELEVATION, "--seed", 3)
    same(table, ggv.matrix_regression(few, ELEVATION, distances=costs, seed=3))
    assert table["term"].tolist() == ["geographic", "elevation", "ridge"]


def test_mistakes_are_one_message(cli, folder, monkeypatch):
    monkeypatch.chdir(folder)
    costs = ("cost-distances", "few.csv", "--resistance", "cover.tif", "--costs")
    for arguments, message in [
        (("sample-rasters", "few.csv"), "at least one --raster"),
        (("sample-rasters", "few.csv", "--raster", "absent.tif"), "does not exist"),
        (("residual-variogram", "few.csv"), "--raster or --variable"),
        (("compare-distances", "few.csv"), "Give a matrix as --distances"),
        ((*costs, "1=1,2"), "pairs such as"),
        ((*costs, "1=1,1=2"), "a class twice"),
        ((*costs, "1=1,2=-5"), "negative"),
        ((*costs, "1=1,2=inf"), "--snap"),
        (
            ("analyze", "few.csv", "--raster", "absent.tif", "--out", "no", "--permutations", 0),
            "exist",
        ),
    ]:
        outcome = cli(*arguments)
        assert outcome.exit_code == 1 and message in outcome.stderr.splitlines()[-1]
    assert not (folder / "no").exists()


@pytest.mark.long
def test_analyze_adds_the_landscape(cli, folder, tmp_path):
    patch = write_raster(
        tmp_path / "patch.tif", np.ones((1, 1)), (4e3, 0, 739e3, 0, -4e3, 6370e3), 2154
    )
    rasters = ("--raster", ELEVATION, "--raster", folder / "cover.tif", "--raster", f"id={patch}")
    options = ("--categorical", "cover", "--permutations", 19, "--seed", 1, "--resolution", 500)
    outcome = cli("analyze", folder / "few.csv", *rasters, *options, "--out", tmp_path / "out")
    assert outcome.exit_code == 0, outcome.stderr
    names = ["environment_correlation", "environment_variogram", "residual_variogram"]
    for name in ("raster_values.csv", "diversity.tif", *(f"{name}.csv" for name in names)):
        assert (tmp_path / "out" / name).exists()
    table = pd.read_csv(tmp_path / "out" / "matrix_regression.csv")
    variables = {"environment": [ELEVATION, folder / "cover.tif"], "categorical": "cover"}
    same(
        table,
        ggv.matrix_regression(ggv.read(folder / "few.csv"), **variables, permutations=19, seed=1),
    )
    assert "Moran spectral" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
