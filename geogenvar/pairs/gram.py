"""The sums of `Products` for all pairs at once, where calls have few patterns, as SNPs do.

The terms are worked out for each pattern, and not for each individual. The two alleles of a centred
locus are one column. Terms that depend only on who is typed are corrected where calls are missing.
"""

from collections.abc import Callable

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
    """What a run of loci adds to each pair's numerator and denominator, shaped (2, n, n)."""
    n = len(genotypes)
    sums, own_sums = np.zeros((2, n, n)), np.zeros((0, 0))
    lacks, totals = np.zeros((2, n)), np.zeros(2)
    for start in range(loci.start, loci.stop, _LOCI_AT_ONCE):
        run = slice(start, min(loci.stop, start + _LOCI_AT_ONCE))
        codes, terms = genotypes.block(run), terms_of(_of_patterns(genotypes, run), run)
        for sign, table, locus in _columns(terms):
            features = _look_up(table, locus, codes)
            sums[0] += sign * (features.T @ features)
        shared = np.array(
            [np.broadcast_to(x, len(codes)) for x in (terms.constant, terms.norm)], float
        )
        totals += shared.sum(axis=1)
        _add_gaps(codes, shared, lacks, sums)
        if terms.own is not None:
            own_sums = own_sums if own_sums.size else np.zeros((n, n))
            _add_own(codes, np.ascontiguousarray(terms.own.T), own_sums)
    sums += totals[:, None, None] - (lacks[:, :, None] + lacks[:, None, :])
    if own_sums.size:
        sums[0] += own_sums + own_sums.T
    # What is left of no shared locus is rounding.
    sums[1, np.abs(sums[1]) <= 1e-10 * totals[1]] = 0
    return sums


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
def _look_up(table: Floats, locus: Ints, codes: Ints) -> Floats:
    out = np.empty((len(table), codes.shape[1]))
    for column in range(len(table)):
        values, row, calls = table[column], out[column], codes[locus[column]]
        for i in range(len(calls)):
            row[i] = values[calls[i]]
    return out


@kernel
def _add_gaps(codes: Ints, weights: Floats, lacks: Floats, both: Floats) -> None:
    """Add each locus's two weights to those who lack it, and to the pairs of them."""
    gaps = np.empty(codes.shape[1], np.uint32)
    for locus in range(len(codes)):
        count = 0
        for i in range(codes.shape[1]):
            gaps[count] = i
            count += codes[locus, i] == UNTYPED
        for part in range(2):
            weight = weights[part, locus]
            if weight:
                for i in gaps[:count]:
                    lacks[part, i] += weight
                    row = both[part, i]
                    for j in gaps[:count]:
                        row[j] += weight


@kernel
def _add_own(codes: Ints, table: Floats, out: Floats) -> None:
    """To row j, add each individual's own term at the loci typed in j."""
    own, total = np.empty(codes.shape[1]), np.zeros(codes.shape[1])
    for locus in range(len(codes)):
        calls = codes[locus]
        for i in range(len(calls)):
            own[i] = table[locus, calls[i]]
        total += own
        for j in range(len(calls)):
            if calls[j] == UNTYPED:
                row = out[j]
                for i in range(len(own)):
                    row[i] -= own[i]
    out += total
