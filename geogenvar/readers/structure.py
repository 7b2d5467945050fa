"""STRUCTURE: whole numbers between spaces, in a layout that the file itself does not declare."""

import re
from itertools import groupby

import numpy as np
import pandas as pd

from geogenvar.base.errors import InputError, check_choice, check_integer, warn
from geogenvar.readers.delimited import Sheet, trimmed
from geogenvar.readers.headerless import corner, find_leading, leading_names
from geogenvar.readers.parsed import POPULATION, Options, Parsed, numbered_loci, text_table
from geogenvar.readers.tables import calls
from geogenvar.readers.tables.cells import Cells
from geogenvar.readers.tables.codings import are_sizes, decode, settle_zero
from geogenvar.readers.tables.headers import axis_of, distinct_names, names_attribute, site_headers
from geogenvar.readers.tables.text_grid import TextGrid
from geogenvar.readers.transposed import describes_loci

SUFFIXES = (".str", ".stru", ".struct", ".structure", ".ustr")
_WHOLE = re.compile(r"-?\d{1,9}|NA", re.ASCII)


def is_structure(top: list[str]) -> bool:
    """Whether the first lines are rows of whole numbers that no table's header stands above."""
    rows = [line.split() for line in top if not line.startswith("#")]
    body = [row for row in rows[1:] if len(row) == max(map(len, rows[-2:]))]
    if len(body) < 2 or len(body[0]) < 3 or any(axis_of(word) for word in rows[0][:9]):
        return False
    if not all(_WHOLE.fullmatch(word) for row in body for word in row[len(row) // 2 + 1 :][-200:]):
        return False
    headless = all(map(_WHOLE.fullmatch, rows[0][len(rows[0]) // 2 + 1 :]))
    headless = headless and not names_attribute(rows[0][0]) and not describes_loci(rows[0][0])
    spaced = any("\t\t" in line.strip() for line in top[:1])  # Blank headers over second copies.
    return headless or has_paired_rows(top) or (len(rows[0]) < len(body[0]) - 1 and not spaced)


def has_row_about_loci(top: list[str]) -> bool:
    """Whether a number for each locus, its recessive allele or map distance, follows the names."""
    rows = [line.split() for line in top if not line.startswith("#")]
    if len(rows) < 4 or not len(rows[0]) == len(rows[1]) < min(map(len, rows[2:4])):
        return False
    return all(re.fullmatch(r"-?[\d.]+", word) for word in rows[1])


def has_paired_rows(top: list[str]) -> bool:
    """Whether each label below the first line has two rows."""
    header, *labels = [line.split(None, 1)[0] for line in top if not line.startswith("#")]
    labels = labels[len(labels) > 1 and labels[0] != labels[1] :]  # After any map distances.
    # A first column of populations or of chromosomes comes in pairs too.
    if describes_loci(header) or site_headers([header]) or 4 * len(set(labels)) < len(labels):
        return False
    return len(labels) > 1 and all(a == b for a, b in zip(labels[::2], labels[1::2], strict=False))


def read_structure(sheet: Sheet, options: Options) -> Parsed:
    """Read STRUCTURE with a row for each gene copy, or a column for each."""
    kept = [i for i, row in enumerate(sheet.rows) if not row[0].startswith("#")]
    rows = [trimmed(sheet.rows[i]) for i in kept]
    names, body = _sections(Sheet(rows, [sheet.numbers[i] for i in kept]))
    cells = body.frame([f"column {k}" for k in range(1, len(body.rows[0]) + 1)])
    stacked, ploidy = _layout(cells, names, options)
    lead = _leading(cells, names, stacked, ploidy, options)
    width = cells.shape[1] - lead
    if width < 1 or (len(cells) if stacked else width) % ploidy:
        raise InputError(
            f"{len(cells):,} rows of {max(width, 0):,} alleles do not make genotypes of {ploidy} "
            "copies. Check that the file is whole, and `leading_columns=`, `coding=` and `ploidy=`."
        )
    n_loci = width if stacked else width // ploidy
    loci = _loci(names, n_loci, cells.shape[1], lead, 1 if stacked else ploidy)
    alleles = Cells.of(cells.iloc[:, lead:], calls.missing_labels(options.missing))
    alleles.refuse(
        alleles.filled & ~alleles.matching(r"\d+"),
        "is not an allele. Check `leading_columns=`, and `missing=` if it marks a missing one.",
    )
    leading = cells.iloc[:: ploidy if stacked else 1, :lead]
    if stacked:
        _check_labels(cells.iloc[:, : min(lead, 1)], ploidy)
        index = calls.side_by_side(alleles.index, ploidy)
    else:
        index = alleles.index
    meanings = [
        (calls.allele_label(t) if f else None,)
        for t, f in zip(alleles.texts, alleles.filled, strict=True)
    ]
    # Where -9 marks the missing alleles, 0 is one like any other, unless those are sizes.
    negative = any(text.startswith("-") for text in alleles.texts)
    decided = options.missing is not None or (negative and not are_sizes(alleles.texts))
    joined, genotypes = calls.join_copies(index, meanings, ploidy)
    if options.coding == "dosage":
        found = decode(alleles, loci, "dosage", options.ploidy, options.missing)
    elif options.ploidy is None and ploidy == 1 and {"0", "2"} <= alleles.values() <= set("0129"):
        raise InputError(
            "Each individual has one value for each locus: 0, 1 or 2. Give `coding=dosage` if "
            "these are dosages, or `ploidy=1` if they are the alleles of haploids."
        )
    else:
        found = calls.from_cells(joined, settle_zero(joined, genotypes, decided), loci)
    headers = (
        names[:lead]
        if len(names) == cells.shape[1]
        else leading_names(leading.to_numpy().T.tolist())
    )
    columns = dict(zip(distinct_names(headers)[0], leading.to_numpy().T, strict=True))
    table = text_table(columns, leading.index)
    coding = options.coding or ("rows" if stacked else "columns")
    ploidy = found.patterns.shape[1] if coding == "dosage" else ploidy
    layout = f"`coding={coding}`, `ploidy={ploidy}` and `leading_columns={lead}`"
    unnamed = not names and (options.coding is None or options.leading_columns is None)
    if unnamed or (options.ploidy is None and ploidy != 2):
        warn(
            f"STRUCTURE does not declare its layout. This file was read as "
            f"{len(table):,} individuals by {n_loci:,} loci, with {layout}. Give these options to "
            "confirm that, or others to correct it."
        )
    sites = pd.factorize(table[POPULATION])[0] if POPULATION in table else None
    return Parsed(table, found, [f"Genotypes were read with {layout}."], sites=sites)


def _sections(sheet: Sheet) -> tuple[list[str], Sheet]:
    """The names of the loci, if any, and the rows of individuals without rows of phases."""
    if not sheet.rows:
        raise InputError("It holds only comments. Check that it was saved whole.")
    width = max(map(len, sheet.rows[len(sheet.rows) // 2 :]))
    first = sheet.rows[0]
    worded = not _WHOLE.fullmatch(first[-1]) and not re.fullmatch(r"-?[\d.]+", first[-1])
    start = next(
        (i for i, row in enumerate(sheet.rows) if len(row) == width and (i or not worded)), None
    )
    if start is None or start > 3:
        raise InputError(
            f"{sheet.place(0)} and those after it are shorter than the last. Check them."
        )
    # Rows of map distances begin with -1, and those of recessive alleles repeat numbers.
    named = start > 0 and (worded or (first[0] != "-1" and len(set(first)) == len(first)))
    body = sheet.part(slice(start, None))
    short = [i for i, row in enumerate(body.rows) if len(row) != width]
    period = short[0] + 1 if short else 0
    phases = len(short) > 1 and short == list(range(period - 1, len(body.rows), period))
    if short and not (
        phases and all(re.fullmatch(r"[01]?\.?\d*", w) for i in short for w in body.rows[i])
    ):
        raise InputError(
            f"{body.place(short[0])} has {len(body.rows[short[0]]):,} values, where others have "
            f"{width:,}. Check it, and that the file is whole."
        )
    kept = [i for i, row in enumerate(body.rows) if len(row) == width]
    names = first if named else []
    if start and not named:
        warn(f"{sheet.place(0)} was left out, as map distances or recessive alleles.")
    for index in range(1, start):
        if sheet.rows[index][0] != "-1" and any(word[:1].isdecimal() for word in sheet.rows[index]):
            warn(
                f"{sheet.place(index)} was left out. If it names recessive alleles, note that "
                "they were read as codominant."
            )
    return names, Sheet([body.rows[i] for i in kept], [body.numbers[i] for i in kept])


def _layout(cells: pd.DataFrame, names: list[str], options: Options) -> tuple[bool, int]:
    """Whether each gene copy has a row, and how many copies there are."""
    runs = np.array([len(list(run)) for _, run in groupby(cells.iloc[:, 0])])
    repeats = int(np.gcd.reduce(runs))
    usual = int(np.median(runs))
    if options.coding == "dosage":
        return True, 1
    if options.coding is not None:
        stacked = check_choice("coding", options.coding, ("rows", "columns", "dosage")) == "rows"
    else:
        # With names, one row an individual needs about two columns for each.
        narrow = 0 < len(names) < cells.shape[1] < 2 * len(names)
        stacked = narrow or usual == 2 or (repeats > 1 and usual <= 8 and len(runs) > 1)
    if options.ploidy is not None or not stacked:
        return stacked, options.ploidy or 2
    return True, usual if repeats == usual <= 8 and (usual > 1 or bool(names)) else 2


def _leading(
    cells: pd.DataFrame, names: list[str], stacked: bool, ploidy: int, options: Options
) -> int:
    """How many columns come before the alleles."""
    if options.leading_columns is not None:
        return check_integer("leading_columns", options.leading_columns)
    width, step = cells.shape[1], 1 if stacked else ploidy
    if 0 < len(names) < width:
        labels = _labels(names)
        return max(0, width - (len(names) - labels) * step)
    if names:
        return _labels(names)
    lead = find_leading(corner(TextGrid.from_frame(cells), options)).possible
    return lead + (width - lead) % step


def _labels(names: list[str]) -> int:
    """How many of the names belong to leading columns."""
    return next((k for k, name in enumerate(names) if not names_attribute(name)), 0)


def _loci(names: list[str], n_loci: int, width: int, lead: int, step: int) -> list[str]:
    if not names:
        return numbered_loci(n_loci)
    loci = names[lead::step] if len(names) == width else names[_labels(names) :]
    if len(loci) != n_loci:
        raise InputError(
            f"The first line names {len(loci):,} loci, but the rows hold {n_loci:,}. "
            "Check `leading_columns=`, `coding=` and `ploidy=`."
        )
    return loci


def _check_labels(labels: pd.DataFrame, ploidy: int) -> None:
    differs = labels.to_numpy() != np.repeat(labels.to_numpy()[::ploidy], ploidy, axis=0)
    if differs.any():
        raise calls.cell_error(
            labels,
            differs,
            f"differs from the label above it, although each individual has {ploidy} rows. Look "
            "for a lost row, or check `coding=` and `leading_columns=`.",
        )
