"""`gene_flow` on simulated populations, as it is used."""

import json
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from numpy.testing import assert_allclose
from scipy.stats import spearmanr

import geogenvar as ggv
from geogenvar.base.errors import InputError, LimitError
from geogenvar.migration.habitat import MAX_SITES, pooled_sites
from geogenvar.samples.individuals import genotypes_of
from geogenvar.workflow.findings.barriers import low_places
from tests.landscape.support import ELEVATION, points
from tests.migration.scenarios import CELLS, Scenario, turned, unrelated, unrelated_classes
from tests.population import BARRIER, SIDE, population
from tests.support import DATA, assert_calibrated
from tests.variography.landscapes import clonal_patches

COARSE = {"spacing": 1000, "seed": 1}


@pytest.fixture(scope="module")
def divided():
    return population(np.random.default_rng(1), barrier=0.02, shores=True)


@pytest.fixture(scope="module")
def uniform():
    return population(np.random.default_rng(2), 500, size=1500, generations=80, shores=True)


@pytest.fixture(scope="module")
def barrier(divided):
    samples = divided.scattered(200, np.random.default_rng(3)).samples()
    return Scenario("continuous", "barrier", samples)


@pytest.fixture(scope="module")
def flow(barrier):
    return ggv.gene_flow(barrier.samples, seed=1)


@pytest.fixture(scope="module")
def few(uniform):
    return uniform.scattered(60, np.random.default_rng(4))


def test_a_barrier_is_mapped_and_resists(barrier, flow):
    assert flow.beats_uniform
    assert barrier.score(flow) > 0.95
    ends = points([(BARRIER + x, SIDE / 2) for x in (-3000, -1000, 1000)])
    for distances in (ggv.cost_distances, ggv.circuit_distances):
        beside, _, across = np.array(distances(ends, flow.resistance(200)))[1]
        assert across > 1.3 * beside


def test_the_written_map_has_two_bands_and_a_style_centred_on_zero(flow, tmp_path):
    surface = flow.surface(250)
    surface.to_file(tmp_path / "flow.tif")
    with rasterio.open(tmp_path / "flow.tif") as written:
        assert written.descriptions == ("gene_flow", "gene_flow_se")
        assert_allclose(written.read(1, masked=True).filled(np.nan), surface.values, atol=1e-6)
    assert abs(np.nanmean(surface.values)) < 0.1 < np.nanmin(surface.bands["gene_flow_se"])
    assert sum(surface.plot().images[0].get_clim()) == 0


def test_uniform_land_is_flat_in_spite_of_gaps_and_litters(uniform):
    rng = np.random.default_rng(5)
    field = uniform.scattered(120, rng).with_litters(4, uniform, rng).with_gaps(rng)
    with pytest.warns(ggv.GeogenvarWarning, match="full sib"):
        found = ggv.gene_flow(field.samples(), **COARSE)
    assert not found.beats_uniform
    assert np.nanmax(np.abs(found.surface().values)) == 0
    assert "the map is flat" in found.summary()
    forced = ggv.gene_flow(field.samples(), smoothing=1, **COARSE)
    assert np.nanstd(forced.surface().values) > 0
    assert "may be noise" in forced.summary()


def test_a_ridge_and_a_class_on_the_barrier_lower_gene_flow(barrier, tmp_path):
    rng = np.random.default_rng(6)
    ridge = barrier.ridge(rng)
    rasters = {
        "ridge": barrier.raster(tmp_path / "ridge.tif", 1000 * ridge),
        "other": barrier.raster(tmp_path / "other.tif", unrelated(rng, 12)),
    }
    found = ggv.gene_flow(barrier.samples, rasters, spacing=600, seed=1)
    on_ridge, other = found.effects.itertuples()
    assert -0.01 < on_ridge.low < on_ridge.coefficient < on_ridge.high < 0
    assert on_ridge.p_adjusted <= 0.05 < other.p_value
    assert "lower where ridge is high" in found.summary()
    assert len(found.plot_effects().get_yticklabels()) == 2
    classes = np.where(ridge > 0.6, 7, 3)
    classes[40, 20] = 9
    cover = barrier.raster(tmp_path / "cover.tif", classes.astype("uint8"))
    with pytest.warns(ggv.GeogenvarWarning, match="'9' of 'cover' are too rare"):
        found = ggv.gene_flow(barrier.samples, cover, categorical=True, spacing=600, seed=1)
    assert "lower in class 7 of cover than in class 3" in found.summary()


def test_no_raster_changes_the_map(barrier, tmp_path):
    rng = np.random.default_rng(10)
    rasters = {
        "cover": barrier.raster(tmp_path / "cover.tif", unrelated_classes(rng)),
        "ridge": barrier.raster(tmp_path / "ridge.tif", barrier.ridge(rng)),
    }
    plain = ggv.gene_flow(barrier.samples, **COARSE)
    found = ggv.gene_flow(barrier.samples, rasters, categorical="cover", permutations=99, **COARSE)
    assert plain.beats_uniform and found.beats_uniform
    assert_allclose(found.table["gene_flow"], plain.table["gene_flow"])
    assert list(found.ranking["raster"]) == ["ridge", "cover"]
    classes = found.effects[found.effects["variable"] != "ridge"]
    assert (classes["p_adjusted"] >= found.ranking["p_adjusted"][1]).all()
    assert classes["standardised"].abs().max() < abs(found.effects["standardised"].iloc[-1])
    assert len(found.plot_response(raster="cover").get_yticklabels()) == len(classes)
    fitted, mapped = (line.get_ydata() for line in found.plot_response().lines)
    assert fitted[-1] < fitted[0] and mapped[-1] < mapped[0]
    alone = ggv.gene_flow(barrier.samples, rasters["ridge"], smoothing=np.inf, **COARSE)
    assert barrier.score(alone) > 0.9


def test_neither_seed_nor_a_turn_changes_the_map(barrier):
    first = ggv.gene_flow(barrier.samples, **COARSE).table.set_index("id")["gene_flow"]
    for seed, angle in enumerate((30, 217)):
        other = ggv.gene_flow(turned(barrier.samples, angle), spacing=1000, seed=seed)
        assert_allclose(other.table.set_index("id")["gene_flow"][first.index], first, atol=0.05)


def test_a_flat_map_says_what_it_could_have_shown(uniform):
    field = uniform.scattered(150, np.random.default_rng(11))
    rich, poor, tiny = (
        ggv.gene_flow(part.samples(), relatives="keep", **COARSE)
        for part in (field, replace(field, calls=field.calls[:, :60]), field[:12])
    )
    assert 0.02 < rich.detectable < poor.detectable <= tiny.detectable == np.inf
    assert f"about {rich.detectable:.0%} more" in rich.summary()
    assert "would often miss even a strong barrier" in tiny.summary()


def test_the_quolls_keep_their_barriers_beside_their_vegetation(reference):
    folder = reference("real/quolls")
    quolls = ggv.read(folder / "stq.bed", coords=folder / "stq.coord", crs=4326)
    with pytest.warns(ggv.GeogenvarWarning):
        flow = ggv.gene_flow(quolls, folder / "vegetation.tif", categorical=True, permutations=0)
    band, other = low_places(flow.surface())
    assert (band, other) == (
        "in a band from north to south through the centre",
        "in the north-west",
    )


@pytest.mark.long
def test_unrelated_rasters_are_significant_by_chance_alone(divided, tmp_path):
    rng, p_values = np.random.default_rng(7), []
    for _ in range(10):
        field = divided.at_sites(30, 3, rng).with_gaps(rng)
        scenario = Scenario("continuous", "barrier", field.samples())
        rasters = [scenario.raster(tmp_path / f"{k}.tif", unrelated(rng, 10)) for k in range(6)]
        options = COARSE | {"relatives": "keep", "permutations": 99, "smoothing": 30}
        p_values += list(ggv.gene_flow(scenario.samples, rasters, **options).effects["p_value"])
    assert_calibrated(p_values)
    assert_calibrated(p_values, 0.5)


def test_a_misplaced_individual_is_named(divided):
    field = divided.scattered(100, np.random.default_rng(8))
    xy, stray = field.xy.copy(), int(field.xy.sum(axis=1).argmin())
    xy[stray] = SIDE - xy[stray]
    fit = ggv.gene_flow(replace(field, xy=xy).samples(), **COARSE).fit
    assert fit.plot().get_legend().get_texts()[0].get_text() == f"i{stray}"


def test_the_map_does_not_depend_on_scale_crs_order_or_threads(barrier):
    frame, genotypes = barrier.samples.frame, genotypes_of(barrier.samples)
    first = ggv.gene_flow(barrier.samples, threads=1, **COARSE).table
    assert first["gene_flow"].std() > 0.1
    placed = frame.set_geometry(frame.scale(0.01, 0.01, origin=(0, 0)).translate(5e5, 5e6))
    order = np.arange(len(frame))[::-1]
    moved = ggv.Samples(placed.set_crs(32632).to_crs(4326).iloc[order], genotypes.take(order))
    second = ggv.gene_flow(moved, spacing=10, seed=1, threads=2).table
    assert list(first["id"]) == list(second["id"])
    assert_allclose(first["gene_flow"], second["gene_flow"], atol=0.01)


def test_holes_islands_and_unsampled_land(few):
    lake, strait = shapely.box(1000, 3000, 4000, 7000), shapely.box(6000, 0, 7500, SIDE)
    land = shapely.box(0, 0, SIDE, 1.2 * SIDE) - lake - strait - shapely.box(5000, SIDE, 8000, 2e4)
    with pytest.warns(ggv.GeogenvarWarning) as warned:
        found = ggv.gene_flow(few.samples(), within=land, spacing=700, seed=1)
    assert "outside the habitat" in str(warned.list[-2].message)
    assert "2 separate parts" in str(warned.list[-1].message)
    cells = found.surface(200).table
    assert shapely.intersects_xy(land, cells["x"], cells["y"]).all()
    assert cells["y"].max() < found.surface(200, mask_distance=np.inf).table["y"].max()


def test_sites_are_named_clumps_or_pools(uniform):
    rng = np.random.default_rng(9)
    samples = uniform.at_sites(12, 5, rng, spread=20).samples()
    named = ggv.gene_flow(samples, sites="site", relatives="keep", spacing=500, seed=1)
    assert sorted(named.table["id"], key=int) == list(map(str, range(12)))
    assert "held-out sites" in named.summary()
    clumps = pooled_sites(samples.frame.get_coordinates().to_numpy(), None, 150)
    assert list(clumps.sizes) == [5] * 12
    assert len(pooled_sites(rng.random((5000, 2)), None, 0.04).xy) <= MAX_SITES


@pytest.mark.parametrize("markers", ["microsatellite", "dominant"])
def test_other_markers_on_a_line_of_sites(markers):
    xy = np.column_stack([np.arange(20.0), np.zeros(20)])
    wall = shapely.LineString([(9.5, -1), (9.5, 1)])
    options = {"markers": markers, "barriers": wall, "permeability": 0.02, "seed": 1}
    samples = ggv.simulate_stepping_stone(xy, individuals=10, n_loci=100, **options)
    table = ggv.gene_flow(samples, smoothing=10, spacing=0.5, seed=1).table
    assert table["x"][table["gene_flow"].idxmin()] in (9, 10)


def test_an_untyped_individual_is_left_out_by_name(few):
    calls = few.calls.copy()
    calls[3] = -1
    with pytest.warns(ggv.GeogenvarWarning, match="share no variable locus.*'i3'"):
        assert "i3" not in set(
            ggv.gene_flow(replace(few, calls=calls).samples(), **COARSE).table.id
        )


def test_mistakes_are_explained(few, tmp_path):
    samples, hills = few.samples(), unrelated(np.random.default_rng(1), 10)

    def raster(name, values):
        return Scenario("continuous", "uniform", samples).raster(tmp_path / f"{name}.tif", values)

    corner = np.where(np.indices((CELLS, CELLS)).max(axis=0) < 20, hills, np.nan)
    for options, message in [
        ({"environment": raster("flat", 0 * hills)}, "same value"),
        ({"environment": raster("corner", corner)}, "values in only"),
        ({"environment": [raster("a", hills), raster("b", -2 * hills)]}, "same information"),
        ({"environment": raster("a", hills), "categorical": True}, "too many to be classes"),
        ({"environment": ELEVATION}, "no CRS"),
        ({"smoothing": 0}, "above zero"),
        ({"spacing": 9000}, "too few for a map"),
        ({"sites": np.arange(60) % 4}, "needs 10 separate sites"),
        ({"within": gpd.GeoSeries([shapely.box(-9, -9, -1, -1)])}, "No individual lies"),
    ]:
        with pytest.raises(InputError, match=message):
            ggv.gene_flow(samples, **COARSE | options)
    with pytest.raises(LimitError, match="wider `spacing=`"):
        ggv.gene_flow(samples, spacing=0.01)
    with pytest.raises(InputError, match="No locus varies"):
        ggv.gene_flow(replace(few, calls=0 * few.calls).samples(), clones=False, **COARSE)
    twins = [raster("a", hills), raster("b", hills + 0.1 * hills.T)]
    with pytest.warns(ggv.GeogenvarWarning, match="shared with other predictors"):
        untested = ggv.gene_flow(samples, twins, permutations=0, **COARSE)
    assert "not tested" in untested.summary()


def test_the_command_writes_every_part(cli, tmp_path):
    names = {"output": "map.tif", "effects": "e.csv", "resistance": "r.tif", "fit": "fit.png"}
    names["ranking"] = "ranks.csv"
    files = [part for flag, name in names.items() for part in (f"--{flag}", tmp_path / name)]
    options = ("--raster", f"height={ELEVATION}", "--like", ELEVATION, "--seed", 1)
    assert cli("gene-flow", DATA / "plants.csv", *options, *files).exit_code == 0
    assert list(pd.read_csv(tmp_path / "e.csv")["variable"]) == ["height"]
    assert list(pd.read_csv(tmp_path / "ranks.csv")["raster"]) == ["height"]
    with rasterio.open(tmp_path / "map.tif") as ours, rasterio.open(ELEVATION) as template:
        assert (ours.transform, ours.crs) == (template.transform, template.crs)
    assert (tmp_path / "fit.png").stat().st_size
    paths = cli("circuit-distances", DATA / "plants.csv", "--resistance", tmp_path / "r.tif")
    assert paths.exit_code == 0
    assert "inf" not in paths.stdout


def test_the_wolves_map_agrees_with_feems(reference):
    coords = reference("real/wolves/wolves.coord")
    wolves = ggv.read(reference("real/wolves/wolves.bed"), coords=coords, crs=4326)
    feems = json.loads(reference("reference/feems_wolves.json").read_text())
    ours = ggv.sample_rasters(wolves, {"map": ggv.gene_flow(wolves, seed=1).surface()})
    assert spearmanr(ours["map_gene_flow"], feems["log2_weight_at_samples"]).statistic > 0.75


def test_analyze_keeps_the_map_when_a_raster_does_not_suit_it(few, tmp_path):
    scenario = Scenario("continuous", "uniform", few.samples())
    hills = scenario.raster(tmp_path / "hills.tif", unrelated(np.random.default_rng(1), 10))
    options = {"permutations": 19, "seed": 1}
    study = ggv.analyze(scenario.samples, rasters=hills, **options)
    assert list(study["gene_flow_effects"].table["variable"]) == ["hills"]
    flat = scenario.raster(tmp_path / "flat.tif", np.ones((CELLS, CELLS)))
    study = ggv.analyze(scenario.samples, rasters=flat, **options)
    assert "gene_flow" in study
    assert "gene_flow_effects" not in study
    assert any("effects of the rasters on gene flow were left out" in w for w in study.warnings)


def test_identical_neighbours_that_are_kept_get_a_remedy():
    with pytest.raises(ggv.GeogenvarError, match="nearly identical"):
        ggv.gene_flow(clonal_patches(np.random.default_rng(1)), clones=False, seed=1)
