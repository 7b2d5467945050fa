"""Genotypes of any ploidy, at about a byte a call.

A call is a code into one table of *patterns*. A pattern lists the gene copies of a call as indices
into the locus's alleles, in rising order, then MISSING for each untyped copy, then ABSENT up to the
largest ploidy. Patterns are distinct, so two calls at a locus are equal when their codes are.
Code 0 is the call with no typed copy.

The calls of a large .bed stay packed, or in their file. `Genotypes.block` gives a run of loci in
any case, whereas `Genotypes.codes` then unpacks them all.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Flags, Floats, Ints, frozen, kernel, ratio
from geogenvar.base.errors import InputError, format_names
from geogenvar.base.runtime import map_tasks
from geogenvar.genotypes.two_bit import TwoBitCalls

Outcome = TypeVar("Outcome")

MISSING = -1
ABSENT = -2
UNTYPED = 0
TWO_BIT_PATTERNS = frozen(np.array([[ABSENT, ABSENT], [0, 0], [0, 1], [1, 1]], np.int32))


class AlleleCounts(NamedTuple):
    """Dense counts for some individuals and loci, with a column for each allele of each locus."""

    counts: Floats  # (individuals, alleles)
    copies: Floats  # (individuals, loci): typed gene copies
    locus: Ints  # (alleles,): the column of `copies` that each allele belongs to

    @property
    def typed(self) -> Floats:
        """1 where the individual has a typed copy at the locus, else 0."""
        return (self.copies > 0).astype(float)

    @property
    def shares(self) -> Floats:
        """Each allele's share of the individual's typed copies; 0 where there are none."""
        return self.counts / np.maximum(self.copies, 1)[:, self.locus]

    @property
    def each_locus(self) -> Ints:
        """The `locus` of features that are one for each locus."""
        return np.arange(self.copies.shape[1])

    def per_locus(self, by_allele: Floats) -> Floats:
        """Add up an (individuals, alleles) array over the alleles of each locus."""
        sums = np.zeros(self.copies.shape)
        loci, starts = np.unique(self.locus, return_index=True)
        if len(loci):
            sums[:, loci] = np.add.reduceat(by_allele, starts, axis=1)
        return sums


class Tally(NamedTuple):
    """Weighted sums over individuals."""

    counts: Floats  # (alleles,): copies of the allele
    shares: Floats  # (alleles,): its share within individuals
    squares: Floats  # (alleles,): the square of that share
    typed: Floats  # (loci,): individuals with a typed copy
    copies: Floats  # (loci,): typed copies


@dataclass(frozen=True, eq=False, repr=False)
class Genotypes:
    """The calls of every individual at every locus. Build it with a `from_` method."""

    calls: Ints | TwoBitCalls  # The codes, shaped (loci, individuals).
    patterns: Ints  # (patterns, largest ploidy)
    loci: tuple[str, ...]
    alleles: tuple[tuple[str, ...], ...]  # The labels at each locus; some may be unobserved.
    dominant: bool = False  # Bands, stored as haploid calls with the alleles "0" and "1".
    genome: pd.DataFrame | None = None  # Each locus's chromosome and position, if known.

    @classmethod
    def from_calls(
        cls,
        calls: Ints,
        loci: Sequence[str],
        alleles: Sequence[tuple[str, ...]],
        dominant: bool = False,
    ) -> "Genotypes":
        """Build from allele indices (or MISSING, ABSENT) shaped (individuals, loci, ploidy)."""
        n, n_loci, ploidy = calls.shape
        flat = calls.transpose(1, 0, 2).reshape(-1, ploidy)
        codes = np.zeros(len(flat), np.int64)
        base = int(flat.max(initial=0)) - ABSENT + 1
        for copy in flat.T:
            codes, _ = pd.factorize(codes * base + (copy.astype(np.int64) - ABSENT))
        patterns = np.empty((codes.max(initial=-1) + 1, ploidy), np.int32)
        patterns[codes] = flat
        return cls.from_codes(codes.reshape(n_loci, n), patterns, loci, alleles, dominant)

    @classmethod
    def from_codes(
        cls,
        codes: Ints,
        patterns: Any,
        loci: Sequence[str],
        alleles: Sequence[tuple[str, ...]],
        dominant: bool = False,
    ) -> "Genotypes":
        """Build from codes shaped (loci, individuals), into patterns in any order or repeated.

        The codes may be rewritten in place, which spares a copy of the largest array.
        """
        patterns = np.asarray(patterns, np.int32)
        rank = np.where(patterns >= 0, patterns, 2**30 - patterns)
        tidy = np.take_along_axis(patterns, rank.argsort(axis=1), axis=1)
        tidy[tidy[:, 0] < 0] = ABSENT
        untyped = np.full((1, tidy.shape[1]), ABSENT, np.int32)
        distinct, recode = np.unique(np.vstack([untyped, tidy]), axis=0, return_inverse=True)
        recode = recode.ravel()[1:].astype(np.min_scalar_type(len(distinct) - 1))
        if codes.dtype != recode.dtype or not (codes.flags.writeable and codes.flags.c_contiguous):
            codes = np.ascontiguousarray(recode[codes])
        elif (recode != np.arange(len(recode))).any():
            _recode(codes, recode)
        width = max(1, int((distinct != ABSENT).sum(axis=1).max()))
        distinct = np.ascontiguousarray(distinct[:, :width])
        return cls(frozen(codes), frozen(distinct), tuple(loci), tuple(alleles), dominant)

    @classmethod
    def from_two_bits(
        cls, calls: TwoBitCalls, loci: Sequence[str], alleles: Sequence[tuple[str, ...]]
    ) -> "Genotypes":
        """Build from packed calls, which stay so if they are many. Each locus has two alleles."""
        return cls(_settled(calls), TWO_BIT_PATTERNS, tuple(loci), tuple(alleles))

    def __len__(self) -> int:
        return self.calls.shape[1]

    def __getstate__(self) -> dict[str, Any]:
        """A worker of a cluster is not sent the unpacked copy."""
        return {name: it for name, it in vars(self).items() if name not in ("_unpacked", "_known")}

    def once(self, key: Hashable, compute: Callable[[], Outcome]) -> Outcome:
        """A small result on these genotypes that several analyses need. Leave it unchanged."""
        known = vars(self).setdefault("_known", {})
        if key not in known:
            known[key] = compute()
        return known[key]

    def __eq__(self, other: object) -> bool:
        """Whether the loci, and the allele labels of every call, are the same."""
        if not isinstance(other, Genotypes):
            return NotImplemented
        if (self.loci, len(self), self.dominant) != (other.loci, len(other), other.dominant):
            return False
        return all((self.text(b) == other.text(b)).all() for b in self.blocks(10**6 // len(self)))

    def __repr__(self) -> str:
        return f"<Genotypes: {len(self):,} individuals, {self.n_loci:,} loci>"

    @property
    def n_loci(self) -> int:
        """The number of loci."""
        return len(self.loci)

    @property
    def codes(self) -> Ints:
        """All codes, shaped (loci, individuals). Packed ones are unpacked, and then kept."""
        return self._unpacked if isinstance(self.calls, TwoBitCalls) else self.calls

    @cached_property
    def _unpacked(self) -> Ints:
        assert isinstance(self.calls, TwoBitCalls)
        return frozen(self.calls.unpacked())

    def block(self, loci: slice | Ints, individuals: Ints | None = None) -> Ints:
        """The codes of some loci, shaped (loci, individuals), without unpacking the others."""
        calls = vars(self).get("_unpacked", self.calls)
        if isinstance(calls, TwoBitCalls):
            return frozen(calls.block(loci, individuals))
        return calls[loci] if individuals is None else frozen(calls[loci].take(individuals, axis=1))

    @cached_property
    def offsets(self) -> Ints:
        """Where each locus's alleles start among all alleles, and where the last one's end."""
        sizes = np.fromiter(map(len, self.alleles), np.int64, self.n_loci)
        return np.concatenate([[0], np.cumsum(sizes)])

    @cached_property
    def allele_locus(self) -> Ints:
        """The locus of each of all alleles."""
        return np.repeat(np.arange(self.n_loci), np.diff(self.offsets))

    @property
    def pattern_copies(self) -> Ints:
        """The typed gene copies of each pattern."""
        return (self.patterns >= 0).sum(axis=1)

    @cached_property
    def pattern_shares(self) -> Floats:
        """The share of a locus's k-th allele in each pattern; NaN in that with no typed copy."""
        alleles = np.arange(np.diff(self.offsets).max(initial=1))[:, None, None]
        return ratio((self.patterns == alleles).sum(axis=2), self.pattern_copies)

    @property
    def pattern_is_whole(self) -> Flags:
        """Whether each pattern is typed in all its copies."""
        return (self.patterns[:, 0] >= 0) & (self.patterns != MISSING).all(axis=1)

    @cached_property
    def pattern_totals(self) -> Ints:
        """How many calls have each pattern."""
        if isinstance(self.calls, TwoBitCalls):
            return self._two_bit_totals.sum(axis=0, dtype=np.int64)
        return self._counted[1].astype(np.int64)

    @cached_property
    def _two_bit_totals(self) -> Ints:
        assert isinstance(self.calls, TwoBitCalls)
        return self.calls.totals()

    def blocks(self, width: int) -> Iterator[slice]:
        """Cut the loci into runs that hold about `width` alleles each."""
        starts = np.searchsorted(self.offsets[:-1], np.arange(0, self.offsets[-1], max(1, width)))
        edges = np.unique(np.concatenate([[0], starts, [self.n_loci]])).tolist()
        return map(slice, edges[:-1], edges[1:])

    def allele_span(self, loci: slice) -> slice:
        """The alleles of a run of loci, as a slice of all alleles."""
        start, stop, _ = loci.indices(self.n_loci)
        return slice(int(self.offsets[start]), int(self.offsets[stop]))

    def allele_places(self, loci: slice) -> tuple[Ints, Ints]:
        """For each allele of a run of loci: its locus, and its number within that locus."""
        span = self.allele_span(loci)
        locus = self.allele_locus[span]
        return locus, np.arange(span.start, span.stop) - self.offsets[locus]

    def per_locus(self, by_allele: Floats) -> Floats:
        """Add up a value over the alleles of each locus."""
        return np.bincount(self.allele_locus, by_allele, self.n_loci)

    def locus_index(self, name: str) -> int:
        """The position of a locus."""
        if name not in self.loci:
            raise InputError(
                f"There is no locus {name!r}. The loci are {format_names(self.loci, 12)}."
            )
        return self.loci.index(name)

    def take(self, individuals: Ints | None = None, loci: Ints | None = None) -> "Genotypes":
        """Select individuals, loci or both by position."""
        if individuals is None and loci is None:
            return self
        calls, names, alleles, genome = self.calls, self.loci, self.alleles, self.genome
        if loci is not None:
            names = tuple(names[locus] for locus in loci)
            alleles = tuple(alleles[locus] for locus in loci)
            genome = None if genome is None else genome.iloc[loci]
        if isinstance(calls, TwoBitCalls):
            calls = _settled(calls.take(individuals, loci))
        else:
            calls = calls if loci is None else calls[loci]
            calls = frozen(calls if individuals is None else calls.take(individuals, axis=1))
        return replace(self, calls=calls, loci=names, alleles=alleles, genome=genome)

    def counts(self, individuals: Ints | None = None, loci: slice = slice(None)) -> AlleleCounts:
        """Expand a run of loci to dense allele counts."""
        rows = np.arange(len(self)) if individuals is None else np.array(individuals, np.int64)
        start, stop, _ = loci.indices(self.n_loci)
        offsets = self.offsets[start : stop + 1] - self.offsets[start]
        counts, copies = np.zeros((len(rows), offsets[-1])), np.zeros((len(rows), stop - start))
        codes = frozen(np.ascontiguousarray(self.block(slice(start, stop))))
        _expand(codes, frozen(self.patterns), offsets, rows, counts, copies)
        return AlleleCounts(counts, copies, self.allele_locus[self.allele_span(loci)] - start)

    def look_up(self, table: Floats, locus: Ints, individuals: Ints | None = None) -> Floats:
        """For each row of `table`, which has a value for each pattern, those at its `locus`."""
        loci, which = np.unique(locus, return_inverse=True)
        codes = frozen(np.ascontiguousarray(self.block(loci, individuals)))
        out = np.empty((len(locus), codes.shape[1]), table.dtype)
        _look_up(np.ascontiguousarray(table), codes, which, out)
        return out

    def sum_by_locus(self, values: Floats) -> Floats:
        """Add up values of the patterns, shaped (values, patterns), over individuals."""
        ones = np.ones(len(self))
        return np.hstack(
            self._by_run(lambda run: np.einsum("vp,lp->vl", values, self._weighed(run, ones)))
        )

    def tally(self, weights: Floats | None = None) -> Tally:
        """Sum over individuals, each counting once or with its weight."""
        return self._plain_tally if weights is None else self._tallied(weights)[0]

    def _by_run(self, work: Callable[[slice], Any]) -> list[Any]:
        step = max(1, min(10**7 // max(1, len(self)), 10**5 // len(self.patterns)))
        starts = range(0, max(1, self.n_loci), step)
        runs = [slice(start, min(self.n_loci, start + step)) for start in starts]
        if len(runs) == 1:
            return [work(runs[0])]
        return map_tasks(lambda _, run: work(run), None, runs, local=True)

    def _weighed(self, loci: slice, weights: Floats) -> Floats:
        """The weight of each pattern at some loci, shaped (loci, patterns)."""
        codes = frozen(np.ascontiguousarray(self.block(loci)))
        out = np.zeros((len(codes), len(self.patterns), 4))
        _weigh(codes, np.array(weights, float), out)
        return (out[..., 0] + out[..., 1]) + (out[..., 2] + out[..., 3])

    def _tallied(self, weights: Floats) -> tuple[Tally, Floats]:
        """The tally, and the weight of each pattern."""
        from scipy.sparse import csr_array

        copies, (pattern, copy) = self.pattern_copies, np.nonzero(self.patterns >= 0)
        shape = (max(self.patterns.max() + 1, np.diff(self.offsets).max(initial=1)), len(copies))
        counts = csr_array((np.ones(len(copy)), (self.patterns[pattern, copy], pattern)), shape)
        shares = counts / np.maximum(copies, 1)

        def of_run(run: slice) -> list[Floats]:
            totals, (locus, allele) = self._weighed(run, weights), self.allele_places(run)
            place = allele, locus - run.start
            by_allele = [(table @ totals.T)[place] for table in (counts, shares, shares * shares)]
            by_locus = [np.einsum("lp,p->l", totals, it) for it in (np.sign(copies), copies)]
            return [*by_allele, *by_locus, totals.sum(axis=0)[None]]

        *sums, totals = map(np.concatenate, zip(*self._by_run(of_run), strict=True))
        return Tally(*sums), totals.sum(axis=0)

    @cached_property
    def _counted(self) -> tuple[Tally, Floats]:
        return self._tallied(np.ones(len(self)))

    @cached_property
    def _plain_tally(self) -> Tally:
        if not isinstance(self.calls, TwoBitCalls):
            return self._counted[0]
        pure, mixed = self._two_bit_totals[:, 1::2], self._two_bit_totals[:, 2:3]
        shares, typed = (pure + mixed / 2).ravel(), len(self) - self._two_bit_totals[:, 0] * 1.0
        return Tally(2 * shares, shares, (pure + mixed / 4).ravel(), typed, 2 * typed)

    def text(self, loci: slice = slice(None)) -> Any:
        """Spell calls as "120/124", shaped (loci, individuals); "." is an untyped copy.

        Alleles stand in their natural order, and a call with no typed copy is empty.
        """
        codes, alleles = self.block(loci), self.alleles[loci]
        kind, kinds = pd.factorize(pd.Series(alleles, dtype=object))
        keys, distinct = pd.factorize((kind[:, None] * len(self.patterns) + codes).ravel())
        spellings = []
        for key in distinct:
            labels, pattern = (
                kinds[key // len(self.patterns)],
                self.patterns[key % len(self.patterns)],
            )
            typed = sorted((labels[allele] for allele in pattern if allele >= 0), key=natural_order)
            spellings.append("/".join(typed + ["."] * int((pattern == MISSING).sum())))
        return np.array(spellings, object)[keys].reshape(codes.shape)

    def to_frame(self) -> pd.DataFrame:
        """A column of text for each locus, with None for a missing call."""
        text = self.text().T
        return pd.DataFrame(np.where(text == "", None, text), columns=self.loci, dtype=object)


def _settled(calls: TwoBitCalls) -> Ints | TwoBitCalls:
    return frozen(calls.unpacked()) if calls.is_small else calls


def natural_order(label: str) -> tuple[int, float, str]:
    """Sort allele labels: numbers by size, then words."""
    return (0, float(label), label) if label.replace(".", "", 1).isdecimal() else (1, 0.0, label)


@kernel
def _recode(codes: Ints, recode: Ints) -> None:
    for locus in range(len(codes)):
        for i in range(codes.shape[1]):
            codes[locus, i] = recode[codes[locus, i]]


@kernel
def _weigh(codes: Ints, weights: Floats, out: Floats) -> None:
    # Four tables, so that a run of one code does not wait on its own counter.
    for locus in range(len(codes)):
        for i in range(codes.shape[1]):
            out[locus, codes[locus, i], i & 3] += weights[i]


@kernel
def _expand(
    codes: Ints, patterns: Ints, offsets: Ints, rows: Ints, counts: Floats, copies: Floats
) -> None:
    for first in range(0, len(codes), 32):
        for i in range(len(rows)):
            for locus in range(first, min(first + 32, len(codes))):
                code = codes[locus, rows[i]]
                for copy in range(patterns.shape[1]):
                    if patterns[code, copy] >= 0:
                        counts[i, offsets[locus] + patterns[code, copy]] += 1
                        copies[i, locus] += 1


@kernel
def _look_up(table: Floats, codes: Ints, locus: Ints, out: Floats) -> None:
    for row in range(len(out)):
        for i in range(out.shape[1]):
            out[row, i] = table[row, codes[locus[row], i]]
