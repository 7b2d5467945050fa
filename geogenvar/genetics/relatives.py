"""Find repeated samples and first-degree relatives, and keep one of each family.

Kinship is KING's robust estimator (Manichaikul et al. 2010), written for any number of alleles:
½ − Σ d² / (4h). d² is half the squared difference in allele counts, and h counts the heterozygous
loci of the one that has fewer. It uses no allele frequencies, so neighbours in a structured
population are not taken for relatives. Inbreeding, admixture and allelic dropout lower it.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, betaln, ndtr, ndtri

from geogenvar.base.arrays import Flags, Floats, Ints, ratio
from geogenvar.base.runtime import map_tasks
from geogenvar.genetics.pair_measure import PairMeasure
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.pairs.values import PairValue

KINDS = ("repeat", "parent_offspring", "full_sibs")
# The geometric means of the kinships ½, ¼ and ⅛.
REPEAT, FIRST_DEGREE = 2**-1.5, 2**-2.5
# The chance that a data set without relatives has a pair named. Where there are relatives, it is
# the share of the named pairs that may be false.
_FALSE_ALARM = 0.05
# Where noise sets the bar above the first kinship, many first-degree pairs stay under it. Above the
# second, so few pass that none is named.
_CLEAR_BAR, _HIGHEST_BAR = 0.21, 0.25
# The loci with no allele in common that errors give a parent and child, per heterozygous one.
_OPPOSED_BY_ERROR = 0.015
# More loci would hardly tell first-degree relatives better.
_MOST_LOCI = 6000
_BACKGROUND_PAIRS = 1500
_CALLS_AT_ONCE = 200_000


class RelatedPairs(NamedTuple):
    """The pairs that were found, and what the loci are able to show."""

    first: Ints
    second: Ints
    kinship: Floats  # NaN unless both are diploid.
    mismatch: Floats  # The share of the loci typed in both at which the calls differ.
    kind: Ints  # Into KINDS.
    tells_repeats: bool
    tells_families: bool
    diploid: bool


class _Counts(NamedTuple):
    """Sums over the loci that are wholly typed in both of each pair."""

    shared: Floats
    differing: Floats
    distance: Floats  # This and those below are of diploid calls.
    first_heterozygous: Floats
    second_heterozygous: Floats
    opposed: Floats  # Loci with no allele in common.

    @classmethod
    def of(cls, genotypes: Genotypes, pairs: Ints, loci: slice = slice(None)) -> "_Counts":
        codes, size = genotypes.block(loci), len(genotypes.patterns)
        parts = np.array_split(pairs, max(1, len(pairs) * len(codes) // _CALLS_AT_ONCE))
        if size**2 > min(256, len(codes)):
            sums = [_compared(genotypes, *codes.T[part.T]).sum(axis=2) for part in parts]
            return cls(*np.hstack(sums).astype(float))
        # With few patterns, count how often each two of them meet.
        table = _compared(genotypes, *np.divmod(np.arange(size**2), size)).astype(float)
        rows, sums = np.ascontiguousarray(codes.T), []
        for first, second in (part.T for part in parts):
            both = rows[first] * np.uint8(size) + rows[second] + size**2 * np.c_[: len(first)]
            met = np.bincount(both.ravel(), minlength=size**2 * len(first))
            sums.append(table @ met.reshape(-1, size**2).T)
        return cls(*np.hstack(sums))

    @property
    def heterozygous(self) -> Floats:
        return np.minimum(self.first_heterozygous, self.second_heterozygous)

    @property
    def kinship(self) -> Floats:
        return 0.5 - ratio(self.distance, 4 * self.heterozygous)


def kinship_of(genotypes: Genotypes, pairs: Ints) -> Floats:
    """The kinship of some pairs; NaN unless both are diploid."""
    return _Counts.of(genotypes, pairs).kinship


def related_pairs(genotypes: Genotypes) -> RelatedPairs:
    """The pairs that are more alike than chance allows among this many pairs and loci."""
    return genotypes.once(related_pairs, lambda: _related_pairs(genotypes))


def _related_pairs(genotypes: Genotypes) -> RelatedPairs:
    if genotypes.n_loci > _MOST_LOCI:
        genotypes = genotypes.take(loci=np.linspace(0, genotypes.n_loci - 1, _MOST_LOCI, dtype=int))
    n, totals = len(genotypes), genotypes.pattern_totals
    diploid = bool(totals[genotypes.pattern_copies == 2].sum() > totals[1:].sum() / 2)
    level = _FALSE_ALARM / max(1, n * (n - 1) // 2)
    # In an order that follows from the calls, so that the order of the samples decides nothing.
    some = genotypes.patterns[:, 0][genotypes.block(slice(256))] + 2.0
    order = np.argsort(np.sqrt(np.arange(2, len(some) + 2)) @ some, kind="stable")
    background = order[_background(n)]
    usual = _Counts.of(genotypes, background)
    # The lower quartile stands for unrelated members of one population.
    mismatch = _quantile(ratio(usual.differing, usual.shared), 0.25)
    error = _relative_error(genotypes, background) if diploid else np.inf
    tells_families = bool(_kinship_threshold(level, error) <= _CLEAR_BAR)
    # No pair below this could be named, even among as many true pairs as there are samples.
    least = max(FIRST_DEGREE, _kinship_threshold(level * n, error))

    pairs = _candidates(genotypes, background, least if least <= _HIGHEST_BAR else np.inf)
    found = _Counts.of(genotypes, pairs)
    kinship, share = found.kinship, ratio(found.differing, found.shared)
    # A pair that shares few loci has a noisier kinship.
    errors = error * np.sqrt(max(1, np.median(usual.shared)) / np.maximum(1, found.shared))
    chance = np.where(kinship > least, ndtr(3 * (np.cbrt(1 - 2 * kinship) - 1) / errors), 1)
    # That tail is too thin where few loci are shared. No pair is rarer than its matching calls.
    matching = _match_chances(genotypes, pairs, found)
    chance = np.maximum(chance, np.where(kinship > REPEAT, *matching))
    related = _passes_fdr(chance, level) & (least <= _HIGHEST_BAR)
    unlikely = bdtr(found.differing, found.shared.astype(int), mismatch) < level
    unlikely &= matching[0] < level
    homozygous = found.heterozygous <= 0.01 * found.shared
    near_copy = np.where(
        homozygous, share < mismatch / 10, (share < mismatch / 4) & (kinship > REPEAT)
    )
    repeat = (unlikely & near_copy) | (related & (kinship > REPEAT))
    # Full sibs have a quarter of the usual loci with no allele in common, and a parent none.
    few = min(_OPPOSED_BY_ERROR, _quantile(ratio(usual.opposed, usual.heterozygous), 0.25) / 10)
    parent = ratio(found.opposed, found.heterozygous) < few
    kept, kind = repeat | related, np.select([repeat, parent], [0, 1], 2)
    tells_repeats = tells_families or bool((1 - mismatch) ** np.median(usual.shared) < level)
    columns = (*pairs.T, kinship, share, kind)
    first, second, kinship, share, kind = (column[kept] for column in columns)
    return RelatedPairs(first, second, kinship, share, kind, tells_repeats, tells_families, diploid)


def _match_chances(genotypes: Genotypes, pairs: Ints, found: _Counts) -> tuple[Floats, Floats]:
    """The chance that unrelated individuals match as well at the loci that each pair shares.

    The second value is the chance that they match at all of those loci.
    """
    whole, kinds = genotypes.pattern_is_whole, len(genotypes.patterns)
    of_matching, of_all = np.zeros((2, len(pairs)))
    width = _CALLS_AT_ONCE // max(len(genotypes), len(pairs), kinds)
    for run in genotypes.blocks(width) if len(pairs) else ():
        codes = genotypes.block(run)
        places = (kinds * np.arange(len(codes))[:, None] + codes).ravel()
        counts = np.bincount(places, minlength=kinds * len(codes)).reshape(-1, kinds)[:, whole]
        logs = np.log(np.maximum((counts**2).sum(axis=1), 1) / np.maximum(counts.sum(1), 1) ** 2)
        one, other = codes.T[pairs.T]
        shared = whole[one] & whole[other]
        of_matching += (shared & (one == other)) @ logs
        of_all += shared @ logs
    ways = -np.log1p(found.shared) - betaln(found.differing + 1, found.shared - found.differing + 1)
    return np.exp(np.minimum(of_matching + ways, 0)), np.exp(of_all)


def with_families(genotypes: Genotypes, groups: Ints | None) -> Ints | None:
    """Join `groups` of samples, such as genets, or single samples, that hold close relatives."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    pairs = related_pairs(genotypes)
    units = np.arange(len(genotypes)) if groups is None else groups
    size, diploid = int(units.max()) + 1, ~np.isnan(pairs.kinship)
    ends = units[pairs.first[diploid]], units[pairs.second[diploid]]
    count, labels = connected_components(coo_array((np.ones(diploid.sum()), ends), (size, size)))
    return groups if count == size else labels[units]


def surplus_relatives(genotypes: Genotypes, xy: Floats) -> Flags:
    """The samples to leave out so that one of each repeat and family remains."""
    pairs, runs = related_pairs(genotypes), genotypes.blocks(4000)
    typed = np.sum([np.count_nonzero(genotypes.block(run), axis=0) for run in runs], axis=0)
    return _surplus(pairs, _counted(pairs, xy), typed)


def _counted(pairs: RelatedPairs, xy: Floats) -> Flags:
    """Without heterozygotes, near copies in samples of populations may be ordinary neighbours."""
    sizes = np.unique(xy, axis=0, return_counts=True)[1]
    return ~np.isnan(pairs.kinship) | (np.median(sizes) < 2)


def _surplus(pairs: RelatedPairs, counted: Flags, typed: Ints) -> Flags:
    """Keep those with the fewest relatives first; then parents, then the best typed."""
    ends = np.column_stack([pairs.first, pairs.second])[counted]
    degree = np.bincount(ends.ravel(), minlength=len(typed))
    offspring = np.bincount(ends[pairs.kind[counted] == 1].ravel(), minlength=len(typed))
    both_ways = np.vstack([ends, ends[:, ::-1]])
    partners = np.split(both_ways[np.argsort(both_ways[:, 0]), 1], np.cumsum(degree)[:-1])
    out = np.zeros(len(typed), bool)
    for sample in np.lexsort((-typed, -offspring, degree)):
        if not out[sample]:
            out[partners[sample]] = True
    return out


def _background(n: int) -> Ints:
    """Every pair, or an even spread of them."""
    if n * (n - 1) // 2 <= _BACKGROUND_PAIRS:
        return np.column_stack(np.triu_indices(n, 1))
    steps = np.arange(_BACKGROUND_PAIRS)
    first = steps * n // _BACKGROUND_PAIRS
    return np.column_stack([first, (first + 1 + (steps * 0.618034 % 1 * (n - 1)).astype(int)) % n])


def _quantile(values: Floats, share: float) -> float:
    known = values[~np.isnan(values)]
    return float(np.quantile(known, share)) if len(known) else 0.0


def _relative_error(genotypes: Genotypes, pairs: Ints) -> float:
    """The relative standard error of ½ − kinship, from how the two halves of the loci disagree."""
    halves = slice(genotypes.n_loci // 2), slice(genotypes.n_loci // 2, None)
    one, other = (0.5 - _Counts.of(genotypes, pairs, half).kinship for half in halves)
    gaps = np.nan_to_num(ratio(np.abs(one - other), one + other), nan=np.inf)
    return float(np.median(gaps) / 0.6745) or np.inf


def _kinship_threshold(chance: float, error: float) -> float:
    """The kinship that an unrelated pair passes with this chance.

    The cube root of ½ − kinship is nearly normal.
    """
    return (1 - max(0, 1 + ndtri(min(chance, 0.4)) * error / 3) ** 3) / 2


def _passes_fdr(chances: Floats, level: float) -> Flags:
    """Benjamini and Hochberg's rule, where the most extreme pair must reach `level`."""
    ordered = np.sort(chances)
    return chances <= ordered[ordered <= level * np.arange(1, len(ordered) + 1)].max(initial=-1)


def _candidates(genotypes: Genotypes, background: Ints, least: float) -> Ints:
    """The pairs that a quick distance puts near enough to compare them locus by locus."""
    value, n = PairMeasure(genotypes, "allele_frequency").pair_value(), len(genotypes)
    usual = _Counts.of(genotypes, np.repeat(np.arange(n), 2).reshape(n, 2))
    # But for gaps, kinship is at most ½ less this distance over the sum of the two diversities.
    shares = np.nan_to_num(ratio(usual.heterozygous, 2 * usual.shared)) * max(0, 0.54 - least)
    some = np.unique(background[:: max(1, len(background) // 100), 0])
    near = 0.4 * _quantile(value.tile(some, some).ravel(), 0.5)
    blocks = np.array_split(np.arange(n), -(-n // value.tile_size))
    tiles = [(rows, columns) for i, rows in enumerate(blocks) for columns in blocks[i:]]
    return np.vstack(map_tasks(_near_pairs, (value, shares, near), tiles, "Relatives"))


def _near_pairs(shared: tuple[PairValue, Floats, float], tile: tuple[Ints, Ints]) -> Ints:
    (value, shares, near), (rows, columns) = shared, tile
    reach = np.maximum(near, shares[rows, None] + shares[columns])
    i, j = np.nonzero((value.tile(rows, columns) <= reach) & (rows[:, None] < columns))
    return np.column_stack([rows[i], columns[j]])


def _compared(genotypes: Genotypes, one: Ints, other: Ints) -> Ints:
    """What two calls add to each of `_Counts`, along a new first axis."""
    is_whole = genotypes.pattern_is_whole
    is_diploid = is_whole & (genotypes.pattern_copies == 2)
    whole, diploid = is_whole[one] & is_whole[other], is_diploid[one] & is_diploid[other]
    first, second = genotypes.patterns[:, 0], genotypes.patterns[:, :2][:, -1]
    a, b, c, d = first[one], second[one], first[other], second[other]
    matches = (a == c).astype(np.int8) + (a == d) + (b == c) + (b == d)
    of_diploids = (4 - matches - (a != b) - (c != d), a != b, c != d, matches == 0)
    return np.array([whole, whole & (one != other), *(diploid * x for x in of_diploids)], np.int8)
