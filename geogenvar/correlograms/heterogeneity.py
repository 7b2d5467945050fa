"""Whether the correlograms of groups differ.

Both tests measure, class by class, how far the groups' values spread. Each returns that spread for
the data in row 0 and for a permutation in every other row.
"""

from collections.abc import Sequence

import numpy as np

from geogenvar.base.arrays import Floats, Ints, ratio
from geogenvar.base.choices import Permute
from geogenvar.base.errors import InputError, warn
from geogenvar.base.runtime import require_memory
from geogenvar.correlograms.by_locus import locus_sums
from geogenvar.genetics.pair_statistic import PairStatistic
from geogenvar.inference.exchange import Exchange
from geogenvar.inference.neighbours import nearest_ratios
from geogenvar.inference.significance import WholeTest, upper_tail_test
from geogenvar.pairs.kinds import KindValue, sum_within
from geogenvar.pairs.selection import Classes, all_pairs
from geogenvar.pairs.separation import Separation
from geogenvar.pairs.sums import sum_pairs
from geogenvar.pairs.values import Constant

# With fewer, even loci that all agree cannot give p ≤ 0.05.
MIN_LOCI = 6
_SEGREGATED = 0.5
_DIFFERENTIATED = 0.01
_NO_SPREAD = 1e-20


def suited(
    pooled: PairStatistic, groups: Sequence[PairStatistic], classes: Classes, labels: Ints
) -> Permute:
    """What can be permuted among these groups: "individuals" or "loci"."""
    if pooled.genets is not None:
        return "loci"
    if not (_separate_gene_pools(pooled, groups) or _live_apart(classes.separation, labels)):
        return "individuals"
    if np.count_nonzero(pooled.spread) >= MIN_LOCI:
        return "loci"
    warn(
        "The groups live apart or differ in allele frequencies, so "
        f"loci should be the replicates, but there are under {MIN_LOCI}. Individuals were "
        "relabelled instead, so the "
        "test that the groups differ is only approximate."
    )
    return "individuals"


def _live_apart(separation: Separation, labels: Ints) -> bool:
    """Whether nearest neighbours share a group nearer to always than to as often as by chance."""
    n, sizes = len(labels), np.bincount(labels)
    same = nearest_ratios([KindValue(labels, np.eye(len(sizes))), Constant(n)], separation, 3).value
    chance = (sizes * (sizes - 1)).sum() / (n * (n - 1))
    return bool(
        ratio(np.nansum(same), np.isfinite(same).sum()) - chance > _SEGREGATED * (1 - chance)
    )


def _separate_gene_pools(pooled: PairStatistic, groups: Sequence[PairStatistic]) -> bool:
    """Whether allele frequencies differ twice as much as by chance, and G_ST is over 0.01."""
    per_locus, p, typed = pooled.genotypes.per_locus, pooled.frequencies, pooled.tally.typed
    between = sum((g.tally.typed @ per_locus((g.frequencies - p) ** 2) for g in groups), 0.0)
    variance = ratio(per_locus(pooled.tally.squares) - typed * per_locus(p**2), typed - 1)
    chance = np.nansum(variance * np.maximum(0, sum(g.tally.typed > 0 for g in groups) - 1))
    least = max(chance, _DIFFERENTIATED * typed @ per_locus(p * (1 - p)))
    return bool(between - chance > least)


def by_relabelling(
    pooled: PairStatistic,
    classes: Classes,
    labels: Ints,
    permutations: int,
    rng: np.random.Generator,
) -> Floats:
    """Shuffle the group labels over the individuals, which keep their genotypes and positions.

    The spatial structure that the groups share is thus in every permutation. A group's values are
    taken from its own mean over all pairs, and weighed by its own variance, so that its allele
    frequencies alone make little difference.
    """
    orders, values = Exchange(len(labels)).orders(permutations, rng), pooled.pair_values()
    sums = sum_within(values, classes, labels.astype(np.min_scalar_type(labels.max()))[orders])
    total, divisor, _, counts = np.moveaxis(sums[:, :, :-1], 3, 0)
    *whole, pairs = np.moveaxis(sums.sum(axis=2, keepdims=True), 3, 0)
    level, own, square = (ratio(each, pairs) for each in whole)
    curves, variance = ratio(total, counts) - level, square - level**2
    variance = np.where(variance > 1e-12 * square, variance, np.nan)
    if len(values) == 2:
        curves = ratio(curves, ratio(divisor, counts) - level)
        variance = ratio(variance, (own - level) ** 2)
    weights = np.nan_to_num(np.where(np.isnan(curves), 0, counts) / variance)
    curves = np.nan_to_num(curves)
    centre = np.nan_to_num(ratio((weights * curves).sum(axis=1), weights.sum(axis=1)))
    spread = (weights * (curves - centre[:, None]) ** 2).sum(axis=1)
    spread[:, (weights[0] > 0).sum(axis=0) < 2] = np.nan
    return spread


def by_flipping_loci(
    groups: Sequence[tuple[PairStatistic, Classes]], permutations: int, rng: np.random.Generator
) -> Floats:
    """Reverse at random, locus by locus, how the groups depart from their mean.

    Separate places or gene pools have each their own history of drift, which relabelling would
    blend away. Unlinked loci repeat that history independently, so they are the replicates.
    """
    n_loci, n_bins = groups[0][0].genotypes.n_loci, groups[0][1].n_bins
    needed = 8 * len(groups) * n_bins * (5 * n_loci + permutations)
    require_memory(needed, f"Testing {len(groups):,} groups by locus", "Use fewer classes or loci")
    values, pairs, diversity = map(np.array, zip(*(_by_locus(*g) for g in groups), strict=True))
    weights = np.where(np.isnan(values), 0, pairs[:, :, None])
    values = np.nan_to_num(values)
    centre = np.nan_to_num(ratio((weights * values).sum(axis=0), weights.sum(axis=0)))
    gaps = (values - centre) * np.sqrt(weights) * diversity.mean(axis=0)
    shared = (weights > 0).sum(axis=0) >= 2
    if (count := int(shared.any(axis=0).sum())) < 2:
        raise InputError(
            "With `permute=loci`, which clones need, loci are the replicates, and no two vary in "
            "several groups. Use more loci, or `permutations=0`."
        )
    if count < MIN_LOCI:
        warn(f"With {count} loci as replicates, the groups cannot differ at the 5% level.")
    flat = gaps.reshape(-1, n_loci)
    spread = [(gaps.sum(axis=2) ** 2).sum(axis=0, keepdims=True)]
    for start in range(0, permutations, 64):
        signs = rng.choice([-1.0, 1.0], (min(64, permutations - start), n_loci))
        spread.append(((signs @ flat.T).reshape(len(signs), -1, n_bins) ** 2).sum(axis=1))
    return np.where(shared.any(axis=1), np.vstack(spread), np.nan)


def overall(spread: Floats) -> WholeTest:
    """Average the classes' spreads, each relative to its mean over all rows, and test that."""
    used = spread[:, spread.mean(axis=0) > _NO_SPREAD]
    if not used.size:
        return WholeTest(np.nan, np.nan)
    return upper_tail_test((used / used.mean(axis=0)).mean(axis=1))


def _by_locus(statistic: PairStatistic, classes: Classes) -> tuple[Floats, Floats, Floats]:
    """Values (bins, loci) less their mean over all pairs, pairs in each bin, and loci's weights."""
    n = len(statistic.genotypes)
    everywhere = all_pairs(n)
    values = ratio(*locus_sums(statistic, classes)) - ratio(*locus_sums(statistic, everywhere))[0]
    values[:, statistic.spread == 0] = np.nan
    pairs = sum_pairs([Constant(n)], classes, genets=statistic.genets, label="").weight[0]
    return values, pairs, statistic.spread
