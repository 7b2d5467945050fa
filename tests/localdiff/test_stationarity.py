from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist, pdist, squareform
from scipy.stats import binom

import geogenvar as ggv
from geogenvar.genetics.site_similarity import Similarity
from geogenvar.localdiff import null
from geogenvar.localdiff.stationarity import _standardised, distance_correlation
from geogenvar.simulation.lattice import Lattice
from tests.localdiff.scenarios import DEMES, LANDSCAPES, SCHEMES, SQUARE, positions, simulate
from tests.support import random_calls, random_positions, to_samples


def test_distance_correlation_equals_the_sums_of_its_definition():
    rng = np.random.default_rng(0)
    xy = rng.random((9, 2))
    values = xy[:, 0] ** 2 + rng.random(9)
    a, b = np.abs(values[:, None] - values), cdist(xy, xy)

    def covariance(u, v):
        return (u * v).mean() + u.mean() * v.mean() - 2 * np.einsum("ij,ik", u, v).sum() / 9**3

    squared = covariance(a, b) / np.sqrt(covariance(a, a) * covariance(b, b))
    assert distance_correlation(values, b) == pytest.approx(squared**0.5)


def test_a_null_map_is_standardised_by_the_other_worlds():
    maps, world = np.random.default_rng(1).normal(size=(13, 7)), np.arange(12) // 3
    z, peaks = _standardised(maps[12], maps[:12], world)
    assert_allclose(z, (maps[12] - maps[:12].mean(0)) / maps[:12].std(0, ddof=1))
    for own, label, peak in zip(maps, world, peaks, strict=False):
        others = maps[:12][world != label]
        assert peak == pytest.approx(np.abs((own - others.mean(0)) / others.std(0, ddof=1)).max())


@pytest.mark.parametrize("inbreeding", [0.0, 1.0])
def test_null_counts_keep_the_gaps_and_the_inbreeding(inbreeding):
    rng = np.random.default_rng(2)
    alleles, copies = rng.integers(3, size=(5, 14), dtype=np.uint8), rng.integers(7, size=(2, 5))
    counts, expected, starts, ploidy = np.zeros((2, 15)), np.zeros((2, 5, 3)), [0, 8], [2, 3]
    sampling = (np.array(starts), copies, np.array(ploidy), inbreeding)
    null._count(alleles, 3 * np.arange(5), *sampling, counts, rng)
    for site, locus in np.ndindex(2, 5):
        for copy in range(copies[site, locus]):
            source = copy - copy % ploidy[site] if inbreeding else copy
            expected[site, locus, alleles[locus, starts[site] + source]] += 1
    assert_array_equal(counts, expected.reshape(2, 15))


@pytest.mark.long
def test_stationary_data_are_seldom_rejected():
    """A short form of tests/benchmarks/stationarity_calibration.py."""
    rng, p_values = np.random.default_rng(3), []
    for scheme in SCHEMES * 3:
        options = {"individuals": 1 if scheme == "scattered" else 3, "migration": rng.uniform(1, 4)}
        samples = simulate(positions(scheme, rng, 60), rng, n_loci=80, **options)
        test = ggv.local_diff(samples).test_stationarity(39, seed=len(p_values), resolution=1)
        p_values.append([test.p_value, test.map_p_value])
    for level in (0.05, 0.3):
        assert ((np.array(p_values) <= level).sum(axis=0) <= binom.ppf(0.995, 15, level)).all()


@pytest.mark.parametrize("name", ["barriers", "gradient"])
@pytest.mark.long
def test_the_reference_landscapes_are_rejected(shared_simulation, name):
    test = ggv.local_diff(shared_simulation(name)).test_stationarity(seed=1)
    print(test)
    assert test.p_value <= 0.05 and test.map_p_value <= 0.05


def test_zones_lie_on_the_barriers_among_scattered_individuals(tmp_path):
    rng = np.random.default_rng(4)
    landscape = LANDSCAPES["barriers"]
    samples = simulate(positions("scattered", rng, 150), rng, n_loci=400, **landscape)
    test = ggv.local_diff(samples).test_stationarity(39, seed=1, habitat=SQUARE, resolution=0.5)
    assert test.map_p_value == 1 / 40 == np.nanmin(test.map.bands["p_value"])
    zones, cells = test.zones, test.map.table
    high = zones[zones["kind"] == "high"]
    assert high.intersects(landscape["barriers"].geometry[0]).any()
    assert high.distance(landscape["barriers"].union_all()).max() < 1
    inside = shapely.contains_xy(zones.union_all(), cells["x"], cells["y"])
    assert_array_equal(inside, cells["p_value"] <= 0.05)


def test_a_map_says_nothing_where_the_sites_do_not(demes):
    options = {"seed": 1, "migration": 2, "resolution": 1, "null_loci": 100}
    short = ggv.local_diff(demes, prior={"range": 1.5})
    wide = shapely.box(-8, -8, 17, 17)
    cells = short.test_stationarity(19, habitat=wide, spacing=2, **options).map.table
    sites = shapely.multipoints(short.table[["x", "y"]].to_numpy())
    assert len(cells) > 50
    assert shapely.distance(sites, shapely.points(cells[["x", "y"]].to_numpy())).max() < 3
    none = ggv.local_diff(demes, prior={"range": 1e-4}).test_stationarity(19, **options)
    assert none.zones.empty and np.isfinite(none.map_p_value)


def test_the_fitted_rate_is_the_true_one():
    samples = simulate(DEMES, np.random.default_rng(5), individuals=2, n_loci=600, migration=2)
    test = ggv.local_diff(samples).test_stationarity(19, seed=1, habitat=SQUARE, resolution=1)
    assert test.null["migration"].median() == pytest.approx(2, rel=0.25)
    assert test.options["spacing"] == pytest.approx(1)


def test_the_slope_is_a_regression_in_which_near_pairs_weigh_most():
    rng = np.random.default_rng(5)
    xy, values = rng.uniform(0, 9, (12, 2)), rng.random(66)
    similarity = Similarity.from_dissimilarity(squareform(values))
    slope = null._Slope.on(xy, Lattice.over(xy, SQUARE, 1, None), near=True)
    apart = pdist(xy) + 0.5
    assert slope.of(similarity) == pytest.approx(
        np.polyfit(np.log(apart), values, 1, w=apart**-1.5)[0]
    )


def test_sites_along_a_strip_get_narrow_and_round_habitats():
    rng = np.random.default_rng(5)
    strip = np.indices((60, 4)).reshape(2, -1).T * 1.0
    survey = SimpleNamespace(xy=strip, sizes=np.full(len(strip), 5))
    laid = null.lattices(survey, shapely.box(0, 0, 59, 3), False, None, 20, rng)
    shapes = [np.divide(*np.ptp(lattice.xy, axis=0)[::-1]) for lattice in laid]
    assert min(shapes) < 0.4 and max(shapes) > 0.9


def test_a_seed_repeats_on_any_threads_and_any_split_of_the_work(demes, monkeypatch):
    diff, seen = ggv.local_diff(demes), []
    options = {"seed": 7, "migration": "paper", "null_loci": 60, "resolution": 1}
    one = diff.test_stationarity(39, threads=1, progress=lambda *at: seen.append(at), **options)
    monkeypatch.setattr(null, "_EVENTS_PER_TASK", 1)
    other = diff.test_stationarity(39, threads=3, **options)
    assert one.null.equals(other.null) and one.table.equals(other.table)
    assert (null.LABEL, 20, 20) in seen
    assert one.p_value == min(1, 2 * one.table["p_value"][:2].min())
    assert 1 < one.null["migration"].min() < 2 and 19 < one.null["migration"].max() < 20
    assert len(one.ms_commands) == 39 and one.ms_commands[0].startswith("ms 200 60 -s 1 -I ")


def test_a_line_a_matrix_bands_and_gaps_can_be_tested(demes):
    line = np.column_stack([np.arange(20), np.arange(20)])
    wall = {"barriers": shapely.LineString([(19, 0), (0, 19)]), "barrier_age": 20}
    options = {"individuals": 8, "n_loci": 300, "markers": "dominant", "seed": 1}
    diff = ggv.local_diff(ggv.simulate_stepping_stone(line, **options, **wall))
    assert diff.options["neighbours"] == 2
    assert diff.test_stationarity(39, seed=1).zones.intersects(wall["barriers"]).any()

    fst, quick = ggv.pairwise_fst(demes), {"seed": 1, "migration": 2, "resolution": 1}
    given = {"matrix": fst.matrix, "positions": fst.sites, "n_loci": 300}
    matrix = ggv.local_diff_from_matrix(**given, kind="fst", individuals="n_individuals")
    test, genes = (
        diff.test_stationarity(19, **quick)
        for diff in (matrix, ggv.local_diff(demes, similarity="fst"))
    )
    assert_allclose(test.table["observed"][:2], genes.table["observed"][:2], 1e-6)
    assert_allclose(test.table["null_median"][0], genes.table["null_median"][0], 0.25)
    for options, message in (
        ({"kind": "fst"}, "individuals="),
        ({"kind": "dissimilarity"}, "Only"),
    ):
        with pytest.raises(ggv.GeogenvarError, match=message):
            ggv.local_diff_from_matrix(**given, **options).test_stationarity()

    rng = np.random.default_rng(6)
    calls = random_calls(rng, 40, 12, ploidies=(2, 4), missing=0.2, half_missing=0.1)
    mixed = ggv.local_diff(to_samples(calls, random_positions(rng, 40, shared=0.5)))
    assert np.isfinite(mixed.test_stationarity(19, seed=1, migration=5).null).all(axis=None)


@pytest.mark.parametrize(
    "options",
    [{"replicates": 5}, {"migration": "fast"}, {"migration": 0}, {"level": 5}, {"null_loci": 301}],
)
def test_faulty_options_are_refused(demes, options):
    with pytest.raises(ggv.GeogenvarError, match=f"`{next(iter(options))}=`"):
        ggv.local_diff(demes).test_stationarity(**options)
