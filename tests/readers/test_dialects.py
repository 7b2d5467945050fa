"""What other programs and people add to a format, each with the values that it must give."""

import numpy as np
import pytest
from bed_reader import to_bed

import geogenvar as ggv
from geogenvar.base.errors import InputError
from geogenvar.samples.individuals import genotypes_of
from tests.readers import support as s
from tests.readers.support import calls_of, lines, put, read_columns, read_placed, read_sample

NAMES = ["Ab3x", "Q07", "LymGT12", "Zk9b"]


def sizes(seed, n=40, copies=2):
    """Alleles shaped (loci, individuals, copies), each call in order."""
    steps = np.random.default_rng(seed).integers(0, 6, (len(NAMES), n, copies))
    return np.sort(110 + 30 * np.arange(len(NAMES))[:, None, None] + 2 * steps)


def spelt(alleles, joint="/"):
    return [[joint.join(map(str, call)) for call in row] for row in alleles.transpose(1, 0, 2)]


def by_locus(rows, names=NAMES):
    return dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))


@pytest.mark.parametrize("options", [{}, {"coding": "alleles"}, {"missing": "NA"}])
@pytest.mark.parametrize("lost_zeros", [False, True])
@pytest.mark.parametrize("ploidy", [2, 4])
def test_zeros_and_ones_run_together(tmp_path, ploidy, lost_zeros, options):
    alleles = np.sort(np.random.default_rng(1).integers(0, 2, (4, 30, ploidy)))
    cells = [[int(c) if lost_zeros else c for c in row] for row in spelt(alleles, "")]
    expected = spelt(alleles)
    cells[3][1], expected[3][1] = "NA", ""
    assert calls_of(read_columns(tmp_path, by_locus(cells), **options)) == expected


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("joint", [",", " ", "\t"])
def test_zeros_and_ones_without_coordinates(tmp_path, joint, header):
    alleles = np.sort(np.random.default_rng(2).integers(0, 2, (8, 30, 2)))
    rows = [["id", *(f"snp{k}" for k in range(8))]] * header
    rows += [[f"m{i}", *row] for i, row in enumerate(spelt(alleles, ""))]
    assert calls_of(read_placed(tmp_path, "a.txt", lines(rows, joint), 30)) == spelt(alleles)


def test_zero_beside_double_zero_must_be_explained(tmp_path):
    columns = {"snp1": ["00", "01", "11", "0"], "snp2": ["11", "00", "01", "01"]}
    with pytest.raises(InputError, match="'0' is too short"):
        read_columns(tmp_path, columns)
    calls = calls_of(read_columns(tmp_path, columns, missing=0))
    assert [row[0] for row in calls] == ["0/0", "0/1", "1/1", ""]


STRAYS = {
    "counter": range(1, 41),
    "counter from 101": range(101, 141),
    "counter with gaps": range(3, 163, 4),
    "ranks": np.random.default_rng(0).permutation(40) + 1,
    "ranks with ties": 8 + np.arange(40) * 2 // 3,
    "scores": np.random.default_rng(0).integers(0, 6, 40),
}


@pytest.mark.parametrize("stray", STRAYS)
@pytest.mark.parametrize("place", ["before", "among", "after", "apart"])
@pytest.mark.parametrize("copies", [1, 2])
def test_a_column_of_other_numbers_is_no_locus(tmp_path, copies, place, stray):
    alleles = sizes(3, copies=copies)
    cells, expected = spelt(alleles, ""), spelt(alleles)
    cells[3][1], expected[3][1] = "0", ""
    columns = [*by_locus(cells).items(), ("Valley", ["Upper", "Lower"] * 20)]
    at = {"before": 0, "among": 2, "after": 4, "apart": 5}[place]
    columns.insert(at, ("MapOrder", STRAYS[stray]))
    with pytest.warns(ggv.GeogenvarWarning, match="'MapOrder': taken as attributes"):
        samples = read_columns(tmp_path, dict(columns))
    assert calls_of(samples) == expected
    assert samples.frame["MapOrder"].tolist() == list(STRAYS[stray])


def test_a_locus_stays_one_when_the_table_is_sorted_by_it_or_it_stands_apart(tmp_path):
    cells = sorted(spelt(sizes(4), ""))
    columns = list(by_locus(cells, ["Pgm", "Adh", "Got", "Est"]).items())
    columns.insert(3, ("Valley", ["Upper", "Lower"] * 20))
    assert genotypes_of(read_columns(tmp_path, dict(columns))).loci == ("Pgm", "Adh", "Got", "Est")


@pytest.mark.parametrize("name", ["a.sites", "a.str"])
@pytest.mark.parametrize("other", [0, -9])
def test_zero_among_sizes_is_missing(tmp_path, name, other):
    alleles = sizes(5)
    expected = spelt(alleles)
    alleles[0, 1], alleles[2, 6], expected[1][0], expected[6][2] = 0, other, "", ""
    rows = [[f"m{i}"] * (name == "a.str") + row for i, row in enumerate(spelt(alleles, " "))]
    assert calls_of(read_placed(tmp_path, name, lines(rows, " "), 40)) == expected


def genepop_of(tmp_path, ids, sites, **options):
    text = "Moths\nMo1\n"
    for name in ids:
        text += "Pop\n" + "".join(f"{name.format(k)} , 10{k}104\n" for k in (1, 2))
    table = lines([["site", "x", "y"], *([n, 500 + k, 900] for k, n in enumerate(sites))], ",")
    coords = put(tmp_path, "sites.csv", table)
    samples = ggv.read(put(tmp_path, "a.gen", text), coords=coords, **options)
    return [sites[int(x) - 500] for x in s.xy_of(samples)[::2, 0]]


@pytest.mark.parametrize("form", ["{}_{{}}", "{}-0{{}}", "{} {{}}", "{{}}_{}"])
@pytest.mark.parametrize("sites", [["Wood", "Fen", "Fen Edge"], ["P2", "P10", "P1"]])
@pytest.mark.parametrize("unused", [[], ["Moor"]])
def test_ids_that_carry_their_site(tmp_path, form, sites, unused):
    ids = [form.format(site.upper()) for site in sites]
    assert genepop_of(tmp_path, ids, sorted(sites + unused)) == sites


@pytest.mark.parametrize("ids", [["WO{}", "FE{}", "HE{}"], ["Wood{}", "Fen{}", "Haeth{}"]])
def test_an_order_that_the_ids_belie_is_refused(tmp_path, ids):
    with pytest.raises(InputError, match=r"seems to be from 'Wood'.*popmap=.*join=order"):
        genepop_of(tmp_path, ids, ["Fen", "Heath", "Wood"])
    assert genepop_of(tmp_path, ids, ["Fen", "Heath", "Wood"], join="order")[0] == "Fen"
    assert genepop_of(tmp_path, ids, ["Wood", "Fen", "Heath"]) == ["Wood", "Fen", "Heath"]


def test_map_with_a_comment(tmp_path):
    expected = calls_of(read_sample(tmp_path, "plink.ped"))
    put(tmp_path, "plink.map", "# Stacks v2; PLINK v1.07\n" + (tmp_path / "plink.map").read_text())
    samples = ggv.read(tmp_path / "plink.ped", coords=tmp_path / "positions.txt")
    assert calls_of(samples) == expected == s.EXPECTED
    assert list(genotypes_of(samples).loci) == s.LOCI


@pytest.mark.parametrize("n", [9, 10, 11])
def test_bed_padded_with_ones_and_fam_with_further_columns(tmp_path, n):
    to_bed(tmp_path / "a.bed", np.random.default_rng(n).integers(0, 3, (n, 20), np.int8))
    packed = np.fromfile(tmp_path / "a.bed", np.uint8)
    expected = calls_of(read_placed(tmp_path, "a.bed", packed.tobytes(), n))
    packed[5::3] |= 255 << 2 * (n % 4) & 255
    people = [["f", f"m{i}", 0, 0, 0, -9, i + 0.5] for i in range(n)]
    put(tmp_path, "a.fam", lines(people, " "))
    samples = read_placed(tmp_path, "a.bed", packed.tobytes(), n)
    assert calls_of(samples) == expected
    assert samples.frame["column7"].tolist() == [row[6] for row in people]
    put(tmp_path, "a.fam", lines(people[1:], " "))
    with pytest.raises(InputError, match=r"calls beyond|but the \.bed has"):
        read_placed(tmp_path, "a.bed", packed.tobytes(), n - 1)
    put(tmp_path, "a.fam", lines(people, "\t").replace("m", "moth "))
    with pytest.raises(InputError, match="'moth 0' has a space"):
        read_placed(tmp_path, "a.bed", packed.tobytes(), n)


@pytest.mark.parametrize("blank", range(4))
def test_dart_with_a_blank_among_its_stars(tmp_path, blank):
    rows = [["" if k == blank else "*" for k in range(4)] + ["A1", "A2", "A3"]]
    rows += [["AlleleID", "SNP", "TrimmedSequence", "RepAvg", "p", "q", "r"]]
    rows += [[f"{k}|F|0-9:A>G-9:A>G", "9:A>G", "TGCAG", 1, 0, 1, 2] for k in (70, 71)]
    samples = read_placed(tmp_path, "a.csv", lines(rows, ","), 3)
    assert (samples.ids, calls_of(samples)) == (
        list("pqr"),
        [["A/A"] * 2, ["G/G"] * 2, ["A/G"] * 2],
    )


@pytest.mark.parametrize("ploidy", [2, 4, 6, 8])
@pytest.mark.parametrize(("joint", "margin"), [("\t", 2), ("\t", 0), (" ", 0)])
def test_structure_with_a_row_of_recessive_alleles(tmp_path, ploidy, joint, margin):
    alleles = sizes(6, 9, ploidy)
    rows = [[""] * margin + NAMES, [""] * margin + [-9] * 4]
    rows += [[f"m{i}", 1, *alleles[:, i, k]] for i in range(9) for k in range(ploidy)]
    assert calls_of(read_placed(tmp_path, "a.txt", lines(rows, joint), 9)) == spelt(alleles)


def test_strands_star_and_rs_na(tmp_path):
    columns = {"Mo3": ["110/112", "110/112/118*", "<NA>"], "Mo8": ["<NA>/<NA>", "14/15", "14/16"]}
    calls = calls_of(read_columns(tmp_path, columns))
    assert calls == [["110/112", ""], ["110/112/118", "14/15"], ["", "14/16"]]


def test_fstat_with_further_columns(tmp_path):
    def extended(more):
        rows = s.fstat().splitlines()
        return "\n".join(rows[:4] + [f"{row} {more}" for row in rows[4:]])

    samples = read_sample(tmp_path, "fstat.txt", extended("2 0 300_1"))
    assert calls_of(samples) == s.EXPECTED
    assert set(samples.frame["column7"]) == {"300_1"}
    with pytest.raises(InputError, match="in place of a population number and 3 genotypes"):
        read_sample(tmp_path, "fstat.txt", extended("120124"))


@pytest.mark.parametrize("decimals", [1, 2, 4])
@pytest.mark.parametrize("more", [{}, {"7.T": [0, 1] * 4}, {"copies": [20, 24] * 4}])
def test_frequencies_are_sent_to_their_command(tmp_path, decimals, more):
    values = np.random.default_rng(7).random((6, 8)).round(decimals)
    with pytest.raises(InputError, match=r"allele frequencies.*local-diff-frequencies"):
        read_columns(tmp_path, {f"{k}.A": row for k, row in enumerate(values)} | more)


@pytest.mark.parametrize(
    ("file", "coords", "individuals", "loci", "ploidy", "missing"),
    [
        ("bed-padded-with-ones/moths.bed", "places.csv", 10, 6, 2, 0),
        ("dart-blank-in-stars/report.csv", "places.csv", 8, 6, 2, 0),
        ("fstat-extra-columns/moths.dat", "places.csv", 16, 4, 2, 0),
        ("map-with-comment/moths.ped", "places.csv", 10, 6, 2, 0),
        ("names-carry-the-site/moths.gen", "sites.csv", 15, 3, 2, 0),
        ("r-printed-na/moths.csv", None, 16, 4, 2, 2),
        ("sites-zero-missing/moths.sites", "places.csv", 16, 4, 2, 3),
        ("strand-asterisk/moths.txt", None, 16, 4, 3, 0),
        ("stray-number-column/moths.csv", None, 40, 4, 2, 2),
        ("structure-polyploid-rows/moths.txt", "places.csv", 8, 4, 8, 0),
        ("zero-one-pairs/moths.csv", None, 16, 8, 2, 0),
        ("zip-text-layout/moths.csv", "places.csv", 16, 4, 2, 0),
        ("zip-wide-table/moths.csv", None, 5, 2050, 2, None),
    ],
)
def test_reference_cases(reference, tmp_path, file, coords, individuals, loci, ploidy, missing):
    path = reference(f"cases/{file}")
    coords = coords and path.with_name(coords)
    if file.startswith("zip"):
        path = s.zipped(tmp_path / "moths.zip", [path])
    samples = ggv.read(path, coords=coords)
    calls = np.array(calls_of(samples))
    assert calls.shape == (individuals, loci)
    assert genotypes_of(samples).patterns.shape[1] == ploidy
    assert missing in (None, (calls == "").sum())
    if "Wood_1" in samples.ids:
        assert s.xy_of(samples)[0, 0] == 9.3


def test_calls_that_were_saved_as_floats(tmp_path):
    alleles = sizes(8)
    cells = [[f"{cell}.0" for cell in row] for row in spelt(alleles, "")]
    assert calls_of(read_columns(tmp_path, by_locus(cells))) == spelt(alleles)


def test_a_counter_alone_is_no_locus(tmp_path):
    with pytest.raises(InputError, match="No column looks like a locus"):
        read_columns(tmp_path, {"MapOrder": range(1, 41)})


def test_sites_in_runs_without_ids(tmp_path):
    text = lines([row[1:] for row in s.column_rows()], "\t")
    assert calls_of(ggv.read(put(tmp_path, "a.tsv", text))) == s.EXPECTED


def test_thousands_in_coordinates_are_not_taken_for_decimals(tmp_path):
    path = put(tmp_path, "a.csv", 'id,x,y,L\na,"4,705",900,1/2\nb,"5,585","8,019",2/2\n')
    with pytest.raises(InputError, match=r"'4,705' may not be a decimal mark.*`decimal=\.`"):
        ggv.read(path)
    assert s.xy_of(ggv.read(path, decimal=".")).tolist() == [[4705, 900], [5585, 8019]]
    path = put(tmp_path, "b.csv", "id;x;y;L\na;4.705;900;1/2\nb;5.585;8.019;2/2\n")
    with pytest.warns(ggv.GeogenvarWarning, match="`decimal=,` if it separates thousands"):
        ggv.read(path)
    assert s.xy_of(ggv.read(path, decimal=",")).tolist() == [[4705, 900], [5585, 8019]]


def test_loci_with_short_alleles_or_no_calls_stay_loci(tmp_path):
    columns = by_locus(spelt(sizes(9), "")) | {"Pgm": ["0102", "0202"] * 20, "Adh": ["0"] * 40}
    assert calls_of(read_columns(tmp_path, columns))[0][-2:] == ["1/2", ""]


def test_other_numbers_do_not_make_zeros_and_ones_haploid(tmp_path):
    alleles = np.sort(np.random.default_rng(1).integers(0, 2, (4, 40, 2)))
    columns, expected = by_locus(spelt(alleles, "")) | {"Score": [3, 5, 7, 2] * 10}, spelt(alleles)
    assert calls_of(read_columns(tmp_path, columns)) == expected
    columns["Q07"][3], expected[3][1] = "99", ""
    with pytest.raises(InputError, match=r"'99' stands among calls such as 00.*`missing=`"):
        read_columns(tmp_path, columns)
    assert calls_of(read_columns(tmp_path, columns, missing=99)) == expected
