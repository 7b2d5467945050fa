"""Writing a study over an earlier one replaces all that is ours, and nothing else."""

import copy
import os
import shutil
from pathlib import Path

import geopandas as gpd
import pyogrio
import pytest
from typer.testing import CliRunner

import geogenvar as ggv
from geogenvar.base.errors import OutputError
from geogenvar.cli import build
from tests.support import DATA
from tests.writers.support import edit, state


@pytest.fixture(scope="module", autouse=True)
def _no_drawing():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("geogenvar.writers.figures._drawn", lambda *_: lambda: os.urandom(8))
        yield


@pytest.fixture(scope="module")
def first(plants, tmp_path_factory):
    """A study, and the folder that it wrote."""
    study, folder = ggv.analyze(plants[:40], permutations=0), tmp_path_factory.mktemp("first")
    study.to_folder(folder)
    return study, folder


@pytest.fixture
def folder(first, tmp_path):
    return shutil.copytree(first[1], tmp_path / "out")


@pytest.fixture
def smaller(first):
    """A study with fewer results."""
    study = copy.copy(first[0])
    study._job = copy.copy(study._job)
    study._job.entries = {"variogram": study._job.entries["variogram"]}
    return study


def add_layer(folder, name):
    gpd.GeoDataFrame(geometry=gpd.points_from_xy([3], [44]), crs=4326).to_file(
        folder / "results.gpkg", layer=name
    )


@pytest.mark.parametrize("listed", [True, False], ids=["this version", "version 0.1"])
def test_ours_goes_and_the_users_stays(first, smaller, folder, listed):
    if not listed:
        edit(folder / "results.gpkg", "DROP TABLE IF EXISTS gpkgext_geogenvar_study")
    add_layer(folder, "nests")
    first[0]["variogram"].to_file(folder / "results.gpkg", layer="north")
    first[0]["variogram"].to_file(folder / "north.csv")
    (folder / "local_diff.tif.ovr").write_text("overviews")
    for _ in range(2):
        smaller.to_folder(folder, overwrite=True)
        ours = {"results.gpkg", "results.qgz", "report.html", "samples.png", "variogram.csv"}
        figures = {f"{name}.png" for name in smaller._job.entries["variogram"].drawings}
        assert {file.name for file in folder.iterdir()} == {
            *ours,
            *figures,
            "findings.json",
            "main_map.png",
            "main_numbers.csv",
            "north.csv",
        }
        layers = set(pyogrio.list_layers(folder / "results.gpkg")[:, 0])
        if not listed:  # Version 0.1 wrote no such layers, so there they are the user's.
            layers -= {"populations_borders", "populations_regions", "origins_regions"}
        assert layers == {"samples", "variogram", "layer_styles", "nests", "north"}


def test_a_stale_file_that_was_edited_is_kept(smaller, folder):
    (folder / "correlogram.csv").write_text("with my notes")
    with pytest.warns(ggv.GeogenvarWarning, match=r"Kept 'correlogram\.csv'"):
        smaller.to_folder(folder, overwrite=True)
    assert (folder / "correlogram.csv").read_text() == "with my notes"


def test_a_users_layer_is_not_replaced_for_its_name(smaller, tmp_path):
    add_layer(tmp_path, "Samples")
    before = state(tmp_path)
    with pytest.raises(OutputError, match="which geogenvar did not write"):
        smaller.to_folder(tmp_path, overwrite=True)
    assert state(tmp_path) == before


def hold_open(monkeypatch, file):
    """Windows neither replaces nor moves a file that another program has open."""
    replace = Path.replace

    def refuse(source, target):
        if file in (source, target):
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refuse)


@pytest.mark.parametrize("name", ["local_diff.tif", "report.html", "results.qgz"])
def test_a_file_that_windows_holds_open_is_named_and_nothing_changes(
    smaller, folder, monkeypatch, name
):
    before = state(folder)
    hold_open(monkeypatch, folder / name)
    with pytest.raises(OutputError, match=f"{name}: .*open in another program.* are kept in"):
        smaller.to_folder(folder, overwrite=True)
    kept = next(folder.glob("geogenvar-results-*")).rename(folder.with_name("kept"))
    assert {"report.html", "results.gpkg", "variogram.csv"} <= state(kept).keys()
    assert state(folder) == before
    assert not list(folder.glob(".geogenvar-*"))


def test_the_report_and_the_project_are_away_while_other_files_change(smaller, folder, monkeypatch):
    seen, replace = [], Path.replace

    def look(source, target):
        if folder in (source.parent, target.parent) and {source.name, target.name}.isdisjoint(
            seals
        ):
            seen.append(any((folder / name).exists() for name in seals))
        return replace(source, target)

    seals = {"report.html", "results.qgz"}
    monkeypatch.setattr(Path, "replace", look)
    smaller.to_folder(folder, overwrite=True)
    assert len(seen) > 10 and not any(seen)
    assert seals <= {file.name for file in folder.iterdir()}


def run_command(plants, folder, *options):
    plants.to_file(source := folder.with_suffix(".gpkg"), overwrite=True)
    arguments = ["analyze", source, "--out", folder, "--permutations", 0, "--overwrite", *options]
    return CliRunner().invoke(build(), list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture(scope="module")
def with_raster(plants, tmp_path_factory):
    """The folder of a command that was given a raster, and so has more files."""
    folder = tmp_path_factory.mktemp("command") / "out"
    assert run_command(plants[:20], folder, "--raster", DATA / "elevation.tif").exit_code == 0
    return folder


def test_the_command_keeps_the_users_layer_and_removes_its_stale_files(
    plants, with_raster, tmp_path
):
    folder = shutil.copytree(with_raster, tmp_path / "out")
    add_layer(folder, "nests")
    stale = list(folder.glob("matrix_regression*"))
    assert stale and run_command(plants[20:40], folder).exit_code == 0
    kept = "nests" in pyogrio.list_layers(folder / "results.gpkg")
    assert (kept, [file.name for file in stale if file.exists()]) == (True, [])


def test_the_command_rolls_back_if_windows_holds_a_file(plants, with_raster, tmp_path, monkeypatch):
    folder = shutil.copytree(with_raster, tmp_path / "out")
    hold_open(monkeypatch, folder / "variogram.csv")
    run = run_command(plants[20:40], folder)
    (kept,) = folder.glob("geogenvar-results-*")
    assert (kept / "variogram.csv").is_file() and kept.name in run.stderr
    shutil.rmtree(kept)
    before, after = state(with_raster), state(folder)

    assert [name for name in before | after if before.get(name) != after.get(name)] == []
    assert run.exit_code == 1 and "variogram.csv: Access is denied. It may be open" in run.stderr


def test_a_raster_that_has_gone_since_costs_only_the_background(smaller, tmp_path):
    smaller._job.rasters = {"height": tmp_path / "gone.tif"}
    with pytest.warns(ggv.GeogenvarWarning, match="height is not drawn"):
        smaller.to_folder(tmp_path / "out")
    assert (tmp_path / "out" / "results.qgz").is_file()
