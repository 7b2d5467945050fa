"""Tables without a header: tell them from others, and find where their loci begin."""

import re
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Flags
from geogenvar.base.errors import InputError, check_integer, warn
from geogenvar.readers.delimited import Sheet, check_widths, find_header, trimmed, without_notes
from geogenvar.readers.parsed import ID, POPULATION, Options, is_count, numbered_loci
from geogenvar.readers.tables import calls
from geogenvar.readers.tables.cells import Cells, Look, look_of
from geogenvar.readers.tables.copies import SAMPLE
from geogenvar.readers.tables.headers import axis_of, distinct_names, id_header
from geogenvar.readers.tables.text_grid import TextGrid

_MOST_LEADING = 16


class Leading(NamedTuple):
    """The columns before the loci: those that are certain, and further ones that may be."""

    certain: int
    possible: int


def begins_with_data(sheet: Sheet) -> bool:
    """Whether the row where a header would be is like the rows below it."""
    first, *below = sheet.top[find_header(sheet) :]
    below = [row for row in below if len(row) >= len(trimmed(first))]
    if not below or id_header(first[:4]) is not None or len(set(map(axis_of, first)) - {None}) > 1:
        return False
    numbers = [int(cell) for cell in first[1:20] if is_count(cell)]
    if len(numbers) >= 3 and all(b - a == 1 for a, b in pairwise(numbers)):
        return False
    columns = list(zip(trimmed(first), *below, strict=False))
    columns = [column for column in columns[len(columns) // 3 :] if column[0]]
    anywhere = {cell for row in below for cell in row}
    return sum(c[0] in anywhere or _resembles(c[0], c[1:]) for c in columns) > len(columns) / 2


def _resembles(cell: str, column: tuple[str, ...]) -> bool:
    if is_count(cell):
        sizes = [int(other) for other in column if is_count(other)]
        return bool(sizes) and 0.7 * min(sizes) <= int(cell) <= 1.4 * max(sizes) and max(sizes) > 2
    return look_of(cell, set()) <= Look.UNTYPED or _shape(cell) in set(map(_shape, column))


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "9", re.sub("[CGT]", "A", cell))


def bare_grid(sheet: Sheet) -> TextGrid:
    """The rows of a sheet without a header, after any title."""
    start = find_header(sheet)
    if titles := [i for i in range(start) if not sheet.top[i][0].startswith(("#", "//"))]:
        warn(f"{sheet.place(titles[0])} was left out, as a title.")
    body = without_notes(sheet.part(slice(start, None)), None)
    check_widths(body, body.rows[0], body.place(0).lower())
    grid = body.grid([f"column {k}" for k in range(1, len(body.rows[0]) + 1)])
    width = len(grid.columns)
    while width > 1 and not grid.index[:, width - 1].any():
        width -= 1
    return grid if width == len(grid.columns) else grid.take(range(width))


def corner(grid: TextGrid, options: Options) -> Cells:
    """The first rows and columns, and the last few columns, which are enough to judge by."""
    width = len(grid.columns)
    columns = np.unique(np.r_[: min(width, SAMPLE), max(0, width - 8) : width])
    return Cells.of(grid.part(slice(SAMPLE)).take(columns), calls.missing_labels(options.missing))


def unlike_genotypes(cells: Cells) -> Flags:
    """The columns that hold other things than most of the later columns do."""
    later = slice(len(cells.columns) // 2, None)
    kinds = [
        r"[0129](\.0+)?",
        r"[0-49]",
        r"[ACGTRYSWKMN]|0",
        r"[ACGTNB]{2}|0+",
        r"0+|[1-9]\d{2}(\.\d)?|[4-9]\d(\.\d)?",
        r"\d+(\.\d)?",
    ]
    separated = cells.having(Look.NUMBER_CALL, Look.LETTER_CALL, Look.LOOSE_CALL)
    slashes = cells.matching(r"[^/|]+([/|][^/|]+)+|0+") & ~cells.having(Look.DATE)
    measured = cells.share(cells.having(Look.FRACTION)) > 0.5
    for kind in (*map(cells.matching, kinds), slashes, separated | cells.matching("0+")):
        counts = cells.count(kind)
        if (counts == cells.n_filled)[later][cells.n_filled[later] > 0].sum() > 0.6 * (
            cells.n_filled[later] > 0
        ).sum():
            return (counts < 0.9 * cells.n_filled) | measured
    return cells.share(cells.having(Look.OTHER, Look.DATE)) > 0.5


def find_leading(cells: Cells) -> Leading:
    """Labels, coordinates and population numbers stand before the loci."""
    front = min(_MOST_LEADING, len(cells.columns) - 1)
    unlike = np.flatnonzero(unlike_genotypes(cells)[:front])
    certain = int(unlike[-1]) + 1 if len(unlike) else 0
    # A column of larger alleles among the loci is no reason to lose those before it.
    for before, column in pairwise([-1, *unlike.tolist()]):
        if (
            column - before > 1
            and all(map(_is_whole, cells.column(column)))
            and not _labels(cells.column(column))
        ):
            certain = before + 1
            break
    if not certain and front and _labels(cells.column(0)):
        certain = 1
    possible, labelled = certain, certain > 0
    held = {text for k in range(front, len(cells.columns)) for text in cells.column(k)}
    while possible < front and (groups := _groups(cells.column(possible))):
        numbering = groups == list(range(1, len(groups) + 1)) and not held <= {"0", "1"}
        if len(groups) > 1 and (
            (min(groups) > 0 and len(cells.index) >= 12 and numbering) or len(groups) > 3
        ):
            certain += certain == possible
        elif not labelled and not (numbering and len(groups) > 1):
            break
        elif numbering and possible == 1 and certain == 1:
            certain += 1
        elif not (numbering or set(groups) <= {0, 1}):
            break
        possible += 1
    # Several constant columns in a row are flags or padding, as fastSTRUCTURE has them.
    return Leading(possible if possible - certain >= 3 else certain, possible)


def _is_whole(cell: str) -> bool:
    return is_count(cell) or cell.lower() in calls.BLANKS


def _labels(column: list[str]) -> bool:
    """Whether whole numbers name the rows, or pairs of rows."""
    runs = [cell for cell, _ in groupby(column)]
    if len(set(runs)) < len(runs) or len(column) > 2 * len(runs) or not all(map(is_count, runs)):
        return False
    counting = all(int(b) - int(a) == 1 for a, b in pairwise(runs))
    return len(runs) >= (4 if counting else 12)


def _groups(column: list[str]) -> list[int]:
    """The numbers of a column that holds each in one run, as one of populations does."""
    runs = [cell for cell, _ in groupby(column)]
    if len(set(runs)) < len(runs) or not all(map(is_count, runs)) or 2 * len(runs) > len(column):
        return []
    return sorted(map(int, runs))


def leading_names(columns: list[list[str]]) -> list[str]:
    """A label, a population and further columns; two with decimals in a row are x and y."""
    names = [ID, POPULATION, *(f"column{k}" for k in range(3, len(columns) + 1))]
    sizes = [len(set(column)) for column in columns[:2]]
    if len(sizes) == 2 and sizes[0] < sizes[1] == len(columns[1]) and "." not in columns[1][0]:
        names[:2] = POPULATION, ID
    decimal = [
        all(re.fullmatch(r"-?\d+[.,]?\d*", cell) for cell in column)
        and any("." in cell or "," in cell for cell in column)
        for column in columns
    ]
    if sum(decimal) == 2 and decimal[(x := decimal.index(True)) + 1]:
        names[x : x + 2] = ["x", "y"]
    return names[: len(columns)]


def with_header(sheet: Sheet, options: Options) -> tuple[TextGrid, Options]:
    """A table without a header under one that we make, and the options that name its loci."""
    grid = bare_grid(sheet)
    cells = corner(grid, options)
    lead = options.leading_columns
    lead = find_leading(cells).certain if lead is None else check_integer("leading_columns", lead)
    step = (options.ploidy or 2) if options.coding == "columns" else 1
    width = len(grid.columns) - lead
    if width < 1 or width % step:
        raise InputError(
            f"{max(width, 0):,} columns do not make loci of {step} each. Check `leading_columns=`, "
            "`coding=` and `ploidy=`."
        )
    strays = unlike_genotypes(cells) & (cells.share(cells.having(Look.WHOLE)) < 0.5)
    if strays[lead:].any():
        name = cells.names[lead + int(np.argmax(strays[lead:]))]
        raise InputError(
            f"There is no header, and {name} is unlike the genotypes beside it. Add a header that "
            "names the columns, or give `leading_columns=` if it stands before the loci."
        )
    loci = [name for name in numbered_loci(width // step) for _ in range(step)]
    names = leading_names([grid.column(k) for k in range(lead)]) + loci
    distinct = distinct_names(names)[0]
    grid = TextGrid(grid.index, grid.texts, grid.rows, distinct, names)
    return grid, replace(options, loci=options.loci or [f"{distinct[lead]}..{distinct[-1]}"])
