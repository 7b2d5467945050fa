"""Sort the cells of a table by what they look like."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Flags, Ints
from geogenvar.readers.tables import calls
from geogenvar.readers.tables.calls import BLANKS
from geogenvar.readers.tables.text_grid import TextGrid


class Look(IntEnum):
    """What a cell looks like."""

    BLANK = 0
    UNTYPED = 1  # ./.
    WHOLE = 2  # 120
    FRACTION = 3  # 132.1, which can be an allele
    LETTERS = 4  # A, AG
    NUMBER_CALL = 5  # 120/124
    LETTER_CALL = 6  # A/G
    LOOSE_CALL = 7  # 120 124, 120-124, A G
    DATE = 8
    OTHER = 9


_MONTH = (
    r"(jan|[fp][eé][bv]|m[aäá]r|m[aä]rz|mrz|mrt|a[pbv]r|ma[yijg]|mei|jui?[nl]|a[ou][gû]|ago|se[pt]"
    r"|o[cktu]t|nov|d[eéi][cz]|ene|gen|giu|lug)[^\W\d]*\.?"
)
_DATE = re.compile(
    rf"\d\d?[-. /]+{_MONTH}([-. /]+\d{{2,4}})?|{_MONTH}[-. /]+\d{{1,4}}"
    r"|\d{4}[-/]\d\d?[-/]\d\d?([ t]\d\d:.*)?|\d\d?[-./]\d\d?[-./](19|20)\d\d( \d\d?:.*)?"
    r"|\d\d:\d\d:\d\d|(\d{2,4} ?[年년] ?)?\d\d? ?[月월]( ?\d\d? ?[日일])?",
    re.IGNORECASE,
)
_SIZE = re.compile(r"\d{1,9}(\.\d\d?)?", re.ASCII)
_MARKED = re.compile(r"([\d.]+(?: ?/ ?[\d.]+)+) ?\*|(\d+)\.0{1,2}")
_WORD = re.compile(r"[ACGTN]+|[A-Z]{1,2}\d{0,3}|\*|<[^<>]+>", re.IGNORECASE)


def look_of(text: str, missing: set[str]) -> Look:
    """Classify one cell."""
    if text.lower() in BLANKS or text.upper() in missing:
        return Look.BLANK
    if _SIZE.fullmatch(text):
        return Look.WHOLE if float(text).is_integer() else Look.FRACTION
    if text.isascii() and text.isdecimal() and len(text) <= 48:
        return Look.WHOLE
    if _DATE.fullmatch(text):
        return Look.DATE
    copies = calls.copies_in(text)
    typed = [c for c in copies if c.lower() not in BLANKS and c.upper() not in missing]
    if not typed:
        return Look.UNTYPED
    numeric = all(map(_SIZE.fullmatch, typed))
    if not numeric and not all(_SIZE.fullmatch(c) or _WORD.fullmatch(c) for c in typed):
        return Look.OTHER
    if len(copies) == 1:
        return Look.LETTERS
    if not calls.SEPARATORS.search(text):
        return Look.LOOSE_CALL if all(copies) else Look.OTHER
    return Look.NUMBER_CALL if numeric else Look.LETTER_CALL


def _bare(text: str) -> str:
    """A cell without STRand's star after over two alleles, or the .0 of a column of floats."""
    marked = _MARKED.fullmatch(text)
    return marked[1] or marked[2] if marked else text


@dataclass(frozen=True, eq=False)
class Cells(TextGrid):
    """The columns of a table, with the look of each distinct text."""

    looks: Ints  # (texts,)

    @classmethod
    def of(cls, table: pd.DataFrame | TextGrid, missing: set[str]) -> "Cells":
        """Index a table. Cells among the `missing` codes look blank."""
        grid = table if isinstance(table, TextGrid) else TextGrid.from_frame(table)
        texts = [calls.whole_exponent(text) or _bare(text) for text in grid.texts]
        looks = np.array([look_of(text, missing) for text in texts], np.int8)
        return cls(grid.index, texts, grid.rows, grid.columns, grid.headers, looks)

    def take(self, columns: Ints | Sequence[int]) -> "Cells":
        """Keep some columns, and only the texts that they hold."""
        if np.array_equal(columns, np.arange(len(self.columns))):
            return self
        grid, used = self.select(columns)
        return Cells(
            grid.index, grid.texts, grid.rows, grid.columns, grid.headers, self.looks[used]
        )

    @cached_property
    def tally(self) -> tuple[Ints, Ints, Ints]:
        """For each text that a column holds: the column, the text, and how often."""
        size, found = max(1, len(self.texts)), [np.zeros((3, 0), np.int64)]
        for run in calls.row_blocks(*self.index.shape[::-1]):
            block = self.index[:, run]
            keys = (block + np.arange(block.shape[1]) * size).ravel("K")
            if size <= len(block):
                counts = np.bincount(keys)
                distinct = np.flatnonzero(counts)
                counts = counts[distinct]
            else:
                codes, distinct = pd.factorize(keys)
                counts = np.bincount(codes)
            found.append(np.array([distinct // size + run.start, distinct % size, counts]))
        column, text, count = np.concatenate(found, axis=1)
        return column, text, count

    @cached_property
    def filled(self) -> Flags:
        """Whether each distinct text holds something."""
        return self.looks > Look.UNTYPED

    @cached_property
    def n_filled(self) -> Ints:
        """How many cells of each column hold something."""
        return self.count(self.filled)

    def having(self, *looks: Look) -> Flags:
        """Whether each distinct text has one of these looks."""
        return np.isin(self.looks, looks)

    def matching(self, pattern: str) -> Flags:
        """Whether each distinct text is filled and matches a pattern, in any letter case."""
        match = re.compile(pattern, re.IGNORECASE).fullmatch
        return np.array([bool(match(text)) for text in self.texts], bool) & self.filled

    def count(self, marked: Flags) -> Ints:
        """How many cells of each column hold one of the marked texts."""
        column, text, count = self.tally
        return np.bincount(column, count * marked[text], len(self.columns)).astype(np.int64)

    def share(self, marked: Flags) -> Any:
        """The share of each column's filled cells that hold one of the marked texts."""
        return self.count(marked) / np.maximum(self.n_filled, 1)

    def values(self) -> set[str]:
        """The distinct filled cells, spelt as alleles."""
        return {calls.allele_label(t) for t, f in zip(self.texts, self.filled, strict=True) if f}

    @cached_property
    def binary_copies(self) -> int:
        """The ploidy of cells such as 00, 01 and 11, which may have lost zeros; else 0."""
        texts = {text for text, filled in zip(self.texts, self.filled, strict=True) if filled}
        size = max(map(len, texts), default=0)
        shown = "1" * size in texts or texts == {"00", "01"}
        return size if size > 1 and shown and not any(text.strip("01") for text in texts) else 0

    def refuse(self, marked: Flags, problem: str, columns: Any = True) -> None:
        """Raise an error for the first cell, in the marked columns, that holds a marked text."""
        if marked.any() and ((self.count(marked) > 0) & columns).any():
            raise self.error(marked[self.index] & columns, problem)
