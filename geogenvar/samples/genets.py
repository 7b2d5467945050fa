"""Tell which samples are one genet: the same multilocus genotype, allowing for gaps."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Flags, Floats, Ints, kernel, ratio
from geogenvar.genotypes.genotypes import UNTYPED, Genotypes

_ROWS_AT_ONCE, _SCREENED_LOCI = 2000, 5000
# From this F_IS, which a quarter of selfing gives, repeats must show that they are no inbred lines.
_INBRED = 0.15
# Selfing passes on each heterozygous locus with a chance of ½, so it hardly ever copies this many.
_HETEROZYGOUS_COPIES = 12


class Genets(NamedTuple):
    """Each sample's genet, numbered from 0 in order of first appearance."""

    labels: Ints
    ambiguous: Flags  # The sample fits several genets equally well, so it was left on its own.


def find_genets(genotypes: Genotypes, mismatches: int = 0) -> Genets:
    """Group samples into genets by their genotypes.

    Two samples match if at least half of the loci are wholly typed in both, and they differ at no
    more than `mismatches` of those. Samples are taken from the most complete to the least, commoner
    genotypes first. Each joins the genet whose first sample it matches best, or else starts one, so
    a sample with gaps never merges two genets.
    """
    if genotypes.n_loci <= _SCREENED_LOCI:
        return _grouped(genotypes, mismatches)
    # Whoever differs from everyone at some of the loci is a genet alone, and need not be unpacked.
    some = genotypes.take(loci=np.linspace(0, genotypes.n_loci - 1, _SCREENED_LOCI, dtype=int))
    rows, matched = _whole_rows(some), np.zeros(len(genotypes), bool)
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        _screen(rows, mismatches, matched, start, min(len(rows), start + _ROWS_AT_ONCE))
    labels, ambiguous = np.arange(len(rows)), np.zeros(len(rows), bool)
    if matched.any():
        found = _grouped(genotypes.take(np.flatnonzero(matched)), mismatches)
        labels[matched], ambiguous[matched] = len(rows) + found.labels, found.ambiguous
    return Genets(pd.factorize(labels)[0], ambiguous)


def _whole_rows(genotypes: Genotypes) -> Ints:
    """A row of codes for each sample, in which a partly typed call is untyped."""
    whole = np.where(genotypes.pattern_is_whole, np.arange(len(genotypes.patterns)), UNTYPED)
    return np.ascontiguousarray(whole.astype(genotypes.codes.dtype)[genotypes.codes].T)


def _grouped(genotypes: Genotypes, mismatches: int) -> Genets:
    rows = _whole_rows(genotypes)
    kind, _ = pd.factorize(pd.Series([row.tobytes() for row in rows], dtype=object))
    first = np.unique(kind, return_index=True)[1]
    typed = np.array([np.count_nonzero(rows[i]) for i in first])
    copies = np.bincount(kind)
    # Ties go by content, so the order of the rows does not matter.
    order = sorted(
        range(len(first)), key=lambda k: (-typed[k], -copies[k], rows[first[k]].tobytes())
    )
    founder, ambiguous = np.arange(len(first)), np.zeros(len(first), bool)
    if mismatches or (typed < genotypes.n_loci).any():
        distinct, position = rows[first[order]], np.arange(len(first))
        unsure = np.zeros(len(first), bool)
        for start in range(0, len(first), _ROWS_AT_ONCE):
            stop = min(len(first), start + _ROWS_AT_ONCE)
            _join(distinct, typed[order], mismatches, position, unsure, start, stop)
        founder[order], ambiguous[order] = np.array(order)[position], unsure
    alone = (ambiguous | (2 * typed < genotypes.n_loci))[kind]
    labels = np.where(alone, len(first) + np.arange(len(kind)), founder[kind])
    return Genets(pd.factorize(labels)[0], ambiguous[kind])


def beyond_chance(genotypes: Genotypes, genets: Ints) -> bool:
    """Whether pairs share a genet over ten times as often as unrelated individuals could match."""
    sizes, n = np.bincount(genets), len(genets)
    matches = sizes @ (sizes - 1)
    if not matches:
        return False
    tally = genotypes.tally()
    # Two genotypes match no more often than two single gene copies do.
    alike = np.nan_to_num(ratio(genotypes.per_locus(tally.counts**2), tally.copies**2), nan=1)
    allowed, half = matches / (10 * n * (n - 1)), -(-len(alike) // 2)
    if np.sort(alike)[-half:].prod() < allowed:
        return True
    # A pair is compared only at the loci that it shares, and needs half of them.
    runs = genotypes.blocks(4000)
    typed = np.concatenate([genotypes.pattern_is_whole[genotypes.block(r)].mean(1) for r in runs])
    by_shared = np.ones(1)
    for both, same in zip(typed**2, alike, strict=True):
        by_shared = np.convolve(by_shared, [1 - both, both * same])
    return bool(by_shared[half:].sum() < allowed)


def may_be_inbred_lines(genotypes: Genotypes, genets: Ints) -> bool:
    """Whether selfing could have made the repeats.

    It repeats only genotypes that are nearly homozygous. Cloning repeats any, so clones are as
    heterozygous as other genets.
    """
    patterns, several = genotypes.patterns, genotypes.pattern_copies > 1
    if (sizes := np.bincount(genets)).max() == 1:
        return False
    distinct = genotypes.take(np.unique(genets, return_index=True)[1])
    mixed = ((patterns != patterns[:, :1]) & (patterns >= 0)).any(axis=1)
    heterozygous, scored = mixed[distinct.codes].sum(axis=0), several[distinct.codes].sum(axis=1)
    tally = distinct.tally()
    diversity = np.nan_to_num(1 - ratio(distinct.per_locus(tally.counts**2), tally.copies**2))
    if heterozygous.sum() >= (1 - _INBRED) * (diversity @ scored):
        return False
    copied = heterozygous @ (sizes - 1)
    as_usual = copied >= 0.8 * heterozygous.mean() * (sizes - 1).sum()
    return not (as_usual and copied >= _HETEROZYGOUS_COPIES)


def representatives(genets: Ints, xy: Floats) -> Ints:
    """The sample nearest to the centre of each genet, in the samples' order."""
    sizes = np.bincount(genets)
    centres = np.column_stack([np.bincount(genets, axis) / sizes for axis in xy.T])
    # Both samples of a pair are as near, so ties go by position.
    away = np.hypot(*(xy - centres[genets]).T).astype(np.float32)
    order = np.lexsort((xy[:, 1], xy[:, 0], away, genets))
    return np.sort(order[np.cumsum(sizes) - sizes])


@kernel
def _screen(rows: Ints, mismatches: int, matched: Flags, start: int, stop: int) -> None:
    for i in range(start, stop):
        for j in range(i):
            differ = 0
            for locus in range(rows.shape[1]):
                a, b = rows[i, locus], rows[j, locus]
                differ += a != b and a != UNTYPED and b != UNTYPED
                if differ > mismatches:
                    break
            if differ <= mismatches:
                matched[i] = matched[j] = True


@kernel
def _join(
    rows: Ints, typed: Ints, mismatches: int, founder: Ints, unsure: Flags, start: int, stop: int
) -> None:
    n_loci = rows.shape[1]
    for i in range(start, stop):
        if 2 * typed[i] < n_loci or (typed[i] == n_loci and mismatches == 0):
            continue
        best = mismatches + 1
        for j in range(i):
            if founder[j] != j or unsure[j]:
                continue
            shared, differ = 0, 0
            for locus in range(n_loci):
                if rows[i, locus] != UNTYPED and rows[j, locus] != UNTYPED:
                    shared += 1
                    differ += rows[i, locus] != rows[j, locus]
                    if differ > mismatches:
                        break
            if differ <= min(best, mismatches) and 2 * shared >= n_loci:
                unsure[i] = differ == best
                best, founder[i] = differ, j
