"""Least-cost distances."""

import itertools
import math

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import Geod
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

import geogenvar as ggv
from geogenvar.base.errors import InputError, LimitError
from tests.landscape.support import ELEVATION, HABITATS, points, write_raster

ENDS = [[0.5, -0.5], [9.5, -0.5]]


@pytest.fixture
def costs_on(tmp_path):
    """Costs between points on unit cells, where (x, y) is (column, -row)."""

    def compute(values, xy, **options):
        raster = write_raster(tmp_path / "r.tif", np.asarray(values, float))
        return np.array(ggv.cost_distances(points(xy), raster, **options))

    return compute


def naive_segment(resistance, start, end):
    """Add up the length in each cell. Two impassable cells that meet at a corner are closed."""
    line, total = shapely.LineString([start, end]), 0.0
    low, high = np.minimum(start, end).astype(int), np.maximum(start, end).astype(int) + 1
    corners = []
    for i, j in itertools.product(*map(range, low, high)):
        inside = line.intersection(shapely.box(i, j, i + 1, j + 1))
        if inside.length > 1e-9:
            total += inside.length * resistance[i, j]
        elif not inside.is_empty and np.isinf(resistance[i, j]):
            corners.append(tuple(np.round(inside.coords[0])))
    return np.inf if len(set(corners)) < len(corners) else total


def test_against_a_graph_built_from_the_definition(costs_on):
    rng = np.random.default_rng(1)
    resistance = np.where(rng.random((5, 11)) < 0.25, np.inf, rng.lognormal(size=(5, 11)))
    open_cells = np.argwhere(np.isfinite(resistance))
    own = rng.permutation(open_cells)[:7] + rng.uniform(0.05, 0.95, (7, 2))
    nodes = np.vstack([own, open_cells + 0.5])
    graph = np.full((len(nodes), len(nodes)), np.inf)
    for a, b in itertools.combinations(range(len(nodes)), 2):
        gap = np.abs(nodes[a].astype(int) - nodes[b].astype(int))
        if b < len(own) or (gap.max() <= 3 and (a < len(own) or math.gcd(*gap) == 1)):
            graph[a, b] = graph[b, a] = naive_segment(resistance, nodes[a], nodes[b])
    centres, entries = shortest_path(graph[7:, 7:]), graph[:7, 7:]
    by_centres = (entries[:, None, :, None] + centres + entries[None, :, None, :]).min(axis=(2, 3))
    expected = np.minimum(by_centres, graph[:7, :7])
    np.fill_diagonal(expected, 0)
    values = np.where(np.isinf(resistance), np.nan, resistance)
    assert_allclose(costs_on(values, own[:, ::-1] * [1, -1]), expected, rtol=1e-12)


def test_uniform_resistance_gives_straight_lines_in_every_direction(costs_on):
    angles = np.radians(np.arange(0, 360, 3))
    ring = np.round(45 * np.column_stack([np.cos(angles), np.sin(angles)]))
    anywhere = np.random.default_rng(2).uniform(-20, 20, (30, 2))
    xy = np.vstack([[[0, 0], [1, 0], [2, 1], [4, 1]], ring, anywhere]) + np.array([50.5, -50.5])
    apart = ~np.eye(len(xy), dtype=bool)
    excess = costs_on(np.full((101, 101), 2), xy)[apart] / (2 * cdist(xy, xy)[apart]) - 1
    assert excess.min() > -1e-12 and excess.max() < 0.014


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        (4326, (0.01, 0, 10, 0, -0.01, 68)),
        (4326, (0.01, 0, 179.7, 0, -0.01, -16)),
        (3857, (500, 0, 1e6, 0, -500, 8e6)),
        (2227, (300, 0, 6e6, 0, -300, 2e6)),
        (32632, (100, 20, 5e5, 10, -35, 5e6)),
    ],
)
def test_lengths_are_metres_on_the_ground_in_any_crs(tmp_path, crs, transform):
    raster = write_raster(tmp_path / "r.tif", np.ones((60, 60)), transform, crs)
    cells = np.random.default_rng(3).permutation(np.argwhere(np.ones((60, 60))))[:25] + 0.5
    xy = np.column_stack([cells, np.ones(25)]) @ np.reshape(transform, (2, 3)).T
    frame = points(xy, crs).to_crs(4326)
    (i, j), lon_lat = np.triu_indices(25, 1), frame.get_coordinates().to_numpy()
    geodesic = Geod(ellps="WGS84").inv(*lon_lat[i].T, *lon_lat[j].T)[2]
    excess = np.array(ggv.cost_distances(frame, raster))[i, j] / geodesic - 1
    assert excess.min() > -0.002 and excess.max() < 0.016


def test_paths_cross_the_seam_of_a_global_raster(tmp_path):
    raster = write_raster(tmp_path / "r.tif", np.ones((20, 360)), (1, 0, 0, 0, -1, 10), 4326)
    costs = ggv.cost_distances(points([[-10.5, 0.5], [10.5, 0.5]], 4326), raster)
    assert_allclose(np.array(costs)[0, 1], 21 * 111_315, rtol=1e-3)


@pytest.mark.parametrize("kind", ["nodata", "class", "polygon"])
def test_around_a_wall_the_path_follows_the_geometry(costs_on, kind):
    values, options = np.ones((100, 101)), {}
    if kind == "polygon":
        options = {"barriers": shapely.box(50.4, -79.9, 50.6, 0)}
    else:
        values[:80, 50] = np.nan if kind == "nodata" else 7
        options = {"costs": {1: 1, 7: np.inf}} if kind == "class" else {}
    found = costs_on(values, [[10.5, -20.5], [80.5, -10.5]], **options)[0, 1]
    taut = np.hypot(39.5, 59.5) + 1 + np.hypot(29.5, 69.5)
    assert taut <= found < 1.02 * taut


def test_a_path_bends_at_a_change_of_resistance_as_light_does(costs_on):
    values = np.where(np.arange(100) < 50, 1, 3) * np.ones((80, 1))
    crossing = np.linspace(0, 60, 6001)
    best = (np.hypot(39.5, crossing) + 3 * np.hypot(40.5, 60 - crossing)).min()
    assert best <= costs_on(values, [[10.5, -10.5], [90.5, -70.5]])[0, 1] < 1.014 * best


def test_no_move_jumps_or_slips_through_a_thin_wall(costs_on):
    values = np.ones((10, 10))
    values[:, 4] = 101
    assert_allclose(costs_on(values, ENDS)[0, 1], 109)
    diagonal = np.where(np.eye(10), np.nan, 1)
    with pytest.warns(ggv.GeogenvarWarning, match=r"No path joins 2 pairs.*1 individuals \('2'\)"):
        found = costs_on(diagonal, [[5.5, -4.5], [9.5, -0.5], [4.5, -5.5]])
    assert_array_equal(np.isinf(found), [[0, 0, 1], [0, 0, 1], [1, 1, 0]])


def test_individuals_keep_their_own_positions(costs_on):
    found = costs_on(np.full((2, 2), 5), [[0.1, -0.1], [0.4, -0.5], [0.1, -0.1], [2, -2]])
    assert_allclose(found[0], [0, 2.5, 0, 5 * np.hypot(1.9, 1.9)], rtol=1e-8)
    assert_array_equal(costs_on(np.zeros((3, 10)), ENDS), np.zeros((2, 2)))


def test_impassable_individuals_are_named_or_moved(costs_on):
    values = np.ones((1, 10))
    values[0, :2] = np.nan
    for options in ({}, {"snap": 1.9}):
        with pytest.raises(InputError, match=r"1 of 2 .* impassable .*\('0'\).* is 2 map units"):
            costs_on(values, ENDS, **options)
    with pytest.warns(ggv.GeogenvarWarning, match="moved by up to 2 map units"):
        assert_allclose(costs_on(values, ENDS, snap=2)[0, 1], 7)


def test_blocks_keep_the_cost_of_a_wall_and_a_margin_limits_detours(costs_on):
    values, ends = np.ones((31, 31)), [[1.5, -1.5], [28.5, -1.5]]
    values[:, 13] = 31
    assert_allclose(costs_on(values, ends, resolution=3)[0, 1], 57)
    values[:20, 13] = np.nan
    assert 57 < costs_on(values, ends, resolution=3)[0, 1] < np.inf
    assert costs_on(values, ends, margin=10)[0, 1] == np.inf


def test_barriers_may_be_in_another_crs(plants):
    lake = shapely.Polygon(gpd.read_file(HABITATS).geometry[0].geoms[0].interiors[0])
    shores = points([[741_500, 6_363_600], [743_300, 6_363_600]], 2154).to_crs(4326)
    flat = {"costs": np.ones_like, "barriers": gpd.GeoSeries([lake], crs=3035)}
    found = np.array(ggv.cost_distances(shores, ELEVATION, **flat))[0, 1]
    around = [2 * np.sqrt(900**2 - r**2) + 2 * r * np.arcsin(r / 900) for r in (590, 750)]
    assert around[0] < found < around[1]


def test_variograms_take_the_result_by_id_and_threads_change_nothing(plants, tmp_path, cli):
    few, options = plants[:40], {"costs": lambda h: 1 + 19 * (h > 1350), "resolution": 300}
    costs = ggv.cost_distances(few, ELEVATION, threads=2, **options)
    assert_array_equal(costs, ggv.cost_distances(few, ELEVATION, threads=1, **options))
    assert costs.matrix.index.tolist() == costs.matrix.columns.tolist() == few.ids
    expected = ggv.variogram(few, distances=np.array(costs), lag=4000).table
    pd.testing.assert_frame_equal(
        ggv.variogram(few[::-1], distances=costs, lag=4000).table, expected
    )
    pairs = ggv.correlogram(few, distances=costs, lag=4000, permutations=0).table["n_pairs"]
    assert_array_equal(pairs, expected["n_pairs"])


def test_mistakes_are_explained(costs_on, plants, tmp_path):
    ones = np.ones((3, 10))
    for values, xy, options, message in [
        (ones - 6, ENDS, {}, "negative costs, down to -5"),
        (ones, ENDS, {"costs": np.negative}, "negative costs"),
        (ones, ENDS, {"costs": {1: -2}}, "negative or missing for the classes '1'"),
        (ones, ENDS, {"costs": {2: 1}}, "no cost for the classes '1'"),
        (ones, ENDS, {"costs": {"forest": 1}}, "a number for each class"),
        (ones, ENDS, {"costs": np.mean}, "a number for each"),
        (ones * np.nan, ENDS, {}, "No cell"),
        ([ones, ones], ENDS, {}, "2 bands"),
        (ones, [[1, -1], [50, 50]], {}, r"1 of 2 individuals lie outside r.tif \('1'\)"),
        (ones, [[40, 40], [50, 50]], {}, "does not overlap.*x 0 to 10.*x 40 to 50"),
    ]:
        with pytest.raises(InputError, match=message):
            costs_on(values, xy, **options)
    with pytest.raises(InputError, match="has no CRS"):
        ggv.cost_distances(plants, tmp_path / "r.tif")
    with pytest.raises(LimitError, match=r"15,400 cells.*`resolution=200`"):
        ggv.cost_distances(plants[:3], ELEVATION, memory="1MB")
