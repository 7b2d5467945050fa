"""Ordinary accidents lose nothing."""

import os
import sqlite3
import sys
from contextlib import closing, contextmanager
from pathlib import Path, PureWindowsPath

import geopandas as gpd
import pyogrio
import pytest
import rasterio

import geogenvar as ggv
from geogenvar.base.errors import OutputError
from geogenvar.writers.atomic import all_or_nothing
from tests.writers.support import edit, other_program, state

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, modes or resource limits")


@pytest.fixture(scope="module")
def curve(plants):
    return ggv.variogram(plants[:40])


@pytest.fixture(scope="module")
def maps(plants):
    return ggv.variogram_map(plants[:40]), ggv.variogram_map(plants, cutoff=9000, width=150)


@pytest.fixture(autouse=True)
def _short_wait(monkeypatch):
    if module := sys.modules.get("geogenvar.writers.database"):
        monkeypatch.setattr(module, "LOCK_WAIT", 0.05)


@pytest.fixture
def package(tmp_path):
    """A GeoPackage with a layer of the user's."""
    points = gpd.points_from_xy([3, 4], [44, 45])
    frame = gpd.GeoDataFrame({"note": ["a", "b"]}, geometry=points, crs=4326)
    frame.to_file(tmp_path / "season.gpkg", layer="mine")
    return tmp_path / "season.gpkg"


def layers(path):
    return set(pyogrio.list_layers(path)[:, 0]) - {"layer_styles"}


@contextmanager
def size_limit(size):
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(
    ("mode", "script"),
    [
        ("DELETE", "BEGIN EXCLUSIVE"),
        ("DELETE", "BEGIN IMMEDIATE"),
        ("DELETE", "BEGIN; SELECT * FROM mine"),
        ("WAL", "BEGIN IMMEDIATE"),
    ],
)
def test_a_locked_package_is_refused_whole(curve, package, mode, script):
    edit(package, f"PRAGMA journal_mode = {mode}")
    before = state(package.parent)
    refusal = pytest.raises(OutputError, match=r"season\.gpkg.*Another program is using it")
    with other_program(package, script), refusal, all_or_nothing():
        curve.to_file(package.with_suffix(".csv"))
        curve.to_file(package, overwrite=True)
    assert state(package.parent) == before


def test_a_journal_left_by_a_crash_is_played_back(curve, package):
    spill = "PRAGMA cache_size = 1; BEGIN; DELETE FROM mine; CREATE TABLE b AS SELECT zeroblob(3e5)"
    with other_program(package, spill):
        pass
    assert Path(f"{package}-journal").stat().st_size
    curve.to_file(package, overwrite=True)
    assert layers(package) == {"mine", "variogram"}
    assert len(pyogrio.read_dataframe(package, layer="mine")) == 2


def test_a_damaged_package_and_another_database_are_not_replaced(curve, package):
    package.write_bytes(package.read_bytes()[:20_000])
    edit(package.with_stem("other"), "CREATE TABLE notes (text)")
    for path in (package, package.with_stem("other")):
        before = path.read_bytes()
        with pytest.raises(OutputError, match=r"damaged|no GeoPackage"):
            curve.to_file(path, overwrite=True)
        assert path.read_bytes() == before


def test_a_file_that_is_no_database_needs_overwrite(curve, package):
    package.write_text("something else, which is long enough")
    with pytest.raises(OutputError, match="exists"):
        curve.to_file(package)
    curve.to_file(package, overwrite=True)
    assert layers(package) == {"variogram"}


@posix
@pytest.mark.parametrize("name", ["map.tif", "map.gpkg"])
@pytest.mark.parametrize("share", [0.5, 0.9])
def test_a_raster_that_does_not_fit_replaces_nothing(maps, tmp_path, name, share):
    maps[1].to_file(tmp_path / name)
    size = (tmp_path / name).stat().st_size
    (tmp_path / name).unlink()
    maps[0].to_file(tmp_path / name)
    before = state(tmp_path)
    with pytest.raises(OutputError, match=name), size_limit(int(share * size)):
        maps[1].to_file(tmp_path / name, overwrite=True)
    assert state(tmp_path) == before


def test_stale_sidecars_go_with_their_raster(maps, tmp_path):
    path = tmp_path / "map.tif"
    maps[1].to_file(path)
    with rasterio.Env(TIFF_USE_OVR=True), rasterio.open(path, "r+") as raster:
        raster.build_overviews([2])
    assert Path(f"{path}.ovr").exists()
    for name in ("map.tif.msk", "map.tif.aux.xml", "map.tfw", "map.aux"):
        (tmp_path / name).write_text("earlier")
    maps[0].to_file(path, overwrite=True)
    assert {file.name for file in tmp_path.iterdir()} == {"map.tif", "map.qml", "map.aux"}


def test_a_stale_key_to_the_alleles_goes(plants, tmp_path):
    letters = ggv.Samples.from_geodataframe(plants[:3].frame.assign(snp="A/G"), ["snp"])
    letters.to_file(tmp_path / "a.gen")
    assert (tmp_path / "a.gen.alleles.csv").exists()
    numbers = ggv.Samples.from_geodataframe(plants[:3].frame.assign(ms="120/124"), ["ms"])
    numbers.to_file(tmp_path / "a.gen", overwrite=True)
    assert [file.name for file in tmp_path.iterdir()] == ["a.gen"]


@pytest.mark.parametrize("name", ["study!new.gpkg", "done!/new.gpkg", "a;b #1 100%.gpkg"])
def test_only_the_file_that_is_named_is_written(plants, maps, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    plants[:5].to_file("new.gpkg")
    before = Path("new.gpkg").read_bytes()
    maps[0].to_file(name)
    plants[:9].to_file(name)
    assert Path("new.gpkg").read_bytes() == before
    assert ggv.read(name).ids == plants[:9].ids


@pytest.mark.parametrize("mode", ["DELETE", "WAL"])
def test_a_program_that_displays_a_package_stays_with_it(curve, package, mode):
    edit(package, f"PRAGMA journal_mode = {mode}")
    with closing(sqlite3.connect(package)) as viewer:
        viewer.execute("SELECT * FROM mine").fetchall()
        curve.to_file(package)
        assert len(viewer.execute("SELECT * FROM variogram").fetchall()) == len(curve.table)
        viewer.executescript("DELETE FROM mine WHERE note = 'a'")
        assert viewer.execute("PRAGMA journal_mode").fetchone() == (mode.lower(),)
    assert len(pyogrio.read_dataframe(package, layer="mine")) == 1


def test_reading_a_package_in_wal_mode_leaves_it_writable(plants, curve, package):
    plants[:5].to_file(package)
    edit(package, "PRAGMA journal_mode = WAL")
    ggv.read(package)
    curve.to_file(package)
    assert [file.name for file in package.parent.iterdir()] == [package.name]


@pytest.mark.parametrize("mode", ["DELETE", "WAL"])
def test_nobody_can_save_an_edit_that_our_copy_would_undo(curve, package, mode):
    edit(package, f"PRAGMA journal_mode = {mode}")
    with all_or_nothing(), closing(sqlite3.connect(package, 0)) as editor:
        curve.to_file(package)
        with pytest.raises(sqlite3.OperationalError, match="locked"):
            editor.execute("DELETE FROM mine")


def test_a_package_that_appears_meanwhile_is_kept(curve, package):
    late = package.with_stem("late")
    with pytest.raises(OutputError, match="meanwhile"), all_or_nothing():
        curve.to_file(late, overwrite=True)
        package.rename(late)
    assert layers(late) == {"mine"}


def test_a_windows_share(curve, package, monkeypatch):
    monkeypatch.setattr(Path, "as_uri", lambda path: f"file://server{path.as_posix()}")
    curve.to_file(package, overwrite=True)
    assert layers(package) == {"mine", "variogram"}


def test_sqlite_is_given_no_host():
    from geogenvar.writers.database import uri

    assert uri(PureWindowsPath(r"\\host\gis\a#.gpkg"), "m") == "file:////host/gis/a%23.gpkg?m"
    assert uri(PureWindowsPath(r"C:\é.gpkg"), "m") == "file:///C:/%C3%A9.gpkg?m"


@posix
@pytest.mark.parametrize("suffix", [".csv", ".gpkg", ".tif"])
def test_links_and_permissions_are_kept(maps, tmp_path, suffix):
    real, link = tmp_path / "store" / f"real{suffix}", tmp_path / "work" / f"link{suffix}"
    maps[0].to_file(real)
    before = real.read_bytes()
    real.chmod(0o600)
    link.parent.mkdir()
    link.symlink_to(real)
    maps[1].to_file(link, overwrite=True)
    assert link.is_symlink() and real.read_bytes() != before
    assert real.stat().st_mode & 0o777 == 0o600
    assert not list(tmp_path.rglob(".geogenvar-*"))


@posix
def test_a_pipe_is_not_replaced(curve, tmp_path):
    os.mkfifo(tmp_path / "pipe.csv")
    with pytest.raises(OutputError, match="device or a pipe"):
        curve.to_file(tmp_path / "pipe.csv", overwrite=True)
