"""HapMap, as TASSEL and GAPIT use it: eleven columns about each SNP, and then the samples."""

import re

import numpy as np

from geogenvar.base.errors import InputError
from geogenvar.readers.delimited import Sheet, as_grid
from geogenvar.readers.parsed import Options, Parsed, named_rows
from geogenvar.readers.tables import calls
from geogenvar.readers.tables.attributes import NO_VALUE
from geogenvar.readers.tables.cells import Cells
from geogenvar.readers.tables.codings import IUPAC
from geogenvar.readers.tables.headers import squeezed

_COLUMN = re.compile(
    r"rs(id)?|(snp)?alleles?|chr(om|omosome)?|pos(ition)?|strand|assembly|genomebuild|cent(er|re)"
    r"|(prot|assay|panel)(lsid)?|qccode"
)
# In TASSEL, + is an insertion, - a deletion, and 0 their heterozygote.
_LETTERS = IUPAC | {"0": "+-"}


def _header(sheet: Sheet) -> int | None:
    def is_header(row: list[str]) -> bool:
        known = len(row) > 4 and all(_COLUMN.fullmatch(squeezed(cell)) for cell in row[:4])
        return known and squeezed(row[0]).startswith("rs") and "allele" in row[1].lower()

    return next((k for k, row in enumerate(sheet.top) if is_header(row)), None)


def is_hapmap(sheet: Sheet) -> bool:
    """Whether a header begins with rs#, alleles, chrom and pos, above calls that are letters."""
    top = _header(sheet)
    below = [] if top is None else [cell for row in sheet.top[top + 1 :] for cell in row[11:]]
    return top is not None and 2 * sum(cell in ("1", "2") for cell in below) <= len(below) / 10


def read_hapmap(sheet: Sheet, options: Options) -> Parsed:
    """Read calls of two letters, or of one in IUPAC's code. N is missing."""
    top = _header(sheet)
    if top is None:
        raise InputError("No header begins with rs#, alleles, chrom and pos, as HapMap's does.")
    grid = as_grid(sheet, sheet.numbers[top])[0]
    known = [bool(_COLUMN.fullmatch(squeezed(name))) for name in grid.names[:11]]
    lead = 11 if sum(known) > 8 else [*known, False].index(False)
    if lead >= len(grid.names):
        raise InputError("No samples follow the first columns. Check that the file is whole.")
    missing = calls.missing_labels(options.missing)
    cells = Cells.of(grid.take(range(lead, len(grid.names))), missing)
    cells.refuse(
        cells.filled & ~cells.matching(r"[RYSWKM0]|[-+ACGTNDI](/?[-+ACGTNDI])*|00"),
        "is not a call such as AG or R. Correct it, or name it with `missing=`.",
    )

    def meaning(text: str, has_deletion: int) -> calls.Call:
        text = text.upper().replace("/", "")
        if text in missing | {"", "NA", "00"} or not re.fullmatch(r"[-+0A-Z]+", text):
            return ()
        if text.lower() in NO_VALUE - {"-"} or (text == "0" and not has_deletion):
            return ()
        letters = _LETTERS.get(text, text * (options.ploidy or 2)) if len(text) == 1 else text
        untyped = {"N", *missing, *([] if has_deletion else ["-"])}
        return tuple(None if letter in untyped else letter for letter in letters)

    deletions = np.array(["-" in alleles for alleles in grid.column(1)], np.uint8)
    index, meanings = calls.by_column(cells.index.T, cells.texts, deletions, meaning)
    return named_rows(cells.headers, calls.from_cells(index, meanings, grid.column(0)))
