"""Which columns are loci, and what their cells mean."""

import geopandas as gpd
import numpy as np
import pytest

import geogenvar as ggv
from geogenvar.base.errors import InputError
from geogenvar.readers.matrix import read_matrix
from tests.readers import support as s
from tests.readers.support import (
    EXPECTED,
    IDS,
    LOCI,
    TEXTS,
    calls_of,
    lines,
    put,
    quietly,
    read_columns,
    read_sample,
)


def warns(text):
    return pytest.warns(ggv.GeogenvarWarning, match=text)


@pytest.mark.parametrize("missing", ["", "NA", "NA:NA", "0", "000000", "./.", "-9", "-9/-9"])
@pytest.mark.parametrize(
    "pattern", ["{}/{}", "{1}|{0}", "{}:{}", "{} {}", "{}-{}", "{},{}", "{}{:03}"]
)
def test_separators_and_missing_codes(tmp_path, pattern, missing):
    samples = read_sample(tmp_path, "calls.csv", lines(s.table_rows(pattern, missing), ";"))
    assert calls_of(samples) == EXPECTED


@pytest.mark.parametrize(
    "names",
    [
        ("{}_a", "{}_b"),
        ("{}a", "{}b"),
        ("{}", "{}.2"),
        ("{}", "{}.1"),
        ("{}1", "{}2"),
        ("{}", ""),
        ("{}", "{}"),
        ("{} allele 1", "{} allele 2"),
    ],
)
@pytest.mark.parametrize("missing", ["NA", 0, -9])
def test_two_columns_a_locus(tmp_path, names, missing):
    text = lines(s.column_rows(*names, missing), ",")
    samples = quietly(read_sample, tmp_path, "calls.csv", text)
    assert (calls_of(samples), list(samples.loci)) == (EXPECTED, LOCI)


def test_dosages_centred_on_zero_do_not_pass_for_bands(tmp_path):
    centred = {"s1": [-1, 0, 1, -1], "s2": [0, 1, -1, -1]}
    with pytest.raises(InputError, match=r"50% of their cells hold -1.*add 1"):
        read_columns(tmp_path, centred)
    assert calls_of(read_columns(tmp_path, centred, coding="dominant"))[0] == ["", "0"]
    with warns("-1 was read as missing"):
        read_columns(tmp_path, {"s1": [-1, 0, 1, 1], "s2": [0, 1, 0, 1]})


def test_imputed_dosages_are_not_taken_for_alleles(tmp_path):
    with pytest.raises(InputError, match=r"1\.97.* imputed dosage"):
        read_columns(tmp_path, {"s1": [0, 1, 2, 1], "s2": [1, 1.97, 0, 2]})


def test_an_arrays_no_call_is_no_allele(tmp_path):
    samples = read_columns(tmp_path, {"s1": ["AA", "NC", "AB"], "s2": ["BB", "AB", "AA"]})
    assert calls_of(samples) == [["A/A", "B/B"], ["", "A/B"], ["A/B", "A/A"]]


def test_zeros_among_letters_do_not_hide_a_locus(tmp_path):
    samples = read_columns(tmp_path, {"s1": ["AA", "AG", "GG"], "s2": ["00", "00", "CT"]})
    assert calls_of(samples) == [["A/A", ""], ["A/G", ""], ["G/G", "C/T"]]


def test_snps_as_two_digits(tmp_path):
    columns = {"s1": ["11", "12", "22"], "s2": ["34", "00", "44"], "s3": ["13", "11", "11"]}
    with warns("two alleles run together"):
        assert calls_of(read_columns(tmp_path, columns))[1] == ["1/2", "", "1/1"]
    repeats = {"s1": ["11", "12", "13"], "s2": ["22", "23", "24"], "s3": ["14", "11", "12"]}
    assert calls_of(read_columns(tmp_path, repeats))[1] == ["12", "23", "11"]


def test_calls_pasted_from_a_vcf_are_not_tetraploids(tmp_path):
    with pytest.raises(InputError, match="VCF's call"):
        read_columns(tmp_path, {"s1": ["0/1:12:30", "1/1:5:9"]})


@pytest.mark.parametrize(
    ("columns", "doubt"),
    [
        ({"L": ["120/124", "999/999"]}, "missing=999"),
        ({"L": ["120.32/124.41", "120.12/120.12"]}, "raw fragment sizes"),
        ({"L_a": [120, 124, 120, 120], "L_b": ["", "", 124, ""]}, "3 calls have one allele"),
        ({"s1": [1, 2, 3], "s2": [3, 1, 1], "s3": [2, 2, 1]}, "subtract 1"),
    ],
)
def test_cells_that_probably_mean_something_else_are_pointed_out(tmp_path, columns, doubt):
    with warns(doubt):
        read_columns(tmp_path, columns)


def test_pairs_that_the_names_hide_are_found_by_their_alleles(tmp_path):
    rows = s.column_rows()
    rows[0][4:] = [f"V{k}" for k in range(1, 7)]
    with warns("paired into loci"):
        assert calls_of(read_sample(tmp_path, "calls.csv", lines(rows, ","))) == EXPECTED
    assert read_sample(tmp_path, "calls.csv", lines(rows, ","), coding="alleles").n_loci == 6


def test_four_columns_a_locus(tmp_path):
    columns = {f"{locus}_{k}": [10 + k, 20] for locus in "PQ" for k in range(1, 5)}
    assert calls_of(quietly(read_columns, tmp_path, columns))[0] == ["11/12/13/14"] * 2


@pytest.mark.parametrize(
    "change",
    [
        lambda text: "SiteData of 2024\n\n" + text,
        lambda text: "SiteData,2024,,,,,\n,,,,,,\n" + text + ",,,,,,\nTyped by the lab\n",
        lambda text: "sep=;\n" + text.replace(",", ";").replace(".", ","),
        lambda text: text + "Total,,3376.75,6315.75,,,\n",
        lambda text: text.replace("\n", "\n,,m,m,bp,bp,bp\n", 1),
        lambda text: text.replace("ü", "u\u0308"),
        lambda text: text.replace(",", " , "),
        lambda text: text.replace("\n", ",\n"),
        lambda text: text.replace(",", "|"),
        lambda text: text.replace("id,", ",", 1),
        lambda text: text.replace("id,", "", 1),
        lambda text: text.replace("a1", '="a1"'),
        lambda text: text.replace("b1,", text.splitlines()[0] + "\nb1,"),
        lambda text: lines([[f'"{c}"' for c in row] for row in s.table_rows()], " "),
    ],
)
def test_tables_as_people_lay_them_out(tmp_path, change):
    samples = read_sample(tmp_path, "calls.csv", change(TEXTS["calls.csv"]))
    assert (calls_of(samples), samples.ids) == (EXPECTED, IDS)
    np.testing.assert_array_equal(s.xy_of(samples), s.XY)


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        ("AG GG NN", {}, "A/G G/G "),
        ("a/g G/G N/N", {}, "A/G G/G "),
        ("H-12 Hap_3 H-12", {"loci": "snp1"}, "H-12 HAP_3 H-12"),
        ("AAGG AGGG NA", {"ploidy": 4}, "A/A/G/G A/G/G/G "),
        ("Aa aa AA", {}, "A/a a/a A/A"),
        ("A R G", {}, "A/A A/G G/G"),
        ("A/a a/a A/A", {}, "A/a a/a A/A"),
        ("9.3/10 132.1/9.3 10/10", {}, "9.3/10 9.3/132.1 10/10"),
        ("0102 0202 0000", {}, "1/2 2/2 "),
        ("102 1012 0", {}, "1/2 10/12 "),
        ("102 202 0", {"ploidy": 1}, "102 202 "),
        ("0/1 1/. 0/0", {}, "0/1 1/. 0/0"),
        ("0 1 2", {}, "0/0 0/1 1/1"),
        ("0 9 2", {}, "0/0  1/1"),
        ("0 1 2", {"coding": "dosage", "ploidy": 4}, "0/0/0/0 0/0/0/1 0/0/1/1"),
        ("0 1 -1", {"coding": "dominant"}, "0 1 "),
        ("0 1 2", {"coding": "dominant"}, " 0 1"),
        ("120/124 fail 120/120", {"missing": "fail"}, "120/124  120/120"),
        ("120/124 120 120/120", {"ploidy": 2}, "120/124 120/. 120/120"),
    ],
)
def test_codings(tmp_path, cells, options, expected):
    samples = read_columns(tmp_path, {"snp1": cells.split()}, **options)
    assert [row[0] for row in calls_of(samples)] == expected.split(" ")


@pytest.mark.parametrize(
    ("cells", "option"),
    [
        ("0 1 1", "coding=dominant"),
        ("AAGG AGGG GGGG", "ploidy=1"),
        ("0 1 2", "coding=dosage"),
        ("1/2 0/0 3/3", "missing=NA"),
        ("0/2 0/1 0/0", "missing=0"),
        ("102 202 303", "ploidy=1"),
    ],
)
def test_an_ambiguity_names_its_option(tmp_path, cells, option):
    with warns(option):
        read_columns(tmp_path, {"snp1": cells.split()})


@pytest.mark.parametrize(
    ("cell", "problem"),
    [
        ("2-Jan", "is a date"),
        ("02/01/2024", "is a date"),
        ("45293", "serial number"),
        ("fail", "not a genotype"),
        ("12O/124", "not a genotype"),
        ("X", "among numbered"),
        ("120.124", "not a genotype"),
    ],
)
def test_a_stray_cell_never_becomes_an_allele(tmp_path, cell, problem):
    with pytest.raises(InputError, match=f"columns.csv: In line 3, column 'L1'.*{problem}"):
        read_columns(tmp_path, {"L1": ["1/2", cell, *["13/14"] * 5]})


def test_a_locus_that_became_dates_is_not_an_attribute(tmp_path):
    with pytest.raises(InputError, match=r"'L2'.*is a date"):
        read_columns(tmp_path, {"L1": ["13/14"] * 2, "L2": ["2-Jan", "1-Jan"]})
    kept = quietly(read_columns, tmp_path, {"L1": ["13/14"] * 2, "Date": ["2-Jan", "1/2/2024"]})
    assert kept.loci == ("L1",)


def test_zero_among_sizes_is_pointed_out_when_another_code_is_named(tmp_path):
    with warns("0 was read as an allele, unlike"):
        read_columns(tmp_path, {"L": ["120/124", "0/0", "fail"]}, missing="fail")


def test_a_missing_code_keeps_its_minus_after_a_space(tmp_path):
    samples = read_columns(tmp_path, {"L": ["120 -9", "-9 -9", "120 124", "124 124"]})
    assert calls_of(samples) == [["120/."], [""], ["120/124"], ["124/124"]]


@pytest.mark.parametrize("cells", [["12:30", "9:15"], ["3/14/19", "4/2/19"]])
def test_times_and_short_dates_are_not_loci(tmp_path, cells):
    with warns("'caught': taken as attributes"):
        assert read_columns(tmp_path, {"caught": cells, "L": ["5/6", "6/6"]}).loci == ("L",)


def test_a_table_without_a_header_does_not_lose_its_first_row(tmp_path):
    text = "a,5/6,7/7\nb,5/6,7/8\nc,5/5,7/7\n"
    with warns("`header=0`"):
        assert s.read_placed(tmp_path, "t.csv", text, 3).ids == ["a", "b", "c"]
    with pytest.raises(InputError, match="2 positions for 3 individuals"):
        s.read_placed(tmp_path, "t.csv", text, 2)


@pytest.mark.parametrize("cells", [["A", "AG"], ["120", "120/124"]])
def test_a_lone_allele_among_diploid_calls_is_pointed_out(tmp_path, cells):
    with warns("2 calls hold one allele.*line 2, column 'L1'"):
        read_columns(tmp_path, {"L1": cells, "L2": cells[::-1]})


def test_higher_dosages_must_be_declared(tmp_path):
    with pytest.raises(InputError, match="dosages or alleles"):
        read_columns(tmp_path, {"snp1": [0, 4, 3]})


def from_frame(columns, **options):
    n = len(next(iter(columns.values())))
    frame = gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(range(500, 500 + n), [900] * n))
    return ggv.Samples.from_geodataframe(frame, **options)


SNPS = {f"snp{k}": np.roll([0, 1, 2, 2], k) for k in range(1, 6)}
HAPLOID = {"CP1": [145, 129, 145, 150], "IR7": [223, 229, 229, 223], "PG4": [90, 92, 92, 90]}
PAIRS = {"P_a": [5, 6, 7, 7], "P_b": [6, 6, 7, 8], "Q_a": [9, 9, 8, 8], "Q_b": [9, 8, 8, 8]}
CALLS = {"P": ["5/6", "6/6", "7/7", None], "Q": ["9/9", "8/9", "8/8", "8/8"]}


@pytest.mark.parametrize("read", [read_columns, lambda _, columns: from_frame(columns)])
@pytest.mark.parametrize("loci", [SNPS, HAPLOID, PAIRS, CALLS])
@pytest.mark.parametrize("values", [[0, 1, 1, 0], [140, 150, 160, 150]])
def test_a_doubtful_column_is_always_named(tmp_path, read, loci, values):
    for columns in ({"vigour": values} | loci, loci | {"vigour": values}):
        with warns("'vigour'"):
            read(tmp_path, columns)


@pytest.mark.parametrize("loci", [SNPS, HAPLOID, PAIRS, CALLS])
def test_known_attributes_and_measurements_are_not_loci(loci):
    attributes = {"Height (cm)": [1, 2, 2, 1], "motherID": [5, 6, 7, 8], "pH": [6.5, 7.25, 7.1, 7]}
    assert list(from_frame(loci | attributes).frame.columns[:-1]) == list(attributes)


def test_a_lone_attribute_does_not_silently_become_the_locus():
    with warns("'vigour'"):
        from_frame({"vigour": [3, 4, 5]})


def test_measurements_that_pair_up_by_name_are_pointed_out():
    columns = {name: values * 3 for name, values in PAIRS.items()}
    with warns("'leaf1', 'leaf2': taken as one locus"):
        from_frame(columns | {"leaf1": range(20, 32), "leaf2": range(50, 62)})


def test_a_locus_with_the_name_of_an_attribute_is_pointed_out():
    with warns("'size': taken as attributes"):
        from_frame(CALLS | {"size": CALLS["Q"]})


def test_haploid_and_untyped_loci_between_others_are_kept():
    columns = {"P": CALLS["P"], "mt": [3, 3, 4, 4], "none": [None] * 4, "Q": CALLS["Q"]}
    with warns("'mt': taken as loci"):
        assert from_frame(columns).loci == ("P", "mt", "none", "Q")


def test_typed_cells_of_a_geodataframe():
    assert calls_of(from_frame({"L1": [120.0, np.nan]})) == [["120"], [""]]
    assert calls_of(from_frame({"L1": [[124, 120], (5, 5)]})) == [["120/124"], ["5/5"]]
    assert calls_of(from_frame({"L1": [True, False]})) == [["1"], ["0"]]


def test_attributes_become_numbers_where_that_loses_nothing(tmp_path):
    columns = {
        "id": ["1", "2"],
        "age": ["3", "10"],
        "height": ["1,5", "NA"],
        "plot": ["007", "8"],
        "block": ["1.1", "1.10"],
        "mother": ["12345678901234567890", "1"],
        "region": ["NA", "EU"],
    }
    frame = read_columns(tmp_path, columns | {"L": ["5/6", "6/6"]}).frame
    assert frame["age"].tolist() == [3, 10]
    np.testing.assert_array_equal(frame["height"], [1.5, np.nan])
    for name in ("id", "plot", "block", "mother", "region"):
        assert frame[name].tolist() == columns[name]


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "shp", "fgb"])
def test_vector_layers_as_a_gis_exports_them(tmp_path, suffix):
    columns = {"id": ["007", "7"], "1:10": ["0/1", "0/0"], "rs2": ["1/.", None]}
    frame = gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy([3, 3.1], [44, 44]), crs=4326)
    frame.to_file(
        tmp_path / f"points.{suffix}", **({"SPATIAL_INDEX": "NO"} if suffix == "fgb" else {})
    )
    samples = quietly(ggv.read, tmp_path / f"points.{suffix}")
    assert (samples.ids, calls_of(samples)) == (["007", "7"], [["0/1", "1/."], ["0/0", ""]])


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("0,1,2\n1,0,3\n2,3,0\n", [0, 1, 2]),
        (",1,2,3\n1,0,1,2\n2,1,0,3\n3,2,3,0\n", ["1", "2", "3"]),
        ("Costs\nid;007;7;x\n007;0;1,0;2\n7;1;0;3\nx;2;3;0\n", ["007", "7", "x"]),
        ('"1" "2" "3"\n"1" 0 1 2\n"2" 1 0 3\n"3" 2 3 0\n', ["1", "2", "3"]),
        ("5,6,7\n0,1,2\n1,0,3\n2,3,0\n", ["5", "6", "7"]),
        ("5,0,1,2\n6,1,0,3\n7,2,3,0\n", ["5", "6", "7"]),
        ("3\na 0 1 2\nb 1 0 3\nc 2 3 0\n", ["a", "b", "c"]),
        (",a,b,c\na,0\nb,1,0\nc,2,3,0\n", ["a", "b", "c"]),
    ],
)
def test_matrices(tmp_path, text, labels):
    matrix = read_matrix(put(tmp_path, "m.txt", text))
    assert matrix.to_numpy().tolist() == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]
    assert list(matrix.index) == list(matrix.columns) == labels


def test_matrix_with_a_blank_diagonal_has_no_labels(tmp_path):
    matrix = read_matrix(put(tmp_path, "m.csv", "NA,1,inf\n1,NA,3\ninf,3,NA\n"))
    assert (matrix.shape, matrix.iat[0, 2]) == ((3, 3), np.inf)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1,2\n1,0,x\n2,3,0\n", "line 2, column '3'"),
        ("0,1,2\n1,0,3\n2,3\n", "Line 3 is short"),
        ("0,1,2,4,5\n1,0,3,4,5\n", "not square"),
        ("0;1.200,5;2.100,5\n1.200,5;0;3\n2.100,5;3;0\n", "'1.200,5' is not a number"),
        (",a,b\na,0,1\nb,1,0\nTotal,1,1\n", "4 rows and 3 columns.*Remove totals"),
        (",a,b,Remarks\na,0,1,seen\nb,1,0,seen\n", "3 rows and 4 columns.*and remarks"),
    ],
)
def test_bad_matrices(tmp_path, text, message):
    with pytest.raises(InputError, match=f"m.csv: .*{message}"):
        read_matrix(put(tmp_path, "m.csv", text))
