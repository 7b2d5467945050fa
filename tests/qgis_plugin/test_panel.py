"""The panel, in QGIS's own window."""

import json
import os
import shutil
import signal
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib import image

import geogenvar as ggv
from geogenvar.sampling.design import Sampling
from tests.qgis_plugin.programs import running_desktop
from tests.support import DATA

HOSTILE = "a <b> & [% 1 + 1 %] é"
WEST = [(3.51, 44.34), (3.57, 44.34), (3.56, 44.41), (3.51, 44.41)]


@pytest.fixture(scope="module")
def window(tmp_path_factory):
    with running_desktop(tmp_path_factory.mktemp("desktop")) as call:
        yield call


@pytest.fixture
def panel(window):
    window("new_project")
    return window


@pytest.fixture
def imported(panel, tmp_path):
    """The panel after the plants were dropped on it and imported."""
    panel("drop", path=shutil.copy(DATA / "plants.csv", tmp_path))
    assert panel("press", text="Import")["page"] == "Analyse"
    return panel


def shown(panel, **theme):
    return [name for name, shows, _ in panel("layers", **theme) if shows]


def assert_curve(curve, samples):
    table = ggv.variogram(samples).table.dropna(subset="value")
    assert curve["individuals"] == len(samples)
    for column in ("distance", "value"):
        np.testing.assert_allclose(curve[column], table[column], rtol=1e-12)


def wait_for_the_end_of(process):
    for _ in range(1200):
        try:  # A process that has ended stays listed until its parent asks after it.
            status = Path(f"/proc/{process}/status").read_text()
        except OSError:
            return
        if "(zombie)" in status and "Threads:\t1\n" in status:
            return
        time.sleep(0.05)
    pytest.fail("The worker still runs.")


def test_from_a_file_to_findings_themes_and_a_layout(panel, cli, tmp_path):
    table = pd.read_csv(DATA / "plants.csv", dtype=str)[::3]
    table.to_csv(tmp_path / f"{HOSTILE}.csv", index=False)
    preview = panel("drop", path=tmp_path / f"{HOSTILE}.csv")
    assert "<td>80</td>" in preview["facts"] and shown(panel) == [f"Preview of {HOSTILE}.csv"]
    panel("press", text="Import")
    panel("add_layer", path=DATA / "elevation.tif", name="height")  # It hides the points.
    panel("tick", widget="analyse.rasters", text="height")
    roads = gpd.read_file(DATA / "lines.gpkg").query("name == 'road'")
    roads.to_file(tmp_path / "lines.geojson")
    panel("add_layer", path=tmp_path / "lines.geojson", name="the road", place=2)
    panel("tick", widget="analyse.lines", text="the road")
    panel("choose", widget="analyse.habitat", text="Land")
    assert panel("manual") == ["qgis.md", "Analyse"]
    state, folder = panel("press", text="Analyse"), tmp_path / f"{HOSTILE}_results"

    typed = [tmp_path / f"{HOSTILE}.csv", "--raster", DATA / "elevation.tif"]
    typed += [f"--barrier=the road={tmp_path / 'lines.geojson'}", "--habitat=land"]
    assert cli("analyze", *typed, "--out", tmp_path / "typed").exit_code == 0
    ours, theirs = (
        json.loads((it / "findings.json").read_text())["findings"]
        for it in (folder, tmp_path / "typed")
    )
    assert [it["verdict"] for it in ours] == [it["verdict"] for it in theirs]
    for name in ("barriers.csv", "variogram.csv"):
        assert (folder / name).read_text() == (tmp_path / "typed" / name).read_text()
    assert "--habitat=land" in (folder / "report.html").read_text(encoding="utf-8")
    assert state["page"] == "Findings"
    assert state["findings"][: len(ours)] == [it["answer"] for it in theirs]
    assert "--" not in json.dumps(ours)

    rows = {finding["topic"]: row for row, finding in enumerate(ours)}
    for row, finding in enumerate(ours):
        assert finding["figure"] in panel("click_finding", row=row)["detail"]
    panel("click_finding", row=rows["direction"])
    assert shown(panel) == [HOSTILE, "height", "the road"]
    assert panel("manual")[0] == "direction.md"
    panel("click_finding", row=rows["barriers"])
    lines = ["Barrier test", "Populations: borders"]
    assert shown(panel) == [*lines, HOSTILE, "Gene flow", "height", "the road"]
    low, high = {name: legend for name, _, legend in panel("layers")}["Gene flow"]
    assert low.startswith("Low: ") and high.endswith(" times typical")
    care = ours[rows["care"]]["question"]
    assert shown(panel, theme=f"{folder.name}: {care}")[:3] == ["Missing calls", HOSTILE, "height"]
    assert_layout(panel, tmp_path / "layout.png")

    assert panel("open_project", path=folder / "results.qgz") == "EPSG:32631"
    assert shown(panel) == [*lines, "Samples", "Gene flow", "elevation"]
    assert not any("Band 1" in line for *_, legend in panel("layers") for line in legend)
    assert_layout(panel, tmp_path / "of the project.png")
    assert shown(panel, theme=care) == ["Missing calls", "Samples", "elevation"]

    panel("new_project")
    assert panel("drop", path=folder)["findings"] == state["findings"]
    assert panel("turn_to", page="explore")["curves"]["All samples"]["individuals"] == 80


def assert_layout(panel, picture):
    layout = panel("print_layout", picture=picture)
    assert layout["title"].replace("\u200b", "").endswith(f"of {HOSTILE}.gpkg")
    assert sorted(layout["linked"]) == ["legend", "north", "scale"]
    assert (layout["segment"], layout["unit"]) == (2, "km")
    assert image.imread(picture)[200:600, 100:700, :3].std() > 0.05  # The map is not blank.


def test_coordinates_that_could_be_degrees_are_asked_about(panel, plants, tmp_path):
    table = pd.read_csv(DATA / "plants.csv", dtype=str)
    table.drop(columns=["longitude", "latitude"]).to_csv(tmp_path / "calls.csv", index=False)
    table[["latitude", "longitude"]].to_csv(tmp_path / "xy.txt", header=False, index=False)
    state = panel("drop", path=tmp_path / "calls.csv")
    assert "“Coordinates file”" in state["notices"]["Data"] and not state["can_import"]
    state = panel("drop", path=tmp_path / "xy.txt")
    assert len(state["answers"]) == 3 and not state["can_import"], state
    assert panel("press", text="Latitude, then longitude")["can_import"]
    panel("press", text="Import")
    read = ggv.read(tmp_path / "calls.gpkg")
    assert read.crs == plants.crs and read.frame.geom_equals(plants.frame).all()


def test_columns_sites_and_the_crs_are_corrected_before_the_import(panel, plants, tmp_path):
    xy = plants.frame.to_crs(32631).get_coordinates().set_axis(["one", "two"], axis=1)
    table = pd.read_csv(DATA / "plants.csv", dtype=str).drop(columns=["longitude", "latitude"])
    table.join(xy).assign(tag=table["id"] + "!").to_csv(tmp_path / "odd.csv", index=False)
    assert not panel("drop", path=tmp_path / "odd.csv")["can_import"]
    for widget, text in {"x": "one", "y": "two", "ids": "tag", "sites": "genet"}.items():
        panel("choose", widget=f"data.{widget}", text=text)
    panel("untick_locus", name="ms02")
    assert "UTM zone 31N" in panel("other_crs", code="EPSG:32631")["facts"]
    assert panel("press", text="Import")["sites"] == "genet"
    assert panel("more_options")["SITES"] == "genet"
    panel("turn_to", page="data")
    assert panel("more_options")["XY"] == "one,two"
    read = ggv.read(tmp_path / "odd.gpkg")
    assert (read.ids[0], read.crs.to_epsg()) == ("p001!", 32631)
    assert read.loci == tuple(locus for locus in plants.loci if locus != "ms02")
    np.testing.assert_allclose(read.frame.get_coordinates(), xy)


def test_a_bad_file_is_explained_and_the_next_is_read(panel, tmp_path):
    (tmp_path / "bad.vcf").write_bytes(b"\x00\x01<b>\xff" * 50)
    state = panel("drop", path=tmp_path / "bad.vcf")
    fault = state["notices"]["Data"]
    assert "bad.vcf" in fault and "Traceback" not in fault and "--" not in fault
    assert not state["can_import"] and not panel("layers")
    again = panel("drop", path=DATA / "plants.csv")
    assert again["can_import"] and again["worker"] == state["worker"]


def test_cancel_writes_nothing(imported, tmp_path):
    state = imported("cancel_analysis")
    assert "Cancelled" in state["notices"]["Analyse"] and not state["findings"]
    assert not [path for path in tmp_path.iterdir() if path.is_dir()]


def test_explore_a_selection_a_polygon_and_a_line(imported, plants):
    design = Sampling.of(plants).settled()
    assert_curve(imported("turn_to", page="explore")["curves"]["All samples"], design.bound())
    curves = imported("select", expression="$id % 2 = 0")["curves"]
    assert_curve(curves["Selection"], design.among(np.arange(1, 240, 2)).bound())
    lone = imported("select", expression="$id = 1")
    assert list(lone["curves"]) == ["All samples"] and "no variogram" in lone["notices"]["Explore"]

    imported("press", text="Draw a polygon")
    state = imported("draw", corners=WEST)
    rows = np.flatnonzero(plants.frame.within(shapely.Polygon(state["clicked"])))
    assert imported("selected") == list(rows + 1) and 50 < len(rows) < 150
    assert_curve(state["curves"]["Selection"], design.among(rows).bound())

    imported("press", text="Draw a line")
    state = imported("draw", corners=[(3.57, 44.33), (3.585, 44.425)])
    line = gpd.GeoDataFrame(geometry=[shapely.LineString(state["clicked"])], crs=4326)
    (strength,) = ggv.barrier_test(plants, line, permutations=0).table["strength"]
    assert f": {strength:.2f} (" in state["line"] and "Exploratory" in state["line"]
    beside = imported("draw", corners=[(3.51, 44.43), (3.55, 44.43)])["line"]
    assert "Barrier strength" not in beside and beside.strip()


def test_a_worker_that_is_killed_or_cancelled_starts_again(imported):
    idle = imported("turn_to", page="explore")["worker"]
    os.kill(idle, signal.SIGKILL)
    wait_for_the_end_of(idle)
    state = imported("select", expression="$id < 100")
    assert state["worker"] != idle and "Selection" in state["curves"]

    os.kill(state["worker"], signal.SIGSTOP)  # It will be in the middle of a question.
    imported("select", expression="$id < 90", wait=False)
    os.kill(state["worker"], signal.SIGKILL)
    state = imported("settle")
    assert "starts again" in state["notices"]["Explore"] and not state["curves"]

    hung = imported("select", expression="$id < 80")["worker"]
    os.kill(hung, signal.SIGSTOP)
    imported("select", expression="$id < 70", wait=False)
    assert imported("press", text="Cancel")["notices"]["Explore"] == "Cancelled."
    wait_for_the_end_of(hung)


@pytest.mark.parametrize("ending", ["unloaded", "crashed"])
def test_the_worker_ends_with_qgis(tmp_path, ending):
    with running_desktop(tmp_path) as panel:
        worker = panel("drop", path=DATA / "plants.csv")["worker"]
        if ending == "unloaded":
            assert panel("close_plugin")
            wait_for_the_end_of(worker)
            assert not panel("layers")
    wait_for_the_end_of(worker)
