"""Circuit distances against a dense twin, Circuitscape, and what physics says."""

import itertools
import json
import re

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from numpy.testing import assert_allclose

import geogenvar as ggv
from geogenvar.base.errors import InputError, LimitError
from tests.landscape.support import ELEVATION, points, write_raster
from tests.support import DATA


def at_cells(cells):
    """Points in the middle of (row, column) cells of a default raster."""
    return points((np.array(cells)[:, ::-1] + 0.5) * [1, -1])


def naive_circuit(resistance, cells, neighbours, average):
    """Distances and cumulative current, by solving the whole circuit for each pair."""
    nodes = [tuple(cell) for cell in np.argwhere(np.isfinite(resistance))]
    links = np.zeros((len(nodes), len(nodes)))
    for (i, a), (j, b) in itertools.permutations(enumerate(nodes), 2):
        length = np.hypot(a[0] - b[0], a[1] - b[1])
        if length <= (1 if neighbours == 4 else 1.5):
            r, s = resistance[a], resistance[b]
            links[i, j] = (
                (1 / r + 1 / s) / 2 if average == "conductance" else 2 / (r + s)
            ) / length
    laplacian = np.diag(links.sum(axis=1)) - links
    inverse = np.linalg.pinv(laplacian, 1e-11)
    distances, current = np.zeros((len(cells), len(cells))), resistance * 0
    for (i, a), (j, b) in itertools.combinations(enumerate(map(tuple, cells)), 2):
        fed = np.array([(node == a) - (node == b) for node in nodes], float)
        volts = inverse @ fed
        distances[i, j] = distances[j, i] = np.inf
        if np.allclose(laplacian @ volts, fed):
            distances[i, j] = distances[j, i] = fed @ volts
            out = np.maximum(links * (volts[:, None] - volts), 0)
            current[np.isfinite(resistance)] += np.maximum(out.sum(axis=0), out.sum(axis=1))
    return distances, current


@pytest.mark.parametrize("average", ["conductance", "resistance"])
@pytest.mark.parametrize("neighbours", [4, 8])
@pytest.mark.parametrize("shape", [(9, 7), (1, 14), (4, 13)])
def test_distances_and_current_equal_the_twin(tmp_path, shape, neighbours, average):
    rng = np.random.default_rng([*shape, neighbours])
    resistance = np.exp(rng.normal(0, 1.5, shape))
    resistance[rng.random(shape) < 0.2] = resistance[:, 4] = np.nan
    cells = rng.permutation(np.argwhere(np.isfinite(resistance)))[:7]
    raster = write_raster(tmp_path / "r.tif", resistance)
    distances, current = naive_circuit(resistance, cells, neighbours, average)
    options = {"neighbours": neighbours, "average": average}
    with pytest.warns(ggv.GeogenvarWarning, match="cut off"):
        assert_allclose(ggv.circuit_distances(at_cells(cells), raster, **options), distances)
    both = ggv.circuit_distances(at_cells(cells), raster, current=True, **options)
    assert_allclose(both, distances)
    assert_allclose(both.current.values, current, atol=1e-9)


def test_circuitscape_is_matched(reference, tmp_path):
    for case in json.loads(reference("reference/circuit.json").read_text())["cases"]:
        resistance, cells = np.array(case["resistance"], float), np.array(case["cells"])
        passable = np.isfinite(resistance[*cells.T])
        expected = np.array(case["distances"], float)[np.ix_(passable, passable)]
        raster = write_raster(tmp_path / "r.tif", resistance)
        options = {name: case[name] for name in ("neighbours", "average")}
        found = np.array(ggv.circuit_distances(at_cells(cells[passable]), raster, **options))
        known = ~np.isnan(expected)
        assert (expected[known] > 0).sum() > 10
        assert_allclose(found[known], np.where(expected < 0, np.inf, expected)[known], rtol=1e-6)


@pytest.mark.parametrize(
    ("transform", "neighbours"),
    [((2, 0, 0, 0, -1, 0), 4), ((2, 0, 0, 0, -1, 0), 8), ((1, 0.4, 0, 0, -1, 0), 8)],
)
def test_oblong_and_slanted_cells_favour_no_direction(tmp_path, transform, neighbours):
    columns = 120 // transform[0]
    raster = write_raster(tmp_path / "r.tif", np.ones((120, columns)), transform)
    centre = np.array(rasterio.Affine(*transform) @ (columns / 2 + 0.5, 60.5))
    xy = centre + np.array([(0, 0), (10, 0), (0, 10), (6, 8), (-6, 8)])
    found = np.array(ggv.circuit_distances(points(xy), raster, neighbours=neighbours))[0, 1:]
    assert np.ptp(found) < 0.015 * found.mean()


def test_cells_in_degrees_are_measured_on_the_ground(tmp_path):
    raster = write_raster(
        tmp_path / "r.tif", np.ones((61, 121)), (0.01, 0, 0, 0, -0.01, 60.3), 4326
    )
    xy = np.array([0.605, 59.995]) + np.array([(0, 0), (0.2, 0), (0, 0.1)])
    _, east, north = np.array(ggv.circuit_distances(points(xy, 4326), raster))[0]
    assert east == pytest.approx(north, rel=0.01)


def test_one_cell_is_distance_zero_and_barriers_cannot_be_crossed(tmp_path):
    raster = write_raster(tmp_path / "r.tif", np.ones((10, 10)))
    wall = shapely.LineString([(0, 0), (10, -10)]).buffer(0.01)
    places = points([(7.2, -1.2), (7.7, -1.7), (1.5, -8.5)])
    with pytest.warns(ggv.GeogenvarWarning) as warned:
        found = np.array(ggv.circuit_distances(places, raster, barriers=wall))
    assert list(found[0]) == [0, 0, np.inf]
    assert "only 2 cells" in str(warned[0].message)


def test_a_large_raster_is_refused_with_a_resolution_that_fits(tmp_path):
    raster = write_raster(tmp_path / "r.tif", np.ones((400, 400)), (30, 0, 0, 0, -30, 0))
    places = points([(100, -100), (9000, -9000)])
    with pytest.raises(LimitError, match="160,000 cells") as refusal:
        ggv.circuit_distances(places, raster, memory="20MB")
    advised = float(re.search(r"resolution=(\d+)", str(refusal.value))[1])
    assert np.array(ggv.circuit_distances(places, raster, memory="20MB", resolution=advised)).any()
    with pytest.raises(LimitError):
        ggv.circuit_distances(places, raster, memory="20MB", resolution=advised - 30)


@pytest.mark.parametrize(
    ("corner", "options", "message"),
    [
        (0.0, {}, "a circuit cannot have"),
        (1e12, {}, "rounding"),
        (1.0, {"neighbours": 6}, "4 or 8"),
        (1.0, {"average": "mean"}, "conductance, resistance"),
    ],
)
def test_mistakes_are_named(tmp_path, corner, options, message):
    raster = write_raster(tmp_path / "r.tif", np.array([[1, 1], [1, corner]]))
    with pytest.raises(InputError, match=message):
        ggv.circuit_distances(at_cells([(0, 0), (0, 1)]), raster, **options)


def test_the_command_writes_a_matrix_for_analyses_and_the_current(cli, plants, tmp_path):
    matrix, current = tmp_path / "circuit.csv", tmp_path / "current.tif"
    options = ("--resistance", ELEVATION, "--resolution", 300, "-o", matrix, "--current", current)
    assert cli("circuit-distances", DATA / "plants.csv", *options).exit_code == 0
    direct = ggv.circuit_distances(plants, ELEVATION, resolution=300)
    assert_allclose(pd.read_csv(matrix, index_col=0), direct, rtol=1e-6)
    with rasterio.open(current) as written:
        assert written.descriptions == ("cumulative_current",)
        assert written.crs is not None
    assert ggv.variogram(plants, distances=direct).plot().get_xlabel().endswith("resistance units)")
    with pytest.raises(InputError, match="current=True"):
        _ = direct.current
