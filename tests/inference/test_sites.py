"""Whole sites are exchanged."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import geogenvar as ggv
from geogenvar.inference.exchange import Exchange
from geogenvar.sampling.sites import tight_clusters
from tests.population import population
from tests.support import assert_calibrated, random_calls, random_positions, to_samples

BREAKS = [0, 30, 60, 150]


@pytest.fixture(scope="module")
def structured():
    rng = np.random.default_rng(0)
    return population(rng, 10, markers="microsatellite", size=1500, sigma=0.025, shores=True)


@pytest.mark.parametrize("analysis", [ggv.variogram, ggv.correlogram])
def test_simulations_are_curves_of_moved_sites(analysis):
    rng = np.random.default_rng(1)
    places = np.unique(random_positions(rng, 9), axis=0)
    site = np.repeat(np.arange(9), rng.integers(1, 6, 9))
    calls = random_calls(rng, len(site), 4, missing=0.15)
    curve = analysis(to_samples(calls, places[site]), breaks=BREAKS, permutations=3, seed=4)
    assert (curve.options["sites"], curve.options["n_sites"]) == ("positions", 9)
    rng = np.random.default_rng(4)
    orders = Exchange(9).orders(3, rng if analysis is ggv.variogram else rng.spawn(1)[0])
    for order, simulated in zip(orders[1:], curve.simulations, strict=True):
        moved = analysis(to_samples(calls, places[np.argsort(order)[site]]), breaks=BREAKS)
        assert_allclose(simulated[1:], moved.table["value"][1:])
    assert np.ptp(curve.simulations[:, 0]) > 0  # Within sites, individuals move.


@pytest.mark.parametrize("spread", [0, 30])
@pytest.mark.long
def test_sites_that_differ_make_no_pattern(structured, spread):
    rng, rows = np.random.default_rng(2), []
    for seed in range(60):
        field = structured.at_sites(14, rng.integers(4, 12, 14), rng, spread).shuffled(rng)
        options = {"sites": "site" if spread else None, "permutations": 99, "seed": seed}
        curve = ggv.correlogram(samples := field.samples(), **options)
        fooled = ggv.correlogram(samples, **options | {"sites": False}).p_value
        slope = ggv.kinship_slope(samples, **options).p_value
        rows.append([curve.p_value, ggv.variogram(samples, **options).p_value, slope, fooled])
    *honest, fooled = np.transpose(rows)
    for p_values in honest:
        assert_calibrated(p_values)
    assert (fooled <= 0.05).mean() > 0.5


def test_a_cline_across_sites_is_found_and_told_from_their_differences(structured):
    samples = structured.at_sites(14, 15, np.random.default_rng(3)).samples()
    curve = ggv.correlogram(samples, permutations=199, seed=1)
    assert curve.p_value <= 0.05
    assert f"is {curve.table['value'][0]:.3g} within sites" in curve.summary()
    assert "Sites differ" in curve.summary()


def test_named_sites_change_the_test_and_not_the_values(structured):
    samples = structured.at_sites(14, 10, np.random.default_rng(4), spread=20).samples()
    options = {"breaks": [0, 150, 3000, 6000], "permutations": 19}
    with pytest.warns(ggv.GeogenvarWarning, match="14 tight clusters"):
        plain = ggv.variogram(samples, **options)
    named = ggv.variogram(samples, sites="site", **options)
    assert_allclose(named.table["value"], plain.table["value"])
    assert named.table["within_sites"].tolist() == [True, False, False]


def test_scattered_individuals_form_no_clusters():
    rng = np.random.default_rng(5)
    assert all(tight_clusters(random_positions(rng, n)) is None for n in (20, 100, 1000))
    assert tight_clusters(np.column_stack([np.arange(50.0), np.zeros(50)])) is None


def test_three_sites_get_no_verdict(structured):
    samples = structured.at_sites(3, 20, np.random.default_rng(6)).samples()
    assert "3 sites are too few" in ggv.kinship_slope(samples, lag=5000, seed=1).summary()
