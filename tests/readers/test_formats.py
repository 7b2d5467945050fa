"""Each format, with its variations, gives the same genotypes."""

import datetime

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal

import geogenvar as ggv
from geogenvar.base.errors import InputError
from geogenvar.samples.overview import overview
from tests.readers import support as s
from tests.readers.support import (
    EXPECTED,
    IDS,
    LOCI,
    SAVED,
    TEXTS,
    XY,
    calls_of,
    lines,
    put,
    quietly,
    read_placed,
    read_sample,
    xy_of,
)


@pytest.mark.parametrize("how", SAVED)
@pytest.mark.parametrize("name", TEXTS)
def test_every_format_as_people_save_it(tmp_path, name, how):
    samples = read_sample(tmp_path, name, SAVED[how](TEXTS[name]))
    assert calls_of(samples) == EXPECTED
    assert list(samples.loci) == LOCI
    assert name == "fstat.txt" or samples.ids == IDS
    assert_array_equal(xy_of(samples), XY)


@pytest.mark.parametrize("name", TEXTS)
def test_clean_files_need_no_warning_and_have_one_missing_count(tmp_path, name):
    assert overview(quietly(read_sample, tmp_path, name))["Missing calls"] == "2 (11.1%)"


@pytest.mark.parametrize("name", TEXTS)
def test_letter_case_does_not_matter(tmp_path, name):
    for change in (str.upper, str.lower):
        assert calls_of(read_sample(tmp_path, name, change(TEXTS[name]))) == EXPECTED


@pytest.mark.parametrize("name", TEXTS)
def test_loci_selects_from_any_format(tmp_path, name):
    loci = ["Lb7_a..Kc_b"] if name == "copies.tsv" else ["Lb7..Kc"]
    assert calls_of(read_sample(tmp_path, name, loci=loci)) == [row[1:] for row in EXPECTED]


@pytest.mark.parametrize("name", TEXTS)
def test_a_file_cut_in_its_last_row_is_refused(tmp_path, name):
    cut = TEXTS[name].removesuffix("END\n")[: -14 if name == "genalex.csv" else -9]
    with pytest.raises(InputError, match=rf"{name}: .*[Ll]ine \d+"):
        read_sample(tmp_path, name, cut)


def test_a_code_page_is_reported_and_can_be_named(tmp_path):
    content = TEXTS["calls.csv"].replace("Müller", "Dvořák").encode("cp1250")
    with pytest.warns(ggv.GeogenvarWarning, match=r"line 4.*`encoding=`"):
        read_sample(tmp_path, "calls.csv", content)
    assert (
        quietly(read_sample, tmp_path, "calls.csv", content, encoding="cp1250").ids[2] == "Dvořák"
    )


def test_format_overrides_the_guess_and_idle_options_are_reported(tmp_path):
    with pytest.raises(InputError, match="read as FSTAT"):
        read_sample(tmp_path, "genepop.txt", format="fstat")
    with pytest.warns(ggv.GeogenvarWarning, match="`ploidy=` had no effect"):
        read_sample(tmp_path, "genepop.txt", ploidy=4)


@pytest.mark.parametrize("rows", [s.table_rows(), s.column_rows(), s.genalex_rows()])
def test_workbooks(tmp_path, rows):
    path = s.put_workbook(tmp_path, "book.xlsx", About=[["Notes"], ["None"]], Data=rows)
    samples = quietly(ggv.read, path)
    assert (calls_of(samples), samples.ids) == (EXPECTED, IDS)
    assert_array_equal(xy_of(samples), XY)


def test_workbook_with_coordinates_on_another_sheet(tmp_path):
    genotypes = [row[:8] for row in s.genalex_rows()]
    places = [["Pop", "X", "Y"], ["south", 700, 800], ["north", 500, 600]]
    samples = ggv.read(s.put_workbook(tmp_path, "book.xlsx", Data=genotypes, XY=places))
    assert xy_of(samples).tolist() == [[500, 600]] * 3 + [[700, 800]] * 3


def test_workbook_date_among_genotypes_is_refused_by_its_cell(tmp_path):
    rows = s.table_rows()
    rows[3][5] = datetime.date(2024, 1, 2)
    with pytest.raises(InputError, match=r"book.xlsx: In row 4, column 'Lb7'.*is a date"):
        ggv.read(s.put_workbook(tmp_path, "book.xlsx", Data=rows))


def test_genalex_variations(tmp_path):
    rows = s.genalex_rows()
    rows[0][5:7], rows[1][6] = [1, 6], "coast"
    rows[2] = [*rows[2][:8], *[""] * 9, "X", "Y"]  # Where poppr puts them.
    rows[3][3] = 0
    samples = quietly(
        read_sample, tmp_path, "genalex.csv", lines([["Title"], *rows, [], ["A note"]], ";")
    )
    assert calls_of(samples) == [["97/.", *EXPECTED[0][1:]], *EXPECTED[1:]]
    assert samples.frame["region"].tolist() == ["coast"] * 6
    assert_array_equal(xy_of(samples), XY)


def test_genalex_with_ids_after_the_loci(tmp_path):
    text = "1,2,1,2,1,2\n,,,p,,r\nPop,Region,L,,,Ind\np,r,5,7,,a\np,r,7,7,,b\n"
    samples = read_placed(tmp_path, "g.csv", text, 2)
    assert (samples.ids, calls_of(samples)) == (["a", "b"], [["5/7"], ["7/7"]])


@pytest.mark.parametrize(
    ("header", "first", "second", "expected"),
    [
        ("101,102", "0,1", "-1,0", [["0", "1"], ["", "0"]]),
        ("A,B", "120,0", "122,7", [["120", ""], ["122", "7"]]),
        ("A,A2,B,B2", "A,G,0,0", "G,G,C,T", [["A/G", ""], ["G/G", "C/T"]]),
        ("A,,,B,,", "0,5,7,5,5,5", "5,7,9,0,0,0", [["5/7", "5/5/5"], ["5/7/9", ""]]),
    ],
)
def test_genalex_binary_haploid_letters_and_polyploid(tmp_path, header, first, second, expected):
    text = f"2,2,1,2\n,,,\nInd,Pop,{header}\na,p,{first}\nb,p,{second}\n"
    assert calls_of(read_placed(tmp_path, "g.csv", text, 2)) == expected


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("genalex.csv", "3,6,", "3,7,", "declares 7 samples, but the file holds 6"),
        ("genalex.csv", "3,6,", "3,5,", "declares 5 samples, but the file holds 6"),
        ("genalex.csv", "3,6,", "2,6,", "declares 2 loci, but the file holds 3"),
        ("genalex.csv", "3,6,", "4,6,", "declares 4 loci, but the file holds 3"),
        ("spagedi.txt", "6\t2\t2", "9\t2\t2", "declares 9 individuals, but the file holds 6"),
        ("fstat.txt", "2 3 330", "3 3 330", "declares 3 populations, but the file holds 2"),
        ("fstat.txt", "2 3 330", "2 4 330", "declares 4 loci, but the file holds 3"),
        ("genetix.txt", "2 pop", "3 pop", "declares 3 populations, but the file holds 2"),
        ("spagedi.txt", "END\n", "", "No END"),
        ("genepop.txt", "310330\n", "31033", "fewer digits"),
        ("genepop.txt", "Kc\n", "", "3 genotypes, but 2 loci"),
        ("genepop.txt", "200204", "2004", "line 7, column 'Lb7'.*fewer digits"),
    ],
)
def test_headers_that_disagree_with_the_body(tmp_path, name, old, new, message):
    with pytest.raises(InputError, match=message):
        read_sample(tmp_path, name, TEXTS[name].replace(old, new, 1))


def test_genepop_variations(tmp_path):
    text = (
        "Title\nLoc #1, second locus\nmt\nPOP \nPop1_4117, 0102\n 120124 07\n , 0200 000000 00\n"
        "pop\nlast pop, 0010 124124 11\n"
    )
    samples = read_placed(tmp_path, "g.txt", text, 3)
    assert samples.loci == ("Loc #1", "second locus", "mt")
    assert calls_of(samples) == [
        ["1/2", "120/124", "7"],
        ["2/.", "", ""],
        ["10/.", "124/124", "11"],
    ]
    assert samples.ids == ["Pop1_4117", "row 2", "last pop"]


def test_genepop_coordinates_in_the_last_id_of_each_group(tmp_path):
    text = "Title\nA\nPop\na, 0101\n500 -7.5 b, 0102\nPop\n600 8 c, 0202\n"
    samples = ggv.read(put(tmp_path, "g.txt", text))
    assert samples.ids == ["a", "b", "c"]
    assert xy_of(samples).tolist() == [[500, -7.5], [500, -7.5], [600, 8]]


def test_genetix_with_a_wrong_count_and_full_width_ids(tmp_path):
    text = TEXTS["genetix.txt"].replace("3 loci", "4 loci").replace("        a1 ", "abcdefghij")
    with pytest.warns(ggv.GeogenvarWarning, match="declares 4 loci, but 3"):
        samples = read_sample(tmp_path, "genetix.txt", text)
    assert (calls_of(samples), samples.ids[0]) == (EXPECTED, "abcdefghij")


@pytest.mark.parametrize("missing", [-9, 0])
@pytest.mark.parametrize("rows_each", [1, 2])
def test_structure_without_names_says_what_it_guessed(tmp_path, rows_each, missing):
    text = s.structure(rows_each, header=False, missing=missing)
    with pytest.warns(ggv.GeogenvarWarning, match=r"6 individuals by 3 loci.*leading_columns=2"):
        assert calls_of(read_sample(tmp_path, "x.txt", text)) == EXPECTED
    coding = "rows" if rows_each == 2 else "columns"
    assert (
        quietly(read_sample, tmp_path, "x.txt", text, coding=coding, leading_columns=2).ids == IDS
    )


def test_structure_with_distances_phases_and_the_allele_zero(tmp_path):
    text = "# made by hand\nA B\n-1 2.5\na 0 1\na 1 -9\n1 0.5\nb 0 0\nb 0 2\n1 0.5\n"
    samples = read_placed(tmp_path, "x.str", text, 2)
    assert calls_of(samples) == [["0/1", "1/."], ["0/0", "0/2"]]


def test_structure_pairs_rows_by_position(tmp_path):
    text = "A B\na 5 7\na 6 7\na 5 8\na 5 8\nb 6 7\nb 6 8\n"
    assert read_placed(tmp_path, "x.str", text, 3).ids == ["a", "a", "b"]
    with pytest.warns(ggv.GeogenvarWarning, match="`ploidy=4`"):
        read_placed(tmp_path, "x.str", text + "b 5 7\nb 5 7\n", 2)


def test_structure_with_coordinates_for_labels(tmp_path):
    text = "500.5 900.1 5 7 8 8\n510.5 920.2 7 7 8 9\n530.5 910.3 5 5 9 9\n"
    samples = ggv.read(put(tmp_path, "x.str", text))
    assert calls_of(samples)[0] == ["5/7", "8/8"]
    assert xy_of(samples)[1].tolist() == [510.5, 920.2]


def test_structure_with_a_lost_row_is_refused(tmp_path):
    rows = TEXTS["two_rows.txt"].splitlines(keepends=True)
    with pytest.raises(InputError, match=r"line 5.*differs from the label above"):
        read_sample(tmp_path, "two_rows.txt", "".join(rows[:3] + rows[4:-1]))


def test_spagedi_zeros_separators_and_latitude_first(tmp_path):
    genotypes = ["606", "00000607", "06070000", "5/6/7/8", "0, 0, 5, 6", "0"]
    rows = [[6, 0, -2, 1, 2, 4], [0], ['" A comment'], ["Ind", "X", "Y", "L", "surplus"]]
    rows += [[f"i{i}", -1.5, 12 + i, call, 101] for i, call in enumerate(genotypes)]
    samples = ggv.read(put(tmp_path, "s.txt", lines([*rows, ["END"], ["H2", 1], ["END"]], "\t")))
    assert np.ravel(calls_of(samples)).tolist() == ["6/6", "6/7", "6/7/./.", "5/6/7/8", "5/6", ""]
    assert (samples.crs.to_epsg(), xy_of(samples)[0].tolist()) == (4326, [12, -1.5])


@pytest.mark.parametrize(("digits", "codes"), [(0, "1 2 0"), (-9, "0 1 -9"), (-5, "0 1 -5")])
def test_spagedi_bands(tmp_path, digits, codes):
    rows = [[3, 0, 1, 1, digits, 2], [0], ["Ind", "X", "L"]]
    rows += [[f"i{i}", i, code] for i, code in enumerate(codes.split())]
    samples = ggv.read(put(tmp_path, "s.txt", lines([*rows, ["END"]], "\t")))
    assert calls_of(samples) == [["0"], ["1"], [""]]
    assert overview(samples)["Ploidy"] == "dominant bands"


@pytest.mark.parametrize(("cell", "what"), [("#DIV/0!", "an error"), ("=A1", "a formula")])
def test_workbook_cells_without_a_value_are_named(tmp_path, cell, what):
    rows = s.table_rows()
    rows[3][5] = cell
    with pytest.warns(ggv.GeogenvarWarning, match=f"1 cells hold {what}.*'F4'"):
        assert calls_of(ggv.read(s.put_workbook(tmp_path, "book.xlsx", Data=rows)))[2][1] == ""


def test_workbook_with_notes_and_a_stray_far_cell(tmp_path):
    path = s.put_workbook(tmp_path, "b.xlsx", Data=[*s.table_rows(), ["Notes:", "0 = failed"]])
    book = openpyxl.load_workbook(path)
    book.active["XFD1048576"] = 1
    book.save(path)
    with pytest.warns(ggv.GeogenvarWarning, match="far from the table: 'XFD1048576'"):
        assert calls_of(ggv.read(path)) == EXPECTED


def test_the_sheet_with_coordinates_is_preferred(tmp_path):
    rows = s.genalex_rows()
    path = s.put_workbook(tmp_path, "book.xlsx", Full=rows, Plain=[row[:8] for row in rows])
    assert_array_equal(xy_of(ggv.read(path)), XY)
