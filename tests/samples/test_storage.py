"""Genotypes in memory and in a GeoPackage."""

import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import geogenvar as ggv
from geogenvar.genotypes.genotypes import ABSENT, MISSING, Genotypes
from geogenvar.samples.individuals import genotypes_of
from tests.support import ROOT, random_calls, random_positions, to_samples, typed


def example(n_loci, crs="EPSG:32631"):
    rng = np.random.default_rng(n_loci)
    calls = random_calls(rng, 6, n_loci, ploidies=(1, 2, 4), missing=0.2, half_missing=0.1)
    about = {"id": ["007", "=1+1", "Müller <b>", "a", "a", "e"], "fid": [3.5] * 6, "geom": "x"}
    return calls, to_samples(calls, random_positions(rng, 6) + 500_000, crs, **about)


def edit(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)


def test_counts_and_tallies_equal_the_calls():
    calls, samples = example(30)
    genotypes = genotypes_of(samples)
    labels = [(locus, int(a)) for locus, alleles in enumerate(genotypes.alleles) for a in alleles]
    counts = np.array([[row[locus].count(a) for locus, a in labels] for row in calls])
    copies = np.array([[len(typed(call)) for call in row] for row in calls])
    assert_array_equal(genotypes.counts().counts, counts)
    assert_array_equal(genotypes.counts([4, 1], slice(3, 9)).copies, copies[[4, 1], 3:9])
    weights = np.arange(6) / 7
    shares = counts / np.maximum(copies, 1)[:, genotypes.allele_locus]
    expected = (counts, shares, shares**2, copies > 0, copies)
    for tallied, dense in zip(genotypes.tally(weights), expected, strict=True):
        assert_allclose(tallied, weights @ dense)
    assert genotypes.pattern_totals[0] == (copies == 0).sum()


def test_the_order_of_copies_is_no_part_of_a_call():
    calls = [[1, 0, ABSENT], [0, ABSENT, 1], [MISSING, 1, 0], [MISSING, MISSING, ABSENT]]
    genotypes = Genotypes.from_calls(np.array(calls)[:, None], ["L"], [("98", "100")])
    assert genotypes.to_frame()["L"].tolist() == ["98/100", "98/100", "98/100/.", None]
    assert genotypes.codes[0, 0] == genotypes.codes[0, 1]
    assert genotypes.codes.dtype == np.uint8


@pytest.mark.parametrize("n_loci", [5, 2500])
@pytest.mark.parametrize("crs", ["EPSG:32631", None])
def test_round_trip(n_loci, crs, tmp_path):
    _, samples = example(n_loci, crs)
    samples.to_file(tmp_path / "s.gpkg")
    back = ggv.read(tmp_path / "s.gpkg")
    assert genotypes_of(back) == genotypes_of(samples)
    assert back.frame.to_dict() == samples.frame.to_dict()
    assert (back.crs, back.ids) == (samples.crs, samples.ids)


def test_a_narrow_layer_stands_on_its_own(plants, tmp_path):
    plants.to_file(tmp_path / "s.gpkg")
    layer = gpd.read_file(tmp_path / "s.gpkg", layer="samples")
    assert ggv.variogram(layer).table.equals(ggv.variogram(plants).table)


def test_loci_whose_names_no_column_can_take(tmp_path):
    _, samples = example(4)
    old = genotypes_of(samples)
    odd = Genotypes(old.codes, old.patterns, ("id", "a", "A", ""), old.alleles, False)
    ggv.Samples(samples.frame, odd).to_file(tmp_path / "s.gpkg", layer='my "layer"')
    assert genotypes_of(ggv.read(tmp_path / "s.gpkg")) == odd


@pytest.mark.parametrize("n_loci", [5, 1000])
def test_features_deleted_in_a_gis_leave_the_others_aligned(n_loci, tmp_path):
    _, samples = example(n_loci)
    samples.to_file(tmp_path / "s.gpkg")
    edit(tmp_path / "s.gpkg", "DELETE FROM samples WHERE id = '=1+1'")
    assert genotypes_of(ggv.read(tmp_path / "s.gpkg")) == genotypes_of(samples[[0, 2, 3, 4, 5]])


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("UPDATE gpkgext_geogenvar_layers SET format_version = 99", "Upgrade geogenvar"),
        ("UPDATE gpkgext_geogenvar_layers SET description = '{'", "damaged"),
        ("UPDATE gpkgext_geogenvar_genotypes SET codes = x'00ff'", "damaged"),
        ("DELETE FROM gpkgext_geogenvar_genotypes WHERE number = 2", "features '2' is not that of"),
    ],
)
def test_damage_is_reported(statement, message, tmp_path):
    example(1000)[1].to_file(tmp_path / "s.gpkg")
    edit(tmp_path / "s.gpkg", statement)
    with pytest.raises(ggv.GeogenvarError, match=message):
        ggv.read(tmp_path / "s.gpkg")


@pytest.mark.parametrize(("layer", "loci"), [("columns", ("ms", "snp")), ("packed", ("id", "snp"))])
@pytest.mark.parametrize("version", [1, 2])
def test_every_format_version_opens(version, layer, loci):
    samples = ggv.read(ROOT / f"tests/files/samples-v{version}.gpkg", layer=layer)
    assert samples.frame.columns.tolist() == ["id", "height", "geometry"]
    assert (samples.ids, samples.loci, samples.crs.to_epsg()) == (["007", "b", "c"], loci, 4326)
    assert samples.frame["height"].tolist() == [1.5, 2.0, 0.25]
    assert samples.frame.geometry.y.tolist() == [44.0, 44.5, 45.0]
    assert genotypes_of(samples).to_frame().to_numpy().tolist() == [
        ["98/100", "A/G"],
        ["98/98/100/104", None],
        ["104/.", "G"],
    ]
