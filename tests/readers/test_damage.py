"""Damaged and oversized files give a result or one of our errors, quickly and in little memory."""

import gzip
import random
import re
import tracemalloc
import zipfile
from contextlib import suppress

import numpy as np
import pytest

import geogenvar as ggv
from geogenvar.base.errors import InputError, LimitError
from geogenvar.readers.matrix import read_matrix
from tests.readers import support as s
from tests.readers.layouts import LAYOUTS, put_layout, random_data
from tests.readers.support import TEXTS, lines, put, read_sample
from tests.readers.test_layouts import NEW

ROUNDS = 60
INSERTS = [
    *(bytes([byte]) for byte in b'\0\t\n\r ,;"/|:.-#0\xff'),
    b"9" * 12,
    b"9" * 5000,
    b"-1",
    b"1e999",
    b"Pop\n",
    b"END\n",
    "²٣".encode(),
]


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        at, rows = rng.randrange(len(data) + 1), data.split(b"\n")
        row, words = rng.randrange(len(rows)), re.split(rb"([\s,]+)", data)
        word = rng.randrange(len(words))
        data = rng.choice(
            [
                data[:at],
                data[:at] + data[at + rng.randint(1, 20) :],
                data[:at] + rng.choice(INSERTS) + data[at:],
                data[:at] + bytes([rng.randrange(256)]) + data[at + 1 :],
                b"".join([*words[:word], rng.choice(INSERTS), *words[word + 1 :]]),
                b"\n".join(rows[:row] + rows[row + 1 :]),
                b"\n".join([*rows[:row], rng.choice(rows), *rows[row:]]),
            ]
        )
    return data


def survive(name, data, read, rounds=ROUNDS):
    """Read mutants of `data`. Some must be refused, or the damage would prove nothing."""
    rng, refused = random.Random(name), 0
    for _ in range(rounds):
        try:
            read(mutated(data, rng))
        except ggv.GeogenvarError:
            refused += 1
    assert refused


FORMATS = dict(
    zip(
        TEXTS,
        [
            "table",
            "table",
            "genalex",
            "genepop",
            "fstat",
            "genetix",
            "structure",
            "structure",
            "spagedi",
            "vcf",
            "plink",
        ],
        strict=True,
    )
)


@pytest.mark.parametrize("name", TEXTS)
def test_damaged_text(tmp_path, name):
    def read(data):
        with suppress(ggv.GeogenvarError):
            read_sample(tmp_path, name, data, format=FORMATS[name])
        read_sample(tmp_path, name, data)

    survive(name, TEXTS[name].encode(), read)


def test_damaged_gzip(tmp_path):
    packed = gzip.compress(TEXTS["variants.txt"].encode(), mtime=0)
    survive("gzip", packed, lambda data: read_sample(tmp_path, "variants.txt", data))


def test_damaged_workbook(tmp_path):
    with zipfile.ZipFile(s.put_workbook(tmp_path, "a.xlsx", Data=s.genalex_rows())) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    sheet = "xl/worksheets/sheet1.xml"

    def read(data):
        with zipfile.ZipFile(tmp_path / "b.xlsx", "w") as book:
            for name, part in (parts | {sheet: data}).items():
                book.writestr(name, part)
        ggv.read(tmp_path / "b.xlsx")

    survive("sheet", parts[sheet], read)
    survive(
        "zip",
        (tmp_path / "a.xlsx").read_bytes(),
        lambda data: ggv.read(put(tmp_path, "c.xlsx", data)),
    )


@pytest.mark.parametrize("suffix", ["bed", "bim", "fam"])
def test_damaged_bed(tmp_path, suffix):
    files = {
        "bed": bytes([0x6C, 0x1B, 1, 0b11100100, 0b1011, 0b00101111, 0b0010]),
        "bim": b"1 a 0 5 A G\n1 b 0 9 C T\n",
        "fam": lines([["f", name, 0, 0, 1, -9] for name in s.IDS], " ").encode(),
    }
    places = put(tmp_path, "a.xy", lines(s.XY, " "))

    def read(data):
        for name, content in (files | {suffix: data}).items():
            put(tmp_path, f"a.{name}", content)
        ggv.read(tmp_path / "a.bed", coords=places)

    survive(suffix, files[suffix], read)


@pytest.mark.parametrize(
    "text",
    [
        "id,lat,lon\n"
        + lines([[name, f"44°{k}'N", f"3.{k}"] for k, name in enumerate(s.IDS)], ","),
        "site;easting;northing;zone\nnorth;700000,5;5000000;31T\nsouth;290000;5000000;32T\n",
        lines(s.XY, " "),
    ],
)
def test_damaged_coordinates(tmp_path, text):
    survive(
        text,
        text.encode(),
        lambda data: read_sample(tmp_path, "genetix.txt", coords=put(tmp_path, "p.txt", data)),
    )


def test_damaged_matrix(tmp_path):
    text = b",a,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0\n"
    survive("matrix", text, lambda data: read_matrix(put(tmp_path, "m.csv", data)))


def refused_in_little_memory(path, error, message, megabytes=20, **options):
    tracemalloc.start()
    try:
        with pytest.raises(error, match=message):
            ggv.read(path, **options)
        assert tracemalloc.get_traced_memory()[1] < megabytes * 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("genalex.csv", "3,6,2", "3,9000000000,2"),
        ("genalex.csv", "3,6,2", "9000000000,6,2"),
        ("spagedi.txt", "6\t2\t2\t3", "9000000000\t2\t2\t3"),
        ("spagedi.txt", "6\t2\t2\t3", "6\t2\t2\t9000000000"),
        ("fstat.txt", "2 3 330", "2 9000000000 330"),
        ("fstat.txt", "2 3 330", "9000000000 3 330"),
        ("genetix.txt", "south\n3", "south\n9000000000"),
    ],
)
def test_a_header_that_declares_billions(tmp_path, name, old, new):
    path = put(tmp_path, name, TEXTS[name].replace(old, new, 1))
    refused_in_little_memory(path, InputError, "declares 9,000,000,000")


@pytest.mark.parametrize(
    ("start", "filling"),
    [
        (b"id,x,y,L\n", b"a,1,2,5/6\n"),
        (b"##fileformat=VCFv4.2\n", b"#"),
        (b"##fileformat=VCFv4.2\n", b"\n"),
    ],
)
def test_gzip_that_unpacks_to_ten_gigabytes(tmp_path, start, filling):
    member = gzip.compress(filling * (10**7 // len(filling)))
    path = put(tmp_path, "a.gz", gzip.compress(start) + member * 1000)
    refused_in_little_memory(path, LimitError, "a.gz", megabytes=40, memory="100MB")


def test_workbooks_that_would_fill_the_memory(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    for row in [1, *range(1048500, 1048576)]:
        book.active[f"XFD{row}"] = "far"
    book.save(tmp_path / "sparse.xlsx")
    refused_in_little_memory(tmp_path / "sparse.xlsx", LimitError, "memory=")
    with zipfile.ZipFile(tmp_path / "full.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 2 * 10**7)
    refused_in_little_memory(tmp_path / "full.xlsx", LimitError, "memory=", memory="10MB")


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\n\n",
        b",,,\n",
        b"\x89PNG\r\n\x1a\n\0\0",
        b"BCF\2\2\0",
        b"id,x,y,L\n",
        b'id,x,y,L\n"a,1,2,5/6\n',
    ],
)
def test_files_that_hold_no_genotypes(tmp_path, content):
    with pytest.raises(InputError, match=r"^a.csv: "):
        ggv.read(put(tmp_path, "a.csv", content))


@pytest.mark.parametrize("name", NEW)
def test_damaged_layouts(tmp_path, name):
    data = random_data(np.random.default_rng(3), LAYOUTS[name].snps_only)
    path, coords = put_layout(tmp_path / "set", LAYOUTS[name], data)
    survive(
        name,
        path.read_bytes(),
        lambda damaged: ggv.read(put(path.parent, path.name, damaged), coords=coords),
        12,
    )
