"""The sums of `Products` for all pairs at once, where calls have few patterns, as SNPs do.

The terms are worked out for each pattern, and not for each individual. The two alleles of a centred
locus are one column. Terms that depend only on who is typed are corrected where calls are missing.
"""

import hashlib
import itertools
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats, Ints, kernel
from geogenvar.base.runtime import sum_tasks
from geogenvar.genotypes.genotypes import UNTYPED, AlleleCounts, Genotypes
from geogenvar.pairs.matrices import kept_matrix
from geogenvar.pairs.terms import Terms

MOST_PATTERNS = 16
_LOCI_AT_ONCE = 1024
_WORK_PER_TASK = 2e9

TermsOf = Callable[[AlleleCounts, slice], Terms]


def has_few_patterns(genotypes: Genotypes) -> bool:
    """Whether the calls have few enough patterns."""
    return len(genotypes.patterns) <= MOST_PATTERNS


class _Run(NamedTuple):
    loci: slice
    terms: Terms


class _Columns(NamedTuple):
    """Features by pattern, whose products all have one sign."""

    sign: Any  # 1 or -1, as a NumPy number.
    table: Floats
    locus: Ints
    coefficient: Floats  # Above 0.


def fractions(genotypes: Genotypes, terms_of: TermsOf, loci: slice) -> Floats:
    """What a run of loci adds to each pair's numerator and denominator, shaped (2, n, n).

    Only the diagonal and the entries above it hold.
    """
    runs, sums = _runs(genotypes, terms_of, loci), np.empty((2, len(genotypes), len(genotypes)))
    _products(genotypes, [part for run in runs for part in _columns(run)], sums[0])
    sums[1] = 0
    return _the_rest(genotypes, runs, sums)


def whole_fractions(genotypes: Genotypes, terms_of: TermsOf) -> Floats:
    """The `fractions` of all loci, as symmetric matrices.

    Most statistics have the same products but for a factor, so those are kept for the next one.
    """
    runs = _runs(genotypes, terms_of, slice(0, genotypes.n_loci))
    step = max(4, int(_WORK_PER_TASK / len(genotypes) ** 2 / _LOCI_AT_ONCE))
    tasks = [runs[start : start + step] for start in range(0, len(runs), step)]
    sums = sum_tasks(_the_rest, genotypes, tasks, "Pair values")
    if columns := [part for run in runs for part in _columns(run)]:
        factor, digest = max(part.coefficient.max() for part in columns), hashlib.sha256()
        columns = [part._replace(coefficient=part.coefficient / factor) for part in columns]
        for array in itertools.chain(*columns):
            digest.update(array.tobytes())
        groups = [columns[start : start + step // 2] for start in range(0, len(columns), step // 2)]
        work = partial(sum_tasks, _products, genotypes, groups, "Pair values")
        sums[0] += factor * kept_matrix(genotypes, digest.digest(), work)
    sums = np.triu(sums) + np.triu(sums, 1).swapaxes(1, 2)
    # What is left of no shared locus is rounding.
    sums[1, np.abs(sums[1]) <= 1e-10 * np.abs(sums[1]).max()] = 0
    return sums


def _runs(genotypes: Genotypes, terms_of: TermsOf, loci: slice) -> list[_Run]:
    starts = range(loci.start, loci.stop, _LOCI_AT_ONCE)
    runs = (slice(start, min(loci.stop, start + _LOCI_AT_ONCE)) for start in starts)
    return [_Run(run, terms_of(_of_patterns(genotypes, run), run)) for run in runs]


def _products(genotypes: Genotypes, columns: list[_Columns], out: Floats | None = None) -> Floats:
    out = np.empty((len(genotypes),) * 2) if out is None else out
    if not columns or columns[0].sign < 0:
        out[:] = 0
    for index, (sign, table, locus, coefficient) in enumerate(columns):
        features = genotypes.look_up(table * np.sqrt(coefficient)[:, None], locus)
        if sign > 0 and not index:
            np.matmul(features.T, features, out=out)
        else:
            (np.add if sign > 0 else np.subtract)(out, features.T @ features, out=out)
    return out


def _the_rest(genotypes: Genotypes, runs: list[_Run], sums: Floats | None = None) -> Floats:
    """Add the terms that are no products."""
    n, own_sums = len(genotypes), np.zeros((0, 0))
    sums = np.zeros((2, n, n)) if sums is None else sums
    for loci, terms in runs:
        gaps, shared = _Gaps.of(genotypes.block(loci)), np.empty((loci.stop - loci.start, 2))
        shared[:, 0], shared[:, 1] = terms.constant, terms.norm
        lacks = np.array([np.bincount(gaps.who, side[gaps.locus], n) for side in shared.T])
        _add_shared(*gaps, shared, shared.sum(axis=0)[:, None] / 2 - lacks, np.empty((n, 2)), sums)
        if terms.own is not None:
            own_sums = own_sums if own_sums.size else np.zeros((n, n))
            own = genotypes.look_up(terms.own.T, np.arange(loci.start, loci.stop))
            own_sums += own.sum(axis=0)
            own_sums -= gaps.matrix() @ own
    if own_sums.size:
        sums[0] += own_sums + own_sums.T
    return sums


class _Gaps(NamedTuple):
    """The missing calls of a run of loci, listed by locus and then by individual."""

    locus: Ints
    who: Ints
    ends: Ints  # Of each locus's part of those lists.
    by_individual: Ints  # The places in those lists, in the order of the individuals.
    starts: Ints  # Of each individual's part of that, and the end of the last one's.

    @classmethod
    def of(cls, codes: Ints) -> "_Gaps":
        n_loci, n = codes.shape
        locus, who = np.divmod(np.flatnonzero(codes == UNTYPED), n)
        order = np.argsort(who.astype(np.min_scalar_type(n)), kind="stable")
        starts = np.searchsorted(who[order], np.arange(n + 1))
        return cls(locus, who, np.searchsorted(locus, np.arange(n_loci), "right"), order, starts)

    def matrix(self) -> Any:
        """Sparse, and shaped (individuals, loci)."""
        from scipy.sparse import csr_array

        entries = (np.ones(len(self.who)), self.locus[self.by_individual], self.starts)
        return csr_array(entries, (len(self.starts) - 1, len(self.ends)))


def _of_patterns(genotypes: Genotypes, loci: slice) -> AlleleCounts:
    """The counts of individuals that each have one pattern throughout."""
    locus, allele = genotypes.allele_places(loci)
    locus = locus - loci.start
    counts = (genotypes.patterns[:, :, None] == allele).sum(axis=1) * 1.0
    size = loci.stop - loci.start
    copies = np.array([np.bincount(locus, row, size) for row in counts]).reshape(-1, size)
    return AlleleCounts(counts, copies, locus)


def _columns(run: _Run) -> list[_Columns]:
    terms = run.terms
    features, locus = terms.features.T, terms.locus + run.loci.start
    coefficient = np.array(np.broadcast_to(terms.coefficient, len(locus)), float)
    mirrored = (locus[1:] == locus[:-1]) & (np.abs(features[1:] + features[:-1]) < 1e-14).all(
        axis=1
    )
    mirrored[1:] &= ~mirrored[:-1].copy()
    coefficient[:-1][mirrored] += coefficient[1:][mirrored]
    coefficient[1:][mirrored] = 0
    sides = ((sign, (sign * coefficient > 0) & features.any(axis=1)) for sign in (1, -1))
    return [
        _Columns(np.int8(sign), features[used], locus[used], sign * coefficient[used])
        for sign, used in sides
        if used.any()
    ]


@kernel
def _add_shared(
    locus: Ints,
    who: Ints,
    ends: Ints,
    by_individual: Ints,
    starts: Ints,
    weights: Floats,
    halves: Floats,
    both: Floats,
    out: Floats,
) -> None:
    """Add two weights of the loci typed in both: each one's half, and the loci that both lack."""
    n = len(both)
    for i in range(n):
        for j in range(i, n):
            both[j, 0] = both[j, 1] = 0.0
        for gap in range(starts[i], starts[i + 1]):
            place = by_individual[gap]
            first, second = weights[locus[place], 0], weights[locus[place], 1]
            for other in range(np.uint64(place), np.uint64(ends[locus[place]])):
                both[np.uint64(who[other]), 0] += first
                both[np.uint64(who[other]), 1] += second
        for part in range(2):
            for k in range(np.uint64(i), np.uint64(n)):
                out[part, i, k] += halves[part, i] + halves[part, k] + both[k, part]
