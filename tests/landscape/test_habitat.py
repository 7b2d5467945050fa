"""Ways that stay on land, at sea or within polygons."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist, pdist, squareform

import geogenvar as ggv
from geogenvar.errors import InputError
from geogenvar.samples.individuals import plane_of
from geogenvar.space.habitat import Habitat, habitat_advice
from geogenvar.space.habitat_paths import Unfolding
from tests.support import random_calls, to_samples

# A horseshoe, open to the north.
SHOE = shapely.box(0, 0, 100, 100) - shapely.box(35, 25, 65, 101)


def at(xy, crs=None):
    return to_samples(random_calls(np.random.default_rng(0), len(xy), 3), xy, crs)


def inside(shape, count):
    xy = np.random.default_rng(1).uniform(0, 100, (4 * count, 2))
    return xy[shapely.contains_xy(shape, *xy.T)][:count]


def naive_ways(shape, xy):
    """Shortest paths over every straight line between points and corners that stays inside."""
    points = np.vstack([xy, shapely.get_coordinates(shape)[:-1]])
    clear = [[shape.covers(shapely.LineString([a, b])) for a in points] for b in points]
    return shortest_path(cdist(points, points) * clear)[: len(xy), : len(xy)]


def test_ways_match_the_shortest_paths_round_the_corners():
    xy = inside(SHOE, 25)
    found = ggv.habitat_distances(at(xy), SHOE)
    assert_allclose(found, naive_ways(SHOE, xy), rtol=0.02, atol=0.5)
    assert (np.asarray(found) > 2 * cdist(xy, xy)).any()
    assert ggv.variogram(at(xy), distances=found).table["n_pairs"].sum() > 0


def test_an_unfolding_follows_the_ways_better_than_straight_lines():
    xy = inside(SHOE, 40)
    habitat = Habitat.of(SHOE, plane_of(at(xy)), None, list(range(40)))
    ways = squareform(naive_ways(SHOE, xy), checks=False)
    errors = [np.abs(pdist(points) - ways).mean() for points in (Unfolding.of(habitat)(xy), xy)]
    assert errors[0] < errors[1] / 3


def test_a_site_just_outside_is_moved_in_and_a_far_one_is_refused():
    xy = inside(SHOE, 10)
    with pytest.warns(ggv.GeogenvarWarning, match="1 of 11 individuals lie just outside"):
        assert np.isfinite(ggv.habitat_distances(at([*xy, (36, 80)]), SHOE)).all()
    with pytest.raises(InputError, match=r"outside the habitat.s polygons \(.10"):
        ggv.habitat_distances(at([*xy, (50, 80)]), SHOE)
    with pytest.raises(InputError, match="needs points on the Earth"):
        ggv.habitat_distances(at(xy), "sea")


def test_islands_are_not_connected():
    islands = gpd.GeoSeries([shapely.box(0, 0, 40, 100), shapely.box(60, 0, 100, 100)])
    with pytest.warns(ggv.GeogenvarWarning, match="No path joins 2 pairs"):
        found = ggv.habitat_distances(at([(5, 5), (5, 90), (90, 50)]), islands)
    assert np.isinf(found).sum() == 4


def test_the_sea_way_from_biscay_to_the_gulf_of_lion_passes_gibraltar():
    samples = at([(-3, 45), (4, 42.5), (-10, 42)], 4326)
    assert 2600e3 < np.asarray(ggv.habitat_distances(samples, "sea"))[0, 1] < 3000e3
    assert "`habitat=sea`" in habitat_advice(plane_of(samples))


def test_the_land_way_goes_round_lake_victoria():
    samples = at([(31.4, -1.2), (34.6, -1.2), (33, 1)], 4326)
    assert np.asarray(ggv.habitat_distances(samples, "land"))[0, 1] > 1.3 * 356e3
    assert "`habitat=land`" in habitat_advice(plane_of(samples))
    assert habitat_advice(plane_of(at([(2, 47), (4, 46), (3, 48)], 4326))) == ""
