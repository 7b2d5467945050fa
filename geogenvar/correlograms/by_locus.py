"""A statistic by locus and by allele, and its bootstrap intervals."""

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Floats, ratio
from geogenvar.base.errors import InputError
from geogenvar.genetics.given_distances import GivenDistances
from geogenvar.genetics.linkage import variance_inflation
from geogenvar.genetics.pair_statistic import SIZES_NEED_A_LOCUS, PairStatistic, combine
from geogenvar.genetics.recoding import against_the_rest
from geogenvar.inference.global_envelope import central_range
from geogenvar.inference.pair_bootstrap import resample_pairs
from geogenvar.inference.resampling import resample_loci
from geogenvar.pairs.selection import Selection
from geogenvar.pairs.sums import LocusSums, sum_by_locus


def locus_sums(statistic: PairStatistic, selection: Selection) -> LocusSums:
    """The numerator and denominator of each locus's own curve, shaped (bins, loci)."""
    sums = [
        sum_by_locus(v, selection, genets=statistic.genets)
        for v in statistic.pair_values(by_locus=True)
    ]
    return sums[0] if len(sums) == 1 else LocusSums(sums[0].numerator, sums[1].numerator)


def by_part(statistic: PairStatistic, selection: Selection, *, alleles: bool) -> pd.DataFrame:
    """A row for each locus, or each allele that occurs, and a column for each bin."""
    names = {"locus": list(statistic.genotypes.loci)}
    if alleles:
        if statistic.record.uses_sizes:
            raise InputError(SIZES_NEED_A_LOCUS)
        split = against_the_rest(statistic.genotypes, np.flatnonzero(statistic.tally.counts))
        names = {"locus": list(split.loci), "allele": [pair[0] for pair in split.alleles]}
        statistic = PairStatistic(
            split,
            statistic.name,
            genets=statistic.genets,
            inbreeding=statistic.options.get("inbreeding"),
        )
    values = ratio(*locus_sums(statistic, selection)).T
    return pd.DataFrame(values, pd.MultiIndex.from_frame(pd.DataFrame(names)))


def long_form(parts: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """A row for each part and each class of a table that is indexed by bin."""
    long = parts.index.repeat(len(table)).to_frame(index=False)
    classes = {name: np.tile(table[name], len(parts)) for name in ("lower", "upper", "distance")}
    return long.assign(**classes, value=parts[table.index].to_numpy().ravel())


def wide_form(parts: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """A column for each part, to stand beside that table."""
    names = ["_".join(["value", *name]) for name in parts.index]
    return pd.DataFrame(parts[table.index].to_numpy().T, table.index, names)


def bootstrap_interval(
    statistic: PairStatistic | GivenDistances,
    selection: Selection,
    observed: Floats,
    replicates: int,
    resample: str,
    rng: np.random.Generator,
) -> Floats:
    """The ends of a 95% percentile interval for each bin, from resampled "pairs" or "loci"."""
    if resample == "pairs":
        if statistic.genets is not None:
            raise InputError("The pairs of clones repeat one another. Use `resample=loci`.")
        means = resample_pairs(statistic.pair_values(), selection, replicates, rng)
        return central_range(combine(means))
    if isinstance(statistic, GivenDistances):
        raise InputError("A matrix of distances has no loci to draw. Use `resample=pairs`.")
    varies = statistic.spread > 0
    if varies.sum() < 2:
        raise InputError("`resample=loci` needs at least two loci that vary. Use `resample=pairs`.")
    sums = np.stack(locus_sums(statistic, selection))
    if statistic.record.baseline is not None:  # Centred, so fixed loci say nothing.
        sums = sums[:, :, varies]
    points = selection.separation.points
    inflation = variance_inflation(statistic.genotypes, points)
    return observed + central_range(resample_loci(sums, replicates, rng, inflation))
