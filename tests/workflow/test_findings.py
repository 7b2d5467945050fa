"""The findings say what was simulated, and no more."""

from types import SimpleNamespace

import numpy as np
import pytest
from pyproj import CRS

import geogenvar as ggv
from geogenvar.samples.individuals import genotypes_of
from geogenvar.space.grid import Grid
from geogenvar.space.plane import LON_LAT, transform
from geogenvar.workflow.findings.barriers import low_places
from geogenvar.workflow.places import place_of
from tests.benchmarks.findings_calibration import findings
from tests.migration.scenarios import Scenario, unrelated
from tests.population import population
from tests.support import DATA
from tests.variography.landscapes import from_alleles, structured


@pytest.mark.parametrize("kind", ["none", "distance", "barrier"])
def test_they_say_what_was_simulated(kind):
    structure, direction, barriers, rasters, populations, _ = findings(
        kind, np.random.default_rng(0)
    )
    assert ("There is isolation by distance." in structure) == (kind != "none")
    assert ("No isolation by distance is shown." in structure) == (kind == "none")
    if kind == "barrier":
        assert "low in a band from north to south through the centre" in barriers
    else:
        assert "No barrier is shown." in barriers and "would usually show" in barriers
        assert ("No direction is shown." if kind == "distance" else "cannot tell") in direction
    assert ("No second population" in populations) == (kind != "barrier")
    assert "No raster was given." in rasters


def test_what_was_not_tested_gets_no_verdict(plants):
    study = ggv.analyze(plants[:12], permutations=0)
    assert all("was not tested." in line for line in study.findings[:2])
    assert "diversity" in study


def test_places_are_named():
    area = np.indices((30, 30)).reshape(2, -1).T.astype(float)
    x, y = area.T
    assert place_of(area[(x > 24) & (y < 5)], area) == "in the south-east"
    assert place_of(area[y > 26], area) == "in a band from east to west through the north"
    assert "from north-east to south-west through the centre" in place_of(area[x == y], area)


def test_places_and_bearings_are_from_true_north():
    """At 100° E on the Antarctic plane, the y axis points about west."""
    lon, lat = np.mgrid[99:101:30j, -70.35:-69.65:30j].reshape(2, -1)
    area = transform(np.column_stack([lon, lat]), LON_LAT, polar := CRS(3031))
    assert place_of(area[(lon > 100.8) & (lat > -69.75)], area, polar) == "in the north-east"
    assert "from north to south" in place_of(area[abs(lon - 100) < 0.1], area, polar)
    samples = structured(np.random.default_rng(1), 200, 60, 60.0, axis=116, ratio=4)
    points = samples.frame.translate(*area.mean(axis=0)).set_crs(polar)
    placed = ggv.Samples(
        samples.frame.set_geometry(points), genotypes_of(samples), projection=polar
    )
    axes = ggv.anisotropy(placed, permutations=99)
    assert axes.bearing == pytest.approx((axes.axis - 100) % 180, abs=0.1)
    assert abs(axes.bearing - 16) < 10 and f"along {round(axes.bearing)}°" in axes.summary()


def test_a_band_with_two_hollows_is_one_place():
    grid = Grid.covering(np.array([0, 0, 60, 60]), 1, None)
    x, y = grid.centres().T.reshape(2, 60, 60)
    across = np.exp(-(((x - 30) / 4) ** 2))
    for floor, places in (
        (0.2, ["in a band from north to south through the centre"]),
        (-0.5, ["in the south", "in the north"]),
    ):
        along = np.exp(-(((y - 8) / 6) ** 2)) + 0.9 * np.exp(-(((y - 52) / 6) ** 2))
        values = -across * (floor + (1 - floor) * along)
        bands = {"gene_flow_se": np.full(x.shape, 0.1)}
        flow = SimpleNamespace(values=values, bands=bands, _grid=grid, crs=None)
        assert low_places(flow) == places


def test_the_example_and_a_clean_study_give_no_warning(plants):
    rng = np.random.default_rng(2)
    clean = population(rng, 15, markers="microsatellite", size=1500, generations=60)
    example = ggv.analyze(plants, rasters=DATA / "elevation.tif", permutations=99)
    study = ggv.analyze(clean.scattered(100, rng).samples(), permutations=99)
    assert example.warnings == study.warnings == ()
    assert "20 of 240 samples repeat the genotype" in example.findings[-1]
    barrier = example.verdicts["barriers"]
    assert barrier.low < barrier.effect < barrier.high < 1
    assert study.verdicts["barriers"].outcome in ("not_shown", "untestable")
    for verdict in study.verdicts.values():
        assert verdict.outcome != "not_shown" or np.isfinite(verdict.detectable)


def test_two_groups_that_share_no_allele_are_not_called_free_of_barriers():
    rng = np.random.default_rng(3)
    east = np.repeat([0, 1], 6)
    alleles = rng.integers(3, size=(12, 10, 2)) + 3 * east[:, None, None]
    samples = from_alleles(alleles, rng.uniform(0, 100, (12, 2)) + np.outer(east, [100, 0]))
    assert ggv.analyze(samples, permutations=99).verdicts["barriers"].outcome != "not_shown"


def test_a_trend_cannot_be_tested_and_gaps_get_one_warning(tmp_path):
    rng = np.random.default_rng(4)
    field = population(rng, 200, size=1000, generations=60).scattered(60, rng)
    scenario, east = Scenario("continuous", "uniform", field.samples()), np.indices((80, 80))[1]
    trend = scenario.raster(tmp_path / "trend.tif", east.astype(float))
    study = ggv.analyze(scenario.samples, rasters=trend, permutations=99)
    assert study.verdicts["rasters"].outcome == "untestable"
    assert "one trend across the area" in study.findings[3]
    holed = [np.where(east < 20, np.nan, unrelated(rng, 8)) for _ in range(3)]
    rasters = [scenario.raster(tmp_path / f"r{k}.tif", values) for k, values in enumerate(holed)]
    study = ggv.analyze(scenario.samples, rasters=rasters, permutations=0)
    assert sum("r1" in warning for warning in study.warnings) == 2


def test_too_fine_a_resolution_is_refused_at_once(plants):
    with pytest.raises(ggv.GeogenvarError, match="a coarser `resolution=`"):
        ggv.analyze(plants, resolution=0.01)
