"""`find_populations` on forward simulations and public data."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import geogenvar as ggv
from geogenvar.borders.membership import log_likelihoods
from geogenvar.borders.population_result import population_verdict, sympatry_verdict
from geogenvar.borders.splits import Evidence, Search, _running_form, neighbours
from geogenvar.kriging.field import AlleleField, straight
from geogenvar.kriging.model import Kriging, indicators
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.sites import Sites
from tests.borders.river import DESIGNS, RIVER, drawn, east, landscape
from tests.population import SIDE, Field

pytestmark = pytest.mark.filterwarnings("ignore::geogenvar.GeogenvarWarning")


@pytest.fixture(scope="module")
def field():
    return drawn(landscape(0, 0.05), "scattered", 200, 20, np.random.default_rng(0))


@pytest.fixture(scope="module")
def found(field):
    return ggv.find_populations(field.samples())


def islands(rng, xy, labels, fst, n_loci=200):
    """Populations that each mate at random."""
    shared = rng.uniform(0.2, 0.8, n_loci)
    own = rng.beta(shared * (1 / fst - 1), (1 - shared) * (1 / fst - 1), (3, n_loci))
    return Field(xy, (rng.random((len(xy), n_loci, 2)) < own[labels, :, None]).astype(np.int8))


def agreement(found, truth):
    """The share of individuals in the true group that most of their population is in."""
    counts = pd.crosstab(found.table["population"].to_numpy(), truth)
    return counts.max(axis=1).sum() / len(truth)


def test_the_kernels_follow_their_definitions():
    rng = np.random.default_rng(0)
    xy, (one, other) = rng.random((30, 2)), rng.normal(size=(2, 30, 60))
    links, order, running = neighbours(straight(xy, xy)), rng.permutation(30), np.zeros(30)
    evidence = Evidence(one @ one.T, 2 * one @ one.T, other @ other.T, 40.0)
    _running_form(evidence.seen, order, running)
    assert_allclose(running, [evidence.seen[order[:k]][:, order[:k]].sum() for k in range(1, 31)])

    def score(side):
        strength = max(1, side @ evidence.seen @ side / (side @ evidence.expected @ side))
        allowed = 5 <= side.sum() <= 25
        return 20 * (strength - 1 - np.log(strength)) - 2 * (side @ links @ ~side) - 1e9 * ~allowed

    side = start = rng.random(30) < 0.5
    while score(best := max(side ^ np.eye(30, dtype=bool), key=score)) > score(side):
        side = best
    assert (side != start).any()
    assert (Search(links, np.ones(30), False).refined(start, evidence) == side).all()


def test_likelihoods_are_those_of_a_model_without_the_individual():
    field = drawn(landscape(0, 0.05), "sites", 90, 8, np.random.default_rng(0))
    genotypes, sites = genotypes_of(field.samples()), Sites.of(field.xy)
    alleles = AlleleField(genotypes, sites)
    model = Kriging.fit(alleles, indicators(1 * east(sites.xy)))
    values, site = alleles.of_individuals(alleles.spans()[0]), sites.of_individual
    apart, design = straight(field.xy, field.xy), model.design[site]
    shared = model.covariance.at(apart) + model.covariance.nugget * (apart == 0)
    found = log_likelihoods(model, genotypes, site, np.arange(len(site)))
    for i in range(0, len(site), 9):
        rest = np.arange(len(site)) != i
        among = shared[rest][:, rest] + model.covariance.noise / 2 * np.eye(rest.sum())
        system = np.block([[among, design[rest]], [design[rest].T, np.zeros((2, 2))]])
        weights = np.linalg.solve(system, np.vstack([np.outer(shared[i, rest], [1, 1]), np.eye(2)]))
        squares = ((values[i] - weights[:-2].T @ values[rest]) ** 2).sum(axis=1)
        assert_allclose(found[i], -alleles.columns.weight.sum() / 2 * np.log(squares))


def test_the_river_parts_two_populations(field, found):
    assert (found.n_populations, len(found.borders)) == (2, 1)
    assert agreement(found, east(field.xy)) > 0.9
    assert found.table["id"].tolist() == list(field.samples().ids)
    assert_allclose(found.table[["p1", "p2"]].sum(axis=1), 1)
    border = found.borders.iloc[0]
    assert (
        border.geometry.intersection(RIVER.buffer(SIDE / 12)).length > 0.8 * border.geometry.length
    )
    assert found.regions.geometry[0].intersection(found.regions.geometry[1]).area < 1
    pairwise = ggv.pairwise_fst(field.samples(), sites=found.table["population"].tolist())
    assert found.fst.loc[1, 2] == border["fst"] == pytest.approx(np.array(pairwise)[0, 1], rel=0.1)
    assert population_verdict(found).shown
    assert not sympatry_verdict(found).shown


def test_nothing_hangs_on_order_or_axes(field, found):
    order = np.random.default_rng(1).permutation(len(field))
    turned = Field(field.xy @ [[0.6, 0.8], [-0.8, 0.6]], field.calls)[order]
    again = ggv.find_populations(turned.samples())
    assert_allclose(again.table["p1"], found.table["p1"].to_numpy()[order], atol=1e-3)


def test_a_continuous_population_is_one(tmp_path):
    field = drawn(landscape(0), "relatives", 150, 20, np.random.default_rng(0))
    found = ggv.find_populations(field.samples())
    verdict = population_verdict(found)
    assert (found.n_populations, len(found.borders), verdict.outcome) == (1, 0, "not_shown")
    assert verdict.detectable > verdict.effect
    assert (found.table[["population", "probability"]] == 1).all(axis=None)
    found.to_file(tmp_path / "one.gpkg")
    assert gpd.read_file(tmp_path / "one.gpkg", layer="populations_borders").empty


@pytest.mark.long
def test_false_splits_are_rare_in_every_design():
    rng = np.random.default_rng(0)
    fields = [drawn(landscape(k), design, 150, 20, rng) for design in DESIGNS for k in range(10)]
    assert np.mean([ggv.find_populations(it.samples()).n_populations > 1 for it in fields]) <= 0.1


def test_three_regions_a_migrant_a_repeat_and_an_untyped_sample():
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, SIDE, (150, 2))
    labels = (3 * xy[:, 0] / SIDE).astype(int)
    labels[xy[:, 0].argmin()] = 2
    field = islands(rng, xy, labels, 0.08).with_gaps(rng).with_repeats(1, rng)
    field = field._plus(xy[:1] + 1, np.full((1, 200, 2), -1, np.int8))
    found = ggv.find_populations(field.samples())
    table = found.table
    assert (found.n_populations, len(found.borders)) == (3, 2)
    assert len(set(zip(table["population"][:150], labels, strict=True))) == 3
    assert table["population"].isna().tolist() == [False] * 151 + [True]
    assert_allclose(found.borders["fst"], 0.08, rtol=0.3)


def test_loci_that_a_whole_population_lacks_leave_its_borders_standing():
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, SIDE, (120, 2))
    labels = (3 * xy[:, 0] / SIDE).astype(int)
    field = islands(rng, xy, labels, 0.1)
    whole = ggv.find_populations(field.samples()).borders["strength"]
    for k in range(3):
        field.calls[labels == k, k::10] = -1
    assert_allclose(ggv.find_populations(field.samples()).borders["strength"], whole, rtol=0.3)


@pytest.mark.parametrize("n", [120, 900])
def test_species_that_share_their_sites_are_found(n):
    rng = np.random.default_rng(0)
    labels = 1 * (rng.random(n) < 0.25)
    field = islands(rng, rng.uniform(0, SIDE, (12, 2))[np.arange(n) % 12], labels, 0.15, 100)
    found = ggv.find_populations(field.samples(), relatives="keep")
    assert (found.n_populations, len(found.borders), agreement(found, labels)) == (2, 0, 1)
    assert sympatry_verdict(found).shown
    assert "live together" in found.summary()


@pytest.mark.parametrize("seed", range(3))
def test_linked_loci_make_no_population(seed):
    rng = np.random.default_rng(seed)
    field = islands(rng, rng.uniform(0, SIDE, (150, 2)), np.zeros(150, int), 0.1)
    field.calls[:, ::10] = np.array([[0, 0], [0, 1]])[rng.integers(2, size=150), None]
    with pytest.warns(ggv.GeogenvarWarning, match="nearly repeat"):
        found = ggv.find_populations(field.samples())
    assert (found.n_populations, found.options["n_loci"]) == (1, 181)


def test_markers_that_tell_species_apart_are_all_kept():
    rng = np.random.default_rng(0)
    xy, species = rng.uniform(0, SIDE, (100, 2)), np.arange(100) % 2
    calls = (rng.random((100, 40, 2)) < 0.03) ^ species[:, None, None]
    found = ggv.find_populations(Field(xy, calls.astype(np.int8)).samples(), clones=False)
    assert (found.n_populations, found.options["n_loci"], agreement(found, species)) == (2, 40, 1)


def test_litters_are_named_and_fitted_once():
    rng = np.random.default_rng(0)
    field = landscape(0).scattered(100, rng).with_litters(5, landscape(0), rng)
    with pytest.warns(ggv.GeogenvarWarning, match="close kin"):
        found = ggv.find_populations(field.samples())
    assert 15 <= found.options["relatives_left_out"] <= 25
    assert found.table["population"].tolist() == [1] * 120


def test_many_loci_are_thinned_and_the_result_says_so(field, monkeypatch):
    monkeypatch.setattr("geogenvar.borders.populations._MOST_LOCI", 15)
    found = ggv.find_populations(field.samples())
    assert found.options["n_loci"] == 15
    assert "15 loci" in repr(found)


def test_too_few_loci_get_a_clear_error(field):
    with pytest.raises(ggv.GeogenvarError, match="needs 4 variable loci"):
        ggv.find_populations(Field(field.xy, field.calls[:, :3]).samples(), clones=False)


def test_the_layers_and_the_plot(found, tmp_path):
    found.to_file(tmp_path / "out.gpkg")
    for layer, kind, count in (
        ("", "Point", 200),
        ("_regions", "Polygon", 2),
        ("_borders", "Line", 1),
    ):
        written = gpd.read_file(tmp_path / "out.gpkg", layer=f"populations{layer}")
        assert written.geom_type.str.contains(kind).sum() == count
    assert "Main border" in [text.get_text() for text in found.plot().get_legend().get_texts()]


def test_lobsters_split_into_atlantic_and_mediterranean(reference):
    folder = reference("real/lobsters")
    lobsters = ggv.read(folder / "lobsters.csv", coords=folder / "sites.csv")
    found, places = ggv.find_populations(lobsters), lobsters.frame.geometry
    assert found.n_populations == 2
    assert agreement(found, ((places.y < 44) & (places.x > 0)).to_numpy()) > 0.98


@pytest.mark.long
def test_quolls_are_three(reference):
    folder = reference("real/quolls")
    quolls = ggv.read(folder / "stq.bed", coords=folder / "stq.coord", crs=4326)
    assert ggv.find_populations(quolls).n_populations == 3
