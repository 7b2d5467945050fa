"""The sums of `Products` for all pairs at once, where calls have few patterns, as SNPs do.

The terms are worked out for each pattern, and not for each individual. The two alleles of a centred
locus are one column. Terms that depend only on who is typed are corrected where calls are missing.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from geogenvar.arrays import Floats, Ints, kernel
from geogenvar.pairs.terms import Terms
from geogenvar.samples.genotypes import UNTYPED, AlleleCounts, Genotypes

MOST_PATTERNS = 16
_LOCI_AT_ONCE = 1024


def suits(genotypes: Genotypes) -> bool:
    """Whether the calls have few enough patterns."""
    return len(genotypes.patterns) <= MOST_PATTERNS


def fractions(
    genotypes: Genotypes, terms_of: Callable[[AlleleCounts, slice], Terms], loci: slice
) -> Floats:
    """What a run of loci adds to each pair's numerator and denominator, shaped (2, n, n).

    Only the diagonal and the entries above it hold. `completed` fills in the others.
    """
    n = len(genotypes)
    sums, own_sums = np.zeros((2, n, n)), np.zeros((0, 0))
    for start in range(loci.start, loci.stop, _LOCI_AT_ONCE):
        run = slice(start, min(loci.stop, start + _LOCI_AT_ONCE))
        terms = terms_of(_of_patterns(genotypes, run), run)
        for sign, table, locus in _columns(terms):
            features = genotypes.look_up(table, locus + start)
            product = features.T @ features
            (np.add if sign > 0 else np.subtract)(sums[0], product, out=sums[0])
        gaps = _Gaps.of(genotypes.block(run))
        shared = np.empty((run.stop - start, 2))
        shared[:, 0], shared[:, 1] = terms.constant, terms.norm
        lacks = np.array([np.bincount(gaps.who, side[gaps.locus], n) for side in shared.T])
        _add_shared(*gaps, shared, shared.sum(axis=0)[:, None] / 2 - lacks, np.empty((n, 2)), sums)
        if terms.own is not None:
            own_sums = own_sums if own_sums.size else np.zeros((n, n))
            own = genotypes.look_up(terms.own.T, np.arange(start, run.stop))
            own_sums += own.sum(axis=0)
            own_sums -= gaps.matrix() @ own
    if own_sums.size:
        sums[0] += own_sums + own_sums.T
    return sums


def completed(sums: Floats) -> Floats:
    """The sum of all `fractions`, as symmetric matrices."""
    sums = np.triu(sums) + np.triu(sums, 1).swapaxes(1, 2)
    # What is left of no shared locus is rounding.
    sums[1, np.abs(sums[1]) <= 1e-10 * np.abs(sums[1]).max()] = 0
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
    locus = genotypes.allele_locus[genotypes.allele_span(loci)] - loci.start
    allele = (
        np.arange(len(locus)) - (genotypes.offsets[loci] - genotypes.offsets[loci.start])[locus]
    )
    counts = (genotypes.patterns[:, :, None] == allele).sum(axis=1) * 1.0
    size = loci.stop - loci.start
    copies = np.array([np.bincount(locus, row, size) for row in counts]).reshape(-1, size)
    return AlleleCounts(counts, copies, locus)


def _columns(terms: Terms) -> list[tuple[int, Floats, Ints]]:
    """For each sign of coefficient: the scaled features by pattern, and the locus of each."""
    features, locus = terms.features.T, terms.locus
    coefficient = np.array(np.broadcast_to(terms.coefficient, len(locus)), float)
    mirrored = (locus[1:] == locus[:-1]) & (np.abs(features[1:] + features[:-1]) < 1e-14).all(
        axis=1
    )
    mirrored[1:] &= ~mirrored[:-1].copy()
    coefficient[:-1][mirrored] += coefficient[1:][mirrored]
    coefficient[1:][mirrored] = 0
    scaled = features * np.sqrt(np.abs(coefficient))[:, None]
    sides = ((sign, (sign * coefficient > 0) & features.any(axis=1)) for sign in (1, -1))
    return [
        (sign, np.ascontiguousarray(scaled[used]), locus[used])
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
