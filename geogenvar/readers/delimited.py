"""Rows of cells: cut them from delimited text, and find the table among them."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Ints
from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.readers.rows import RowBuilder, Rows
from geogenvar.readers.tables.headers import UNNAMED, axis_of, distinct_names, id_header
from geogenvar.readers.tables.text_grid import TextGrid
from geogenvar.readers.text import check_size, naming, read_lines
from geogenvar.writers.delimited import unguard

SPACE = " "
_NAMED = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": SPACE}
_WORDS = re.compile(r'"([^"]*)"|(\S+)')
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE)
_REMARK = re.compile(
    r"(notes?|comments?|remarks?|source|legend|key)\b.*|.*:|[*#†].*", re.IGNORECASE
)
_FIRST_ROWS = 60


@dataclass(frozen=True)
class Sheet:
    """The rows of a file that are not blank, as trimmed text."""

    rows: Sequence[list[str]]
    numbers: list[int]  # Where each row is in the file, from 1.
    unit: str = "line"  # What those numbers count; "row" in a workbook.
    delimiter: str | None = None
    name: str | None = None
    path: Path | None = None  # Its file, for the formats that have companions.
    remarks: tuple[str, ...] = ()  # Warnings that are due if this sheet is used.

    @cached_property
    def indexed(self) -> Rows:
        """The rows, with their cells as indices."""
        return Rows.of(self.rows)

    @cached_property
    def top(self) -> list[list[str]]:
        """The first rows, without the middle of those that are very long."""
        first = Rows.of(self.rows[:_FIRST_ROWS])
        return [first.ends(row, 200) for row in range(len(first))]

    def place(self, row: int) -> str:
        """Where a row is, to begin a message."""
        return f"{self.unit.capitalize()} {self.numbers[row]}"

    def part(self, rows: slice) -> "Sheet":
        """Some of the rows."""
        return replace(self, rows=self.rows[rows], numbers=self.numbers[rows])

    def take(self, rows: Ints) -> "Sheet":
        """The rows at these positions."""
        numbers = [self.numbers[row] for row in rows.tolist()]
        return replace(self, rows=self.indexed[rows], numbers=numbers)

    def grid(self, headers: Sequence[str]) -> TextGrid:
        """The rows under these headers, padded or cut to them."""
        rows, lines = self.indexed, pd.Index(self.numbers, name=self.unit)
        names = distinct_names(headers)[0]
        return TextGrid(rows.rectangle(len(headers)), rows.texts, lines, names, headers)

    def frame(self, names: list[str]) -> pd.DataFrame:
        """The rows as a table, padded or cut to these columns."""
        check_size(2 * len(self.rows) * len(names))
        cells = np.full((len(self.rows), len(names)), "", object)
        for into, row in zip(cells, self.rows, strict=True):
            into[: len(row)] = row[: len(names)]
        return pd.DataFrame(cells, pd.Index(self.numbers, name=self.unit), names, dtype=object)


def trimmed(row: list[str]) -> list[str]:
    """A row without the empty cells at its end."""
    end = len(row)
    while end and not row[end - 1]:
        end -= 1
    return row[:end]


def tidy(cell: str) -> str:
    """Trim a cell, and undo the two ways of keeping a spreadsheet from converting it."""
    cell = unicodedata.normalize("NFC", cell.strip())
    if cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2:
        return cell[2:-1]
    return unguard(cell)


def read_rows(path: Path) -> list[list[str]]:
    """The rows of a text file that are not blank, with their cells trimmed."""
    with naming(path):
        return list(split_lines(read_lines(path)).rows)


def split_lines(lines: Iterable[str], delimiter: str | None = None) -> Sheet:
    """Cut lines into cells, finding the delimiter unless it is given."""
    rest = iter(lines)
    first = list(islice(rest, _FIRST_ROWS))
    first += islice(rest, 3 * sum(not line.strip() for line in first))
    if declared := re.fullmatch(r'"?sep=(.)"?\1*', first[0], re.IGNORECASE):
        first[0], delimiter = "", delimiter or declared[1]
    delimiter = _NAMED.get(delimiter.lower(), delimiter) if delimiter else _guess_delimiter(first)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"`delimiter=` cannot be {delimiter!r}. Give one character, tab or space.")
    builder, numbers, start, pending = RowBuilder(tidy), [], 1, []

    def taken() -> Iterator[str]:
        for line in chain(first, rest):
            pending.append(line)
            yield f"{line}\n"

    reader = csv.reader(taken(), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in map(_words, taken()) if delimiter == SPACE else reader:
            if builder.add(row):
                numbers.append(start)
            if len(pending) > 1 and sum(line.count('"') for line in pending) % 2:
                raise csv.Error("a quotation mark is never closed")
            start += len(pending)
            pending.clear()
    except csv.Error as error:
        raise InputError(f"Line {start}: {error}. Check its quotation marks.") from error
    if not numbers:
        raise InputError("It holds only delimiters. Check that it was saved whole.")
    return Sheet(builder.rows(), numbers, delimiter=delimiter)


def _words(line: str) -> list[str]:
    end = line.rfind('" ') + 1 if line.count('"') % 2 == 0 else 0
    quoted, bare = (line, "") if '"' in line[end:] else (line[:end], line[end:])
    return [a or b for a, b in _WORDS.findall(quoted)] + bare.split()


def _guess_delimiter(lines: list[str]) -> str:
    """The delimiter that cuts the most lines, and the most of them alike."""
    sample = [line for line in lines if line.strip()][:_FIRST_ROWS]
    sample = sample[: max(6, 10**6 // max(map(len, sample), default=1))]
    sample = [re.sub(r'"[^"]*"', "q", line) for line in sample]
    sample = [line for line in sample if not line.startswith(("#", "//"))] or sample

    def score(delimiter: str) -> float:
        counts = [
            len(line.split()) - 1 if delimiter == SPACE else line.count(delimiter)
            for line in sample
        ]
        cut = Counter(count for count in counts if count)
        return (cut.total() + max(cut.values(), default=0)) / (2 * len(sample) or 1)

    best = max("\t;,", key=score)
    if score(best) > 0.6 and not (score(SPACE) == 1 and best not in sample[0]):
        return best
    return max((SPACE, "|", best), key=score)


def as_table(sheet: Sheet, header: int | None = None) -> tuple[pd.DataFrame, list[str]]:
    """The table in a sheet as a frame of text, and notes on what stood around it."""
    grid, notes = as_grid(sheet, header)
    check_size(2 * grid.index.size)
    return grid.frame(), notes


def header_row(sheet: Sheet, header: int | None) -> int:
    """Which of the rows is the header: the one that the option names, or the likeliest."""
    if header is not None and header not in sheet.numbers:
        raise InputError(f"`header=` names {sheet.unit} {header}, which is blank or absent.")
    return find_header(sheet) if header is None else sheet.numbers.index(header)


def as_grid(sheet: Sheet, header: int | None = None) -> tuple[TextGrid, list[str]]:
    """The table in a sheet, without any title above it or notes below; and notes on that."""
    top = header_row(sheet, header)
    notes = [f"The header is {sheet.unit} {sheet.numbers[top]}."] if top else []
    names, rows = list(sheet.rows[top]), sheet.indexed
    body = without_notes(sheet.take(np.arange(top + 1, len(rows))), rows.indices(top))
    if not body.rows:
        raise InputError(f"There are no rows below the header ({sheet.place(top).lower()}).")
    rows = body.indexed
    if (rows.lengths == len(names) + 1).all() and rows.cells[rows.starts + len(names)].any():
        # The header lacks a blank: over a last gene copy, or over row names as R writes them.
        names.insert(len(names) if "" in names[1:] else 0, "")
    check_widths(body, names, f"the header ({sheet.place(top).lower()})")
    names = [" ".join(name.split()) or f"{UNNAMED}{i}" for i, name in enumerate(names, 1)]
    grid = body.grid(names)
    if repeated := distinct_names(names)[1]:
        notes.append(f"Columns that repeat the names {format_names(repeated)} were numbered.")
    unnamed = np.flatnonzero([name.startswith(UNNAMED) for name in names])
    if len(empty := unnamed[~grid.index[:, unnamed].any(axis=0)]):
        grid = grid.take(np.setdiff1d(np.arange(len(names)), empty))
    return grid, notes


def check_widths(body: Sheet, model: list[str], what: str) -> None:
    """Refuse a row that is shorter than the `model`, or has something beyond it."""
    rows, needed = body.indexed, len(trimmed(model))
    for row in np.flatnonzero((rows.lengths < needed) | (rows.lengths > len(model))).tolist():
        if rows.lengths[row] < needed or rows.indices(row)[len(model) :].any():
            raise InputError(
                f"{body.place(row)} has {rows.lengths[row]:,} cells, but {what} has "
                f"{len(model):,}. Check that the file is whole, and its `delimiter=` and `header=`."
            )


def find_header(sheet: Sheet) -> int:
    """The first row that names IDs or coordinates, or else that is about as full as the others."""
    rows = sheet.top
    filled = [len(row) if row[1:] and all(row[1:]) else sum(map(bool, row)) for row in rows]
    usual = sorted(filled)[len(filled) * 3 // 4]
    full = [i for i, count in enumerate(filled) if count >= max(2, 0.4 * usual)]
    for i in full[:10]:
        ends = rows[i][:30] + rows[i][-30:]
        if id_header(ends[:4]) is not None or len({axis_of(cell) for cell in ends} - {None}) > 1:
            return i
    for i in full:
        # A header can be written as a comment, as in "#CHROM", if it is as long as the next row.
        is_header = (
            i + 1 < len(rows) and filled[i] == len(rows[i + 1]) and rows[i][0][1:2].isalpha()
        )
        if not rows[i][0].startswith(("#", "//")) or (
            is_header and sheet.delimiter != SPACE and rows[i + 1][0][:1] != "#"
        ):
            return i
    return 0


def without_notes(body: Sheet, header: Ints | None) -> Sheet:
    """Leave out repeats of the header, a row of units below it, and totals or notes at the end."""
    rows, start, end = body.indexed, 0, len(body.rows)
    width = 0 if not end else int(np.count_nonzero(rows.indices(0) if header is None else header))
    if width > 2:
        while end > 1 and _is_note(trimmed(rows[end - 1]), width):
            end -= 1
        if header is not None and end > 1 and not rows[0][0]:
            start = int(not re.search(r"\d|[ACGT]", "".join(rows[0])))
    if others := [*range(start), *range(end, len(rows))]:
        warn(
            f"Left out as notes, totals or units, from {body.place(others[0]).lower()}: "
            f"{format_names(' '.join(filter(None, rows[i]))[:40] for i in others)}."
        )
    kept = np.arange(start, end)
    if header is not None:
        alike = (rows.lengths[kept] == len(header)) & (rows.cells[rows.starts[kept]] == header[0])
        kept = np.setdiff1d(kept, [i for i in kept[alike] if (rows.indices(i) == header).all()])
    return body.take(kept.astype(int))


def _is_note(row: list[str], width: int) -> bool:
    """Whether a row at the end is a total, a lone cell, or a few cells of remarks."""
    filled = [cell for cell in row if cell]
    if len(filled) < 2 or _SUMMARY.fullmatch(row[0]):
        return True
    remark = _REMARK.fullmatch(filled[0]) or any(len(cell.split()) > 4 for cell in filled)
    return bool(remark) and len(filled) <= min(4, width / 2)
