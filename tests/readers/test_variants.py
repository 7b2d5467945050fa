"""VCF and PLINK against naive twins."""

import gzip
import re

import numpy as np
import pytest
from bed_reader import open_bed, to_bed

import geogenvar as ggv
from geogenvar.base.errors import InputError
from geogenvar.readers import vcf
from geogenvar.samples.individuals import genotypes_of
from tests.readers.support import calls_of, lines, put, read_placed, vcf_text


def naive_call(field, alleles):
    copies = re.findall(r"\d+|\.", field.split(":")[0])
    typed = sorted(alleles[int(copy)] for copy in copies if copy != ".")
    return "/".join(typed + ["."] * copies.count(".")) if typed else ""


def random_records(rng, n, n_records):
    for k in range(n_records):
        alleles = ["A" + "C" * size for size in range(rng.choice([1, 2, 3, 14]))]
        calls, extra = [], rng.choice(["", ":12:3,4"])
        for ploidy in rng.choice([1, 2, 2, 4, 6], n):
            copies = [str(a) if a >= 0 else "." for a in rng.integers(-1, len(alleles), ploidy)]
            call = "".join(rng.choice(["/", "|"]) + copy for copy in copies)
            calls.append((call if rng.random() < 0.1 else call[1:]) + extra)
        yield f"v{k}", alleles, "GT:DP:AD" if extra else "GT", calls


@pytest.mark.parametrize("block", [50, 2**21])
def test_vcf_agrees_with_its_naive_twin(tmp_path, monkeypatch, block):
    monkeypatch.setattr(vcf, "BLOCK", block)
    made = list(random_records(np.random.default_rng(1), 40, 150))
    records = [
        (name, a[0], ",".join(a[1:]) or ".", fields, calls) for name, a, fields, calls in made
    ]
    text = vcf_text([f"s{i}" for i in range(40)], records)
    samples = read_placed(tmp_path, "a.vcf.gz", gzip.compress(text.encode()), 40)
    expected = [[naive_call(call, alleles) for call in calls] for _, alleles, _, calls in made]
    assert calls_of(samples) == np.transpose(expected).tolist()
    assert len(genotypes_of(samples).patterns) > 256


def test_vcf_names_and_odd_records(tmp_path):
    records = [
        (".", "a", "<DUP:TANDEM>,*", "GT", ["1/0", "2|2"]),
        ("rs1", "A", "T", "DP", ["3", "4"]),
        ("rs1", "A", "T", "GT", ["0/1", "1/1"]),
    ]
    text = vcf_text(["007", "7"], records).replace("PASS", "q10", 1)
    with pytest.warns(ggv.GeogenvarWarning) as caught:
        samples = read_placed(tmp_path, "a.vcf", text, 2)
    said = " ".join(str(warning.message) for warning in caught)
    assert all(part in said for part in ("1 of 3 records failed", "with GT", "named 'rs1'"))
    assert (samples.loci, samples.ids) == (("1:1", "rs1", "rs1.2"), ["007", "7"])
    assert calls_of(samples) == [["<DUP:TANDEM>/A", "", "A/T"], ["*/*", "", "T/T"]]
    assert genotypes_of(samples).codes.itemsize == 1


@pytest.mark.parametrize("call", ["0/2", "0/", "2-Jan", "A/T", "0//1", "0/1\t0/1", ""])
def test_vcf_refuses_a_bad_call_by_its_line(tmp_path, call):
    records = [("a", "A", "T", "GT", ["0/1", "1/1"]), ("b", "A", "T", "GT", [call, "0/0"])]
    with pytest.raises(InputError, match=r"a.vcf: Line 4"):
        read_placed(tmp_path, "a.vcf", vcf_text("pq", records), 2)


def test_vcf_cut_in_its_last_call_is_not_haploid(tmp_path):
    records = [(name, "A", "T", "GT", ["0/1", "1/1"]) for name in "abc"]
    with pytest.raises(InputError, match="ends within its last call"):
        read_placed(tmp_path, "a.vcf", vcf_text("pq", records)[:-3], 2)


def test_vcf_files_strung_together_are_refused(tmp_path):
    records = [("a", "A", "T", "GT", ["0/1", "1/1"])]
    with pytest.raises(InputError, match="Line 4 begins with #"):
        read_placed(tmp_path, "a.vcf", vcf_text("pq", records) + vcf_text("qp", records), 2)


def test_bgzip_must_have_its_end_mark(tmp_path):
    plain = gzip.compress(vcf_text("pq", [("a", "A", "T", "GT", ["0/1", "1/1"])]).encode())
    size = (len(plain) + 7).to_bytes(2, "little")
    block = plain[:3] + b"\x04" + plain[4:10] + b"\x06\x00BC\x02\x00" + size + plain[10:]
    assert calls_of(read_placed(tmp_path, "a.gz", block + vcf._BGZF_END, 2)) == [["A/T"], ["T/T"]]
    with pytest.raises(InputError, match="end mark"):
        read_placed(tmp_path, "a.gz", block, 2)


def write_bed(folder, n, n_loci, **options):
    counts = np.random.default_rng(n).choice([0, 1, 2, -127], (n, n_loci)).astype("int8")
    to_bed(
        folder / "a.bed",
        counts,
        {"allele_1": ["A"] * n_loci, "allele_2": ["G"] * n_loci},
        **options,
    )
    return put(folder, "a.xy", lines([(500 + i, 900) for i in range(n)], " "))


@pytest.mark.parametrize("n", [4, 5, 6, 7])
def test_bed_agrees_with_bed_reader(tmp_path, n):
    places = write_bed(tmp_path, n, 30)
    counts = open_bed(tmp_path / "a.bed").read(dtype="int8").tolist()
    spelling = {0: "G/G", 1: "A/G", 2: "A/A", -127: ""}
    for suffix in ("bed", "fam"):
        samples = ggv.read(tmp_path / f"a.{suffix}", coords=places)
        assert calls_of(samples) == [[spelling[count] for count in row] for row in counts]


def test_sample_major_bed_and_repeated_individual_ids(tmp_path):
    put(tmp_path, "a.fam", "f1 1 0 0 0 -9\nf2 1 0 0 0 -9\n")
    put(tmp_path, "a.bim", lines([[1, name, 0, 5, "A", "G"] for name in "abc"], "\t"))
    samples = read_placed(tmp_path, "a.bed", bytes([0x6C, 0x1B, 0, 0b100100, 0b001111]), 2)
    assert calls_of(samples) == [["A/A", "", "A/G"], ["G/G", "G/G", "A/A"]]
    assert samples.ids == ["f1_1", "f2_1"]


def test_bed_with_the_wrong_companions_is_refused(tmp_path):
    places = write_bed(tmp_path, 7, 30)
    people = (tmp_path / "a.fam").read_text().splitlines(keepends=True)
    for count, message in ((6, "calls beyond the 6"), (4, "take 33 bytes, but the .bed has 63")):
        put(tmp_path, "a.fam", "".join(people[:count]))
        with pytest.raises(InputError, match=message):
            ggv.read(tmp_path / "a.bed", coords=places)
    (tmp_path / "a.bim").unlink()
    with pytest.raises(InputError, match=r"needs 'a.bim'"):
        ggv.read(tmp_path / "a.bed", coords=places)


def naive_faults(keys, call):
    fields = dict(zip(keys.split(":"), call.split(":"), strict=False))
    counts = [int(n) for key in ("DP", "AD") for n in re.findall(r"\d+", fields.get(key, ""))]
    failed = fields.get("FT", ".") not in (".", "PASS")
    return {"no_reads": bool(counts) and not any(counts), "failed": failed}


@pytest.mark.parametrize(("kind", "words"), [("no_reads", "have no reads"), ("failed", "failed")])
def test_faulty_calls_agree_with_their_naive_twin(tmp_path, kind, words):
    rng, records, faulty = np.random.default_rng(2), [], []
    values = {
        "GT": ["0/0", "0/1", "./."],
        "DP": ["0", "10", "."],
        "AD": ["0,0", "0,3", "."],
        "FT": ["PASS", ".", "lowGQ", "pbias"],
        "DPR": ["0", "5"],
    }
    for k in range(60):
        keys = ["GT", *rng.permutation(list(values)[1:])[: rng.integers(5)]]
        calls = [
            ":".join(rng.choice(values[key]) for key in keys[: rng.integers(1, 7)]) for _ in "pqrs"
        ]
        records.append((f"v{k}", "A", "T", ":".join(keys), calls))
        faulty.append([naive_faults(":".join(keys), c)[kind] and c[0] != "." for c in calls])
    with pytest.warns(
        ggv.GeogenvarWarning,
        match=f"^{np.sum(faulty)} calls {words}",
    ):
        kept = read_placed(tmp_path, "a.vcf", vcf_text("pqrs", records), 4)
    masked = read_placed(tmp_path, "a.vcf", vcf_text("pqrs", records), 4, mask_calls=kind)
    assert calls_of(masked) == np.where(np.transpose(faulty), "", calls_of(kept)).tolist()


def test_calls_with_an_undeclared_allele_can_be_masked(tmp_path):
    text = vcf_text("pq", [("a", "A", "T", "GT", ["1/2", "0/1"])])
    with pytest.raises(InputError, match="`mask_calls=undeclared`"):
        read_placed(tmp_path, "a.vcf", text, 2)
    assert calls_of(read_placed(tmp_path, "a.vcf", text, 2, mask_calls="undeclared")) == [
        [""],
        ["A/T"],
    ]
