"""Results and messages that could mislead."""

import geopandas as gpd
import numpy as np
import pytest

import geogenvar as ggv
from geogenvar.base.errors import InputError
from tests.population import Field, population
from tests.support import random_calls, random_positions, to_samples


@pytest.fixture(scope="module")
def land():
    return population(np.random.default_rng(0), 200, size=1500, sigma=0.03, shores=True)


@pytest.fixture(scope="module")
def two_clusters(land):
    """Two corners, each shrunk to a small plot."""
    corners = land[np.argsort(land.xy.sum(axis=1))[np.r_[:40, -40:0]]]
    return Field(
        corners.xy / 15 + np.repeat([[0, 0], [7000, 7000]], 40, 0), corners.calls
    ).samples()


def test_default_classes_hold_pairs(two_clusters):
    table = ggv.variogram(two_clusters).table
    assert len(table) > 3
    assert table["n_pairs"].all()
    assert table["n_pairs"].sum() == 80 * 79 / 2


def test_a_range_in_a_gap_is_not_estimated(two_clusters):
    curve = ggv.variogram(two_clusters, breaks=[0, 30, 60, 90, 250, 10700, 10800, 12000])
    with pytest.warns(ggv.GeogenvarWarning, match="known only to lie within"):
        assert np.isnan(curve.fit().practical_range)


def test_t_squared_does_not_depend_on_the_permutations(land):
    samples = land.scattered(80, np.random.default_rng(1)).samples()
    few, many = (ggv.correlogram(samples, permutations=count).t_squared for count in (19, 499))
    assert few == pytest.approx(many)


def test_a_handful_of_pairs_steers_nothing(land):
    field = land.scattered(150, np.random.default_rng(2))
    samples = field.with_repeats(2, np.random.default_rng(2), spread=0).samples()
    curve = ggv.variogram(samples, permutations=199, seed=1)
    zero = curve.table["value"][0]
    assert (curve.table["n_pairs"][0], f"{zero:.4g}" in curve.summary()) == (2, False)
    assert curve.plot().get_ylim()[0] > zero
    assert curve.table["significant"].tolist()[:2] == [False, True]
    assert curve.fit().predict(0) > zero + 0.05


def test_the_whole_earth_gets_geodesic_distances_and_no_map():
    rng = np.random.default_rng(3)
    lon_lat = rng.uniform([-180, -60], [180, 70], (60, 2))
    samples = to_samples(random_calls(rng, 60, 8), lon_lat, 4326)
    study = ggv.analyze(samples, permutations=0)
    assert study["variogram"].options["distances"] == "geodesic"
    assert study["kinship_slope"].table["upper"][0] < 20_100_000
    assert not {"local_diff", "variogram_map", "anisotropy"} & set(study)
    with pytest.raises(InputError, match="too much of the Earth"):
        ggv.local_diff(samples)


def test_no_neighbourhood_size_over_a_continent(land):
    field = land.scattered(100, np.random.default_rng(4))
    frame = field.samples().to_geodataframe()
    for scale, given in ((1, True), (100, False)):
        points = gpd.points_from_xy(*(field.xy * scale + 5e5).T, crs=32631)
        samples = ggv.Samples.from_geodataframe(frame.set_geometry(points), list(frame)[2:])
        slope = ggv.kinship_slope(samples, permutations=99, seed=1)
        assert slope.p_value == 0.01
        assert np.isfinite(slope.neighbourhood_size) == given


@pytest.mark.parametrize("structured", [False, True])
def test_isolation_by_distance_has_one_verdict(land, structured):
    rng = np.random.default_rng(5)
    field = land.scattered(50, rng)
    study = ggv.analyze(
        (field if structured else field.shuffled(rng)).samples(), permutations=99, seed=1
    )
    assert (study["kinship_slope"].p_value <= 0.05) == structured
    assert any("no isolation by distance" in text for text in study.warnings) != structured
    assert "evidence" not in study["isolation_by_distance"].summary()


def test_advice_names_the_command_that_takes_it(cli, tmp_path):
    rng = np.random.default_rng(6)
    lon_lat = random_positions(rng, 30, extent=50) + np.array([-100, 10])
    to_samples(random_calls(rng, 30, 8), lon_lat, 4326).to_file(tmp_path / "in.gpkg")
    advice = "--distances geodesic"
    assert f"{advice}." in cli("variogram", tmp_path / "in.gpkg").stderr
    assert (
        f"{advice} (an option of the variogram command)"
        in cli("variogram-map", tmp_path / "in.gpkg").stderr
    )
