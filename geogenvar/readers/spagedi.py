"""SPAGeDi: six format numbers, the distance classes, labels, and individuals up to "END"."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from geogenvar.base.errors import InputError, warn
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.readers.delimited import Sheet, tidy, trimmed
from geogenvar.readers.parsed import ID, Options, Parsed, check_count, is_count
from geogenvar.readers.tables import calls
from geogenvar.readers.tables.cells import Cells, Look
from geogenvar.readers.tables.codings import decode
from geogenvar.readers.tables.headers import axis_of, distinct_names

_COMMENTS = ("//", "/*", '"')
_AXES = {-2: ["latitude", "longitude"], 0: [], 1: ["x"], 2: ["x", "y"], 3: ["x", "y", "z"]}


def tab_sheet(lines: list[str]) -> Sheet:
    """Cut lines at tabs alone, as SPAGeDi does: a quotation mark begins a comment."""
    rows = {i: list(map(tidy, line.split("\t"))) for i, line in enumerate(lines, 1) if line.strip()}
    return Sheet(list(rows.values()), list(rows), delimiter="\t")


def _without_comments(sheet: Sheet) -> Sheet:
    kept = [i for i, row in enumerate(sheet.rows) if not row[0].startswith(_COMMENTS)]
    return replace(
        sheet, rows=[sheet.rows[i] for i in kept], numbers=[sheet.numbers[i] for i in kept]
    )


def _format_numbers(row: list[str]) -> list[int] | None:
    numbers = trimmed(row)
    if len(numbers) == 6 and all(is_count(cell.removeprefix("-")) for cell in numbers):
        return list(map(int, numbers))
    return None


def is_spagedi(sheet: Sheet) -> bool:
    """Whether six numbers and a row of numbers stand above a row of labels."""
    rows = _without_comments(sheet).rows
    if len(rows) < 3 or not _format_numbers(rows[0]) or is_count(rows[2][0]):
        return False
    return all(re.fullmatch(r"[-\d.,eE+]+", cell) for cell in trimmed(rows[1]))


def read_spagedi(sheet: Sheet, options: Options) -> Parsed:
    """Read SPAGeDi. The format numbers, not the labels, say what each column is."""
    sheet = _without_comments(sheet)
    if len(sheet.rows) < 4 or not (numbers := _format_numbers(sheet.rows[0])):
        raise InputError(
            "SPAGeDi begins with six numbers between tabs, the classes and the labels."
        )
    n, categories, kind, n_loci, width, ploidy = numbers
    if kind not in _AXES or n_loci < 1 or width > 9 or not 1 <= ploidy <= calls.MAX_PLOIDY:
        raise InputError(f"{sheet.place(0)}: SPAGeDi does not allow the format numbers {numbers}.")
    ends = (i for i, row in enumerate(sheet.rows) if i > 2 and row[0].upper() == "END")
    labels, body = trimmed(sheet.rows[2]), sheet.part(slice(3, next(ends, None)))
    check_count("individuals", n, len(body.rows))
    category = labels[1] if len(labels) > 1 and not axis_of(labels[1]) else ""
    leading = distinct_names([ID, *[category or "category"] * (categories > 0), *_AXES[kind]])[0]
    check_count("loci", n_loci, min(n_loci, max(0, len(labels) - len(leading))))
    loci = labels[len(leading) :][:n_loci]
    for index, row in enumerate(body.rows):
        if len(row) < len(leading) + n_loci:
            raise InputError(
                f"{body.place(index)} has {len(row):,} cells, and the format numbers call for "
                f"{len(leading) + n_loci:,}. Check its tabs, and that the file is whole."
            )
    if len(sheet.rows) == 3 + n:
        raise InputError("No END follows the individuals. If the file is whole, add that line.")
    if len(labels) > len(leading) + n_loci:
        warn(f"Only the {n_loci:,} loci that the header declares were read, up to {loci[-1]!r}.")
    whole = body.frame(leading + loci)
    table, cells = whole.iloc[:, : len(leading)], whole.iloc[:, len(leading) :]
    if kind == 1:
        table = table.assign(y="0")
    sites = pd.factorize(table.iloc[:, 1])[0] if categories > 0 else None
    if sites is not None and sites.max(initial=0) + 1 != categories:
        warn(f"The header declares {categories:,} categories, but {len(set(sites)):,} occur.")
    notes = ["The third coordinate is the attribute 'z'; distances ignore it."] * (kind == 3)
    genotypes = _genotypes(cells, width, ploidy, calls.missing_labels(options.missing))
    return Parsed(table, genotypes, notes, ID, sites, planar=kind > 0)


def _genotypes(table: pd.DataFrame, width: int, ploidy: int, missing: set[str]) -> Genotypes:
    loci = list(table.columns)
    if width <= 0:
        cells = Cells.of(table, missing | {str(width)})
        allowed = "[12]" if width == 0 else "[01]"
        cells.refuse(
            cells.filled & ~cells.matching(allowed), "is no band, as the header codes them."
        )
        if width < 0:
            return decode(cells, loci, "dominant", None, {str(width), *missing})
        bands = [
            {"1": ("0",), "2": ("1",)}.get(t, ()) if t not in missing else () for t in cells.texts
        ]
        return calls.from_cells(cells.index, bands, loci, dominant=True)
    cells = Cells.of(table, missing)
    copies = [
        _copies(text, width) if filled else []
        for text, filled in zip(cells.texts, cells.filled, strict=True)
    ]
    faulty = np.array([call is None or len(call) > ploidy for call in copies], bool)
    cells.refuse(
        faulty | cells.having(Look.DATE),
        f"is no genotype of up to {ploidy} alleles of {width} digits. Correct it or the header.",
    )
    meanings = [calls.as_call(call or [], missing | {"0"}) for call in copies]
    return calls.from_cells(cells.index, meanings, loci)


def _copies(text: str, width: int) -> list[str] | None:
    """Zeros on the left mean a lower ploidy, and zeros on the right undetermined alleles."""
    copies = re.findall(r"[0-9]+", text)
    if len(copies) == 1 and copies[0] == text:
        copies = calls.cut_digits(text, width, -(-len(text) // width))
    elif len(copies) < 2 or any(len(copy.lstrip("0")) > width for copy in copies):
        return None
    return copies[next((i for i, copy in enumerate(copies) if copy.strip("0")), len(copies)) :]
