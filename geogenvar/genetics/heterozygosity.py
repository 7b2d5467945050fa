"""Heterozygosity, F_IS and allelic richness at each locus of one group of individuals."""

from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats, ratio
from geogenvar.genotypes.genotypes import Genotypes


class LocusDiversity(NamedTuple):
    """An entry for each locus, which is NaN where too few are typed."""

    typed: Floats  # Individuals.
    copies: Floats
    scored: Floats  # Individuals with two or more typed copies.
    observed: Floats  # Two gene copies of one individual differ.
    gene_diversity: Floats  # Any two gene copies differ.
    between: Floats  # Two gene copies of different individuals differ.
    counts: Floats  # (alleles,)

    @classmethod
    def of(cls, genotypes: Genotypes) -> "LocusDiversity":
        """Tally one group."""
        tally, per_locus = genotypes.tally(), genotypes.per_locus
        n, copies = tally.typed, tally.copies
        scored, observed = genotypes.sum_by_locus(
            np.array([genotypes.pattern_copies > 1, pattern_heterozygosity(genotypes)])
        )
        alike = ratio(per_locus(tally.counts * (tally.counts - 1)), copies * (copies - 1))
        across = ratio(per_locus(tally.shares**2 - tally.squares), n * (n - 1))
        between = np.where(across > 1 - 1e-12, 0, 1 - across)
        return cls(n, copies, scored, ratio(observed, scored), 1 - alike, between, tally.counts)


def pattern_heterozygosity(genotypes: Genotypes) -> Floats:
    """For each pattern, the share of its pairs of typed gene copies that differ."""
    first, second = genotypes.patterns[:, :, None], genotypes.patterns[:, None, :]
    differ = ((first != second) & (first >= 0) & (second >= 0)).sum(axis=(1, 2))
    copies = genotypes.pattern_copies
    return np.nan_to_num(ratio(differ, copies * (copies - 1)))


def inbreeding(loci: LocusDiversity, level: float, inflation: float) -> tuple[float, float, float]:
    """F_IS over loci, and the ends of its interval from a jackknife over them."""
    from scipy.special import stdtrit

    varies = (loci.between > 0) & (loci.scored > 0)
    observed, between, count = loci.observed[varies], loci.between[varies], int(varies.sum())
    estimate = float(1 - ratio(observed.sum(), between.sum()))
    if count < 2:
        return estimate, np.nan, np.nan
    without = (observed.sum() - observed) / (between.sum() - between)
    reach = stdtrit(count - 1, (1 + level) / 2) * np.sqrt((count - 1) * inflation * without.var())
    return estimate, max(-1.0, estimate - reach), min(1.0, estimate + reach)


def rarefied(genotypes: Genotypes, loci: LocusDiversity, size: int) -> Floats:
    """The expected number of alleles among `size` gene copies, drawn without replacement."""
    from scipy.special import gammaln

    total = loci.copies[genotypes.allele_locus]
    others = total - loci.counts

    def draws(pool: Floats) -> Floats:
        pool = np.maximum(pool, size)
        return gammaln(pool + 1) - gammaln(pool - size + 1)

    missed = np.where(others >= size, np.exp(draws(others) - draws(total)), 0)
    return np.where(loci.copies >= size, genotypes.per_locus(1 - missed), np.nan)
