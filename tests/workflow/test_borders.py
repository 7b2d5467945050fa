"""Populations, named lines and the habitat in the whole job."""

import re
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

import geogenvar as ggv
from geogenvar.errors import InputError
from tests.population import BARRIER, SIDE, Field, population

QUICK = {"permutations": 199, "resolution": 250}
RIVER = shapely.LineString([(BARRIER, -SIDE), (BARRIER, 2 * SIDE)])
ROAD = shapely.LineString([(-SIDE, SIDE / 2), (2 * SIDE, SIDE / 2)])


@pytest.fixture(scope="module")
def parted():
    rng = np.random.default_rng(3)
    return population(rng, 256, size=1500, barrier=0.02, shores=True).scattered(120, rng)


@pytest.fixture(scope="module")
def study(parted):
    return ggv.analyze(parted.samples(), barriers={"river": RIVER, "road": ROAD}, **QUICK)


def test_one_verdict_on_barriers_names_the_river(study, parted):
    assert study["barriers"].table["result"].tolist() == ["barrier", "not shown"]
    assert study.verdicts["barriers"].shown and study.verdicts["populations"].shown
    assert "a barrier along “river”." in study.findings[2]
    assert "No barrier is shown." not in " ".join(study.findings)
    table = study["populations"].table
    assert table.equals(ggv.find_populations(parted.samples()).table)
    assert study["ancestry"].table.equals(ggv.ancestry(parted.samples()).table)
    assert ((study["ancestry"].table["Q1"] > 0.5) == (table["population"] == 1)).mean() > 0.9


def test_gene_flow_takes_the_same_lines(parted):
    flow = ggv.gene_flow(parted.samples(), barriers={"river": RIVER, "road": ROAD})
    river, road = flow.effects.set_index("variable").loc[["river", "road"]].itertuples()
    assert river.coefficient < 0 and river.p_adjusted <= 0.05 < road.p_adjusted
    assert "Gene flow is lower across river" in flow.summary()


def test_the_folder_has_borders_numbers_and_figures_for_a_column(study, tmp_path):
    study.to_folder(tmp_path, figures="svg")
    layers = set(pyogrio.list_layers(tmp_path / "results.gpkg")[:, 0])
    assert {"barriers", "populations", "populations_borders", "ancestry"} <= layers
    numbers = pd.read_csv(tmp_path / "main_numbers.csv", index_col="Quantity")["Value"]
    assert numbers["Populations"] == study["populations"].n_populations
    assert numbers["Sp"] == pytest.approx(study["kinship_slope"].sp, rel=0.005)
    assert {file.stem for file in tmp_path.glob("*.svg")} == {
        f.stem for f in tmp_path.glob("*.png")
    }
    drawing = ElementTree.parse(tmp_path / "main_map.svg").getroot()
    assert drawing.get("width") == "252pt"
    assert any(re.search("Your line: barrier", text) for text in drawing.itertext())


def test_a_line_that_misses_the_samples_stops_the_job_at_once(parted):
    with pytest.raises(InputError, match="passes among the samples"):
        ggv.analyze(parted.samples(), barriers=shapely.LineString([(-9e4, 0), (-8e4, 0)]))


def test_maps_and_distances_stay_in_the_habitat(parted):
    bay = shapely.box(0.15 * SIDE, 0.4 * SIDE, 0.35 * SIDE, 2 * SIDE)
    dry = parted[~shapely.contains_xy(bay, *parted.xy.T)].samples()
    habitat = gpd.GeoSeries([shapely.box(0, 0, SIDE, SIDE) - bay])
    study = ggv.analyze(dry, habitat=habitat, permutations=0, resolution=250)
    for name in ("gene_flow", "local_diff", "diversity", "ancestry_map"):
        cells = study[name].table
        assert len(cells) and not shapely.contains_xy(bay, cells["x"], cells["y"]).any(), name
    assert study["populations"].regions.intersection(bay).area.sum() < 1
    ways = ggv.variogram(dry, distances=ggv.habitat_distances(dry, habitat))
    assert study["variogram"].table.equals(ways.table)


def test_groups_that_live_together_are_the_first_finding():
    rng = np.random.default_rng(4)
    kinds = [population(rng, 12, markers="microsatellite", size=400, generations=5) for _ in "ab"]
    calls = np.vstack([kind.scattered(50, rng).calls for kind in kinds])
    study = ggv.analyze(Field(rng.uniform(0, SIDE, (100, 2)), calls).samples(), permutations=0)
    assert "2 genetic groups that share places" in study.findings[0]
    assert "ancestry" in study and "ancestry_map" not in study


def test_lobsters_of_the_two_seas_are_never_one_population(reference):
    files = reference("real/lobsters/lobsters.csv"), reference("real/lobsters/sites.csv")
    lobsters = ggv.read(files[0], coords=files[1])
    south = lobsters.frame["Site"].isin(["Ale", "Sky", "The", "Tor", "Laz", "Sar"]).to_numpy()
    found = ggv.find_populations(lobsters, habitat="sea").table["population"]
    usual = found.groupby(lobsters.frame["Site"].to_numpy()).transform(lambda site: site.mode()[0])
    assert not set(usual[south]) & set(usual[~south])
    with pytest.warns(ggv.GeogenvarWarning, match="`habitat=sea`"):
        ggv.gene_flow(lobsters, smoothing=np.inf)
