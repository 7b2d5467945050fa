"""Pair values for SNPs and bands, counted exactly at two bits a call.

Where every call is all one allele, half of each, all the other, or missing, two bits say
everything. All sums are of whole numbers, so they are the same however the loci are cut into runs.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from geogenvar.base.arrays import Floats, Ints, frozen, kernel, ratio
from geogenvar.base.runtime import map_tasks, memory_budget, stop_if_abandoned, sum_tasks
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.genotypes.two_bit import TwoBitCalls
from geogenvar.pairs.lookup import LOCI_PER_WORD, add_table_sums
from geogenvar.pairs.values import TILE_SIZE, Matrix, PairValue

# Few enough for a pair's sum to fit in 16 bits, and a whole number of every step of the kernels.
LOCI_PER_RUN = 8064
_RUNS_PER_TASK = 8
_CALLS_AT_ONCE = 2**20
# Calls that are read again for each tile need larger tiles to pay for that.
_STREAMED_TILE_SIZE = 1024

# A call is of kind 0 if it is missing, else 1, 2 or 3 as it has none, half or all of allele two.
_SIDE, _TYPED = np.array([0, -1, 0, 1]), np.array([0, 1, 1, 1])
_BOTH_TYPED = np.outer(_TYPED, _TYPED)
_MISMATCH_HALVES = _BOTH_TYPED * (1 - np.outer(_SIDE, _SIDE))
_SQUARE_QUARTERS = _BOTH_TYPED * np.subtract.outer(_SIDE, _SIDE) ** 2


def pattern_bits(genotypes: Genotypes) -> Ints | None:
    """The kind of each pattern, or None if some call is of no kind."""
    first, second = ((genotypes.patterns == allele).sum(axis=1) for allele in (0, 1))
    copies = genotypes.pattern_copies
    fits = (first == copies) | (second == copies) | ((first == second) & (2 * first == copies))
    if not fits.all() and genotypes.pattern_totals[~fits].any():
        return None
    return ((copies > 0) * (2 + np.sign(second - first))).astype(np.uint8)


class _Task(NamedTuple):
    rows: Ints
    columns: Ints
    runs: Sequence[int]


class Bits:
    """Mean over the loci typed in both of gene diversity, or of (pᵢ − pⱼ)², times `scale`.

    With `expected`, the sum over those loci is divided by the sum of that, not by their number.
    Calls that are on disk stay there: each task reads its own runs of loci, wherever it runs.
    """

    def __init__(
        self,
        genotypes: Genotypes,
        bits: Ints,
        *,
        gene_diversity: bool,
        scale: float = 1.0,
        expected: Floats | None = None,
    ) -> None:
        self.size, self.n_loci = len(genotypes), genotypes.n_loci
        self.depth = self.n_loci // 8 + 1
        self.table = _MISMATCH_HALVES if gene_diversity else _SQUARE_QUARTERS
        self.scale = scale / (2 if gene_diversity else 4)
        self.complete = not genotypes.pattern_totals[0]
        self.runs = range(-(-self.n_loci // LOCI_PER_RUN))
        self.expected = None
        if expected is not None:
            # As whole numbers of a unit so small that their sum takes 62 bits.
            units = 2.0 ** (62 - np.frexp(expected.sum())[1])
            self.expected = np.pad(np.rint(expected * units).astype(np.int64), (0, 63))
            self.scale *= units
        calls = genotypes.calls
        self.file = calls if isinstance(calls, TwoBitCalls) and calls.on_disk else None
        self.bits, self.held = bits, []
        if self.file is None:
            self.held = map_tasks(self._words, genotypes, self.runs, local=True)
            self.tile_size = TILE_SIZE * (2 if len(self.runs) > 1 else 1)
        else:
            self.tile_size = _STREAMED_TILE_SIZE

    def fastest_form(self) -> PairValue:
        """For calls on disk, the matrix if it fits, since that shares out the loci among tasks."""
        n = self.size
        if self.file is None or 8 * n * n > memory_budget() / 8:
            return self
        matrix, blocks = np.empty((n, n)), np.array_split(np.arange(n), -(-n // self.tile_size))
        for index, rows in enumerate(blocks):
            for columns in blocks[index:]:
                tile = self.tile(rows, columns, "Pair values")
                matrix[np.ix_(rows, columns)], matrix[np.ix_(columns, rows)] = tile, tile.T
        return Matrix(matrix)

    def tile(self, rows: Ints, columns: Ints, label: str = "") -> Floats:
        if self.file is None:
            total, shared = self._sums(_Task(rows, columns, self.runs))
        else:
            starts = self.runs[::_RUNS_PER_TASK]
            tasks = [_Task(rows, columns, self.runs[k : k + _RUNS_PER_TASK]) for k in starts]
            total, shared = sum_tasks(Bits._sums, self, tasks, label)
        return ratio(total * self.scale, shared)

    def _sums(self, task: _Task) -> Ints:
        """What some runs of loci add to the numerator and the denominator of each pair."""
        rows, columns, runs = task
        sums = np.zeros((2, len(rows), len(columns)), np.int64)
        if self.file is not None:
            members, places = np.unique(np.concatenate([rows, columns]), return_inverse=True)
            rows, columns = places[: len(rows)], places[len(rows) :]
        for run in runs:
            stop_if_abandoned()
            words = self.held[run] if self.file is None else self._words(self.file, run, members)
            start, stop = run * LOCI_PER_RUN, min(self.n_loci, (run + 1) * LOCI_PER_RUN)
            add_table_sums(self.table, words, rows, columns, sums[0])
            if self.expected is not None:
                lacks, lacking = (
                    np.zeros(len(rows) + len(columns), np.int64),
                    np.empty((64, len(columns)), np.uint32),
                )
                room = lacks, lacking, np.empty(64, np.int64), np.empty(64, np.int64)
                _add_expected(
                    words.view(np.uint64), rows, columns, self.expected[start:], *room, sums[1]
                )
            elif self.complete:
                sums[1] += stop - start
            else:
                add_table_sums(_BOTH_TYPED, words, rows, columns, sums[1])
        return sums

    def _words(
        self, calls: Genotypes | TwoBitCalls, run: int, individuals: Ints | None = None
    ) -> Ints:
        """A row of words for each individual. Loci beyond the last are missing."""
        start, stop = run * LOCI_PER_RUN, min(self.n_loci, (run + 1) * LOCI_PER_RUN)
        n = self.size if individuals is None else len(individuals)
        words = np.zeros((n, 4 * -(-(stop - start) // 64)), np.uint32)
        step = 256 * max(1, _CALLS_AT_ONCE // (256 * self.size))
        for first in range(start, stop, step):
            stop_if_abandoned()
            chosen = None if n == self.size else individuals
            kinds = calls.block(slice(first, min(stop, first + step)), chosen)
            if not np.array_equal(self.bits, range(4)):
                kinds = self.bits.take(kinds)
            _pack(frozen(kinds), words, (first - start) // LOCI_PER_WORD, np.empty(256, np.uint32))
        return words


def _count_zeros(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.false_bit)

    return types.uint64(types.uint64), generate


_lowest_bit: Any = intrinsic(_count_zeros)


@kernel
def _pack(kinds: Ints, words: Ints, first_word: int, word: Ints) -> None:
    n_loci, n = kinds.shape
    for first in range(0, n, len(word)):
        count = min(len(word), n - first)
        for start in range(0, n_loci, LOCI_PER_WORD):
            for i in range(count):
                word[i] = 0
            for locus in range(start, min(start + LOCI_PER_WORD, n_loci)):
                for i in range(count):
                    word[i] |= kinds[locus, np.uint64(first + i)] << (2 * locus & 31)
            for i in range(count):
                words[first + i, first_word + start // LOCI_PER_WORD] = word[i]


@kernel
def _add_expected(
    words: Ints,
    rows: Ints,
    columns: Ints,
    expected: Ints,
    lacks: Ints,
    lacking: Ints,
    counts: Ints,
    values: Ints,
    out: Ints,
) -> None:
    """Add all loci, less those that each lacks, plus those that both lack, which are few."""
    n_rows, n_columns = out.shape
    total = 0
    one, even = np.uint64(1), np.uint64(0x5555555555555555)
    for w in range(0, words.shape[1], 2):
        # The 32 loci of one word take the even bits, and those of the next the odd ones.
        counted = np.uint64(0)
        for bit in range(64):
            counts[bit], values[bit] = 0, expected[32 * (w + (bit & 1)) + (bit >> 1)]
            counted |= np.uint64(values[bit] > 0) << np.uint64(bit)
            total += values[bit]
        for k in range(n_columns + n_rows):
            i = k - n_columns
            member = np.uint64(columns[k] if i < 0 else rows[i])
            first, second = words[member, w], words[member, w + 1]
            gaps = counted & ~((first | first >> one) & even | (second | second << one) & ~even)
            while gaps:
                place = _lowest_bit(gaps)
                value, count = values[place], counts[place]
                lacks[k] += value
                if i < 0:
                    lacking[place, np.uint64(count)], counts[place] = k, count + 1
                else:
                    for other in range(count):
                        out[np.uint64(i), lacking[place, other]] += value
                gaps &= gaps - one
    for i in range(n_rows):
        for j in range(n_columns):
            out[i, j] += total - lacks[n_columns + i] - lacks[j]
