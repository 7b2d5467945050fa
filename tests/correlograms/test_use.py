"""Bad input, results, files and commands."""

import io

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.spatial.distance import cdist

import geogenvar as ggv
from tests.correlograms import simulate
from tests.support import DATA, to_samples

HALVES = gpd.GeoDataFrame({"area": ["W", "E"]}, geometry=shapely.box([0, 50], 0, [50, 100], 100))
OVERLAPPING = HALVES.set_geometry(HALVES.buffer(10))


@pytest.fixture(scope="module")
def samples():
    return simulate.population(np.random.default_rng(0), 60, strength=1.0)


@pytest.mark.parametrize(
    ("analysis", "options", "message"),
    [
        ("correlogram", {"statistic": "morans"}, "cannot be 'morans'"),
        ("correlogram", {"locus": "L99"}, "no locus 'L99'"),
        ("correlogram", {"locus": "L1", "allele": 77}, "'L1' has no allele '77'"),
        ("correlogram", {"allele": 1}, "needs its `locus=`"),
        ("correlogram", {"locus": "L1", "allele": 1, "by_allele": True}, "Leave out `allele=`"),
        ("correlogram", {"distances": np.zeros((5, 5))}, r"shape \(5, 5\).*60 samples"),
        ("correlogram", {"statistic": "moran", "weight_alleles": True}, "goes only with"),
        ("correlogram", {"motif": 2}, "only for `statistic=streiff`"),
        ("correlogram", {"statistic": "streiff", "by_allele": True}, "no form for one allele"),
        ("correlogram", {"permutations": -1}, "whole number"),
        ("correlogram", {"bootstrap": 9, "clones": True}, "resample=loci"),
        ("correlogram", {"bootstrap": 9, "resample": "loci", "locus": "L1"}, "at least two loci"),
        ("correlogram", {"bootstrap": 10**9}, "memory budget"),
        ("group_correlograms", {"by": "age"}, "'age', which is not a column"),
        ("group_correlograms", {"by": "area", "polygons": HALVES[:1]}, "two or more groups"),
        ("group_correlograms", {"by": "area", "polygons": OVERLAPPING}, "polygons overlap"),
        ("group_correlograms", {"by": "side", "locus": "L1", "permute": "loci"}, "no two vary"),
        ("group_correlograms", {"by": "sex", "clones": True, "permute": "individuals"}, "genets"),
        ("kinship_slope", {"distance_range": (9, 3)}, "two rising distances"),
        ("kinship_slope", {"distance_range": (500, 900)}, "the largest distance is"),
        ("kinship_slope", {"distance_range": (0, 1e-3)}, "two or more distances"),
        ("kinship_slope", {"breaks": [0, 1e-3]}, "no F₁"),
        ("kinship_slope", {"density": 0}, "above zero"),
        ("kinship_slope", {"iterate": True}, "needs a `density=`"),
        ("join_counts", {}, "need one `locus=`"),
        ("local_autocorrelation", {"neighbours": 59}, "at most 58"),
        ("local_autocorrelation", {"correction": "none"}, "fdr, holm"),
        ("genetic_covariances", {"statistic": "geary"}, "cannot be 'geary'"),
    ],
)
def test_refusals(samples, analysis, options, message):
    with pytest.raises(ggv.GeogenvarError, match=message):
        getattr(ggv, analysis)(samples, **options)


def test_loci_that_do_not_vary_or_are_untyped_change_nothing():
    rng = np.random.default_rng(1)
    xy = rng.uniform(0, 100, (30, 2))
    alleles = simulate.genes(rng, xy, 3)
    idle = np.broadcast_to([[0, 0], [-1, -1]], (30, 2, 2))
    plain, padded = (simulate.as_samples(a, xy) for a in (alleles, np.hstack([idle, alleles])))
    for statistic in ("smouse_peakall", "loiselle", "moran", "geary", "streiff"):
        assert_frame_equal(*(ggv.correlogram(s, statistic).table for s in (plain, padded)))
    assert_frame_equal(*(ggv.kinship_slope(s, seed=1).table for s in (plain, padded)))
    assert_allclose(*(ggv.genetic_distances(s) for s in (plain, padded)))
    with pytest.raises(ggv.GeogenvarError, match="do not differ at 'L0'"):
        ggv.correlogram(padded, locus="L0")


def test_individuals_that_are_not_connected(samples):
    xy, west = samples.frame.get_coordinates(), (samples.frame["side"] == "west").to_numpy()
    distances = np.where(west[:, None] == west, cdist(xy, xy), np.inf)
    pairs = (np.isfinite(distances).sum() - 60) // 2
    options = {"distances": distances, "breaks": [0, 20, np.inf], "permutations": 19}
    assert ggv.correlogram(samples, bootstrap=9, **options).table["n_pairs"].sum() == pairs
    assert ggv.kinship_slope(samples, **options).table["n_pairs"][0] == pairs
    local = ggv.local_autocorrelation(samples, neighbours=50, distances=distances, permutations=0)
    assert local.table["n_neighbours"].sum() == 2 * pairs


def test_polygons_and_a_column_give_the_same_groups(samples):
    by_column = ggv.group_correlograms(samples, by="side", seed=1)
    by_polygon = ggv.group_correlograms(samples, by="area", polygons=HALVES, seed=1)
    assert_allclose(by_polygon.groups["W"].table["value"], by_column.groups["west"].table["value"])
    assert by_polygon.p_value == by_column.p_value
    with pytest.warns(ggv.GeogenvarWarning, match="only approximate"):
        assert ggv.group_correlograms(samples, by="side", locus="L1").p_value > 0


def test_groups_without_a_correlogram_are_named_and_left_out():
    rng = np.random.default_rng(2)
    xy, group = rng.uniform(0, 100, (46, 2)), np.repeat(["a", "b", "clone", "pair"], [20, 20, 4, 2])
    alleles = simulate.genes(rng, xy, 8)
    alleles[group == "clone"] = 0
    samples = simulate.as_samples(alleles, xy, group=group)
    for options in ({}, {"locus": "L0", "allele": 2, "permutations": 0}):
        with pytest.warns(ggv.GeogenvarWarning, match="'clone', 'pair' were left out"):
            assert list(ggv.group_correlograms(samples, by="group", **options).groups) == ["a", "b"]


def test_groups_of_unlike_extent_are_pointed_out(samples):
    areas = HALVES.set_geometry(shapely.box([0, 25], 0, [25, 100], [25, 100]))
    with pytest.warns(ggv.GeogenvarWarning, match="'E' spans .* 'W' only"):
        ggv.group_correlograms(samples, by="area", polygons=areas, permutations=0)


def test_repeating_samples_changes_nothing_under_clone_weights(samples):
    repeated = samples[np.concatenate([np.arange(60), np.zeros(5, int), [7, 7, 9]])]
    options = {"by": "sex", "breaks": [0, 30, 60], "permute": "loci", "seed": 1}
    plain = ggv.group_correlograms(samples, **options)
    weighted = ggv.group_correlograms(repeated, clones=True, **options)
    apart = weighted.table.query("upper > 0")
    assert_allclose(apart[["value", "effective_pairs"]], plain.table[["value", "n_pairs"]])
    assert weighted.p_value == plain.p_value


def test_too_few_permutations_for_the_correction_are_pointed_out(samples):
    with pytest.warns(ggv.GeogenvarWarning, match="`permutations=1200` or more"):
        ggv.local_autocorrelation(samples, permutations=199, correction="holm", seed=1)


def test_summaries_claim_only_what_was_tested(samples):
    assert "not tested" in ggv.correlogram(samples).summary()
    assert "departs from chance" in ggv.correlogram(samples, permutations=99, seed=1).summary()
    assert "No pair" in ggv.correlogram(samples, breaks=[0, 1e-3], permutations=9).summary()
    assert "neighbourhood size" in ggv.kinship_slope(samples, seed=1).summary()
    xy = np.column_stack([np.arange(20), np.zeros(20)])
    rising = ggv.kinship_slope(to_samples([[(1, 1)], [(2, 2)]] * 10, xy), distance_range=(1, 2))
    assert np.isnan(rising.neighbourhood_size)
    assert "No neighbourhood size is given" in rising.summary()


def test_local_r_is_a_point_layer(plants, tmp_path):
    result = ggv.local_autocorrelation(plants, permutations=99)
    result.to_file(tmp_path / "local.gpkg")
    layer = gpd.read_file(tmp_path / "local.gpkg", layer="local_autocorrelation")
    assert layer.crs == plants.crs
    assert layer.geometry.geom_equals(plants.frame.geometry).all()
    assert_allclose(layer["p_adjusted"], result.frame["p_adjusted"])


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        (
            "correlogram --statistic loiselle --by-locus --clones --permutations 49 --seed 1",
            {"statistic": "loiselle", "by_locus": True, "clones": True, "permutations": 49},
        ),
        (
            "correlogram --locus ms01 --by-allele --weight-alleles --bootstrap 20 --seed 1",
            {"locus": "ms01", "by_allele": True, "weight_alleles": True, "bootstrap": 20},
        ),
        (
            "group-correlograms --by habitat --polygons HABITATS --permutations 49 --seed 1",
            {"by": "habitat", "polygons": DATA / "habitats.gpkg", "permutations": 49},
        ),
        (
            "kinship-slope --distance-range 100,4000 --density 1e-4 --genets genet --seed 1",
            {"distance_range": (100, 4000), "density": 1e-4, "clones": "genet"},
        ),
        ("join-counts --locus ms01 --allele 114", {"locus": "ms01", "allele": 114}),
        (
            "local-autocorrelation --neighbours 4 --permutations 99 --seed 1",
            {"neighbours": 4, "permutations": 99},
        ),
        ("genetic-distances --weight-alleles", {"weight_alleles": True}),
        ("genetic-covariances --statistic streiff --motif 2", {"statistic": "streiff", "motif": 2}),
    ],
)
def test_commands_give_the_numbers_of_the_library(cli, plants, tmp_path, arguments, options):
    name, *flags = (DATA / "habitats.gpkg" if a == "HABITATS" else a for a in arguments.split())
    done = cli(name, DATA / "plants.csv", *flags, "-o", "-", "-o", tmp_path / "figure.png")
    seed = {"seed": 1} if "--seed" in flags else {}
    result = getattr(ggv, name.replace("-", "_"))(plants, **options, **seed)
    assert done.exit_code == 0, done.stderr
    assert_frame_equal(pd.read_csv(io.StringIO(done.stdout)), result.table, check_dtype=False)
    assert (tmp_path / "figure.png").stat().st_size
    assert result.summary() in repr(result)


@pytest.mark.parametrize("permutations", [0, 49])
def test_the_step_of_analyze(plants, permutations):
    study = ggv.analyze(plants, lag=1000, clones=True, permutations=permutations, seed=3)
    for name in ("correlogram", "kinship", "kinship_slope"):
        result = study[name]
        assert (result.options["clones"], result.options["breaks"][1]) == (True, 1000)
        assert "each multilocus genotype counting once" in result.summary()
        assert result.seed == (3 if permutations else None)
