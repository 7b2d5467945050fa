"""One small data set, spelt in every format by code that shares nothing with the readers."""

import gzip
import warnings
import zipfile

import numpy as np
import openpyxl

import geogenvar as ggv
from geogenvar.samples.individuals import genotypes_of

IDS = ["a1", "a2", "Müller", "b1", "b2", "b3"]
SITES = ["north"] * 3 + ["south"] * 3
LOCI = ["Ma", "Lb7", "Kc"]
XY = [(500.5, 1210.25), (510, 1200), (520.75, 1190), (600, 900.5), (615.5, 910), (630, 905)]
CALLS = [
    [(97, 106), (200, 200), (310, 320)],
    [(106, 120), (200, 204), None],
    [(97, 97), (204, 208), (310, 310)],
    [(120, 120), None, (320, 330)],
    [(97, 120), (200, 208), (330, 330)],
    [(106, 106), (208, 208), (310, 330)],
]
EXPECTED = [["" if call is None else "{}/{}".format(*call) for call in row] for row in CALLS]
ALLELES = [sorted({a for row in CALLS for a in row[k] or ()}) for k in range(len(LOCI))]
ROWS = list(zip(IDS, SITES, XY, CALLS, strict=True))


def spelt(row, pattern, missing):
    return [missing if call is None else pattern.format(*call) for call in row]


def lines(rows, joint):
    return "".join(joint.join(map(str, row)) + "\n" for row in rows)


def table_rows(pattern="{}/{}", missing=""):
    body = [[name, site, *xy, *spelt(row, pattern, missing)] for name, site, xy, row in ROWS]
    return [["id", "site", "x", "y", *LOCI], *body]


def copies(row, missing):
    return [allele for call in row for allele in call or (missing, missing)]


def column_rows(first="{}_a", second="{}_b", missing="NA"):
    header = [name.format(locus) for locus in LOCI for name in (first, second)]
    body = [[name, site, *xy, *copies(row, missing)] for name, site, xy, row in ROWS]
    return [["id", "site", "x", "y", *header], *body]


def genalex_rows():
    top = [[3, 6, 2, 3, 3], ["Title", "", "", "north", "south"]]
    header = ["Ind", "Pop", *(cell for locus in LOCI for cell in (locus, "")), "", "X", "Y"]
    rows = [*top, header, *([name, site, *copies(row, 0), "", *xy] for name, site, xy, row in ROWS)]
    return [row + [""] * (len(header) - len(row)) for row in rows]


def genepop():
    text = "A title, with a comma\n" + lines(zip(LOCI), "")
    for i, (name, _, _, row) in enumerate(ROWS):
        text += (
            "Pop\n" * (i % 3 == 0) + f"{name} , {' '.join(spelt(row, '{:03}{:03}', '000000'))}\n"
        )
    return text


def fstat():
    body = [[i // 3 + 1, *spelt(row, "{}{:03}", "0")] for i, row in enumerate(CALLS)]
    return "2 3 330 3\n" + lines(zip(LOCI), "") + lines(body, "  ")


def genetix():
    text = "3 loci\n2 populations\n"
    for locus, alleles in zip(LOCI, ALLELES, strict=True):
        text += f"{locus}\n{len(alleles)} {' '.join(f'{a:03}' for a in alleles)}\n"
    for i, (name, site, _, row) in enumerate(ROWS):
        text += f"{site}\n3\n" * (i % 3 == 0)
        text += f"{name:>10} {' '.join(spelt(row, '{:03}{:03}', '000000'))}\n"
    return text


def structure(rows_each, header=True, missing=-9):
    body = []
    for i, (name, _, _, row) in enumerate(ROWS):
        alleles = copies(row, missing)
        body += [[name, i // 3 + 1, *alleles[k::rows_each]] for k in range(rows_each)]
    return lines([LOCI] * header + body, "\t")


def spagedi():
    top = [["// A comment"], [6, 2, 2, 3, 3, 2], [2, 10, 100], ["Ind", "site", "X", "Y", *LOCI]]
    body = [[name, site, *xy, *spelt(row, "{}{:03}", "0")] for name, site, xy, row in ROWS]
    return lines([*top, *body, ["END"]], "\t")


def vcf_text(samples, records):
    """Each record is (ID, REF, ALT, FORMAT, calls)."""
    header = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *samples]
    body = [
        [1, k, name, ref, alt, ".", "PASS", ".", fields, *calls]
        for k, (name, ref, alt, fields, calls) in enumerate(records, 1)
    ]
    return "##fileformat=VCFv4.3\n" + lines([header, *body], "\t")


def vcf():
    records = []
    for k, (locus, alleles) in enumerate(zip(LOCI, ALLELES, strict=True)):
        calls = ["/".join(str(alleles.index(a)) for a in row[k] or ()) or "./." for row in CALLS]
        records.append((locus, alleles[0], ",".join(map(str, alleles[1:])), "GT", calls))
    return vcf_text(IDS, records)


def ped():
    return lines([[site, name, 0, 0, 0, -9, *copies(row, 0)] for name, site, _, row in ROWS], " ")


TEXTS = {
    "calls.csv": lines(table_rows(), ","),
    "copies.tsv": lines(column_rows(), "\t"),
    "genalex.csv": lines(genalex_rows(), ","),
    "genepop.txt": genepop(),
    "fstat.txt": fstat(),
    "genetix.txt": genetix(),
    "one_row.txt": structure(1),
    "two_rows.txt": structure(2),
    "spagedi.txt": spagedi(),
    "variants.txt": vcf(),
    "plink.ped": ped(),
}
LOCATED = ("calls.csv", "copies.tsv", "genalex.csv", "spagedi.txt")


SAVED = {
    "as it is": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "mixed ends": lambda text: text.replace("\n", "\r\n", 3).encode(),
    "no last end": lambda text: text.rstrip("\n").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "trailing spaces": lambda text: text.replace("\n", " \n").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


def put(folder, name, content):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def zipped(path, files, inside=""):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, inside + file.name)
    return path


def put_workbook(folder, name, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(folder / name)
    return folder / name


def read_sample(folder, name, content=None, **options):
    """Read one of TEXTS, or other content in its place, with whatever belongs beside it."""
    put(folder, "plink.map", lines([[1, locus, 0, k] for k, locus in enumerate(LOCI)], "\t"))
    if name not in LOCATED:
        options.setdefault("coords", put(folder, "positions.txt", lines(XY, " ")))
    return ggv.read(put(folder, name, TEXTS[name] if content is None else content), **options)


def read_placed(folder, name, content, n, **options):
    """Read a file of `n` individuals that has no coordinates."""
    places = put(folder, "positions.txt", lines([(500 + i, 900 + i % 3) for i in range(n)], " "))
    return ggv.read(put(folder, name, content), coords=places, **options)


def read_columns(folder, columns, **options):
    """Read a CSV of these columns, with IDs and coordinates before them."""
    n = len(next(iter(columns.values())))
    own = {"id": [f"i{i}" for i in range(n)], "x": range(500, 500 + n), "y": [900] * n} | columns
    text = lines([list(own), *zip(*own.values(), strict=True)], ";")
    return ggv.read(put(folder, "columns.csv", text), **options)


def calls_of(samples):
    return genotypes_of(samples).text().T.tolist()


def xy_of(samples):
    return np.asarray(samples.frame.get_coordinates())


def quietly(function, *arguments, **options):
    """Call a function that must not warn."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", ggv.GeogenvarWarning)
        return function(*arguments, **options)
