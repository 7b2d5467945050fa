"""Round trips through every writable format, filters, and the commands."""

import csv

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import geogenvar as ggv
from geogenvar.base.errors import InputError, OutputError
from geogenvar.samples.individuals import genotypes_of, plane_of
from tests.readers.support import calls_of, put, read_columns, xy_of
from tests.support import DATA, random_calls, random_positions, to_samples

FILES = {
    "gpkg": "a.gpkg",
    "csv": "a.csv",
    "genalex": "a.csv",
    "genepop": "a.txt",
    "spagedi": "a.txt",
}
# The mixtures of ploidies, each with the share of half-missing calls, that a format can hold.
ANY = [((1,), 0), ((2,), 0.1), ((4,), 0.1), ((2, 3, 4), 0.1)]
HOLDS = {"genepop": ANY[:2], "genalex": [*ANY[:2], ((4,), 0), ((2, 3, 4), 0)]}


def there_and_back(samples, folder, format, **options):
    samples.to_file(folder / FILES[format], format=format, overwrite=True)
    return ggv.read(folder / FILES[format], **options)


@pytest.mark.parametrize("format", FILES)
@pytest.mark.parametrize("seed", range(12))
def test_round_trip(tmp_path, format, seed):
    rng = np.random.default_rng(seed)
    kinds = HOLDS.get(format, ANY)
    ploidies, half = kinds[seed % len(kinds)]
    n, n_loci = int(rng.integers(2, 25)), int(rng.integers(1, 9))
    calls = random_calls(
        rng, n, n_loci, ploidies=ploidies, alleles=50, missing=0.15, half_missing=half
    )
    sites = {"site": np.sort(rng.choice(list("pqr"), n))} if seed % 3 else {}
    samples = to_samples(calls, random_positions(rng, n), id=[f"i{i}" for i in range(n)], **sites)
    back = there_and_back(samples, tmp_path, format)
    assert genotypes_of(back) == genotypes_of(samples)
    assert back.ids == samples.ids
    assert (xy_of(back) == xy_of(samples)).all()


@pytest.mark.parametrize("format", FILES)
def test_ten_thousand_loci(tmp_path, format):
    rng = np.random.default_rng(1)
    spellings = np.array(["1/1", "1/2", "2/2", ""])[rng.integers(4, size=(10_000, 6))]
    samples = read_columns(tmp_path, {f"snp{k}": column for k, column in enumerate(spellings)})
    assert calls_of(there_and_back(samples, tmp_path, format)) == spellings.T.tolist()


@pytest.mark.parametrize("format", FILES)
def test_awkward_ids_survive(tmp_path, format):
    ids = ["=1+1", "007", "Müller <b>", "@x", "-2+3", "'=kept", "1004.10", "NA"]
    samples = to_samples([[(5, 6)]] * 8, random_positions(np.random.default_rng(1), 8), id=ids)
    assert there_and_back(samples, tmp_path, format).ids == ids


@pytest.mark.parametrize("format", ["csv", "genalex"])
def test_no_cell_of_a_csv_is_a_formula(tmp_path, format):
    columns = {"id": ["=1+1", "@b"], "site": ["+p", "-q"], "=L1": ["5/6", "6/6"]}
    back = there_and_back(read_columns(tmp_path, columns), tmp_path, format)
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        assert not [
            cell for row in csv.reader(file) for cell in row if cell.startswith(tuple("=+-@"))
        ]
    assert (back.loci, back.frame.iloc[:, 1].tolist()) == (("=L1",), ["+p", "-q"])


@pytest.mark.parametrize("format", ["gpkg", "csv", "genalex", "spagedi"])
def test_bands_stay_bands(tmp_path, format):
    samples = read_columns(tmp_path, {"b1": [0, 1, "NA"], "b2": [1, 1, 1]}, coding="dominant")
    assert genotypes_of(there_and_back(samples, tmp_path, format)) == genotypes_of(samples)


@pytest.mark.parametrize("format", ["genalex", "genepop", "spagedi"])
def test_renumbered_alleles_come_with_a_key(tmp_path, format):
    samples = read_columns(
        tmp_path, {"P": ["A/T", "T/T"], "Q": ["0/1", "0/0"], "R": ["5/7", ""]}, missing="NA"
    )
    with pytest.warns(ggv.GeogenvarWarning, match="renumbered"):
        back = there_and_back(samples, tmp_path, format)
    assert calls_of(back) == [["1/4", "1/2", "5/7"], ["4/4", "1/1", ""]]
    key = pd.read_csv(tmp_path / f"{FILES[format]}.alleles.csv")
    assert key.to_numpy().tolist() == [["P", "A", 1], ["P", "T", 4], ["Q", "0", 1], ["Q", "1", 2]]


@pytest.mark.parametrize("format", FILES)
def test_distances_survive_from_degrees(tmp_path, plants, format):
    assert_allclose(
        plane_of(there_and_back(plants, tmp_path, format)).xy,
        plane_of(plants).xy,
        rtol=0,
        atol=1e-4,
    )


def test_csv_keeps_attributes_and_a_projected_crs(tmp_path):
    xy = [[500000, 4871000], [500100, 4871000]]
    samples = to_samples([[(5, 6)]] * 2, xy, 32631, height=[1 / 3, np.nan], note=['a,"b"\nc', None])
    back = there_and_back(samples, tmp_path, "csv")
    assert back.crs.to_epsg() == 32631
    assert (back.frame["height"][0], back.frame["note"][0]) == (1 / 3, 'a,"b"\nc')


def test_what_a_format_cannot_hold_is_said(tmp_path):
    mixed = to_samples(
        [[(5, 6)], [(5,)], [(6, 6)]], np.eye(3, 2), id=["a,b", "c", "d"], site=list("pqp")
    )
    with pytest.warns(ggv.GeogenvarWarning) as caught:
        assert there_and_back(mixed, tmp_path, "genepop").ids == ["a_b", "d", "c"]
    said = " ".join(str(warning.message) for warning in caught)
    assert all(part in said for part in ("reordered", "half-missing", "'a,b'"))
    with pytest.raises(OutputError, match="only haploids and diploids"):
        to_samples([[(5, 6, 7)]], [[0, 0]]).to_file(tmp_path / "b.gen")
    assert not (tmp_path / "b.gen").exists()


@pytest.mark.parametrize("seed", range(5))
def test_filters_agree_with_their_definitions(seed):
    rng = np.random.default_rng(seed)
    calls = random_calls(rng, 20, 30, ploidies=(2, 4), alleles=3, missing=0.2, half_missing=0.1)
    samples = to_samples(calls, random_positions(rng, 20))
    kept = samples.filter(max_missing_individual=0.2, max_missing_locus=0.2, min_maf=0.25)
    rows = [i for i, row in enumerate(calls) if sum(not any(call) for call in row) <= 6]
    loci = []
    for locus in range(30):
        column = [calls[i][locus] for i in rows]
        copies = [allele for call in column for allele in call if allele]
        others = len(copies) - max(map(copies.count, copies))
        if 5 * sum(not any(call) for call in column) <= len(rows) and 4 * others >= len(copies):
            loci.append(locus)
    assert calls_of(kept) == np.array(calls_of(samples))[np.ix_(rows, loci)].tolist()
    assert kept.removed["kind"].tolist() == ["individual"] * (20 - len(rows)) + ["locus"] * (
        30 - len(loci)
    )
    assert (len(samples), samples.n_loci, len(samples.removed)) == (20, 30, 0)


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ("site=p,r", [0, 2]),
        ("site != p", [1, 2]),
        ("age>=3", [1]),
        ("age=1.0", [0]),
        ({"site": ["p", "q"], "age": 3}, [1]),
        (["age<9", "site=q"], [1]),
    ],
)
def test_filter_by_attribute(tmp_path, where, rows):
    samples = read_columns(tmp_path, {"site": list("pqr"), "age": [1, 3, ""], "L": ["5/6"] * 3})
    assert samples.filter(where=where).ids == [f"i{row}" for row in rows]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "soil=1"}, "not a column"),
        ({"where": "genet>3"}, "column of numbers"),
        ({"where": "genet=none"}, "leave none"),
        ({"keep": ["nobody"]}, "'nobody'"),
        ({"min_maf": 5}, "from 0 to 1"),
    ],
)
def test_bad_filters(plants, options, message):
    with pytest.raises(InputError, match=message):
        plants.filter(**options)


def test_a_value_that_nobody_has_is_pointed_out(plants):
    with pytest.warns(ggv.GeogenvarWarning, match="No individual has 'g0O2'"):
        plants.filter(where="genet=g001,g0O2")


def test_info_shows_what_was_understood(cli):
    shown = " ".join(cli("info", DATA / "plants.csv").stdout.split())
    for fact in (
        "Format: table",
        "Individuals: 240",
        "Ploidy: 2",
        "Attributes: 'genet'",
        "EPSG:4326",
        "220 distinct",
        "Missing calls: 88",
        "Positions: 240",
    ):
        assert fact in shown


def test_convert_filters_reports_and_never_overwrites(tmp_path, cli):
    keep, target = put(tmp_path, "ids.txt", "p003\r\np001\r\n"), tmp_path / "out.txt"
    arguments = ["convert", DATA / "plants.csv", "--keep", keep, "-o", target]
    assert "--to" in cli(*arguments).stderr
    assert "Removed 238 of 240 individuals" in cli(*arguments, "--to", "spagedi").stderr
    assert ggv.read(target).ids == ["p001", "p003"]
    assert "exists" in cli(*arguments, "--to", "genalex").stderr
    assert (
        "is an input" in cli("convert", target, "-o", target, "--to", "csv", "--overwrite").stderr
    )


def test_features_of_a_wide_geopackage_can_be_kept(tmp_path, cli):
    columns = {f"snp{k}": ["1/1", "1/2", "2/2"] for k in range(1000)}
    read_columns(tmp_path, {"id": ["same"] * 3} | columns).to_file(tmp_path / "wide.gpkg")
    features = put(tmp_path, "features.txt", "3\n1\n")
    cli("convert", tmp_path / "wide.gpkg", "--keep-features", features, "-o", tmp_path / "part.csv")
    assert calls_of(ggv.read(tmp_path / "part.csv")) == [["1/1"] * 1000, ["2/2"] * 1000]
