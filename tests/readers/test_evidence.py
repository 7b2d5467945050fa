"""Files that fit several layouts, and the variations of those that programs write."""

import numpy as np
import pytest

import geogenvar as ggv
from geogenvar.base.errors import InputError
from geogenvar.readers import text
from geogenvar.readers.tables import calls
from tests.readers import layouts as own
from tests.readers.layouts import LAYOUTS, Layout, beside, put_layout, random_data, turned, twice
from tests.readers.support import calls_of, lines, put, read_columns, read_placed
from tests.readers.test_layouts import advice_in, is_right

SNPS = random_data(np.random.default_rng(5), snps=True)
SIZES = random_data(np.random.default_rng(6), snps=False)
N = len(SNPS.ids)


def read(folder, data, rows, name="n.csv", joint=",", **options):
    layout = Layout(name, lambda _: lines(rows, joint))
    path, coords = put_layout(folder / str(len(list(folder.iterdir()))), layout, data)
    return ggv.read(path, coords=coords, **options)


def in_rows(d, header, facts, cells):
    return [[*header, *d.ids], *beside(facts, turned(cells))]


def facts(d, make):
    return [make(k, locus) for k, locus in enumerate(d.loci)]


SNP_TABLES = {
    "traw": lambda d: in_rows(
        d,
        ["CHR", "SNP", "(C)M", "POS", "COUNTED", "ALT"],
        facts(d, lambda k, n: [1, n, 0, k + 1, "A", "G"]),
        d.dosages("NA"),
    ),
    "chromosome and position": lambda d: in_rows(
        d,
        ["#CHROM", "POS"],
        facts(d, lambda k, n: [1 + k // 9, 50 * k + 7]),
        d.rows("{}{}".format, "NN"),
    ),
    "a measure after the samples": lambda d: [
        ["snp", *d.ids, "He"],
        *beside(d.loci, turned(d.dosages(-1)), [0.25] * len(d.loci)),
    ],
    "a row of sites": lambda d: turned(
        [["id", "site", *d.loci], *beside(d.ids, d.sites, d.dosages(""))]
    ),
    "two columns a sample": lambda d: [
        ["locus", *twice(d.ids)],
        *beside(d.loci, turned(d.stacked("N"))),
    ],
    "two rows a locus": lambda d: [
        ["locus", *d.ids],
        *beside(twice(d.loci), turned(d.copies("N"))),
    ],
    "loci in rows without header": lambda d: beside(
        [f"rs{k}" for k in range(len(d.loci))], turned(d.dosages("NA"))
    ),
    "numbered loci": lambda d: [["", *range(1, len(d.loci) + 1)], *beside(d.ids, d.dosages("NA"))],
    "populations without header": lambda d: beside(
        d.ids, [1 + 3 * k // N for k in range(N)], d.dosages(9)
    ),
    "one population without header": lambda d: beside(d.ids, [1] * N, d.dosages(9)),
    "row numbers without header": lambda d: beside(range(1, N + 1), d.dosages("NA")),
    "sites without header": lambda d: beside(d.ids, d.sites, d.dosages("NA")),
    "a thinned series": lambda d: [
        ["id", *(f"snp{k}" for k in range(1, 99) if k % 10 in (1, 2, 3, 4, 5, 6, 7))][
            : len(d.loci) + 1
        ],
        *beside(d.ids, d.dosages(9)),
    ],
    "SNPs numbered within tags": lambda d: [
        [
            "id",
            *[f"tag{t}_{k}" for t in range(40) for k in range(1, 3 + (t % 4 == 0))][: len(d.loci)],
        ],
        *beside(d.ids, d.dosages("NA")),
    ],
    "decimal dosages": lambda d: [
        ["id", *d.loci],
        *beside(d.ids, d.dosages("", ["0.0", "1.0", "2.0"])),
    ],
    "climate after the loci": lambda d: [
        ["id", *d.loci, "bio1", "Q1"],
        *beside(d.ids, d.dosages("NA"), range(N), [0.5] * N),
    ],
    "letters in two rows": lambda d: [["id", *d.loci], *beside(twice(d.ids), d.stacked("N"))],
}
SIZE_TABLES = {
    "blank second IDs": lambda d: [
        ["id", *d.loci],
        *beside([c for i in d.ids for c in (i, "")], d.stacked(0)),
    ],
    "numbered copies": lambda d: [
        ["id", "allele", *d.loci],
        *beside(twice(d.ids), [1, 2] * len(d.ids), d.stacked("NA")),
    ],
    "copies apart": lambda d: [
        ["id", *d.loci],
        *beside(d.ids * 2, d.stacked(0)[::2] + d.stacked(0)[1::2]),
    ],
    "suffixes": lambda d: [
        ["id", *d.loci],
        *beside([f"{i}_{s}" for i in d.ids for s in "ab"], d.stacked(0)),
    ],
    "long calls": lambda d: [
        ["sample", "locus", "genotype"],
        *(
            [i, n, c]
            for i, row in zip(d.ids, own.slashed(d), strict=True)
            for n, c in zip(d.loci, row, strict=True)
        ),
    ],
    "no labels": lambda d: d.copies(-9),
    "mixed populations without header": lambda d: beside(
        d.ids, [k % 3 + 1 for k in range(len(d.ids))], d.copies(0)
    ),
    "an attribute between calls": lambda d: [
        ["id", d.loci[0], "vigour", *d.loci[1:]],
        *(
            [i, r[0], k % 5, *r[1:]]
            for k, (i, r) in enumerate(zip(d.ids, own.slashed(d), strict=True))
        ),
    ],
    "a repeated name": lambda d: [
        ["id", *twice([d.loci[0], *d.loci[:-1]])],
        *beside(d.ids, d.copies(0)),
    ],
}


@pytest.mark.parametrize("joint", [",", "\t"])
@pytest.mark.parametrize("name", [*SNP_TABLES, *SIZE_TABLES])
def test_tables_made_by_hand(tmp_path, name, joint):
    data = SNPS if name in SNP_TABLES else SIZES
    assert is_right(
        read(tmp_path, data, (SNP_TABLES | SIZE_TABLES)[name](data), "n.txt", joint), data
    )


def test_a_square_without_clues_is_refused_with_advice_that_works(tmp_path):
    rows = [[(i + k) % 3 for k in range(12)] for i in range(12)]
    with pytest.raises(InputError, match="2 ways") as refusal:
        read_placed(tmp_path, "n.txt", lines(rows, " "), 12)
    offers = advice_in(refusal.value)
    assert [offer["format"] for offer in offers] == ["table", "loci-in-rows"]
    for offer in offers:
        assert read_placed(tmp_path, "n.txt", lines(rows, " "), 12, **offer).n_loci == 12


def test_dosages_named_as_pairs_are_refused_with_advice_that_works(tmp_path):
    columns = {f"tag{k // 2}_{k % 2 + 1}": c for k, c in enumerate(turned(SNPS.dosages("NA"))[:8])}
    with pytest.raises(InputError, match="named as the gene copies of 4 loci") as refusal:
        read_columns(tmp_path, columns)
    assert [read_columns(tmp_path, columns, **o).n_loci for o in advice_in(refusal.value)] == [4, 8]


def test_haploids_without_a_header_are_not_paired(tmp_path):
    rows = beside(SIZES.ids, [row[:8:2] for row in SIZES.copies(-9)])
    assert read(tmp_path, SIZES, rows, "n.txt", " ").n_loci == 4


def test_a_slip_is_not_hidden_by_another_reading(tmp_path):
    rows = [["id", *SNPS.loci], *beside(SNPS.ids, SNPS.dosages("NA"))]
    rows[3][4] = "x1?"
    with pytest.raises(InputError, match=r"line 4.*x1"):
        read(tmp_path, SNPS, rows)


def test_an_odd_result_is_pointed_out(tmp_path):
    with pytest.warns(ggv.GeogenvarWarning, match="the ploidy is 5"):
        read_columns(tmp_path, {"L": ["1/2/3/4/5", "1/1/1/2/2"]})


def test_zeros_lost_from_alleles_of_two_digits(tmp_path):
    pairs = np.sort(np.random.default_rng(1).integers(1, 15, (4, 30, 2)))
    columns = {f"ms{k}x": (own @ [100, 1]).tolist() for k, own in enumerate(pairs)}
    assert calls_of(read_columns(tmp_path, columns))[0] == [f"{a}/{b}" for a, b in pairs[:, 0]]
    with pytest.warns(ggv.GeogenvarWarning, match="'184' is too short"):
        samples = read_columns(tmp_path, {"L1": [184, *[182184] * 5]})
    assert calls_of(samples)[0] == ["184/."]


@pytest.mark.parametrize("date", ["2月2日", "02-févr", "2024-02-02"])
def test_every_locus_that_became_dates_is_named(tmp_path, date):
    with pytest.raises(InputError, match="dates are 'ms1', 'ms2'"):
        read_columns(tmp_path, {"ms1": [date] * 2, "ms2": [date] * 2, "ms3": ["13/14"] * 2})


def test_adegenet_polyploids_fixed_loci_and_frequencies(tmp_path):
    counts = {
        "P.10": [4, 1, "NA"],
        "P.12": [0, 3, "NA"],
        "Q.7": [4, 4, 4],
        "R.A": [2, 0, 1],
        "R.T": [2, 4, 3],
    }
    assert calls_of(read_columns(tmp_path, counts))[1] == ["10/12/12/12", "7/7/7/7", "T/T/T/T"]
    shares = {"P.10": [1, 0.5, 0], "P.12": [0, 0.5, 1], "R.A": [0, 0, 1], "R.T": [1, 1, 0]}
    assert calls_of(read_columns(tmp_path, shares))[1] == ["10/12", "T/T"]
    with pytest.raises(InputError, match=r"line 3.*more than the ploidy"):
        read_columns(tmp_path, counts | {"P.10": [4, 2, 0]}, coding="counts", ploidy=4)


def test_dart_alleles_bands_and_counts(tmp_path):
    top = "*,*,*,x,x,x\n"
    one = top + "AlleleID,SNP,RepAvg,a,b,c\n7|F|0-9:A>G-9:A>G,9:A>G,1,0,1,2\n"
    assert calls_of(read_placed(tmp_path, "r.csv", one, 3)) == [["A/A"], ["G/G"], ["A/G"]]
    bands = top + "CloneID,CallRate,Reproducibility,a,b,c\n7,1,1,0,1,-\n8,1,1,1,1,0\n"
    assert calls_of(read_placed(tmp_path, "r.csv", bands, 3)) == [["0", "1"], ["1", "1"], ["", "0"]]
    with pytest.raises(InputError, match="read counts"):
        read_placed(tmp_path, "r.csv", one.replace("0,1,2", "0,17,2"), 3)
    rows = own.dart(SNPS, two_rows=True).splitlines(keepends=True)
    with pytest.raises(InputError, match="Line 7 is not followed"):
        read_placed(tmp_path, "r.csv", "".join(rows[:6] + rows[7:]), N)


def test_hapmap_indels(tmp_path):
    text = "rs# alleles chrom pos a b c\ns1 +/- 1 5 + - 0\ns2 A/G 1 9 R -- N\n"
    assert turned(calls_of(read_placed(tmp_path, "h.txt", text, 3))) == [
        ["+/+", "-/-", "+/-"],
        ["A/G", "", ""],
    ]


def test_genemapper_reruns_and_extra_peaks(tmp_path):
    text = "Sample Name,Marker,Allele 1,Allele 2,Allele 3\na,L,,,\na,L,5,7,\nb,L,7,,\nb,M,9,?,\n"
    assert calls_of(read_placed(tmp_path, "g.csv", text, 2)) == [["5/7", ""], ["7/7", "9/."]]
    with pytest.raises(InputError, match="'a' has another genotype at 'L'"):
        read_placed(tmp_path, "g.csv", text + "a,L,5,,\n", 2)
    with pytest.raises(InputError, match="`ploidy=3`"):
        read_placed(tmp_path, "g.csv", text + "a,M,5,7,9\n", 2)
    assert calls_of(read_placed(tmp_path, "g.csv", text + "a,M,5,7,9\n", 2, ploidy=3))[0] == [
        "5/7/.",
        "5/7/9",
    ]


def test_genodive_mixed_ploidy_and_clones(tmp_path):
    text = "Title\n2\t1\t2\t4\t2\nOld pond\n"
    text += "Pop\tClone\tInd\tA\tB\n1\t1\ta\t102\t0\n1\t2\tb\t01020304\t0500\n"
    samples = read_placed(tmp_path, "g.txt", text, 2)
    assert calls_of(samples) == [["1/2", ""], ["1/2/3/4", "5/."]]
    assert samples.frame["population"].tolist() == ["Old pond"] * 2


def test_companions_name_things_and_must_agree(tmp_path):
    path, coords = put_layout(tmp_path / "a", LAYOUTS["VCFtools"], SNPS)
    samples = ggv.read(path, coords=coords)
    assert (samples.ids, samples.loci[1]) == (SNPS.ids, "ctg1:10")
    put(path.parent, "out.012.indv", lines(zip(SNPS.ids[1:]), ""))
    with pytest.raises(InputError, match=f"out.012.indv lists {N - 1}"):
        ggv.read(path, coords=coords)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.txt", '# note\n[Profile]\nTitle="x"\n', "Arlequin.*PGDSpider"),
        ("a.tped", "1 s0 0 1 G C G G\n", "plink --tfile"),
        ("a.pgen", b"\x6c\x1b\x02\0\0", "PLINK 2.*--make-bed"),
        ("a.txt", "2 6\nnewt01  SGTYYW\nnewt02  GGTYCW\n", "PHYLIP.*VCF"),
    ],
)
def test_other_formats_are_refused_by_name(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        ggv.read(put(tmp_path, name, content))


@pytest.mark.parametrize(
    "name", ["calls", "columns", "dosages in rows", "HapMap", "LEA .lfmm", "DArT two rows"]
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_too_large_to_hold_as_text_is_streamed_in_blocks(
    tmp_path, monkeypatch, name, encoding
):
    path, coords = put_layout(
        tmp_path / "a", LAYOUTS[name], SNPS, lambda t: t.replace("\n", "\r\n").encode(encoding)
    )
    monkeypatch.setattr(calls, "CELLS_AT_ONCE", 100)
    monkeypatch.setattr(text, "memory_budget", lambda: text.GROWTH * (path.stat().st_size - 1))
    assert is_right(ggv.read(path, coords=coords), SNPS)


def test_info_gives_its_reasons_and_shows_genotypes_without_coordinates(tmp_path, cli):
    path, _ = put_layout(tmp_path / "a", LAYOUTS["dosages in rows"], SNPS)
    result = cli("info", path)
    assert f"Individuals:   {N}" in result.stdout
    assert "because the header begins with a word for loci" in result.stdout
    assert (result.exit_code, "--coords" in result.stderr) == (1, True)


def test_alleles_written_with_an_exponent(tmp_path):
    columns = {"ms1_a": ["2.98E+02", "3.00E+02"], "ms1_b": [300, 300]}
    assert calls_of(read_columns(tmp_path, columns)) == [["298/300"], ["300/300"]]
    with pytest.raises(InputError, match="has lost digits"):
        read_columns(tmp_path, {"ms1": ["1.20E+05"] * 2, "ms2": [150152, 150150]})


def test_loci_in_rows_with_decimal_dosages_and_remarks(tmp_path):
    cells = turned(SNPS.dosages("", ["0.0", "1.0", "2.0"]))
    rows = [["snp", *SNPS.ids, "Remarks"], *beside(SNPS.loci, cells, ["checked"] * len(cells))]
    with pytest.warns(ggv.GeogenvarWarning, match="'Remarks': left out"):
        assert is_right(read(tmp_path, SNPS, rows), SNPS)


def test_loci_in_rows_as_r_writes_them_with_numbered_samples(tmp_path):
    rows = [range(9001, 9001 + N), *beside(SNPS.loci, turned(SNPS.dosages("NA")))]
    assert is_right(read(tmp_path, SNPS, rows, "n.txt", " "), SNPS)


def test_a_slip_in_an_attribute_does_not_split_an_individual(tmp_path):
    rows = [
        ["id", "site", *SIZES.loci],
        *beside(twice(SIZES.ids), twice(SIZES.sites), SIZES.stacked(0)),
    ]
    rows[2][1] = "Pond A"
    with pytest.warns(ggv.GeogenvarWarning, match="'Pond A' differs"):
        assert is_right(read(tmp_path, SIZES, rows), SIZES)
