"""`locate`: its kernel against refitting, its accuracy, and what it makes of users' files."""

import warnings
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import geogenvar as ggv
from geogenvar.borders.places import Places
from geogenvar.errors import GeogenvarWarning, InputError
from geogenvar.kriging.covariance import Covariance
from geogenvar.kriging.field import AlleleField
from geogenvar.kriging.model import Kriging, indicators
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.sites import Sites
from tests.borders.placing import placed_and_true, swapped
from tests.population import SIDE, Field, population

pytestmark = pytest.mark.filterwarnings("ignore::geogenvar.errors.GeogenvarWarning")


@pytest.fixture(scope="module")
def whole():
    return population(np.random.default_rng(0), 256, size=1500, sigma=0.03, shores=True)


@pytest.fixture(scope="module")
def few(plants):
    """References, and a table of three unknowns."""
    return plants[3:90], pd.DataFrame(plants[:3].to_geodataframe()[["id", *plants.loci]])


def naive_squares(model, values, site, centre, own, seen, kept):
    """Solve the equations of universal kriging from the `kept` individuals."""
    sill, reach, nugget, noise = model.covariance
    used = np.unique(site[kept])
    xy, design = model.field.sites.xy[used], model.design[used]
    means = np.array([values[kept & (site == s)].mean(axis=0) for s in used])
    copies = np.array([2 * np.sum(kept & (site == s)) for s in used])
    among = sill * np.exp(-np.hypot(*(xy[:, None] - xy).T) / reach) + np.diag(
        nugget + noise / copies
    )
    apart = np.hypot(*(xy - centre).T)
    right = np.append(sill * np.exp(-apart / reach) + nugget * (apart == 0), own)
    left = np.block([[among, design], [design.T, np.zeros((2, 2))]])
    return np.nansum((seen - np.linalg.solve(left, right)[: len(used)] @ means) ** 2)


@pytest.mark.parametrize("n_loci", [3, 12])
@pytest.mark.parametrize("leave", ["nobody", "individual", "site"])
def test_leaving_out_is_the_same_as_kriging_again(leave, n_loci):
    rng = np.random.default_rng(n_loci)
    site = np.repeat(np.arange(8), [1, 3, 1, 2, 5, 1, 4, 2])
    xy = rng.random((8, 2))
    field = Field(xy[site], rng.integers(4, size=(len(site), n_loci, 2)))
    alleles = AlleleField(genotypes_of(field.samples()), Sites.of(field.xy, site))
    site = alleles.sites.of_individual
    model = Kriging(alleles, Covariance(0.3, 0.5, 0.1, 0.9), indicators(np.arange(8) % 2))
    centres = np.vstack([alleles.sites.xy, rng.random((4, 2))])
    places, rows = Places.of(model, centres), np.arange(len(site))
    lost = (rng.random((len(site), n_loci, 1)) < 0.2) & (n_loci == 3)
    asked = genotypes_of(replace(field, calls=np.where(lost, -1, field.calls)).samples())
    fit = places.fit(asked, None if leave == "nobody" else rows, sites=leave == "site")
    values, seen = (alleles.of_individuals(slice(None), it) for it in (None, asked))
    for i in rows:
        kept = {"nobody": rows >= 0, "individual": rows != i, "site": site != site[i]}[leave]
        expected = [
            naive_squares(model, values, site, centres[cell], np.eye(2)[k], seen[i], kept)
            for cell, k in zip(places.cell, places.population, strict=True)
        ]
        np.testing.assert_allclose(fit.squares[i], expected, rtol=1e-7, atol=1e-9)


def test_unknowns_are_placed_better_than_by_their_nearest_genotypes(whole):
    rng = np.random.default_rng(1)
    errors, nearest, covered, fits = placed_and_true(whole.scattered(150, rng), whole, 300, rng)
    assert np.median(errors) < 0.8 * np.median(nearest)
    assert 0.9 <= covered.mean() <= 0.98
    assert fits.mean() > 0.98


def test_analyze_names_swapped_labels_though_each_was_sampled_twice(whole):
    rng = np.random.default_rng(2)
    field, rows = swapped(whole.scattered(120, rng).with_gaps(rng), rng)
    samples = field[np.append(np.arange(120), rows)].samples()
    study = ggv.analyze(samples, permutations=0, resolution=2000)
    table = study["origins"].table
    assert set(np.flatnonzero(table["misfit"])) == {*rows, 120, 121}
    assert all(repr(f"i{row}") in study.findings[-1].split("genotypes place")[1] for row in rows)
    pd.testing.assert_frame_equal(table, ggv.locate(samples).table)


def test_without_structure_nobody_is_a_misfit_and_the_summary_says_so(whole):
    rng = np.random.default_rng(3)
    placed = ggv.locate(whole.scattered(100, rng).shuffled(rng).samples())
    assert not placed.table["misfit"].any()
    assert "would do about as well" in placed.summary()
    assert placed.table["area"].median() > 0.8 * SIDE**2


def test_a_genotype_from_another_population_fits_nowhere(whole):
    rng = np.random.default_rng(4)
    other = population(rng, 256, size=200, generations=1)
    unknown = Field(other.xy[:4], np.vstack([whole.calls[-2:], other.calls[:2]]))
    with pytest.warns(GeogenvarWarning, match=r"fit nowhere.*'i2', 'i3'"):
        placed = ggv.locate(whole[:100].samples(), unknown.samples())
    assert placed.table["fits"].tolist() == [True, True, False, False]


def test_new_alleles_fit_nowhere(few):
    samples, unknown = few[0], few[1].copy()
    unknown.loc[0, list(samples.loci[:10])] = "998/999"
    assert ggv.locate(samples, unknown).table["fits"].tolist() == [False, True, True]


def test_every_way_of_giving_unknowns_gives_one_answer(few, plants, cli, tmp_path):
    samples, unknown = few
    expected = ggv.locate(samples, unknown).table
    unknown[unknown.columns[::-1]].to_csv(tmp_path / "unknown.csv", index=False)
    unknown[:1].to_csv(tmp_path / "one.csv", index=False)
    plants[:3].to_file(tmp_path / "unknown.gen")
    both = plants[:90].to_geodataframe()
    both.loc[:2, "geometry"] = None
    both.to_file(tmp_path / "both.gpkg")
    for given in (samples, tmp_path / "unknown.csv"), (samples, plants[:3]), (both,):
        pd.testing.assert_frame_equal(ggv.locate(*given).table, expected)
    for name in "one.csv", "unknown.gen":
        table = ggv.locate(samples, tmp_path / name).table
        np.testing.assert_allclose(table[["x", "y"]], expected[["x", "y"]][: len(table)])
    outputs = ["-o", tmp_path / "o.csv", "-o", tmp_path / "o.gpkg", "--map", tmp_path / "o.tif"]
    assert cli("locate", tmp_path / "both.gpkg", "--level", 0.5, *outputs).exit_code == 0
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "o.csv"), expected, check_dtype=False)
    assert (
        gpd.read_file(tmp_path / "o.gpkg", layer="origins_regions")["level"].tolist() == [0.5] * 3
    )
    with rasterio.open(tmp_path / "o.tif") as raster:
        assert raster.descriptions == tuple(expected["id"])
        np.testing.assert_allclose(raster.read(masked=True).sum(axis=(1, 2)), 1, rtol=1e-4)


def test_one_row_of_dosages_is_read_as_the_samples_were(whole, tmp_path):
    table = pd.DataFrame(whole.calls[:61, :40].sum(axis=2)).add_prefix("snp").rename_axis("id")
    table.iloc[60] = table.iloc[60].clip(0, 1)  # On its own it would pass for bands.
    table.assign(x=whole.xy[:61, 0], y=whole.xy[:61, 1])[:60].to_csv(tmp_path / "known.csv")
    table[60:].to_csv(tmp_path / "one.csv")
    table[58:].to_csv(tmp_path / "three.csv")
    known = ggv.read(tmp_path / "known.csv")
    given = tmp_path / "three.csv", tmp_path / "one.csv", table[60:]
    points = [ggv.locate(known, it).table[["id", "x", "y"]].iloc[-1].tolist() for it in given]
    assert points[0] == points[1] == points[2]
    with pytest.raises(InputError, match="opposite alleles"):
        ggv.locate(known, 2 - table[:5])


def test_points_and_regions_are_in_the_samples_crs_and_in_the_habitat(few):
    samples, unknown = few
    frame = samples.to_geodataframe().to_crs(4326)
    habitat = gpd.GeoDataFrame(geometry=[frame.union_all().buffer(0.008)], crs=4326)
    placed = ggv.locate(frame, unknown, habitat=habitat)
    wide, narrow, shape = placed.regions(0.95), placed.regions(0.6), habitat.geometry[0]
    assert wide.crs == frame.crs
    assert shapely.intersects_xy(narrow.geometry.array, placed.table["x"], placed.table["y"]).all()
    with warnings.catch_warnings(action="ignore"):
        assert wide.buffer(1e-6).covers(narrow).all()
        assert (wide.area > narrow.area).all()
    assert wide.within(shape.buffer(1e-6)).all()


def test_the_chances_of_populations_agree_with_the_map(plants):
    table, found = ggv.locate(plants).table, ggv.find_populations(plants).table
    np.testing.assert_allclose(table["p1"] + table["p2"], 1, rtol=1e-5)
    assert (table["population"] == found["population"]).mean() > 0.95


def test_an_untyped_sample_is_not_placed(whole, tmp_path):
    field = whole[:50]
    calls = np.where(np.arange(50)[:, None, None] == 7, -1, field.calls)
    placed = ggv.locate(replace(field, calls=calls).samples())
    assert placed.table.loc[7, ["x", "y", "error", "area"]].isna().all()
    assert placed.regions().geometry.isna().tolist() == [row == 7 for row in range(50)]
    placed.to_file(tmp_path / "o.gpkg")
    assert len(gpd.read_file(tmp_path / "o.gpkg", layer="origins")) == 50


def shifted(table):
    return table.replace(r"(\d+)/(\d+)", r"1\1/1\2", regex=True)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.rename(columns=lambda name: f"{name}_"), "share 0 loci"),
        (lambda table: table.iloc[:, :4], "share 3 loci"),
        (shifted, "alleles are not those of the samples"),
        (lambda t: pd.concat([t.assign(ms07=shifted(t["ms07"]))] * 2), "samples at 'ms07'"),
        (lambda table: pd.concat([table, pd.DataFrame({"id": ["bare"]})]), "under 4.*'bare'"),
        (lambda table: table[:0], "no unknowns"),
        (lambda table: table.to_numpy(), "a file, or a DataFrame"),
    ],
)
def test_unknowns_that_cannot_be_matched_are_refused(few, spoil, message):
    with pytest.raises(InputError, match=message):
        ggv.locate(few[0], spoil(few[1]))


def test_a_level_or_an_id_that_does_not_exist_is_refused(few):
    placed = ggv.locate(*few)
    with pytest.raises(InputError, match="Give a share"):
        placed.regions(95)
    with pytest.raises(InputError, match="Choose from"):
        placed.surface("nobody")
