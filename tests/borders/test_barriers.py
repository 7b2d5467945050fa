"""`barrier_test` on forward simulations, and as a user meets it."""

import sqlite3

import geopandas as gpd
import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist
from shapely import affinity

import geogenvar as ggv
from geogenvar.borders.barrier_result import barrier_verdicts
from geogenvar.kriging.field import AlleleField
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.sites import Sites
from geogenvar.space.angles import Stretches
from tests.borders.river import DESIGNS, RIVER, drawn, east, landscape
from tests.population import SIDE, Field
from tests.support import DATA

pytestmark = pytest.mark.filterwarnings("ignore::geogenvar.GeogenvarWarning")
LINES = DATA / "lines.gpkg"
ROAD = shapely.LineString([(0, 0.5 * SIDE), (SIDE, 0.45 * SIDE)])


@pytest.fixture(scope="module")
def field():
    return drawn(landscape(0, 0.05), "scattered", 200, 20, np.random.default_rng(0))


def table_of(field, lines, **options):
    return ggv.barrier_test(field.samples(), lines, **options).table.set_index("barrier")


def test_angles_are_the_sum_over_segments():
    rng = np.random.default_rng(0)
    turns = np.linspace(0, 11, 60)
    spiral = shapely.LineString(np.column_stack([turns * np.cos(turns), turns * np.sin(turns)]))
    stretches = Stretches.of(shapely.MultiLineString([spiral]), 15)
    # Some points are level with a vertex.
    xy = np.vstack([rng.uniform(-12, 12, (200, 2)), stretches.vertices + np.array([0.37, 0])])
    expected = np.zeros((len(xy), stretches.stretch.max() + 1))
    for piece, stretch in enumerate(stretches.stretch):
        corners = stretches.vertices[slice(*stretches.starts[piece : piece + 2])] @ [1, 1j]
        seen = corners - (xy @ [1, 1j])[:, None]
        expected[:, stretch] += np.angle(seen[:, 1:] / seen[:, :-1]).sum(axis=1) / (2 * np.pi)
    assert_allclose(stretches.angles(xy), expected, atol=1e-9)


def test_a_ring_fills_one_turn_from_inside():
    ring = shapely.MultiLineString([shapely.Point(0, 0).buffer(5).exterior.coords])
    angles = Stretches.of(ring, 6).angles(np.array([[1.0, 2], [9, 1]]))
    assert_allclose(np.abs(angles.sum(axis=1)), [1, 0], atol=1e-9)


def test_the_river_is_told_from_lines_that_cross_it_or_follow_it(field):
    beside = affinity.translate(RIVER, 0.025 * SIDE)
    corner = shapely.LineString([(0, 300), (300, 0)])
    lines = {"river": RIVER, "road": ROAD, "beside": beside, "corner": corner}
    test = ggv.barrier_test(field.samples(), lines | {"far": affinity.translate(ROAD, 0, 9e4)})
    table, verdicts = test.table.set_index("barrier"), barrier_verdicts(test)
    assert table["result"][["river", "road"]].tolist() == ["barrier", "not shown"]
    assert table["result"][["corner", "far"]].tolist() == ["not testable"] * 2
    assert table.loc["beside", "result"] != "barrier"
    assert 1 < table.loc["river", "low"] < table.loc["river", "strength"]
    assert verdicts["river"].shown
    assert verdicts["road"].detectable > max(1, verdicts["road"].effect)
    assert "fewer than 5" in verdicts["corner"].reason
    assert "would usually show" in test.summary()


def test_the_step_and_its_distance_are_those_of_the_whole_population(field):
    whole = landscape(0, 0.05)[:1500]
    alleles = AlleleField(genotypes_of(whole.samples()), Sites.of(whole.xy))
    values, apart = alleles.of_individuals(slice(None)), pdist(whole.xy)
    halves = pdist(values, "sqeuclidean") / alleles.columns.weight.sum() / 2
    across = pdist(1.0 * east(whole.xy)[:, None]) > 0
    beside = halves[~across & (apart < 250)].mean()
    row = table_of(field, RIVER, permutations=0).iloc[0]
    far = halves[~across & (np.abs(apart - row["distance"]) < 250)].mean()
    assert_allclose([halves[across & (apart < 250)].mean() - beside, far - beside], row["fst"], 0.3)


def test_lines_that_part_the_samples_alike_are_confounded(field):
    table = table_of(field, {"river": RIVER, "road": affinity.translate(RIVER, 0.01)})
    assert table["result"].tolist() == ["confounded"] * 2


def test_the_step_is_on_the_scale_of_fst():
    rng = np.random.default_rng(0)
    xy, shared = rng.uniform(0, SIDE, (200, 2)), rng.uniform(0.2, 0.8, 1500)
    sides = rng.beta(19 * shared, 19 * (1 - shared), (2, 1500))
    calls = rng.random((200, 1500, 2)) < sides[1 * east(xy), :, None]
    row = table_of(Field(xy, calls.astype(np.int8)), RIVER, permutations=0).iloc[0]
    assert (row["fst"], row["distance"]) == (pytest.approx(0.05, rel=0.25), np.inf)


def test_nothing_hangs_on_order_axes_features_or_seed(field):
    def numbers(field, line, **options):
        return table_of(field, line, **options)[["strength", "low", "p_value"]].to_numpy()

    plain, order = numbers(field, ROAD), np.random.default_rng(1).permutation(len(field))
    turn = np.array([[0.6, 0.8], [-0.8, 0.6]])
    turned = Field(field.xy @ turn, field.calls)[order]
    assert_allclose(numbers(turned, shapely.transform(ROAD, lambda xy: xy @ turn)), plain, 1e-3)
    start, middle, end = ROAD.coords[0], ROAD.centroid.coords[0], ROAD.coords[1]
    halves = [shapely.LineString([end, middle]), shapely.LineString([start, middle])]
    assert_allclose(numbers(field, halves), plain, 1e-3)
    assert_allclose(numbers(field, ROAD, seed=5), plain, atol=0.04)


def test_a_broken_line_a_dead_end_a_network_and_an_outline_show_the_river(field):
    points = np.array(RIVER.coords)
    dashes = [
        shapely.LineString([points[k], points[k] + 0.95 * step][:: (-1) ** k])
        for k, step in enumerate(np.diff(points, axis=0))
    ]
    branches = [
        shapely.LineString([point, point + np.array([900, 300])]) for point in points[5::15]
    ]
    west = shapely.Polygon([*points, (-SIDE, SIDE + 999), (-SIDE, -999)])
    for lines in dashes, shapely.LineString(points[:75]), [RIVER, *branches], west:
        assert table_of(field, lines, permutations=199)["result"].item() == "barrier"


def test_the_strongest_of_many_lines_can_pass_the_adjustment(field):
    roads = {f"road {k}": affinity.translate(ROAD, 0, 900 * k) for k in range(-2, 3)}
    table = table_of(field, roads | {"river": RIVER}, permutations=39)
    assert table.index[table["result"] == "barrier"].tolist() == ["river"]


@pytest.mark.long
def test_false_alarms_are_rare_in_every_design():
    rng = np.random.default_rng(0)
    p_values = [
        table_of(drawn(landscape(k % 10), design, 120, 15, rng), RIVER, permutations=99)["p_value"]
        for design in DESIGNS
        for k in range(20)
    ]
    assert np.mean(np.array(p_values) <= 0.05) <= 0.08


def test_any_crs_and_the_written_layer(plants, tmp_path):
    test = ggv.barrier_test(plants, LINES, by="name", permutations=199)
    gpd.read_file(LINES).to_crs(4326).to_file(tmp_path / "lines.shp")
    other = ggv.barrier_test(plants, tmp_path / "lines.shp", by="name", permutations=199)
    assert_allclose(other.table["strength"], test.table["strength"], 1e-2)
    test.to_file(tmp_path / "out.gpkg")
    written = gpd.read_file(tmp_path / "out.gpkg", layer="barriers")
    assert (written["result"].tolist(), written.crs) == (["barrier", "not shown"], test.crs)
    with sqlite3.connect(tmp_path / "out.gpkg") as database:
        (style,) = database.execute("SELECT styleQML FROM layer_styles").fetchone()
    database.close()
    assert 'label="not shown"' in style
    assert "213,94,0,255" in style
    assert [text.get_text()[:5] for text in test.plot().texts[:2]] == ["ridge", "road:"]


def test_the_command_names_its_files(cli):
    given = ["--barrier", f"forest={DATA / 'habitats.gpkg'}", "--barrier", LINES]
    done = cli("barrier-test", DATA / "plants.csv", *given, "--permutations", 19)
    assert [line.split(",")[0] for line in done.stdout.splitlines()[1:]] == ["forest", "lines"]


def test_bad_layers_get_clear_errors(plants, tmp_path):
    lines = gpd.read_file(LINES)
    lines[:0].to_file(tmp_path / "empty.gpkg")
    for name in "ab":
        lines.to_file(tmp_path / "two.gpkg", layer=name)
    cases = [
        (tmp_path / "empty.gpkg", None, "is empty"),
        (tmp_path / "two.gpkg", None, "layername=a"),
        (tmp_path / "none.gpkg", None, "does not exist"),
        (DATA / "plants.csv", None, "no layer of lines"),
        (lines.centroid, None, "holds points"),
        (lines.translate(1e5), None, "passes among the samples"),
        (lines, "kind", "no attribute 'kind'"),
        (lines.assign(name=["a", None]), "name", "have no 'name'"),
        ([LINES, LINES], None, "one name"),
        ({}, None, "No barrier was given"),
    ]
    for source, by, message in cases:
        with pytest.raises(ggv.GeogenvarError, match=message):
            ggv.barrier_test(plants, source, by=by)
