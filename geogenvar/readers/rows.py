"""Rows of cells at four bytes a cell, for tables of many millions."""

from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import overload

import numpy as np

from geogenvar.base.arrays import Ints
from geogenvar.readers.text import check_size


@dataclass(frozen=True, eq=False)
class Rows(Sequence[list[str]]):
    """Rows of any lengths, each cell an index into the distinct texts, of which "" is the first."""

    cells: Ints  # All rows, end to end.
    starts: Ints
    lengths: Ints
    texts: list[str]

    @classmethod
    def of(cls, rows: Sequence[list[str]]) -> "Rows":
        """Index rows of text."""
        if isinstance(rows, Rows):
            return rows
        builder = RowBuilder(str)
        for row in rows:
            builder.add(row, keep_blank=True)
        return builder.rows()

    def __len__(self) -> int:
        return len(self.starts)

    @overload
    def __getitem__(self, row: int) -> list[str]: ...
    @overload
    def __getitem__(self, row: slice | Ints) -> "Rows": ...
    def __getitem__(self, row: int | slice | Ints) -> "list[str] | Rows":
        if isinstance(row, slice | np.ndarray):
            return replace(self, starts=self.starts[row], lengths=self.lengths[row])
        return self._spelt(self.indices(row))

    def _spelt(self, indices: Ints) -> list[str]:
        return list(map(self.texts.__getitem__, indices.tolist()))

    def indices(self, row: int) -> Ints:
        """The cells of a row, as indices."""
        return self.cells[self.starts[row] : self.starts[row] + self.lengths[row]]

    def ends(self, row: int, count: int) -> list[str]:
        """A row or, if it is long, as many cells from each of its ends."""
        cells = self.indices(row)
        return self._spelt(
            cells if len(cells) <= 2 * count else np.r_[cells[:count], cells[-count:]]
        )

    def rectangle(self, width: int) -> Ints:
        """The rows padded or cut to one width, without a copy where they are alike."""
        length = int(self.lengths[0]) if len(self) else 0
        if (
            length >= width
            and (self.lengths == length).all()
            and (np.diff(self.starts) == length).all()
        ):
            start = int(self.starts[0]) if len(self) else 0
            return self.cells[start : start + len(self) * length].reshape(len(self), length)[
                :, :width
            ]
        check_size(len(self) * width - int(self.lengths.sum()), growth=4)
        cells = np.zeros((len(self), width), self.cells.dtype)
        for row, into in enumerate(cells):
            own = self.indices(row)[:width]
            into[: len(own)] = own
        return cells


class RowBuilder(dict[str, int]):
    """Collects rows. Most cells repeat, so each is tidied, and held in memory, only once."""

    def __init__(self, tidy: Callable[[str], str]) -> None:
        self._tidy, self._numbers = tidy, {"": 0}
        self._cells, self._lengths = array("I"), array("q")

    def __missing__(self, cell: str) -> int:
        self[cell] = number = self._numbers.setdefault(self._tidy(cell), len(self._numbers))
        return number

    def add(self, row: Iterable[str], keep_blank: bool = False) -> bool:
        """Add a row unless it is blank, and say whether it was added."""
        cells = list(map(self.__getitem__, row))
        if added := keep_blank or any(cells):
            self._cells.fromlist(cells)
            self._lengths.append(len(cells))
        return added

    def rows(self) -> Rows:
        """All that were added."""
        lengths = np.array(self._lengths, np.int64)
        cells = np.frombuffer(self._cells, np.uintc)
        return Rows(cells, np.cumsum(lengths) - lengths, lengths, list(self._numbers))
