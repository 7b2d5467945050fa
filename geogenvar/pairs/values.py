"""What a pair is worth: the interface, and the values that are not sums of products."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from geogenvar.base.arrays import Flags, Floats, Ints, kernel, ratio
from geogenvar.base.runtime import each_task, memory_budget, require_memory
from geogenvar.genotypes.genotypes import Genotypes

TILE_SIZE = 256


class PairValue(Protocol):
    """A symmetric value for every pair of `size` individuals; NaN where a pair has none."""

    size: int
    tile_size: int  # The side of a tile at which this value is computed efficiently.
    depth: int  # Rough cost of one pair, in multiplications; it sets the length of a task.

    def tile(self, rows: Ints, columns: Ints) -> Floats:
        """The value of each of `rows` with each of `columns`, as a C-ordered array of doubles."""


class Constant:
    """1 for every pair, which counts pairs."""

    tile_size = TILE_SIZE
    depth = 1

    def __init__(self, size: int) -> None:
        self.size = size

    def tile(self, rows: Ints, columns: Ints) -> Floats:
        return np.ones((len(rows), len(columns)))


class Matrix:
    """Values already computed."""

    tile_size = TILE_SIZE
    depth = 1

    def __init__(self, matrix: Floats) -> None:
        self.size = len(matrix)
        self.matrix = np.ascontiguousarray(matrix, float)

    def tile(self, rows: Ints, columns: Ints) -> Floats:
        return self.matrix[np.ix_(rows, columns)]


class Differs:
    """1 if two genotypes differ at any locus that is wholly typed in both, else 0."""

    tile_size = TILE_SIZE

    def __init__(self, genotypes: Genotypes) -> None:
        self.size = len(genotypes)
        self.depth = genotypes.n_loci
        self.codes = np.ascontiguousarray(genotypes.codes.T)
        self.whole = genotypes.pattern_is_whole

    def tile(self, rows: Ints, columns: Ints) -> Floats:
        return _differs(self.codes, self.whole, rows, columns)


class GroupMeans:
    """The mean value between the members of two groups, numbered from 0, such as genets."""

    def __init__(self, value: PairValue, groups: Ints) -> None:
        self.value = value = fastest_form(value)
        self.members = np.argsort(groups, kind="stable")
        self.sizes = np.bincount(groups)
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.size = len(self.sizes)
        self.tile_size = max(1, value.tile_size * self.size // value.size)
        self.depth = value.depth

    def tile(self, rows: Ints, columns: Ints) -> Floats:
        (first, down), (second, across) = self._members(rows), self._members(columns)
        values = self.value.tile(first, second)
        known = ~np.isnan(values)
        sums = np.stack([np.where(known, values, 0), known])
        return ratio(*np.add.reduceat(np.add.reduceat(sums, down, axis=1), across, axis=2))

    def _members(self, groups: Ints) -> tuple[Ints, Ints]:
        sizes = self.sizes[groups]
        firsts = np.cumsum(sizes) - sizes
        positions = np.repeat(self.starts[groups] - firsts, sizes) + np.arange(sizes.sum())
        return self.members[positions], firsts


def to_matrix(value: PairValue, label: str = "Pair values") -> Floats:
    """Compute the whole matrix, diagonal included, if it fits the memory budget."""
    n = value.size
    require_memory(8 * n * n, f"A matrix of {n:,} by {n:,} pairs", "Use fewer individuals")
    if isinstance(value := fastest_form(value), Matrix):
        return value.matrix.copy()
    size = min(value.tile_size, max(64, -(-n // 4)))
    blocks = [slice(start, min(n, start + size)) for start in range(0, n, size)]
    tiles = [(rows, columns) for i, rows in enumerate(blocks) for columns in blocks[i:]]
    matrix = np.empty((n, n))
    with each_task(_tile, value, tiles, label) as outcomes:
        for (rows, columns), tile in zip(tiles, outcomes, strict=True):
            if rows == columns:
                tile = np.triu(tile) + np.triu(tile, 1).T
            matrix[rows, columns], matrix[columns, rows] = tile, tile.T
    return matrix


def fastest_form(value: PairValue) -> PairValue:
    """A value in the form that is quickest to go over."""
    return value.fastest_form() if hasattr(value, "fastest_form") else value


def as_matrices_if_they_fit(values: Sequence[PairValue]) -> Sequence[PairValue]:
    """The values as matrices, if those fit in half of the memory budget."""
    values = [fastest_form(value) for value in values]
    if 8 * values[0].size ** 2 * len(values) > memory_budget() / 2:
        return values
    return [value if isinstance(value, Matrix) else Matrix(to_matrix(value)) for value in values]


def _tile(value: PairValue, tile: tuple[slice, slice]) -> Floats:
    return value.tile(*(np.arange(side.start, side.stop) for side in tile))


@kernel
def _differs(codes: Ints, whole: Flags, rows: Ints, columns: Ints) -> Floats:
    out = np.full((len(rows), len(columns)), np.nan)
    for i in range(len(rows)):
        for j in range(len(columns)):
            first, second = codes[rows[i]], codes[columns[j]]
            for locus in range(len(first)):
                if whole[first[locus]] and whole[second[locus]]:
                    out[i, j] = first[locus] != second[locus]
                    if out[i, j]:
                        break
    return out
