"""Pair values that are sums of products over loci, so that a tile is a matrix product.

With t = 1 where an individual is typed, a pair's value is

    scale · Σₗ tᵢₗ tⱼₗ [Σₐ cₐ xᵢₐ xⱼₐ + ownᵢₗ + ownⱼₗ + constantₗ]  /  Σₗ tᵢₗ tⱼₗ normₗ

where a runs over the features of locus l. A new statistic supplies those terms, and no loop.
"""

from collections.abc import Hashable, Iterator
from functools import partial
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from geogenvar.base.arrays import Floats, Ints, kernel, ratio
from geogenvar.base.runtime import map_tasks, memory_budget, stop_if_abandoned
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.pairs import gram
from geogenvar.pairs.matrices import kept_matrix, worth_keeping
from geogenvar.pairs.values import TILE_SIZE, Matrix, PairValue, to_matrix

BLOCK_ALLELES = 1024
# Terms rebuilt for every tile need larger tiles to pay for themselves.
STREAMED_TILE_SIZE = 768
_ROWS_AT_ONCE = 512

TermsOf: TypeAlias = gram.TermsOf


class Factors(NamedTuple):
    """Numerator = left @ right.T, and denominator = (typed · norm) @ typed.T."""

    left: Floats
    right: Floats
    locus: Ints  # The locus of each column of `left`; meaningless once `pooled`.
    typed: Floats | None  # None when everyone is typed at every locus.
    norm: Floats


class Products:
    """The pair value of the formula above.

    `terms(counts, loci)` gives the `Terms` for the allele counts of a slice of loci. A `distance`
    cannot be negative, so what rounding leaves of an exact zero is put back to zero. With a
    `key` that names the terms, the matrix may be kept for other analyses of these genotypes.
    """

    def __init__(
        self,
        genotypes: Genotypes,
        terms: TermsOf,
        *,
        scale: float = 1.0,
        distance: bool = False,
        key: Hashable = None,
    ) -> None:
        self.genotypes = genotypes
        self.terms = terms
        self.scale = scale
        self.distance = distance
        self.size = len(genotypes)
        self.depth = int(genotypes.offsets[-1]) + 3 * genotypes.n_loci
        self.blocks = list(genotypes.blocks(BLOCK_ALLELES))
        self.key = key if worth_keeping(genotypes) else None
        fits = 16 * self.size * self.depth <= memory_budget() / 3
        self.tile_size = TILE_SIZE if fits else STREAMED_TILE_SIZE
        self._held: list[tuple[Factors, Floats]] | None = None
        if fits and self.key is None:
            self._held = self._for_everyone()

    def fastest_form(self) -> PairValue:
        """The kept matrix, if there may be one."""
        if self.key is None:
            return self
        if self.distance or not gram.has_few_patterns(self.genotypes):
            return Matrix(kept_matrix(self.genotypes, self.key, self._matrix))
        numerator, denominator = self.fractions()
        return Matrix(ratio(numerator * self.scale, denominator))

    def fractions(self) -> Floats:
        """The numerator and denominator of every pair, on genotypes that `gram` suits."""
        work = partial(gram.whole_fractions, self.genotypes, self.terms)
        return kept_matrix(self.genotypes, self.key, work)

    def fractions_of(self, loci: slice) -> Floats:
        """What a run of loci adds to `fractions`, on and above the diagonal."""
        return gram.fractions(self.genotypes, self.terms, loci)

    def _matrix(self) -> Floats:
        return to_matrix(
            Products(self.genotypes, self.terms, scale=self.scale, distance=self.distance)
        )

    def tile(self, rows: Ints, columns: Ints) -> Floats:
        numerator = np.zeros((len(rows), len(columns)))
        denominator = np.zeros((1, 1))
        magnitude = np.zeros(len(rows))
        for block, sizes, first, second in self._each_block(rows, columns):
            stop_if_abandoned()
            numerator += block.left[first] @ block.right[second].T
            magnitude += sizes[first]
            if block.typed is None:
                denominator += block.norm.sum()
            else:
                denominator = denominator + block.typed[first] * block.norm @ block.typed[second].T
        if denominator.shape != numerator.shape:
            denominator = np.repeat(denominator, len(columns), axis=1)
        floor = 64 * np.spacing(magnitude) if self.distance else np.full(len(rows), -np.inf)
        _divide(numerator, denominator, float(self.scale), floor)
        return numerator

    def factors(self, individuals: Ints, loci: slice, *, pooled: bool) -> Factors:
        """Factor a run of loci; `pooled` may merge loci into fewer columns."""
        counts = self.genotypes.counts(individuals, loci)
        terms, typed = self.terms(counts, loci), counts.typed
        n_loci = typed.shape[1]
        left, right, locus = [terms.features * terms.coefficient], [terms.features], [terms.locus]
        norm = np.broadcast_to(np.asarray(terms.norm, float), n_loci)
        complete = pooled and bool(typed.all())
        own, rest, present = terms.own, typed * terms.constant, typed
        if complete:
            own = None if own is None else own.sum(axis=1, keepdims=True)
            rest, present = rest.sum(axis=1, keepdims=True), np.ones((len(typed), 1))
        if own is not None:
            left += [own + rest, present]
            right += [present, own]
        elif np.any(terms.constant):
            left += [rest]
            right += [present]
        locus += [np.arange(present.shape[1])] * (len(left) - 1)
        stacked = np.hstack(left), np.hstack(right), np.concatenate(locus)
        return Factors(*stacked, None if complete else typed, norm)

    def _sized(self, individuals: Ints, loci: slice, pooled: bool) -> tuple[Factors, Floats]:
        """Factors, and the size of the terms in each one's product with itself."""
        block = self.factors(individuals, loci, pooled=pooled)
        if not self.distance:
            return block, np.zeros(len(individuals))
        return block, np.abs(block.left * block.right).sum(axis=1)

    def _for_everyone(self) -> list[tuple[Factors, Floats]]:
        """Factor every run of loci, some individuals at a time so that the work stays in cache."""
        held = []
        for loci in self.blocks:
            typed = self.genotypes.pattern_copies.astype(bool)[self.genotypes.block(loci)]
            one = self.factors(np.arange(1), loci, pooled=bool(typed.all()))
            left, right = np.empty((2, self.size, one.left.shape[1]))
            gaps = None if one.typed is None else np.empty((self.size, len(one.norm)))
            held.append((Factors(left, right, one.locus, gaps, one.norm), np.empty(self.size)))
        tasks = list(product(range(len(held)), range(0, self.size, _ROWS_AT_ONCE)))
        map_tasks(self._fill, held, tasks, local=True)
        return held

    def _fill(self, held: list[tuple[Factors, Floats]], task: tuple[int, int]) -> None:
        (block, sizes), loci = held[task[0]], self.blocks[task[0]]
        rows = np.arange(task[1], min(task[1] + _ROWS_AT_ONCE, self.size))
        part, sizes[rows] = self._sized(rows, loci, block.typed is None)
        block.left[rows], block.right[rows] = part.left, part.right
        if block.typed is not None:
            block.typed[rows] = part.typed

    def _each_block(
        self, rows: Ints, columns: Ints
    ) -> Iterator[tuple[Factors, Floats, Ints | slice, Ints | slice]]:
        if self._held is not None:
            yield from ((*block, rows, columns) for block in self._held)
            return
        both = rows if np.array_equal(rows, columns) else np.concatenate([rows, columns])
        first, second = slice(len(rows)), slice(len(both) - len(columns), None)
        yield from ((*self._sized(both, loci, True), first, second) for loci in self.blocks)


def locus_means(genotypes: Genotypes, terms: TermsOf, weights: Floats) -> Floats:
    """Each locus's mean value over the pairs typed at it. Weights that add up to 1 are a genet."""
    blocks = list(genotypes.blocks(BLOCK_ALLELES))
    return np.concatenate(map_tasks(_locus_means, (genotypes, terms, weights), blocks, local=True))


def _locus_means(shared: tuple[Genotypes, TermsOf, Floats], loci: slice) -> Floats:
    genotypes, terms_of, weights = shared
    sums: list[Any] = [0.0] * 4
    for rows in np.array_split(np.arange(len(weights)), -(-len(weights) // _ROWS_AT_ONCE)):
        counts = genotypes.counts(rows, loci)
        terms = terms_of(counts, loci)
        own = 0 * counts.typed if terms.own is None else terms.own
        parts = (terms.features, terms.features**2, own, counts.typed)
        sums = [total + weights[rows] @ part for total, part in zip(sums, parts, strict=True)]
    features, squares, own, n = sums
    products = np.bincount(terms.locus, terms.coefficient * (features**2 - squares), len(n))
    n = np.where(n > 1 + 1e-9, n, np.nan)
    return products / (n * (n - 1)) + 2 * own / n + terms.constant


@kernel
def _divide(numerator: Floats, denominator: Floats, scale: float, floor: Floats) -> None:
    for i in range(numerator.shape[0]):
        above, below = numerator[i], denominator[i if len(denominator) > 1 else 0]
        for j in range(len(above)):
            value = above[j] * scale / below[j] if above[j] > floor[i] else 0.0
            above[j] = value if below[j] != 0 else np.nan
