"""The scan for loci that follow the environment."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyogrio
import pytest
from matplotlib.figure import Figure

import geogenvar as ggv
from geogenvar.base.errors import InputError
from geogenvar.kriging.located import Located
from geogenvar.kriging.model import Kriging, indicators
from geogenvar.landscape import scan_loci
from geogenvar.landscape.scan_loci import Alleles, calibrated, fit_loci
from geogenvar.sampling.design import Sampling
from tests.landscape.clines import planted, variable
from tests.population import SIDE, as_bands, population
from tests.support import DATA

pytestmark = pytest.mark.filterwarnings("ignore::geogenvar.GeogenvarWarning")


@pytest.fixture(scope="module")
def whole():
    return population(np.random.default_rng(0), 300, size=1500, generations=60, shores=True)


@pytest.fixture(scope="module")
def clines(whole):
    """Samples at 50 sites, with rain, and the loci that follow it."""
    rng = np.random.default_rng(1)
    field = whole.at_sites(50, 5, rng)
    rain = 800 + 150 * variable("patchy", field.xy, rng)
    field, loci = planted(field, rain, 6, rng, slope=1.5)
    plain = field.samples()
    frame = plain.to_geodataframe().assign(rain=rain, soil=np.where(rain > 800, "wet", "dry"))
    return ggv.Samples.from_geodataframe(frame, plain.loci), [f"L{k}" for k in loci]


@pytest.fixture(scope="module")
def scan(clines):
    return ggv.environment_scan(clines[0], variables=["rain"])


def hits(scan):
    return sorted(set(scan.table.query("p_adjusted <= 0.05")["locus"]))


def naive_fit(calls, site, covariance, design, columns):
    """One locus by ordinary least squares, after whitening its typed sites."""
    alleles, counts = np.unique(calls[calls >= 0], return_counts=True)
    common = alleles[(counts >= 10) & (counts >= 0.05 * counts.sum())]
    tested = [allele for allele in common if allele != alleles[counts.argmax()]]
    if not tested:
        return None
    typed = [k for k in range(len(design)) if (calls[site == k] >= 0).any()]
    copies = [calls[site == k][calls[site == k] >= 0] for k in typed]
    white = np.linalg.inv(np.linalg.cholesky(covariance[np.ix_(typed, typed)]))
    null, full = white @ design[typed], white @ np.hstack([design, columns])[typed]

    def fitted(group, predictors):
        y = white @ [np.isin(own, group).mean() for own in copies]
        slopes = np.linalg.lstsq(predictors, y, rcond=None)[0]
        share = np.isin(calls, group).sum() / counts.sum()
        return ((y - predictors @ slopes) ** 2).sum() / share, slopes[-1]

    groups = [*([allele] for allele in tested), np.setdiff1d(alleles, tested)]
    before, after = (sum(fitted(group, it)[0] for group in groups) for it in (null, full))
    rank = np.linalg.matrix_rank(full)
    above, below = rank - np.linalg.matrix_rank(null), len(typed) - rank
    statistic = (before - after) / above / (after / below)
    slopes = {allele: fitted([allele], full)[1] for allele in common}
    return statistic, len(tested) * above, len(tested) * below, slopes


@pytest.mark.parametrize("markers", ["snp", "repeat"])
def test_each_locus_equals_its_naive_fit(markers, monkeypatch):
    monkeypatch.setattr(scan_loci, "_VALUES_AT_ONCE", 200)
    rng = np.random.default_rng(2)
    field = population(rng, 16, markers=markers, size=500, generations=10)
    field = field.at_sites(30, rng.integers(1, 8, 30), rng).with_gaps(rng)
    field.calls[rng.random(field.calls.shape[:2]) < 0.15] = -1
    located = Located.of(Sampling.of(field.samples(), clones=False))
    sites = located.field()
    # At a quarter of the loci, nobody of the western population is typed.
    design = indicators((sites.sites.xy[:, 0] < SIDE / 3).astype(int))
    model, blocks = Kriging.fit(sites, design), [rng.normal(size=(len(sites), k)) for k in (1, 3)]
    fits = fit_loci(model, located.genotypes, Alleles.of(located.genotypes), blocks)
    assert np.isfinite(fits.statistic).mean() > 0.6
    for k, locus in np.ndindex(2, 16):
        calls, site = field.calls[located.rows, locus], sites.sites.of_individual
        naive = naive_fit(calls, site, model.covariance.among(sites), design, blocks[k])
        found = [part[k, locus] for part in fits]
        assert found[:3] == pytest.approx(naive[:3] if naive else [np.nan] * 3, nan_ok=True)
        if naive and k == 0:
            assert found[5] == pytest.approx(naive[3][found[3]])


@pytest.mark.parametrize("count", [15, 500])
def test_p_values_hold_their_level_however_inflated_the_loci(count):
    rng, ones = np.random.default_rng(3), np.ones(count)
    draws = rng.f(1, 200, (30_000 // count, count))
    p_values = np.array([calibrated(4 * row, ones, 200 * ones)[0] for row in draws])
    assert (p_values <= 0.01).mean() < 0.013
    # Among a few loci, a high one raises the median that judges it, and the test is cautious.
    assert count < 100 or (p_values <= 0.01).mean() > 0.007


def test_planted_loci_are_found_with_their_slope(clines, scan):
    assert hits(scan) == sorted(clines[1])
    rows = scan.table.set_index("locus").loc[clines[1]]
    rises = rows["slope"] * np.where(rows["allele"] == "1", 1, -1) * clines[0].frame["rain"].std()
    assert rises.between(0.12, 0.375).all()  # The steepest is a quarter of the log odds' 1.5.
    assert "6 follow rain" in scan.summary()
    assert scan.table["locus"].tolist() == list(clines[0].loci)


def test_the_answer_depends_on_no_unit_order_or_seed(clines, scan):
    rows = np.random.default_rng(4).permutation(len(clines[0]))
    samples = clines[0][rows]
    other = ggv.environment_scan(samples, variables={"dry": 3 - samples.frame["rain"] / 10}, seed=9)
    assert np.allclose(other.table["p_value"], scan.table["p_value"], 1e-3, equal_nan=True)
    assert np.allclose(other.table["slope"], -10 * scan.table["slope"], 1e-3, equal_nan=True)


def test_neutral_loci_are_seldom_shown(whole):
    rng, shown = np.random.default_rng(5), []
    for _ in range(5):
        field = whole.at_sites(40, rng.integers(2, 9, 40), rng).with_gaps(rng)
        for kind in "patchy", "trend", "skewed", "classes":
            values = {"e": variable(kind, field.xy, rng)}
            one = {"populations": np.zeros(len(field)), "permutations": 0}
            shown.append(bool(hits(ggv.environment_scan(field.samples(), variables=values, **one))))
    assert sum(shown) <= 3  # Of 20 at 5%, more come up once in 60 times.


def test_loci_that_vary_more_over_space_than_the_rest_are_not_shown(whole):
    rng = np.random.default_rng(9)
    field = whole.scattered(250, rng)
    calls, xy = field.calls.copy(), field.xy
    for locus in range(30):
        odds = np.exp(1.5 * variable("broad", xy, rng))
        calls[:, locus] = rng.random((250, 2)) < (odds / (1 + odds))[:, None]
    values = {f"e{k}": variable("broad", xy, rng) for k in range(20)}
    one = {"populations": np.zeros(250), "permutations": 0}
    table = ggv.environment_scan(
        replace(field, calls=calls).samples(), variables=values, **one
    ).table
    assert (table.groupby("variable")["p_value"].min() < 0.05 / 300).sum() <= 3


def test_a_rare_class_joins_the_commonest(clines):
    soil = clines[0].frame["soil"]
    joined = soil.mask(np.arange(250) < 5, soil.mode()[0])
    values = {"joined": joined, "rare": soil.mask(np.arange(250) < 5, "bog")}
    with pytest.warns(ggv.GeogenvarWarning, match="'bog' of rare each hold under 5%"):
        table = ggv.environment_scan(clines[0], variables=values).table
    for column in "slope", "p_value":
        assert np.allclose(*table[column].to_numpy().reshape(2, -1), equal_nan=True)


def test_gaps_are_filled_as_the_model_fills_them(whole):
    rng = np.random.default_rng(10)
    field = Located.of(Sampling.of(whole.scattered(60, rng).with_gaps(rng).samples())).field()
    model, run = Kriging.fit(field), next(field.runs())
    values = np.ascontiguousarray(np.nan_to_num(run.values).T)
    scan_loci.forms(
        model, values, np.ascontiguousarray(np.isnan(run.values).T), np.ones((len(field), 1))
    )
    assert np.isnan(run.values).any()
    assert np.allclose(values.T, model.filled(run))


def test_isolation_by_environment_shows_over_all_loci(whole):
    rng = np.random.default_rng(6)
    field = whole.at_sites(60, 4, rng)
    rain, other = (variable("patchy", field.xy, rng) for _ in range(2))
    samples = planted(field, rain, 300, rng, slope=0.3)[0].samples()
    scan = ggv.environment_scan(samples, variables={"rain": rain, "other": other})
    assert scan.variables["p_adjusted"][0] < 0.01
    assert scan.variables["share_environment"][0] > 3 * scan.variables["share_environment"][1]
    assert "Over all loci, genes change with rain" in scan.summary()


def test_it_says_what_cannot_be_told(clines):
    samples = clines[0]
    rain, noise = samples.frame["rain"], np.random.default_rng(7).normal(size=len(samples))
    values = {"rain": rain, "snow": 2 * rain, "east": samples.frame.geometry.x, "size": noise}
    scan = ggv.environment_scan(samples, variables=values)
    assert "miss most loci that follow east, which is mostly one trend" in scan.summary()
    assert "follow size, which varies mostly within sites" in scan.summary()
    assert "rain with snow (|r| = 1.00)" in scan.summary()
    assert np.isnan(scan.variables["p_value"][2])


def test_a_variable_that_is_the_populations_has_no_test(clines):
    scan = ggv.environment_scan(clines[0], variables=["soil"], populations="soil")
    assert scan.table["p_value"].isna().all()
    assert "miss most loci that follow soil" in scan.summary()
    for draw in scan.plot, scan.plot_qq, scan.plot_allele:
        draw(Figure().add_subplot())


def test_two_classes_have_the_slope_of_zero_and_one(clines):
    frame = clines[0].frame
    values = {"soil": frame["soil"], "wet": 1.0 * (frame["soil"] == "wet")}
    table = ggv.environment_scan(clines[0], variables=values).table
    for column in "slope", "p_value":
        assert np.allclose(*table[column].to_numpy().reshape(2, -1), equal_nan=True)


def test_bands_are_scanned(whole):
    rng = np.random.default_rng(8)
    field = whole.scattered(200, rng)
    rain = variable("patchy", field.xy, rng)
    field, loci = planted(field, rain, 5, rng, slope=2)
    found = hits(ggv.environment_scan(as_bands(field), variables={"rain": rain}))
    assert len({f"L{k}" for k in loci} & set(found)) >= 4


def test_individuals_without_a_value_are_named(clines):
    rain = clines[0].frame["rain"].mask(np.arange(len(clines[0])) < 5)
    with pytest.warns(ggv.GeogenvarWarning, match="5 of 250 individuals lack a value of 'rain'"):
        scan = ggv.environment_scan(clines[0], variables={"rain": rain})
    assert len(scan.frequencies()) == 49


def test_faults_name_their_remedy(whole, clines, scan):
    samples = clines[0]
    few = replace(whole, calls=whole.calls[:, :6])[:60].samples()
    for call, message in [
        (lambda: ggv.environment_scan(samples), "Give the environment"),
        (lambda: ggv.environment_scan(samples, variables=["snow"]), "nor a column"),
        (lambda: ggv.environment_scan(samples, variables={"a": np.ones(250)}), "same value"),
        (lambda: ggv.environment_scan(few, variables={"a": np.arange(60)}), "needs 10"),
        (lambda: scan.frequencies("L999"), "no locus 'L999'"),
        (lambda: scan.frequencies("L1", "G"), "no allele 'G'. Choose from"),
        (lambda: ggv.analyze(samples, variables=["snow"]), "snow"),
        (lambda: ggv.analyze(samples, variables={"a": np.ones(250)}), "names of columns"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


def test_the_layer_holds_each_site_s_frequency(clines, scan, tmp_path):
    scan.to_file(tmp_path / "scan.gpkg")
    layer = pyogrio.read_dataframe(tmp_path / "scan.gpkg", layer="environment_scan_allele")
    kept = ggv.environment_scan(clines[0], variables=["rain"], relatives="keep")
    locus, allele = layer["locus"][0], layer["allele"][0]
    frame = clines[0].to_geodataframe()
    expected = (frame[locus].str.count(allele) / 2).groupby(frame.geometry.x).mean()
    assert locus in clines[1]
    assert np.allclose(kept.frequencies(locus, allele)["frequency"], expected)
    styles = pyogrio.read_dataframe(tmp_path / "scan.gpkg", layer="layer_styles")
    assert "frequency" in styles.set_index("f_table_name")["styleQML"]["environment_scan_allele"]


def test_loci_are_drawn_at_their_place_in_a_vcf(whole, tmp_path):
    field = whole[:80]
    places = pd.DataFrame({"id": [f"i{k}" for k in range(80)]})
    places.assign(x=field.xy[:, 0], y=field.xy[:, 1]).to_csv(tmp_path / "xy.csv", index=False)
    head = ["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *places["id"]]
    lines = ["##fileformat=VCFv4.2", "\t".join(head)]
    for k in range(40):
        record = [f"chr{k // 20 + 1}", str(1000 * (k % 20 + 1) ** 2), f"rs{k}", *"AC...", "GT"]
        lines.append("\t".join(record + [f"{a}/{b}" for a, b in field.calls[:, k]]))
    (tmp_path / "a.vcf").write_text("\n".join(lines) + "\n")
    samples = ggv.read(tmp_path / "a.vcf", coords=tmp_path / "xy.csv").filter(min_maf=0.2)
    scan = ggv.environment_scan(samples, variables={"a": np.sin(field.xy[:, 0] / 700)})
    number = scan.table["locus"].str[2:].astype(int)
    assert len(number) < 40
    assert (scan.table["position"] == 1000 * (number % 20 + 1) ** 2).all()
    ax = scan.plot(Figure().add_subplot())
    assert [label.get_text() for label in ax.get_xticklabels()] == ["chr1", "chr2"]


def test_an_allele_is_drawn_over_its_raster(plants):
    scan = ggv.environment_scan(plants, DATA / "elevation.tif", permutations=0)
    (image,) = scan.plot_allele(Figure().add_subplot(), locus="ms01").images
    heights = ggv.sample_rasters(plants, DATA / "elevation.tif")["elevation"]
    assert image.get_array().min() <= heights.median() <= image.get_array().max()


def test_analyze_uses_columns_and_gives_the_same_scan(clines, tmp_path):
    options = {"variables": ["rain", "soil"], "permutations": 99}
    study, alone = ggv.analyze(clines[0], **options), ggv.environment_scan(clines[0], **options)
    pd.testing.assert_frame_equal(study["environment_scan"].table, alone.table)
    assert study["matrix_regression"].table["term"].tolist()[1:] == ["rain", "soil"]
    assert study["environment_correlation"].table["variable"].tolist() == ["rain", "soil"]
    assert study.verdicts["rasters"].shown
    study.to_folder(tmp_path)
    assert "loci follow “rain”" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "environment_scan_allele.png").exists()
