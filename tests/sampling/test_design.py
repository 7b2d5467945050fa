"""One study has one sampling design, by whichever door it is analysed."""

import inspect
import json
from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose

import geogenvar as ggv
from geogenvar.base.aliases import ALIASES
from geogenvar.errors import InputError
from geogenvar.inference.verdict import judged
from geogenvar.sampling.design import Sampling
from geogenvar.workflow.findings import findings_of
from tests.population import SIDE, Field, population
from tests.sampling.ponds import p_values, ponds
from tests.support import DATA, assert_calibrated

QUICK = {"permutations": 19, "resolution": 1000}
FUNCTIONS = {n: f for n in ggv.__all__ if inspect.isfunction(f := getattr(ggv, n))}


@pytest.fixture(scope="module")
def field():
    return ponds(np.random.default_rng(0))


@pytest.fixture(scope="module")
def study(field):
    return ggv.analyze(field.samples(), **QUICK)


def test_one_rule_says_what_a_site_is(field):
    def sites(xy, given=None):
        found = Sampling.of(Field(xy, field.calls).samples(), sites=given).sites
        return found.kind, found.n_sites, found.are_populations

    shared, rng = field.xy[::10].repeat(10, axis=0), np.random.default_rng(1)
    assert sites(field.xy) == ("clusters", 12, True)
    assert sites(shared) == ("positions", 12, True)
    assert sites(field.xy, np.arange(120) // 20) == ("named", 6, True)
    assert sites(field.xy, False) == ("none", 120, False)
    for _ in range(50):
        assert sites(rng.uniform(0, SIDE, (120, 2))) == ("positions", 120, False)


def test_every_analysis_takes_the_clusters_as_sites(field):
    samples, cost = field.samples(), np.abs(field.xy[:, :1] - field.xy[:, 0])
    named = {"sites": np.arange(120) // 10}
    for function, options in [
        (ggv.kinship_slope, {}),
        (ggv.matrix_regression, {}),
        (ggv.compare_distances, {"distances": cost}),
        (ggv.isolation_by_distance, {}),
        (ggv.local_autocorrelation, {}),
        (ggv.correlogram, {"permutations": 19}),
    ]:
        with pytest.warns(ggv.GeogenvarWarning, match="12 tight clusters"):
            found = function(samples, **options)
        assert found.options["sites"] == "clusters"
        assert found.table.equals(function(samples, **options, **named).table)
        assert not found.table.equals(function(samples, **options, sites=False).table)
    assert ggv.join_counts(samples, locus="L0").table["p_two_tailed"].isna().all()


@pytest.mark.long
def test_ponds_in_no_order_raise_few_false_alarms():
    table = pd.DataFrame(p_values(np.random.default_rng(seed)) for seed in range(20))
    for name in table:
        assert_calibrated(table[name].fillna(1))


def test_a_study_and_the_functions_agree(field, study):
    samples = field.samples()
    assert {study[name].options["sites"] for name in ("variogram", "gene_flow")} == {"clusters"}
    for name in ("kinship_slope", "isolation_by_distance"):
        assert study[name].table.equals(FUNCTIONS[name](samples, permutations=19).table)
    assert study["local_diff_sites"].table.equals(ggv.local_diff(samples).table)
    assert_allclose(study["gene_flow"].values, ggv.gene_flow(samples).surface(1000).values)
    assert sum("tight clusters" in warning for warning in study.warnings) == 1


def test_what_the_user_says_reaches_every_step(plants):
    study = ggv.analyze(plants[:70], clones=False, sites=False, **QUICK)
    for name, result in study.items():
        assert not result.options.get("clones") and not result.options.get("sites"), name
        assert result.options.get("relatives", "keep") == "keep", name
    assert "gene_flow" in study


def test_labels_are_cut_to_the_study_area(field):
    west = gpd.GeoDataFrame(geometry=[shapely.box(-SIDE, -SIDE, 0.8 * SIDE, 2 * SIDE)])
    labels = np.arange(120) // 10
    study = ggv.analyze(field.samples(), within=west, sites=labels, relatives="keep", **QUICK)
    inside = field.xy[:, 0] <= 0.8 * SIDE
    assert study["kinship_slope"].options["n_sites"] == len(set(labels[inside])) < 12
    assert study["local_diff_sites"].options["relatives"] == "keep"


@pytest.mark.parametrize(("near", "within"), [(3, True), (6, False)])
def test_a_class_is_within_sites_if_most_of_its_pairs_are(field, near, within):
    """Ten pairs lie within sites. Each of `near` lone neighbours adds two between sites."""
    xy = np.column_stack([np.arange(20) // 2 * 1000.0, np.arange(20) % 2])
    extra = np.column_stack([np.arange(near) * 1000.0, np.full(near, 5.0)])
    sites = np.r_[np.arange(20) // 2, 10 + np.arange(near)]
    samples = Field(np.vstack([xy, extra]), field.calls[: 20 + near]).samples()
    table = ggv.variogram(samples, breaks=[0, 10, 5000], sites=sites).table
    assert table["n_pairs"][0] == 10 + 2 * near
    assert ("within_sites" in table and bool(table["within_sites"][0])) == within


def test_linked_copies_of_loci_add_nothing_to_gene_flow():
    rng = np.random.default_rng(0)
    once = population(rng, 64, size=800, generations=40).scattered(80, rng)
    fourfold = Field(once.xy, once.calls.repeat(4, axis=1))
    alleles = [ggv.gene_flow(f.samples(), smoothing=np.inf).options for f in (once, fourfold)]
    assert alleles[1]["effective_alleles"] < 1.5 * alleles[0]["effective_alleles"]


def test_sites_are_named_after_a_column(field):
    frame = Field(field.xy[::10].repeat(10, axis=0), field.calls).samples().to_geodataframe()
    frame["pond"] = ["old" if k < 4 else "ABCDEFGHIJKL"[k // 10] for k in range(120)]
    samples = ggv.Samples.from_geodataframe(frame, ["L0..L9"], missing="NA", crs="planar")
    assert list(ggv.pairwise_fst(samples).matrix.index[:3]) == ["old+A", "B", "C"]


def test_a_matrix_of_sites_stands_for_their_individuals(field):
    site, centres = np.arange(120) // 10, field.xy[::10]
    samples = Field(centres[site], field.calls, site + 100).samples()
    apart, names = np.abs(centres[:, None] - centres).sum(axis=2), np.arange(12) + 100
    labelled = pd.DataFrame(apart, names, names).iloc[::-1, ::-1]
    for function in (ggv.variogram, ggv.kinship_slope, ggv.compare_distances):
        expected = function(samples, distances=apart[np.ix_(site, site)]).table
        assert function(samples, distances=labelled).table.equals(expected)
    with pytest.warns(ggv.GeogenvarWarning, match="as many rows as there are sites"):
        assert ggv.compare_distances(samples, apart).table.equals(expected)


@pytest.mark.parametrize("option", ["clones", "sites", "strata", "relatives", "gaps", "seed"])
def test_an_option_has_one_default(option):
    parameters = (inspect.signature(f).parameters.get(option) for f in FUNCTIONS.values())
    assert len({p.default for p in parameters if p and p.kind == p.KEYWORD_ONLY}) == 1


def test_released_names_still_work(plants, cli):
    some, raster = plants[::4], DATA / "elevation.tif"
    for name, value in [
        ("variogram_map", 4000),
        ("diversity_map", 4),
        ("pairwise_fst", np.arange(60) % 3),
        ("residual_variogram", raster),
    ]:
        ((old, new),) = ALIASES[name].items()
        results = [FUNCTIONS[name](some, **{key: value}) for key in (old, new)]
        assert results[0].table.equals(results[1].table)
        with pytest.raises(InputError, match="another name"):
            FUNCTIONS[name](some, **{old: value, new: value})
    flags = ("--cutoff", "--max-distance")
    old, new = (cli("variogram-map", DATA / "plants.csv", flag, 4000).stdout for flag in flags)
    assert old == new != "" and "cutoff" not in cli("variogram-map", "--help").stdout


def test_doubts_travel_through_a_package_into_the_report(field, tmp_path):
    frame = Field(field.xy / 1000, field.calls).samples().to_geodataframe()
    ggv.Samples.from_geodataframe(frame, ["L0..L9"], missing="NA").to_file(tmp_path / "ponds.gpkg")
    with pytest.warns(ggv.GeogenvarWarning, match="could be degrees"):
        samples = ggv.read(tmp_path / "ponds.gpkg")
    (doubt,) = ggv.variogram(samples[:100]).doubts
    assert doubt in repr(ggv.pca(samples))
    ggv.analyze(samples[:30], permutations=0, resolution=1).to_folder(tmp_path / "out")
    assert "could be degrees" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert json.loads((tmp_path / "out/findings.json").read_text())["doubts"] == [doubt]
    assert ggv.pca(ggv.read(tmp_path / "ponds.gpkg", crs="planar")).doubts == ()


def test_a_doubt_about_a_row_leaves_with_it(field):
    xy = np.vstack([field.xy[:-1], [[1e7, 0]]])
    frame = Field(xy, field.calls).samples().to_geodataframe()
    samples = ggv.Samples.from_geodataframe(frame, ["L0..L9"], missing="NA", crs="planar")
    assert (
        "i119" in ggv.pca(samples.filter(strays="keep")).doubts[0]
        and ggv.pca(samples[:-1]).doubts == ()
    )


def test_one_place_decides_a_verdict():
    outcomes = [judged(p).outcome for p in (0.01, 0.011, 0.05, 0.051, np.nan)]
    assert outcomes == ["shown", "weak", "weak", "not_shown", "untestable"]
    assert judged(0.001, reason="Too few sites.").outcome == "untestable"


def test_verdicts_are_written_with_the_results(study, tmp_path):
    verdict, slope = study.verdicts["structure"], study["kinship_slope"]
    assert (verdict.p_value, verdict.effect) == (slope.p_value, slope.sp)
    assert verdict.low < verdict.effect < verdict.high
    study.to_folder(tmp_path)
    written = json.loads((tmp_path / "findings.json").read_text())
    outcomes = {f["topic"]: f["verdict"]["outcome"] for f in written["findings"] if f["verdict"]}
    assert outcomes == {topic: verdict.outcome for topic, verdict in study.verdicts.items()}
    assert all((tmp_path / file).exists() for file in written["files"])


def test_findings_use_adjusted_p_values(field):
    table = pd.DataFrame({"term": ["geographic", "rain", "sun"], "p_value": [0.001, 0.03, 0.5]})
    table = table.assign(p_adjusted=[0.001, 0.06, 0.5], partial_correlation=0.1, detectable=0.2)
    regression = SimpleNamespace(table=table)
    flows = table[1:].rename(columns={"term": "raster"})
    ranking = SimpleNamespace(table=flows, untestable=[], summary=str)
    results = {"matrix_regression": regression, "gene_flow_ranking": ranking}
    entries = {name: SimpleNamespace(result=result) for name, result in results.items()}
    job = SimpleNamespace(
        entries=entries, rasters=["rain"], variables=[], permutations=999, samples=field.samples()
    )
    (finding,) = (f for f in findings_of(job, []) if f.topic == "rasters")
    assert (finding.verdict.outcome, finding.verdict.p_value) == ("not_shown", 0.06)
    assert "it rises with" not in finding.evidence
