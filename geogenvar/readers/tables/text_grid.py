"""A table of text at a byte or so a cell: each cell is an index into the distinct texts."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Flags, Ints
from geogenvar.base.errors import InputError
from geogenvar.readers.tables import calls


@dataclass(frozen=True, eq=False)
class TextGrid:
    """Cells, with the labels of their rows and columns."""

    index: Ints  # (rows, columns)
    texts: list[str]
    rows: pd.Index  # Named "line", "row" or "sample" if that is how a user finds them.
    columns: Sequence[Hashable]
    headers: Sequence[str]  # As they were written: unlike `columns`, they can repeat.

    @staticmethod
    def from_frame(table: pd.DataFrame) -> "TextGrid":
        """Index the cells of a table, as a user would have typed them."""
        columns = list(table.columns)
        return TextGrid(*calls.distinct_cells(table), table.index, columns, list(map(str, columns)))

    @cached_property
    def names(self) -> list[str]:
        """The labels of the columns, as text."""
        return [str(name) for name in self.columns]

    def select(self, columns: Ints | Sequence[int]) -> tuple["TextGrid", Flags]:
        """Some of the columns with only the texts that they hold, and which texts those are."""
        at = np.asarray(columns, np.intp)
        run = len(at) > 0 and bool((np.diff(at) == 1).all())
        chosen = slice(at[0], at[-1] + 1) if run else at
        parts = list(calls.row_blocks(len(self.index), len(at)))
        used = np.zeros(len(self.texts), bool)
        for rows in parts:
            used[self.index[rows][:, chosen]] = True
        recode = (np.cumsum(used) - 1).astype(np.min_scalar_type(used.sum()))
        index = np.empty((len(self.index), len(at)), recode.dtype)
        for rows in parts:
            index[rows] = recode.take(self.index[rows][:, chosen])
        texts = [self.texts[i] for i in np.flatnonzero(used).tolist()]
        labels, headers = (
            [names[i] for i in at.tolist()] for names in (self.columns, self.headers)
        )
        return TextGrid(index, texts, self.rows, labels, headers), used

    def take(self, columns: Ints | Sequence[int]) -> "TextGrid":
        """Keep some columns."""
        return self.select(columns)[0]

    def part(self, rows: slice | Ints) -> "TextGrid":
        """Keep some rows."""
        return TextGrid(self.index[rows], self.texts, self.rows[rows], self.columns, self.headers)

    def named(self, names: Sequence[str]) -> "TextGrid":
        """The same cells under other headers."""
        return replace(self, columns=names, headers=names)

    def transposed(self, names: Sequence[str]) -> "TextGrid":
        """Turn the columns, which are samples, into rows. `names` are those of the present rows."""
        samples = pd.Index(self.names, name="sample", dtype=object)
        return TextGrid(self.index.T, self.texts, samples, names, names)

    def column(self, position: int) -> list[str]:
        """The cells of one column."""
        return [self.texts[i] for i in self.index[:, position].tolist()]

    def frame(self) -> pd.DataFrame:
        """The cells as a table of text."""
        cells = np.array(self.texts, object)[self.index]
        return pd.DataFrame(cells, self.rows, pd.Index(self.columns, dtype=object), dtype=object)

    def error(self, faulty: Any, problem: str) -> InputError:
        """The error for the first of the cells that are marked as faulty."""
        row, column = map(int, np.unravel_index(np.argmax(faulty), self.index.shape))
        where = calls.place(self.rows, row, self.columns[column])
        return InputError(f"In {where}: {self.texts[self.index[row, column]][:40]!r} {problem}")
